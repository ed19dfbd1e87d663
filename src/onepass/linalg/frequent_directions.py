"""The main directions of a stream of rows, with a certificate of the error."""

import math
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from onepass.contract.sketch import Sketch, locked
from onepass.core import checks, matrices
from onepass.core.answers import Answer, Question
from onepass.core.estimate import Estimate
from onepass.core.numbers import checked_total
from onepass.core.payload import Reader, Writer
from onepass.linalg.embedding import Floats
from onepass.linalg.factors import svd

# At least this many values arrive between two SVDs, so that short rows do not pay for one each.
_LEAST_INTAKE = 4096


class FrequentDirections(Sketch):
    """In which directions do the rows of a long matrix A mostly lie?

    It keeps a short matrix B, and a `certificate`. For every unit vector v, it is certain (up to
    rounding) that |Bv|² <= |Av|² <= |Bv|² + certificate, whatever the order and the merges. The
    certificate is at most `error` (default 0.05) times the sum of squares of A. Better, for each
    k <= `rows` it is at most what the best rank-k form of A leaves out, over `rows` + 1 - k.

    B has `rows` rows, or 1 / `error`; the sketch holds twice that, or 32 KB more if that is larger.
    Rows are not centred: for principal components, subtract the mean first.

    >>> import numpy as np
    >>> sketch = FrequentDirections(50, rows=5)
    >>> A = np.random.default_rng(0).normal(size=(2000, 50))
    >>> A[:, 7] *= 30
    >>> sketch.update(A)
    >>> values, directions = sketch.components(1)
    >>> int(np.abs(directions[0]).argmax())
    7
    >>> along = sketch.squared_norm(np.eye(50)[7])
    >>> bool(along.lower <= (A[:, 7] ** 2).sum() <= along.upper)
    True

    Liberty, "Simple and deterministic matrix sketching" (2013), with the bounds of Ghashami,
    Liberty, Phillips and Woodruff (2016). Rows wait in a buffer, and every query counts them.
    """

    def __init__(
        self, n_features: int, error: float | None = None, *, rows: int | None = None
    ) -> None:
        super().__init__()
        self._features = checks.whole("n_features", n_features)
        if not checks.accuracy_or_shape({"error": error}, {"rows": rows}):
            share = checks.fraction("error", 0.05 if error is None else error)
            rows = math.ceil(min(1 / share, self._features))
        # As many rows as features lose nothing.
        self._rows = min(checks.whole("rows", rows), self._features)
        self._capacity = self._rows + max(self._rows, _LEAST_INTAKE // self._features)
        checks.fits_in_memory(
            f"rows={self._rows:,}", 8 * self._capacity * self._features, later=True
        )
        self._buffer = np.empty((0, self._features))  # replaced, never changed in place
        self._lost = 0.0
        self._count = 0

    def add(self, row: ArrayLike) -> None:
        """Take one row."""
        self.update(matrices.one_row("row", row, self._features))

    @locked
    def update(self, X: Any) -> None:
        """Take a batch of rows: an array, a data frame or a sparse matrix."""
        rows = matrices.batch("X", X, self._features)
        self._absorb(rows, rows.shape[0], lost=0.0)

    @property
    @locked
    def count(self) -> int:
        """The number of rows taken."""
        return self._count

    @property
    def certificate(self) -> float:
        """The most by which `B.T @ B` falls short of `A.T @ A`, in any direction."""
        return self._summary()[2]

    def matrix(self) -> Floats:
        """B, whose rows are orthogonal and come longest first."""
        values, directions, _ = self._summary()
        return values[:, None] * directions

    def components(self, k: int) -> tuple[Floats, Floats]:
        """The `k` largest singular values of B, and their directions as rows.

        Projecting A on them leaves at most 1 + k / (`rows` + 1 - k) times the least squared error
        of any k directions. There are fewer than `k` only if fewer rows were taken.
        """
        k = checks.whole("k", k, 1, self._rows)
        values, directions, _ = self._summary()
        return values[:k], directions[:k]

    def squared_norm(self, v: ArrayLike) -> Estimate:
        """The sum of squares of `A @ v`. The bounds are guaranteed, up to rounding."""
        vector = matrices.one_row("v", v, self._features)[0]
        values, directions, lost = self._summary()
        least = float(np.sum((values * (directions @ vector)) ** 2))
        return Estimate(least, least, least + lost * float(vector @ vector), 1.0)

    @locked
    def _summary(self) -> tuple[Floats, Floats, float]:
        values, directions, lost = shrink(self._buffer, self._rows)
        return values, directions, self._lost + lost

    def _absorb(self, rows: Any, count: int, lost: float) -> None:
        count = int(checked_total(self._count + count, self._kind))
        buffer, lost, start = self._buffer, self._lost + lost, 0
        while start < rows.shape[0]:
            end = start + self._capacity - len(buffer)
            buffer, start = np.vstack([buffer, matrices.floats("X", rows[start:end])]), end
            if len(buffer) == self._capacity:
                values, directions, cut = shrink(buffer, self._rows)
                buffer, lost = values[:, None] * directions, lost + cut
        vars(self).update(_buffer=buffer, _lost=lost, _count=count)  # in one step, for interrupts

    def _answer(self, question: Question) -> Answer:
        title = "it answers through components(k) and matrix()"
        return self._description(title, "count", "certificate")

    def _parameters(self) -> dict[str, Any]:
        return {"n_features": self._features, "rows": self._rows}

    def _merge(self, other: Self) -> None:
        self._absorb(other._buffer, other._count, other._lost)

    def _write(self, out: Writer) -> None:
        """`uint` rows taken; `real` sum of all that shrinking has cut; `uint` rows held, which is
        under `rows + max(rows, 4096 // n_features)`; then an `array` of those rows, as float64.
        """
        out.uint(self._count)
        out.real(self._lost)
        out.uint(len(self._buffer))
        out.array(self._buffer)

    def _read(self, source: Reader) -> None:
        self._count, self._lost = source.uint(checks.INT64_MAX), source.real()
        held = source.uint(min(self._count, self._capacity - 1))
        self._buffer = source.array(np.float64, held * self._features).reshape(held, self._features)
        most = 2 * math.sqrt(self._count * self._features) * matrices.LARGEST
        source.check(0 <= self._lost <= most**2, f"its certificate is {self._lost}")
        source.check((np.abs(self._buffer) <= most).all(), "a value is larger than its rows allow")

    def _nbytes(self) -> int:
        return self._buffer.nbytes


def shrink(buffer: Floats, keep: int) -> tuple[Floats, Floats, float]:
    """Cut every squared singular value by the same amount, so that only `keep` are left.

    Return those singular values, their directions, and the amount.
    """
    _, values, directions = svd(buffer)
    edge = values[keep] if len(values) > keep else 0.0
    kept = values[:keep]
    # A difference of squares, in a form that is never negative and does not underflow.
    return np.sqrt(kept - edge) * np.sqrt(kept + edge), directions[:keep], float(edge**2)
