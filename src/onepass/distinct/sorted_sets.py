"""Sets of hashes held as rising arrays. NumPy's own set routines are several times slower."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Hash = TypeVar("Hash", np.uint32, np.uint64)


def is_rising(hashes: NDArray[Hash]) -> bool:
    """Whether `hashes` is such a set: in order, with no repeats and no zero."""
    return bool(hashes[:1].all() and (hashes[1:] > hashes[:-1]).all())


def among(hashes: NDArray[Hash], held: NDArray[Hash]) -> NDArray[np.bool_]:
    """Which of `hashes` are in the set `held`."""
    if len(held) == 0:
        return np.zeros(len(hashes), bool)
    found: NDArray[np.bool_] = held.take(np.searchsorted(held, hashes), mode="clip") == hashes
    return found


def with_all(held: NDArray[Hash], hashes: NDArray[Hash]) -> NDArray[Hash]:
    """The set `held` with any `hashes` added. Zero stands for no key, and is left out."""
    new = np.sort(hashes)
    new = new[np.concatenate((new[:1] != 0, new[1:] != new[:-1]))]
    new = new[~among(new, held)]
    return np.insert(held, np.searchsorted(held, new), new)
