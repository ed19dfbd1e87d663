"""Text in any encoding, as blocks of UTF-8 that end where a record ends."""

from __future__ import annotations

import codecs
import re
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from onepass import _native
from onepass.core.errors import InputError
from onepass.io.encodings import Encoding, detect_encoding
from onepass.io.model import MAX_RECORD, Notes, ReadOptions
from onepass.io.streams import PATIENCE, Input, Location, Stream

HEAD = 2**16  # bytes from which a file's form is detected


@dataclass(frozen=True)
class Syntax:
    """Where records and fields end. The default is one record a line."""

    newline: str = "\n"  # what line numbers count. CRLF is "\n"
    delimiter: str = ""  # with one, both CR and LF end a record
    quote: str = ""
    escape: bool = False  # a backslash makes a quote ordinary
    trim: bool = False  # spaces around a field are padding

    def native(self) -> _native.Syntax:
        return _native.Syntax(self.newline, self.delimiter, self.quote, self.escape, self.trim)


@dataclass(frozen=True)
class Span:
    """The bytes from `start` to `stop` of a file: whole records, which any machine can read."""

    location: Location
    start: int
    stop: int
    encoding: Encoding
    syntax: Syntax
    options: ReadOptions

    def blocks(self, reserve: int = 0) -> Iterator[Block]:
        input = Input(self.location, self.start, self.stop)
        try:
            origin = Origin(self.location, self.start, self.syntax.newline)
            cutter = _Cutter(input, origin, self.encoding, self.syntax, self.options)
            yield from cutter.blocks(input.stream, 1, reserve)
        finally:
            input.close()


@dataclass(frozen=True)
class Origin:
    """The place in a file from which blocks count their lines."""

    location: Location
    start: int
    newline: str

    def where(self, line: int) -> str:
        if self.start:  # only a message needs the lines before a span, so they are counted now
            input = Input(self.location, 0, self.start)
            line += sum(chunk.count(self.newline.encode()) for chunk in input.stream.chunks())
            input.close()
        return f"{self.location.name}, line {line:,}"


@dataclass
class Block:
    """Whole records, with their line ends. The last of a file may have none."""

    raw: NDArray[np.uint8]  # UTF-8 but for stray bytes; readers use `decode`
    origin: Origin
    encoding: Encoding
    line: int  # of its first byte
    most_records: int
    ascii: bool
    last: bool
    nbytes: int  # for `Batch.nbytes`
    notes: Notes = field(default_factory=Counter)

    def decode(self) -> NDArray[np.uint8]:
        """The bytes, which the caller may change. Call it once, on a worker; it adds to `notes`."""
        return self.raw if self.ascii else self.encoding.mend(self.raw, self.notes)

    def where(self, lines_before: int) -> str:
        """The file and line, for a message about what has that many of this block's lines above."""
        return self.origin.where(self.line + lines_before)


class Text:
    """An input read as text. Nothing is consumed until `blocks` or `chunks` is called."""

    def __init__(self, input: Input, options: ReadOptions) -> None:
        self.input = input
        self.options = options
        self._enough = re.compile(rb"[^\s\0][\s\0]*[\r\n]").search if options.live else None
        self.encoding = detect_encoding(input.stream.peek(HEAD, self._enough), options.encoding)
        head = self.head()
        self.newline = "\r" if head.count(b"\r") > 2 * head.count(b"\n") and _by_cr(head) else "\n"

    def head(self, size: int = HEAD) -> bytes:
        """About the first `size` bytes, as UTF-8. They may stop in the middle of a line."""
        return self.encoding.preview(self.input.stream.peek(size, self._enough))

    def within(self, size: int) -> bool:
        """Whether `head(size)` is all of the text."""
        return len(self.input.stream.peek(size, self._enough)) < size and self.input.stream.ended

    def blocks(
        self, syntax: Syntax | None = None, skip: int = 0, reserve: int = 0
    ) -> Iterator[Block]:
        """The text after its first `skip` lines. The last block has `last` set, and may be empty.

        The last block holds at least the last `reserve` bytes. With `live`, an empty block comes
        whenever the input is idle.
        """
        syntax = syntax or Syntax(self.newline)
        origin = Origin(self.input.location, 0, syntax.newline)
        stream = self._stream()
        _skip_lines(stream, skip, syntax.newline)
        cutter = _Cutter(self.input, origin, self.encoding, syntax, self.options)
        return cutter.blocks(stream, skip + 1, reserve)

    def chunks(self) -> Iterator[bytes]:
        """The text in pieces cut anywhere, for a format without lines. Stray bytes are left in."""
        return self._stream().chunks()

    def spans(self, size: int, syntax: Syntax | None = None, skip: int = 0) -> list[Span] | None:
        """In place of `blocks`: pieces of about `size` bytes, if the file can be read from anywhere.

        No byte shows whether it lies within quotes, so a quoted file is read through to find the
        borders. That goes at the speed of counting its lines.
        """
        location, end = self.input.location, self.input.location.size
        if not self.input.seekable or self.encoding.codec or not end:
            return None
        syntax = syntax or Syntax(self.newline)
        at = self.encoding.mark + _skip_lines(self._stream(), skip, syntax.newline)
        borders = [at]
        if syntax.quote:
            options = ReadOptions(block_size=min(size, self.options.block_size))
            for block in Span(location, at, end, self.encoding, syntax, options).blocks():
                at += len(block.raw)
                if at - borders[-1] >= size:
                    borders.append(at)
        else:
            while (at := at + size) < end:
                rest = Input(location, at, end)
                at += _skip_lines(rest.stream, 1, syntax.newline)
                rest.close()
                borders.append(at)
        # The last piece takes in a short remainder, so that a footer is never cut.
        starts = borders[:1] + [at for at in borders[1:] if end - at >= RESERVE]
        return [
            Span(location, start, stop, self.encoding, syntax, self.options)
            for start, stop in zip(starts, [*starts[1:], end], strict=True)
        ]

    def _stream(self) -> Stream:
        stream = self.input.stream
        if self.encoding.mark:
            stream.readinto(memoryview(bytearray(self.encoding.mark)))
        return Stream.of(self._transcoded(stream)) if self.encoding.codec else stream

    def _transcoded(self, stream: Stream) -> Iterator[bytes]:
        decoder = codecs.getincrementaldecoder(self.encoding.name)()
        line = 1
        try:
            for chunk in stream.chunks():
                text = decoder.decode(chunk)
                line += text.count(self.newline)
                yield text.encode(errors="surrogatepass")
            yield decoder.decode(b"", final=True).encode()
        except UnicodeDecodeError as error:
            before = error.object[: error.start].decode(self.encoding.name, errors="replace")
            raise InputError(
                f"{self.input.name}, line {line + before.count(self.newline):,}: the bytes "
                f"{error.object[error.start : error.end].hex(' ')} are not {self.encoding.name}; "
                "give the right encoding with --encoding"
            ) from None


