"""--preview: what was detected about the input, and the first rows as they will be read."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from onepass.cli.answers import Facts, Table
from onepass.cli.options import Shared
from onepass.cli.output import Report, print_report
from onepass.cli.text import key_json, plain_number
from onepass.core.keys import Keys, key_values
from onepass.core.numbers import as_numbers
from onepass.core.text import key_text
from onepass.io import Layout, open_source, sentences
from onepass.io.model import Wanted

_ROWS = 10


class Preview(Facts):
    def __init__(self, layout: Layout, first: list[Any], remarks: Sequence[str]) -> None:
        facts = {
            "file": layout.name,
            "format": layout.format,
            "compression": layout.compression,
            "encoding": layout.encoding,
            "delimiter": {"\t": "tab", " ": "space"}.get(layout.delimiter or "", layout.delimiter),
            **dict(layout.details),
            "columns": layout.columns,
            "reading": layout.selected,
        }
        super().__init__({name: value for name, value in facts.items() if value}, remarks)
        self.names, self.first = layout.selected, first

    def fields(self) -> dict[str, Any]:
        first = [[None if cell is None else key_json(cell) for cell in row] for row in self.first]
        return self.facts | {"first": first}

    def rows(self) -> Iterator[Sequence[Any]]:
        yield from super().rows()
        yield from (
            [f"row {place}", *map(key_text, row)] for place, row in enumerate(self.first, 1)
        )

    def table(self, names: Sequence[str]) -> Table:
        return Table(["", ""], list(super().rows()))

    def details(self) -> list[Table]:
        rows = [["(missing)" if c is None else key_text(c) for c in row] for row in self.first]
        return [Table(self.names, rows)]


def preview(shared: Shared, wanted: Wanted) -> None:
    """Print the form of the first file, and its first rows of the wanted columns."""
    first: list[Any] = []
    remarks: list[str] = []
    with open_source(shared.files or "-", wanted, shared.reading) as source:
        for batch in source.batches():
            remarks += sentences(batch.notes)
            if batch.rows:
                rows = np.arange(min(batch.rows, _ROWS))
                first = list(zip(*(_values(column, rows) for column in batch.columns), strict=True))
                break
    print_report(Report(Preview(source.layout, first, remarks), {}), json=shared.json)


def _values(column: Any, rows: Any) -> list[Any]:
    column = column.keys() if hasattr(column, "keys") else column
    if isinstance(column, Keys):
        return key_values(column.take(rows))
    numbers = as_numbers(column).take(rows)
    present = rows if (found := numbers.present()) is None else found
    values = numbers.values.tolist()
    return [plain_number(values[row]) if row in present else None for row in rows]
