"""Numbers as people write them: `1,234.5`, `1.234,5`, `1 234`, `$12`, `(12)`, `1e3`.

The decimal mark is whichever of `.` and `,` some value in the column can only be read with.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from onepass import _native
from onepass.core.errors import InputError
from onepass.core.records import record
from onepass.core.text import shown

MISSING, WHOLE, REAL, BAD = range(4)  # as in native/readers/scanner_values.hpp

# int64 if every value in the batch is written as a whole number (a masked array if some are
# missing); otherwise float64, with NaN for missing. One column's batches may be of both types.
NumberArray = NDArray[Any]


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


@record
class Parsed:
    """Texts read with one decimal mark."""

    reals: NDArray[np.float64]
    wholes: NDArray[np.int64]
    kinds: NDArray[np.uint8]
    counts: list[int]  # of each kind
    commas: int  # 1 if any text holds a comma

    @classmethod
    def of(cls, spans: Spans, decimal: str) -> Parsed:
        size = len(spans.starts)
        arrays = np.empty(size), np.empty(size, np.int64), np.empty(size, np.uint8)
        *counts, commas = _native.parse_numbers(*spans, decimal, *arrays)
        return cls(*arrays, counts, commas)

    def numbers(self) -> NumberArray:
        if self.counts[REAL]:
            return self.reals
        if self.counts[WHOLE] == len(self.kinds):
            return self.wholes
        return np.ma.MaskedArray(self.wholes, self.kinds != WHOLE)


class NumberColumn:
    """Reads a column batch by batch. The first batch that needs a decimal mark fixes it for all."""

    def __init__(self, decimal: str | None, wary: bool = False) -> None:
        self._found = {"decimal": decimal} if decimal else {}  # threads agree through `setdefault`
        self._wary = wary  # `1.234` is as doubtful as `1,234`

    @property
    def decimal(self) -> str | None:
        return self._found.get("decimal")

    def parse(self, spans: Spans, where: Callable[[int], str]) -> NumberArray:
        """The texts as numbers. `where(row)` names the file, line and column for an error."""
        parsed = self.read(spans)
        if not parsed.counts[BAD]:
            return parsed.numbers()
        row = int(np.argmax(parsed.kinds == BAD))
        text = spans.text(row)
        fits = [mark for mark in ".," if not Parsed.of(Spans.of([text]), mark).counts[BAD]]
        if len(fits) == 2:
            cause = "may have a thousands mark or a decimal mark; pass --decimal . or --decimal ,"
        elif fits:
            cause = f"is not a number with {self.decimal or '.'!r} as decimal mark (see --decimal)"
        else:
            cause = "is not a number; if it stands for a missing value, pass it to --null"
        raise NumberError(f"{where(row)}: {shown(text)} {cause}", row, word=not fits)

    def read(self, spans: Spans) -> Parsed:
        """What each text is. One that could be either of two numbers is `BAD`."""
        if decimal := self.decimal:
            return Parsed.of(spans, decimal)
        point = Parsed.of(spans, ".")
        if not point.counts[REAL] and not point.commas:
            return point
        comma = Parsed.of(spans, ",")
        decimal = _likelier(point, comma)
        # Where nothing tells the marks apart, a text with two readings has none.
        doubtful = (point.kinds == WHOLE) & (comma.kinds == REAL)
        pointed = (point.kinds == REAL) & (comma.kinds == WHOLE)
        if self._wary or doubtful.any():
            doubtful |= pointed
        elif pointed.any():
            decimal = decimal or "."
        if decimal:
            return point if self._found.setdefault("decimal", decimal) == "." else comma
        point.kinds[doubtful], point.reals[doubtful] = BAD, np.nan
        point.counts = np.bincount(point.kinds, minlength=4).tolist()
        return point


def decimal_mark(spans: Spans) -> str | None:
    """The mark with which more of these texts are numbers, if with it most of them are."""
    point, comma = Parsed.of(spans, "."), Parsed.of(spans, ",")
    numeric = 2 * min(point.counts[BAD], comma.counts[BAD]) < len(spans.starts)
    return _likelier(point, comma) if numeric else None


def _likelier(point: Parsed, comma: Parsed) -> str | None:
    surplus = comma.counts[BAD] - point.counts[BAD]
    return "." if surplus > 0 else "," if surplus < 0 else None


class NumberError(InputError):
    """It knows its row, so that of several columns' errors the first can be raised."""

    def __init__(self, message: str, row: int = 0, word: bool = False) -> None:
        super().__init__(message)
        self.row = row
        self.word = word  # the text is no number with either decimal mark


def read_columns(readers: Iterable[Callable[[], Any]]) -> list[Any]:
    """What each reader gives; or of their bad numbers, the one in the earliest row."""
    columns, faults = [], []
    for read in readers:
        try:
            columns.append(read())
        except NumberError as error:
            faults.append(error)
    if faults:
        raise min(faults, key=lambda error: error.row)
    return columns
