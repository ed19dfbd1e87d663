"""HyperLogLog, as Apache DataSketches keeps it."""

import math
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from onepass import _native
from onepass.contract.distinct_counter import DistinctCounter
from onepass.contract.sketch import locked
from onepass.core import checks
from onepass.core.answers import Answer, Number, Question
from onepass.core.coins import splitmix
from onepass.core.errors import IncompatibleError, InputError
from onepass.core.estimate import Estimate, exactly
from onepass.core.images import DEFAULT_SEED
from onepass.core.keys import Keys
from onepass.core.numbers import Weighing, Weights
from onepass.core.payload import Reader, Writer
from onepass.core.probability import count_bounds
from onepass.distinct import hyperloglog_image as image
from onepass.distinct.sorted_sets import with_all

# Relative variance, times the number of registers, when there are many keys for each.
_VARIANCE = 3 * math.log(2) - 1
_RUNNING_VARIANCE = math.log(2)


class HyperLogLog(DistinctCounter):
    """How many distinct keys are there? For exchange with DataSketches, as in Spark.

    Unless sketches come from or go to those, use `Distinct`, which is more accurate for its size.

    The standard error is 1.04 / sqrt(2**precision), so 1.6% by default, and next to nothing for the
    first few hundred keys. The interval is asymptotic. Sketches of different precisions merge down
    to the smaller, but an image that is still a list or a set lowers no precision.

    Keys follow DataSketches: `1`, `1.0` and `"1"` are three, and `""` is none.

    It takes 2**precision bytes, and less while it is small.

    >>> ours = HyperLogLog()
    >>> ours.update(range(100_000))
    >>> again = HyperLogLog.from_datasketches(ours.to_datasketches())
    >>> again.estimate().lower <= 100_000 <= again.estimate().upper
    True

    Flajolet, Fusy, Gandouet and Meunier, "HyperLogLog" (2007), with the estimator of Ertl, "New
    cardinality estimation algorithms for HyperLogLog sketches" (2017), which needs no tables.
    """

    _weighing = Weighing.WHOLE
    _order_free = True
    _may_differ = ("precision",)

    def __init__(self, precision: int = 12, *, seed: int = DEFAULT_SEED) -> None:
        super().__init__()
        self._precision = checks.whole("precision", precision, 4, image.PRECISIONS[-1])
        self._seed = checks.seed(seed)
        self._coupons = np.empty(0, np.uint32)  # until there are registers
        self._registers: NDArray[np.uint8] | None = None
        # DataSketches counts along as its registers rise (the HIP estimator). Its count comes with
        # an image, and holds for as long as the registers stay as they were.
        self._running: float | None = None
        self._small_image = False  # whether it was read from an image that has no registers

    @property
    def precision(self) -> int:
        """The log of the number of registers, which DataSketches calls `lg_k`."""
        return self._precision

    @locked
    def estimate(self, confidence: float = 0.95) -> Estimate:
        """The number of distinct keys."""
        confidence = checks.fraction("confidence", confidence)
        if self._registers is None:
            seen = len(self._coupons)
            if not seen:
                return exactly(0)
            value = _keys_from_coupons(seen)
            variance = (value - seen) / value**2  # collisions are Poisson
            return self._capped(
                Estimate(value, seen, count_bounds(value, variance, confidence)[1], confidence)
            )
        seen = int(np.count_nonzero(self._registers))
        value = self._running or max(_keys_from_registers(self._registers), seen)
        size = len(self._registers)
        variance = _RUNNING_VARIANCE if self._running else _variance_at(value / size)
        # One less than the size allows for the next term in 1 / size, which few registers notice.
        lower, upper = count_bounds(value, variance / (size - 1), confidence)
        return self._capped(Estimate(value, max(lower, seen), upper, confidence))

    @classmethod
    def from_datasketches(cls, data: bytes) -> Self:
        """Read an HLL image, compact or updatable, with registers of any width.

        The estimate is the image's own until a register changes; then it comes from the registers.
        """
        contents = image.read(data)
        sketch = cls(contents.precision)
        sketch._small_image = contents.registers is None
        sketch._insert(contents.coupons)
        if contents.registers is not None and contents.registers.any():
            sketch._registers, sketch._running = contents.registers, contents.running
        return sketch

    @locked
    def to_datasketches(self, bits: int = 4) -> bytes:
        """A compact HLL image. Registers of 4, 6 or 8 `bits` all hold the same information."""
        if bits not in image.WIDTHS:
            raise InputError(f"bits is {bits!r}; it must be 4, 6 or 8")
        if self._seed != DEFAULT_SEED:
            raise IncompatibleError(
                f"this sketch has seed={self._seed}; DataSketches' HLL has only {DEFAULT_SEED}"
            )
        contents = image.Contents(self._precision, self._coupons, self._registers, self._running)
        return image.write(contents, int(bits))

    def _absorb(self, items: Keys, weights: Weights) -> None:
        # Under a seed equal to a key's length, MurmurHash3's first word is always even, which would
        # leave half of the registers empty. So small seeds must not reach it.
        seed = DEFAULT_SEED if self._seed == DEFAULT_SEED else splitmix(self._seed, 0)
        self._insert(_native.hll_coupons(items, seed))

    def _insert(self, coupons: NDArray[np.uint32]) -> None:
        if self._registers is None:
            self._coupons = with_all(self._coupons, coupons)
            if len(self._coupons) > image.most_coupons(self._precision):
                self._registers = np.zeros(2**self._precision, np.uint8)
                _native.hll_insert(self._registers, self._coupons)
                self._coupons = np.empty(0, np.uint32)
        elif _native.hll_insert(self._registers, coupons):
            self._running = None

    def _merge(self, other: Self) -> None:
        # Coupons fit any precision, so an image that holds only those has no cause to lower one.
        firm = [
            s._precision for s in (self, other) if not s._small_image or s._registers is not None
        ]
        self._precision = min(firm, default=max(self._precision, other._precision))
        self._small_image = not firm
        size = 2**self._precision
        coupons = np.concatenate((self._coupons, other._coupons))
        dense = [(s._registers, s._running) for s in (self, other) if s._registers is not None]
        self._coupons = np.empty(0, np.uint32)
        if dense:
            # A coupon's low bits choose its register, so halves fold onto each other.
            merged = np.concatenate([cells for cells, _ in dense]).reshape(-1, size).max(axis=0)
            valid = [count for cells, count in dense if count and np.array_equal(cells, merged)]
            self._registers, self._running = merged, min(valid, default=None)
        self._insert(coupons)

    def _has_room(self) -> bool:
        return True

    def _answer(self, question: Question) -> Answer:
        return Number(self.estimate(), whole=True)

    def _parameters(self) -> dict[str, Any]:
        return {"precision": self._precision, "seed": self._seed}

    def _nbytes(self) -> int:
        return self._coupons.nbytes if self._registers is None else self._registers.nbytes

    def _write(self, out: Writer) -> None:
        """`blob`: the compact DataSketches HLL image, with 4-bit registers and rising coupons.

        A key's coupon comes from its 128-bit MurmurHash3 (x64): the low 26 bits of the first word,
        and above them 1 more than the second word's leading zeros, at most 63. The hash takes the
        seed 9001 as it is, and for any other takes output 0 of SplitMix64 from it.
        """
        contents = image.Contents(self._precision, self._coupons, self._registers, self._running)
        out.blob(image.write(contents, 4))

    def _read(self, source: Reader) -> None:
        stored = self.from_datasketches(source.blob())
        source.check(stored._precision == self._precision, "it has two precisions")
        self._merge(stored)


