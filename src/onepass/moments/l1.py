"""The sum of the sizes of counts that may have either sign."""

import math
from typing import Any

from onepass.contract.counter_sketch import CounterSketch, net_counts
from onepass.contract.counter_table import rounded_width
from onepass.contract.shaped import Shaped
from onepass.contract.sketch import locked
from onepass.core import checks
from onepass.core.answers import Answer, Number, Question
from onepass.core.estimate import Estimate
from onepass.core.keys import Keys
from onepass.core.numbers import Weights
from onepass.core.payload import Writer
from onepass.core.probability import normal_width
from onepass.moments.projections import Projections


class L1Sketch(CounterSketch, Shaped):
    """The sum of the absolute counts. `(a - b).l1()` is how many items two streams differ by.

    The answer is within a share `error` of the truth, at `confidence`. The bound takes the hash to
    be random, and sizes the sketch by the normal approximation to a binomial tail.

    It keeps about (z pi / 2 error)**2 sums of 16 bytes, where z is 1.96 for a `confidence` of 0.95:
    17 kB at the defaults. Each different key of a batch is added to every sum, so updates are
    hundreds of times slower than those of `AMS`, and halving `error` makes them four times slower.

    >>> monday, tuesday = L1Sketch(), L1Sketch()
    >>> monday.update(range(0, 1000))
    >>> tuesday.update(range(100, 1100))
    >>> distance = (tuesday - monday).l1()
    >>> distance.lower < 200 < distance.upper
    True

    The sketch is that of Indyk (2006). Its coefficients are rounded to 20 binary places and its
    sums are integers, so the order of updates never matters and a deletion leaves no trace.
    """

    def __init__(self, error: float = 0.1, confidence: float = 0.95, *, seed: int = 0) -> None:
        super().__init__()
        self._error = checks.fraction("error", error)
        self._confidence = checks.fraction("confidence", confidence)
        # A sum is above (1 + error) times the norm with a chance of 1/2 - gap, and below
        # (1 - error) times it less often. The median errs only if half of the sums do.
        gap = 2 / math.pi * math.atan(self._error / (2 + self._error))
        root = normal_width(self._confidence) / 2 / max(gap, 1e-100)
        size = self._size(rounded_width("L1Sketch", root * root) | 1)
        self._sums = Projections("L1Sketch", 1, size, checks.seed(seed))
        self._parts = (self._sums,)

    @locked
    def l1(self) -> Estimate:
        """The sum over keys of the absolute count."""
        median, least = self._sums.median_norm(), float(abs(self._sums.total))
        value, lower, upper = (
            max(median / factor, least) for factor in (1, 1 + self._error, 1 - self._error)
        )
        return Estimate(value, lower, upper, self._confidence)

    def _absorb(self, items: Keys, weights: Weights) -> None:
        super()._absorb(*net_counts(items, weights))

    def _answer(self, question: Question) -> Answer:
        return Number(self.l1(), "l1", title="sum of absolute counts")

    def _parameters(self) -> dict[str, Any]:
        return {"error": self._error, "confidence": self._confidence, "seed": self._sums.seed}

    def _write(self, out: Writer) -> None:
        """`sizes`: the number of sums.

        `sint` the total, then an `array` of sums, each a 128-bit two's-complement integer.

        Their number is the least odd one from (z / 2g)**2 up, where z is the two-sided normal
        quantile of the confidence, and g = (2 / pi) atan(error / (2 + error)). To sum j, a key adds
        its weight times a coefficient. With r for the top 40 bits of output j of SplitMix64 from
        the key's fingerprint, u = (2r + 1) / 2**40 - 1 and v = u u, that is, in f64 and cut toward
        zero: 2**20 u (1.570798 + v (-0.278923 + v (-0.016576 - 0.002058 v))) / ((1 - u) (1 + u)).
        """
        super()._write(out)
