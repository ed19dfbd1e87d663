"""Numbers as people write them: `1,234.5`, `1.234,5`, `1 234`, `$12`, `(12)`, `1e3`.

The decimal mark is whichever of `.` and `,` some value in the column can only be read with.
Where numbers are asked for, `12ms` is a duration in seconds and `12.5 p` is 12.5 with a flag.
"""

from __future__ import annotations

import contextlib
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from onepass import _native
from onepass.core.errors import InputError
from onepass.core.records import record
from onepass.core.text import shown

THOUSANDS = (
    "took the point in numbers such as 1.234 for a decimal mark, though it may group thousands; "
    "--decimal settles it"
)
DURATIONS = "read {n} duration{s}, such as 12ms or 1.5s, in seconds"
_FLAGGED = "read {n} number{s} without the flag that follows, as in '12.5 p'"

MISSING, WHOLE, REAL, BAD = range(4)  # as in native/readers/scanner_values.hpp

# int64 if every value in the batch is written as a whole number (a masked array if some are
# missing); otherwise float64, with NaN for missing. One column's batches may be of both types.
NumberArray = NDArray[Any]


class Suffix(IntEnum):
    """What follows a number, as in native/readers/scanner_values.hpp."""

    NONE = 0
    DURATION = 1
    MINUTES = 2  # `5m`, which is a duration only among others
    FLAG = 3
    FLAG_OR_SECONDS = 4  # `12 s`, which is 12 either way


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

    def columns(self, count: int) -> list[Spans]:
        """These texts as so many columns, one after another."""
        shape = count, len(self.starts) // max(count, 1)
        pairs = zip(self.starts.reshape(shape), self.ends.reshape(shape), strict=True)
        return [Spans(self.data, starts, ends) for starts, ends in pairs]

    def drop(self, nulls: Sequence[str], padded: bool = False) -> None:
        """Mark the texts that equal one of `nulls` as missing, perhaps with blanks around it."""
        for null in nulls:
            _native.drop_equal(*self, null.encode(errors="surrogateescape"), padded)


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

    def __init__(
        self,
        decimal: str | None,
        nulls: Sequence[str] = (),
        wary: bool = False,
        aloud: bool = False,
    ) -> None:
        self._found = {"decimal": decimal} if decimal else {}  # threads agree through `setdefault`
        self._nulls = nulls
        self._wary = wary  # `1.234` is as doubtful as `1,234`
        self._aloud = aloud  # it is a fraction, but that is a guess to be said
        self._unsaid: list[tuple[str, int]] = []

    @property
    def decimal(self) -> str | None:
        return self._found.get("decimal")

    def take_notes(self) -> Counter[str]:
        """What has been assumed since the last call. Any thread may call it."""
        notes = Counter[str]()
        with contextlib.suppress(IndexError):
            while self._unsaid:
                note, count = self._unsaid.pop()
                notes[note] += count
        return +notes

    def parse(self, spans: Spans, where: Callable[[int], str]) -> NumberArray:
        """The texts as numbers. `where(row)` names the file, line and column for an error."""
        bare = self._without_nulls(spans)
        parsed = None if self._found.get("unit") == "seconds" else self.read(bare)
        if parsed is None or parsed.counts[BAD]:
            return self._parse_suffixed(bare, where)
        if "unit" not in self._found and np.any(np.abs(parsed.reals) > 0):
            self._found.setdefault("unit", "none")
        if self._found.get("unit") == "seconds":  # as another thread has just found
            return self._parse_suffixed(bare, where)
        return parsed.numbers()

    def _without_nulls(self, spans: Spans) -> Spans:
        if self._nulls:
            spans = spans._replace(starts=spans.starts.copy())
            spans.drop(self._nulls, padded=True)
        return spans

    def _parse_suffixed(self, spans: Spans, where: Callable[[int], str]) -> NumberArray:
        """A column holds either durations or plain numbers, whose unit nothing states."""
        size, bare = len(spans.starts), spans._replace(ends=spans.ends.copy())
        seconds, suffixes = np.empty(size), np.empty(size, np.uint8)
        _native.parse_suffixes(*bare, self.decimal or ".", seconds, suffixes)
        counts = np.bincount(suffixes, minlength=len(Suffix)).tolist()
        timed = bool(counts[Suffix.DURATION]) or self._found.get("unit") == "seconds"
        known = (suffixes == np.uint8(Suffix.FLAG_OR_SECONDS)) | (
            suffixes == np.uint8(Suffix.DURATION)
        )
        known |= timed & (suffixes == np.uint8(Suffix.MINUTES))
        bare = self._without_nulls(bare._replace(starts=np.where(known, -1, bare.starts)))
        parsed = self.read(bare)
        if parsed.counts[BAD]:
            row = int(np.argmax(parsed.kinds == BAD))
            raise self._error(spans.text(row), row, where)
        plain = np.abs(parsed.reals) > 0  # zero needs no unit
        for unit, rows in (("seconds", known & timed), ("none", plain)):
            if rows.any() and self._found.setdefault("unit", unit) != unit:
                row = int(np.argmax(rows))
                raise NumberError(
                    f"{where(row)}: {shown(spans.text(row))} is in a column that has both "
                    "durations and numbers with no unit, so the unit of those is unknown",
                    row,
                )
        flagged = (suffixes == np.uint8(Suffix.FLAG)) & (parsed.kinds != MISSING)
        self._unsaid.append((_FLAGGED, int(np.count_nonzero(flagged))))
        self._unsaid.append((DURATIONS if timed else _FLAGGED, int(np.count_nonzero(known))))
        return np.where(known, seconds, parsed.reals) if known.any() else parsed.numbers()

    def _error(self, text: bytes, row: int, where: Callable[[int], str]) -> NumberError:
        fits = [mark for mark in ".," if not Parsed.of(Spans.of([text]), mark).counts[BAD]]
        if len(fits) == 2:
            cause = "may have a thousands mark or a decimal mark; pass --decimal . or --decimal ,"
        elif fits:
            cause = f"is not a number with {self.decimal or '.'!r} as decimal mark (see --decimal)"
        elif re.match(r"(?!#)\D*\d", text.decode(errors="ignore")):
            # It may hold a value, which --null would throw away. #DIV/0! holds none.
            cause = "is not a number; extract(COLUMN, REGEX) takes one out of other text"
        else:
            cause = "is not a number; if it stands for a missing value, pass it to --null"
        return NumberError(f"{where(row)}: {shown(text)} {cause}", row, word=not fits)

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
        elif pointed.any() and not decimal:
            decimal = "."
            self._unsaid += [(THOUSANDS, 1)] * self._aloud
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


def may_be_thousands(spans: Spans) -> bool:
    """Whether some of these texts are numbers, and each of those could be either of two."""
    point, comma = Parsed.of(spans, "."), Parsed.of(spans, ",")
    return point.counts[REAL] == comma.counts[WHOLE] > point.counts[BAD] + point.counts[WHOLE]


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
