"""How often each key came, with an error relative to the L2 norm: CountSketch."""

from onepass.contract.counter_table import Signs
from onepass.contract.linear import Cells
from onepass.core.estimates import Estimates
from onepass.core.keys import Keys
from onepass.core.payload import Writer
from onepass.frequency.point import PointSketch, around_median
from onepass.moments.table_sketch import SignedTableSketch


class CountSketch(PointSketch, SignedTableSketch):
    """The count of any key that is asked about, where counts may have either sign.

    An estimate is as likely too low as too high, and is proven to be within `error` times the L2
    norm of the counts (the root of `f2`), at `confidence`. With many small counts that norm is far
    below their sum, by which `CountMin` errs. Intervals are read from the table's own counters.
    They, `f2` and `inner_product` take the hash to be random; `AMS` does not.

    A row has 8 / error**2 counters of 8 bytes. The defaults, an `error` of 0.02 and a `confidence`
    of 0.99, take 7 rows and 1.1 MB. Or give `width` and `depth`.

    >>> stock = CountSketch()
    >>> stock.update({"bolts": 40, "nuts": -15})
    >>> stock["nuts"], int(stock.f2())
    (-15, 1825)

    The sketch is that of Charikar, Chen and Farach-Colton (2002), with intervals after Ting (2018).
    """

    _signs = Signs.PAIRWISE
    _default_error = 0.02
    _variance = 1  # of a count, in units of F2 / width

    def _counts(self, keys: Keys) -> Cells:
        return self._table.median(keys)

    def _bounded(self, counts: Cells) -> Estimates:
        lower, upper = around_median(self._table, counts, self._row_failure)
        return Estimates(counts, lower, upper, 1 - self._failure)

    def _write(self, out: Writer) -> None:
        """`sint` the total, then `integers` the depth x width counters, row by row.

        A key's cells are as the section "Counter tables" gives them, with pairwise signs. Its count
        is the median of those cells, each with its sign.
        """
        super()._write(out)
