"""Cauchy projections: a sum of counts times Cauchy variables is their L1 norm times another one."""

import math
from typing import Self

import numpy as np
from numpy.typing import NDArray

from onepass import _native
from onepass.contract.counter_sketch import spelled_out
from onepass.contract.linear import Cells
from onepass.contract.stream import ROOM
from onepass.core import checks
from onepass.core.errors import CounterOverflowError
from onepass.core.keys import Keys
from onepass.core.numbers import Weights, checked_total, total_weight
from onepass.core.payload import Reader, Writer

_UNIT = 2.0**-20  # of the coefficients, which are whole numbers so that deletions cancel exactly


class Projections:
    """`buckets` groups of `size` sums. A key adds to all the sums of one bucket.

    A sum has 128 bits, as a low and a high word. It may wrap: that can happen only to the rare sum
    that is far larger than its fellows, and leaves it so.
    """

    def __init__(self, owner: str, buckets: int, size: int, seed: int) -> None:
        what = f"{owner} with {buckets * size:,} projections"
        self.cells = checks.zeros(what, (buckets, size, 2), np.int64)
        self.total = 0
        self.owner, self.seed = owner, seed

    @property
    def has_room(self) -> bool:
        return abs(self.total) < ROOM

    def update(self, keys: Keys, weights: Weights) -> None:
        self.total = int(checked_total(self.total + total_weight(weights, len(keys)), self.owner))
        self.project(keys, spelled_out(weights, keys))

    def project(self, keys: Keys, weights: Cells) -> None:
        """Add to the sums, but not to the total."""
        _native.cauchy_update(self.cells, self.seed, keys, weights)

    def combine(self, other: Self, sign: int) -> None:
        total = int(checked_total(self.total + sign * other.total, self.owner))
        sums = self.cells + sign * other.cells
        before, after = self.cells[..., 0].view(np.uint64), sums[..., 0].view(np.uint64)
        sums[..., 1] += sign * (after < before if sign > 0 else after > before)  # carry or borrow
        # Only repeated merging can come near: it would take 2**33 updates of the largest weight.
        if np.median(_sizes(sums)) > 2.0**96:
            raise CounterOverflowError(f"the counts in {self.owner} would sum to over 2**96")
        self.cells, self.total = sums, total

    def write(self, out: Writer) -> None:
        out.sint(self.total)
        out.array(self.cells)

    def read(self, source: Reader) -> None:
        self.total = source.sint()
        self.cells = source.array(np.int64, self.cells.size).reshape(self.cells.shape)

    def median_norm(self) -> float:
        """The L1 norm, from a single bucket: the size of a Cauchy variable has a median of 1."""
        return float(np.median(_sizes(self.cells)))

    def mean_norm(self) -> float:
        """The L1 norm, as the sum of an unbiased estimate for each bucket (Li, 2008).

        Each is a geometric mean of t sums. From t = 20 up, its relative variance is below 2.7 / t.
        """
        t = self.cells.shape[1]
        means = np.prod(_sizes(self.cells) ** (1 / t), axis=1)
        return float(means.sum() * math.cos(math.pi / 2 / t) ** t)


def _sizes(sums: Cells) -> NDArray[np.float64]:
    """The absolute values of 128-bit sums."""
    low, high = sums[..., 0], sums[..., 1]
    sizes: NDArray[np.float64] = np.abs((high + (low < 0)) * 2.0**64 + low) * _UNIT
    return sizes
