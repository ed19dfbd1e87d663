"""What two distinct counters have seen, cell by cell.

Every distinct counter cuts the hashes into *cells*, such as one value of one register. Of each cell
it knows that some key fell there, or that none did, or it has forgotten. Two counters with one seed
have the same cells, so all that they say of their overlap is how many are in each pair of states.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from onepass import _native
from onepass.distinct import exaloglog
from onepass.distinct.distinct import Distinct
from onepass.distinct.hyperloglog import HyperLogLog
from onepass.distinct.hyperloglog_image import SLOT_BITS
from onepass.distinct.sorted_sets import among
from onepass.distinct.theta import Theta
from onepass.distinct.theta_image import EVERYTHING

UNSEEN, SEEN, FORGOTTEN = range(3)

_HLL_VALUES = 63
_COUPON_CELLS = 3 * 2**SLOT_BITS  # two keys share a coupon as often as they would one of so many


class Cells(NamedTuple):
    """Cells in classes. A key falls in a given cell of class i with the chance `chances[i]`.

    `counts[i, s, t]` of that class have the state s in the first sketch, and t in the second.
    """

    chances: NDArray[np.float64]
    counts: NDArray[np.float64]


def of_distinct(a: Distinct, b: Distinct) -> Cells:
    precision = min(a.precision, b.precision)
    values = range(1, 4 * (63 - precision) + 1)
    chances = [0.5 ** exaloglog._level(value, precision) for value in values]
    return _of_registers([one._registers(precision) for one in (a, b)], chances, exaloglog.WINDOW)


def of_hyperloglog(a: HyperLogLog, b: HyperLogLog) -> Cells:
    sizes = [len(one._registers) for one in (a, b) if one._registers is not None]
    if not sizes:
        return _of_sets(a._coupons, b._coupons, _COUPON_CELLS, _COUPON_CELLS, _COUPON_CELLS)
    chances = [0.5 ** min(value, _HLL_VALUES - 1) for value in range(1, _HLL_VALUES + 1)]
    return _of_registers([_hll_registers(one, min(sizes)) for one in (a, b)], chances, window=0)


def of_theta(a: Theta, b: Theta) -> Cells:
    return _of_sets(a._hashes, b._hashes, EVERYTHING, a._theta, b._theta)


def _hll_registers(sketch: HyperLogLog, size: int) -> NDArray[np.uint8]:
    if sketch._registers is not None:
        return sketch._registers.reshape(-1, size).max(axis=0)  # type: ignore[no-any-return]
    registers = np.zeros(size, np.uint8)
    _native.hll_insert(registers, sketch._coupons)
    return registers


def _of_registers(pair: Sequence[NDArray[Any]], chances: Sequence[float], window: int) -> Cells:
    """A register holds its largest value, above a flag for each of the `window` values below it.

    `chances` are those of each value, from 1.
    """
    size, counts = len(pair[0]), np.zeros((len(chances), 3, 3))
    tops = [(registers >> window).astype(np.int32) for registers in pair]
    flags = [registers.astype(np.int32) & (1 << window) - 1 | 1 << window for registers in pair]

    def states(side: int, value: int) -> NDArray[np.int32]:
        gaps = tops[side] - value
        seen = flags[side] >> (window - gaps).clip(0, 31) & 1
        return np.where(gaps > window, FORGOTTEN, seen)

    least, most = min(top.min() for top in tops), max(top.max() for top in tops)
    for value in range(max(least - window, 1), most + 1):
        pairs = 3 * states(0, value) + states(1, value)
        counts[value - 1] = np.bincount(pairs, minlength=9).reshape(3, 3)
    counts[most:, UNSEEN, UNSEEN] = size
    classes, members = np.unique(chances, return_inverse=True)
    totals = np.zeros((len(classes), 3, 3))
    np.add.at(totals, members, counts)
    return Cells(classes / size, totals)


def _of_sets(a: NDArray[Any], b: NDArray[Any], cells: int, a_known: int, b_known: int) -> Cells:
    """Each hash is a cell, and a sketch holds those that it has seen among the first so many."""
    shared, counts = min(a_known, b_known), np.zeros((3, 3))
    both = among(a, b).sum()
    for own, hashes, known in ((counts, a, a_known), (counts.T, b, b_known)):
        beyond = np.count_nonzero(hashes >= shared) if known > shared else 0
        own[SEEN] = len(hashes) - beyond - both, both, beyond
        own[UNSEEN, FORGOTTEN] = known - shared - beyond
    counts[UNSEEN, UNSEEN] = shared - counts[:2, :2].sum()
    return Cells(np.array([1 / cells]), counts[None])
