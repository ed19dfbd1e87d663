"""The threshold test for distinct counts."""

import functools
import itertools
import math
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from onepass import _native
from onepass.contract.shaped import Shaped
from onepass.contract.sketch import locked
from onepass.contract.stream import KeySketch
from onepass.core import checks
from onepass.core.answers import Answer, Facts, Question
from onepass.core.keys import Keys
from onepass.core.numbers import Weighing, Weights
from onepass.core.payload import Reader, Writer
from onepass.core.probability import binomial_tail


class DistinctThreshold(KeySketch, Shaped):
    """Are there at most `threshold` distinct keys, or at least twice as many?

    In either case the answer is right at `confidence` (proven, if hashes are random). Between the
    two, either answer may come.

    It holds one flag for each of its trials: 42 at the default confidence.

    >>> crowd = DistinctThreshold(1000)
    >>> crowd.update(range(300))
    >>> crowd.exceeded()
    False
    >>> crowd.update(range(5000))
    >>> crowd.exceeded()
    True

    Bar-Yossef, Jayram, Kumar, Sivakumar and Trevisan, "Counting distinct elements in a data stream"
    (2002). There a trial is hit by one key in T. Here the share is 1 - 2**(-1/T), so that T keys
    hit a trial with chance 1/2, and 2T with 3/4: the widest gap, and it holds for T = 1 too.
    """

    _weighing = Weighing.WHOLE
    _order_free = True

    def __init__(self, threshold: int, confidence: float = 0.95, *, seed: int = 0) -> None:
        super().__init__()
        self._threshold = checks.whole("threshold", threshold, 1, MOST_THRESHOLD)
        self._confidence, self._seed = checks.fraction("confidence", confidence), checks.seed(seed)
        trials, self._needed = map(self._size, plan_trials(1 - self._confidence))
        self._hit = np.zeros(trials, bool)

    @locked
    def exceeded(self) -> bool:
        """False for up to `threshold` distinct keys, and True from twice as many."""
        return int(self._hit.sum()) >= self._needed

    def _absorb(self, items: Keys, weights: Weights) -> None:
        self._hit |= least_hashes(items, len(self._hit), self._seed) < hit_limit(self._threshold)

    def _merge(self, other: Self) -> None:
        self._hit |= other._hit

    def _has_room(self) -> bool:
        return True

    def _answer(self, question: Question) -> Answer:
        facts = {} if question.listing else {"threshold": self._threshold}
        facts["exceeded"] = self.exceeded()
        caveat = "between the threshold and twice it, either answer may come"
        return Facts(facts, exact=False, title="distinct keys", caveat=caveat)

    def _parameters(self) -> dict[str, Any]:
        return {"threshold": self._threshold, "confidence": self._confidence, "seed": self._seed}

    def _nbytes(self) -> int:
        return self._hit.nbytes

    def _write(self, out: Writer) -> None:
        """`sizes`: n and h. `blob`: a bit for each trial, high bits first, set if it was hit.

        Trial t hashes a key's fingerprint f to (f xor s[2t + 2]) * (s[2t + 3] or 1) modulo 2**64,
        where s[i] is output i of SplitMix64 from the seed. A hit is below 2**64 (1 - 2**(-1/T)).

        The threshold T is exceeded if h = ceil(n / log2(3)) of the n trials were hit. n is the
        least number for which both h or more hits at a chance of 1/2, and fewer than h at 3/4,
        have a chance of at most 1 - `confidence`.
        """
        out.blob(np.packbits(self._hit).tobytes())

    def _read(self, source: Reader) -> None:
        packed = np.frombuffer(source.blob(), np.uint8)
        source.check(len(packed) == (len(self._hit) + 7) // 8, "it has the wrong number of trials")
        self._hit = np.unpackbits(packed, count=len(self._hit)).astype(bool)


MOST_THRESHOLD = 2**56  # beyond it, 64-bit fingerprints collide too often


def hit_limit(threshold: int) -> int:
    """The hashes below this hit a trial."""
    return int(-math.expm1(-math.log(2) / threshold) * 2**64)


def least_hashes(keys: Keys, trials: int, seed: int) -> NDArray[np.uint64]:
    """The least hash of the keys in each trial."""
    minima = np.full(trials, 2**64 - 1, np.uint64)
    _native.lower_minima(minima, keys, seed)
    return minima


@functools.lru_cache(maxsize=32)
def plan_trials(failure: float) -> tuple[int, int]:
    """The fewest trials that tell a chance of 1/2 from 3/4, and the hits that speak for 3/4."""
    for trials in itertools.count(1):
        needed = math.ceil(trials / math.log2(3))  # from here on, 3/4 is the likelier
        too_many = binomial_tail(trials, 1 / 2, needed)
        if too_many <= failure and binomial_tail(trials, 1 / 4, trials - needed + 1) <= failure:
            break
    return trials, needed
