import math
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import onepass as op
from onepass import _native
from onepass.core.coins import Coins, splitmix
from onepass.linalg import LeastSquares, embedding
from tests.support import assert_mean, assert_rate_at_most

D = 20


def spread(n=3000):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, D))
    return X, X @ rng.normal(size=D) + rng.normal(size=n)


def leveraged():
    """D rows carry nearly all the leverage, so a sample of rows would miss them."""
    X, y = spread()
    X *= 1e-6
    X[:D], y[:D] = np.eye(D), 1000
    return X, y


def spiky():
    """Each column rests on one row, and the whole residual on another."""
    return np.eye(D + 1, D), np.ones(D + 1)


def fitted(X, y, seed=0, **options):
    sketch = LeastSquares(X.shape[1], seed=seed, **options)
    sketch.update(X, y)
    return sketch


def least(X, y):
    return np.linalg.norm(X @ np.linalg.lstsq(X, y)[0] - y)


def excesses(X, y, seeds, **options):
    """By what share each seed's squared residual exceeds the least."""
    found = [np.linalg.norm(X @ fitted(X, y, s, **options).solve() - y) for s in range(seeds)]
    return (np.array(found) / least(X, y)) ** 2 - 1


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_the_kernels_follow_the_stored_format(form):
    X, y = spread(50)
    table, expected = np.zeros((2, 3, 7, D + 1))
    embedding.embed(table, Coins(5), form(X), y)
    for i, row in enumerate(np.column_stack([X, y])):
        for j in range(3):
            word = splitmix(splitmix(5, 0), 3 * i + j)
            expected[j, word * 7 >> 64] += -row if word % 2 else row
    assert np.array_equal(table, expected)


@pytest.mark.parametrize(
    ("starts", "column"), [([0, 2], 0), ([-1, 1], 0), ([0, 1], 2), ([0, 1], -1)]
)
def test_a_damaged_sparse_matrix_is_refused(starts, column):
    table, one = np.zeros((1, 1, 3)), np.ones(1)
    with pytest.raises(ValueError, match="outside"):
        _native.embed_sparse(table, 0, np.array(starts), np.array([column]), one, one)
    assert not table.any()


@pytest.mark.parametrize("problem", [spread, leveraged])
def test_the_excess_matches_theory_from_both_sides(problem):
    """No excess would mean a hidden exact solve."""
    rows = math.prod(embedding.table_shape(D, 0.05, 0.99)[:2])
    found = excesses(*problem(), seeds=100)
    assert_mean(found, D / (rows - D - 1))
    assert found.max() < 0.05


@pytest.mark.parametrize(("features", "stated"), [(1, 200), (100, 70), (500, 70)])
def test_the_size_is_as_stated(features, stated):
    rows = LeastSquares(features).nbytes / 8 / (features + 1)
    assert rows / features == pytest.approx(stated, rel=0.05)


def test_one_block_would_fail_on_leverage(monkeypatch):
    monkeypatch.setattr("onepass.linalg.least_squares.table_shape", lambda *_: (1, 400, D + 1))
    assert excesses(*leveraged(), seeds=20).max() > 10


