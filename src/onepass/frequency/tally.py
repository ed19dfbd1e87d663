"""Exact counts of keys that are known beforehand."""

from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from onepass.contract.sketch import Unstored, locked
from onepass.contract.stream import KeySketch
from onepass.core.keys import Keys, KeyTable, key_column, key_values
from onepass.core.numbers import Weighing, Weights, checked_total, total_weight


class Tally(KeySketch, Unstored):
    """A counter for each of the given keys. It ignores all others."""

    _order_free = True
    _weighing = Weighing.WHOLE | Weighing.FRACTIONS

    def __init__(self, keys: Keys) -> None:
        super().__init__()
        self.keys = keys
        self.total: float = 0  # of all keys, the others too
        self.least_weight: float = 1  # or less: no key that came has a smaller count
        self._table = KeyTable()
        self._numbers = self._table.insert(keys)
        # Number -1 is that of every other key, so the last counter is theirs.
        self._counts: NDArray[Any] = np.zeros(len(self._table) + 1, np.int64)

    @locked
    def counts(self) -> NDArray[Any]:
        """The count of each of `keys`."""
        return np.where(self._numbers < 0, 0, self._counts[self._numbers])

    def places(self, keys: Keys) -> NDArray[np.int64]:
        """The number of each key among the different ones of `self.keys`, or -1."""
        return self._table.find(keys)

    def _absorb(self, items: Keys, weights: Weights) -> None:
        self.total = checked_total(self.total + total_weight(weights, len(items)), "the count")
        if weights is not None:
            self.least_weight = min(self.least_weight, weights.min().item())
            self._counts = self._counts.astype(np.result_type(self._counts, weights), copy=False)
        np.add.at(self._counts, self._table.find(items), 1 if weights is None else weights)

    def _merge(self, other: Self) -> None:
        self.total = checked_total(self.total + other.total, "the count")
        self.least_weight = min(self.least_weight, other.least_weight)
        self._counts = self._counts + other._counts

    def _blank(self, part: int = 0) -> Self:
        return type(self)(self.keys)

    def __reduce__(self) -> tuple[Any, ...]:
        """For the workers of a cluster."""
        made = ("keys", "_table", "_numbers", "_lock")
        state = {name: value for name, value in vars(self).items() if name not in made}
        return self._of, (key_values(self.keys),), state

    @classmethod
    def _of(cls, keys: list[Any]) -> Self:
        return cls(key_column(keys))

    def _nbytes(self) -> int:
        return self._table.nbytes + self._counts.nbytes
