"""How often each key came: the Count-Min sketch."""

import math
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from onepass import _native
from onepass.contract.counter_table import Table
from onepass.contract.linear import Cells, Counters, reach
from onepass.core import checks
from onepass.core.errors import InputError, InputTypeError
from onepass.core.estimate import Estimate
from onepass.core.estimates import Estimates
from onepass.core.keys import Keys
from onepass.core.numbers import Weighing, Weights
from onepass.core.payload import Reader, Writer
from onepass.frequency.point import PointSketch, around_median
from onepass.moments.table_sketch import (
    LEAST_FAILURE,
    ROW_FAILURE,
    median_depth,
    row_products,
    table_shape,
)


class CountMin(PointSketch):
    """The count of any key that is asked about, in a stream with insertions and deletions.

    While no key's count is below zero, an estimate is certainly not too low, and is proven to be
    at most `error` times `total` too high, at `confidence`. A negative counter shows that some
    count is below zero, and queries then raise. Intervals are read from the table's own counters,
    so on skewed data they are far narrower than that; they take the hash to be random.

    With `signed`, counts may have any sign, and estimates are within `error` times the sum of the
    counts' sizes. `a - b` is signed, as is a sum with a signed term; its confidence is what its
    shape gives. With `conservative`, estimates are closer but intervals are not; nothing can be
    deleted, there is no `f2` or `inner_product`, and the bytes depend on the order of the updates.

    It takes ln(1 / (1 - confidence)) rows of e / error counters, at 8 bytes each: 109 kB at the
    defaults, an `error` of 0.001 and a `confidence` of 0.99. Signed, it takes 448 kB. Or give
    `width` and `depth`. Rows are whole, so intervals report a little more confidence than asked.

    >>> words = CountMin()
    >>> words.update("to be or not to be".split())
    >>> words.add("to", -1)
    >>> words["be"], words["to"], words["question"]
    (2, 1, 0)
    >>> print(words.estimate("be"))
    2 (2 to 2 at 99.3%)

    The sketch is that of Cormode and Muthukrishnan (2005), with the conservative update of Estan
    and Varghese (2002), and intervals after Ting (2018).
    """

    _may_differ = ("signed",)

    def __init__(
        self,
        error: float | None = None,
        confidence: float | None = None,
        *,
        width: int | None = None,
        depth: int | None = None,
        conservative: bool = False,
        signed: bool = False,
        seed: int = 0,
    ) -> None:
        super().__init__()
        self._conservative = checks.flag("conservative", conservative)
        self._signed = checks.flag("signed", signed)
        if conservative and signed:
            raise InputError("conservative and signed were both given; a CountMin can be only one")
        # By Markov's inequality, a row is wrong by over total / (p width) with a chance below p.
        row_failure = ROW_FAILURE if signed else 1 / math.e
        shape = table_shape(
            "CountMin",
            (error, confidence),
            (width, depth),
            default_error=0.001,
            width_for=lambda error: 1 / row_failure / error,
            depth_for=median_depth if signed else minimum_depth,
        )
        self._table = (_ConservativeTable if conservative else Table)("CountMin", *shape, seed)
        if conservative:
            vars(self).update(_weighing=Weighing.WHOLE, _order_free=False)

    def _counts(self, keys: Keys) -> Cells:
        self._check_counts()
        return self._table.median(keys) if self._signed else self._table.minimum(keys)

    def _bounded(self, counts: Cells) -> Estimates:
        if self._signed:
            lower, upper = around_median(self._table, counts, self._row_failure)
            return Estimates(counts, lower, upper, 1 - self._failure)
        if self._conservative:  # its cells are no sample of the noise, so Markov's bound stands
            noise = min(int(math.e * self._table.total / self.width), self._table.total)
        else:
            noise = self._table.minimum_noise(1 / math.e)
        lower = np.maximum(counts - noise, 0)
        return Estimates(counts, lower, counts.copy(), 1 - self._failure, exact=counts == 0)

    def _inner_product(self, other: Self) -> Estimate:
        if self._signed or other._signed or self._conservative:
            return super()._inner_product(other)
        self._check_counts()
        other._check_counts()
        value = min(row_products(self._table.cells, other._table.cells))
        noise = int(math.e * self._table.total * other._table.total / self.width)
        return Estimate(value, max(value - noise, 0), value, 1 - self._failure if value else 1.0)

    def _signed_rows(self) -> NDArray[Any]:
        """Differences of adjacent cells: which of a pair a key has serves as its sign."""
        if self._conservative:
            raise InputTypeError("a conservative CountMin has no f2 or inner_product")
        self._check_counts()
        # The last cell of an odd row is left out, which costs no more variance than pairing it.
        cells = self._table.cells[:, : self.width // 2 * 2]
        exact = cells if reach(cells) < 2**62 else cells.astype(object)
        return exact[:, 0::2] - exact[:, 1::2]

    def _check_counts(self) -> None:
        if not self._signed:
            self._table.require_non_negative("use signed=True for counts of any sign")

    @property
    def _failure(self) -> float:
        return super()._failure if self._signed else max(math.exp(-self.depth), LEAST_FAILURE)

    def _combine(self, other: Self, sign: int) -> None:
        if self._conservative and sign < 0:
            raise InputTypeError("a conservative CountMin cannot be subtracted; a plain one can")
        super()._combine(other, sign)
        self._signed |= other._signed or sign < 0

    def _parameters(self) -> dict[str, Any]:
        return super()._parameters() | {"conservative": self._conservative, "signed": self._signed}

    def _write(self, out: Writer) -> None:
        """`sint` the total, then `integers` the depth x width counters, row by row.

        A key's cells are as the section "Counter tables" gives them, with no signs. Its count is
        the least of them, or their median if `signed`. If `conservative`, an update raises each of
        them only as far as the least of them plus the weight.
        """
        super()._write(out)


class _ConservativeTable(Table):
    """A table in which an update raises a key's cells no higher than its least one goes."""

    def update(self, keys: Keys, weights: Weights) -> None:
        self.grow(weights, len(keys))
        _native.table_update_conservatively(self.cells, self.seed, keys, weights)

    def read(self, source: Reader) -> None:
        Counters.read(self, source)  # its rows do not sum to the total
        self.check_grown(source)


def minimum_depth(confidence: float) -> int:
    """The rows that a minimum needs, when each fails with a chance of 1 / e."""
    return math.ceil(-math.log1p(-confidence))
