"""What Count-Min, CountSketch and AMS share: one table, and its estimates of sums of products.

Let each key have a random sign and one of w cells. Then the dot product of two such rows is the
inner product P of the two streams' counts, on average. Its variance is at most (F2 F2' + P**2) / w,
and so at most 2 F2 F2' / w. Chebyshev's inequality bounds one row, and the median of the rows makes
the bound likely.

That bound must allow for the worst counts, and so intervals are narrowed by how well the rows
agree. If the hash is random, the rows err independently, and a wide row's error is close to a
normal variable whose scale depends on which keys met in it. Student's interval is safe for such
mixtures (Bakirov and Székely, 2005).
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from onepass.contract.counter_sketch import CounterSketch
from onepass.contract.counter_table import Signs, Table, rounded_width
from onepass.contract.sketch import locked
from onepass.core import checks
from onepass.core.estimate import Estimate
from onepass.core.interrupts import uninterrupted
from onepass.core.keys import Keys
from onepass.core.numbers import Weights
from onepass.core.probability import median_failure, median_row_failure, median_rows, student_width

# Tables that are read by their median are sized so that one row fails this often. Near here, a
# given confidence takes the fewest cells.
ROW_FAILURE = 1 / 8
LEAST_FAILURE = 2**-50  # so that no confidence rounds to certainty
# Student's interval needs rows with this many cells. Fewer leave their errors too skewed.
_WIDE = 128


class TableSketch(CounterSketch):
    """A sketch that is one counter table. Its error and confidence follow from its shape."""

    _table: Table

    @property
    def width(self) -> int:
        """The number of counters in a row. It sets the error."""
        return self._table.width

    @property
    def depth(self) -> int:
        """The number of rows. It sets the confidence."""
        return self._table.depth

    @locked
    def f2(self) -> Estimate:
        """The sum of the squares of all counts: the size of the stream's join with itself."""
        rows = self._signed_rows()
        products, error = row_products(rows, rows), self._product_error(rows, self._failure)
        value = _median(products)
        upper = max(math.ceil(value / (1 - error)), value) if error < 1 else math.inf
        proven = Estimate(value, math.floor(value / (1 + error)), upper, 1 - self._failure)
        return _narrowed(proven, products, rows.shape[1])

    @uninterrupted
    def inner_product(self, other: Self) -> Estimate:
        """The sum over keys of count here times count in `other`: the size of their join."""
        with self._paired(other, "multiply"):
            return self._inner_product(other)

    def _inner_product(self, other: Self) -> Estimate:
        ours, theirs = self._signed_rows(), other._signed_rows()
        # The bound rests on both streams' F2, so three estimates must all be right.
        failure = max(self._failure, other._failure)
        error = self._product_error(ours, failure / 3)
        value = _median(products := row_products(ours, theirs))
        if error >= 1:
            return Estimate(value, -math.inf, math.inf, 1 - failure)
        norms = math.sqrt(_median(row_products(ours, ours)) * _median(row_products(theirs, theirs)))
        norms /= 1 - error
        # Half of the variance is the answer's own square, and so a first bound gives a better one.
        most = min(abs(value) + error * norms, norms)
        slack = math.ceil(error * math.hypot(norms, most) / math.sqrt(2))
        proven = Estimate(value, value - slack, value + slack, 1 - failure)
        return _narrowed(proven, products, ours.shape[1])

    def _product_error(self, rows: NDArray[Any], failure: float) -> float:
        """The error of the median of the rows, as a share of the product of the two L2 norms."""
        cells = rows.shape[1]
        return math.sqrt(2 / cells / median_row_failure(self.depth, failure)) if cells else math.inf

    def _signed_rows(self) -> NDArray[Any]:
        """Rows in which each key has a random sign."""
        return self._table.cells

    @property
    def _row_failure(self) -> float:
        return max(ROW_FAILURE, 1 / self.width)

    @property
    def _failure(self) -> float:
        """The chance that an interval misses."""
        return max(median_failure(self.depth, self._row_failure), LEAST_FAILURE)

    @property
    def _parts(self) -> tuple[Table]:  # type: ignore[override]
        return (self._table,)

    def _parameters(self) -> dict[str, Any]:
        return {"width": self.width, "depth": self.depth, "seed": self._table.seed}

    # With one part there is nothing to loop over or undo, and small batches notice the saving.

    def _absorb(self, items: Keys, weights: Weights) -> None:
        self._table.update(items, weights)

    def _has_room(self) -> bool:
        return self._table.has_room

    def _nbytes(self) -> int:
        return self._table.cells.nbytes


class SignedTableSketch(TableSketch):
    """A table whose keys have signs. Its width follows from the variance of one row's answer."""

    _signs: ClassVar[Signs]
    _default_error: ClassVar[float]
    _variance: ClassVar[int]

    def __init__(
        self,
        error: float | None = None,
        confidence: float | None = None,
        *,
        width: int | None = None,
        depth: int | None = None,
        seed: int = 0,
    ) -> None:
        super().__init__()
        shape = table_shape(
            self._kind,
            (error, confidence),
            (width, depth),
            self._default_error,
            width_for=lambda error: self._variance / ROW_FAILURE / error / error,
        )
        self._table = Table(self._kind, *shape, seed, self._signs)


def median_depth(confidence: float) -> int:
    return median_rows(ROW_FAILURE, confidence)


def table_shape(
    owner: str,
    accuracy: tuple[float | None, float | None],
    shape: tuple[int | None, int | None],
    default_error: float,
    width_for: Callable[[float], float],
    depth_for: Callable[[float], int] = median_depth,
) -> tuple[int, int]:
    """The width and depth, from a constructor's (error, confidence) or its (width, depth)."""
    (error, confidence), (width, depth) = accuracy, shape
    checks.accuracy_or_shape(
        {"error": error, "confidence": confidence}, {"width": width, "depth": depth}
    )
    error = default_error if error is None else checks.fraction("error", error)
    confidence = 0.99 if confidence is None else checks.fraction("confidence", confidence)
    return (
        rounded_width(owner, width_for(error)) if width is None else width,
        depth_for(confidence) if depth is None else depth,
    )


def row_products(ours: NDArray[Any], theirs: NDArray[Any]) -> list[int]:
    """The exact dot product of each pair of rows."""
    products = []
    for a, b in zip(ours, theirs, strict=True):
        # Sums that wrap on the way still end right, if the end fits.
        fits = np.einsum("i,i", np.abs(a).astype(float), np.abs(b).astype(float)) < 2**62
        products.append(int(a @ b if fits else a.astype(object) @ b.astype(object)))
    return products


def _median(products: list[int]) -> int:
    return sorted(products)[len(products) // 2]


def _narrowed(proven: Estimate, products: list[int], cells: int) -> Estimate:
    """An interval cut down to Student's, for the mean of the rows' products.

    That gets half of the chance of failure. The proven interval uses far less than its own.
    """
    rows, failure = len(products), (1 - proven.confidence) / 2
    if rows < 3 or cells < _WIDE or failure < 1e-12:
        return proven
    errors = np.array([float(product - proven.value) for product in products])
    reach = student_width(rows - 1, failure) * errors.std(ddof=1) / math.sqrt(rows)
    # Products of whole counts move in steps of 2 or more, which a few rows may all take alike.
    reach += 2 * bool(errors.any())
    lower = proven.value + min(math.floor(errors.mean() - reach), 0)
    upper = proven.value + max(math.ceil(errors.mean() + reach), 0)
    return replace(proven, lower=max(lower, proven.lower), upper=min(upper, proven.upper))
