"""An answer for each group."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from onepass.cli.answers import MOST_ROWS, Answer, Number, Sample, Table, key_headings, padded
from onepass.cli.text import key_cells, key_json
from onepass.core.estimates import Estimates
from onepass.core.keys import sort_order
from onepass.core.metadata import texts_in
from onepass.core.text import key_text


def grouped(answers: Iterable[tuple[Any, Answer]], metadata: Mapping[str, Any]) -> Answer:
    ordered = sorted(answers, key=lambda pair: _natural_order(pair[0]))
    kind = GroupedRecords if ordered and ordered[0][1].verbatim else Groups
    return kind(ordered, metadata)


class Groups(Answer):
    def __init__(self, answers: Sequence[tuple[Any, Answer]], metadata: Mapping[str, Any]) -> None:
        self._answers = answers
        self._names = texts_in(metadata, "by") or ["group"]
        self.exact = all(answer.exact for _, answer in answers)

    def each(self) -> Iterable[tuple[Any, Answer]]:
        return self._answers

    def fields(self) -> dict[str, Any]:
        return {"groups": ({"group": key_json(group)} | one.fields() for group, one in self.each())}

    def rows(self) -> Iterator[Sequence[Any]]:
        for group, answer in self.each():
            cells = key_cells(group)
            yield from ([*cells, *row] for row in answer.rows())

    def table(self, names: Sequence[str]) -> Table | None:
        """A group is named in its first row. Rows past what a table can show are left out."""
        own: list[str] = []
        headings: Sequence[str] = []
        rows: list[list[Any]] = []
        for group, answer in self.each():
            if (table := answer.table(names)) is None:
                return None
            if rows and table.rows and table.headings != headings:  # its keys are of another width
                return None
            own = own or key_headings(self._names, group)
            cells = padded(key_cells(group), len(own))
            for row in table.rows:
                rows.append([*cells, *row])
                cells, headings = [""] * len(own), table.headings
            if len(rows) > MOST_ROWS:
                break
        return Table([*own, *headings], rows)

    def bounds(self) -> Iterable[str]:
        return (f"{key_text(g)}: {line}" for g, answer in self._answers for line in answer.bounds())

    def notes(self) -> Iterable[str]:
        return (f"{key_text(g)}: {line}" for g, answer in self._answers for line in answer.notes())


class GroupedRecords(Groups):
    """Records hold their own groups, so they are printed as one file, with one header."""

    verbatim = True

    def rows(self) -> Iterator[Sequence[Any]]:
        for place, (_, answer) in enumerate(self.each()):
            assert isinstance(answer, Sample)
            yield from map(key_cells, answer.items) if place else answer.rows()


class GroupedNumbers(Groups):
    """There may be millions, so only those with bounds to tell are kept as objects."""

    def __init__(self, groups: list[Any], numbers: Estimates, metadata: Mapping[str, Any]) -> None:
        order = sorted(range(len(groups)), key=lambda row: _natural_order(groups[row]))
        self._groups, self._numbers = [groups[row] for row in order], numbers[np.array(order, int)]
        inexact = np.flatnonzero(~self._numbers.exact).tolist()
        super().__init__([(self._groups[i], Number(self._numbers[i])) for i in inexact], metadata)

    def each(self) -> Iterable[tuple[Any, Answer]]:
        return zip(self._groups, map(Number, self._numbers), strict=True)

    def rows(self) -> Iterator[Sequence[Any]]:
        for group, value in zip(self._groups, self._numbers.value.tolist(), strict=True):
            yield *key_cells(group), value


def _natural_order(group: Any) -> tuple[Any, ...]:
    """Month 2 comes before month 10, whether the file held them as text or as numbers."""
    if isinstance(group, tuple):
        return (3, *map(_natural_order, group))
    if isinstance(group, str) and group.removeprefix("-").isdecimal() and len(group) < 40:
        return (1, int(group)) if group[0] != "0" else (1, int(group), group)
    return sort_order(group)
