"""Cut text into blocks that end where a record ends.

No byte shows whether it lies within quotes, so each cut depends on the one before. Finding it is
the only work that is done in order: a plain file is read, and any text is split, on all threads.
"""

from __future__ import annotations

import os
import re
import threading
import time
import weakref
from collections import Counter
from collections.abc import Iterator
from dataclasses import field
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from onepass import _native
from onepass.core.errors import InputError
from onepass.core.records import record
from onepass.io.encodings import Encoding
from onepass.io.interface import MAX_RECORD, Notes
from onepass.io.streams import PATIENCE, Input, LocalFile, Location, Stream, first_bytes, reported

Bytes: TypeAlias = NDArray[np.uint8]

_LONGEST = MAX_RECORD + 2  # with its CRLF
_OVERLAP = 2**12  # bytes before its range that a thread reads, for the record that reaches into it


@record
class Syntax:
    """Where records and fields end. The default is one record a line, split on blanks."""

    newline: str = "\n"  # what line numbers count. CRLF is "\n"
    delimiter: str = ""  # with one, both CR and LF end a record; "\n" for a single column
    quote: str = ""
    escape: bool = False  # a backslash makes a quote ordinary
    trim: bool = False  # spaces around a field are padding
    heading: bytes = b""  # how a line starts that names the columns of the rows below it

    def native(self) -> _native.Syntax:
        return _native.Syntax(self.newline, self.delimiter, self.quote, self.escape, self.trim)


@record
class Origin:
    """The place in a file from which blocks count their lines."""

    location: Location
    start: int
    newline: str
    heading: bytes = b""  # the last above it; see `Syntax`

    def where(self, line: int) -> str:
        if self.start:  # only a message needs the lines before a span, so they are counted now
            input = Input(self.location, 0, self.start)
            line += sum(chunk.count(self.newline.encode()) for chunk in input.stream.chunks())
            input.close()
        return f"{self.location.name}, line {line:,}"


class Piece(Protocol):
    """Text that any thread can read."""

    def blocks(self) -> Iterator[Block]: ...


@record
class Block:
    """Whole records, with their line ends. The last of a file may have none."""

    raw: Bytes  # UTF-8 but for stray bytes; readers use `decode`
    origin: Origin
    encoding: Encoding
    line: int  # of its first byte
    ascii: bool
    last: bool
    heading: bytes = b""  # the last above it; see `Syntax`
    nbytes: int = 0  # for `Batch.nbytes`
    notes: Notes = field(default_factory=Counter)

    def decode(self) -> Bytes:
        """The bytes, which the caller may change. Call it once, on a worker; it adds to `notes`."""
        return self.raw if self.ascii else self.encoding.mend(self.raw, self.notes)

    def where(self, lines_before: int) -> str:
        """The file and line, for a message about what has that many of this block's lines above."""
        return self.origin.where(self.line + lines_before)

    def blocks(self) -> Iterator[Block]:
        yield self


class _Cut(NamedTuple):
    block: Block
    next_line: int
    next_heading: bytes
    error: InputError | None  # in the record after the block


@record
class Cutter:
    """The last block that it cuts has `last` set, and holds at least the last `reserve` bytes."""

    origin: Origin
    encoding: Encoding
    syntax: Syntax
    size: int  # of a block, roughly
    reserve: int = 0

    def stream(self, input: Input, stream: Stream, line: int, live: bool) -> Iterator[Block]:
        """Read blocks in order. With `live`, an empty one comes whenever the input is idle."""
        _keep_freed_memory()
        rest: Bytes = np.empty(0, np.uint8)
        last, heading = False, self.origin.heading
        while not last:
            # Doubling keeps the work on a long record in proportion to its length.
            data = np.empty(min(max(self.size, 2 * len(rest)), _LONGEST) + self.reserve, np.uint8)
            data[: len(rest)] = rest
            filled, last = _fill(stream, data.data, len(rest), input.location.size is None, live)
            ready = filled if last else max(filled - self.reserve, 0)
            block, line, heading, error = self.cut(data[:ready], line, heading, last)
            rest = data[len(block.raw) : filled]
            if len(block.raw) or last or live:
                block.nbytes = input.progress()
                yield block
            if error:
                raise error

    def ranges(self, location: LocalFile, start: int, stop: int, line: int) -> Iterator[Piece]:
        """Pieces of a plain file, each of which is read by the thread that takes it."""
        _keep_freed_memory()
        file = _SharedFile(location)
        before: _Range | _Border = _Border(start, line, self.origin.heading)
        for border in range(start + self.size, stop - self.reserve, self.size):
            yield (before := _Range(self, file, border, False, before))
        yield _Range(self, file, stop, True, before)

    def cut(self, data: Bytes, line: int, heading: bytes, last: bool) -> _Cut:
        """The whole records of `data`, which begins at one."""
        syntax = self.syntax.native()
        found = _native.survey(data, syntax)
        first = found if len(data) <= _LONGEST else _native.survey(data[:_LONGEST], syntax)
        cut, lines, cause = found.cut, found.lines, ""
        if len(data) >= _LONGEST and not first.cut and not first.runaway:
            fault = "a quote that is never closed" if first.in_quotes else "no line end"
            cause = f"a record is longer than the limit of {MAX_RECORD >> 20} MiB; it has {fault}"
            cut = lines = 0
        elif found.runaway or (last and found.in_quotes):
            cause = "a quote is opened and not closed; if quotes are plain text, pass --quote ''"
            if not self.syntax.escape and b'\\"' in data[cut:][: 2**16].tobytes():
                cause += ", or if a backslash escapes them, --escape"
        elif last:
            cut = len(data)
        last = last and not cause
        block = Block(data[:cut], self.origin, self.encoding, line, found.ascii, last, heading)
        error = InputError(f"{self.origin.where(line + lines)}: {cause}") if cause else None
        for _, later in headings(block.raw, self.syntax)[-1:]:
            heading = later
        return _Cut(block, line + lines, heading, error)


