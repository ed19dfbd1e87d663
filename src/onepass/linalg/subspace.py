"""The leading singular vectors of a stored matrix, by randomised subspace iteration."""

from typing import Any

import numpy as np

from onepass.core import checks, matrices
from onepass.linalg.embedding import Floats
from onepass.linalg.factors import svd

# Spare directions. Convergence follows the gap between singular values k and k + SPARE + 1.
SPARE = 10


def low_rank(
    A: Any, k: int, *, iterations: int = 4, seed: int | None = None
) -> tuple[Floats, Floats, Floats]:
    """Return `(U, s, Vt)` such that `U * s @ Vt` is close to the best rank-`k` form of `A`.

    `A` is an array, a data frame or a SciPy sparse matrix, which is never made dense. It is not
    centred. Each of 2 `iterations` + 1 passes takes time in proportion to k times its non-zeros.

    The result is an orthogonal projection of A. So no value in `s` is too large, and the squared
    Frobenius error is exactly the squared norm of A less `sum(s**2)`. How near that is to the
    least depends on how fast the singular values fall; more `iterations` bring it nearer.

    >>> import numpy as np
    >>> U, s, Vt = low_rank(np.diag(0.5 ** np.arange(100)), 3, seed=0)
    >>> U.shape, s.round(9).tolist(), Vt.shape
    ((100, 3), [1.0, 0.5, 0.25], (3, 100))

    Halko, Martinsson and Tropp, "Finding structure with randomness" (2011). We orthonormalise on
    the short side only: on a tall sparse matrix, the long side would cost more than the passes.
    """
    A = matrices.matrix("A", A)
    matrices.require_rows("A", A)
    k = checks.whole("k", k, 1, min(A.shape))
    iterations = checks.whole("iterations", iterations)
    rng = np.random.default_rng(None if seed is None else checks.seed(seed))
    matrices.require_finite("A", A)
    width = min(k + SPARE, *A.shape)
    checks.fits_in_memory(f"k={k:,} for a matrix of shape {A.shape}", 8 * sum(A.shape) * width)

    wide = A.shape[0] < A.shape[1]
    tall = A.T if wide else A
    basis = rng.standard_normal((tall.shape[1], width))
    for _ in range(iterations):
        image = tall @ basis
        image /= max(image.max(), -image.min()) or 1.0  # so that squares stay in range
        basis = np.linalg.qr(tall.T @ image).Q
    left, values, turn = svd(tall @ basis)
    left, values, right = np.ascontiguousarray(left[:, :k]), values[:k], turn[:k] @ basis.T
    return (right.T, values, left.T) if wide else (left, values, right)
