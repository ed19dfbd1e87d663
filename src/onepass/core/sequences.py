"""Long sequences that are held as arrays, and become Python values only when they are read.

A *column* is one of these, an array or a list. `taken` and `listed` serve all three.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import accumulate, pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from onepass.core.keys import Keys, key_values

Rows = NDArray[np.int64]

_AT_ONCE = 1024  # values that are made while iterating


def taken(column: Any, rows: Rows) -> Any:
    return [column[row] for row in rows.tolist()] if isinstance(column, list) else column[rows]


def listed(column: Any) -> list[Any]:
    return column.tolist() if hasattr(column, "tolist") else list(column)


def narrowed(numbers: NDArray[Any]) -> NDArray[Any]:
    """An array of Python's numbers as int64 or float64, if all are of one type and fit."""
    types = set(map(type, numbers))
    if types == {int} and np.abs(numbers).max() < 2**63:
        return numbers.astype(np.int64)
    return numbers.astype(np.float64) if types == {float} else numbers


def stretches(count: int, size: int) -> Iterator[Rows]:
    """The numbers below `count`, `size` at a time."""
    return (np.arange(start, min(start + size, count)) for start in range(0, count, size))


class Lazy(Sequence[Any]):
    """A sequence that is indexed as an array is: by a row, a slice or an array of rows."""

    @abstractmethod
    def _take(self, rows: Rows) -> Self: ...

    @abstractmethod
    def tolist(self) -> list[Any]: ...

    def __getitem__(self, rows: Any) -> Any:
        if isinstance(rows, np.ndarray):
            return self._take(rows)
        chosen = range(len(self))[rows]
        if isinstance(chosen, range):
            return self._take(np.arange(chosen.start, chosen.stop, chosen.step))
        return self._take(np.array([chosen])).tolist()[0]

    def __iter__(self) -> Iterator[Any]:
        for rows in stretches(len(self), _AT_ONCE):
            yield from self._take(rows).tolist()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Lazy | list) and self.tolist() == listed(other)


class KeyValues(Lazy):
    """The values of some keys, each passed through any `label`. A negative row is `None`."""

    def __init__(self, keys: Keys, label: Callable[[Any], Any] | None = None) -> None:
        self.keys, self.label = keys, label

    def __len__(self) -> int:
        return len(self.keys)

    def members(self) -> list[Self] | None:
        """A column for each member, if all are tuples of one width."""
        columns = self.keys.members()
        return None if columns is None else [type(self)(one, self.label) for one in columns]

    def _take(self, rows: Rows) -> Self:
        return type(self)(self.keys.take(rows), self.label)

    def tolist(self) -> list[Any]:
        values = key_values(self.keys)
        return [*map(self.label, values)] if self.label else values


class Records(Lazy):
    """`make` of each row of some columns; or by default, a dict of it."""

    def __init__(self, columns: Mapping[str, Any], make: Callable[..., Any] | None = None) -> None:
        self.columns, self.make = columns, make

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def _take(self, rows: Rows) -> Self:
        different = {id(own): own for own in self.columns.values()}  # exact bounds are the values
        some = {place: taken(own, rows) for place, own in different.items()}
        return type(self)({name: some[id(own)] for name, own in self.columns.items()}, self.make)

    def tolist(self) -> list[Any]:
        columns = [*map(listed, self.columns.values())]
        if self.make:
            return [*map(self.make, *columns)]
        return [dict(zip(self.columns, row, strict=True)) for row in zip(*columns, strict=True)]


class Runs(Lazy):
    """Lists, of which number i is the `sizes[i]` of `items` from `starts[i]`."""

    def __init__(self, starts: Rows, sizes: Rows, items: Any) -> None:
        self.starts, self.sizes, self.items = starts, sizes, items

    @classmethod
    def between(cls, borders: Rows, items: Any) -> Self:
        return cls(borders[:-1], np.diff(borders), items)

    def __len__(self) -> int:
        return len(self.starts)

    def flat(self) -> Any:
        """The lists end to end."""
        shifts = self.starts - (self.sizes.cumsum() - self.sizes)
        return taken(self.items, np.arange(self.sizes.sum()) + shifts.repeat(self.sizes))

    def owners(self) -> Rows:
        """For each item of `flat`, the number of its list."""
        return np.arange(len(self)).repeat(self.sizes)

    def _take(self, rows: Rows) -> Self:
        return type(self)(self.starts[rows], self.sizes[rows], self.items)

    def tolist(self) -> list[Any]:
        items, borders = listed(self.flat()), accumulate(self.sizes.tolist(), initial=0)
        return [items[start:stop] for start, stop in pairwise(borders)]
