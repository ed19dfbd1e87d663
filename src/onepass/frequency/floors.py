"""What `TopK` knows of the keys that it does not hold."""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from onepass._native import floor_homes
from onepass.core.keys import Keys

FLOORS_PER_KEY = 8  # of the capacity, as in native/sketches/misra_gries.cpp


class Floors(NamedTuple):
    """Upper bounds on the counts of absent keys, each shared by a range of hashes.

    None of `cells` is above the `bar`. If there are no cells, the bar is every key's floor.
    """

    bar: float
    cells: NDArray[Any]

    @property
    def highest(self) -> float:
        """The most that any absent key may have."""
        return self.cells.max().item() if len(self.cells) else self.bar

    def of(self, keys: Keys) -> NDArray[Any] | float:
        return self.cells[floor_homes(keys, len(self.cells))] if len(self.cells) else self.bar

    def plus(self, other: Self, size: int) -> Self:
        """The floors of both streams together, in `size` cells: as many as either has, or fewer."""
        if not len(self.cells) and not len(other.cells):
            return self._replace(bar=self.bar + other.bar)
        return type(self)(self.bar + other.bar, self._folded(size) + other._folded(size))

    def raised(self, keys: Keys, counts: NDArray[Any], size: int) -> Self:
        """Floors that also cover these keys, which have up to these counts."""
        cells = self._folded(size).astype(counts.dtype)
        np.maximum.at(cells, floor_homes(keys, size), counts)
        return type(self)(max(self.bar, counts.max().item()), cells)

    def _folded(self, size: int) -> NDArray[Any]:
        """`size` cells, each the highest of those whose hashes it shares."""
        if (own := len(self.cells)) in (0, size):
            return self.cells if own else np.full(size, self.bar)
        borders = np.arange(size + 1) * own
        firsts, lasts = borders[:-1] // size, (borders[1:] - 1) // size
        folded: NDArray[Any] = np.maximum(
            np.maximum.reduceat(self.cells, firsts), self.cells[lasts]
        )
        return folded
