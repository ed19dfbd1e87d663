"""The KLL quantile sketch, as Apache DataSketches keeps it."""

import math
from itertools import zip_longest
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from onepass import _native
from onepass.core import checks
from onepass.core.coins import Coins
from onepass.core.estimate import Estimate, exactly
from onepass.core.numbers import Numbers, Weighing, Weights, checked_total, total_weight
from onepass.core.payload import Reader, Writer
from onepass.core.sketch import locked
from onepass.core.stream import ROOM
from onepass.quantiles import kll_image as image
from onepass.quantiles.base import QuantileSketch, positions


class KLL(QuantileSketch):
    """The median of a stream of numbers, and its other quantiles. For exchange with DataSketches.

    Unless sketches come from or go to that, use `Quantiles`, which is faster, with certain bounds.

    The error here is in rank: with the default `k`, the answer for 0.5 is about the true quantile
    for some share from 0.49 to 0.51. Each interval holds at `confidence` (proven), from a record
    of the sketch's own compactions. Up to `k` values are kept exactly. Whole weights count as
    repeats. Sketches of different sizes merge down to the smaller.

    It keeps about 3 `k` values: 5 kB by default.

    >>> delays = KLL(seed=1)
    >>> delays.update(range(1_000_000))
    >>> median = KLL.from_datasketches(delays.to_datasketches()).quantile(0.5)
    >>> median.lower <= 500_000 <= median.upper
    True

    Karnin, Lang and Liberty, "Optimal quantile approximation in streams" (2016), in the lazy form
    of Ivkin and others (2019): a level is compacted only when the whole sketch is full.
    """

    _weighing = Weighing.WHOLE
    _may_differ = ("k", "confidence")

    def __init__(self, k: int = 200, *, confidence: float = 0.95, seed: int | None = None) -> None:
        super().__init__()
        self._k = self._least_k = checks.whole("k", k, image.LEAST_WIDTH, image.MOST_K)
        self._confidence = checks.fraction("confidence", confidence)
        self._coins = Coins(seed)
        self._levels: list[NDArray[np.float64]] = [np.empty(0)]
        self._extremes = (math.inf, -math.inf)
        # A compaction of level h moves a rank by 0, or by 2**h either way. This is the sum of 4**h.
        self._variance = 0

    @property
    def k(self) -> int:
        """The capacity of the top level."""
        return self._k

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
            slack = sketch._count * 2.296 / contents.least_k**0.9723
            sketch._variance = math.ceil(slack**2 / _squared_width(0.99))
        if found:
            sketch.metadata["dtype"] = found
        return sketch

    @locked
    def to_datasketches(self, dtype: Any = None) -> bytes:
        """A compact KLL image of float64, float32, int64 or int32 values.

        Its reader must know which. The default is the type that it was read as, or else float64.
        """
        dtype = self.metadata.get("dtype", "float64") if dtype is None else dtype
        return image.write(self._contents(), image.value_type(dtype))

    def _range(self) -> tuple[float, float]:
        return self._extremes

    def _points(self) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
        values = np.concatenate(self._levels)
        weights = np.repeat(1 << np.arange(len(self._levels)), list(map(len, self._levels)))
        order = values.argsort()
        return values[order], weights[order]

    def _quantiles(self, shares: list[float]) -> list[Estimate]:
        values, weights = self._points()
        places, (low, high) = positions(shares, int(self._count)), self._extremes
        ends = (places == 1) | (places == self._count)
        # Past either end, the answer is the extreme, which is known exactly.
        values = np.concatenate(([low], values, [high]))
        reach = np.append(0, weights.cumsum())
        slack = min(int(self._slack()), int(self._count))
        higher = np.minimum(slack, self._count - places) + places
        rows = reach.searchsorted([places, places - slack, higher])
        rows[2, slack > self._count - places] = -1
        chosen = np.where(ends, np.where(places == 1, low, high), values[rows])
        lower, upper = self._widened(chosen[1], chosen[2])
        levels = np.where(ends | (self._variance == 0), 1.0, self._confidence)
        return list(map(Estimate, *(part.tolist() for part in (chosen[0], lower, upper, levels))))

    def _rank(self, x: float) -> Estimate:
        (low, high), (values, weights) = self._extremes, self._points()
        least, greatest = self._widened(np.append(values, low), np.append(values, high))
        if not least[-1] <= x < greatest[-1]:
            return exactly(float(x >= high))
        value, lower, upper = (
            int(weights[ends <= x].sum()) / self._count
            for ends in (values, greatest[:-1], least[:-1])
        )
        slack = self._slack() / self._count
        level = self._confidence if self._variance else 1.0
        return Estimate(value, max(lower - slack, 0.0), min(upper + slack, 1.0), level)

    def _slack(self) -> float:
        """How far a rank may be out, by the Azuma-Hoeffding inequality."""
        return math.sqrt(self._variance * _squared_width(self._confidence))

    def _absorb(self, items: Numbers, weights: Weights) -> None:
        self._count = checked_total(self._count + total_weight(weights, len(items)), self._kind)
        values, rounded = items.floats()
        self._include(float(values.min()) + 0.0, float(values.max()) + 0.0, rounded)
        self._insert(values, weights)

    def _merge(self, other: Self) -> None:
        self._count = checked_total(self._count + other._count, self._kind)
        self._include(*other._extremes, other._rounded)
        self._k, self._least_k = min(self._k, other._k), min(self._least_k, other._least_k)
        self._confidence = max(self._confidence, other._confidence)
        if self._coins.state == other._coins.state:  # a copy, whose errors add to ours in full
            self._variance += 2 * math.isqrt(self._variance * other._variance)
        self._variance += other._variance
        self._coins = Coins(self._coins.part_seed(other._coins.state))
        pairs = zip_longest(self._levels, other._levels, fillvalue=np.empty(0))
        self._levels = [np.sort(np.concatenate(pair)) for pair in pairs]
        self._insert(np.empty(0), None)

    def _include(self, low: float, high: float, rounded: bool) -> None:
        self._extremes = min(self._extremes[0], low), max(self._extremes[1], high)
        self._rounded |= rounded

    def _insert(self, values: NDArray[np.float64], weights: Weights) -> None:
        self._levels, compactions = _native.kll_update(
            self._levels, image.level_widths(self._k), values, weights, self._coins.state
        )
        self._coins.skip(sum(compactions))
        self._variance += sum(count << 2 * h for h, count in enumerate(compactions) if count)

    def _contents(self) -> image.Contents:
        return image.Contents(self._k, self._least_k, self._extremes, self._levels)

    def _assign(self, contents: image.Contents) -> None:
        self._k, self._least_k, self._extremes, self._levels = contents
        self._count = image.total_weight(self._levels)

    def _has_room(self) -> bool:
        return self._count < ROOM

    def _blank(self, part: int = 0) -> Self:
        return type(self)(**self._parameters(), seed=self._coins.part_seed(part))

    def _parameters(self) -> dict[str, Any]:
        return {"k": self._k, "confidence": self._confidence}

    def _nbytes(self) -> int:
        return sum(level.nbytes for level in self._levels)

    def _write(self, out: Writer) -> None:
        """`blob`: the compact DataSketches image of doubles. `uint`: the state of the coins.
        `uint`: the sum of 4**level over all compactions. `uint`: 1 if float64 rounded an integer.
        """
        out.blob(image.write(self._contents(), "float64"))
        out.uint(self._coins.state)
        out.uint(self._variance)
        out.uint(self._rounded)

    def _read(self, source: Reader) -> None:
        contents, _ = image.read(source.blob(), "float64")
        source.check(contents.k == self._k, "it has two values of k")
        self._assign(contents)
        self._coins.state, self._variance = source.uint(), source.uint(2**192)
        self._rounded = bool(source.uint(1))


def _squared_width(confidence: float) -> float:
    return 2 * math.log(2 / (1 - confidence))
