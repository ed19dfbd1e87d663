"""A printer of an answer for each group."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from onepass.cli.printing.shapes import (
    MOST_ROWS,
    Printer,
    Table,
    key_headings,
    padded,
)
from onepass.cli.printing.text import key_cells
from onepass.core.answers import ByGroup, Hits
from onepass.core.metadata import texts_in
from onepass.core.sequences import listed
from onepass.core.text import key_json, key_text


class GroupsPrinter(Printer[ByGroup]):
    """A printer of groups. `inner` prints each one's answer."""

    def __init__(self, answer: ByGroup, metadata: Mapping[str, Any], inner: type[Printer[Any]]):
        super().__init__(answer, metadata)
        self._inner = inner
        self._remarkable = answer  # the groups that may have bounds or notes to tell

    @property
    def exact(self) -> bool:
        return all(printer.exact for _, printer in self._each(self._remarkable))

    @property
    def verbatim(self) -> bool:
        return self._inner(self.answer.like, self.metadata).verbatim

    def fields(self) -> dict[str, Any]:
        return {"groups": ({"group": key_json(g)} | one.fields() for g, one in self._each())}

    def rows(self) -> Iterator[Sequence[Any]]:
        if self.verbatim:  # records hold their own groups, and are one file with one header
            for place, (_, printer) in enumerate(self._each()):
                yield from map(key_cells, printer.answer.items) if place else printer.rows()
        else:
            for group, printer in self._each():
                cells = key_cells(group)
                yield from ([*cells, *row] for row in printer.rows())

    def table(self, names: Sequence[str]) -> Table | None:
        """A row for each group; or, if those are lists too wide for the screen, a few rows each."""
        table = self._stacked(lambda printer: printer.line(names))
        if table and isinstance(self.answer.like, Hits) and not _fits(table):
            return self._stacked(lambda printer: printer.table(names))
        return table

    def sheet(self) -> Table:
        from onepass.display.tables import distinct_headings, named_columns

        own = named_columns({"group": self.answer.groups}, self.metadata)
        groups = zip(*(listed(column) for *_, column in own), strict=True)
        sheets = [printer.sheet() for _, printer in self._each()]
        like = self._inner(self.answer.like, self.metadata).sheet()
        headings = next((sheet.headings for sheet in sheets if sheet.rows), like.headings)
        if self.verbatim:  # records hold their own groups
            return Table(headings, [row for sheet in sheets for row in sheet.rows])
        pairs = zip(groups, sheets, strict=True)
        rows = [[*group, *row] for group, sheet in pairs for row in sheet.rows]
        return Table([*distinct_headings([name for name, *_ in own], headings), *headings], rows)

    def _stacked(self, part: Callable[[Printer[Any]], Table | None]) -> Table | None:
        """A table that names each group in its first row. It stops at what a table can show."""
        own: list[str] = []
        headings: Sequence[str] = []
        rows: list[list[Any]] = []
        for group, printer in self._each():
            if (table := part(printer)) is None:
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
        return Table([*own, *headings], rows, len(own))

    def bounds(self) -> Iterable[str]:
        each = self._each(self._remarkable)
        return (f"{key_text(group)}: {line}" for group, one in each for line in one.bounds())

    def notes(self) -> Iterable[str]:
        each = self._each(self._remarkable)
        return (f"{key_text(group)}: {line}" for group, one in each for line in one.notes())

    def _each(self, some: ByGroup | None = None) -> Iterator[tuple[Any, Printer[Any]]]:
        return ((group, self._inner(one, self.metadata)) for group, one in some or self.answer)


def _fits(table: Table) -> bool:
    """Whether no cell of a table need be folded."""
    columns = zip(table.headings, *table.rows, strict=True)
    texts = ([f"{cell:,}" if isinstance(cell, int) else cell for cell in own] for own in columns)
    widths = (max(len(cell) if isinstance(cell, str) else 8 for cell in own) for own in texts)
    import shutil

    return sum(width + 2 for width in widths) <= shutil.get_terminal_size().columns
