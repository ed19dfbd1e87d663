"""Medians, percentiles and histograms, with guaranteed bounds on their values."""

from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from onepass import _native
from onepass._native import bin_edges
from onepass.contract.quantity import QuantityBank, QuantitySketch
from onepass.core import checks
from onepass.core.answers import Question
from onepass.core.estimate import Estimate
from onepass.core.numbers import Numbers, Weighing, Weights, checked_total, total_weight
from onepass.core.payload import Reader, Writer
from onepass.core.sequences import KeyValues, Records, Runs
from onepass.quantiles.base import QuantileSketch
from onepass.quantiles.bins import Floats, coarsest_shift

_MOST_BINS = 2**26  # at up to 128 bytes each, they fill 8 GiB
_WHOLE, _ROUNDED, _REAL = 1, 2, 4  # stored flags


class Quantiles(QuantileSketch, QuantitySketch):
    """The median of a stream of numbers, its other quantiles, and its histogram.

    The bounds are guaranteed. Up to `bins` different values are kept exactly, and answers then
    equal those of NumPy's `inverted_cdf`. Beyond that, a quantile is within a share `error` of the
    true one, and usually far closer: the sketch keeps the finest resolution at which the occupied
    bins fit `bins`. If all values are whole, so are the answers, and the small ones stay exact. An
    integer that float64 rounds is never called exact. Whole weights count as repeats; sums of
    fractional weights are right to rounding.

    It also takes durations, dates or instants, and answers in kind. An instant counts as its
    distance from 1970, so `error` says little, but the bins span only the times that came: a
    year of them is resolved to a few hours. Instants are kept to the microsecond.

    It takes 16 bytes a bin at rest, and about 50 while it is being filled: 200 kB by default. If
    the values span so many orders of magnitude that `error` needs more bins, it takes more, up to
    1 / `error` for each power of two.

    >>> delays = Quantiles()
    >>> delays.update([3, 1, 4, 1, 5, None])
    >>> print(delays.quantile(0.5))
    3
    >>> delays.update(range(1_000_000))
    >>> print(delays.quantile(0.99))
    990,208 (989,184 to 991,231)

    This is UDDSketch (Epicoco and others, 2020), the form of DDSketch (Masson, Rim and Lee, 2019)
    that joins all its bins in pairs when they are too many. Here a bin is the leading bits of a
    float, so there is no logarithm to take, and the first resolution is exact.
    """

    _order_free = True
    _may_differ = ("error", "bins")
    _weighing = Weighing.WHOLE | Weighing.FRACTIONS

    def __init__(self, error: float = 0.01, *, bins: int = 4096) -> None:
        super().__init__()
        self._error = checks.fraction("error", error)
        self._most = checks.whole("bins", bins, 1, _MOST_BINS)
        self._bins = _native.Bins(self._most, coarsest_shift(self._error))
        self._count = 0  # a float once any weight has been a fraction

    @property
    def _rounded(self) -> bool:  # type: ignore[override]
        return self._bins.rounded

    def _range(self) -> tuple[float, float]:
        return self._bins.range()

    def _points(self) -> tuple[Floats, NDArray[Any]]:
        (_, middles, _), counts = self._members()
        return middles, counts

    def _quantiles(self, shares: list[float]) -> list[Estimate]:
        lower, value, upper = self._bins.quantiles(shares).reshape(-1, 3).T
        lower, upper = self._widened(lower, upper)
        rows = zip(value.tolist(), lower.tolist(), upper.tolist(), strict=True)
        return [Estimate(*row, confidence=1.0) for row in rows]

    def _rank(self, x: float) -> Estimate:
        (least, middle, greatest), counts = self._members()
        least, greatest = self._widened(least, greatest)
        below = np.append(0, counts.cumsum())
        sums = below[[ends.searchsorted(x, "right") for ends in (middle, greatest, least)]]
        value, lower, upper = (part / below[-1].item() for part in sums.tolist())
        return Estimate(value, lower, upper, 1.0)

    def _members(self) -> tuple[Floats, NDArray[Any]]:
        """Three rows, of the least, the middle and the greatest value of each bin; and counts."""
        edges, counts, _ = self._bins.occupied()
        return self._bins.members(edges).reshape(-1, 3).T, counts

    def _absorb(self, items: Numbers, weights: Weights) -> None:
        count = checked_total(self._count + total_weight(weights, len(items)), "Quantiles")
        self._measure = self._measure_with(items.measure)
        values, rounded = self._scale.floats(items)
        self._count = count
        self._bins.rounded |= rounded
        self._bins.update(values, None if weights is None else np.ascontiguousarray(weights))

    def _merge(self, other: Self) -> None:
        measure = self._merged_measure(other)
        self._count = checked_total(self._count + other._count, "Quantiles")
        self._measure = measure
        self._error, self._most = max(self._error, other._error), min(self._most, other._most)
        self._bins.merge(other._bins)

    def _bank(self) -> "QuantilesBank":
        return QuantilesBank()

    def _parameters(self) -> dict[str, Any]:
        return {"error": self._error, "bins": self._most}

    def _nbytes(self) -> int:
        return self._bins.nbytes

    def _write(self, out: Writer) -> None:
        """`uint` the measure, as in `Summary`; version 1 lacks it. Durations are nanoseconds, and
        dates and instants are microseconds since 1970, rounded down.

        Then `uint` n, the number of bins. If n is not 0, these follow:

        - `uint` flags: 1 if all values are whole, 2 if an integer or an instant was rounded, 4 if
          the counts are fractional;
        - `uint` shift: a bin holds the floats that agree in their first 53 - shift significant
          bits, and its edge is the one nearest zero;
        - `real` min, and `real` max;
        - the rising edges. An edge's code is the low 63 bits of its float64, negated if the float
          is negative. `uint` z, the number of trailing zero bits that all codes share (0 if the
          one code is 0); `sint` the first code >> z; and n - 1 `integers`, the steps from each
          code >> z to the next, modulo 2**64;
        - the n counts: an `array` of f64 if they are fractional, and otherwise `integers`.
        """
        out.uint(self._measure)
        out.data += self._bins.payload()

    def _read(self, source: Reader) -> None:
        self._read_measure(source)
        size, coarsest = source.uint(), coarsest_shift(self._error)
        if size == 0:
            return
        flags, shift = source.uint(_WHOLE + _ROUNDED + _REAL), source.uint(coarsest)
        whole, least, greatest = bool(flags & _WHOLE), source.real(), source.real()
        zeros = source.uint(62)
        codes = np.append(source.sint(), source.integers(size - 1)).cumsum() << zeros
        counts = source.array(np.float64, size) if flags & _REAL else source.integers(size)
        edges = np.copysign(np.abs(codes).view(np.float64), codes)
        ends = np.array([least, greatest])

        source.check(size <= self._most or shift == coarsest, "it has too many bins")
        source.check(not np.isnan(np.append(edges, ends)).any(), "a value is NaN")
        source.check((edges[1:] > edges[:-1]).all(), "its bins are not in order")
        source.check((bin_edges(edges, shift) == edges).all(), "a bin has an impossible edge")
        source.check(not whole or (np.trunc(edges) == edges).all(), "a bin is not whole")
        inside = least <= greatest and (bin_edges(ends, shift) == edges[[0, -1]]).all()
        source.check(inside, "its min and max are not in its outer bins")
        source.check(np.abs(ends).max() <= self._scale.most, "a time is impossible")
        source.check(((counts > 0) & (counts <= checks.INT64_MAX)).all(), "a count is impossible")
        self._count = checked_total(total_weight(counts, size), "Quantiles")
        self._bins.assign(edges, counts, shift, least, greatest)
        self._bins.whole, self._bins.rounded = whole, bool(flags & _ROUNDED)


