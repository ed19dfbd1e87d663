"""Fitting a hyperplane to points that none separates, so that no few of them can drag it.

Two things bound what one point can do. Only its direction counts, in coordinates that spread the
directions evenly (Forster, 2002). And its loss is that of a label which may have been flipped,
which levels off however far on the wrong side it lies.
"""

import numpy as np
from numpy.typing import NDArray

from onepass.core.errors import import_extra
from onepass.learning.planes import Plane, positive_side

Matrix = NDArray[np.float64]

# The loss takes this share of the labels to be flipped. The fit hardly depends on it.
_FLIPPED = 0.1
_SPREADING_STEPS = 12
# Each stage fits from the plane before it, with this many times less ridge and so a sharper edge.
_SHARPENING = 10
_MOST_STAGES = 12


def fit_noisy(points: NDArray[np.void]) -> list[Plane]:
    """Return planes to try: sharp ones for flipped labels, and soft ones for other noise."""
    rows, positive = points["x"], points["positive"]

    def mistakes(plane: Plane) -> int:
        return int((positive_side(plane, rows) != positive).sum())

    def fitted(used: NDArray[np.bool_]) -> list[Plane]:
        return sorted(_stages(np.where(used, rows, 0), positive), key=mistakes)

    # A feature that does not matter, but has sentinels, needs a weight of exactly 0.
    used, centre = np.ones(rows.shape[1], np.bool_), np.median(rows, axis=0)
    planes = fitted(used)
    best = planes[0]
    for feature in np.argsort(-np.abs(best[:-1] * (rows - centre)).max(axis=0)):
        without = best.copy()
        without[feature], without[-1] = 0, best[-1] + best[feature] * centre[feature]
        if mistakes(without) < mistakes(best):
            best, used[feature] = without, False
    return planes if used.all() else [*fitted(used), best, planes[0]]


def _stages(rows: Matrix, positive: NDArray[np.bool_]) -> list[Plane]:
    """Ever sharper planes, each fitted from the one before."""
    directions, to_plane = _directions(rows)
    signed = np.where(positive, 1.0, -1.0)[:, None] * directions
    size, parameters = signed.shape
    ridge = size / parameters / 100
    stages = [_fit(signed, np.zeros(parameters), ridge, flipped=0)]  # which is convex
    for _ in range(_MOST_STAGES):
        stages.append(_fit(signed, stages[-1], ridge, _FLIPPED))
        # With fewer points near the edge than this, a sharper one would only fit their noise.
        if np.count_nonzero(np.abs(signed @ stages[-1]) < 2) <= 3 * parameters:
            break
        ridge /= _SHARPENING
    return [to_plane @ weights for weights in stages]


def _fit(signed: Matrix, start: Plane, ridge: float, flipped: float) -> Plane:
    """The likeliest weights near `start`, if labels are logistic and then a share is `flipped`."""
    minimize = import_extra("scipy.optimize", "science").minimize
    scale = max(float(np.linalg.norm(start)), 1)  # so that the solver's first step is in proportion

    def loss_and_gradient(scaled: Plane) -> tuple[float, Plane]:
        weights = scale * scaled
        right = (1 + np.tanh(signed @ weights / 2)) / 2
        chances = flipped + (1 - 2 * flipped) * right + 1e-300
        slopes = (1 - 2 * flipped) * right * (1 - right) / chances
        loss = ridge / 2 * weights @ weights - np.log(chances).sum()
        return loss, scale * (ridge * weights - slopes @ signed)

    found: Plane = minimize(loss_and_gradient, start / scale, jac=True, method="L-BFGS-B").x
    return scale * found


def _directions(rows: Matrix) -> tuple[Matrix, Matrix]:
    """Return a unit vector for each row, and the map from their weights back to a plane."""
    centre = np.median(rows, axis=0)
    spread = np.array(
        [np.median(gaps[gaps > 0]) if gaps.any() else 1 for gaps in np.abs(rows - centre).T]
    )
    to_plane = np.diag(np.append(1 / spread, 1))
    to_plane[-1, :-1] = -centre / spread
    directions = _unit(np.column_stack([(rows - centre) / spread, np.ones(len(rows))]))
    for _ in range(_SPREADING_STEPS):
        variances, axes = np.linalg.eigh(directions.T @ directions)
        # An axis along which no row lies is left as it is, and no step stretches one very far.
        variances = np.where(variances > 1e-13 * variances[-1], variances, variances[-1])
        whitening = axes / np.sqrt(variances / variances[-1] + 1e-4)
        directions, to_plane = _unit(directions @ whitening), to_plane @ whitening
    return directions, to_plane


def _unit(rows: Matrix) -> Matrix:
    rows = rows / np.abs(rows).max(axis=1, keepdims=True)  # whose squares cannot overflow
    unit: Matrix = rows / np.linalg.norm(rows, axis=1, keepdims=True)
    return unit
