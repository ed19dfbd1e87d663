"""A row of Morris counters, which `Morris` and `MorrisArray` are both made of."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from onepass import _native
from onepass.core import checks
from onepass.core.coins import Coins
from onepass.core.errors import CounterOverflowError
from onepass.core.estimates import Estimates
from onepass.core.numbers import Weights
from onepass.core.payload import Reader, Writer
from onepass.core.probability import normal_width, poisson_margin


class Levels:
    """An event raises a counter at level x with chance base**-x, so that its count is estimated
    without bias by (base**x - 1) / (base - 1), with variance (base - 1) n (n - 1) / 2.
    """

    def __init__(
        self, size: int, dtype: Any, base: float, ceiling: float, seed: int | None
    ) -> None:
        self.levels: NDArray[Any] = checks.zeros(f"a row of {size:,} counters", (size,), dtype)
        self.base, self.coins = base, Coins(seed)
        # The level that no counter may reach: that of `ceiling`, or the last one of the type.
        self._full = min(np.iinfo(dtype).max, math.ceil(math.log(ceiling * (base - 1) + 1, base)))

    def add(self, rows: NDArray[np.int64], weights: Weights) -> None:
        before = self.levels[rows]
        draws = _native.morris_add(
            self.levels, rows, weights, math.log(self.base), self.coins.state
        )
        if self.levels[rows].max() >= self._full:
            self.levels[rows] = before
            raise self._overflow()
        self.coins.skip(draws)

    def add_to_all(self, events: int) -> None:
        """Raise every counter, in one step that no interrupt can divide."""
        levels, coins = self.levels.copy(), Coins.resumed(self.coins.state)
        rows, weights = np.arange(len(levels)), np.array([events]).repeat(len(levels))
        coins.skip(_native.morris_add(levels, rows, weights, math.log(self.base), coins.state))
        if levels[levels.argmax()] >= self._full:  # for a few counters, far quicker than `max`
            raise self._overflow()
        vars(self).update(levels=levels, coins=coins)

    def merge(self, other: "Levels") -> None:
        """Each counter gets just the distribution of one that saw both streams."""
        merged, coins = self.levels.copy(), Coins(self.coins.part_seed(other.coins.state))
        coins.skip(_native.morris_merge(merged, other.levels, math.log(self.base), coins.state))
        if merged.max() >= self._full:
            raise self._overflow()
        self.levels, self.coins = merged, coins

    def counts(self, levels: Any) -> NDArray[np.float64]:
        """The estimates for these levels. The first event always raises a counter."""
        levels = np.asarray(levels, float)
        counts = np.expm1(math.log(self.base) * levels) / (self.base - 1)
        return np.asarray(np.where(levels <= 1, levels, counts))

    def estimates(
        self, counts: NDArray[np.float64], levels: NDArray[Any], spread: float, confidence: float
    ) -> Estimates:
        """Intervals for `counts` that are `spread` times as uncertain as one counter's.

        The logarithm of an estimate is close to normal, but for being rounded to a level, which
        costs half a level more. A count is never below its level.
        """
        deviation = normal_width(confidence) * math.sqrt((self.base - 1) / 2)
        factor = math.exp(spread * (deviation + math.log(self.base) / 2))
        lower = np.maximum(np.floor(counts / factor), levels)
        upper = np.ceil(counts * factor) + poisson_margin(confidence) * (levels > 0)
        return Estimates(counts, lower, upper, confidence, exact=levels == 0)

    def write(self, out: Writer) -> None:
        out.uint(self.coins.state)
        out.array(self.levels)

    def read(self, source: Reader) -> None:
        self.coins.state = source.uint()
        self.levels = source.array(self.levels.dtype, len(self.levels))
        source.check(self.levels.max() < self._full, "a counter is past its last level")

    def _overflow(self) -> CounterOverflowError:
        most = float(self.counts(self._full - 1))
        return CounterOverflowError(
            f"a count would pass {most:.3g}, the most that its counter holds"
        )
