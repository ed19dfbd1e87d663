"""A look at the start of a file or a pipe, before deciding how to read it."""

import contextlib
import io
import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from onepass.core.errors import InputError
from onepass.core.records import record
from onepass.io.formats import FORMATS, format_by_name
from onepass.io.interface import Column, ReadOptions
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
    """A pipe, read without consuming it."""

    def __init__(self, input: Input) -> None:
        self.name, self._stream, self._at = input.name, input.stream, 0

    def readinto(self, buffer: Any) -> int:
        ahead = self._stream.peek(self._at + len(buffer), lambda seen: len(seen) > self._at)
        count = len(ahead) - self._at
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
        source = self.input.location if self.rereadable else _Ahead(self.input)
        try:
            with open_source(source, [Column(name, kind="lists")], options) as opened:
                return bool(matches(name, opened.layout.columns))
        except InputError:  # the real reading will say what else is wrong
            return False

    def has_lines(self, options: ReadOptions) -> bool:
        """Whether it is text with a row on each line."""
        format = options.format or binary_format(self.input, options)
        return FORMATS[format or format_by_name(self.input.name) or "text"].lines


@contextlib.contextmanager
def peeking(location: Location) -> Iterator[Peeked]:
    with contextlib.closing(Input(location)) as input:
        yield Peeked(input)


@contextlib.contextmanager
def real_columns(
    source: Any, names: Iterable[str], options: ReadOptions
) -> Iterator[tuple[list[Any], set[str]]]:
    """The files of `source`, still unread, and those of `names` that the first has as columns."""
    first, *rest = locate(source)
    with contextlib.ExitStack() as stack:
        file = stack.enter_context(peeking(first))
        format = options.format or binary_format(file.input, options)
        if not file.rereadable and FORMATS[format or "text"].schema:  # its index may come last
            file = stack.enter_context(peeking(_copied(file.input, stack)))
        found = {name for name in names if file.has_column(name, options)}
        yield [file.source, *rest], found


def _copied(input: Input, stack: contextlib.ExitStack) -> Location:
    import tempfile

    with reported(f"{input.name}: copying it to {tempfile.gettempdir()}"):
        path = os.path.join(stack.enter_context(tempfile.TemporaryDirectory()), "copy")
        with open(path, "wb") as copy:
            copy.writelines(input.stream.chunks())
    return replace(LocalFile.at(path), name=input.name)
