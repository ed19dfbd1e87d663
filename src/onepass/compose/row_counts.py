"""How many rows each group has had, which is the most distinct keys that it can have."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

_LEAST_ROWS, _MOST_BATCHES = 2**16, 256  # that wait to be added up


class RowCounts:
    """Counts by group number. They never change, so an update that fails can keep the old ones."""

    def __init__(self, totals: Any = (), waiting: tuple[NDArray[np.int32], ...] = ()) -> None:
        self._totals, self._waiting = np.asarray(totals, np.int64), waiting

    def plus(self, numbers: NDArray[np.int32]) -> RowCounts:
        """With one more row for each of these. Adding up waits until it costs little a row."""
        more = RowCounts(self._totals, (*self._waiting, numbers))
        many = sum(map(len, more._waiting)) > max(len(self._totals), _LEAST_ROWS)
        return RowCounts(more.totals()) if many or len(self._waiting) == _MOST_BATCHES else more

    def totals(self) -> NDArray[np.int64]:
        if self._waiting:
            totals = np.bincount(np.concatenate(self._waiting), minlength=len(self._totals))
            totals[: len(self._totals)] += self._totals
            vars(self).update(_totals=totals, _waiting=())  # in one step, for interrupts
        return self._totals

    @staticmethod
    def merged(*sides: tuple[RowCounts | None, NDArray[Any]]) -> RowCounts | None:
        """From each side's counts and its groups' new numbers; `None` if any rows are uncounted."""
        counted = [(counts, numbers) for counts, numbers in sides if counts and len(numbers)]
        if not counted or len(counted) < sum(len(numbers) > 0 for _, numbers in sides):
            return None
        totals = np.zeros(1 + max(numbers.max() for _, numbers in counted), np.int64)
        for counts, numbers in counted:
            totals[numbers] += counts.totals()
        return RowCounts(totals)

    @classmethod
    def restored(cls, stored: Any, groups: int) -> RowCounts:
        totals = np.array(stored, np.int64)
        if totals.shape != (groups,) or (totals < 1).any():
            raise ValueError("its counts of rows do not fit its groups")
        return cls(totals)
