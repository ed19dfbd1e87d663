"""One sheet as a table. Its titles, header and footer are found as in a CSV file, from the text of
its cells, and its values keep their types."""

from __future__ import annotations

import contextlib
import datetime
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import IO, Any

import numpy as np

from onepass._native import Keys
from onepass.core.arrays import object_keys
from onepass.core.errors import InputError
from onepass.core.records import record
from onepass.core.text import shown
from onepass.io.blocks import Syntax
from onepass.io.detection import table_form
from onepass.io.dialect import Row, Sample
from onepass.io.findings import Finding
from onepass.io.footers import take_footer
from onepass.io.interface import (
    EVERY,
    Batch,
    Column,
    Layout,
    Notes,
    Part,
    ReadOptions,
    Wanted,
    chosen,
    needed_names,
)
from onepass.io.json_values import REAL, TEXT, Values
from onepass.io.numbers import NumberColumn, Spans, read_columns
from onepass.io.scanner import Selection, field_name
from onepass.io.streams import Input
from onepass.io.workbooks.sheets import Cells, Sheet

_SAMPLED, _FOOTER = 300, 100  # rows at the top and at the bottom
_SHEETS = 12  # others that are tried, or named in a message


def open_sheet(input: Input, file: IO[bytes], wanted: Wanted, options: ReadOptions) -> SheetReader:
    """The chosen sheet, or else the first that has the columns which are asked for by name."""
    first = Sheet(file, options.sheet, input.name)
    try:
        return SheetReader(input, first, wanted, options)
    except InputError:
        for name in (
            first.others[:_SHEETS] if options.sheet is None and needed_names(wanted) else ()
        ):
            with contextlib.suppress(InputError):
                if (sheet := Sheet(file, name, input.name)).width:
                    return SheetReader(input, sheet, wanted, options)
        raise


class SheetReader:
    def __init__(self, input: Input, sheet: Sheet, wanted: Wanted, options: ReadOptions) -> None:
        self._options, self._sheet = options, sheet
        self._name = f"{input.name}, sheet {shown(self._sheet.name)}"
        self._chunks = (
            [row for row in chunk if row[0] > (options.skip or 0)] for chunk in self._sheet
        )
        head: list[Cells] = []
        while len(head) < _SAMPLED and (chunk := next(self._chunks, None)) is not None:
            head += chunk
        marks = tuple(mark.encode() for mark in options.comments)
        rows = [row for row in _as_text(head[:_SAMPLED]) if not row.raw.startswith(marks)]
        form = table_form(Sample(Syntax("\n", ",", '"'), rows), wanted, True, options)
        assert form
        self._form, self._head = form, [row for row in head if row[0] >= form.start]
        self._header = next((cells for at, cells in head if _line(cells) == form.header), None)
        others = (
            ", ".join(map(shown, self._sheet.others[:_SHEETS])) if options.sheet is None else ""
        )
        if others:
            form.notes[f"read the sheet {shown(self._sheet.name)}; --sheet chooses {others}"] = 1
        every = [
            Column(number=at + 1, kind="cells") for at in range(form.width * (EVERY in wanted))
        ]
        try:
            self._selections = [self._select(column) for column in (*chosen(wanted), *every)]
        except InputError as error:
            error.args = (f"{error}; --sheet chooses {others}" if others else str(error),)
            raise
        places = {one.place for one in self._selections if one.column.kind == "keys"}
        kinds = {type(cells[at]) for _, cells in self._head for at in places if isinstance(at, int)}
        self.layout = Layout(
            input.name,
            "excel",
            input.compression,
            columns=form.names,
            selected=tuple(selection.name for selection in self._selections),
            header=form.header,
            details=(("sheet", self._sheet.name), ("rows start on row", str(form.start))),
            typed_keys=bool(kinds - {str, int, type(None)}),
        )

    def parts(self) -> Iterator[Part]:
        rows, notes, whole = self._head, +self._form.notes, True
        for chunk in self._chunks:
            if len(rows) > _FOOTER:
                yield self._part(rows[:-_FOOTER], notes, 0)
                rows, notes, whole = rows[-_FOOTER:], Counter(), False
            rows = rows + chunk
        if self._options.footer:
            whole &= len(rows) <= _FOOTER
            footer = take_footer(_as_text(rows[-_FOOTER:]), self._form.width, whole, notes)
            rows = [row for row in rows if not footer or row[0] < footer[0].start]
        yield self._part(rows, notes, self._sheet.size)

    def split(self, size: int) -> None:
        return None

    def _select(self, column: Column) -> Selection:
        form, numbers = self._form, NumberColumn(self._options.decimal, self._options.nulls)
        if column.whole_row and (column.raw or self._sheet.width != 1):
            return Selection(column, "line", None, numbers)
        if not self._sheet.width:
            form.notes["read {n} empty file{s}"] = 1
            return Selection(column, column.name or "field 1", 0, numbers)
        place = form.place_of(replace(column, number=1) if column.whole_row else column, self._name)
        if not -self._sheet.width <= place < self._sheet.width:
            raise InputError(f"{self._name}: there is no field {column.number}")
        named = form.names and form.names[place].strip()
        return Selection(column, form.names[place] if named else field_name(place), place, numbers)

    def _part(self, rows: list[Cells], notes: Notes, nbytes: int) -> Part:
        marks, kept = tuple(self._form.comments), []
        for row in rows:
            if row[1] == self._header and self._form.width > 1:
                notes[Finding.HEADER.value] += 1
            elif isinstance(row[1][0], str) and row[1][0].startswith(marks):
                notes[Finding.COMMENT.value] += 1
            else:
                kept.append(row)
        return _Rows(self._name, self._selections, self._options.nulls, kept, nbytes, notes)


