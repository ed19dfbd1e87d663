"""Bytes from a file or a pipe, decompressed, with a look ahead that consumes nothing."""

from __future__ import annotations

import contextlib
import io
import os
import re
import select
import stat
import sys
from collections.abc import Callable, Iterator
from typing import IO, Any, Protocol, runtime_checkable

from onepass.core.errors import InputError
from onepass.core.records import record
from onepass.core.text import uncapitalised
from onepass.io.compression import CHUNK, compression_of, decompress

PATIENCE = 0.1  # seconds to wait for a slow pipe before going on with what has come


@runtime_checkable
class Location(Protocol):
    """Where a file is. It can be pickled if it can be opened more than once."""

    @property
    def name(self) -> str:
        """For messages; its ending hints at the format."""

    @property
    def size(self) -> int | None:
        """Bytes as stored; `None` for what can be read only once, and only from its start."""

    @property
    def notes(self) -> tuple[str, ...]:
        """What to say of the search that found it, once it is read."""

    def open(self) -> Any:
        """A binary file, which the caller closes."""


@record
class LocalFile:
    """A file as it was when it was found. It may grow, but it is an error if it is rotated."""

    name: str
    path: str  # absolute, since a worker may run in another folder
    size: int | None
    machine: str
    inode: int
    modified: int
    notes: tuple[str, ...] = ()

    @classmethod
    def at(cls, name: str) -> LocalFile:
        with reported(name):
            status = os.stat(name)
        size = status.st_size if stat.S_ISREG(status.st_mode) else None
        return cls(name, os.path.abspath(name), size, _machine(), status.st_ino, status.st_mtime_ns)

    def open(self) -> Any:
        file = open(self.path, "rb", buffering=0)  # noqa: SIM115
        try:
            self.check(file.fileno())
        except BaseException:
            file.close()
            raise
        return file

    def check(self, descriptor: int, start: bytes = b"") -> None:
        """Raise unless an open file is still this one, is no shorter, and begins with `start`."""
        if self.size is None:
            return
        status = os.fstat(descriptor)
        # Inodes differ between machines, and some file systems renumber files that nobody touched.
        touched = (status.st_size, status.st_mtime_ns) != (self.size, self.modified)
        if touched and status.st_ino != self.inode and self.machine == _machine():
            change = "was replaced"
        elif status.st_size < self.size:
            change = "shrank"
        elif touched and self.size and not first_bytes(descriptor).startswith(start):
            change = "was written anew"
        else:
            return
        raise InputError(
            f"{self.name}: the file {change} while the input was being read, "
            "as when logs are rotated; run again, or read a copy"
        )


def first_bytes(descriptor: int) -> bytes:
    """Enough of a file to tell later that it was emptied and has grown again."""
    return os.pread(descriptor, 256, 0) if hasattr(os, "pread") else b""


def _machine() -> str:
    return os.uname().nodename if hasattr(os, "uname") else os.environ.get("COMPUTERNAME", "")


@record
class OpenFile:
    """A binary file that is the caller's to close."""

    name: str
    file: Any
    size: None = None
    notes: tuple[str, ...] = ()

    @classmethod
    def standard_input(cls) -> OpenFile:
        if sys.stdin is None:
            raise InputError("standard input is closed")
        # Unbuffered, so that `select` sees all that waits to be read.
        return cls("standard input", getattr(sys.stdin.buffer, "raw", sys.stdin.buffer))

    def open(self) -> Any:
        return self.file


@record
class TableFolder:
    """A folder that is read as one table, since only its log says which of its files are live."""

    name: str
    format: str
    size: int
    path: str
    address: str  # the path, or its URL in an object store
    system: Any = None  # pyarrow's, for an object store
    settings: tuple[tuple[str, str], ...] = ()  # the same, as deltalake names them
    notes: tuple[str, ...] = ()

    def open(self) -> Any:
        return io.BytesIO()


@contextlib.contextmanager
def reported(name: str) -> Iterator[None]:
    """Turn a failure to open or read a file into one line that names it."""
    try:
        yield
    except OSError as error:
        cause = error.strerror or str(error)
        raise InputError(f"{name}: {uncapitalised(cause)}") from error


