"""What the parties learned, and what it cost."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from onepass.core import matrices
from onepass.learning.planes import positive_side

Method = Literal["boosting", "uniform", "everything"]


@dataclass(frozen=True, eq=False)
class Classifier:
    """One hyperplane: a row is positive if `row @ weights + intercept > 0`.

    Attributes:
        labels: The negative and the positive label, as the parties wrote them.
        error: The share of all the parties' rows that it gets wrong. Counted, not estimated.
        guarantee: "within error" if that share is at most the one asked for. Otherwise
            "measured only": it is the best plane tried, and a better one may exist.
        separable: False if rows were found that no plane separates, at the solver's precision.
        method: The method that the run ended with.
        rounds: How many planes were tried.
        points_sent: How many rows crossed the wire.
        bytes_sent: The size of every message, in both directions.
    """

    weights: NDArray[np.float64]
    intercept: float
    labels: tuple[int, int]
    error: float
    guarantee: Literal["within error", "measured only"]
    separable: bool
    method: Method
    rounds: int
    points_sent: int
    bytes_sent: int

    def predict(self, X: ArrayLike) -> NDArray[np.int64]:
        """Return the label of each row of `X`."""
        rows = matrices.matrix("X", X, len(self.weights))
        matrices.require_finite("X", rows)
        negative, positive = self.labels
        side = positive_side(np.append(self.weights, self.intercept), rows)
        return np.where(side, positive, negative)
