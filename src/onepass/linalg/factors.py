"""Factorisations of the small dense matrices that sketches leave."""

from typing import NamedTuple

import numpy as np

from onepass.core.errors import InputError, import_extra
from onepass.linalg.embedding import Floats

EPSILON = float(np.finfo(np.float64).eps)
# With columns of like size, singular values below this share of the largest are rounding.
RANK_CUTOFF = 1e-12


def svd(matrix: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the thin SVD, by LAPACK's slower and surer routine if the quick one fails."""
    try:
        left, values, right = np.linalg.svd(matrix, full_matrices=False)
    except np.linalg.LinAlgError:
        sure = import_extra("scipy.linalg", "science").svd
        left, values, right = sure(matrix, full_matrices=False, lapack_driver="gesvd")
    return left, values, right


class Solution(NamedTuple):
    """The answer to a small problem [A b]."""

    x: Floats  # the shortest minimiser of |Ax - b|
    residual: float  # that minimum
    whitener: Floats  # a P, with one column for each rank of A, such that AP is orthonormal
    sizes: Floats  # about the norm of each column of A


@np.errstate(over="ignore", invalid="ignore")  # the result is checked instead
def solve_small(problem: Floats) -> Solution:
    """Solve [A b], whatever its rank. The units of a column have no say in that rank."""
    triangle = np.asarray(np.linalg.qr(problem, mode="r"))
    a, b = triangle[:, :-1], triangle[:, -1]
    sizes = np.abs(a).max(axis=0)
    units = np.where(sizes > 0, sizes, 1)
    left, values, right = svd(a / units)
    rank = int((values > RANK_CUTOFF * values[0]).sum())
    whitener = right[:rank].T / values[:rank] / units[:, None]
    if 0 < rank < len(units):
        # The shortest minimiser lies in the span of the rows of A.
        span = np.linalg.qr(right[:rank].T * units[:, None]).Q
        whitener = span @ (span.T @ whitener)
    fitted = left[:, :rank].T @ b
    residual = float(np.hypot.reduce(b - left[:, :rank] @ fitted, initial=0))
    x = whitener @ fitted
    if not np.isfinite(x).all():
        raise InputError(
            f"the coefficients overflow, as column {units.argmin()} has a size of about "
            f"{units.min():.1g}; scale it up"
        )
    return Solution(x, residual, whitener, sizes)
