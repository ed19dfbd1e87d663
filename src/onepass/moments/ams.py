"""Sums of squares and of products: the tug-of-war sketch."""

import math

from onepass.contract.counter_table import Signs
from onepass.core.answers import Answer, Number, Question
from onepass.core.estimate import Estimate
from onepass.core.payload import Writer
from onepass.moments.table_sketch import SignedTableSketch


class AMS(SignedTableSketch):
    """The sum of squared counts, the Euclidean distance between streams, and the size of a join.

    `f2` is proven to be within a share `error` of the truth, at `confidence`, for counts of either
    sign. `inner_product` is within `error` times the product of the two L2 norms, so it says
    little about streams that barely overlap. The signs are four-wise independent, as the proof
    needs; it takes only that no two keys share a 60-bit fingerprint. Intervals are often far
    narrower than that: they come from how well the rows agree, and take the hash to be random.

    A row has 16 / error**2 counters of 8 bytes. The defaults, an `error` of 0.05 and a
    `confidence` of 0.99, take 7 rows and 358 kB. Or give `width` and `depth`.

    >>> monday, tuesday = AMS(), AMS()
    >>> monday.update({"tea": 10, "milk": 7})
    >>> tuesday.update({"tea": 13, "milk": 3})
    >>> float((tuesday - monday).l2()), int(monday.inner_product(tuesday))
    (5.0, 151)

    The sketch is that of Alon, Matias and Szegedy (1996). A key pulls on one counter in a row and
    not on all, which keeps the variance (Thorup and Zhang, 2004).
    """

    _signs = Signs.FOURWISE
    _default_error = 0.05
    _variance = 2  # of F2, in units of F2**2 / width

    def l2(self) -> Estimate:
        """The root of `f2`. `(a - b).l2()` is the Euclidean distance between two streams."""
        f2 = self.f2()
        return Estimate(
            math.sqrt(f2.value), math.sqrt(f2.lower), math.sqrt(f2.upper), f2.confidence
        )

    def _answer(self, question: Question) -> Answer:
        return Number(self.f2(), "f2", title="sum of squared counts")

    def _write(self, out: Writer) -> None:
        """`sint` the total, then `integers` the depth x width counters, row by row.

        A key's cells are as the section "Counter tables" gives them, with four-wise signs.
        """
        super()._write(out)