RESERVE = 2**12  # bytes at the end of a table in which a footer is looked for


def _by_cr(head: bytes) -> bool:
    """Whether lines end in CR alone: no LF comes, but in quotes or at the very end."""
    return b"\n" not in b"".join(head.rstrip().split(b'"')[::2]) and b"\r" in head.rstrip()


def _skip_lines(stream: Stream, count: int, newline: str) -> int:
    """Consume `count` lines, and return how many bytes they had."""
    end, total = newline.encode(), 0
    while count and (ahead := stream.peek(HEAD, lambda data: end in data)):
        lines = ahead.split(end, count)
        count -= len(lines) - 1
        size = len(ahead) - (0 if count else len(lines[-1]))
        stream.readinto(memoryview(bytearray(size)))
        total += size
    return total


@dataclass
class _Cutter:
    """Cuts a stream into blocks. It alone must see the bytes in order, so it does little else."""

    input: Input
    origin: Origin
    encoding: Encoding
    syntax: Syntax
    options: ReadOptions

    def blocks(self, stream: Stream, line: int, reserve: int) -> Iterator[Block]:
        syntax = self.syntax.native()
        rest: NDArray[np.uint8] = np.empty(0, np.uint8)
        last = False
        while not last:
            # Doubling keeps the work on a long record in proportion to its length.
            size = min(max(self.options.block_size, 2 * len(rest)), MAX_RECORD + 2) + reserve
            data = np.empty(size, np.uint8)
            data[: len(rest)] = rest
            filled, last = self._fill(stream, data.data, len(rest))
            found = _native.survey(data[: filled if last else max(filled - reserve, 0)], syntax)
            cut = filled if last and not found.in_quotes else found.cut
            if found.runaway:
                cut, last = found.cut, False
            rest = data[cut:filled].copy() if cut else data[:filled]
            if cut or last or self.options.live:
                nbytes = self.input.progress()
                most = found.ends + 1
                whole = last and not len(rest)
                yield Block(
                    data[:cut], self.origin, self.encoding, line, most, found.ascii, whole, nbytes
                )
            line += found.lines
            if found.runaway or (last and len(rest)):
                raise InputError(
                    f"{self.origin.where(line)}: a quote is opened and not closed; "
                    "if quotes are ordinary text here, pass --quote ''"
                )
            if len(rest) - reserve > MAX_RECORD + 1:
                cause = "a quote that is never closed" if found.in_quotes else "no line end"
                raise InputError(
                    f"{self.origin.where(line)}: a record is longer than the limit of "
                    f"{MAX_RECORD >> 20} MiB; it has {cause}"
                )

    def _fill(self, stream: Stream, buffer: memoryview, filled: int) -> tuple[int, bool]:
        """Read until the buffer is full, the input ends (say so), or a pipe has kept us waiting."""
        start, slow = filled, self.input.location.size is None
        deadline = time.monotonic() + PATIENCE + filled / 2**26  # the time to look at it again
        while filled < len(buffer):
            count = stream.readinto(buffer[filled:])
            if count == 0:
                return filled, True
            filled += count or 0
            if slow and (filled > start or self.options.live) and time.monotonic() >= deadline:
                break
        return filled, False
