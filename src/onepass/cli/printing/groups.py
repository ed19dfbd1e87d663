"""A printer of an answer for each group."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from onepass.cli.printing.shapes import (
    MOST_ROWS,
    Printer,
    Table,
    key_headings,
    padded,
)
from onepass.cli.printing.text import key_cells
from onepass.core.answers import ByGroup
from onepass.core.estimates import Estimates
from onepass.core.keys import sort_order
from onepass.core.metadata import texts_in
from onepass.core.text import key_json, key_text


class GroupsPrinter(Printer[ByGroup]):
    """A printer of groups in their natural order. `inner` prints each one's answer."""

    def __init__(self, answer: ByGroup, metadata: Mapping[str, Any], inner: type[Printer[Any]]):
        order = sorted(range(len(answer.groups)), key=lambda at: _natural_order(answer.groups[at]))
        super().__init__(answer.take(order), metadata)
        self._inner = inner
        # There may be millions of plain estimates, and only those with bounds to tell are visited.
        self._numbers: Any = self.answer.fields.get("estimate")
        self._remarkable = self.answer
        if isinstance(self._numbers, Estimates):
            self._remarkable = self.answer.take(np.flatnonzero(~self._numbers.exact).tolist())

    @property
    def exact(self) -> bool:
        return all(printer.exact for _, printer in self._each(self._remarkable))

    @property
    def verbatim(self) -> bool:
        return self._inner(self.answer.like, self.metadata).verbatim

    def fields(self) -> dict[str, Any]:
        return {"groups": ({"group": key_json(g)} | one.fields() for g, one in self._each())}

    def rows(self) -> Iterator[Sequence[Any]]:
        if isinstance(self._numbers, Estimates):
            for group, value in zip(self.answer.groups, self._numbers.value.tolist(), strict=True):
                yield *key_cells(group), value
        elif self.verbatim:  # records hold their own groups, and are one file with one header
            for place, (_, printer) in enumerate(self._each()):
                yield from map(key_cells, printer.answer.items) if place else printer.rows()
        else:
            for group, printer in self._each():
                cells = key_cells(group)
                yield from ([*cells, *row] for row in printer.rows())

    def table(self, names: Sequence[str]) -> Table | None:
        """A table that names each group in its first row. It stops at what a table can show."""
        own: list[str] = []
        headings: Sequence[str] = []
        rows: list[list[Any]] = []
        for group, printer in self._each():
            if (table := printer.table(names)) is None:
                return None
            if rows and table.rows and table.headings != headings:  # its keys are of another width
                return None
            own = own or key_headings(texts_in(self.metadata, "by") or ["group"], group)
            cells = padded(key_cells(group), len(own))
            for row in table.rows:
                rows.append([*cells, *row])
                cells, headings = [""] * len(own), table.headings
            if len(rows) > MOST_ROWS:
                break
        return Table([*own, *headings], rows)

    def bounds(self) -> Iterable[str]:
        each = self._each(self._remarkable)
        return (f"{key_text(group)}: {line}" for group, one in each for line in one.bounds())

    def notes(self) -> Iterable[str]:
        each = self._each(self._remarkable)
        return (f"{key_text(group)}: {line}" for group, one in each for line in one.notes())

    def _each(self, some: ByGroup | None = None) -> Iterator[tuple[Any, Printer[Any]]]:
        return ((group, self._inner(one, self.metadata)) for group, one in some or self.answer)


def _natural_order(group: Any) -> tuple[Any, ...]:
    """A sort key by which month 2 comes before month 10, even if the file held them as text."""
    if isinstance(group, tuple):
        return (3, *map(_natural_order, group))
    if isinstance(group, str) and group.removeprefix("-").isdecimal() and len(group) < 40:
        return (1, int(group)) if group[0] != "0" else (1, int(group), group)
    return sort_order(group)
