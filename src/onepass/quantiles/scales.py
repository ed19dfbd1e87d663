"""The floats in which a sketch of quantiles keeps its values, and the way back from them."""

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from onepass.core.answers import Bars
from onepass.core.errors import InputError
from onepass.core.estimate import Estimate
from onepass.core.numbers import Measure, Numbers, as_numbers
from onepass.core.quantities import (
    MICROSECOND,
    as_quantities,
    as_time,
    as_times,
    joined,
    nearest,
    step_of,
)
from onepass.quantiles.bars import round_bars, time_bars
from onepass.quantiles.bins import Floats


class Scale:
    """The scale of plain numbers, which are kept as they are."""

    most = math.inf  # in size
    unit = 1  # the nanoseconds in 1, on a scale of times
    cut = 0  # what rounding down may have taken from a value

    def floats(self, items: Numbers) -> tuple[Floats, bool]:
        """A batch on this scale, and whether that rounded any of it."""
        return items.floats()

    def count(self, name: str, value: Any, *, up: bool = False) -> Any:
        """A caller's value on this scale, rounded down or `up` to one that could be held."""
        return value

    def value(self, count: float) -> Any:
        return count

    def values(self, counts: Floats) -> Any:
        """A column of `value`."""
        return counts

    def bounded(self, value: Floats, lower: Floats, upper: Floats) -> list[Any]:
        """Columns of estimates and their bounds."""
        return [value, lower, upper]

    def estimates(self, found: list[Estimate]) -> list[Estimate]:
        return found

    def widened(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """Bounds that also hold the integers that were rounded to these floats."""

        def step(ends: Floats, toward: float) -> Floats:
            with np.errstate(over="ignore"):
                moved = np.nextafter(ends, toward)
            return np.where(np.isfinite(ends) & (np.abs(ends) >= 2**53), moved, ends)

        return step(lower, -math.inf), step(upper + self.cut, math.inf)

    def whole(self, edges: Floats) -> Floats:
        """Edges that can be given back, and that span at least as much as these."""
        return edges

    def array(self, edges: Floats) -> NDArray[Any]:
        return edges

    def bars(self, values: Floats, weights: NDArray[Any], least: float, greatest: float) -> Bars:
        return round_bars(values, weights, least, greatest)


class TimeScale(Scale):
    """Durations in nanoseconds, and other times in microseconds since 1970.

    So a float holds any duration under 104 days exactly, and any instant from 1685 to 2255.
    """

    def __init__(self, measure: Measure) -> None:
        self._measure, self._step = measure, step_of(measure)
        self.unit = 1 if measure.is_duration else MICROSECOND
        self.most, self.cut = 2**63 * MICROSECOND / self.unit, int(self.unit > 1)

    def floats(self, items: Numbers) -> tuple[Floats, bool]:
        if self.unit == 1:
            return items.floats()
        exact = _integers(items)
        floats, rounded = as_numbers(exact // self.unit).floats()
        return floats, rounded or bool((exact % self.unit).any())

    def count(self, name: str, value: Any, *, up: bool = False) -> int:
        one = as_quantities([value])
        if one.present() is not None:
            raise InputError(f"{name} is {value!r}; it must be a time")
        joined(self._measure, one.measure)
        nanoseconds = int(_integers(one)[0])
        return -(-nanoseconds // self.unit) if up else nanoseconds // self.unit

    def value(self, count: float) -> Any:
        return as_time(nearest(int(count) * self.unit, self._step), self._measure)

    def values(self, counts: Floats) -> Any:
        return as_times(nearest(_wholes(counts) * self.unit, self._step), self._measure)

    def bounded(self, value: Floats, lower: Floats, upper: Floats) -> list[Any]:
        # Every value is a whole number of steps, so the bounds may be rounded inwards.
        least = -(-_wholes(lower) * self.unit // self._step) * self._step
        most = _wholes(upper) * self.unit // self._step * self._step
        middle = nearest(_wholes(value) * self.unit, self._step).clip(least, most)
        return [as_times(ends, self._measure) for ends in (middle, least, most)]

    def estimates(self, found: list[Estimate]) -> list[Estimate]:
        ends = np.array([(x.value, x.lower, x.upper) for x in found]).reshape(-1, 3)
        return [*map(Estimate, *self.bounded(*ends.T), (x.confidence for x in found))]

    def whole(self, edges: Floats) -> Floats:
        size = 1 if self._measure is Measure.FINE_DURATION else MICROSECOND // self.unit
        return np.append(np.floor(edges[0] / size) * size, np.ceil(edges[1:] / size) * size)

    def array(self, edges: Floats) -> NDArray[Any]:
        if self.unit > 1:
            return edges.astype("M8[us]")
        fine = (edges % MICROSECOND).any() and np.abs(edges).max() < 2**63
        return edges.astype("m8[ns]") if fine else (edges / MICROSECOND).astype("m8[us]")

    def bars(self, values: Floats, weights: NDArray[Any], least: float, greatest: float) -> Bars:
        step = self._step // self.unit
        if self.unit > 1:
            bars = time_bars(values, weights, least, greatest, step)
        else:
            bars = round_bars(values / step, weights, least / step, greatest / step)
            bars = bars._replace(edges=[edge * step for edge in bars.edges], whole=False)
        return bars._replace(edges=[*map(self.value, bars.edges)])


@functools.cache
def scale_of(measure: Measure) -> Scale:
    return TimeScale(measure) if measure else Scale()


def _integers(times: Numbers) -> NDArray[Any]:
    """Nanoseconds as int64, or as Python's integers if they need more."""
    values, remainders = times.values, times.remainders
    if values.dtype.kind == "i":
        return values
    fit = np.abs(values).max() < 2**63
    wholes = values.astype(np.int64) if fit else np.array([*map(int, values.tolist())], object)
    return wholes if remainders is None else wholes + remainders.astype(wholes.dtype)


def _wholes(counts: Floats) -> NDArray[Any]:
    """As Python's integers, which cannot overflow."""
    return np.fromiter(map(int, counts.tolist()), object, len(counts))
