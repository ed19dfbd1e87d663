"""A look at the start of a file or a pipe, before deciding how to read it."""

import contextlib
import io
from collections.abc import Iterator
from typing import Any

from onepass.core.records import record
from onepass.io.formats import FORMATS, format_by_name
from onepass.io.interface import ReadOptions
from onepass.io.opening import binary_format
from onepass.io.streams import Input, Location


class _Rest(io.RawIOBase):
    """A pipe from its first byte, although some have been looked at."""

    def __init__(self, input: Input) -> None:
        self.name, self._stream = input.name, input.stream

    def readinto(self, buffer: Any) -> int | None:
        return self._stream.readinto(memoryview(buffer)) if len(buffer) else 0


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

    def has_lines(self, options: ReadOptions) -> bool:
        """Whether it is text with a row on each line."""
        format = options.format or binary_format(self.input, options)
        return FORMATS[format or format_by_name(self.input.name) or "text"].lines


@contextlib.contextmanager
def peeking(location: Location) -> Iterator[Peeked]:
    with contextlib.closing(Input(location)) as input:
        yield Peeked(input)
