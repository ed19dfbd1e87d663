"""How many keys are left, judged from how many cells hold none, one or several."""

import math

import numpy as np
from numpy.typing import NDArray

from onepass.core.estimate import Estimate, exactly
from onepass.core.keys import Keys
from onepass.core.numbers import Weights
from onepass.core.probability import count_bounds
from onepass.recovery.cells import WORD_BYTES, CellTable

# The Fisher information about ln(keys), for each cell of a level, summed over the levels, when keys
# are many: the integral over x > 0 of (x^2 + x (1 - x)^2 + x^4 / (e^x - 1 - x)) / (x e^x ln 2).
INFORMATION = 4.367


class Census(CellTable):
    """One row of levels. It holds fingerprints, so that keys may have any length."""

    def __init__(self, what: str, levels: int, width: int, seed: int) -> None:
        super().__init__(what, (1, levels, width), WORD_BYTES, seed)

    def update(self, keys: Keys, weights: Weights) -> bool:
        return super().update(Keys.from_words(keys.fingerprints(self.seed).view(np.int64)), weights)

    def estimate(self, confidence: float) -> Estimate:
        """The maximum-likelihood number of keys. It is exact while no two share a cell."""
        _, levels, width, _ = self.cells.shape
        lone = np.bincount(self.lone_keys()[0] // width, minlength=levels)
        crowded = self.occupied()[0].sum(axis=1) - lone
        least = int(lone.sum() + 2 * crowded.sum())
        if not crowded.any():
            return exactly(least)
        shares = 0.5 ** np.minimum(np.arange(1, levels + 1), levels - 1) / width
        count = _likeliest(int(lone.sum()), crowded, shares)
        # The model treats the count itself as Poisson, so that variance is taken out again.
        variance = max(1 / (width * _information(count * shares)) - 1 / count, 0)
        lower, upper = count_bounds(count, variance, confidence)
        # With no level left uncrowded, nothing bounds the count from above.
        is_full = (crowded == width).all()
        return Estimate(round(count), max(lower, least), math.inf if is_full else upper, confidence)


def _likeliest(lone: int, crowded: NDArray[np.int64], shares: NDArray[np.float64]) -> float:
    """The n that equals the lone keys plus those expected, under n, in the crowded cells."""
    low, high = 1.0, 2 / shares[-1]
    for _ in range(50):
        middle = math.sqrt(low * high)
        if lone + crowded @ _mean_if_crowded(middle * shares) > middle:
            low = middle
        else:
            high = middle
    return low


def _information(load: NDArray[np.float64]) -> float:
    """The Fisher information about ln(keys) in one cell at each `load`.

    It is the variance of the number of keys that a cell is expected to hold, given how it looks.
    """
    none = np.exp(-load)
    several = -np.expm1(-load) - load * none
    surprise = load**2 * none + (1 - load) ** 2 * load * none
    return float((surprise + several * (_mean_if_crowded(load) - load) ** 2).sum())


def _mean_if_crowded(load: NDArray[np.float64]) -> NDArray[np.float64]:
    """The mean of a Poisson variable with mean `load`, given that it is at least 2."""
    load = np.maximum(load, 1e-6)  # the answer is then 2 to six places; below, rounding spoils it
    some = -np.expm1(-load)
    mean: NDArray[np.float64] = load * some / (some - load * np.exp(-load))
    return mean
