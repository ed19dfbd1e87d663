"""The base class of the sketches that estimate how many different keys there are."""

from abc import abstractmethod
from dataclasses import replace
from typing import Any, Self

from onepass.contract.sketch import locked
from onepass.contract.stream import KeySketch
from onepass.core import checks
from onepass.core.estimate import Estimate
from onepass.core.interrupts import uninterrupted
from onepass.core.keys import Keys
from onepass.core.numbers import Numbers, Weights


class DistinctCounter(KeySketch):
    """Once a pass has counted its rows, it never estimates more keys than that.

    The count goes on through updates and merges, and is lost only on merging with a sketch that is
    neither counted nor exact. It is no part of the state, which depends only on the set of keys.
    """

    _rows: int | None = None

    @abstractmethod
    def estimate(self) -> Estimate:
        """The number of different keys, which must pass through `_capped`."""

    @uninterrupted
    def merge(self, other: Self) -> None:
        """Become the sketch of both streams. `other` is untouched."""
        if self._rows is None and getattr(other, "_rows", None) is None:
            super().merge(other)
            return
        with self._paired(other, "merge"):
            ours, theirs = self._most_keys(), other._most_keys()
            super().merge(other)
            self._rows = None if ours is None or theirs is None else ours + theirs

    def _capped(self, found: Estimate) -> Estimate:
        return found if self._rows is None else at_most(found, self._rows)

    def _most_keys(self) -> int | None:
        if self._rows is not None:
            return self._rows
        return int(found) if (found := self.estimate()).exact else None

    def _take(self, items: Keys, weights: Numbers | None = None) -> None:
        self._count_rows()
        super()._take(items, weights)

    def _commit(self, items: Keys, weights: Weights) -> None:
        super()._commit(items, weights)
        if self._rows is not None:
            self._rows += len(items)

    @locked
    def _count_rows(self) -> None:
        self._rows = self._most_keys()

    def _counted(self) -> Any:
        return self._rows

    def _restore_counted(self, counted: Any) -> None:
        self._rows = checks.whole("the count of rows", counted, 0, 2**128)


def at_most(found: Estimate, most: int) -> Estimate:
    """An estimate of something that is certainly no more than `most`."""
    value, lower, upper = (min(end, most) for end in (found.value, found.lower, found.upper))
    return replace(found, value=value, lower=lower, upper=upper)