class Stream:
    """Bytes in order. `read` fills a buffer and returns a count: 0 at the end, `None` if idle."""

    def __init__(self, read: Callable[[memoryview], int | None]) -> None:
        self._read = read
        self._ahead = bytearray()
        self.ended = False  # all that is left has been looked at

    @classmethod
    def of(cls, chunks: Iterator[bytes]) -> Stream:
        """The stream of some chunks, of which an empty one means that nothing has come yet."""
        rest = memoryview(b"")

        def read(buffer: memoryview) -> int | None:
            nonlocal rest
            if not rest:
                if (chunk := next(chunks, None)) is None:
                    return 0
                rest = memoryview(chunk)
            count = min(len(buffer), len(rest))
            buffer[:count], rest = rest[:count], rest[count:]
            return count or None

        return cls(read)

    def readinto(self, buffer: memoryview) -> int | None:
        if self._ahead:
            count = min(len(buffer), len(self._ahead))
            buffer[:count] = self._ahead[:count]
            del self._ahead[:count]
            return count
        found = 0 if self.ended else self._read(buffer)
        self.ended = found == 0
        return found

    def peek(self, size: int, enough: Callable[[bytes], object] | None = None) -> bytes:
        """The next `size` bytes. Fewer at the end, or when a pipe's are `enough` to go on with."""
        while len(self._ahead) < size and not self.ended:
            if enough and enough(bytes(self._ahead)):
                break
            buffer = memoryview(bytearray(2**16))  # a read may fill little of a larger one
            count = self._read(buffer)
            self.ended = count == 0
            self._ahead += buffer[: count or 0]
        return bytes(memoryview(self._ahead)[:size])

    def chunks(self) -> Iterator[bytes]:
        """All that is left, with an empty chunk whenever a pipe is idle."""
        buffer = memoryview(bytearray(CHUNK))
        while (count := self.readinto(buffer)) != 0:
            yield bytes(buffer[: count or 0])


class Input:
    """An open file, or the bytes from `start` to `stop` of an uncompressed one."""

    def __init__(self, location: Location, start: int = 0, stop: int | None = None) -> None:
        self.location = location
        self.name = location.name
        self._left = sys.maxsize if stop is None else stop - start
        self._unreported = 0
        with reported(self.name):
            self._file = location.open()
            if start:
                self._file.seek(start)
            local = isinstance(location, LocalFile) and location.size
            self._start = first_bytes(self._file.fileno()) if local else b""
        self._pipe = location.size is None and _prepare_pipe(self._file)
        self.stream = Stream(self._read)
        self.compression: str | None = None
        if stop is None:
            try:
                self.compression = compression_of(self.stream.peek(10, re.compile(b"\n").search))
            except BaseException:
                self.close()
                raise
        if self.compression:
            self.stream = Stream.of(decompress(self.compression, self.stream.chunks(), self.name))

    @property
    def seekable(self) -> bool:
        """Whether `location.open()` gives the bytes of `stream`, to be read from anywhere."""
        return self.location.size is not None and self.compression is None

    def progress(self) -> int:
        """How many stored bytes have been read since the last call."""
        count, self._unreported = self._unreported, 0
        return count

    def close(self) -> None:
        if not isinstance(self.location, OpenFile):
            self._file.close()

    def _read(self, buffer: memoryview) -> int | None:
        with reported(self.name):
            if self._pipe and not select.select([self._file], [], [], PATIENCE)[0]:
                return None
            buffer = buffer[: self._left]
            if isinstance(self._file, io.RawIOBase):
                count = self._file.readinto(buffer)
            else:
                data = getattr(self._file, "read1", self._file.read)(len(buffer))
                count = len(data)
                buffer[:count] = data
            if self._start and isinstance(self.location, LocalFile):
                self.location.check(self._file.fileno(), self._start)
        self._left -= count or 0
        self._unreported += count or 0
        return count


def seekable_file(input: Input) -> IO[bytes]:
    """An unread input as a local file, which is a scratch copy unless the input is one.

    It closes when the last thread lets go of it.
    """
    if input.seekable and isinstance(input.location, LocalFile):
        with reported(input.name), input.location.open() as file:
            return _Closing(os.dup(file.fileno()))
    import tempfile

    folder = tempfile.gettempdir()
    with reported(f"{input.name}: copying it to {folder}"), tempfile.TemporaryFile() as copy:
        copy.writelines(input.stream.chunks())
        return _Closing(os.dup(copy.fileno()))


class _Closing(io.FileIO):
    def __del__(self) -> None:
        self.close()  # with no warning that it was left open


def _prepare_pipe(file: Any) -> bool:
    """Say whether we can wait on `file` with a time limit."""
    if not isinstance(file, io.FileIO) or sys.platform == "win32":
        return False
    if sys.platform == "linux":
        import fcntl

        # With the usual 64 KiB, the writer and the reader spend their time waking each other.
        with contextlib.suppress(OSError):
            fcntl.fcntl(file, fcntl.F_SETPIPE_SZ, 2**20)
    return file.fileno() < 1024  # the limit of `select`