@record
class _SheetCells:
    values: list[Any]
    numbers: NumberColumn
    lists: None = None

    def keys(self) -> Keys:
        return object_keys(self.values)


@record
class _Rows:
    name: str
    selections: Sequence[Selection]
    nulls: Sequence[str]
    rows: list[Cells]
    nbytes: int
    notes: Notes

    def batches(self) -> Iterator[Batch]:
        columns = read_columns(partial(self._column, one) for one in self.selections)
        for selection in self.selections:
            self.notes.update(selection.numbers.take_notes())
        names = tuple(selection.name for selection in self.selections)
        yield Batch(columns, names, len(self.rows), self.nbytes, self.notes, self._where)

    def _where(self, row: int) -> str:
        return f"{self.name}, row {self.rows[row][0]:,}"

    def _column(self, selection: Selection) -> Any:
        if isinstance(place := selection.place, int):
            values = [cells[place] for _, cells in self.rows]
        else:
            values = [_line(cells).decode() for _, cells in self.rows]
        if self.nulls and not selection.column.raw:
            values = [None if _text(value) in self.nulls else value for value in values]
        cells = _SheetCells(values, selection.numbers)
        if selection.column.kind != "numbers":
            return cells.keys() if selection.column.kind == "keys" else cells
        # As in JSON, numbers have a point, whatever mark the texts have.
        types = np.array(
            [REAL if type(value) in (int, float) else TEXT for value in values], np.uint8
        )
        texts = Spans.of([_text(value).encode() for value in values])
        column = Values(len(values), np.arange(len(values)), types, texts, selection.numbers)
        return column.as_numbers(lambda row: f"{self._where(row)}, column {shown(selection.name)}")


def _as_text(rows: Sequence[Cells]) -> list[Row]:
    """The rows as in a CSV file, with a blank one for each gap. A row's `start` is its number."""
    found: list[Row] = []
    for number, cells in rows:
        if found and found[-1].stop < number:
            found.append(Row([""] * len(cells), found[-1].stop, number, b""))
        found.append(Row(list(map(_text, cells)), number, number + 1, _line(cells)))
    return found


def _line(cells: Sequence[Any]) -> bytes:
    texts = map(_text, cells)
    quoted = ('"' + t.replace('"', '""') + '"' if re.search('[",\r\n]', t) else t for t in texts)
    return ",".join(quoted).encode()


def _text(value: Any) -> str:
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds():f}".rstrip("0").rstrip(".") + "s"
    return "" if value is None else str(value).lower() if type(value) is bool else str(value)
