"""Files that pyarrow can read from anywhere, and what to say when it cannot read them."""

import contextlib
from collections.abc import Iterator

import pyarrow as pa

from onepass.core.errors import InputError, OnepassError
from onepass.io.streams import Input, LocalFile, Location, reported, seekable_file


def open_anew(location: Location) -> pa.NativeFile:
    """A file that threads can share, and that closes when the last of them lets go."""
    with reported(location.name):
        if not isinstance(location, LocalFile):
            return location.open()
        file = pa.OSFile(location.path)
        location.open().close()  # which checks that it is still the file that was found
        return file


def random_access(input: Input) -> pa.NativeFile:
    """The same for any input. The index comes last, so a pipe is first copied to a scratch file."""
    if input.seekable:
        return open_anew(input.location)
    return pa.PythonFile(seekable_file(input), "r")


@contextlib.contextmanager
def readable(name: str, format: str) -> Iterator[None]:
    """Turn pyarrow's complaint about a file into one line that names it."""
    try:
        yield
    except OnepassError:
        raise
    except (pa.ArrowException, OSError, MemoryError, ValueError, OverflowError) as error:
        cause = repr(" ".join(str(error).split())[:200] or "it asks for too much memory")[1:-1]
        raise InputError(f"{name}: cannot be read as {format}: {cause}") from None


def shares(total: int, weights: list[int]) -> list[int]:
    """`total` in whole shares, in proportion to `weights`."""
    parts, left, weight_left = [], total, sum(weights) + len(weights)
    for weight in weights:
        parts.append(left * (weight + 1) // weight_left)
        left, weight_left = left - parts[-1], weight_left - weight - 1
    return parts


def runs(sizes: list[int], enough: float) -> Iterator[range]:
    """Consecutive places whose `sizes` add up to `enough`. There is always a last run."""
    start = total = 0
    for place, size in enumerate(sizes[:-1], 1):
        total += size
        if total >= enough:
            yield range(start, place)
            start, total = place, 0
    yield range(start, len(sizes))
