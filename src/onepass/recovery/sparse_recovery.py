"""Which keys are left, when few are."""

import copy
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from onepass.contract.sketch import locked
from onepass.core import checks
from onepass.core.answers import Answer, Change, Changes, Question
from onepass.core.errors import RecoveryError
from onepass.core.estimate import Estimate, exactly
from onepass.core.keys import Keys, key_values, sort_order
from onepass.core.payload import Writer
from onepass.recovery.abridging import beginning
from onepass.recovery.base import CellSketch
from onepass.recovery.cells import MOST_KEY_BYTES, CellTable
from onepass.recovery.census import Census

_ROWS = 5
_CENSUS_LEVELS = 24


class SparseRecovery(CellSketch):
    """Every key whose count is not zero, once insertions and deletions have left few of them.

    With at most `capacity` keys left, `recover` returns them all with their exact counts, which
    may be negative, at least 9,999 times in 10,000 (by simulation, for keys chosen without
    knowledge of `seed`). Otherwise it returns them all or raises: the chance of a wrong answer is
    about 2**-63 a cell. How many keys came and went on the way does not matter.

    It takes about 1.5 cells for each key of `capacity`, and at least 40. A cell has 56 bytes at
    the default `key_bytes`, the most that a key may have. Numbers, dates and instants always fit.

    >>> accounts = SparseRecovery(4)
    >>> accounts.update(range(100_000))
    >>> accounts.update(range(2, 100_000), weights=[-1] * 99_998)
    >>> accounts.add("ann", -5)
    >>> accounts.recover()
    {0: 1, 1: 1, 'ann': -5}

    This is an invertible Bloom lookup table (Goodrich and Mitzenmacher, 2011). Its sums are taken
    modulo a prime, so that any count works, and a small census beside it says how many keys are
    left when they are too many.
    """

    _longest_key: int

    def __init__(self, capacity: int = 100, *, key_bytes: int = 32, seed: int = 0) -> None:
        super().__init__(seed)
        self._capacity = checks.whole("capacity", capacity)
        self._longest_key = checks.whole("key_bytes", key_bytes, 1, MOST_KEY_BYTES)
        what = f"capacity={self._capacity:,} with key_bytes={self._longest_key:,}"
        shape = (_ROWS, 1, _width(self._capacity))
        self._table = CellTable(what, shape, self._longest_key, self._seed)
        census_width = min(max(self._capacity // 16, 4), 128)
        self._census = Census(what, _CENSUS_LEVELS, census_width, self._seed)

    @locked
    def recover(self) -> dict[Any, int]:
        """All the keys that are left, in order, with their counts; or else `RecoveryError`."""
        found = self._peel()
        if found is None:
            left = self._census.estimate(0.99)
            raise RecoveryError(
                f"about {left.value:,} keys are left, and a SparseRecovery with "
                f"capacity={self._capacity:,} could not recover them; "
                f"capacity={larger_capacity(self._capacity, left):,} should do"
            )
        pairs = zip(key_values(found[0]), found[1].tolist(), strict=True)
        return dict(sorted(pairs, key=lambda pair: sort_order(pair[0])))

    @locked
    def estimate(self, confidence: float = 0.95) -> Estimate:
        """How many keys are left: exact if they can be recovered, and otherwise rough."""
        level = checks.fraction("confidence", confidence)
        found = self._peel()
        return self._census.estimate(level) if found is None else exactly(len(found[0]))

    def _peel(self) -> tuple[Keys, NDArray[np.int64]] | None:
        """Take out each key that is alone in a cell, which leaves others alone, until none is."""
        table = copy.deepcopy(self._table)
        found, found_counts = [Keys.concat([])], [np.empty(0, np.int64)]
        spare = table.occupied().sum()  # each key empties a cell, unless the table was forged
        while table.cells.any():
            _, keys, counts = table.lone_keys()
            _, firsts = np.unique(keys.fingerprints(self._seed), return_index=True)
            spare -= len(firsts)
            if len(firsts) == 0 or spare < 0:
                return None
            found.append(keys.take(firsts))
            found_counts.append(counts[firsts])
            table.update(found[-1], -found_counts[-1])
        return Keys.concat(found), np.concatenate(found_counts)

    @property
    def _tables(self) -> list[CellTable]:
        return [self._table, self._census]

    def _answer(self, question: Question) -> Answer:
        try:
            counts = self.recover()
        except RecoveryError as error:
            held = f"it holds about {self.estimate().value:,} keys, too many to list"
            return self._description(error=error, caveat=held, hint="diff")
        changes = (Change(k, n, n, n, beginning(k, self._longest_key)) for k, n in counts.items())
        return Changes.by_key(changes, "keys that are left")

    def _parameters(self) -> dict[str, Any]:
        return {"capacity": self._capacity, "key_bytes": self._longest_key, "seed": self._seed}

    def _write(self, out: Writer) -> None:
        """Two tables of cells, one after the other.

        The first has 5 rows of 1 level. For a capacity c, its width is the larger of
        ceil(0.29 c) + isqrt(2 c) + 6 and the least w for which w**5 >= 10,000 c (c - 1).
        The second is as in `DynamicDistinct`, with 24 levels of width c // 16, kept within
        4 to 128.

        A table is its 64-bit words by row, level, cell and word. It is stored as an `array` of
        4-bit sizes, two to a byte with the low half first, and then an `array` of that many low
        bytes of each word; the other bytes are zero.

        A key is spelt as its payload's size in two bytes, its kind in one, and its payload; each 7
        bytes of that, padded with zeros, are a limb. Let f be its fingerprint under `seed`, and
        s(i) output i of SplitMix64 from f, counting from 0. A cell's words are the sum of the
        weights modulo 2**64; of weight * (s(0) >> 1); and of weight * limb for each of
        ceil((3 + max(key_bytes, 8)) / 7) limbs. All but the first are modulo 2**64 - 59.
        In row r, with h = s(r + 1), the key's level is the number of trailing zeros of h, or the
        last if that is beyond it, and its cell is (h * width) >> 64.
        """
        super()._write(out)


def larger_capacity(capacity: int, left: Estimate) -> int:
    """A larger capacity, rounded up to two digits, that should hold what is left."""
    enough = max(int(min(left.upper, 4 * left.value)), 2 * capacity)
    step: int = 10 ** max(len(str(enough)) - 2, 0)
    return -(-enough // step) * step


def _width(capacity: int) -> int:
    """Cells in a row, so that each of the two ways to fail has a chance below 1 in 20,000."""
    # Peeling five rows stalls below 0.285 cells a key; the rest covers the spread about that.
    against_stalls = -(-29 * capacity // 100) + math.isqrt(2 * capacity) + 6
    # Two given keys share all their cells with probability width**-5.
    pairs = capacity * (capacity - 1) // 2
    width = against_stalls
    while width**_ROWS < 20_000 * pairs:
        width += 1
    return width
