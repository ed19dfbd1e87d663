"""Fitting a hyperplane to the points in hand. A plane is its weights, then its intercept."""

import numpy as np
from numpy.typing import NDArray

from onepass.core.errors import import_extra

Plane = NDArray[np.float64]


def positive_side(plane: Plane, rows: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Return which rows the plane calls positive."""
    side: NDArray[np.bool_] = rows @ plane[:-1] + plane[-1] > 0
    return side


def separate(points: NDArray[np.void]) -> Plane | None:
    """Return a plane that gets every point right, or `None` if there is none.

    It has margin 1 and the least L1 norm. A soft margin would not do: boosting relies on a plane
    never failing on a point that was already sent.
    """
    linprog = import_extra("scipy.optimize", "science").linprog
    signed, to_plane = _standardise(points)
    columns = signed.shape[1]
    # Weights are split into a positive and a negative part. The intercept is free.
    cost = np.tile(np.append(np.ones(columns - 1), 0), 2)

    # Few points touch the margin, so solve for some and add those that the answer violates.
    batch = max(500, 4 * columns)
    active = np.zeros(len(signed), bool)
    active[:: max(1, len(signed) // batch)] = True
    while True:
        rows = signed[active]
        solved = linprog(cost, A_ub=np.hstack([-rows, rows]), b_ub=-np.ones(len(rows)))
        if not solved.success:
            return None
        weights = solved.x[:columns] - solved.x[columns:]
        margins = signed @ weights
        violated = np.flatnonzero((margins < 0.999) & ~active)
        if not len(violated):
            break
        active[violated[np.argsort(margins[violated])[:batch]]] = True
    plane: Plane = to_plane @ weights
    return plane if np.array_equal(positive_side(plane, points["x"]), points["positive"]) else None


def _standardise(points: NDArray[np.void]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return rows whose product with good weights is positive, and the map back to a plane.

    Only the points in hand set the scale, so agreeing on one costs no communication.
    """
    rows = points["x"]
    centre = np.median(rows, axis=0)
    spread = np.abs(rows - centre).mean(axis=0)
    spread[spread == 0] = 1
    scaled = np.column_stack([(rows - centre) / spread, np.ones(len(rows))])
    to_plane = np.diag(np.append(1 / spread, 1))
    to_plane[-1, :-1] = -centre / spread
    return np.where(points["positive"], 1.0, -1.0)[:, None] * scaled, to_plane
