import numpy as np
import pytest
from scipy import sparse

import onepass as op
from onepass.linalg import low_rank

SPECTRA = {
    "fast": 0.1 ** np.arange(80),
    "slow": 1 / np.sqrt(1 + np.arange(80)),
    "flat": np.ones(80),
    "rank 3": np.append([3, 2, 1], np.zeros(77)),
}


def with_spectrum(values):
    rng = np.random.default_rng(0)
    left, right = (np.linalg.qr(rng.normal(size=(n, 80))).Q for n in (500, 80))
    return left * values @ right


@pytest.mark.parametrize("form", [np.asarray, np.transpose, sparse.csr_matrix])
@pytest.mark.parametrize("kind", SPECTRA)
def test_the_error_is_near_the_least(kind, form):
    A = form(with_spectrum(SPECTRA[kind]))
    U, s, Vt = low_rank(A, 12, seed=0)
    A = A.toarray() if sparse.issparse(A) else A
    error = np.linalg.norm(A - U * s @ Vt)
    assert error <= 1.01 * np.linalg.norm(SPECTRA[kind][12:]) + 1e-14
    assert error**2 == pytest.approx((A**2).sum() - s @ s, abs=1e-12)
    assert (s <= SPECTRA[kind][:12] + 1e-14).all()
    np.testing.assert_allclose([U.T @ U, Vt @ Vt.T], [np.eye(12)] * 2, atol=1e-13)


def test_a_sparse_matrix_is_never_made_dense():
    n = 100_000  # 80 GB if it were
    _, s, Vt = low_rank(sparse.diags_array(1 / (1 + np.arange(n))), 2, iterations=2, seed=0)
    np.testing.assert_allclose(s, [1, 0.5], rtol=1e-3)
    assert np.abs(Vt).argmax(axis=1).tolist() == [0, 1]


@pytest.mark.parametrize("size", [0, 1e-200, 1e200])
def test_any_scale(size):
    s = low_rank(size * with_spectrum(SPECTRA["rank 3"]), 3, seed=0)[1]
    np.testing.assert_allclose(s, size * np.array([3, 2, 1]))


@pytest.mark.parametrize(
    ("A", "k", "message"),
    [
        (np.eye(3), 0, "k is 0"),
        (np.eye(3), 4, "at most 3"),
        ([[1, np.nan]], 1, r"A\[0, 1\] is nan"),
        ([1, 2], 1, r"shape \(2,\)"),
        (np.empty((0, 2)), 1, "A is empty"),
    ],
)
def test_bad_input_is_named(A, k, message):
    with pytest.raises(op.InputError, match=message):
        low_rank(A, k)
