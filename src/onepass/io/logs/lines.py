"""Read a log that has one entry on each line. A field number counts its words, as for awk."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, field, replace

import numpy as np

from onepass import _native
from onepass.core.errors import InputError
from onepass.core.records import record
from onepass.core.text import shown
from onepass.io.blocks import Syntax
from onepass.io.dialect import sampled_lines
from onepass.io.findings import Tally
from onepass.io.formats import FORMATS, unindented
from onepass.io.interface import EVERY, OWN_TIME, Column, Layout, Notes, ReadOptions, Wanted, chosen
from onepass.io.logs.layouts import LogFormat
from onepass.io.logs.names import TIME_NOTE, own_name, time_field
from onepass.io.names import find_column, matches, refuse_own_time, unknown_column
from onepass.io.numbers import NumberColumn, Spans
from onepass.io.prefixes import REST, prefix_fields, split_prefix, without_prefixes
from onepass.io.scanner import MOST_CELLS, Fields, Rules, Scanner, Selection, TextParts, field_name
from onepass.io.streams import Input
from onepass.io.text import HEAD, Text

MAX_KEYS = 1000  # different ones in a batch, when all are wanted
_LINES = ""  # among the counts of keys, that of all lines


@record
class _Fields:
    """A named field is the format's own, or else the prefix's, or else a key among the pairs."""

    log: LogFormat
    prefixed: bool
    prefix: dict[str, int] = field(default_factory=dict)  # the slots of its fields

    def find(
        self, lines: Spans, names: Sequence[str], counts: Counter[str]
    ) -> tuple[dict[str, Spans], int]:
        """The fields, and how many lines do not fit. `counts` gets the lines that have each key."""
        log, found = self.log, dict[str, Spans]()
        if outer := [name for name in names if name in self.prefix]:
            columns = split_prefix(lines, [self.prefix[name] for name in outer])
            found.update(zip(outer, columns, strict=True))
        own = [name for name in names if name in log.fields]
        keys = [name for name in names if name not in own and name not in outer]
        if not own and not keys:
            return found, 0
        columns, misfits = self._split(lines, own, rest=bool(keys))
        for name, column in zip(own, columns, strict=False):
            column.drop([log.unset] if log.unset else [])
            found[name] = log.derived[name](column) if name in log.derived else column
        if keys:
            rests, encoded = columns[-1], [key.encode(errors="surrogateescape") for key in keys]
            starts, ends, copy, met, bare = _native.find_pairs(*rests, encoded)
            values = Spans(copy if len(copy) else rests.data, starts, ends).columns(len(keys))
            found.update(zip(keys, values, strict=True))
            counts.update({**dict(zip(keys, met, strict=True)), _LINES: len(lines.starts)})
            misfits = misfits if log.splitter else bare
        return found, misfits

    def keys(self, lines: Spans) -> list[str]:
        """The keys of the pairs in some lines, but for those that another field hides."""
        if self.log.splitter and self.log.rest is None:
            return []
        (rests,), _ = self._split(lines, [], rest=True)
        keys = (
            key.decode(errors="surrogateescape") for key in _native.pair_keys(*rests, MAX_KEYS + 1)
        )
        return [key for key in keys if key not in self.log.fields and key not in self.prefix]

    def _split(self, lines: Spans, names: Sequence[str], rest: bool) -> tuple[list[Spans], int]:
        """Some of the format's own fields, then perhaps what holds the pairs; and the misfits."""
        if self.prefixed:
            (lines,) = split_prefix(lines, [REST])
        if not self.log.splitter:
            return [lines], 0
        slots = [self.log.fields[name] for name in names] + [self.log.rest or 0] * rest
        return self.log.splitter.split(lines, slots)


