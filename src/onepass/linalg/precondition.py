"""Least squares at full precision: sketch, precondition, and iterate."""

from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from onepass import _native
from onepass.core import checks, matrices
from onepass.core.coins import Coins
from onepass.core.errors import InputError, RecoveryError
from onepass.linalg.embedding import Floats, embed, embedded
from onepass.linalg.factors import EPSILON, Solution, solve_small

# Fewer than `LeastSquares` has: here a poorer sketch costs a few steps, and no accuracy.
BLOCKS = 4
# Rounding in the preconditioner limits what one solve can gain, so there are two of 8 digits each.
REFINEMENTS, GAIN = 2, 1e-8
# The smallest sketch halves the error in each step, so a solve needs 27.
MAX_STEPS = 200
# The values in one thread's task. It is fixed, so that the number of threads changes no sum.
_BAND = 2**20


def lstsq(A: Any, b: ArrayLike, *, seed: int | None = None, threads: int | None = None) -> Floats:
    """Return the x that minimises the norm of `A @ x - b`, as accurately as LAPACK would.

    `A` is an array, a data frame or a SciPy sparse matrix, and gains most when it is tall. It is
    read up to about 60 times, whatever its condition number. If its columns are dependent, x is the
    shortest minimiser. The seed changes only the rounding. Passes over a dense array in row order
    use `threads` threads, by default one for each core.

    >>> import numpy as np
    >>> A = np.random.default_rng(0).normal(size=(10_000, 3))
    >>> lstsq(A, A @ [1, 2, 3]).round(12).tolist()
    [1.0, 2.0, 3.0]

    Rokhlin and Tygert, "A fast randomized algorithm for overdetermined linear least-squares
    regression" (2008), with a sparse sketch. Starting from the sketch's own solution and refining
    once more is what keeps it accurate on ill-conditioned problems: Epperly, Meier and
    Nakatsukasa, "Fast randomized least-squares solvers can be just as accurate and stable as
    classical direct solvers" (2024).
    """
    A = matrices.matrix("A", A)
    matrices.require_rows("A", A)
    b = matrices.vector("b", b, A.shape[0])
    threads = checks.thread_count(threads)
    unit = np.abs(b).max() or 1.0  # so that squares stay in range
    b = b / unit
    sketch = _sketch(A, b, Coins(seed))
    # Any NaN reaches the sketch, so a good matrix is spared a pass.
    if not np.isfinite(sketch).all():
        matrices.require_finite("A", A)
        raise InputError("sums of the values in A overflow; scale it down")
    start = solve_small(sketch)
    x = start.x
    with ThreadPoolExecutor(threads) as pool:
        for _ in range(REFINEMENTS):
            x = x + _correction(partial(gradient, A, pool), b, x, start)
    return x * unit


def sketch_height(features: int, entries: int) -> int:
    """The rows in each block of the sketch.

    With m rows in all, factoring costs m d**2 and a step gains log10(m / d) / 2 digits for one
    pass over the entries. This keeps the two costs alike. The least height makes it unlikely (3 in
    10**11) that two given rows meet in every block with matching signs, which could lose a rank.
    """
    rows = features * min(max(4, 24 * entries / features**3), 256)
    return max(256, int(rows / BLOCKS))


def _sketch(A: Any, b: Floats, coins: Coins) -> Floats:
    """Return S[A b], or [A b] itself if that is no larger."""
    features = A.shape[1]
    height = sketch_height(features, A.size)
    what = f"a sketch of {features:,} columns"
    checks.fits_in_memory(what, 8 * min(len(b), BLOCKS * height) * features)
    if len(b) <= BLOCKS * height:
        return np.column_stack([matrices.floats("A", A), b])
    table = np.zeros((BLOCKS, height, features + 1))
    embed(table, coins, A, b)
    return embedded(table)


def _correction(
    descent: Callable[[Floats, Floats], Floats], b: Floats, x: Floats, start: Solution
) -> Floats:
    """Solve for the error of x, by conjugate gradients on the normal equations of AP."""
    whitener, nothing = start.whitener, np.zeros(len(b))
    # AP is nearly orthonormal, so the norm of this is nearly that of A times the error.
    slope = whitener.T @ descent(x, b)
    rounding = EPSILON * (np.linalg.norm(start.sizes * x) + start.residual)
    energy = slope @ slope
    goal = max(GAIN**2 * energy, rounding**2)
    moved, direction = np.zeros(len(slope)), slope
    for _ in range(MAX_STEPS):
        if energy <= goal:
            return whitener @ moved
        bend = whitener.T @ descent(whitener @ direction, nothing)
        step = -energy / (direction @ bend)
        moved, slope = moved + step * direction, slope + step * bend
        before, energy = energy, slope @ slope
        direction = slope + energy / before * direction
    raise RecoveryError(f"lstsq did not converge in {MAX_STEPS} steps; try another seed")


def gradient(A: Any, pool: Executor, x: Floats, b: Floats) -> Floats:
    """Return `A.T @ (b - A @ x)`."""
    if matrices.is_sparse(A) or not A.flags.c_contiguous:
        return np.asarray(A.T @ (b - A @ x))
    rows = max(1, _BAND // len(x))

    def of_band(start: int) -> Floats:
        return _native.gradient(A[start : start + rows], x, b[start : start + rows])

    if len(A) <= rows:
        return of_band(0)
    return sum(pool.map(of_band, range(0, len(A), rows)), np.zeros(len(x)))
