"""The Theta sketch: distinct counts with set operations, as Apache DataSketches keeps it."""

import math
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from onepass import _native
from onepass.contract.distinct_counter import DistinctCounter
from onepass.contract.sketch import Sketch, locked
from onepass.core import checks
from onepass.core.answers import Answer, Number, Question
from onepass.core.binomial import estimate_chance, estimate_trials
from onepass.core.estimate import Estimate, exactly
from onepass.core.images import DEFAULT_SEED
from onepass.core.interrupts import uninterrupted
from onepass.core.keys import Keys
from onepass.core.numbers import Weighing, Weights
from onepass.core.payload import Reader, Writer
from onepass.distinct import theta_image as image
from onepass.distinct.sorted_sets import among, with_all
from onepass.distinct.theta_image import EVERYTHING

_DEFAULT_K = 4096


class Theta(DistinctCounter):
    """How many distinct keys are in this set, in both of two, or in one and not the other?

    It keeps the hashes that are below a threshold, theta, which falls so that at most `k` are kept.
    It is exact up to `k` keys; beyond, the standard error is 1 / sqrt(k), so 1.6% by default. An
    intersection or a difference rests on the hashes that fall in it, so a small one has a wide
    interval. Intervals are the binomial ones for a fixed theta, and hold for small samples too.
    Keys follow DataSketches: `1`, `1.0` and `"1"` are three, and `""` is none.

    It takes 8 bytes a hash. A result has the larger `k` of its operands, so no hash is thrown away.

    >>> monday, tuesday = Theta(), Theta()
    >>> monday.update(range(0, 3000))
    >>> tuesday.update(range(2000, 4000))
    >>> print((monday & tuesday).estimate(), monday.difference(tuesday).estimate())
    1,000 2,000
    >>> print((monday | tuesday).estimate(), monday.jaccard(tuesday))
    4,000 0.25

    Dasgupta, Lang, Rhodes and Thaler, "A framework for estimating stream expression cardinalities"
    (2016). We keep exactly the k least hashes, so the sketch does not depend on their order.
    """

    _weighing = Weighing.WHOLE
    _order_free = True
    _may_differ = ("k",)

    def __init__(self, k: int = _DEFAULT_K, *, seed: int = DEFAULT_SEED) -> None:
        super().__init__()
        self._k = checks.whole("k", k, 2, 2**30)
        self._seed = checks.seed(seed)
        self._theta = EVERYTHING
        self._hashes = np.empty(0, np.uint64)
        # A part of a set is no larger than the set: the limits of its estimate, and of its size.
        self._ceilings = (math.inf, math.inf)

    @property
    def k(self) -> int:
        """The most hashes that are kept."""
        return self._k

    @locked
    def estimate(self, confidence: float = 0.95) -> Estimate:
        """The number of distinct keys."""
        confidence = checks.fraction("confidence", confidence)
        if self._theta == EVERYTHING:
            return exactly(len(self._hashes))
        raw = estimate_trials(len(self._hashes), self._theta / EVERYTHING, confidence)
        value = self._value()
        return self._capped(
            Estimate(value, min(raw.lower, value), min(raw.upper, self._ceilings[1]), confidence)
        )

    @uninterrupted
    def intersection(self, other: Self) -> Self:
        """The sketch of the keys in both; also `a & b`. Its estimate is no more than either's."""
        with self._paired(other, "intersect"):
            return self._part(among(self._hashes, other._hashes), other, within=(self, other))

    @uninterrupted
    def difference(self, other: Self) -> Self:
        """The sketch of the keys that are in this and not in `other`."""
        with self._paired(other, "take the difference of"):
            return self._part(~among(self._hashes, other._hashes), other, within=(self,))

    def union(self, other: Self) -> Self:
        """The sketch of the keys in either; also `a | b` and `a + b`."""
        both = self.copy()
        both.merge(other)
        return both

    @uninterrupted
    def jaccard(self, other: Self, confidence: float = 0.95) -> Estimate:
        """The keys in both, as a share of the keys in either. It is 1 if both are empty."""
        confidence = checks.fraction("confidence", confidence)
        with self._paired(other, "compare"):
            theta = min(self._theta, other._theta)
            ours, theirs = (sketch._hashes[sketch._hashes < theta] for sketch in (self, other))
        both = int(among(ours, theirs).sum())
        either = len(ours) + len(theirs) - both
        if theta == EVERYTHING:
            return exactly(both / either if either else 1.0)
        return estimate_chance(both, either, confidence)

    def __and__(self, other: Self) -> Self:
        """The `intersection`."""
        return self.intersection(other) if isinstance(other, Sketch) else NotImplemented

    def __or__(self, other: Self) -> Self:
        """The `union`."""
        return self.union(other) if isinstance(other, Sketch) else NotImplemented

    @classmethod
    def from_datasketches(cls, data: bytes, *, seed: int = DEFAULT_SEED) -> Self:
        """Read a compact Theta image, compressed or not, that was built with this `seed`.

        An image does not say its `k`: we take the least power of two, from 4,096, that holds it.
        """
        theta, hashes = image.read(data, checks.seed(seed))
        sketch = cls(max(_DEFAULT_K, 1 << (len(hashes) - 1).bit_length()), seed=seed)
        sketch._theta, sketch._hashes = theta, hashes
        return sketch

    @locked
    def to_datasketches(self, *, compressed: bool = False) -> bytes:
        """A compact Theta image. Older releases of DataSketches cannot read a `compressed` one."""
        return image.write(self._theta, self._hashes, self._seed, compressed)

    def _value(self) -> float:
        return min(len(self._hashes) / (self._theta / EVERYTHING), self._ceilings[0])

    def _part(self, chosen: NDArray[np.bool_], other: Self, within: tuple[Self, ...]) -> Self:
        """The sketch of our `chosen` hashes, which stand for a subset of each set in `within`."""
        part = type(self)(max(self._k, other._k), seed=self._seed)
        size = min(len(s._hashes) if s._theta == EVERYTHING else s._ceilings[1] for s in within)
        if size > 0:
            part._theta = min(self._theta, other._theta)
            part._hashes = self._hashes[chosen & (self._hashes < part._theta)]
        if part._theta < EVERYTHING:
            part._ceilings = (min(whole._value() for whole in within), float(size))
        part._rows = min((s._rows for s in within if s._rows is not None), default=None)
        return part

    def _absorb(self, items: Keys, weights: Weights) -> None:
        self._insert(_native.theta_hashes(items, self._seed))

    def _insert(self, hashes: NDArray[np.uint64]) -> None:
        kept = with_all(self._hashes, hashes[hashes < self._theta])
        if len(kept) > self._k:
            self._theta, kept = int(kept[self._k]), kept[: self._k].copy()
        self._hashes, self._ceilings = kept, (math.inf, math.inf)

    def _merge(self, other: Self) -> None:
        self._k, self._theta = max(self._k, other._k), min(self._theta, other._theta)
        self._hashes = self._hashes[self._hashes < self._theta]
        self._insert(other._hashes)

    def _has_room(self) -> bool:
        return True

    def _answer(self, question: Question) -> Answer:
        return Number(self.estimate(), whole=True)

    def _parameters(self) -> dict[str, Any]:
        return {"k": self._k, "seed": self._seed}

    def _nbytes(self) -> int:
        return self._hashes.nbytes

    def _write(self, out: Writer) -> None:
        """`blob`: the compressed DataSketches image. Two `real`: the ceilings of the estimate and
        of the size, which are infinite except after an intersection or a difference.

        A key's hash is the top 63 bits of the first word of its 128-bit MurmurHash3 (x64).
        """
        out.blob(image.write(self._theta, self._hashes, self._seed, compressed=True))
        for ceiling in self._ceilings:
            out.real(ceiling)

    def _read(self, source: Reader) -> None:
        self._theta, self._hashes = image.read(source.blob(), self._seed)
        source.check(len(self._hashes) <= self._k, "it has more than k hashes")
        self._ceilings = value, size = source.real(), source.real()
        source.check(len(self._hashes) <= value <= size, "its ceilings are not valid")
