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
from onepass.core.quantities import MICROSECOND, as_quantities, as_time, joined, nearest, step_of
from onepass.quantiles.bars import round_bars, time_bars
from onepass.quantiles.bins import Floats


class Scale:
    """The scale of plain numbers, which are kept as they are."""

    most = math.inf  # in size
    cut = 0  # what rounding down may have taken from a value

    def floats(self, items: Numbers) -> tuple[Floats, bool]:
        """A batch on this scale, and whether that rounded any of it."""
        return items.floats()

    def count(self, name: str, value: Any, *, up: bool = False) -> Any:
        """A caller's value on this scale, rounded down or `up` to one that could be held."""
        return value

    def value(self, count: float) -> Any:
        return count

    def estimates(self, found: list[Estimate]) -> list[Estimate]:
        return found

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
        self._unit = 1 if measure.is_duration else MICROSECOND
        self.most, self.cut = 2**63 * MICROSECOND / self._unit, int(self._unit > 1)

    def floats(self, items: Numbers) -> tuple[Floats, bool]:
        if self._unit == 1:
            return items.floats()
        exact = _integers(items)
        floats, rounded = as_numbers(exact // self._unit).floats()
        return floats, rounded or bool((exact % self._unit).any())

    def count(self, name: str, value: Any, *, up: bool = False) -> int:
        one = as_quantities([value])
        if one.present() is not None:
            raise InputError(f"{name} is {value!r}; it must be a time")
        joined(self._measure, one.measure)
        nanoseconds = int(_integers(one)[0])
        return -(-nanoseconds // self._unit) if up else nanoseconds // self._unit

    def value(self, count: float) -> Any:
        return as_time(nearest(int(count) * self._unit, self._step), self._measure)

    def estimates(self, found: list[Estimate]) -> list[Estimate]:
        return [*map(self._estimate, found)]

    def _estimate(self, x: Estimate) -> Estimate:
        # Every value is a whole number of steps, so the bounds may be rounded inwards.
        lower = -(-int(x.lower) * self._unit // self._step) * self._step
        upper = int(x.upper) * self._unit // self._step * self._step
        value = min(max(nearest(int(x.value) * self._unit, self._step), lower), upper)
        value, lower, upper = (as_time(end, self._measure) for end in (value, lower, upper))
        return Estimate(value, lower, upper, x.confidence)

    def whole(self, edges: Floats) -> Floats:
        size = 1 if self._measure is Measure.FINE_DURATION else MICROSECOND // self._unit
        return np.append(np.floor(edges[0] / size) * size, np.ceil(edges[1:] / size) * size)

    def array(self, edges: Floats) -> NDArray[Any]:
        if self._unit > 1:
            return edges.astype("M8[us]")
        fine = (edges % MICROSECOND).any() and np.abs(edges).max() < 2**63
        return edges.astype("m8[ns]") if fine else (edges / MICROSECOND).astype("m8[us]")

    def bars(self, values: Floats, weights: NDArray[Any], least: float, greatest: float) -> Bars:
        step = self._step // self._unit
        if self._unit > 1:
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
