"""Turn blocks of text into batches of the wanted columns. Any thread may do this."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from onepass import _native
from onepass._native import Keys
from onepass.core.records import record
from onepass.core.text import shown
from onepass.io.blocks import Block, Bytes, Syntax
from onepass.io.dialect import Sample
from onepass.io.headers import find_footer
from onepass.io.interface import Batch, Column, Notes
from onepass.io.numbers import NumberColumn, NumberError, Spans, read_columns

FOOTER = 2**12  # bytes at the end of a table in which a footer is looked for

_MOST_CELLS = 2**18  # in a batch, so that a wide table of short rows stays small

_NOTES = (  # in the order of the counts from `split_rows`
    "skipped {n} blank line{s}",
    "skipped {n} comment line{s}",
    "skipped {n} repeat{s} of the header",
    "found {n} row{s} with more fields than the table has columns, and read them from the left",
    "found {n} line{s} not in the format of a web server's log",
)


@record
class Selection:
    """A wanted column, as found in one file."""

    column: Column
    name: str
    place: int | None  # from 0, or from the right from -1; `None` for the whole row
    log: bool  # the place is among `weblog.FIELDS`
    numbers: NumberColumn


def field_name(place: int) -> str:
    return f"field {place + (place >= 0)}"


@record
class _TextCells:
    spans: Spans
    numbers: NumberColumn
    lists: None = None

    def keys(self) -> Keys:
        return Keys.from_spans(*self.spans)


@record
class Scanner:
    syntax: Syntax
    selections: Sequence[Selection]
    width: int
    comments: str
    header: bytes
    nulls: Sequence[str]
    footer: bool

    def __post_init__(self) -> None:
        self.names = tuple(selection.name for selection in self.selections)
        fields = {(s.log, s.place) for s in self.selections if s.place is not None}
        # One pass finds fields from the right, one the named fields of a log, and one the others.
        kinds = sorted({(log, place < 0) for log, place in fields}, key=lambda kind: not kind[1])
        self._passes = {
            kind: sorted((p for log, p in fields if (log, p < 0) == kind), key=abs)
            for kind in kinds or [(False, False)]
        }
        self._most = max(_MOST_CELLS // (len(fields) + 1), 1)
        # Quotes are undone in place, which would spoil the row as it was written.
        self._copies = bool(fields and self.syntax.quote) and any(
            selection.place is None for selection in self.selections
        )

    def batches(self, block: Block) -> Iterator[Batch]:
        data = block.decode()
        if block.last and self.footer:
            data = self._without_footer(data, block.notes)
        nbytes, notes, at = block.nbytes, block.notes, 0
        while True:
            records, fields, consumed = self._split(data[at:], notes, self._most)
            where = partial(self._where, block, data, at, records)
            try:
                columns = read_columns(
                    partial(self._column, one, records, fields, where) for one in self.selections
                )
            except NumberError as error:
                if error.word and (block.origin.start, block.line, at, error.row) == (0, 1, 0, 0):
                    error.args = (f"{error}; if it is a header, pass --header",)
                raise
            yield Batch(
                columns, self.names, len(records.starts), nbytes, notes, partial(where, None)
            )
            nbytes, notes, at = 0, Counter(), at + consumed
            if at == len(data):
                return

    def _split(self, data: Bytes, notes: Notes, most: int) -> tuple[Spans, dict[Any, Spans], int]:
        """The next rows, their fields by `(log, place)`, and how many bytes they took."""
        written = data.copy() if self._copies else data
        fields, counts = {}, [0] * len(_NOTES)
        for (log, from_right), places in self._passes.items():
            own = data.copy() if from_right and self.syntax.quote else data
            starts, ends, consumed, found = _native.split_rows(
                own,
                self.syntax.native(),
                [~place for place in places] if from_right else places,
                log,
                from_right,
                self.width,
                self.comments,
                self.header,
                most,
            )
            starts, ends = starts.reshape(len(places) + 1, -1), ends.reshape(len(places) + 1, -1)
            for column, place in enumerate(places, 1):
                fields[log, place] = Spans(own, starts[column], ends[column])
            counts = list(map(max, counts, found))
        for note, count in zip(_NOTES, counts, strict=True):
            if count:
                notes[note] += count
        return Spans(written, starts[0], ends[0]), fields, consumed

    def _column(
        self, selection: Selection, records: Spans, fields: dict[Any, Spans], where: Any
    ) -> Any:
        spans = records if selection.place is None else fields[selection.log, selection.place]
        if self.nulls and not selection.column.raw:
            spans = spans._replace(starts=spans.starts.copy()) if spans is records else spans
            spans.drop(self.nulls)
        if selection.column.kind in ("cells", "lists"):
            return _TextCells(spans, selection.numbers)
        if selection.column.kind == "keys":
            return Keys.from_spans(*spans)
        return selection.numbers.parse(spans, partial(where, selection))

    def _where(
        self,
        block: Block,
        data: Bytes,
        at: int,
        records: Spans,
        selection: Selection | None,
        row: int,
    ) -> str:
        above = data[: at + records.starts[row]]
        line = block.where(int(np.count_nonzero(above == ord(self.syntax.newline))))
        if selection is None or selection.place is None:
            return line
        unnamed = selection.name == field_name(selection.place)
        return f"{line}, {selection.name if unnamed else 'column ' + shown(selection.name)}"

    def _without_footer(self, data: Bytes, notes: Notes) -> Bytes:
        start = _native.survey(data[:-FOOTER], self.syntax.native()).cut
        if len(data) - start > 2 * FOOTER:  # pass over a long record, which is no footer
            start += self._split(data[start:].copy(), Counter(), 1)[2]
        rows = Sample.of([data[start:].tobytes()], self.syntax, self.comments).rows
        footer = rows[find_footer(rows, self.width, whole=not start) :]
        if not footer:
            return data
        note = (
            f"skipped a footer of {{n}} line{{s}} from {shown(footer[0].raw)}; --no-footer keeps it"
        )
        notes[note] += sum(bool(row.filled) for row in footer)
        return data[: start + footer[0].start]
