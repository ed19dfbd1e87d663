"""The levels of a KLL sketch, and the record of the error that compacting them has made."""

import math
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from onepass import _native
from onepass.core.coins import Coins
from onepass.quantiles.bins import Floats
from onepass.quantiles.kll_image import level_widths


class Levels(NamedTuple):
    """A value of level h stands for 2**h, and each level is sorted. Nothing here changes."""

    k: int
    values: list[Floats]
    coins: int
    # A compaction of level h moves a rank by 0, or by 2**h either way. This is the sum of 4**h.
    variance: int = 0

    def with_blocks(self, blocks: Floats, weights: NDArray[Any] | None) -> "Levels":
        """Take each row of `blocks` in turn, and after each compact until the sketch fits."""
        if weights is None:
            blocks = np.sort(blocks)
        else:
            order = blocks.argsort()
            blocks, weights = (np.take_along_axis(a, order, 1) for a in (blocks, weights))
        coins = Coins.resumed(self.coins)
        values, counts = _native.kll_update(
            self.values, level_widths(self.k), blocks, weights, coins.state
        )
        coins.skip(sum(counts))
        variance = self.variance + sum(count << 2 * h for h, count in enumerate(counts) if count)
        return Levels(self.k, values, coins.state, variance)

    def merged(self, other: "Levels") -> "Levels":
        variance = self.variance + other.variance
        if self.coins == other.coins:  # a copy, whose errors add to ours in full
            variance += 2 * math.isqrt(self.variance * other.variance)
        pairs = zip_longest(self.values, other.values, fillvalue=np.empty(0))
        values = [np.sort(np.concatenate(pair)) for pair in pairs]
        coins = Coins.resumed(self.coins).part_seed(other.coins)
        both = Levels(min(self.k, other.k), values, coins, variance)
        return both.with_blocks(np.empty((0, 0)), None)

    def points(self) -> tuple[Floats, NDArray[np.int64]]:
        """All the values in order, and their weights."""
        values = np.concatenate(self.values)
        weights = np.repeat(1 << np.arange(len(self.values)), list(map(len, self.values)))
        order = values.argsort()
        return values[order], weights[order]

    def slack(self, confidence: float) -> float:
        """How far a rank may be out, by the Azuma-Hoeffding inequality."""
        return math.sqrt(self.variance * _squared_width(confidence))


def published_variance(count: int, k: int) -> int:
    """The variance whose slack is the error that DataSketches has measured at 99%."""
    return math.ceil((count * 2.296 / math.pow(k, 0.9723)) ** 2 / _squared_width(0.99))


def _squared_width(confidence: float) -> float:
    return 2 * math.log(2 / (1 - confidence))
