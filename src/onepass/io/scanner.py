"""Turn blocks of text into batches of the wanted columns. Any thread may do this."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import field
from functools import partial
from typing import Any, Protocol

import numpy as np

from onepass import _native
from onepass._native import Keys
from onepass.core.records import record
from onepass.core.text import shown
from onepass.io.blocks import Block, Bytes, Piece, Syntax
from onepass.io.dialect import Sample
from onepass.io.findings import Finding, Tally, note_findings
from onepass.io.footers import take_footer
from onepass.io.interface import Batch, Column, Notes, Part
from onepass.io.numbers import NumberColumn, NumberError, Spans, read_columns
from onepass.io.text import Text

FOOTER = 2**12  # bytes at the end of a table in which a footer is looked for

MOST_CELLS = 2**18  # in a batch, so that a wide table of short rows stays small

Fields = dict[int | str, Spans]


@record
class Selection:
    """A wanted column, as found in one file."""

    column: Column
    name: str
    # From 0, or from the right from -1; a log's named field; or `None` for the whole row.
    place: int | str | None
    numbers: NumberColumn
    second: int | None = None  # the place of a time of day that goes with a date


def field_name(place: int) -> str:
    return f"field {place + (place >= 0)}"


@record
class TextCells:
    spans: Spans
    numbers: NumberColumn
    lists: None = None

    def keys(self) -> Keys:
        return Keys.from_spans(*self.spans)


@record
class Rules:
    """Which records are rows, as `Request` in native/readers/scanner_rows.hpp explains."""

    width: int = 0
    comments: str = ""
    header: bytes = b""
    reorders: bool = False
    literal: bool = False
    escapes: bool = False


@record
class Scanner:
    """It finds fields by their places. That of a log also finds them by name, in `_complete`."""

    syntax: Syntax
    selections: Sequence[Selection]
    rules: Rules
    nulls: Sequence[str]
    footer: bool = False
    expected: Sequence[Finding] = ()  # and so not worth a note

    def __post_init__(self) -> None:
        places = {p for s in self.selections for p in (s.place, s.second) if isinstance(p, int)}
        # One pass finds the fields from the right, and one those from the left.
        sides = {
            True: sorted(~p for p in places if p < 0),
            False: sorted(p for p in places if p >= 0),
        }
        self._passes = {right: some for right, some in sides.items() if some} or {False: []}
        width = len({s.place for s in self.selections} - {None}) + 1
        # Each column of a batch costs some calls, which a very wide table must share among rows.
        self._most = max(MOST_CELLS // width, min(256, 4 * MOST_CELLS // width), 1)
        # Quotes are undone in place, which would spoil the row as it was written.
        self._copies = bool(places and self.syntax.quote) and any(
            selection.place is None for selection in self.selections
        )

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(selection.name for selection in self.selections)

    def batches(self, block: Block, counts: Counter[str]) -> Iterator[Batch]:
        """`counts` are for the file's `Tally`."""
        data = block.decode()
        if block.last and self.footer:
            data = self._without_footer(data, block.notes)
        nbytes, notes, at = block.nbytes, block.notes, 0
        while True:
            records, fields, consumed = self._split(data[at:], notes, self._most)
            where = partial(self._where, block, data, at, records)
            selections = self._complete(records, fields, notes, counts)
            try:
                columns = read_columns(
                    partial(self._column, one, records, fields, where) for one in selections
                )
            except NumberError as error:
                if error.word and (block.origin.start, block.line, at, error.row) == (0, 1, 0, 0):
                    error.args = (f"{error}; if it is a header, pass --header",)
                raise
            for selection in selections:
                notes.update(selection.numbers.take_notes())
            names = tuple(selection.name for selection in selections)
            yield Batch(columns, names, len(records.starts), nbytes, notes, partial(where, None))
            nbytes, notes, at = 0, Counter(), at + consumed
            if at == len(data):
                return

    def _complete(
        self, records: Spans, fields: Fields, notes: Notes, counts: Counter[str]
    ) -> Sequence[Selection]:
        """Add the named fields of some rows, and return the columns of their batch."""
        return self.selections

    def _split(self, data: Bytes, notes: Notes, most: int) -> tuple[Spans, Fields, int]:
        """The next rows, their fields by place, and how many bytes they took."""
        written = data.copy() if self._copies else data
        fields: Fields = {}
        for from_right, places in self._passes.items():
            own = data.copy() if from_right and self.syntax.quote else data
            starts, ends, consumed, found = _native.split_rows(
                own, self.syntax.native(), places, from_right, most, **vars(self.rules)
            )
            records, *columns = Spans(own, starts, ends).columns(len(places) + 1)
            fields.update(zip([~p if from_right else p for p in places], columns, strict=True))
        note_findings(found, notes, self.expected)
        return records._replace(data=written), fields, consumed

    def _column(self, selection: Selection, records: Spans, fields: Fields, where: Any) -> Any:
        spans = records if selection.place is None else fields[selection.place]
        if self.nulls and not selection.column.raw:
            spans = spans._replace(starts=spans.starts.copy()) if spans is records else spans
            spans.drop(self.nulls)
        if selection.second is not None:
            return Keys.tuples([Keys.from_spans(*one) for one in (spans, fields[selection.second])])
        return text_column(selection, spans, partial(where, selection))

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
        unnamed = isinstance(selection.place, int) and selection.name == field_name(selection.place)
        return f"{line}, {selection.name if unnamed else 'column ' + shown(selection.name)}"

    def _without_footer(self, data: Bytes, notes: Notes) -> Bytes:
        start = _native.survey(data[:-FOOTER], self.syntax.native()).cut
        if len(data) - start > 2 * FOOTER:  # pass over a long record, which is no footer
            start += self._split(data[start:].copy(), Counter(), 1)[2]
        rows = Sample.of([data[start:].tobytes()], self.syntax, self.rules.comments).rows
        footer = take_footer(rows, self.rules.width, not start, notes)
        return data[: start + footer[0].start] if footer else data


