"""The rows of a batch that are in play, and the values of terms in them."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from onepass.core.keys import Keys
from onepass.core.quantities import as_quantities
from onepass.io import Batch, Column, Layout, ReadOptions
from onepass.io.interface import Cells
from onepass.io.numbers import NumberColumn

Rows = NDArray[np.int64]

# The terms that multiply rows, each within the one before: `commits[]`, `split(commits[].message)`.
Lists = tuple[Any, ...]


IN_MEMORY = Layout("the table", "frame")


class Evaluated(Protocol):
    """What a scope needs of a term."""

    text: str

    @property
    def lists(self) -> Lists: ...

    def evaluate(self, scope: Scope) -> Any: ...


class Values:
    """Some `rows` of a column, as `Cells`. `None` is all of them, and a negative one is missing."""

    def __init__(self, whole: Cells | Keys, rows: Rows | None = None) -> None:
        self._whole, self.rows = whole, rows
        self._keys = [whole] if isinstance(whole, Keys) else []  # shared with those taken from it
        self.numbers: NumberColumn | None = getattr(whole, "numbers", None)
        self.typed: Any = getattr(whole, "lists", None)  # all rows, if they are not held as text

    def keys(self) -> Keys:
        if not self._keys:
            self._keys.append(self._whole.keys())  # type: ignore[union-attr]
        return self._keys[0] if self.rows is None else self._keys[0].take(self.rows)

    @property
    def lists(self) -> Any:
        if self.typed is None or self.rows is None:
            return self.typed
        from onepass.io.lists import taken

        return taken(self.typed, self.rows)

    def take(self, rows: Rows) -> Self:
        taken = copy.copy(self)
        taken.rows = rows if self.rows is None else self.rows[rows]
        return taken


class _List(NamedTuple):
    members: Any  # as `io.lists.Members`
    places: Rows  # among those, for each row of the scope; -1 for an empty list


class Scope:
    """Rows of a batch, after a filter has dropped some and lists have multiplied others.

    `scope[term]` gives a term's values in those rows, and works them out only once. `readers` is
    where a job's batches share what they learn of each term's decimal mark.
    """

    def __init__(
        self,
        batch: Batch,
        wanted: Sequence[Column],
        options: ReadOptions,
        readers: dict[Any, NumberColumn],
        layout: Layout = IN_MEMORY,
    ) -> None:
        self.batch, self.options, self.notes = batch, options, batch.notes
        self.layout = layout
        self.rows: Rows | None = None  # of the batch, in order; `None` for all
        self.strict = True  # whether a value that cannot be read is an error, or else missing
        self._columns = {
            column: as_quantities(values) if column.kind == "numbers" else Values(values)
            for column, values in zip(wanted, batch.columns, strict=False)
        }
        self._readers = readers
        self._lists: tuple[_List, ...] = ()
        self._known: dict[Any, Any] = {}

    def __len__(self) -> int:
        return self.batch.rows if self.rows is None else len(self.rows)

    def __getitem__(self, term: Evaluated) -> Any:
        if (found := self._known.get(term)) is None:
            depth = len(term.lists) if self._lists else 0
            if depth == len(self._lists):
                found = term.evaluate(self)
            else:  # once for each row or member, and not for each of its million pieces
                firsts = self._firsts(depth)
                outer = self.take(np.flatnonzero(firsts))
                outer._lists = outer._lists[:depth]
                found = outer[term].take(np.cumsum(firsts) - 1)
            self._known[term] = found
        return found

    def read(self, column: Column) -> Any:
        return self.picked(self._columns[column])

    def others(self) -> tuple[tuple[str, ...], list[Values]]:
        """The names and the values of the columns that the batch has for `EVERY`."""
        first = len(self._columns)
        columns = self.batch.columns[first:]
        return self.batch.names[first:], [self.picked(Values(one)) for one in columns]

    def picked(self, whole: Any) -> Any:
        """The rows in play of something that has all the batch's."""
        return whole if self.rows is None else whole.take(self.rows)

    def members(self, path: str) -> Values:
        """The members of the innermost list, or the field of each at a dotted path."""
        members, places = self._lists[-1]
        return Values(members.cells(path), places)

    def number_reader(self, term: Evaluated) -> NumberColumn:
        own = self[term].numbers
        fresh = NumberColumn(self.options.decimal, self.options.nulls)
        return own or self._readers.setdefault(term, fresh)

    def where(self, term: Evaluated, row: int) -> str:
        """A value's place, for a message."""
        row = row if self.rows is None else int(self.rows[row])
        line = f"{self.batch.where(row)}, " if self.batch.where else ""
        return f"{line}{'' if term.text else 'column '}{str(term)!r}"

    def count(self, note: str, times: int) -> None:
        """Count something that was left out or assumed, as a reader does."""
        if times:
            self.notes[note] += times

    def count_input_rows(self) -> int:
        return int(np.count_nonzero(self._firsts(0))) if self._lists else len(self)

    def take(self, rows: Rows) -> Scope:
        """A scope of some of these rows, in order."""
        taken = copy.copy(self)
        taken.rows = rows if self.rows is None else self.rows[rows]
        taken._lists = tuple(_List(members, places[rows]) for members, places in self._lists)
        taken._known = {}
        return taken

    def kept(self, condition: Any) -> Scope:
        """The rows for which a condition holds."""
        if (found := self._known.get(key := ("kept", condition))) is None:
            lenient = copy.copy(self)
            lenient.strict, lenient._known = False, {}
            found = self._known[key] = self.take(condition.rows(lenient))
        return found

    def multiplied(self, lists: Lists) -> tuple[Scope, Rows]:
        """A row for each member of the next of `lists`, and which of our rows each comes from.

        An empty list counts as one missing member, so that no row is lost unseen.
        """
        term = lists[len(self._lists)]
        if (found := self._known.get(key := ("multiplied", term))) is None:
            owners, members = term.split(self)
            sizes = np.bincount(owners, minlength=len(self))
            rows = np.arange(len(self)).repeat(np.maximum(sizes, 1))
            places = np.full(len(rows), -1)
            places[sizes[rows] > 0] = np.arange(len(owners))
            scope = self.take(rows)
            scope._lists += (_List(members, places),)
            found = self._known[key] = scope, rows
        return found

    def _firsts(self, depth: int) -> NDArray[np.bool_]:
        """Which rows start a new row of the batch, or a new member of the list at this depth."""
        places = self._lists[depth - 1].places if depth else self.rows
        assert places is not None
        return np.diff(places, prepend=-2).astype(bool)
