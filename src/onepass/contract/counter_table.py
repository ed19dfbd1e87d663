"""The counter table: rows of counters, where each key has one cell in each row.

With s(i) for output i of SplitMix64 from the seed, and x for a key's fingerprint under that seed,
row r hashes x = 2**32 x1 + x0 to the top 32 bits h of (s(5r + 2) + x1) (s(5r + 3) + x0) + s(5r + 4)
modulo 2**64. That is pairwise independent. The key's column is h width // 2**32.

In a table with signs, the key's weight is subtracted if 2 h width // 2**32 is odd. Four-wise signs
flip that again by the parity of (s(5r + 5) AND y) XOR (s(5r + 6) AND z), where y is x with its top
four bits set, and z is the cube of the low 60 bits of x in GF(2)[t] / (t**60 + t + 1).

Of two middle cells, the median is the nearer to zero, or zero if that lies between them.
"""

import enum
import math
from collections.abc import Callable
from typing import Any, Self, TypeVar

import numpy as np

from onepass import _native
from onepass.contract.linear import Cells, Counters
from onepass.core import checks
from onepass.core.errors import InputError
from onepass.core.keys import Keys
from onepass.core.numbers import Weights
from onepass.core.payload import Reader

MOST_DEPTH = 255
Result = TypeVar("Result")


class Signs(enum.IntEnum):
    """How independent the keys' signs are, if they have any."""

    NONE = 0
    PAIRWISE = 1
    FOURWISE = 2


class Table(Counters):
    """`depth` rows of `width` counters. Keys given to it are never missing, except in queries."""

    def __init__(
        self, owner: str, width: int, depth: int, seed: int, signs: Signs = Signs.NONE
    ) -> None:
        self.width = checks.whole("width", width)
        self.depth = checks.whole("depth", depth, 1, MOST_DEPTH)
        self.seed, self.signs = checks.seed(seed), signs
        super().__init__(owner, (self.depth, self.width))
        self._may_be_negative = False
        self._noise: dict[Any, Any] = {}  # kept until the cells change

    def update(self, keys: Keys, weights: Weights) -> None:
        def scatter(cells: Cells, amounts: Weights) -> None:
            dipped = _native.table_update(cells, self.seed, self.signs, keys, amounts)
            self._may_be_negative |= dipped

        self._noise.clear()
        self.add(scatter, weights, len(keys))

    def update_and_read(self, keys: Keys, weights: Weights) -> Cells:
        """In a table that only grows: `update`, and each item's `minimum` just after its turn."""
        self._noise.clear()
        self.grow(weights, len(keys))
        return _native.table_update_and_read(self.cells, self.seed, keys, weights)

    def combine(self, other: Self, sign: int) -> None:
        self._noise.clear()
        super().combine(other, sign)
        self._may_be_negative |= sign < 0 or other._may_be_negative

    def read(self, source: Reader) -> None:
        super().read(source)
        self._may_be_negative = True
        if not self.signs:
            source.check((self.cells.sum(axis=1) == self.total).all(), "a row misses its total")

    def minimum(self, keys: Keys) -> Cells:
        """The least of each key's cells, in a table with no signs."""
        return self._order_statistic(keys, median=False)

    def median(self, keys: Keys) -> Cells:
        """The median of each key's cells, with its signs if they are pairwise."""
        return self._order_statistic(keys, median=True)

    def _order_statistic(self, keys: Keys, *, median: bool) -> Cells:
        counts = _native.table_read(self.cells, self.seed, bool(self.signs), keys, median)
        return counts.view(np.int64)  # users see these, and NumPy prints `long long` as unusual

    def require_non_negative(self, advice: str) -> None:
        """Refuse a query if the cells prove that some key's count is below zero."""
        if self._may_be_negative and self.cells.min() < 0:
            raise negative_counts(self.owner, advice)
        self._may_be_negative = False

    # What other keys add to a key's cell is like a cell drawn at random from the table without that
    # key (Ting, 2018). So the table's own cells bound it, given that fingerprints are random.

    def remembered(self, work_out: Callable[[Cells, float], Result], failure: float) -> Result:
        """A figure of the cells, which is worked out again only once they have changed."""
        if (work_out, failure) not in self._noise:
            self._noise[work_out, failure] = work_out(self.cells, failure)
        return self._noise[work_out, failure]  # type: ignore[no-any-return]

    def minimum_noise(self, row_failure: float) -> int:
        """What `minimum` adds to a count, at most; but for a chance of `row_failure`**depth."""
        return self.remembered(_minimum_noise, row_failure)

    def median_noise(self, row_failure: float) -> int:
        """How far a cell is from its key's count, at most; but for a chance of `row_failure`."""
        return self.remembered(median_noise, row_failure)


def _minimum_noise(cells: Cells, row_failure: float) -> int:
    # Rows may be pooled: a product of chances is at most their mean to that power.
    rank = cells.size - 1 - min(int(row_failure * cells.size), cells.size - 1)
    return int(np.partition(cells.reshape(-1), rank)[rank])


def median_noise(cells: Cells, row_failure: float) -> int:
    # The key itself may have made its cell look small, so one fewer may exceed the bound.
    rank = cells.shape[1] - max(int(row_failure * cells.shape[1]), 1)
    return int(max(np.partition(np.abs(row), rank)[rank] for row in cells))


def negative_counts(owner: str, advice: str) -> InputError:
    return InputError(
        f"{owner} has a negative counter, so some key was deleted more often than it was added; "
        + advice
    )


def rounded_width(owner: str, width: float) -> int:
    """Round up a width that was worked out from an error, and may be absurd."""
    checks.fits_in_memory(f"{owner} with so small an error", 8 * width)
    return math.ceil(width)
