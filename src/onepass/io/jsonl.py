"""JSON Lines, and JSON whose records span lines: an array of them, or a run of indented ones."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import field, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from onepass._native import Keys
from onepass.core.errors import InputError
from onepass.core.records import record
from onepass.core.text import shown
from onepass.io.blocks import Block
from onepass.io.interface import (
    EVERY,
    MAX_RECORD,
    Batch,
    Column,
    Layout,
    Notes,
    Part,
    ReadOptions,
    Wanted,
    chosen,
)
from onepass.io.json_values import MAX_FIELDS, RECORD_PATH, Scan, name_of, path_of
from onepass.io.names import find_column, matches, refuse_own_time, unknown_column
from onepass.io.numbers import NumberColumn, read_columns
from onepass.io.streams import Input
from onepass.io.text import HEAD, Span, Text

# A fault this near the end of a piece may be a token that was cut, such as "-Infinit".
_LONGEST_TOKEN = 12
_UNFINISHED_UTF8 = re.compile(rb"([\xc2-\xf4][\x80-\xbf]{0,2})?\Z")


def open_reader(input: Input, wanted: Wanted, options: ReadOptions) -> JsonReader:
    return JsonReader(Text(input, options), wanted, options)


@record
class _Request:
    """The wanted columns, and the path that each is read from."""

    columns: Sequence[Column]
    every: bool  # whether all fields follow them
    paths: tuple[bytes, ...]
    options: ReadOptions
    newline: str
    by_lines: bool
    numbers: dict[bytes, NumberColumn] = field(default_factory=dict)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(name_of(path) if path else "line" for path in self.paths)

    def scan(self, data: NDArray[np.uint8], place: int = 0, last: bool = True) -> Scan:
        newline = self.newline if self.by_lines else "\0"
        return Scan(data, self.paths, self.options, newline, place, last, self.numbers, self.every)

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
        if column.kind == "numbers":
            return scan.values[path].as_numbers(where)
        if column.kind in ("cells", "lists"):
            return scan.values[path]
        if column.whole_row and self.by_lines:
            return Keys.from_spans(*scan.records)
        return scan.values[path].keys()

    def _syntax_error(self, scan: Scan, line_at: Callable[[int], str]) -> InputError:
        data = scan.records.data
        rest = re.split(rb"[\r\n]", data[scan.stop :][:30].tobytes())[0]
        found = shown(rest) if rest else f"the end of the {'line' if self.by_lines else 'text'}"
        here, start = line_at(scan.stop), line_at(scan.done)
        within = "" if here == start else f" (the record starts on {start.rpartition(', ')[2]})"
        return InputError(f"{here}: bad JSON at {found}: {scan.fault}{within}")


class JsonReader:
    """No header lists a file's fields, so a name is looked for until some record has it."""

    def __init__(self, text: Text, wanted: Wanted, options: ReadOptions) -> None:
        self._text = text
        self._name = text.input.name
        refuse_own_time(wanted, self._name)
        head = text.head()
        self._skip = options.skip or 0
        *_, body = head.split(text.newline.encode(), self._skip)
        by_lines = not re.match(rb"\s*(\[|\{([^\r\n]*[,:{\[])?[ \t]*[\r\n])", body)
        if options.format == "jsonl" and body.lstrip().startswith(b"["):
            by_lines = True  # each line is an array
        paths = tuple(
            RECORD_PATH if column.whole_row else path_of(column.name or "")
            for column in chosen(wanted)
        )
        self._request = _Request(
            chosen(wanted), EVERY in wanted, paths, options, text.newline, by_lines
        )
        self._unseen = [place for place, path in enumerate(paths) if path]
        self._names: dict[str, None] = {}
        self._any_records = False
        # A field number needs a whole record, however long the first is.
        size = HEAD
        while not self._look(np.frombuffer(body, np.uint8), last=text.within(size)):
            if options.live or size >= MAX_RECORD or text.within(size):
                break
            size *= 4
            *_, body = text.head(size).split(text.newline.encode(), self._skip)
        self.layout = Layout(
            self._name,
            "jsonl" if by_lines else "json",
            text.input.compression,
            text.encoding.name,
            columns=tuple(self._names),
            selected=(*self._request.names, *(self._names if EVERY in wanted else ())),
        )

    def parts(self) -> Iterator[Part]:
        if self._request.by_lines:
            for block in self._text.blocks(skip=self._skip):
                if self._unseen:
                    block = replace(block, raw=block.decode(), ascii=True)
                    self._look(block.raw)
                yield _Lines(self._request, block)
        else:
            yield from self._pieces()
        if self._unseen and self._any_records:
            raise self._unknown()

    def split(self, size: int) -> Sequence[Part] | None:
        if self._unseen or not self._request.by_lines:
            return None
        spans = self._text.spans(size, skip=self._skip)
        return [_SpanOfLines(self._request, span) for span in spans] if spans else None

    def _look(self, data: NDArray[np.uint8], place: int = 0, last: bool = True) -> bool:
        """Match the unseen columns with the fields in `data`. Say if it has a record or a fault."""
        request = self._request
        everything = replace(request, paths=(), every=True, numbers={}).scan(data, place, last)
        names = [name_of(path) for path in everything.present]
        if len(self._names) < MAX_FIELDS:
            self._names.update(dict.fromkeys(names))
        self._any_records |= everything.rows > 0
        present = (
            replace(request, every=False).scan(data, place, last).present if self._unseen else []
        )
        paths = list(request.paths)
        for at in list(self._unseen):
            column = request.columns[at]
            if column.name is None or paths[at] not in present:
                if not names or not (column.number or matches(column.name or "", names)):
                    continue
                paths[at] = everything.present[find_column(column, names, self._name)]
            self._unseen.remove(at)
        self._request = replace(request, paths=tuple(paths))
        return everything.rows > 0 or _is_fault(everything, last)

    def _unknown(self) -> InputError:
        column = self._request.columns[self._unseen[0]]
        if not self._names:
            return InputError(f"{self._name}: no record is an object with fields to choose from")
        return unknown_column(str(column.name), list(self._names), self._name)

    def _pieces(self) -> Iterator[Part]:
        """Only parsing shows where such records end, so it is done here, in order."""
        text, options = self._text, self._request.options
        newline, line, skip = text.newline.encode(), 1, self._skip
        pending, place, enough = bytearray(), 0, options.block_size
        notes: Notes = Counter()
        for chunk in _mended(text, notes):
            last = chunk is None
            if skip and chunk:
                *above, chunk = chunk.split(newline, skip)
                skip, line = skip - len(above), line + len(above)
                chunk = b"" if skip else chunk
            pending += chunk or b""
            if len(pending) < enough and not last and (chunk or not options.live):
                continue
            data = np.frombuffer(bytes(pending), np.uint8)
            if self._unseen:
                self._look(data, place, last)
            scan = self._request.scan(data, place, last)
            if not _is_fault(scan, last):
                scan.fault = None
            yield _Piece(self._request, scan, self._name, line, text.input.progress(), +notes)
            if scan.fault:
                return
            notes.clear()
            line, place = line + pending.count(newline, 0, scan.done), scan.place
            del pending[: scan.done]
            if len(pending) > MAX_RECORD:
                raise InputError(
                    f"{self._name}, line {line:,}: a record is longer than the limit of "
                    f"{MAX_RECORD >> 20} MiB"
                )
            # Doubling keeps the work on a long record in proportion to its length.
            enough = min(max(options.block_size, 2 * len(pending)), MAX_RECORD + 1)