@pytest.mark.parametrize("seeds", [50, pytest.param(2000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("error", [0.5, 0.05])
@pytest.mark.parametrize("problem", [lambda: spread(200), spiky], ids=["spread", "spiky"])
def test_the_error_holds_at_its_confidence(problem, error, seeds):
    misses = (excesses(*problem(), seeds, error=error, confidence=0.9) > error).sum()
    assert_rate_at_most(misses, seeds, 0.1)


@pytest.mark.slow
@pytest.mark.parametrize("features", [1, 2, 5])
def test_the_error_holds_when_few_columns_meet_an_outlier_twice(features):
    X, y = np.eye(features + 1, features), np.ones(features + 1)
    assert_rate_at_most((excesses(X, y, seeds=2000) > 0.05).sum(), 2000, 0.01)


def test_the_interval_of_the_residual_covers_as_it_says():
    X, y = spread(1000)
    covered = 0
    for seed in range(300):
        sketch = fitted(X, y, seed, error=0.3, confidence=0.8)
        estimate = sketch.residual()
        covered += estimate.lower <= np.linalg.norm(X @ sketch.solve() - y) <= estimate.upper
    assert_rate_at_most(300 - covered, 300, 0.2)
    assert_rate_at_most(covered, 300, 0.8)


def test_housing(data):
    table = pd.read_csv(data / "housing.csv.gz").dropna()
    y = table.pop("median_house_value")
    X = pd.get_dummies(table).assign(intercept=1)  # dependent columns, of mixed types
    dense = X.to_numpy(float)
    for seed in range(5):
        sketch = fitted(X, y, seed)
        residual = np.linalg.norm(dense @ sketch.solve() - y)
        assert 1 < (residual / least(dense, y)) ** 2 <= 1.05
        assert sketch.residual().value == pytest.approx(residual, rel=0.1)


def test_memory_stays_flat_as_the_stream_grows():
    X, y = spread(500)

    def peak(batches):
        tracemalloc.start()
        sketch = LeastSquares(D)
        for _ in range(batches):
            sketch.update(X + 0, y)
        sketch.solve()
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    assert peak(300) < 1.1 * peak(3)


def test_batches_containers_and_a_reload_do_not_change_the_sketch():
    X, y = spread(500)
    pieces = LeastSquares(D, seed=0)
    pieces.add(X[0], y[0])
    pieces.update(pd.DataFrame(X[1:100]), pd.Series(y[1:100]))
    pieces.update(sparse.coo_matrix(X[100:200]), y[100:200].tolist())
    pieces = op.from_bytes(pieces.to_bytes())
    pieces.update(np.asfortranarray(X[200:]), np.repeat(y[200:], 2)[::2])
    assert pieces == fitted(X, y)
    assert pieces.count == 500


def test_merged_shards_solve_the_whole_problem():
    X, y = spread()
    X[:1000, 1:] = X[1000:, 0] = 0  # no shard could do it alone
    whole = sum(fitted(X[s : s + 1000], y[s : s + 1000], seed=s) for s in (0, 1000, 2000))
    assert whole.count == 3000
    assert np.linalg.norm(X @ whole.solve() - y) ** 2 <= 1.05 * least(X, y) ** 2


def test_shards_that_share_a_seed_do_not_merge():
    a, b = fitted(*spiky(), seed=1), fitted(*spiky(), seed=2)
    both = op.from_bytes((a + b).to_bytes())
    for left, right, seed in [(a, a, 1), (a, fitted(*spread(), seed=1), 1), (both, b, 2)]:
        before = left.to_bytes()
        with pytest.raises(op.IncompatibleError, match=f"seed={seed}"):
            left.merge(right)
        assert left.to_bytes() == before
    assert (LeastSquares(D) + LeastSquares(D)).count == 0


def test_ridge():
    X, y = spread()
    exact = np.linalg.solve(X.T @ X + 3000 * np.eye(D), X.T @ y)
    found = fitted(X, y, error=0.01).solve(ridge=3000)
    assert np.linalg.norm(found - exact) < 0.1 * np.linalg.norm(exact)


def test_fewer_rows_than_features_give_the_shortest_exact_fit():
    X, y = spread(5)
    np.testing.assert_allclose(fitted(X, y).solve(), np.linalg.pinv(X) @ y, atol=1e-12)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: s.update([[1, 2], [3, np.nan]], [1, 2]), r"X\[1, 1\] is nan"),
        (lambda s: s.update(sparse.csr_array([[0, np.inf]]), [1]), r"X\[0, 1\] is inf"),
        (lambda s: s.update(np.ma.masked_equal([[1, 2]], 2), [1]), r"X\[0, 1\] is nan"),
        (lambda s: s.update([[1, 1e308]], [1]), r"within 1e\+100"),
        (lambda s: s.update([[1, 2]], [None]), r"y\[0\] is nan"),
        (lambda s: s.update([[1, 2, 3]], [1]), r"must be \(rows, 2\)"),
        (lambda s: s.update([[1, 2]], [1, 2]), r"must be \(1,\)"),
        (lambda s: s.update(np.empty((0, 2)), []), "X is empty"),
        (lambda s: s.add([1], 1), r"row has shape \(1,\)"),
        (lambda s: s.solve(), "at least one row"),
        (lambda s: s.solve(ridge=-1), "ridge is -1"),
        (lambda s: LeastSquares(0), "n_features is 0"),
        (lambda s: LeastSquares(2, error=0), "error is 0"),
        (lambda s: LeastSquares(10**6), "GiB"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(call, message):
    sketch = LeastSquares(2, seed=0)
    with pytest.raises(op.InputError, match=message):
        call(sketch)
    assert sketch == LeastSquares(2, seed=0)


@pytest.mark.parametrize(("size", "target"), [(1e-320, 1.0), (1e-250, 1e100)])
def test_coefficients_beyond_float64_are_refused(size, target):
    sketch = LeastSquares(2, seed=0)
    sketch.update([[1, 0], [0, size]], [1, target])
    with pytest.raises(ValueError, match="overflow, as column 1"):
        sketch.solve()
