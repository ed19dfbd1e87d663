"""The sketches of one column."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from onepass.contract.distinct_counter import at_most
from onepass.contract.stream import StreamSketch
from onepass.core.keys import Keys, KeyTable
from onepass.core.numbers import Measure, Numbers, as_numbers
from onepass.core.payload import Reader, Writer
from onepass.core.quantities import DAY, MICROSECOND
from onepass.counting.summary import Summary
from onepass.distinct.distinct import Distinct
from onepass.frequency.top_k import TopK, candidates
from onepass.io.numbers import NumberColumn
from onepass.profiling.report import ColumnProfile
from onepass.profiling.value_types import (
    NUMERIC_TYPES,
    TIME_TYPES,
    ValueType,
    column_type,
    value_types,
)
from onepass.quantiles.quantiles import Quantiles

_STEP = 2**15  # rows numbered at a time, which bounds how far the table can outgrow its room
_WAITING_ROWS = 1024
_BARS = 20
_STRAYS = 64  # the capacity for the values that are not numbers


class ColumnSketch:
    """The sketches of one column of a profile.

    Cells are first only counted, in a table of the different ones. When that is full, or on
    `settle`, each different cell is read once, and the sketches take it with its count. So most
    columns cost one look-up a cell. The caller holds a lock, and settles before all else.
    """

    def __init__(self, capacity: int, seed: int) -> None:
        self._room = max(capacity, 1024)
        self._table, self._counts = KeyTable(), np.zeros(1, np.int64)
        self._waiting: list[Keys] = []
        self._waiting_rows = 0
        self._reader: NumberColumn | None = None
        self.types = [0] * len(ValueType)
        self.distinct = Distinct(precision=max((2 * capacity - 1).bit_length(), 11), seed=seed)
        self.top = TopK(1, capacity=capacity)
        # Only the whole column tells whether its markers are values, so they are kept apart.
        self.markers = TopK(1, capacity=capacity)
        self.strays = TopK(1, capacity=_STRAYS)
        self.summary = Summary()
        self.quantiles = Quantiles(bins=capacity)
        self.times = Quantiles(bins=capacity)  # of microseconds since 1970
        self.zoned = False

    @property
    def sketches(self) -> tuple[StreamSketch[Any], ...]:
        keyed = self.distinct, self.top, self.markers, self.strays
        return *keyed, self.summary, self.quantiles, self.times

    @property
    def nbytes(self) -> int:
        return self._table.nbytes + sum(sketch.nbytes for sketch in self.sketches)

    def update(self, keys: Keys, reader: NumberColumn | None, *, wait: bool = False) -> None:
        """A batch of a wide table has few rows, and should `wait` for more."""
        if reader is not self._reader:  # another file, which may have another decimal mark
            self.settle()
            self._reader = reader
        if not wait:
            self._count_waiting()
            self._count(keys)
            return
        self._waiting.append(Keys.concat([keys]))
        self._waiting_rows += len(keys)
        if self._waiting_rows >= _WAITING_ROWS:
            self._count_waiting()
            if len(self._table) > _WAITING_ROWS // 2:  # a table must earn its memory
                self._read_table()

    def settle(self) -> None:
        self._count_waiting()
        self._read_table()

    def _count_waiting(self) -> None:
        if self._waiting:
            keys, self._waiting, self._waiting_rows = Keys.concat(self._waiting), [], 0
            self._count(keys)

    def _count(self, keys: Keys) -> None:
        size = len(keys)
        for start in range(0, size, _STEP):
            part = keys if size <= _STEP else keys.take(np.arange(start, min(start + _STEP, size)))
            numbers = self._table.insert(part)
            # A missing key is number -1, so the last counter is theirs.
            if (more := len(self._table) + 1 - len(self._counts)) > 0:
                self._counts = np.concatenate([self._counts[:-1], np.zeros(more + 1, np.int64)])
            np.add.at(self._counts, numbers, 1)
            if len(self._table) > self._room or self._table.nbytes > 256 * self._room:
                self._read_table()

    def _read_table(self) -> None:
        if not len(self._table):
            return
        keys, counts = self._table.keys(), self._counts[:-1]
        self._table, self._counts = KeyTable(), np.zeros(1, np.int64)
        types, fits, wholes, reals, timed, zoned = value_types(
            keys, self._reader or NumberColumn(None)
        )
        totals = np.zeros(len(ValueType), np.int64)
        np.add.at(totals, types, counts)
        self._count_types(totals.tolist())
        marker, number = (
            types == ValueType.MARKER,
            (types == ValueType.WHOLE) | (types == ValueType.REAL),
        )
        _give(keys, counts, ~marker, self.distinct, self.top)
        _give(keys, counts, marker, self.markers)
        _give(keys, counts, ~(marker | number), self.strays)
        _give(Numbers(wholes), counts, fits, self.summary, self.quantiles)
        large = (types == ValueType.WHOLE) & ~fits
        if large.any():
            _give(as_numbers(wholes.view(np.uint64)), counts, large, self.summary, self.quantiles)
        _give(Numbers(reals), counts, types == ValueType.REAL, self.summary, self.quantiles)
        _give(Numbers(wholes), counts, timed, self.times)
        self.zoned |= zoned
        for sketch in self.quantiles, self.times:
            sketch._range()  # which frees the room that it took to be filled

    def merge(self, other: Self) -> None:
        self._room = min(self._room, other._room)
        self._count_types(other.types)
        self.zoned |= other.zoned
        for ours, theirs in zip(self.sketches, other.sketches, strict=True):
            ours.merge(theirs)

    def write(self, out: Writer) -> None:
        for count in self.types:
            out.uint(count)
        for sketch in self.sketches:
            sketch._write(out)
        out.uint(self.zoned)

    def read(self, source: Reader, rows: int) -> None:
        self.types = [source.uint() for _ in ValueType]
        for sketch in self.sketches if source.version > 1 else self.sketches[:-1]:
            sketch._read(source)
        self.zoned = source.version > 1 and bool(source.uint(1))
        plain = not (self.summary._measure or self.quantiles._measure or self.times._measure)
        possible = not self.times.count or max(-self.times.min, self.times.max) <= 2**63
        source.check(plain and possible, "a column's values are of the wrong sort")
        markers, total = self.types[ValueType.MARKER], sum(self.types)
        numbers = self.types[ValueType.WHOLE] + self.types[ValueType.REAL]
        found = [self.top.total, self.markers.total, self.summary.count, self.quantiles.count]
        agree = found == [total - markers, markers, numbers, numbers]
        source.check(agree and total <= rows, "the counts of a column disagree")

    def report(self, name: str, rows: int, k: int, shares: Sequence[float]) -> ColumnProfile:
        type, distinct, top = column_type(self.types), self.distinct, self.top
        if type == "text" and self.markers.total:
            distinct, top = distinct.copy(), top + self.markers
            distinct.update(candidates(self.markers).keys)
        count = int(top.total)
        found = at_most(distinct.estimate(), count)
        profile = ColumnProfile(name, type, count, rows - count, found, top.top(k))
        # A profile of version 1 has no times, and nor has a text that only looks like one.
        if type in TIME_TYPES and self.times.count == count:
            return self._with_times(profile, shares)
        if type not in NUMERIC_TYPES:
            return profile
        summary, variance = self.summary, self.summary.sample_variance
        return replace(
            profile,
            numbers=summary.count,
            min=summary.min,
            max=summary.max,
            mean=summary.mean,
            std=None if variance is None else math.sqrt(variance),
            quantiles=dict(zip(shares, self.quantiles.quantiles(shares), strict=True)),
            histogram=self._histogram(),
            not_numbers=self.strays.top(k),
        )._with(self.quantiles._bars())

    def _with_times(self, profile: ColumnProfile, shares: Sequence[float]) -> ColumnProfile:
        instants = Measure.AWARE if self.zoned else Measure.NAIVE
        times = self.times.copy()
        times._measure = Measure.DATE if profile.type == "date" else instants
        first, last = times._range()
        edges: Any = _BARS if first < last else 1
        if profile.type == "date":
            days = (int(end) * MICROSECOND // DAY for end in (first, last))
            edges = np.array(_whole_edges(*days), "M8[D]")
        counts, edges = times.histogram(edges)
        return replace(
            profile,
            min=times.min,
            max=times.max,
            quantiles=dict(zip(shares, times.quantiles(shares), strict=True)),
            histogram=(counts.tolist(), [*map(times._scale.value, edges.view(np.int64).tolist())]),
        )._with(times._bars())

    def _histogram(self) -> tuple[list[int], list[float]]:
        low, high = self.summary.min or 0, self.summary.max or 0
        bars: Any = _BARS if low < high else 1
        if not self.types[ValueType.REAL] and max(-low, high) < 2**52:
            bars = _whole_edges(int(low), int(high))
        counts, edges = self.quantiles.histogram(bars)
        return counts.tolist(), edges.tolist()

    def _count_types(self, counts: list[int]) -> None:
        self.types = [ours + theirs for ours, theirs in zip(self.types, counts, strict=True)]


def _whole_edges(low: int, high: int) -> range:
    """Bars that hold unequally many integers would show a comb that is not in the data."""
    width = math.ceil((high - low + 1) / _BARS)
    return range(low, high + width + 1, width)


def _give(
    items: Keys | Numbers,
    counts: NDArray[np.int64],
    chosen: NDArray[np.bool_],
    *sketches: StreamSketch[Any],
) -> None:
    rows = np.flatnonzero(chosen)
    if len(rows) == 0:
        return
    if len(rows) < len(counts):
        items, counts = items.take(rows), counts[rows]
    weights = counts if counts.max() > 1 else None
    for sketch in sketches:
        sketch._absorb(items, weights)
