"""An input in any encoding, read as UTF-8 text."""

from __future__ import annotations

import codecs
import os
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from onepass.core.errors import InputError
from onepass.core.records import record
from onepass.io.blocks import Block, Cutter, Origin, Piece, Syntax
from onepass.io.encodings import detect_encoding
from onepass.io.interface import ReadOptions
from onepass.io.streams import Input, LocalFile, Stream

HEAD = 2**16  # bytes from which a file's form is detected


@record
class Span:
    """The bytes of a file from the cutter's origin to `stop`: whole records, for any machine."""

    cutter: Cutter
    stop: int
    unreported: int = 0  # bytes above it that belong to no span

    def blocks(self) -> Iterator[Block]:
        location, start = self.cutter.origin.location, self.cutter.origin.start
        input = Input(location, start, self.stop)
        try:
            for block in self.cutter.stream(input, input.stream, 1, live=False):
                block.nbytes += self.unreported if block.last else 0
                block.last &= self.stop == location.size
                yield block
        finally:
            input.close()


class Text:
    """A text file, read in blocks.

    Making one consumes nothing. Nor do `head` and `within`, which must be called before all else.
    """

    def __init__(self, input: Input, options: ReadOptions) -> None:
        self.input = input
        self.options = options
        self._enough = _has_first_line if options.live else None
        self.encoding = detect_encoding(input.stream.peek(HEAD, self._enough), options.encoding)
        self.newline = "\r" if _by_cr(self.head()) else "\n"
        self.line = 1  # the next
        self._skipped = 0  # bytes

    def head(self, size: int = HEAD) -> bytes:
        """About the first `size` bytes, as UTF-8. They may stop in the middle of a line."""
        return self.encoding.preview(self.input.stream.peek(size, self._enough))

    def within(self, size: int) -> bool:
        """Whether `head(size)` is all of the text."""
        return len(self.input.stream.peek(size, self._enough)) < size and self.input.stream.ended

    def peek(self, size: int) -> tuple[bytes, bool]:
        """The next `size` bytes, with any strays left in, and whether they are all there is."""
        ahead = self._stream.peek(size, self._enough)
        return ahead, len(ahead) < size and self._stream.ended

    def decoded(self, raw: bytes) -> bytes:
        """Some bytes that `peek` has given, with strays dealt with as in the blocks."""
        if raw.isascii():
            return raw
        return self.encoding.mend(np.frombuffer(raw, np.uint8), Counter()).tobytes()

    def skip(self, size: int) -> None:
        """Pass over some bytes that `peek` has given."""
        skipped = bytearray(size)
        if size:
            self._stream.readinto(memoryview(skipped))
        self.line += skipped.count(self.newline.encode())
        self._skipped += size

    def skip_lines(self, count: int) -> None:
        end, goal = self.newline.encode(), self.line + count
        while self.line < goal and (ahead := self._stream.peek(HEAD, lambda data: end in data)):
            *lines, rest = ahead.split(end, goal - self.line)
            self.skip(len(ahead) - (len(rest) if self.line + len(lines) == goal else 0))

    def chunks(self) -> Iterator[bytes]:
        """The text in pieces cut anywhere, for a format without lines. Stray bytes are left in."""
        return self._stream.chunks()

    def blocks(
        self, syntax: Syntax | None = None, skip: int = 0, reserve: int = 0
    ) -> Iterator[Block]:
        """The text after `skip` more lines, read in order. See `Cutter`."""
        self.skip_lines(skip)
        cutter = self._cutter(syntax, reserve)
        return cutter.stream(self.input, self._stream, self.line, self.options.live)

    def pieces(
        self, syntax: Syntax | None = None, skip: int = 0, reserve: int = 0
    ) -> Iterator[Piece]:
        """As `blocks`, but the reading of a large plain file is left to the pieces."""
        self.skip_lines(skip)
        location, size = self.input.location, self._seekable_size()
        shared = hasattr(os, "preadv") and size > self.options.block_size and not self.options.live
        if shared and isinstance(location, LocalFile):
            start = self.encoding.mark + self._skipped
            return self._cutter(syntax, reserve).ranges(location, start, size, self.line)
        return self.blocks(syntax, 0, reserve)

    def spans(
        self, size: int, syntax: Syntax | None = None, skip: int = 0, reserve: int = 0
    ) -> list[Span] | None:
        """As `pieces`, picklable and of about `size` bytes, if the file can be read from anywhere.

        A file that may have quotes is read through to find the borders, at the speed of `wc -l`.
        """
        if not (end := self._seekable_size()):
            return None
        self.skip_lines(skip)
        cutter, first = self._cutter(syntax, reserve), self.encoding.mark + self._skipped
        borders = _borders(replace(cutter, reserve=0), first, end, size)
        starts = [(first, b""), *(border for border in borders if border[0] < end - reserve)]
        return [
            Span(_from(cutter, start, heading), stop, first if start == first else 0)
            for (start, heading), (stop, _) in zip(starts, [*starts[1:], (end, b"")], strict=True)
        ]

    def _seekable_size(self) -> int:
        return (
            self.input.location.size or 0 if self.input.seekable and not self.encoding.codec else 0
        )

    def _cutter(self, syntax: Syntax | None, reserve: int) -> Cutter:
        origin = Origin(self.input.location, 0, self.newline)
        syntax = syntax or Syntax(self.newline)
        return Cutter(origin, self.encoding, syntax, self.options.block_size, reserve)

    @cached_property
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


def _has_first_line(seen: bytes) -> bool:
    """Whether a live pipe has given enough to go by. A W3C or Zeek log must first give a row."""
    if seen.startswith((b"#Software:", b"#Version:", b"#separator ")):
        return bool(re.search(rb"\n[^#\s].*\n", seen))
    return bool(re.search(rb"[^\s\0][ \t\0]*[\r\n]", seen))


def _by_cr(head: bytes) -> bool:
    """Whether lines end in CR alone: no LF comes, but in quotes or at the very end."""
    if b"\r" not in head or head.count(b"\r") <= 2 * head.count(b"\n"):
        return False
    return b"\n" not in b"".join(head.rstrip().split(b'"')[::2]) and b"\r" in head.rstrip()


def _from(cutter: Cutter, start: int, heading: bytes = b"") -> Cutter:
    return replace(cutter, origin=replace(cutter.origin, start=start, heading=heading))


def _borders(cutter: Cutter, start: int, end: int, size: int) -> Iterator[tuple[int, bytes]]:
    """The starts of records that lie at least `size` bytes apart, each with the heading above."""
    if cutter.syntax.quote or cutter.syntax.heading:
        at = start
        for block in Span(_from(replace(cutter, size=min(size, cutter.size)), at), end).blocks():
            if at - start >= size:
                yield (start := at), block.heading
            at += len(block.raw)
    else:  # any line end will do
        cutter = replace(cutter, size=min(size, 2**12))
        while (start := start + size) < end:
            start += len(next(Span(_from(cutter, start), end).blocks()).raw)
            yield start, b""
