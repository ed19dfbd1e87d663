"""Linear regression in one pass: sketch, then solve."""

import math
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from onepass.contract.shaped import Shaped
from onepass.contract.sketch import atomic, locked
from onepass.core import checks, matrices
from onepass.core.answers import Answer, Facts, Question
from onepass.core.coins import Coins
from onepass.core.errors import IncompatibleError, InputError
from onepass.core.estimate import Estimate
from onepass.core.numbers import checked_total
from onepass.core.payload import Reader, Writer
from onepass.core.probability import normal_width
from onepass.linalg.embedding import Floats, embed, embedded, table_shape
from onepass.linalg.factors import Solution, solve_small


class LeastSquares(Shaped):
    """Which x makes `X @ x` closest to `y`, over rows that are seen once?

    With probability `confidence`, the squared residual of `solve()` on all the rows is at most
    1 + `error` times the least possible. The sketch is sized by the laws of two extremes, evenly
    spread data and data that rests on single rows; between them the bound is tested, not proven.
    It bounds the residual only: if columns are nearly dependent, x may be far from the best one.

    For d features it holds about 3.5 d / `error` rows of d + 1 floats, or a few times that if d is
    small. A row costs time in proportion to its non-zeros. For an intercept, add a column of ones.

    Sketches merge only if their seeds differ, as they do by default: with one seed, unrelated
    rows would be added together.

    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> fit = LeastSquares(2, seed=1)
    >>> for _ in range(10):
    ...     X = rng.normal(size=(1000, 2))
    ...     fit.update(X, X @ [3, -2] + 0.1 * rng.normal(size=1000))
    >>> fit.solve().round(1).tolist()
    [3.0, -2.0]

    Clarkson and Woodruff, "Low rank approximation and regression in input sparsity time" (2013).
    They add each row to one row of the sketch. We add it to eight or more, as Nelson and Nguyen's
    OSNAP (2013) does, so that the rows needed grow as d and not as its square.
    """

    _may_differ = ("seed",)

    def __init__(
        self,
        n_features: int,
        error: float = 0.05,
        confidence: float = 0.99,
        *,
        seed: int | None = None,
    ) -> None:
        super().__init__()
        self._features = checks.whole("n_features", n_features)
        self._error = checks.fraction("error", error)
        self._confidence = checks.fraction("confidence", confidence)
        self._seed = Coins(None).word() if seed is None else checks.seed(seed)
        blocks, height, width = table_shape(self._features, self._error, self._confidence)
        shape = self._size(blocks), self._size(height), width
        self._table = checks.zeros(f"n_features={n_features:,} at {error=}", shape, np.float64)
        self._coins = Coins(self._seed)
        self._seeds = {self._seed}  # its own, and that of every sketch merged into it
        self._count = 0

    def add(self, row: ArrayLike, y: float) -> None:
        """Take one row and its target."""
        self._absorb(matrices.one_row("row", row, self._features), [y])

    def update(self, X: Any, y: ArrayLike) -> None:
        """Take a batch of rows (an array, a data frame or a sparse matrix) and their targets."""
        self._absorb(matrices.batch("X", X, self._features), y)

    @atomic
    def _absorb(self, rows: Any, y: ArrayLike) -> None:
        targets = matrices.vector("y", y, rows.shape[0], matrices.LARGEST)
        count = int(checked_total(self._count + len(targets), self._kind))
        embed(self._table, self._coins, rows, targets)
        self._count = count

    @property
    @locked
    def count(self) -> int:
        """The number of rows taken."""
        return self._count

    def solve(self, ridge: float = 0.0) -> Floats:
        """The coefficients. `ridge` times their squared norm is added to the squared residual."""
        if not 0 <= checks.real("ridge", ridge) < math.inf:
            raise InputError(f"ridge is {ridge!r}; it must be at least 0 and finite")
        return self._solution(ridge).x

    def residual(self) -> Estimate:
        """The norm of `X @ solve() - y` over all the rows taken. The interval is asymptotic."""
        solution = self._solution(0)
        rows, rank = math.prod(self._table.shape[:2]), solution.whitener.shape[1]
        free = rows - rank
        # Fitting the sketch flatters its own residual by free / rows, and costs the true one
        # about as much. The variance of the logarithm of the square comes from both.
        value = solution.residual * rows / free
        width = math.exp(normal_width(self._confidence) * math.sqrt(2 * rows) / free / 2)
        return Estimate(value, value / width, value * width, self._confidence)

    @locked
    def _solution(self, ridge: float) -> Solution:
        if not self._count:
            raise InputError("LeastSquares is empty; give it at least one row before solving")
        problem = embedded(self._table)
        if ridge:
            penalty = math.sqrt(ridge) * np.eye(self._features, self._features + 1)
            problem = np.vstack([problem, penalty])
        return solve_small(problem)

    def _answer(self, question: Question) -> Answer:
        if not question.listing:
            return self._description()
        found = self.solve() if self.count else np.zeros(0)
        about = {"count": self.count} | ({"residual": self.residual()} if self.count else {})
        table = {"feature": np.arange(len(found)), "coefficient": found}
        return Facts({}, table=table, title="fit", about=about)

    def _parameters(self) -> dict[str, Any]:
        return {
            "n_features": self._features,
            "error": self._error,
            "confidence": self._confidence,
            "seed": self._seed,
        }

    def _blank(self, part: int = 0) -> Self:
        return self._with_sizes(
            self._sizes, self._parameters() | {"seed": self._coins.part_seed(part)}
        )

    def _merge(self, other: Self) -> None:
        if shared := self._seeds & other._seeds:
            raise IncompatibleError(
                f"cannot merge two LeastSquares that both used seed={min(shared)}; "
                "build each shard anew, with a seed of its own or with none"
            )
        self._count = int(checked_total(self._count + other._count, self._kind))
        self._table += other._table
        self._seeds |= other._seeds

    def _write(self, out: Writer) -> None:
        """`sizes`: blocks and height. `uint` rows taken; `uint` state of the coins; `uint` number
        of seeds used, and an `array` of them as ascending uint64; in version 1, the two sizes as a
        `uint` each; then an `array` of float64 with shape (blocks, height, n_features + 1), whose
        last column is the targets'.

        The state starts as `splitmix(seed, 0)`. Each row draws one SplitMix64 word w for each
        block in turn, and is added to row `w * height >> 64` of it, negated if w is odd.
        """
        out.uint(self._count)
        out.uint(self._coins.state)
        out.uint(len(self._seeds))
        out.array(np.array(sorted(self._seeds), np.uint64))
        out.array(self._table)

    def _read(self, source: Reader) -> None:
        self._count = source.uint(checks.INT64_MAX)
        self._coins.state = source.uint()
        self._seeds = set(source.array(np.uint64, source.uint()).tolist())
        source.check(self._seed in self._seeds, "its own seed is not among those used")
        shape = self._table.shape
        if source.version == 1:
            source.check(
                (source.uint(), source.uint()) == shape[:2], "its table has the wrong shape"
            )
        self._table = source.array(np.float64, self._table.size).reshape(shape)
        most = 2 * self._count * matrices.LARGEST
        source.check((np.abs(self._table) <= most).all(), "a sum is larger than its rows allow")

    def _nbytes(self) -> int:
        return self._table.nbytes + 8 * len(self._seeds)
