"""The KLL quantile sketch, as Apache DataSketches keeps it."""

import math
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from onepass.contract.sketch import locked
from onepass.contract.stream import ROOM
from onepass.core import checks
from onepass.core.coins import Coins, stirred
from onepass.core.estimate import Estimate, exactly
from onepass.core.numbers import Numbers, Weighing, Weights, checked_total, total_weight
from onepass.core.payload import Reader, Writer
from onepass.quantiles import kll_image as image
from onepass.quantiles.base import QuantileSketch, positions
from onepass.quantiles.bins import Floats
from onepass.quantiles.kll_levels import Levels, published_variance

_LEAST_BLOCK = 256


class KLL(QuantileSketch):
    """The median of a stream of numbers, and its other quantiles. For exchange with DataSketches.

    Unless sketches come from or go to that, use `Quantiles`, which is faster, with guaranteed
    bounds.

    The error here is in rank: with the default `k`, the answer for 0.5 is about the true quantile
    for some share from 0.49 to 0.51. Each interval holds at `confidence` (proven), from a record
    of the sketch's own compactions. Up to `k` values are kept exactly. Whole weights count as
    repeats. Sketches of different sizes merge down to the smaller.

    It keeps about 3 `k` values, and a block of new ones: at most 10 kB by default.

    >>> delays = KLL(seed=1)
    >>> delays.update(range(1_000_000))
    >>> median = KLL.from_datasketches(delays.to_datasketches()).quantile(0.5)
    >>> median.lower <= 500_000 <= median.upper
    True

    Karnin, Lang and Liberty, "Optimal quantile approximation in streams" (2016), in the lazy form
    of Ivkin and others (2019): a level is compacted only when the whole sketch is full. Values go
    in as sorted blocks, which is faster and errs less than one at a time.
    """

    _flips_coins = True
    _weighing = Weighing.WHOLE
    _may_differ = ("k", "confidence")

    def __init__(self, k: int = 200, *, confidence: float = 0.95, seed: int | None = None) -> None:
        super().__init__()
        self._least_k = checks.whole("k", k, image.LEAST_WIDTH, image.MOST_K)
        self._confidence = checks.fraction("confidence", confidence)
        self._levels = Levels(self._least_k, [np.empty(0)], Coins(seed).state)
        self._extremes = (math.inf, -math.inf)
        # Values wait here until they fill a block, so that it does not matter how they are batched.
        self._waiting, self._weights = np.empty(0), np.empty(0, np.int64)

    @property
    def k(self) -> int:
        """The capacity of the top level."""
        return self._levels.k

    @classmethod
    def from_datasketches(
        cls, data: bytes, dtype: Any = None, *, confidence: float = 0.95, seed: int | None = None
    ) -> Self:
        """Read a KLL image of floats or doubles; for one of integers, give its `dtype`.

        The type goes into `metadata["dtype"]`, so that `to_datasketches` writes the same. An image
        has no record of its compactions, so its intervals rest on the error that DataSketches has
        measured: 2.296 / k**0.9723 in rank, at 99%.
        """
        contents, found = image.read(data, None if dtype is None else image.value_type(dtype))
        sketch = cls(contents.k, confidence=confidence, seed=seed)
        sketch._assign(contents)
        if len(contents.levels) > 1:
            variance = published_variance(int(sketch._count), contents.least_k)
            sketch._levels = sketch._levels._replace(variance=variance)
        if found:
            sketch.metadata["dtype"] = found
        return sketch

    @locked
    def to_datasketches(self, dtype: Any = None) -> bytes:
        """A compact KLL image of float64, float32, int64 or int32 values.

        Its reader must know which. The default is the type that it was read as, or else float64.
        """
        dtype = self.metadata.get("dtype", "float64") if dtype is None else dtype
        return image.write(self._contents(self._whole()), image.value_type(dtype))

    def _range(self) -> tuple[float, float]:
        return self._extremes

    def _points(self) -> tuple[Floats, NDArray[np.int64]]:
        return self._whole().points()

    def _quantiles(self, shares: list[float]) -> list[Estimate]:
        whole = self._whole()
        values, weights = whole.points()
        places, (low, high) = positions(shares, int(self._count)), self._extremes
        ends = (places == 1) | (places == self._count)
        # Past either end, the answer is the extreme, which is known exactly.
        values = np.concatenate(([low], values, [high]))
        reach = np.append(0, weights.cumsum())
        slack = min(int(whole.slack(self._confidence)), int(self._count))
        higher = np.minimum(slack, self._count - places) + places
        rows = reach.searchsorted([places, places - slack, higher])
        rows[2, slack > self._count - places] = -1
        chosen = np.where(ends, np.where(places == 1, low, high), values[rows])
        lower, upper = self._widened(chosen[1], chosen[2])
        levels = np.where(ends | (whole.variance == 0), 1.0, self._confidence)
        return list(map(Estimate, *(part.tolist() for part in (chosen[0], lower, upper, levels))))

    def _rank(self, x: float) -> Estimate:
        whole = self._whole()
        (low, high), (values, weights) = self._extremes, whole.points()
        least, greatest = self._widened(np.append(values, low), np.append(values, high))
        if not least[-1] <= x < greatest[-1]:
            return exactly(float(x >= high))
        value, lower, upper = (
            int(weights[ends <= x].sum()) / self._count
            for ends in (values, greatest[:-1], least[:-1])
        )
        slack = whole.slack(self._confidence) / self._count
        level = self._confidence if whole.variance else 1.0
        return Estimate(value, max(lower - slack, 0.0), min(upper + slack, 1.0), level)

    def _whole(self) -> Levels:
        """The levels with the waiting values put in: what answers and images are made from."""
        return self._levels.with_blocks(self._waiting[None], self._weights[None])

    def _absorb(self, items: Numbers, weights: Weights) -> None:
        self._count = checked_total(self._count + total_weight(weights, len(items)), self._kind)
        values, rounded = items.floats()
        self._include(values)
        self._rounded |= rounded
        if weights is not None or (self._weights != 1).any():
            given = np.ones(len(values), np.int64) if weights is None else weights
            weights = np.concatenate((self._weights, given))
        values = np.concatenate((self._waiting, values))
        block = max(self.k, _LEAST_BLOCK)
        full = len(values) // block * block
        self._levels = self._levels.with_blocks(
            values[:full].reshape(-1, block),
            None if weights is None else weights[:full].reshape(-1, block),
        )
        self._waiting = values[full:] + 0.0  # a copy, with 0.0 for -0.0
        self._weights = (
            np.ones(len(values) - full, np.int64) if weights is None else weights[full:].copy()
        )

    def _merge(self, other: Self) -> None:
        self._count = checked_total(self._count + other._count, self._kind)
        self._include(np.array(other._extremes if other._count else ()))
        self._rounded |= other._rounded
        self._least_k = min(self._least_k, other._least_k)
        self._confidence = max(self._confidence, other._confidence)
        self._levels = self._whole().merged(other._whole())
        self._waiting, self._weights = np.empty(0), np.empty(0, np.int64)

    def _include(self, values: Floats) -> None:
        low, high = self._extremes
        self._extremes = float(values.min(initial=low)) + 0.0, float(values.max(initial=high)) + 0.0

    def _contents(self, levels: Levels) -> image.Contents:
        return image.Contents(levels.k, self._least_k, self._extremes, levels.values)

    def _assign(self, contents: image.Contents) -> None:
        _, self._least_k, self._extremes, values = contents
        self._levels = self._levels._replace(values=values)
        self._count = image.total_weight(values)

    def _has_room(self) -> bool:
        return self._count < ROOM

    def _stir_coins(self, salt: int) -> None:
        self._levels = self._levels._replace(coins=stirred(self._levels.coins, salt))

    def _blank(self, part: int = 0) -> Self:
        seed = Coins.resumed(self._levels.coins).part_seed(part)
        return type(self)(**self._parameters(), seed=seed)

    def _parameters(self) -> dict[str, Any]:
        return {"k": self.k, "confidence": self._confidence}

    def _nbytes(self) -> int:
        return sum(part.nbytes for part in (*self._levels.values, self._waiting, self._weights))

    def _write(self, out: Writer) -> None:
        """`blob`: the compact DataSketches image, of doubles, of all but the waiting values.
        `uint`: the state of the coins. `uint`: the sum of 4**level over all compactions. `uint`: 1
        if float64 rounded an integer. `uint` n: how many values wait for their block of max(k, 256)
        to fill. `array` of n f64: those values. n `integers`: their weights.
        """
        out.blob(image.write(self._contents(self._levels), "float64"))
        for field in (self._levels.coins, self._levels.variance, self._rounded, len(self._waiting)):
            out.uint(field)
        out.array(self._waiting)
        out.integers(self._weights)

    def _read(self, source: Reader) -> None:
        contents, _ = image.read(source.blob(), "float64")
        source.check(contents.k == self.k, "it has two values of k")
        self._assign(contents)
        self._levels = self._levels._replace(coins=source.uint(), variance=source.uint(2**192))
        self._rounded, size = bool(source.uint(1)), source.uint(max(self.k, _LEAST_BLOCK) - 1)
        values, weights = source.array(np.float64, size), source.integers(size)
        source.check((weights > 0).all() and not np.isnan(values).any(), "a value is not valid")
        if size:
            self._absorb(Numbers(values), weights)
