"""A look at the start of a file or a pipe, before deciding how to read it."""

import contextlib
import io
import itertools
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from onepass.core.errors import InputError
from onepass.core.records import record
from onepass.io.formats import FORMATS, format_by_name
from onepass.io.interface import EVERY, OWN_TIME, Column, Layout, ReadOptions
from onepass.io.names import matches
from onepass.io.opening import binary_format
from onepass.io.source import locate, open_source
from onepass.io.streams import Input, LocalFile, Location, reported


class _Rest(io.RawIOBase):
    """A pipe from its first byte, although some have been looked at."""

    def __init__(self, input: Input) -> None:
        self.name, self._stream = input.name, input.stream

    def readinto(self, buffer: Any) -> int | None:
        return self._stream.readinto(memoryview(buffer)) if len(buffer) else 0


class _Ahead(io.RawIOBase):
    """A pipe, read without consuming it. A `live` one seems to end at its first pause."""

    def __init__(self, input: Input, live: bool) -> None:
        self.name, self._stream, self._live, self._at = input.name, input.stream, live, 0

    def readinto(self, buffer: Any) -> int | None:
        tries = itertools.count()  # one read at most, so that a pause shows
        ahead = self._stream.peek(
            self._at + len(buffer), lambda seen: len(seen) > self._at or next(tries)
        )
        count = len(ahead) - self._at
        if not count and len(buffer) and not self._stream.ended:
            return 0 if self._live and ahead.endswith(b"\n") else None
        buffer[:count], self._at = ahead[self._at :], len(ahead)
        return count


@record
class Peeked:
    """An open file whose first bytes can be looked at without losing them."""

    input: Input

    @property
    def rereadable(self) -> bool:
        return self.input.location.size is not None

    @property
    def source(self) -> Any:
        """What to hand to a reader, so that nothing of a pipe is lost.

        A file's name would not do: that of a URL lacks its credentials and its settings.
        """
        return self.input.location if self.rereadable else _Rest(self.input)

    def head(self, size: int) -> bytes:
        """The first `size` bytes, decompressed."""
        return self.input.stream.peek(size)

    def has_column(self, name: str, options: ReadOptions) -> bool:
        """Whether a reader that is asked for this name finds it at the start of the file."""
        layout = self._layout(Column(name, kind="lists"), options)
        if layout is None or not (places := matches(name, layout.columns)):
            return False
        if layout.format != "text" or options.header:
            return True
        # Asking made a header of the first line of plain text, which may be prose with that word.
        head = self.input.stream.peek(2**12, None if self.rereadable else bool)
        rows = [row for line in head.splitlines()[1:20] if (row := line.split())]
        rows = rows[:-1] or rows  # the last may be cut short
        word, width = name.encode(errors="surrogateescape"), len(layout.columns)
        return bool(rows) and all(len(row) == width and row[places[0]] != word for row in rows)

    def column_names(self, options: ReadOptions) -> Sequence[str]:
        layout = self._layout(EVERY, options)
        return layout.columns if layout else ()

    def is_web_log(self, options: ReadOptions) -> bool:
        layout = self._layout(OWN_TIME, options)
        return layout is not None and layout.format == "clf"

    def _layout(self, wanted: Column, options: ReadOptions) -> Layout | None:
        source = self.input.location if self.rereadable else _Ahead(self.input, options.live)
        try:
            with open_source(source, [wanted], options) as opened:
                return opened.layout
        except InputError:  # the real reading will say what else is wrong
            return None

    def has_lines(self, options: ReadOptions) -> bool:
        """Whether it is text with a row on each line."""
        format = options.format or binary_format(self.input, options)
        return FORMATS[format or format_by_name(self.input.name) or "text"].lines


@contextlib.contextmanager
def peeking(location: Location) -> Iterator[Peeked]:
    with contextlib.closing(Input(location)) as input:
        yield Peeked(input)


@contextlib.contextmanager
def first_file(source: Any, options: ReadOptions) -> Iterator[tuple[Peeked, list[Any]]]:
    """The first file of `source` that is not empty, and all of its files, still unread."""
    files = locate(source)
    place = next((at for at, one in enumerate(files) if one.size != 0), 0)
    with contextlib.ExitStack() as stack:
        file = stack.enter_context(peeking(files[place]))
        format = options.format or binary_format(file.input, options)
        if not file.rereadable and FORMATS[format or "text"].schema:  # its index may come last
            file = stack.enter_context(peeking(_copied(file.input, stack)))
        yield file, [*files[:place], file.source, *files[place + 1 :]]


def _copied(input: Input, stack: contextlib.ExitStack) -> Location:
    import tempfile

    with reported(f"{input.name}: copying it to {tempfile.gettempdir()}"):
        path = os.path.join(stack.enter_context(tempfile.TemporaryDirectory()), "copy")
        with open(path, "wb") as copy:
            copy.writelines(input.stream.chunks())
    return replace(LocalFile.at(path), name=input.name)
