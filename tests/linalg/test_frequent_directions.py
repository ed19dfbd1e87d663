import numpy as np
import pytest
from scipy import sparse

import onepass as op
from onepass.linalg import FrequentDirections, factors


def sketched(A, rows=8):
    sketch = FrequentDirections(A.shape[1], rows=rows)
    sketch.update(A)
    return sketch


def decaying(n):
    return np.random.default_rng(0).normal(size=(n, 100)) / (1 + np.arange(100))


def assert_certified(sketch, A, rows=8):
    B, squares = sketch.matrix(), np.linalg.svd(A, compute_uv=False) ** 2
    rounding = 1e-11 * squares[0]
    gaps = np.linalg.eigvalsh(A.T @ A - B.T @ B)
    assert len(B) <= rows
    assert sketch.count == len(A)
    assert -rounding <= gaps[0] <= gaps[-1] <= sketch.certificate + rounding
    for k in range(rows + 1):
        assert sketch.certificate <= squares[k:].sum() / (rows + 1 - k) + rounding
    for k in (1, rows):
        V = sketch.components(k)[1]
        left_out = ((A - A @ V.T @ V) ** 2).sum()
        assert left_out <= (1 + k / (rows + 1 - k)) * squares[k:].sum() + rounding
    along = sketch.squared_norm(A[0])
    assert along.lower - rounding <= ((A @ A[0]) ** 2).sum() <= along.upper + rounding


def test_a_late_direction_that_truncation_would_lose():
    """Each unit row is weaker than the first eight, so keeping the top eight would miss 4,000."""
    basis = np.eye(400)
    A = np.vstack([10 * basis[:8], np.tile(basis[8], (4000, 1))])
    sketch = sketched(A)
    B = sketch.matrix()
    assert np.linalg.norm(A.T @ A - B.T @ B, 2) == pytest.approx(100)
    assert sketch.certificate == pytest.approx(100)


@pytest.mark.parametrize("n", [1, 8, 9, 47, 48, 49, 1000])
def test_the_bounds_hold_wherever_the_buffer_stands(n):
    assert_certified(sketched(decaying(n)), decaying(n))


def test_the_bounds_hold_after_merges():
    A = decaying(1000)
    assert_certified(sum(sketched(part) for part in np.split(A, [1, 30, 500])), A)


def test_error_is_a_share_of_the_sum_of_squares():
    A = np.random.default_rng(0).normal(size=(2000, 200))
    sketch = FrequentDirections(200, error=0.1)
    sketch.update(A)
    assert 0.02 < sketch.certificate / (A**2).sum() <= 0.1
    assert sketch.nbytes < A.nbytes / 50


def test_as_many_rows_as_features_lose_nothing():
    A = decaying(3000)[:, :5]
    sketch = sketched(A, rows=50)
    assert sketch.squared_norm(np.ones(5)).exact
    np.testing.assert_allclose(sketch.components(5)[0], np.linalg.svd(A, compute_uv=False))


def test_batches_and_queries_do_not_change_the_sketch():
    A = decaying(300)
    pieces = sketched(sparse.csr_array(A[:70]))
    pieces.matrix()
    pieces.add(A[70])
    pieces = op.from_bytes(pieces.to_bytes())
    pieces.update(A[71:].tolist())
    assert pieces == sketched(A)


def test_an_empty_sketch():
    sketch = FrequentDirections(3)
    assert (sketch.matrix().shape, sketch.certificate) == ((0, 3), 0)
    assert sketch.squared_norm([1, 2, 3]).upper == 0


def test_a_failed_svd_is_done_another_way(monkeypatch):
    def fail(*args, **options):
        raise np.linalg.LinAlgError

    monkeypatch.setattr(np.linalg, "svd", fail)
    assert factors.svd(np.diag([1.0, 2.0]))[1].tolist() == [2, 1]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: s.update([[1, 2], [np.nan, 3]]), r"X\[1, 0\] is nan"),
        (lambda s: s.update([1, 2]), r"must be \(rows, 2\)"),
        (lambda s: s.update(np.empty((0, 2))), "X is empty"),
        (lambda s: s.add([1e200, 1]), r"row\[0\] is 1e\+200"),
        (lambda s: s.components(0), "k is 0"),
        (lambda s: s.components(3), "at most 2"),
        (lambda s: FrequentDirections(2, 0.1, rows=3), "both given"),
        (lambda s: FrequentDirections(2, rows=0), "rows is 0"),
        (lambda s: FrequentDirections(10**6, rows=10**6), "GiB"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(call, message):
    sketch = FrequentDirections(2)
    with pytest.raises(op.InputError, match=message):
        call(sketch)
    assert sketch == FrequentDirections(2)


def test_a_large_sketch_loads_while_it_is_nearly_empty():
    sketch = sketched(np.ones((1, 10_000)), rows=1000)
    assert op.from_bytes(sketch.to_bytes()) == sketch
