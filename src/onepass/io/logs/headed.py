"""Logs that list their own columns in a `#` line: W3C extended (IIS, CloudFront) and Zeek.

The list may change in the middle of a file, as when IIS restarts or Zeek's files are joined. So
each block knows the last such line above it, its `heading`, and columns are matched by name.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import field, replace

import numpy as np

from onepass.core.errors import InputError
from onepass.core.records import record
from onepass.core.text import shown
from onepass.io.blocks import Block, Syntax, headings
from onepass.io.dialect import sampled_lines
from onepass.io.findings import Finding
from onepass.io.interface import EVERY, OWN_TIME, Batch, Column, Layout, ReadOptions, Wanted, chosen
from onepass.io.logs.names import own_name, time_field
from onepass.io.names import find_column, matches, refuse_own_time
from onepass.io.numbers import NumberColumn
from onepass.io.scanner import Rules, Scanner, Selection, TextParts, field_name
from onepass.io.streams import Input
from onepass.io.text import HEAD, Text

_MARKS = {"w3c": b"#Fields:", "zeek": b"#fields"}
_ABSENT = 2**30  # the place of a column that some part of the file lacks


def open_reader(input: Input, wanted: Wanted, options: ReadOptions) -> HeadedReader:
    return HeadedReader(Text(input, options), wanted, options)


class HeadedReader:
    def __init__(self, text: Text, wanted: Wanted, options: ReadOptions) -> None:
        text.skip_lines(options.skip or 0)
        head, whole = text.peek(HEAD)
        format, self._file, self._options = str(options.format), text.input.name, options
        mark = _MARKS[format]
        lines = [line.rstrip(b"\r\n") for line in sampled_lines(text.decoded(head), whole)]
        first = next((at for at, line in enumerate(lines) if line.startswith(mark)), None)
        if first is None and head.strip():
            raise InputError(f"{self._file}: no {mark.decode()} line names the columns")
        heading = b"" if first is None else lines[first]
        rows = [line for line in lines[first:] if line.strip() and not line.startswith(b"#")]
        if format == "zeek":
            syntax, unset = _zeek_form(lines[:first], text.newline)
        else:
            syntax, unset = _w3c_syntax(heading, rows, text.newline), ["-"]
        syntax = replace(syntax, heading=mark, delimiter=options.delimiter or syntax.delimiter)
        syntax = syntax if options.quote is None else replace(syntax, quote=options.quote)
        # A column may be named only by a later heading, so all those in the head count.
        self._first = _names(heading, syntax)
        later = (line for line in text.decoded(head).splitlines()[:-1] if line.startswith(mark))
        more = {name for line in set(later) for name in _names(line, syntax)}
        self._names = (*self._first, *sorted(more.difference(self._first)))
        selections = [self._select(column) for column in chosen(wanted)]
        scanner = _HeadedScanner(
            syntax, heading, self._names, selections, EVERY in wanted, unset, options
        )
        parts = TextParts(text, scanner, syntax)
        self.parts, self.split = parts.parts, parts.split
        self.layout = Layout(
            self._file,
            format,
            text.input.compression,
            text.encoding.name,
            syntax.delimiter or None,
            self._names,
            scanner.below(heading).names,
            heading or None,
            (("missing", " ".join(unset)),),
        )

    def _select(self, column: Column) -> Selection:
        names = self._names
        numbers = NumberColumn(self._options.decimal or ".", self._options.nulls)
        if column.whole_row:
            return Selection(column, "line", None, numbers)
        if not names:  # an empty file
            return Selection(column, column.name or "time", 0, numbers)
        if column == OWN_TIME:
            for date, time in (("date", "time"), ("date-local", "time-local")):
                if date in names and time in names:
                    return Selection(column, date, names.index(date), numbers, names.index(time))
            spelled = [name.replace("-", "") for name in names]  # Exchange has `date-time`
            if not (name := time_field([one for one in spelled if one != "time"])):
                refuse_own_time([column], self._file)
            place = spelled.index(str(name))
            return Selection(column, names[place], place, numbers)
        named = replace(column, name=column.name and own_name(column.name, names))
        place = find_column(named, names if named.name else self._first, self._file)
        return Selection(column, names[place], place, numbers)


@record
class _HeadedScanner:
    """It scans each stretch of a block by the heading above it."""

    syntax: Syntax
    first: bytes  # the heading for any rows above all others
    names: Sequence[str]  # that the places of `selections` count in
    selections: Sequence[Selection]
    every: bool
    unset: Sequence[str]
    options: ReadOptions
    _scanners: dict[bytes, Scanner] = field(default_factory=dict)

    def batches(self, block: Block, counts: Counter[str]) -> Iterator[Batch]:
        data, heading, start = block.decode(), block.heading or self.first, 0
        block = replace(block, ascii=True)
        for stop, following in [*headings(data, self.syntax), (len(data), None)]:
            if following == heading:
                continue
            scanner = self.below(heading)
            lacking = [one.name for one in scanner.selections if one.place == _ABSENT]
            for batch in scanner.batches(replace(block, raw=data[start:stop]), counts):
                for name in lacking:
                    note = f"found {{n}} row{{s}} below a list of fields that lacks {shown(name)}"
                    batch.notes[note] += batch.rows
                yield batch
            if following:
                lines = int(np.count_nonzero(data[start:stop] == ord(self.syntax.newline)))
                block = replace(block, line=block.line + lines, nbytes=0, notes=Counter())
                heading, start = following, stop

    def below(self, heading: bytes) -> Scanner:
        scanner = self._scanners.get(heading) or self._scanner(_names(heading, self.syntax))
        return self._scanners.setdefault(heading, scanner) if len(self._scanners) < 100 else scanner

    def _scanner(self, names: Sequence[str]) -> Scanner:
        def moved(place: int | str | None) -> int | None:
            if not isinstance(place, int):
                return None
            if not self.names or self.names[place : place + 1] == names[place : place + 1]:
                return place
            return next(iter(matches(self.names[place], names)), _ABSENT)

        selections = [
            replace(one, place=moved(one.place), second=moved(one.second))
            for one in self.selections
        ]
        for place, name in enumerate(names if self.every else ()):
            numbers = NumberColumn(self.options.decimal or ".", self.options.nulls)
            selections.append(
                Selection(Column(kind="cells"), name or field_name(place), place, numbers)
            )
        rules = Rules(len(names) * bool(self.syntax.delimiter), "#" + self.options.comments)
        nulls = (*self.unset, *self.options.nulls)
        return Scanner(self.syntax, selections, rules, nulls, expected=[Finding.COMMENT])


def _names(heading: bytes, syntax: Syntax) -> tuple[str, ...]:
    listed = heading[len(syntax.heading) :].decode(errors="replace").strip()
    mark = syntax.delimiter if syntax.delimiter != " " and syntax.delimiter in listed else None
    return tuple(name.strip() for name in listed.split(mark or None))


def _w3c_syntax(heading: bytes, rows: Sequence[bytes], newline: str) -> Syntax:
    """The standard has blanks between fields. CloudFront has tabs, and Exchange has commas."""
    words = heading.split()[1:]
    if b"," in heading and all(b"," in word for word in words[:-1]):
        return Syntax(newline, ",", '"', trim=b", " in heading)
    if 2 * sum(b"\t" in row for row in rows) > len(rows) or (
        not rows and b"x-edge-location" in words
    ):
        return Syntax(newline, "\t")
    # IIS quotes nothing, so there a quote that a visitor has sent must not join fields or lines.
    unquoted = [re.sub(rb'(?<!\S)("[^"]*")+(?!\S)', b"q", row) for row in rows]
    if any(
        len(row.split()) != len(bare.split()) == len(words)
        for row, bare in zip(rows, unquoted, strict=True)
    ):
        return Syntax(newline, " ", '"')
    padded = any(b"  " in row.strip() and len(row.split()) == len(words) for row in rows)
    return Syntax(newline, "" if padded else " ")


def _zeek_form(above: Sequence[bytes], newline: str) -> tuple[Syntax, list[str]]:
    """The syntax, and the marks of unset and empty fields, as the lines above the fields say."""
    settings = dict(re.findall(r"(?m)^#(\w+).(.*)$", b"\n".join(above).decode(errors="replace")))
    code = re.fullmatch(r"\\x([0-7][0-9a-fA-F])", separator := settings.get("separator", "\t"))
    delimiter = chr(int(code[1], 16)) if code else separator
    if len(delimiter) != 1 or not delimiter.isascii():
        delimiter = "\t"
    unset = [settings.get("unset_field", "-"), settings.get("empty_field", "(empty)")]
    return Syntax(newline, delimiter), unset