def _keys_from_coupons(seen: int) -> float:
    """The number of keys from which this many different coupons are expected."""
    chances = 0.5 ** np.arange(image.SLOT_BITS + 1, image.SLOT_BITS + 64)  # of a coupon, by value
    keys = float(seen)
    for _ in range(8 if seen > 1 else 0):  # each round gains three digits
        keys += seen + 2**image.SLOT_BITS * float(np.expm1(keys * np.log1p(-chances)).sum())
    return keys


def _keys_from_registers(registers: NDArray[np.uint8]) -> float:
    """Ertl's estimate. Values reach 63, so his correction for full registers is not needed."""
    size = len(registers)
    shares = np.bincount(registers, minlength=64) / size
    doublings = 2.0 ** np.arange(1, 64)
    sigma = shares[0] + (shares[0] ** doublings * doublings / 2).sum()
    estimate = size / (2 * math.log(2) * (sigma + (shares[1:] / doublings).sum()))
    # The relative bias grows from 1 / (2 size) to the variance as the registers fill.
    return float(estimate / (1 + (shares[0] / 2 + (1 - shares[0]) * _VARIANCE) / size))


def _variance_at(load: float) -> float:
    """The relative variance of Ertl's estimate, times the registers, at `load` keys for each.

    It rises from 1/2 to `_VARIANCE`. This is the delta method on the sum in his denominator.
    """
    load = min(max(load, 1 / 16), 2.0**20)  # beyond these only rounding would change it
    doublings = 2.0 ** np.arange(1, 64)
    empty, at_most = math.exp(-load), np.exp(-load / doublings)
    shares = np.append(empty, at_most * (1 - at_most))
    slopes = np.append(1 + (empty ** (doublings - 1) * doublings**2 / 2).sum(), 1 / doublings)
    spread = shares @ (slopes - shares @ slopes) ** 2
    # That treats the count itself as Poisson, so its variance is taken out again.
    return float(spread * (2 * math.log(2) * load) ** 2 - 1 / load)
