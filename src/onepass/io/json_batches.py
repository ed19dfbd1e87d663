"""Turn JSON text into batches of the wanted columns. Any thread may do this."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from onepass._native import Keys
from onepass.core.errors import InputError
from onepass.core.records import record
from onepass.core.text import shown
from onepass.io.blocks import Block, Bytes
from onepass.io.interface import OWN_TIME, Batch, Column, Notes, ReadOptions
from onepass.io.json_values import MAX_FIELDS, Scan, Values, name_of
from onepass.io.numbers import NumberColumn, read_columns
from onepass.io.prefixes import split_prefix

_NOISE = "skipped {n} line{s} of text among the JSON records"
_DAMAGED = "skipped {n} damaged record{s}"


class Framing(NamedTuple):
    """Where the records are."""

    newline: str = ""  # ends each record; without it they may span lines, and lie in an array
    within: tuple[str, ...] = ()  # the names on the way to that array, if it is in an object
    loose: bool = False  # any text may stand before the record on a line


@record
class Request:
    """The wanted columns, and the path that each is read from."""

    columns: Sequence[Column]
    every: bool  # whether all fields follow them
    paths: tuple[bytes, ...]
    options: ReadOptions
    newline: str
    framing: Framing
    numbers: dict[bytes, NumberColumn] = field(default_factory=dict)
    prefix: dict[bytes, int] = field(
        default_factory=dict
    )  # paths of a prefix's fields: their slots

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(name_of(path) if path else "line" for path in self.paths)

    def scan(self, data: Bytes, place: int = 0, last: bool = True) -> Scan:
        newline, within, loose = self.framing
        paths, numbers = self.paths, self.numbers
        return Scan(
            data, paths, self.options, newline, place, last, numbers, self.every, within, loose
        )

    def batches(self, block: Block, counts: Counter[str]) -> Iterator[Batch]:
        """Of whole lines. `counts` are for `judge`."""
        scan = self.scan(block.decode())
        counts.update(records=scan.rows + scan.damaged, noise=scan.noise)
        block.notes.update(+Counter({_NOISE: scan.noise, _DAMAGED: scan.damaged}))
        yield self.batch(scan, block.where, block.nbytes, block.notes)

    def judge(self, file: str, counts: Counter[str]) -> None:
        """Refuse a file that is mostly not JSON."""
        if counts["noise"] > counts["records"] and not self.options.skip_bad:
            raise InputError(
                f"{file}: {counts['noise']:,} of {counts.total():,} lines are not JSON; "
                "--skip-bad reads the records all the same, and --format text reads lines"
            )

    def batch(self, scan: Scan, where: Callable[[int], str], nbytes: int, notes: Notes) -> Batch:
        """`where(lines)` names the line with that many of the scanned ones above it."""
        data = scan.records.data

        def line_at(offset: int) -> str:
            return where(int(np.count_nonzero(data[:offset] == ord(self.newline))))

        def line(row: int) -> str:
            return line_at(scan.records.starts[row])

        def place(name: str, row: int) -> str:
            return f"{line(row)}, column {shown(name)}"

        columns = read_columns(
            partial(self._column, scan, column, path, partial(place, name))
            for column, path, name in zip(self.columns, self.paths, self.names, strict=True)
        )
        if scan.fault:
            raise self._syntax_error(scan, line_at)
        for path in self.paths:
            notes.update(scan.values[path].numbers.take_notes())
        if not self.every:
            return Batch(columns, self.names, scan.rows, nbytes, notes, line)
        if len(scan.present) > MAX_FIELDS:
            raise InputError(
                f"{where(0)}: from here the records have more than the limit of {MAX_FIELDS:,} "
                "different fields; name the wanted ones with --column"
            )
        columns += [scan.values[path] for path in scan.present]
        return Batch(
            columns, (*self.names, *map(name_of, scan.present)), scan.rows, nbytes, notes, line
        )

    def _column(self, scan: Scan, column: Column, path: bytes, where: Callable[[int], str]) -> Any:
        values = scan.values[path]
        if path in self.prefix:
            (texts,) = split_prefix(scan.records, [self.prefix[path]])
            values = Values.of_texts(texts, values.numbers)
        if column == OWN_TIME:
            return values.written()
        if column.kind == "numbers":
            return values.as_numbers(where)
        if column.kind in ("cells", "lists"):
            return values
        if column.whole_row and self.framing.newline:
            return Keys.from_spans(*scan.records)
        return values.keys()

    def _syntax_error(self, scan: Scan, line_at: Callable[[int], str]) -> InputError:
        data, by_lines = scan.records.data, self.framing.newline
        rest = re.split(rb"[\r\n]", data[scan.stop :][:30].tobytes())[0]
        found = shown(rest) if rest else f"the end of the {'line' if by_lines else 'text'}"
        here, start = line_at(scan.stop), line_at(scan.done)
        within = "" if here == start else f" (the record starts on {start.rpartition(', ')[2]})"
        remedy = "; --skip-bad leaves such records out" if by_lines else ""
        return InputError(f"{here}: bad JSON at {found}: {scan.fault}{within}{remedy}")