def text_column(selection: Selection, spans: Spans, where: Any) -> Any:
    """Texts as the kind of column that is wanted. `where(row)` names the place of one."""
    if selection.column.kind in ("cells", "lists"):
        return TextCells(spans, selection.numbers)
    if selection.column.kind == "numbers":
        return selection.numbers.parse(spans, where)
    return Keys.from_spans(*spans)


class Scans(Protocol):
    def batches(self, block: Block, counts: Counter[str]) -> Iterator[Batch]: ...


@record
class TextParts:
    """The `parts` and `split` of a reader of text. The first part has its `notes`."""

    text: Text
    scanner: Scans
    syntax: Syntax
    notes: Notes = field(default_factory=Counter)
    reserve: int = 0  # see `Cutter`
    tally: Tally | None = None

    def parts(self) -> Iterator[Part]:
        notes = +self.notes
        for piece in self.text.pieces(self.syntax, reserve=self.reserve):
            if self.tally:
                self.tally.expect()
            yield TextPart(self.scanner, piece, notes, self.tally)
            notes = Counter()
        if self.tally:
            yield self.tally

    def split(self, size: int) -> Sequence[Part] | None:
        spans = None if self.tally else self.text.spans(size, self.syntax, reserve=self.reserve)
        if spans is None:
            return None
        return [
            TextPart(self.scanner, span, Counter() if place else +self.notes, None)
            for place, span in enumerate(spans)
        ]


@record
class TextPart:
    scanner: Scans
    piece: Piece
    notes: Notes
    tally: Tally | None

    def batches(self) -> Iterator[Batch]:
        notes, counts = self.notes, Counter[str]()
        for block in self.piece.blocks():
            if notes:
                block.notes, notes = notes + block.notes, Counter()
            yield from self.scanner.batches(block, counts)
        if self.tally:
            self.tally.add(counts)
