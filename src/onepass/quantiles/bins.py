"""Log-linear bins, made by dropping the last bits of a float.

At *shift* s, a value keeps its first 53 - s significant bits, and what is left is the *edge* of
its bin: the member nearest zero. So shift 0 keeps every value apart, each further step joins the
bins in pairs, and a bin's middle is within a share 2**(s - 53) of all its members. Zero and the
infinities are always alone. The loops over bins are in `native/sketches/bins.cpp`.
"""

import math

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_FRACTION_BITS = 52


def coarsest_shift(error: float) -> int:
    """The greatest shift at which a bin's middle is within `error` of all its members."""
    return min(max(_FRACTION_BITS + math.frexp(error)[1], 0), _FRACTION_BITS)
