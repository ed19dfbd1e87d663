"""Many answers with their error bars, held as columns."""

from collections.abc import Iterator, Sequence
from typing import Any, Self, overload

import numpy as np
from numpy.typing import NDArray

from onepass.core.estimate import Estimate


class Estimates(Sequence[Estimate]):
    """The answers to a batch of queries: a sequence of `Estimate`, and arrays of their fields.

    `value`, `lower` and `upper` are arrays. Each interval holds with probability `confidence`,
    except that those marked in the array `exact` are certain. NumPy sees the values.

    >>> counts = Estimates(np.array([7, 0]), np.array([5, 0]), np.array([7, 0]), 0.99)
    >>> print(counts[0])
    7 (5 to 7 at 99%)
    >>> counts.upper - counts.lower
    array([2, 0])
    """

    __slots__ = ("confidence", "exact", "lower", "upper", "value")

    def __init__(
        self,
        value: NDArray[Any],
        lower: NDArray[Any],
        upper: NDArray[Any],
        confidence: float,
        exact: NDArray[np.bool_] | None = None,
    ) -> None:
        self.value, self.lower, self.upper, self.confidence = value, lower, upper, confidence
        if exact is None:
            exact = lower == upper if confidence == 1 else np.zeros(len(value), np.bool_)
        self.exact: NDArray[np.bool_] = exact

    def __len__(self) -> int:
        """The number of answers."""
        return len(self.value)

    @overload
    def __getitem__(self, rows: int) -> Estimate: ...
    @overload
    def __getitem__(self, rows: slice | NDArray[Any]) -> Self: ...
    def __getitem__(self, rows: Any) -> Estimate | Self:
        """One `Estimate`; or, for a slice, a mask or an array of rows, `Estimates`."""
        if isinstance(rows, int | np.integer):
            return self._row(*(column.item(int(rows)) for column in self._columns()))
        value, lower, upper, exact = (column[rows] for column in self._columns())
        return type(self)(value, lower, upper, self.confidence, exact)

    def __iter__(self) -> Iterator[Estimate]:
        """Each answer in turn."""
        return map(self._row, *(column.tolist() for column in self._columns()))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.value, dtype) if copy else np.asarray(self.value, dtype)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Estimates | list):
            return NotImplemented
        return list(self) == list(other)

    def __repr__(self) -> str:
        shown = [*self[:3], "...", *self[-3:]] if len(self) > 7 else list(self)
        return f"<Estimates: {'; '.join(map(str, shown))}>"

    def _columns(self) -> tuple[NDArray[Any], ...]:
        return self.value, self.lower, self.upper, self.exact

    def _row(self, value: float, lower: float, upper: float, exact: bool) -> Estimate:
        return Estimate(value, lower, upper, 1.0 if exact else self.confidence)
