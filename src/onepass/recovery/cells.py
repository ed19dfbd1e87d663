"""The one-sparse cell, on which every sketch of `recovery` and `graph` is built.

A cell sums three things over the keys that fall in it: the weight, as a 64-bit count; the weight
times a hash of the key; and the weight times each limb of the key. The last two are sums modulo
`PRIME`. So updates commute, and a deletion undoes an insertion exactly.

If one key is left, the limbs divided by the count spell it, and its hash times the count is the
check word. If several are left, the check passes with probability about 2**-63.
"""

import math
from typing import Self

import numpy as np
from numpy.typing import NDArray

from onepass import _native
from onepass.core import checks
from onepass.core.keys import Keys
from onepass.core.numbers import Weights
from onepass.core.payload import Reader, Writer

PRIME = 2**64 - 59
WORD_BYTES = 8  # the payload of a number, a date or an instant
MOST_KEY_BYTES = 2**16 - 1

Cells = NDArray[np.uint64]  # the last axis is a cell: its count, its check and its limbs

_HEADER_BYTES, _LIMB_BYTES = 3, 7
_PLACES = np.arange(8, dtype=np.uint8)


def counts(cells: Cells) -> NDArray[np.int64]:
    """The cells' counts, as a view."""
    return cells[..., 0].view(np.int64)


def write_cells(out: Writer, cells: Cells) -> None:
    """Store each word without its high zero bytes: most cells are empty or hold a short key."""
    words = cells.reshape(-1)
    sizes = np.zeros(len(words) + len(words) % 2, np.uint8)
    for place in range(8):
        sizes[: len(words)] += words >= 256**place
    out.array(sizes[::2] | sizes[1::2] << 4)
    out.array(words.view(np.uint8).reshape(-1, 8)[sizes[: len(words), None] > _PLACES])


def read_cells(source: Reader, cells: Cells) -> None:
    """Fill empty cells with what `write_cells` stored."""
    packed = source.array(np.uint8, (cells.size + 1) // 2)
    sizes = np.stack([packed & 15, packed >> 4], axis=1).reshape(-1)[: cells.size]
    source.check(sizes.max(initial=0) <= 8, "a word has over 8 bytes")
    stored = source.array(np.uint8, int(sizes.sum(dtype=np.int64)))
    cells.reshape(-1).view(np.uint8).reshape(-1, 8)[sizes[:, None] > _PLACES] = stored
    source.check(cells[..., 1:].max(initial=0) < PRIME, "a sum is not below the prime")


class CellTable:
    """Rows of cells. In each row a key falls in one level, and in one of that level's cells.

    Level l takes a share 2**-(l + 1) of the keys, and the last level takes the rest.

    Huge counts that share a cell may wrap its count. That does no harm: the cell fails its check,
    and the wrap is undone when one of them is taken out. So only a wrap in every row, which is the
    mark of a key's own count outgrowing 64 bits, is reported as an overflow. Should a neighbour
    hide that mark, the key's cells fail their checks for as long as its count is too large.
    """

    def __init__(self, what: str, shape: tuple[int, int, int], key_bytes: int, seed: int) -> None:
        limbs = math.ceil((_HEADER_BYTES + max(key_bytes, WORD_BYTES)) / _LIMB_BYTES)
        self.cells: Cells = checks.zeros(what, (*shape, 2 + limbs), np.uint64)
        self.seed = seed

    def update(self, keys: Keys, weights: Weights) -> bool:
        """Put keys in. Returns whether a count overflowed."""
        return _native.cells_update(self.cells, keys, weights, self.seed)

    def combine(self, other: Self, sign: int) -> bool:
        """Add or subtract a table of the same shape. Returns whether a count overflowed."""
        rows, words = len(self.cells), self.cells.shape[-1]
        ours, theirs = (table.cells.reshape(rows, -1, words) for table in (self, other))
        return _native.cells_add(ours, np.arange(rows), theirs, sign < 0) == rows

    def occupied(self) -> NDArray[np.bool_]:
        """Which cells hold anything, by row, level and place."""
        occupied: NDArray[np.bool_] = (self.cells[..., 0] | self.cells[..., 1]) != 0
        return occupied

    def lone_keys(self) -> tuple[NDArray[np.int64], Keys, NDArray[np.int64]]:
        """The cells that hold one key alone, by rising flat index; those keys; their counts."""
        flat = self.cells.reshape(-1, self.cells.shape[-1])
        places, keys = _native.cells_lone_keys(flat, self.seed)
        return places, keys, counts(flat)[places]
