"""Read tables, logs and plain lines: match the wanted columns, and hand out parts to be scanned."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from onepass.core.records import record
from onepass.io import weblog
from onepass.io.blocks import Piece
from onepass.io.detection import Form, detect_form
from onepass.io.dialect import ONE_COLUMN
from onepass.io.interface import (
    EVERY,
    LINE,
    OWN_TIME,
    Batch,
    Column,
    Layout,
    Notes,
    Part,
    ReadOptions,
    Wanted,
    chosen,
    sentences,
)
from onepass.io.names import find_column
from onepass.io.numbers import NumberColumn, Spans, decimal_mark
from onepass.io.scanner import FOOTER, Scanner, Selection, field_name
from onepass.io.streams import Input
from onepass.io.text import HEAD, Text


def open_reader(input: Input, wanted: Wanted, options: ReadOptions) -> TextReader:
    return TextReader(Text(input, options), wanted, options)


class TextReader:
    def __init__(self, text: Text, wanted: Wanted, options: ReadOptions) -> None:
        self._text = text
        text.skip_lines(options.skip or 0)
        self._form = form = detect_form(text, wanted, options)
        head, whole = text.peek(HEAD)
        if not form.syntax.delimiter:
            text.encoding = text.encoding.for_plain_text(head)
        header = form.header and self._decoded(form.header)
        names = [self._decoded(name.encode(errors="surrogateescape")) for name in form.names]
        form.names = tuple(name.decode(errors="surrogateescape") for name in names)
        self._marks = _DecimalMarks(form, options)
        empty = whole and not head.strip()
        selections = [self._select(column, empty) for column in self._columns(wanted, empty)]
        footer = options.footer and form.width > 0 and not options.live
        self._reserve = FOOTER if footer else 0
        self._scanner = Scanner(
            form.syntax,
            selections,
            width=form.width,
            comments=form.comments,
            header=header if header and form.width > 1 else b"",
            nulls=options.nulls,
            footer=footer,
        )
        text.skip(form.start)
        delimiter = form.syntax.delimiter
        self.layout = Layout(
            text.input.name,
            form.format,
            text.input.compression,
            text.encoding.name,
            delimiter if delimiter not in ("", ONE_COLUMN) else None,
            form.names,
            self._scanner.names,
            header,
            tuple(self._details(head)),
        )

    def parts(self) -> Iterator[Part]:
        notes = +self._form.notes
        for piece in self._text.pieces(self._form.syntax, reserve=self._reserve):
            yield _TextPart(self._scanner, piece, notes)
            notes = Counter()

    def split(self, size: int) -> Sequence[Part] | None:
        spans = self._text.spans(size, self._form.syntax, reserve=self._reserve)
        if spans is None:
            return None
        return [
            _TextPart(self._scanner, span, Counter() if place else +self._form.notes)
            for place, span in enumerate(spans)
        ]

    def _decoded(self, raw: bytes) -> bytes:
        if raw.isascii():
            return raw
        return self._text.encoding.mend(np.frombuffer(raw, np.uint8), Counter()).tobytes()

    def _columns(self, wanted: Wanted, empty: bool) -> Sequence[Column]:
        if EVERY not in wanted or empty:
            return chosen(wanted)
        if self._form.format == "clf":
            every = [Column.named(name) for name in weblog.FIELDS]
        else:
            count = len(self._form.names) or self._form.width
            every = [Column.field(number + 1) for number in range(count)] or [LINE]
        return [*chosen(wanted), *(replace(column, kind="cells") for column in every)]

    def _select(self, column: Column, empty: bool) -> Selection:
        form, file = self._form, self._text.input.name
        if column == OWN_TIME and (form.format == "clf" or empty):
            column = Column.named("time")
        if column.whole_row and column.kind == "numbers" and form.syntax.delimiter == ONE_COLUMN:
            column = replace(column, number=1)  # its quotes are no part of a number
        if column.whole_row:
            return Selection(column, "line", None, False, NumberColumn(self._text.options.decimal))
        log = form.format == "clf" and column.name is not None and column.number is None
        if log:
            column = replace(column, name=weblog.usual_name(str(column.name)))
        # In a log a number counts words, as for awk, whatever the format.
        names = form.names if log or form.format != "clf" else ()
        if empty and column.number is None and not log:  # as one part of a larger export may be
            form.notes["read {n} empty file{s}"] = 1
            return Selection(column, str(column.name), 0, False, self._marks.reader(0))
        place = find_column(column, names, file)
        name = names[place] if names and names[place].strip() else field_name(place)
        return Selection(column, name, place, log, self._marks.reader(place))

    def _details(self, head: bytes) -> Iterator[tuple[str, str]]:
        form, syntax = self._form, self._form.syntax
        yield "line ends", "CR" if syntax.newline == "\r" else "CRLF" if b"\r\n" in head else "LF"
        if self._text.encoding.mark:
            yield "byte-order mark", "yes"
        if syntax.delimiter:
            yield "quote", (syntax.quote or "none") + (", escaped by \\" if syntax.escape else "")
        else:
            yield "fields", "split on blanks"
        if syntax.trim:
            yield "padding", "spaces around fields are dropped"
        if form.comments:
            yield "comments", " ".join(dict.fromkeys(form.comments))
        yield "rows start on line", str(self._text.line)
        for selection in self._scanner.selections:
            if selection.column.kind == "numbers" and selection.numbers.decimal:
                yield f"decimal mark of {selection.name}", selection.numbers.decimal
        for sentence in sentences(form.notes):
            yield "note", sentence


class _DecimalMarks:
    """What the first rows say of a column's decimal mark: its own values, or else the others."""

    def __init__(self, form: Form, options: ReadOptions) -> None:
        self._given, self._rows = options.decimal, form.rows
        self._delimiter = form.syntax.delimiter

    def reader(self, place: int) -> NumberColumn:
        decimal = self._given
        if not decimal and (texts := self._marked(place)):
            decimal = decimal_mark(Spans.of(texts)) or self._shared
        return NumberColumn(decimal, wary=self._delimiter == ";")

    @cached_property
    def _shared(self) -> str | None:
        columns = filter(None, map(self._marked, range(100)))
        marks = {decimal_mark(Spans.of(texts)) for texts in columns} - {None}
        # Between commas, "1,5" in another column is as likely a list as a number.
        return marks.pop() if len(marks) == 1 and (marks, self._delimiter) != ({","}, ",") else None

    def _marked(self, place: int) -> list[bytes]:
        cells = (
            row.cells[place] for row in self._rows if -len(row.cells) <= place < len(row.cells)
        )
        return [c.encode(errors="surrogateescape") for c in cells if "." in c or "," in c]


@record
class _TextPart:
    scanner: Scanner
    piece: Piece
    notes: Notes

    def batches(self) -> Iterator[Batch]:
        notes = self.notes
        for block in self.piece.blocks():
            if notes:
                block.notes, notes = notes + block.notes, Counter()
            yield from self.scanner.batches(block)