def headings(data: Bytes, syntax: Syntax) -> list[tuple[int, bytes]]:
    """The lines that name the columns of the rows below them, and where each starts."""
    starts = _native.marked_lines(data, syntax.heading).tolist() if syntax.heading else []
    return [(at, line[0]) for at in starts if (line := re.match(rb"[^\r\n]*", data.data[at:]))]


def _keep_freed_memory() -> None:
    """Have the allocator reuse the memory of blocks, and spare a page fault for every 4 KiB.

    glibc gives freed memory back to the system unless it has seen a larger allocation freed. This
    one is never touched, so it costs nothing.
    """
    np.empty(2**24, np.uint8)


def _fill(
    stream: Stream, buffer: memoryview, held: int, pipe: bool, live: bool
) -> tuple[int, bool]:
    """Read until the buffer is full, the input ends (say so), or a pipe has kept us waiting."""
    filled = held
    deadline = time.monotonic() + PATIENCE + held / 2**26  # the time to look at it all again
    while filled < len(buffer):
        count = stream.readinto(buffer[filled:])
        if count == 0:
            return filled, True
        filled += count or 0
        if pipe and (filled > held or live) and time.monotonic() >= deadline:
            break
    return filled, False


class _SharedFile:
    """A file that threads read at once. It stays open for as long as any piece needs it."""

    def __init__(self, location: LocalFile) -> None:
        self._location = location
        with reported(location.name):
            file = location.open()
            weakref.finalize(self, file.close)
            self._descriptor: int = file.fileno()
            self._start = first_bytes(self._descriptor)

    def read(self, start: int, stop: int) -> Bytes:
        data, filled, name = np.empty(stop - start, np.uint8), 0, self._location.name
        with reported(name):
            while count := os.preadv(self._descriptor, [data.data[filled:]], start + filled):
                if (filled := filled + count) == len(data):
                    break
            self._location.check(self._descriptor, self._start)
        if filled < len(data):
            raise InputError(f"{name}: the file shrank while it was being read")
        return data


class _Border(NamedTuple):
    """Where the first record starts that no range has taken yet."""

    at: int
    line: int
    heading: bytes
    tried: int = 0  # bytes from there that are known to hold no record end
    error: InputError | None = None


class _Range:
    """The records that end between two places in a file.

    Ranges are read at the same time, and each then waits for the border of the one before. If
    nobody is reading that one, it finds that border itself.
    """

    def __init__(
        self, cutter: Cutter, file: _SharedFile, stop: int, last: bool, before: _Range | _Border
    ) -> None:
        self._cutter, self._file, self._last = cutter, file, last
        self._start: int = before._stop if isinstance(before, _Range) else 0
        self._stop: int = stop
        self._before = before  # becomes a border once this is cut, so that the chain stays short
        self._after: _Border | None = None
        self._lock = threading.Lock()

    def blocks(self) -> Iterator[Block]:
        with self._lock:
            block, after = self._read()
        block.nbytes = self._stop - self._start
        yield block
        if after.error:
            raise after.error

    def _read(self) -> tuple[Block, _Border]:
        base = max(self._start - _OVERLAP, 0)
        data = self._file.read(base, self._stop)
        self._before = border = self._border_before()
        size = self._stop - border.at
        # A long record is looked at again only when there is twice as much of it.
        wait = border.error or (size < min(2 * border.tried, _LONGEST) and not self._last)
        if wait:
            data = data[:0]
        elif border.at >= base:
            data = data[border.at - base :]
        else:
            data = self._file.read(border.at, self._stop)
        last = self._last and not wait
        block, line, heading, error = self._cutter.cut(data, border.line, border.heading, last)
        taken = len(block.raw)
        after = _Border(border.at + taken, line, heading, size - taken, error)
        self._after = border if wait else after
        return block, self._after

    def _border_before(self) -> _Border:
        unread, before = [], self._before
        while isinstance(before, _Range):
            with before._lock:
                if before._after is None:
                    unread.append(before)
                before = before._after or before._before
        for earlier in reversed(unread):
            with earlier._lock:
                before = earlier._after or earlier._read()[1]
        return before
