"""A zip file, read as a folder. Its members are streamed, and never written under their names."""

from __future__ import annotations

import contextlib
import io
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import replace
from typing import IO, Any

from onepass.core.errors import InputError
from onepass.core.records import record
from onepass.core.text import shown, uncapitalised
from onepass.io.interface import Batch, Part, Reader, ReadOptions, Wanted
from onepass.io.source import Source
from onepass.io.streams import Input, seekable_file
from onepass.io.walking import is_hidden

# Real tables shrink some tenfold. A file made to exhaust its reader shrinks a thousandfold.
MOST_UNPACKED, MOST_RATIO = 2**28, 200


def open_reader(input: Input, wanted: Wanted, options: ReadOptions) -> Reader:
    file = seekable_file(input)
    size = file.seek(0, io.SEEK_END)
    with _readable(input.name):
        archive = zipfile.ZipFile(file)
    unpacked = sum(member.file_size for member in archive.infolist())
    if unpacked > max(MOST_UNPACKED, MOST_RATIO * size):
        raise InputError(
            f"{input.name}: it unpacks to {unpacked >> 20:,} MiB, past the limit of "
            f"{MOST_UNPACKED >> 20} MiB or {MOST_RATIO} times its own size; "
            "if you trust it, unpack it"
        )
    names = set(archive.namelist())
    if names & {"xl/workbook.xml", "xl/workbook.bin"} or {"mimetype", "content.xml"} <= names:
        from onepass.io.workbooks import open_sheet

        return open_sheet(input, file, wanted, options)
    if "[Content_Types].xml" in names:
        raise InputError(
            f"{input.name}: this Office document has no workbook that onepass reads; "
            "export the sheet as CSV"
        )
    return ZipReader(input, archive, size, wanted, options)


class ZipReader:
    def __init__(
        self,
        input: Input,
        archive: zipfile.ZipFile,
        size: int,
        wanted: Wanted,
        options: ReadOptions,
    ) -> None:
        if isinstance(input.location, _Member):
            raise InputError(
                f"{input.name}: this is a zip file within another; unpack the outer one"
            )
        self._size, self._passed = size, [0]
        members = [
            _Member(f"{input.name}/{_printable(member.filename)}", archive, member, self._passed)
            for member in sorted(archive.infolist(), key=lambda member: member.filename.split("/"))
            if not member.is_dir() and not _is_left_out(member.filename)
        ]
        if any("_delta_log/" in name or ".hoodie/" in name for name in archive.namelist()):
            raise InputError(
                f"{input.name}: it holds a table whose log names its live files; unpack it"
            )
        if not members:
            raise InputError(f"{input.name}: the zip file has no files")
        self._source = Source(members, wanted, replace(options, live=False))
        self.layout = replace(self._source.layout, compression="zip")

    def parts(self) -> Iterator[Part]:
        reported = 0
        for part in self._source.parts():
            nbytes = min(self._passed[0], self._size) - reported
            reported += nbytes
            yield _Unpacked(part, nbytes)
        yield _Unpacked(None, self._size - reported)

    def split(self, size: int) -> None:
        return None


def _is_left_out(name: str) -> bool:
    return any(is_hidden(step) for step in name.split("/") if step not in (".", ".."))


def _printable(name: str) -> str:
    return name if name.isprintable() else shown(name)


@record
class _Member:
    """A file in a zip file, as a `Location`."""

    name: str
    archive: zipfile.ZipFile
    member: zipfile.ZipInfo
    passed: list[int]  # stored bytes that the members have been read through, for progress
    size: None = None
    notes: tuple[str, ...] = ()

    def open(self) -> Any:
        if self.member.flag_bits & 1:
            raise InputError(f"{self.name}: it is encrypted; unpack it with its password")
        # For other methods, `zipfile` puts no bound on what one read unpacks.
        if self.member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(
                f"{self.name}: it is not packed by deflate; pipe it in with `unzip -p`"
            )
        with _readable(self.name):
            return _MemberFile(self, self.archive.open(self.member))


class _MemberFile(io.RawIOBase):
    def __init__(self, member: _Member, file: IO[bytes]) -> None:
        self._member, self._file = member, file

    def readinto(self, buffer: Any) -> int:
        with _readable(self._member.name):
            data = self._file.read(min(len(buffer), 2**18))
        buffer[: len(data)] = data
        sizes = self._member.member
        self._member.passed[0] += len(data) * sizes.compress_size // max(sizes.file_size, 1)
        return len(data)


@record
class _Unpacked:
    """A member's part, which reports bytes as they are stored in the zip file."""

    part: Part | None
    nbytes: int

    def batches(self) -> Iterator[Batch]:
        for batch in self.part.batches() if self.part else ():
            batch.nbytes = 0
            yield batch
        if self.nbytes:
            yield Batch([], (), 0, self.nbytes)


@contextlib.contextmanager
def _readable(name: str) -> Iterator[None]:
    try:
        yield
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        NotImplementedError,
        ValueError,
        OSError,
    ) as error:
        cause = uncapitalised(str(error)[:200] or "it ends too soon")
        cause = "it has no index at its end" if "not a zip" in cause else repr(cause)[1:-1]
        raise InputError(f"{name}: the zip file is damaged or truncated: {cause}") from None
