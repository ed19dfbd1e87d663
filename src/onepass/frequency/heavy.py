"""What the sketches that list heavy keys from a counter table share."""

import math
from typing import Any

import numpy as np

from onepass.contract.linear import Cells
from onepass.core import checks
from onepass.core.errors import InputError
from onepass.core.hit import Hit, ranked


def phi_and_error(phi: float, error: float | None) -> tuple[float, float]:
    """Check the share that makes a key heavy, and the error, which defaults to half of it."""
    phi = checks.fraction("phi", phi)
    error = checks.fraction("error", phi / 2 if error is None else error)
    if error >= phi:
        raise InputError(f"error is {error!r}; it must be below phi, which is {phi!r}")
    return phi, error


def least_heavy(phi: float, total: float) -> int:
    """The least count that is a share `phi` of `total`. 3 is 0.1 of 30, although 0.1 * 30 > 3."""
    return max(math.ceil(phi * total * (1 - 2**-50)), 1)


def hits_from_minimum(keys: list[Any], counts: Cells, noise: int) -> list[Hit]:
    """Hits for counts that are never too low, and at most `noise` too high."""
    lower = np.maximum(counts - noise, 0)
    return ranked(map(Hit, keys, counts.tolist(), lower.tolist(), counts.tolist()))
