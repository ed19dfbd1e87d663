"""Linear sketches, whose state is a sum over the updates, and the counters that hold such sums."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from onepass.contract.sketch import Sketch
from onepass.contract.stream import ROOM
from onepass.core import checks
from onepass.core.checks import INT64_MAX
from onepass.core.errors import CounterOverflowError
from onepass.core.interrupts import uninterrupted
from onepass.core.metadata import merge_metadata
from onepass.core.numbers import Weights, checked_total, total_weight
from onepass.core.payload import Reader, Writer

Cells = NDArray[np.int64]

# Adds each weight to some cells, or subtracts it; to no cell twice. It may wrap.
Scatter = Callable[[Cells, Weights], object]

_LOW_HALF = 2**32 - 1


class LinearSketch(Sketch):
    """A sketch that depends only on each key's net count, so that it can also be subtracted."""

    _order_free = True

    @abstractmethod
    def _combine(self, other: Self, sign: int) -> None:
        """Add (`sign` is 1) or subtract (-1) a compatible sketch; or raise, unchanged."""

    def _merge(self, other: Self) -> None:
        self._combine(other, 1)

    @uninterrupted
    def __sub__(self, other: Self) -> Self:
        """The sketch of this stream followed by the deletion of the other."""
        if not isinstance(other, Sketch):
            return NotImplemented
        difference = self.copy()
        with difference._paired(other, "subtract"):
            difference._combine(other, -1)
            difference.metadata = merge_metadata(difference.metadata, other.metadata)
            difference._changed()
        return difference


class Counters:
    """An array of signed 64-bit `cells`, and the `total` of the weights that went into them.

    No value passes 2**63 - 1 in size, so each can be negated. A change that would take one further
    raises, and changes nothing. `owner` names the sketch in that error.
    """

    def __init__(self, owner: str, shape: tuple[int, ...]) -> None:
        sides = " x ".join(f"{side:,}" for side in shape)
        self.cells = checks.zeros(f"{owner} with {sides} counters", shape, np.int64)
        self.total = 0
        self.owner = owner
        self._reach = 0  # no cell is larger in size; this spares updates a pass over the cells

    @property
    def has_room(self) -> bool:
        """Whether any number of small weights that could be waiting is sure to fit."""
        return max(self._reach, abs(self.total)) < ROOM

    def add(self, scatter: Scatter, weights: Weights, size: int) -> None:
        """Apply a batch of `size` weights through `scatter(cells, weights)`."""
        net, gross = _net_and_gross(weights, size)
        total = int(checked_total(self.total + net, self.owner))
        if self._reach + gross >= ROOM:
            self._reach = reach(self.cells)
        if self._reach + gross <= INT64_MAX:
            self._reach += gross
            scatter(self.cells, weights)
        else:
            self._add_by_halves(scatter, np.ones(size, np.int64) if weights is None else weights)
        self.total = total

    def grow(self, weights: Weights, size: int) -> None:
        """Make way for a batch, in counters that only grow: there, no cell is above the total."""
        net = _net_and_gross(weights, size)[0]
        self.total = self._reach = int(checked_total(self.total + net, self.owner))

    def combine(self, other: Self, sign: int) -> None:
        """Add (`sign` is 1) or subtract (-1) counters of the same shape."""
        total = int(checked_total(self.total + sign * other.total, self.owner))
        if self._reach + other._reach < ROOM:
            (np.add if sign > 0 else np.subtract)(self.cells, other.cells, out=self.cells)
            self._reach += other._reach
        else:
            self._assign(checked_sum(self.cells, sign * other.cells, self.owner))
        self.total = total

    def write(self, out: Writer) -> None:
        """`sint` the total, then `integers` the cells, last index fastest."""
        out.sint(self.total)
        out.integers(self.cells.reshape(-1))

    def read(self, source: Reader) -> None:
        self.total = source.sint()
        cells = source.integers(self.cells.size).reshape(self.cells.shape)
        source.check(max(reach(cells), abs(self.total)) <= INT64_MAX, "a counter is out of range")
        self._assign(cells)

    def check_grown(self, source: Reader) -> None:
        """Refuse stored counters that break the rule on which `grow` relies."""
        source.check(self.cells.min() >= 0 and self._reach <= self.total, "a count is impossible")

    def _add_by_halves(self, scatter: Scatter, weights: Cells) -> None:
        """Near the limit, sum the high and the low 32 bits apart, where neither can wrap."""
        high, low = self.cells >> 32, self.cells & _LOW_HALF
        scatter(high, weights >> 32)
        scatter(low, weights & _LOW_HALF)
        high += low >> 32
        cells = high << 32 | low & _LOW_HALF
        if (cells >> 32 != high).any() or reach(cells) > INT64_MAX:
            raise _overflow(self.owner)
        self._assign(cells)

    def _assign(self, cells: Cells) -> None:
        self.cells, self._reach = cells, reach(cells)


def reach(values: NDArray[Any]) -> int:
    """The largest absolute value."""
    return max(-int(values.min(initial=0)), int(values.max(initial=0)))


def checked_sum(ours: Cells, theirs: Cells, owner: str) -> Cells:
    """`ours + theirs`, if no sum passes 2**63 - 1 in size."""
    sums = ours + theirs
    wrapped = (ours ^ sums) & (theirs ^ sums) < 0  # the sign is that of neither term
    if wrapped.any() or reach(sums) > INT64_MAX:
        raise _overflow(owner)
    return sums


def _net_and_gross(weights: Weights, size: int) -> tuple[int, int]:
    """The sum of the weights, and a bound on the sum of their sizes."""
    if weights is None:
        return size, size
    if (gross := size * reach(weights)) < ROOM:
        return int(weights.sum()), gross
    return int(total_weight(weights, size)), int(total_weight(np.abs(weights), size))


def _overflow(owner: str) -> CounterOverflowError:
    return CounterOverflowError(f"a counter of {owner} would pass 64 bits; use smaller weights")
