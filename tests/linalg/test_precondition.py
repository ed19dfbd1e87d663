from unittest import mock

import numpy as np
import pytest
from scipy import sparse

import onepass as op
from onepass import _native
from onepass.linalg import lstsq, precondition


def conditioned(condition, residual, seed, n=2000, d=50):
    """A problem whose exact solution is known, and has norm 1."""
    rng = np.random.default_rng(seed)
    left = np.linalg.qr(rng.normal(size=(n, d + 1))).Q
    right = np.linalg.qr(rng.normal(size=(d, d))).Q
    A = left[:, :d] * np.geomspace(1, 1 / condition, d) @ right
    x = rng.normal(size=d)
    x /= np.linalg.norm(x)
    return A, A @ x + residual * left[:, d], x


@pytest.mark.parametrize("shape", [(0, 3), (1, 1), (5, 8), (4100, 19)])
def test_the_gradient_kernel(shape):
    rng = np.random.default_rng(0)
    A, x, b = (rng.integers(-9, 9, size).astype(float) for size in (shape, shape[1], shape[0]))
    assert np.array_equal(_native.gradient(A, x, b), A.T @ (b - A @ x))


@pytest.mark.parametrize("residual", [1e-10, 1e-3])
@pytest.mark.parametrize("condition", [1, 1e2, 1e6, 1e10])
def test_as_accurate_as_lapack_in_passes_that_ignore_the_condition(condition, residual):
    ours, lapack = [], []
    for seed in range(3):
        A, b, x = conditioned(condition, residual, seed)
        with mock.patch.object(precondition, "gradient", wraps=precondition.gradient) as passes:
            ours.append(np.linalg.norm(lstsq(A, b, seed=seed) - x))
        assert 2 < passes.call_count <= 60
        lapack.append(np.linalg.norm(np.linalg.lstsq(A, b)[0] - x))
    assert max(ours) <= 10 * max(lapack)


@pytest.mark.parametrize("form", [np.asarray, np.asfortranarray, sparse.csc_array])
@pytest.mark.parametrize("shape", [(1, 1), (3, 8), (40, 8), (5000, 1), (5000, 30)])
def test_any_shape_and_form(shape, form):
    rng = np.random.default_rng(0)
    A, b = rng.normal(size=shape), rng.normal(size=shape[0])
    np.testing.assert_allclose(lstsq(form(A), b, seed=0), np.linalg.lstsq(A, b)[0], atol=1e-13)


def test_threads_change_nothing(monkeypatch):
    monkeypatch.setattr(precondition, "_BAND", 15_000)
    A, b, x = conditioned(10, 1, seed=0)
    assert np.array_equal(lstsq(A, b, seed=0, threads=1), lstsq(A, b, seed=0, threads=3))
    np.testing.assert_allclose(lstsq(A, b, seed=0), x, atol=1e-13)


def test_columns_that_each_rest_on_one_row():
    b = np.random.default_rng(0).normal(size=5000)
    np.testing.assert_allclose(lstsq(sparse.eye_array(5000, 300), b, seed=0), b[:300], atol=1e-13)


def test_dependent_columns_give_the_shortest_solution():
    rng = np.random.default_rng(0)
    groups = np.eye(4)[rng.integers(4, size=20_000)]
    x = rng.normal(size=(20_000, 1))
    A, b = np.hstack([groups, np.ones_like(x), x, 3 * x, 0 * x]), rng.normal(size=20_000)
    np.testing.assert_allclose(lstsq(A, b, seed=0), np.linalg.lstsq(A, b)[0], atol=1e-13)
    assert not lstsq(0 * A, b).any()
    assert not lstsq(A, 0 * b).any()


@pytest.mark.parametrize("dependent", [False, True])
def test_a_column_of_timestamps_does_not_hide_the_others(dependent):
    rng = np.random.default_rng(0)
    groups = np.eye(3)[rng.integers(3, size=20_000)]
    A = np.column_stack([groups, rng.uniform(1.7e12, 1.8e12, 20_000), groups.sum(axis=1)])
    A = A if dependent else A[:, :4]
    b = groups @ [1, 2, 3] + 1e-11 * A[:, 3]
    np.testing.assert_allclose(A @ lstsq(A, b, seed=0), b, rtol=1e-12)


@pytest.mark.parametrize("size", [1e-200, 1e200])
def test_any_scale(size):
    A, b, x = conditioned(10, 1, seed=0)
    np.testing.assert_allclose(lstsq(A * size, b * size, seed=0), x, atol=1e-13)


def test_a_solve_that_does_not_converge_says_so(monkeypatch):
    monkeypatch.setattr(precondition, "MAX_STEPS", 3)
    with pytest.raises(op.RecoveryError, match="3 steps"):
        lstsq(*conditioned(10, 1, seed=0)[:2])


@pytest.mark.parametrize(
    ("A", "b", "message"),
    [
        (np.append(np.ones(9999), np.nan)[:, None], np.ones(10_000), r"A\[9999, 0\] is nan"),
        (np.full((10_000, 1), 1e308), np.ones(10_000), "overflow"),
        ([[1.0]], [np.inf], r"b\[0\] is inf"),
        ([1, 2], [1, 2], r"A has shape \(2,\)"),
        ([[1], [2]], [1], r"must be \(2,\)"),
        (np.empty((0, 2)), [], "A is empty"),
    ],
)
def test_bad_input_is_named(A, b, message):
    with pytest.raises(op.InputError, match=message):
        lstsq(A, b)