class QuantilesBank(QuantityBank):
    _state = "_bins"

    def __init__(self) -> None:
        self.queues = _native.QuantilesMembers()

    def use(self, template: Quantiles, enough: int) -> None:
        super().use(template, enough)
        self.queues.use(template._most, coarsest_shift(template._error), template._scale.unit)
        self.queues.patience, self.queues.run = max(2 * template._most, enough), 1024

    def sketch(self, number: int) -> Any:
        sketch = super().sketch(number)
        sketch._count = sketch._bins.total()
        return sketch

    def answers(self, question: Question, groups: KeyValues) -> Any:
        from onepass.core.columnar import DistributionsByGroup, quantile_records

        asked, scale, size = question.q or question.default_q, self.template._scale, len(groups)
        shares = [checks.fraction("q", q, closed=True) for q in asked]
        value, ends, counts, rounded, inexact, bounds = self.queues.quantiles(size, shares)
        lower = upper = value
        if len(inexact):
            bounds, wide = bounds.reshape(len(inexact), -1, 2).transpose(2, 0, 1), rounded[inexact]
            bounds[:, wide] = scale.widened(*bounds[:, wide])
            lower, upper = both = np.tile(value, (2, 1))
            both.reshape(2, size, -1)[:, inexact] = bounds
        records = quantile_records(np.tile(shares, size), *scale.bounded(value, lower, upper))
        fields = {
            "quantiles": Runs.between(np.arange(size + 1) * len(shares), records),
            "count": counts,
            "min": scale.values(ends[0::2]),
            "max": scale.values(ends[1::2]),
            "about": Records({"count": counts}),
        }
        like, doubted = self.template._answer(question), (lower != upper).reshape(size, -1).any(1)
        return DistributionsByGroup(groups, like, fields, doubted=doubted)
