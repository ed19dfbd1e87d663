"""How many different keys are left."""

import math
from typing import Any, Self

from onepass.contract.sketch import locked
from onepass.core import checks
from onepass.core.answers import Answer, Number, Question
from onepass.core.estimate import Estimate
from onepass.core.payload import Writer
from onepass.core.probability import normal_width
from onepass.recovery.base import CellSketch
from onepass.recovery.census import INFORMATION, Census

_LEVELS = 32
_LEAST_WIDTH = 16  # below this the estimate is too far from normal


class DynamicDistinct(CellSketch):
    """How many keys have a count that is not zero, in a stream with deletions.

    The answer is within a share `error` (default 0.05) of the truth, at `confidence`. The bound is
    asymptotic, and assumes keys chosen without knowledge of `seed`. Counts may be negative, so
    `(a - b).estimate()` is the number of keys on which two streams differ.

    It takes 1 kB for each unit of `width`, which is about (0.96 / `error`)**2 at 95%: 380 kB by
    default, for keys of any length. Without deletions, `Distinct` needs far less.

    >>> online = DynamicDistinct(error=0.05)
    >>> online.update(range(100_000))
    >>> online.update(range(40_000), weights=[-1] * 40_000)
    >>> answer = online.estimate()
    >>> answer.lower <= 60_000 <= answer.upper
    True

    Keys are thinned by halves into levels, as in the L0 estimator of Kane, Nelson and Woodruff
    (2010). Unlike it, a cell tells one key from several, and all levels enter one likelihood.
    """

    _table: Census
    _may_differ = ("confidence",)

    def __init__(
        self,
        error: float | None = None,
        confidence: float = 0.95,
        *,
        width: int | None = None,
        seed: int = 0,
    ) -> None:
        super().__init__(seed)
        self._confidence = checks.fraction("confidence", confidence)
        if not checks.accuracy_or_shape({"error": error}, {"width": width}):
            width = _width_for(0.05 if error is None else error, self._confidence)
        self._width = checks.whole("width", width, _LEAST_WIDTH)
        self._table = Census(f"width={self._width:,}", _LEVELS, self._width, self._seed)

    @locked
    def estimate(self, confidence: float | None = None) -> Estimate:
        """The number of keys left, with an interval at `confidence` (default: as built)."""
        level = self._confidence if confidence is None else confidence
        return self._table.estimate(checks.fraction("confidence", level))

    def _combine(self, other: Self, sign: int) -> None:
        super()._combine(other, sign)
        self._confidence = max(self._confidence, other._confidence)

    def _answer(self, question: Question) -> Answer:
        return Number(self.estimate())

    def _parameters(self) -> dict[str, Any]:
        return {"width": self._width, "confidence": self._confidence, "seed": self._seed}

    def _write(self, out: Writer) -> None:
        """One table of cells, as `SparseRecovery` specifies them, with `key_bytes` 8.

        It has 1 row of 32 levels of `width` cells. In place of each key it holds the key's
        fingerprint under `seed`, taken as a signed integer.
        """
        super()._write(out)


def _width_for(error: float, confidence: float) -> int:
    deviations = normal_width(confidence) / math.log1p(checks.fraction("error", error))
    width = deviations * deviations / INFORMATION
    checks.fits_in_memory(f"error={error}", 32 * _LEVELS * width)
    return max(math.ceil(width), _LEAST_WIDTH)
