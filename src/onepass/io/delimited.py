"""Read tables and plain lines: match the wanted columns, and hand out parts to be scanned."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

from onepass.io.detection import detect_form
from onepass.io.dialect import ONE_COLUMN
from onepass.io.findings import Finding
from onepass.io.form import Form
from onepass.io.interface import (
    EVERY,
    LINE,
    OWN_TIME,
    Column,
    Layout,
    Part,
    ReadOptions,
    Wanted,
    chosen,
    sentences,
)
from onepass.io.numbers import THOUSANDS, NumberColumn, Spans, decimal_mark, may_be_thousands
from onepass.io.scanner import FOOTER, Rules, Scanner, Selection, TextParts, field_name
from onepass.io.streams import Input, Location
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
        header = form.header and text.decoded(form.header)
        names = [text.decoded(name.encode(errors="surrogateescape")) for name in form.names]
        form.names = tuple(name.decode(errors="surrogateescape") for name in names)
        self._marks = _DecimalMarks(form, options)
        empty = whole and not head.strip()
        selections = [self._select(column, empty) for column in self._columns(wanted, empty)]
        footer = options.footer and form.width > 0 and not options.live
        expected = _expected(form, options)
        rules = _rules(form, header or b"", options)
        self._scanner = Scanner(form.syntax, selections, rules, options.nulls, footer, expected)
        parts = TextParts(text, self._scanner, form.syntax, form.notes, FOOTER if footer else 0)
        self.parts, self.split = parts.parts, parts.split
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

    def parts_of_alike(self, waiting: deque[Location], wanted: Wanted) -> Iterator[Part]:
        """The parts of the next files that are small and have this one's form. It takes them."""
        from onepass.io.joining import Joiner, is_plain

        options = self._text.options
        if self._text.encoding.name == "utf-8" and is_plain(self._form, options):
            yield from Joiner(self._form, self._scanner, wanted, options).parts(waiting)

    def _columns(self, wanted: Wanted, empty: bool) -> Sequence[Column]:
        if EVERY not in wanted or empty:
            return chosen(wanted)
        count = len(self._form.names) or self._form.width
        every = [Column.field(number + 1) for number in range(count)] or [LINE]
        return [*chosen(wanted), *(replace(column, kind="cells") for column in every)]

    def _select(self, column: Column, empty: bool) -> Selection:
        form, file = self._form, self._text.input.name
        if column == OWN_TIME and empty:
            column = Column.named("time")
        if column.whole_row and column.kind == "numbers" and form.syntax.delimiter == ONE_COLUMN:
            column = replace(column, number=1)  # its quotes are no part of a number
        if column.whole_row:
            return Selection(
                column,
                "line",
                None,
                NumberColumn(self._text.options.decimal, self._text.options.nulls),
            )
        if empty and column.number is None:  # as one part of a larger export may be
            form.notes["read {n} empty file{s}"] = 1
            return Selection(column, str(column.name), 0, self._marks.reader(column, 0))
        place, names = form.place_of(column, file), form.names
        name = names[place] if names and names[place].strip() else field_name(place)
        return Selection(column, name, place, self._marks.reader(column, place))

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


def _expected(form: Form, options: ReadOptions) -> list[Finding]:
    """What is no evidence against a guess, being the user's word or the file's habit."""
    expected = [] if options.quote is None else [Finding.TRAILING, Finding.SWALLOWING]
    short = [len(row.cells) < form.width for row in form.rows if row.filled]
    # Without a header, the width is that of the widest row. Some writers drop empty last fields.
    if not form.names or len(short) / 2 < sum(short) < len(short):
        expected.append(Finding.NARROW)
    return expected


def _rules(form: Form, header: bytes, options: ReadOptions) -> Rules:
    header = header if form.width > 1 else b""
    # With names such as `x` and `y`, the row `y,x` is more likely data.
    reorders = bool(header) and options.header_rows is None and min(map(len, form.names)) > 1
    literal = form.syntax.delimiter == "\t" and options.quote is None
    return Rules(form.width, form.comments, header, reorders, literal, options.escape is None)


class _DecimalMarks:
    """What the first rows say of a column's decimal mark: its own values, or else the others."""

    def __init__(self, form: Form, options: ReadOptions) -> None:
        self._options, self._rows, self._notes = options, form.rows, form.notes
        self._delimiter = form.syntax.delimiter

    def reader(self, column: Column, place: int) -> NumberColumn:
        decimal = self._options.decimal
        # Between commas a point is nearly always a decimal mark, and between semicolons seldom.
        aloud = self._delimiter not in ("", ",", ";")
        if not decimal and (texts := self._marked(place)):
            decimal = decimal_mark(Spans.of(texts)) or self._shared
            profiled = column.kind == "cells"  # its numbers are read too late for a batch's notes
            if profiled and aloud and not decimal and may_be_thousands(Spans.of(texts)):
                self._notes[THOUSANDS] = 1
        return NumberColumn(decimal, self._options.nulls, self._delimiter == ";", aloud)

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