def _is_fault(scan: Scan, last: bool) -> bool:
    return bool(scan.fault) and (last or scan.stop + _LONGEST_TOKEN < len(scan.records.data))


def _mended(text: Text, notes: Notes) -> Iterator[bytes | None]:
    """The text as UTF-8, in chunks, and then `None`."""
    held = b""
    for chunk in text.chunks():
        chunk = held + chunk
        cut = next(_UNFINISHED_UTF8.finditer(chunk, max(len(chunk) - 3, 0))).start()
        chunk, held = chunk[:cut], chunk[cut:]
        if not chunk.isascii():
            chunk = text.encoding.mend(np.frombuffer(chunk, np.uint8), notes).tobytes()
        yield chunk
    yield from ([held] if held else [])
    yield None


@record
class _Lines:
    request: _Request
    block: Block

    def batches(self) -> Iterator[Batch]:
        block = self.block
        scan = self.request.scan(block.decode())
        yield self.request.batch(scan, block.where, block.nbytes, block.notes)


@record
class _SpanOfLines:
    request: _Request
    span: Span

    def batches(self) -> Iterator[Batch]:
        for block in self.span.blocks():
            yield from _Lines(self.request, block).batches()


@record
class _Piece:
    request: _Request
    scan: Scan
    name: str
    line: int
    nbytes: int
    notes: Notes = field(default_factory=Counter)

    def batches(self) -> Iterator[Batch]:
        yield self.request.batch(self.scan, self._where, self.nbytes, self.notes)

    def _where(self, lines_before: int) -> str:
        return f"{self.name}, line {self.line + lines_before:,}"
