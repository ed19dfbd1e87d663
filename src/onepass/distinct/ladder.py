"""A distinct count within a factor of 2, from threshold tests."""

from typing import Any, Self

import numpy as np

from onepass.contract.distinct_counter import DistinctCounter
from onepass.contract.sketch import locked
from onepass.core import checks
from onepass.core.answers import Answer, Number, Question
from onepass.core.estimate import Estimate, exactly
from onepass.core.keys import Keys
from onepass.core.numbers import Weighing, Weights
from onepass.core.payload import Reader, Writer
from onepass.distinct.threshold import MOST_THRESHOLD, hit_limit, least_hashes, plan_trials

_LIMITS = np.array([hit_limit(2**rung) for rung in range(MOST_THRESHOLD.bit_length())], np.uint64)


class DistinctLadder(DistinctCounter):
    """How many distinct keys are there, within a factor of 2?

    It runs the test of `DistinctThreshold` at 1, 2, 4 and so on, and answers with the first
    threshold that is not exceeded. That is within a factor of 2 at `confidence` (proven, if hashes
    are random). `Distinct` is far more accurate for its size.

    It holds one byte for each of its trials: 58 at the default confidence.

    >>> visitors = DistinctLadder()
    >>> visitors.update(range(100_000))
    >>> 50_000 < visitors.estimate().value < 200_000
    True

    Bar-Yossef, Jayram, Kumar, Sivakumar and Trevisan, "Counting distinct elements in a data stream"
    (2002). Our tests share their hashes, so one that is exceeded has all those below it exceeded.
    Only the two beside the truth can then spoil the answer, however long the ladder is.
    """

    _weighing = Weighing.WHOLE
    _order_free = True

    def __init__(self, confidence: float = 0.95, *, seed: int = 0) -> None:
        super().__init__()
        self._confidence, self._seed = checks.fraction("confidence", confidence), checks.seed(seed)
        trials, self._needed = plan_trials((1 - self._confidence) / 2)
        self._heights = np.zeros(trials, np.uint8)

    @locked
    def estimate(self) -> Estimate:
        """The number of distinct keys."""
        height = int(np.sort(self._heights)[-self._needed])
        if height == 0:
            return exactly(0)
        threshold = 2 ** (height - 1)
        return self._capped(
            Estimate(threshold, threshold // 2 + 1, 2 * threshold - 1, self._confidence)
        )

    def _absorb(self, items: Keys, weights: Weights) -> None:
        minima = least_hashes(items, len(self._heights), self._seed)
        heights = 1 + (minima[:, None] < _LIMITS).sum(axis=1, dtype=np.uint8)
        np.maximum(self._heights, heights, out=self._heights)

    def _merge(self, other: Self) -> None:
        np.maximum(self._heights, other._heights, out=self._heights)

    def _has_room(self) -> bool:
        return True

    def _answer(self, question: Question) -> Answer:
        return Number(self.estimate())

    def _parameters(self) -> dict[str, Any]:
        return {"confidence": self._confidence, "seed": self._seed}

    def _nbytes(self) -> int:
        return self._heights.nbytes

    def _write(self, out: Writer) -> None:
        """`blob`: a byte for each trial, which is 0 if there was no key, and otherwise 1 more than
        the number of thresholds at which it was hit. The thresholds are 1, 2, 4, ... 2**56.

        Trials are as in `DistinctThreshold`, with half of its chance of failure.
        """
        out.blob(self._heights.tobytes())

    def _read(self, source: Reader) -> None:
        heights = np.frombuffer(source.blob(), np.uint8).copy()
        source.check(len(heights) == len(self._heights), "it has the wrong number of trials")
        source.check(heights.max() <= len(_LIMITS) + 1, "a trial is above the ladder")
        self._heights = heights
