"""Numbers as people write them: `1,234.5`, `1.234,5`, `1 234`, `$12`, `(12)`, `1e3`.

The decimal mark is whichever of `.` and `,` some value in the column can only be read with.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from onepass import _native
from onepass.core.errors import InputError
from onepass.io.model import Numbers
from onepass.io.names import shown

MISSING, WHOLE, REAL, BAD = range(4)  # as in native/numbers.hpp


class Spans(NamedTuple):
    """Texts that lie in one buffer. A negative start is a missing text."""

    data: NDArray[np.uint8]
    starts: NDArray[np.int64]
    ends: NDArray[np.int64]

    @classmethod
    def of(cls, texts: Sequence[bytes]) -> Spans:
        borders = np.cumsum([0, *map(len, texts)], dtype=np.int64)
        return cls(np.frombuffer(b"".join(texts), np.uint8), borders[:-1].copy(), borders[1:])

    def text(self, row: int) -> bytes:
        start = self.starts[row]
        return b"" if start < 0 else self.data[start : self.ends[row]].tobytes()

    def drop(self, nulls: Sequence[str]) -> None:
        """Mark the texts that equal one of `nulls` as missing."""
        for null in nulls:
            _native.drop_equal(*self, null.encode(errors="surrogateescape"))


@dataclass
class Parsed:
    """Texts read with one decimal mark."""

    reals: NDArray[np.float64]
    wholes: NDArray[np.int64]
    kinds: NDArray[np.uint8]
    counts: list[int]  # of each kind
    commas: int  # texts that may be numbers and hold a comma

    @classmethod
    def of(cls, spans: Spans, decimal: str) -> Parsed:
        size = len(spans.starts)
        arrays = np.empty(size), np.empty(size, np.int64), np.empty(size, np.uint8)
        *counts, commas = _native.parse_numbers(*spans, decimal, *arrays)
        return cls(*arrays, counts, commas)

    def numbers(self) -> Numbers:
        if self.counts[REAL]:
            return self.reals
        if self.counts[WHOLE] == len(self.kinds):
            return self.wholes
        return np.ma.MaskedArray(self.wholes, self.kinds != WHOLE)


def decimal_mark(spans: Spans) -> str | None:
    """The mark with which more of these texts are numbers, if there is one."""
    point, comma = (Parsed.of(spans, mark).counts[BAD] for mark in ".,")
    return None if point == comma else "." if point < comma else ","


def try_numbers(spans: Spans, decimal: str | None) -> tuple[Numbers, int]:
    """The texts as numbers, and how many are not, or could be either of two."""
    parsed, _ = _parse(spans, decimal)
    return parsed.numbers(), parsed.counts[BAD]


def parse_numbers(spans: Spans, decimal: str | None, where: Callable[[int], str]) -> Numbers:
    """The texts as numbers. `where(row)` names the file, line and column for an error."""
    parsed, used = _parse(spans, decimal)
    if not parsed.counts[BAD]:
        return parsed.numbers()
    row = int(np.argmax(parsed.kinds == BAD))
    text = spans.text(row)
    fits = [mark for mark in ".," if not Parsed.of(Spans.of([text]), mark).counts[BAD]]
    if len(fits) == 2:
        cause = "may have a thousands mark or a decimal comma; pass --decimal . or --decimal ,"
    elif fits:
        cause = f"is not a number with {used!r} as the decimal mark (see --decimal)"
    else:
        cause = "is not a number; if it stands for a missing value, pass it to --null"
    raise NumberError(f"{where(row)}: {shown(text)} {cause}", row)


class NumberError(InputError):
    """It knows its row, so that of several columns' errors the first can be raised."""

    def __init__(self, message: str, row: int = 0) -> None:
        super().__init__(message)
        self.row = row


def _parse(spans: Spans, decimal: str | None) -> tuple[Parsed, str]:
    parsed = Parsed.of(spans, decimal or ".")
    if decimal or not parsed.commas:
        return parsed, decimal or "."
    other = Parsed.of(spans, ",")
    if other.counts[BAD] != parsed.counts[BAD]:
        return (other, ",") if other.counts[BAD] < parsed.counts[BAD] else (parsed, ".")
    # Nothing tells the marks apart, so a text with two readings has none.
    unsure = (parsed.kinds == WHOLE) & (other.kinds == REAL)
    parsed.kinds[unsure], parsed.reals[unsure] = BAD, np.nan
    parsed.counts = np.bincount(parsed.kinds, minlength=4).tolist()
    return parsed, "."
