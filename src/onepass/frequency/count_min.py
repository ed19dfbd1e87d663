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
from onepass.core.interrupts import uninterrupted
from onepass.core.keys import Keys, key_column, one_key
from onepass.core.numbers import Weighing, Weights
from onepass.core.payload import Reader, Writer
from onepass.frequency.excess import less, median_excess, minimum_excess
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

    Where no key stands out, that makes every answer far too high. `unbiased=True`, on `estimate`,
    `estimate_many` and `inner_product`, takes the usual excess off, and so may err either way.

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

    def estimate(self, key: Any, *, unbiased: bool = False) -> Estimate:
        """The count of `key`, with its interval. `sketch[key]` is quicker, and has none.

        With `unbiased`, what other keys usually add is taken off. The count is then far closer on
        flat data, but may be too low, and both of its bounds are only likely.
        """
        return self.estimate_many(one_key(key), unbiased=unbiased)[0]

    def estimate_many(self, keys: Any, *, unbiased: bool = False) -> Estimates:
        """`estimate` for each of `keys`, which may be in any container that `update` takes."""
        bounded = self._debiased if checks.flag("unbiased", unbiased) else None
        return self._estimates(key_column(keys, "keys"), bounded)

    @uninterrupted
    def inner_product(self, other: Self, *, unbiased: bool = False) -> Estimate:
        """The sum over keys of count here times count in `other`: the size of their join.

        It is never too low, unless either is signed or it is to be `unbiased`. Then keys that only
        share a counter add nothing on average, and both bounds are only likely.
        """
        with self._paired(other, "multiply"):
            answer = self._inner_product(other)
            plain = not (self._signed or other._signed or answer.exact)
            wanted = checks.flag("unbiased", unbiased)
            return self._debiased_product(other, answer) if wanted and plain else answer

    def _debiased(self, counts: Cells) -> Estimates:
        if self._conservative:
            raise InputTypeError(
                "a conservative CountMin has no unbiased estimate; a plain one has"
            )
        most: Any
        if self._signed:
            excess = self._table.remembered(median_excess, self._row_failure)
            least, most = -checks.INT64_MAX, checks.INT64_MAX
        else:
            excess, least, most = self._table.remembered(minimum_excess, self._failure), 0, counts
        value, lower, upper = (np.clip(less(counts, one), least, most) for one in excess)
        exact = None if self._signed else counts == 0
        return Estimates(value, lower, upper, 1 - self._failure, exact)

    def _debiased_product(self, other: Self, highest: Estimate) -> Estimate:
        """The join from rows with signs, within what the least of the plain rows allows."""
        signed, width = super()._inner_product(other), self.width
        value, lower, upper = signed.value, signed.lower, signed.upper
        # Each plain row, less what chance meetings add on average, has half of a signed row's
        # variance. But that average counts meetings of heavy keys, which seldom happen. Where they
        # matter, it falls outside the signed rows' interval or near its end.
        chance = self._table.total * other._table.total
        products = row_products(self._table.cells, other._table.cells)
        centred = (width * sum(products) // self.depth - chance) // max(width - 1, 1)
        value = centred if (lower + value) / 2 <= centred <= (value + upper) / 2 else value
        value, lower, upper = (min(max(end, 0), highest.value) for end in (value, lower, upper))
        return Estimate(value, lower, upper, signed.confidence)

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
