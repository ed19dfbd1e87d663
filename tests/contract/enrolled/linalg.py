import numpy as np

from onepass.linalg import FrequentDirections, LeastSquares
from tests.contract.case import Case
from tests.support import uniform


def matrix(n, columns, seed):
    return (uniform(n * columns, seed).reshape(n, columns) - 0.5) / (1 + np.arange(columns))


def update(sketch, X, *y):
    """These two refuse an empty batch: in numerical code it is usually a slip in slicing."""
    return sketch.update(X, *y) if len(X) else None


def regression(n, seed):
    X = matrix(n, 2, seed)
    return X, X[:, 0] - 3 * X[:, 1] + uniform(n, seed + 1000)


def residual(sketch, X, y):
    return np.linalg.norm(X @ sketch.solve() - y)


def nearly_least(sketch, X, y):
    assert sketch.count == len(X)
    assert residual(sketch, X, y) ** 2 <= 1.3 * np.linalg.lstsq(X, y)[1][0]


def certified(sketch, X):
    B = sketch.matrix()
    gaps = np.linalg.eigvalsh(X.T @ X - B.T @ B)
    assert sketch.count == len(X)
    assert -1e-9 <= gaps[0] <= gaps[-1] <= sketch.certificate + 1e-9 <= (X**2).sum() / 5


CASES = [
    Case(
        name="LeastSquares",
        make=lambda seed: LeastSquares(2, 0.3, 0.999, seed=seed),
        answer=lambda sketch: (sketch.solve().tolist(), sketch.residual(), sketch.count),
        stream=regression,
        update=update,
        intervals=lambda sketch, X, y: [(sketch.residual(), residual(sketch, X, y))],
        holds=nearly_least,
        coins=True,
        departs={"self merge": "a copy has the same seed, which would add unrelated rows together"},
    ),
    Case(
        name="FrequentDirections",
        make=lambda seed: FrequentDirections(16, rows=4),
        answer=lambda sketch: (sketch.matrix().tolist(), sketch.certificate, sketch.count),
        stream=lambda n, seed: (matrix(n, 16, seed),),
        update=update,
        full=775,  # three shrinks and three rows more
        intervals=lambda sketch, X: [(sketch.squared_norm(X[0]), ((X @ X[0]) ** 2).sum())],
        holds=certified,
        departs={"seeds": "it has no seed"},
    ),
]