@record
class _LogScanner(Scanner):
    _: KW_ONLY
    named: _Fields
    every: bool  # all keys follow the selections
    file: str
    decimal: str | None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._readers: dict[str, NumberColumn] = {}
        if self.every:
            self._most = min(self._most, MOST_CELLS // 64)

    def _complete(
        self, records: Spans, fields: Fields, notes: Notes, counts: Counter[str]
    ) -> Sequence[Selection]:
        selections, log = list(self.selections), self.named.log
        if len(keys := self.named.keys(records) if self.every else []) > MAX_KEYS:
            raise InputError(
                f"{self.file}: the lines have more than the limit of {MAX_KEYS:,} different keys; "
                "name the wanted ones with --column"
            )
        for key in keys:
            reader = self._readers.setdefault(key, NumberColumn(self.decimal, self.nulls))
            selections.append(Selection(Column(key, kind="cells"), key, key, reader))
        names = {one.place: None for one in selections if isinstance(one.place, str)}
        found, misfits = self.named.find(records, list(names), counts)
        fields.update(found.items())
        if misfits:
            notes[f"found {{n}} line{{s}} not in the format of {log.what}"] += misfits
        return selections


class LogReader:
    """`describe` gives the format, from the first lines less their prefixes."""

    def __init__(
        self,
        input: Input,
        wanted: Wanted,
        options: ReadOptions,
        describe: Callable[[Sequence[bytes]], LogFormat],
    ) -> None:
        text = Text(input, options)
        text.skip_lines(options.skip or 0)
        head, self._whole = text.peek(HEAD)
        text.encoding = text.encoding.for_plain_text(head)
        self._file, self._options, self._notes = input.name, options, Counter[str]()
        comments = options.comments + "#"
        marks = tuple(mark.encode() for mark in comments)
        lines = (
            line.rstrip(b"\r\n") for line in sampled_lines(text.decoded(head), self._whole, None)
        )
        self._lines = [line for line in lines if line.strip() and not line.startswith(marks)]
        prefix, self._entries = self._prefix()
        self._log = log = describe(self._entries)
        self._named = _Fields(log, prefixed=bool(prefix))
        self._keys = self._named.keys(Spans.of(self._lines))
        # The entry's own `time` comes before that of the prefix.
        self._outer = [name for name in prefix if name not in (*log.fields, *self._keys)]
        self._named.prefix = {name: prefix[name] for name in self._outer}
        self._names = [*self._outer, *log.fields, *self._keys]
        self._unseen: list[str] = []
        every = [Column(name, kind="cells") for name in (*self._outer, *log.fields)] * (
            EVERY in wanted
        )
        selections = [self._select(column) for column in (*chosen(wanted), *every)]
        self._check_fit([str(one.place) for one in selections if one.place in log.fields])
        syntax = Syntax(text.newline)
        scanner = _LogScanner(
            syntax,
            selections,
            Rules(comments=comments),
            options.nulls,
            named=self._named,
            every=EVERY in wanted and not log.splitter,
            file=input.name,
            decimal=options.decimal,
        )
        tally = Tally(self._judge) if self._unseen else None
        parts = TextParts(text, scanner, syntax, self._notes, tally=tally)
        self.parts, self.split = parts.parts, parts.split
        self.layout = Layout(
            input.name,
            log.name,
            input.compression,
            text.encoding.name,
            columns=tuple(self._names),
            selected=(*scanner.names, *(self._keys if scanner.every else ())),
            details=(("log", log.what), *((("prefix", "a container's"),) if prefix else ())),
        )

    def _prefix(self) -> tuple[dict[str, int], Sequence[bytes]]:
        """The fields of the lines' prefix, if they have one, and the first lines without it."""
        lines, format = self._lines[:50], FORMATS[self._options.format or "text"]
        prefix, entries = prefix_fields(lines), without_prefixes(lines)
        # A time alone may as well be the start of an entry.
        if self._options.log_format is None and format.has_entries(entries):
            return prefix, entries
        return (prefix, entries) if prefix.keys() - {"time"} else ({}, lines)

    def _select(self, column: Column) -> Selection:
        log, numbers = self._log, NumberColumn(self._options.decimal, self._options.nulls)
        if column.whole_row:
            return Selection(column, "line", None, numbers)
        if column == OWN_TIME:
            name = log.time or time_field(self._keys) or time_field(self._outer)
            if not name and self._lines:
                refuse_own_time([column], self._file)
            if name and not log.time:
                self._notes[
                    TIME_NOTE.format(shown(name) if name in self._keys else "each line's prefix")
                ] = 1
            return Selection(column, name or "time", name or "time", numbers)
        if column.number is not None and column.name not in self._names:
            place = find_column(replace(column, name=None), (), self._file)
            return Selection(column, field_name(place), place, numbers)
        name = log.other_names.get(str(column.name), str(column.name))
        if not matches(name, self._keys):
            name = own_name(name, [*self._outer, *log.fields])
        if name not in self._names and matches(name, self._names):
            name = self._names[find_column(Column.named(name), self._names, self._file)]
        elif name not in self._names:
            # A key may first come late, in a log that has keys at all.
            late = (self._keys or not log.splitter) and re.fullmatch(r'[^\s="]+', name)
            if not late or (self._whole and self._lines):
                raise self._unknown(name)
            self._unseen.append(name)
        return Selection(column, name, name, numbers)

    def _check_fit(self, names: Sequence[str]) -> None:
        """Refuse a log whose first lines do not have these fields where the format has them."""
        log, lines = self._log, unindented(self._lines)
        if not names or not lines or (self._options.live and len(lines) < 10):
            return
        found, misfits = self._named.find(Spans.of(lines), names, Counter())
        if 2 * misfits > len(lines):
            example = lines[int(np.argmax(found[names[0]].starts < 0))]
            raise InputError(
                f"{self._file}: most lines are not in the format of {log.what}, "
                f"such as {shown(example)}{log.remedy}"
            )
        for doubt in log.doubts:
            for name in set(names) & set(doubt.fields):
                matching = sum(bool(re.match(doubt.pattern, line)) for line in self._entries)
                if 2 * matching > len(self._entries):
                    raise InputError(
                        f"{self._file}: the lines have other fields than {log.what} usually has, "
                        f"so which is the {name} is unclear{log.remedy}"
                    )

    def _judge(self, counts: Counter[str]) -> None:
        for name in self._unseen:
            if counts[_LINES] and not counts[name]:
                raise self._unknown(name)

    def _unknown(self, name: str) -> InputError:
        if not self._names:
            return InputError(
                f"{self._file}: no column {name!r}: the first lines have no key=value"
            )
        error = unknown_column(name, self._names, self._file)
        error.args = (f"{error}{self._log.remedy if self._log.doubts else ''}",)
        return error
