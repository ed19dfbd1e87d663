"""Exact noise from the operating system's randomness.

No float is involved, since its rounding can reveal what the noise was added to. No generator or
spare randomness is kept, since an intruder could replay it. The samplers are those of Canonne,
Kamath and Steinke, "The discrete Gaussian for differential privacy" (2020), on whole arrays.
"""

import math
from fractions import Fraction
from os import urandom

import numpy as np
from numpy.typing import NDArray

from onepass.core.errors import InputError

WORDS = 2**64  # a chance is held as a whole number of these parts
_GRAIN = 2**16  # a scale is a whole number of these parts
_MOST_SCALE = 2**32
_PIECE = 2**16  # values drawn at once, which bounds the scratch memory


def words(count: int) -> NDArray[np.uint64]:
    """Uniform 64-bit words."""
    return np.frombuffer(urandom(8 * count), np.uint64)


def below(bound: int, count: int) -> NDArray[np.int64]:
    """Uniform whole numbers from 0 to `bound` - 1."""
    if bound == 1:
        return np.zeros(count, np.int64)
    drawn = words(count)
    values = (drawn % bound).astype(np.int64)
    uneven = drawn < WORDS % bound  # the words that are left divide evenly
    if uneven.any():
        values[uneven] = below(bound, int(uneven.sum()))
    return values


def exp_coins(numerators: NDArray[np.int64], denominator: int) -> NDArray[np.bool_]:
    """Coins of chance exp(-g), for each g = numerator / `denominator` from 0 to 1.

    Toss coins of chance g / 1, g / 2, ... until one fails. The chance that it is an odd one is the
    power series of exp(-g).
    """
    heads = np.empty(len(numerators), np.bool_)
    tossing, toss = np.arange(len(numerators)), 1
    while len(tossing):
        heads[tossing] = toss % 2
        tossing = tossing[below(denominator * toss, len(tossing)) < numerators[tossing]]
        toss += 1
    return heads


def laplace_scale(sensitivity: int | Fraction, epsilon: float) -> Fraction:
    """`sensitivity` / `epsilon`, rounded up to a scale that `laplace` takes."""
    scale = Fraction(math.ceil(_GRAIN * sensitivity / Fraction(epsilon)), _GRAIN)
    if scale > _MOST_SCALE:
        least = float(sensitivity / _MOST_SCALE)
        raise InputError(f"epsilon is {epsilon}; with these settings it must be over {least:.2g}")
    return scale


def laplace(scale: Fraction, count: int) -> NDArray[np.int64]:
    """Whole numbers z, each with a chance in proportion to exp(-|z| / `scale`)."""
    values, filled = np.empty(count, np.int64), 0
    while filled < count:
        found = _try_laplace(scale, min(2 * (count - filled), _PIECE))[: count - filled]
        values[filled : filled + len(found)] = found
        filled += len(found)
    return values


def laplace_variance(scale: Fraction) -> float:
    """The variance of one value of `laplace`."""
    return 2 * math.exp(-1 / scale) / math.expm1(-1 / scale) ** 2


def _try_laplace(scale: Fraction, tries: int) -> NDArray[np.int64]:
    """The tries that were not rejected."""
    # A geometric number of scale `unit`, made as a remainder and then a number of whole units.
    unit = scale.numerator
    sizes = below(unit, tries)
    sizes = sizes[exp_coins(sizes, unit)]
    growing = np.arange(len(sizes))
    while len(growing):
        growing = growing[exp_coins(np.ones(len(growing), np.int64), 1)]
        sizes[growing] += unit
    sizes //= scale.denominator
    negative = below(2, len(sizes)) == 1
    sizes[negative] *= -1
    return np.compress(~negative | (sizes != 0), sizes)  # or 0 would come twice as often
