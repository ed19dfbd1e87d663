"""Count, sum, mean, variance, min and max, with no rounding along the way."""

import math
from typing import Any, Self

import numpy as np

from onepass import _native
from onepass.contract.quantity import QuantitySketch
from onepass.contract.sketch import locked
from onepass.core import checks
from onepass.core.answers import Answer, Facts, Question
from onepass.core.numbers import (
    EXACT_BELOW,
    Numbers,
    Weighing,
    Weights,
    as_numbers,
    checked_total,
    total_weight,
)
from onepass.core.payload import Reader, Writer
from onepass.core.quantities import as_time, nearest, step_of
from onepass.counting.summary_bank import FIGURES, UNIT_BITS, SummaryBank

_MOST_BITS = 2 * (UNIT_BITS + 1024) + 63  # in a sum of squares


class Summary(QuantitySketch):
    """The count, sum, mean, variance, min and max of a stream of numbers.

    The sums of the values and of their squares are kept exactly, so each answer is the true one,
    rounded once. Nothing cancels, and neither order nor merging changes a bit. Integers of up to
    64 bits, signed or unsigned, are taken exactly; far larger ones become float64 first.
    Whole weights count as repeats. Answers that an empty stream does not have are `None`.

    It also takes durations, dates or instants, and answers in kind. Their mean is rounded to a
    microsecond (a day, for dates), their variance is in seconds squared, and only durations have
    a sum.

    It takes under 1 kB.

    >>> sizes = Summary()
    >>> sizes.update([1e16, 1.5, -1e16, None])
    >>> sizes.count, sizes.sum, sizes.mean
    (3, 1.5, 0.5)

    The sums are long accumulators, as in Neal's "Fast exact summation using small and large
    superaccumulators" (2015), here with the squares beside them.
    """

    _order_free = True
    _weighing = Weighing.WHOLE

    def __init__(self) -> None:
        super().__init__()
        self._sums = _native.PowerSums()

    @property
    def _count(self) -> int:  # type: ignore[override]
        return self._sums.count

    @property
    def _sum(self) -> int:
        """The sum of the finite values, in units."""
        return int.from_bytes(self._sums.sum, "little", signed=True)

    @property
    @locked
    def count(self) -> int:
        """The number of values, or the sum of their weights."""
        return self._count

    @property
    @locked
    def sum(self) -> Any:
        """The sum: an exact `int` if it is whole and the values fit 64 bits, else a `float`."""
        if self._measure:
            whole = self._sum >> UNIT_BITS
            return as_time(whole, self._measure) if self._measure.is_duration else None
        if self._count and not self._finite():
            return self._sums.min + self._sums.max
        whole, fraction = divmod(self._sum, 1 << UNIT_BITS)
        if fraction or self._sums.rounded or max(-self._sums.min, self._sums.max) >= 2**64:
            return quotient(self._sum, 1 << UNIT_BITS)
        return whole

    @property
    @locked
    def mean(self) -> Any:
        """The sum divided by the count."""
        if not self._count:
            return None
        if self._measure:
            mean = nearest(self._sum >> UNIT_BITS, step_of(self._measure), self._count)
            # Rounding may have taken it past an end that has nanoseconds.
            return self._in_kind(min(max(mean, self._sums.min), self._sums.max))
        return quotient(self._sum, self._count << UNIT_BITS) if self._finite() else self.sum

    @property
    @locked
    def variance(self) -> float | None:
        """The mean squared distance from the mean, as `numpy.var`. With an infinity it is NaN."""
        return self._variance(self._count)

    @property
    @locked
    def sample_variance(self) -> float | None:
        """The variance with count - 1 as its divisor, as in pandas and SQL."""
        return self._variance(self._count - 1)

    @property
    @locked
    def min(self) -> Any:
        """The least value: an `int` if it is whole and fits 64 bits."""
        return self._in_kind(self._sums.min) if self._count else None

    @property
    @locked
    def max(self) -> Any:
        """The greatest value: an `int` if it is whole and fits 64 bits."""
        return self._in_kind(self._sums.max) if self._count else None

    def _in_kind(self, value: float) -> Any:
        return as_time(int(value), self._measure) if self._measure else value

    def _finite(self) -> bool:
        return math.isfinite(self._sums.min) and math.isfinite(self._sums.max)

    def _variance(self, divisor: int) -> float | None:
        if divisor <= 0:
            return None
        if not self._finite():
            return math.nan
        divisor *= 10**18 if self._measure else 1
        spread = self._count * int.from_bytes(self._sums.squares, "little") - self._sum**2
        return quotient(spread, self._count * divisor << 2 * UNIT_BITS)

    def _absorb(self, items: Numbers, weights: Weights) -> None:
        checked_total(self._count + int(total_weight(weights, len(items))), "Summary")
        self._measure = self._measure_with(items.measure)
        if weights is None and items.values.dtype.kind == "i":
            self._sums.update_integers(items.values)
        elif items.rounded is None and items.values.dtype.kind == "f":
            self._sums.update(items.values.view(np.int64), None, weights)
        else:
            self._sums.update(*items.tagged(), weights)

    def _merge(self, other: Self) -> None:
        checked_total(self._count + other._count, "Summary")
        self._measure = self._merged_measure(other)
        self._sums.merge(other._sums)

    def _answer(self, question: Question) -> Answer:
        names = question.figures or FIGURES
        known = names if self._count or question.listing else names[:1]
        return Facts({name: getattr(self, name) for name in known}, title="summary")

    def _bank(self) -> SummaryBank:
        return SummaryBank()

    def _parameters(self) -> dict[str, Any]:
        return {}

    def _nbytes(self) -> int:
        return self._sums.nbytes

    def _write(self, out: Writer) -> None:
        """`uint` the measure, which version 1 lacks: 0 for numbers, 1 for durations, 2 for
        durations that are not all whole microseconds, 3 for dates, 4 for instants with no zone, and
        5 for those in UTC. A time is a number of nanoseconds, since 1970 unless it is a duration.

        Then `uint` count. If that is not 0, these follow:

        - `uint` 1 if float64 rounded an integer, else 0;
        - min and max, each as `uint` 0 and a `sint` of up to 75 bits if it is whole and below 2**64
          in size, or if no float64 equals it; and otherwise as `uint` 1 and a `real`;
        - the sum of the finite values times 2**1074, and that of their squares times 2**2148. Each
          is `uint` z, the number of its trailing zero bits (0 for 0), and `sint` it >> z, which
          may have thousands of bits.
        """
        out.uint(self._measure)
        out.data += self._sums.payload()

    def _read(self, source: Reader) -> None:
        self._read_measure(source)
        count = source.uint(checks.INT64_MAX)
        if not count:
            return
        rounded = bool(source.uint(1))
        bits = EXACT_BELOW.bit_length()
        least, greatest = (source.real() if source.uint(1) else source.sint(bits) for _ in range(2))
        total, squares = (
            2 ** source.uint(_MOST_BITS) * source.sint(_MOST_BITS + 1) for _ in range(2)
        )
        source.check(least <= greatest, "its min is above its max")
        furthest = max(-least, greatest)
        source.check(not self._measure or furthest < EXACT_BELOW, "a time is impossible")
        source.check(total**2 <= count * squares, "its variance is negative")
        source.check(squares.bit_length() <= _MOST_BITS, "its sum of squares is impossible")
        ends, tags = as_numbers([least, greatest]).tagged()
        blank = self._sums
        long_sum = total.to_bytes(len(blank.sum), "little", signed=True)
        long_squares = squares.to_bytes(len(blank.squares), "little")
        self._sums.assign(count, rounded, ends, tags, long_sum, long_squares)


def quotient(numerator: int, denominator: int) -> float:
    """The nearest float to the quotient, which is infinite if that is too large."""
    try:
        return numerator / denominator
    except OverflowError:
        return math.inf if numerator > 0 else -math.inf
