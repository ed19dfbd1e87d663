"""--preview: what was detected about the input, and the first rows as they will be read."""

from typing import Any

import numpy as np

from onepass.cli.printing.output import print_report
from onepass.cli.printing.report import Report
from onepass.cli.printing.text import plain_number
from onepass.core.answers import Preview
from onepass.core.keys import Keys, key_values
from onepass.core.numbers import as_numbers
from onepass.engines.passes import Reading
from onepass.io import open_source, sentences
from onepass.io.interface import Wanted

_ROWS = 10


def preview(reading: Reading, wanted: Wanted, json: bool) -> None:
    """Print the form of the first file, and its first rows of the wanted columns."""
    first: list[Any] = []
    remarks: list[str] = []
    with open_source(reading.source, wanted, reading.options) as source:
        for batch in source.batches():
            remarks += sentences(batch.notes)
            if batch.rows:
                rows = np.arange(min(batch.rows, _ROWS))
                first = list(zip(*(_values(column, rows) for column in batch.columns), strict=True))
                break
    layout = source.layout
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
    known = {name: value for name, value in facts.items() if value}
    print_report(Report(Preview(known, names=layout.selected, first=first), {}, remarks), json=json)


def _values(column: Any, rows: Any) -> list[Any]:
    column = column.keys() if hasattr(column, "keys") else column
    if isinstance(column, Keys):
        return key_values(column.take(rows))
    numbers = as_numbers(column).take(rows)
    present = rows if (found := numbers.present()) is None else found
    values = numbers.values.tolist()
    return [plain_number(values[row]) if row in present else None for row in rows]
