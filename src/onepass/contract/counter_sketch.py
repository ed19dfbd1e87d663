"""The base class of sketches made of counters: it updates, adds, subtracts and stores them."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol, Self

import numpy as np

from onepass.contract.linear import Cells, LinearSketch, reach
from onepass.contract.sketch import locked
from onepass.contract.stream import KeySketch
from onepass.core import checks
from onepass.core.errors import CounterOverflowError
from onepass.core.keys import Keys, KeyTable
from onepass.core.numbers import Weighing, Weights
from onepass.core.payload import Reader, Writer


class Part(Protocol):
    """Counters that take keys. A change that would overflow raises, and changes nothing."""

    cells: Cells
    total: int

    @property
    def has_room(self) -> bool: ...
    def update(self, keys: Keys, weights: Weights) -> None: ...
    def combine(self, other: Any, sign: int) -> None: ...
    def write(self, out: Writer) -> None: ...
    def read(self, source: Reader) -> None: ...


class CounterSketch(KeySketch, LinearSketch):
    """A linear sketch of keys, whose state is some parts that each see every update."""

    _weighing = Weighing.WHOLE | Weighing.NEGATIVE
    _parts: Sequence[Part]

    @property
    @locked
    def total(self) -> int:
        """The sum of all weights, with deletions taken off."""
        return self._parts[0].total

    def _absorb(self, items: Keys, weights: Weights) -> None:
        self._update_parts([items] * len(self._parts), weights)

    def _update_parts(self, columns: Sequence[Keys], weights: Weights) -> None:
        """Give each part its own column of keys."""

        def update(part: int, sign: int) -> None:
            keys = columns[part]
            self._parts[part].update(keys, weights if sign > 0 else -spelled_out(weights, keys))

        self._change_all_parts(update)

    def _combine(self, other: Self, sign: int) -> None:
        self._change_all_parts(
            lambda part, way: self._parts[part].combine(other._parts[part], way * sign)
        )

    def _change_all_parts(self, change: Callable[[int, int], None]) -> None:
        """Call `change(part, 1)` on each. After an overflow, `change(part, -1)` undoes it."""
        for part in range(len(self._parts)):
            try:
                change(part, 1)
            except CounterOverflowError:
                for done in range(part):
                    change(done, -1)
                raise

    def _has_room(self) -> bool:
        return all(part.has_room for part in self._parts)

    def _nbytes(self) -> int:
        return sum(part.cells.nbytes for part in self._parts)

    def _write(self, out: Writer) -> None:
        for part in self._parts:
            part.write(out)

    def _read(self, source: Reader) -> None:
        for part in self._parts:
            part.read(source)
        source.check(len({part.total for part in self._parts}) == 1, "its totals differ")


def spelled_out(weights: Weights, keys: Keys) -> Cells:
    """One weight for each key."""
    return np.ones(len(keys), np.int64) if weights is None else weights


def net_counts(keys: Keys, weights: Weights) -> tuple[Keys, Cells]:
    """The same batch with each key once, for kernels that cost far more than a look-up."""
    weights = spelled_out(weights, keys)
    if len(keys) * reach(weights) > checks.INT64_MAX:  # a sum might wrap
        return keys, weights
    distinct = KeyTable()
    rows = distinct.insert(keys)
    counts = np.zeros(len(distinct), np.int64)
    np.add.at(counts, rows, weights)
    return distinct.keys(), counts
