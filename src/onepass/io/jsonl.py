"""JSON: a record on each line, perhaps behind a prefix or among other text, or records that span
lines: an array of them, perhaps within an object, or a run of indented ones."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import field, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from onepass.core.errors import InputError
from onepass.core.records import record
from onepass.core.text import shown
from onepass.io.findings import Finding, Tally
from onepass.io.formats import format_by_name
from onepass.io.interface import (
    EVERY,
    MAX_RECORD,
    OWN_TIME,
    Batch,
    Layout,
    Notes,
    Part,
    ReadOptions,
    Wanted,
    chosen,
    needed_names,
)
from onepass.io.json_batches import Framing, Request
from onepass.io.json_values import MAX_FIELDS, RECORD_PATH, Scan, name_of, path_of
from onepass.io.logs.names import TIME_NOTE, time_field
from onepass.io.names import find_column, matches, refuse_own_time, unknown_column
from onepass.io.prefixes import prefix_fields, rejoined, without_prefixes
from onepass.io.scanner import TextPart
from onepass.io.sniffing import JSON_LINE
from onepass.io.streams import Input
from onepass.io.text import HEAD, Span, Text

_LONGEST_OUTLINE = 2**22  # bytes in which an array of records is looked for
_FEW_LINES = 1000  # in a span, which then says little of its file
# A fault this near the end of a piece may be a token that was cut, such as "-Infinit".
_LONGEST_TOKEN = 12
_UNFINISHED_UTF8 = re.compile(rb"([\xc2-\xf4][\x80-\xbf]{0,2})?\Z")


def open_reader(input: Input, wanted: Wanted, options: ReadOptions) -> JsonReader:
    return JsonReader(Text(input, options), wanted, options)


class JsonReader:
    """No header lists a file's fields, so a name is looked for until some record has it."""

    def __init__(self, text: Text, wanted: Wanted, options: ReadOptions) -> None:
        self._text, self._name, self._skip = text, text.input.name, options.skip or 0
        self._notes: Notes = Counter()
        self._prefix: dict[str, int] = {}
        self._names: dict[str, None] = {}
        self._any_records = False
        if comments := re.match(rb"((//|#)[^\r\n]*\r?\n)+(?=\s*[{\[])", self._body(HEAD)):
            self._notes[Finding.COMMENT.value] = count = comments[0].count(b"\n")
            self._skip += count
        body, columns = self._body(HEAD), chosen(wanted)
        framing = self._framing(body, wanted, options)
        paths = tuple(path_of(c.name) if c.name is not None else RECORD_PATH for c in columns)
        self._request = Request(columns, EVERY in wanted, paths, options, text.newline, framing)
        self._unseen = [at for at, c in enumerate(columns) if not c.whole_row and c != OWN_TIME]
        # A field number needs a whole record, however long the first is.
        size = HEAD
        while not self._look(np.frombuffer(body, np.uint8), last=text.within(size)):
            if options.live or size >= MAX_RECORD or text.within(size):
                break
            size *= 4
            body = self._body(size)
        self._find_others()
        details = [("records", ".".join(framing.within))] * bool(framing.within)
        self.layout = Layout(
            self._name,
            "jsonl" if framing.newline else "json",
            text.input.compression,
            text.encoding.name,
            columns=(*self._names, *(name for name in self._prefix if name not in self._names)),
            selected=(*self._request.names, *(self._names if EVERY in wanted else ())),
            details=tuple(details),
        )

    def parts(self) -> Iterator[Part]:
        yield from self._lines() if self._request.framing.newline else self._pieces()
        if self._unseen and self._any_records:
            raise self._unknown()

    def split(self, size: int) -> Sequence[Part] | None:
        if self._unseen or not self._request.framing.newline or "stream" in self._prefix:
            return None
        if not (spans := self._text.spans(size, skip=self._skip)):
            return None
        return [
            _SpanOfLines(self._request, span, Counter() if at else +self._notes, len(spans) == 1)
            for at, span in enumerate(spans)
        ]

    def _body(self, size: int) -> bytes:
        return self._text.head(size).split(self._text.newline.encode(), self._skip)[-1]

    def _framing(self, body: bytes, wanted: Wanted, options: ReadOptions) -> Framing:
        """Where the records are, by the first lines."""
        start, by_lines = body.lstrip()[:1], Framing(self._text.newline)
        if start == b"{" and (within := self._within(wanted, options)):
            return Framing(within=within)
        if (options.records or "").strip(".[]") and start:
            raise InputError(
                f"{self._name}: --records is for an array in an object, and this is none"
            )
        if start == b"[" and options.format != "jsonl":  # else a line is an array, or has text
            return Framing()
        lines = body.splitlines()
        if re.match(rb"\s*\{([^\r\n]*[,:{\[])?[ \t]*[\r\n]", body):
            damaged = options.skip_bad and any(re.match(rb'\{".*\}$', line) for line in lines[1:3])
            return by_lines if damaged else Framing()
        records = [line for line in lines if re.match(JSON_LINE, line)] if start != b"{" else []
        if not records or records[0].lstrip().startswith(b"{"):
            return by_lines
        self._prefix = prefix_fields(records)
        loose = not any(line.lstrip().startswith(b"{") for line in without_prefixes(records))
        if loose or self._prefix:
            self._notes["read the JSON record that follows each line's prefix"] = 1
        return by_lines._replace(loose=loose)

    def _within(self, wanted: Wanted, options: ReadOptions) -> tuple[str, ...]:
        """The path of the array of records, if they are not the outer objects."""
        text, size = self._text, HEAD
        first = re.split(rb"\}\s*\{", self._body(size), maxsplit=1)[0]  # or more, or all
        if (
            options.records is None
            and len(first) < HEAD // 2
            and not re.search(rb"\[\s*[]{]", first)
        ):
            return ()
        from onepass.io.json_outline import Outline

        while not (outline := Outline(self._body(size))).complete and size < _LONGEST_OUTLINE:
            if text.within(size) or options.live or (size > 2**19 and any(outline.arrays.values())):
                break
            size *= 4
        if options.records is not None:
            return outline.path(options.records)
        lined = options.live or format_by_name(self._name) == "jsonl"
        alone = not outline.followed and not (lined and outline.complete)
        return outline.choose(needed_names(wanted), alone, self._name, self._notes)

    def _find_others(self) -> None:
        """Find the wanted columns that the records do not name: the time, and a prefix's fields."""
        request = self._request
        paths, prefix = list(request.paths), {}
        for at, column in enumerate(request.columns):
            if column == OWN_TIME and (name := time_field(list(self._names))):
                paths[at], self._notes[TIME_NOTE.format(shown(name))] = path_of(name), 1
                continue
            name = "time" if column == OWN_TIME else column.name if at in self._unseen else None
            if name in self._prefix:
                paths[at] = b"|" + name.encode()  # no path of a member starts so
                prefix[paths[at]] = self._prefix[name]
                self._unseen = [other for other in self._unseen if other != at]
                self._notes[TIME_NOTE.format("each line's prefix")] += column == OWN_TIME
            elif column == OWN_TIME and self._any_records:
                refuse_own_time([column], self._name)
            elif column == OWN_TIME:
                paths[at] = path_of("time")
        self._request = replace(request, paths=tuple(paths), prefix=prefix)

    def _lines(self) -> Iterator[Part]:
        tally, notes = Tally(partial(self._request.judge, self._name)), +self._notes
        blocks = self._text.blocks(skip=self._skip)
        for block in rejoined(blocks) if "stream" in self._prefix else blocks:
            if self._unseen:
                block = replace(block, raw=block.decode(), ascii=True)
                self._look(block.raw)
            tally.expect()
            yield TextPart(self._request, block, notes, tally)
            notes = Counter()
        yield tally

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
        error = unknown_column(str(column.name), list(self._names), self._name)
        if within := ".".join(self._request.framing.within):
            error.args = (
                f"{error} (in the array {shown(within)}; --records . reads the outer object)",
            )
        return error

    def _pieces(self) -> Iterator[Part]:
        """Only parsing shows where such records end, so it is done here, in order."""
        text, options = self._text, self._request.options
        newline, line, skip = text.newline.encode(), 1, self._skip
        pending, place, enough = bytearray(), 0, options.block_size
        notes, within = +self._notes, ".".join(self._request.framing.within)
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
            if last and within and not scan.met:
                raise InputError(f"{self._name}: there is no array {shown(within)} (see --records)")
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
class _SpanOfLines:
    """On a cluster no process sees all of a file, so each span judges itself."""

    request: Request
    span: Span
    notes: Notes
    whole: bool

    def batches(self) -> Iterator[Batch]:
        tally = Tally(self._judge)
        yield from TextPart(self.request, self.span, self.notes, tally).batches()

    def _judge(self, counts: Counter[str]) -> None:
        if self.whole or counts.total() > _FEW_LINES:
            self.request.judge(self.span.cutter.origin.location.name, counts)


@record
class _Piece:
    request: Request
    scan: Scan
    name: str
    line: int
    nbytes: int
    notes: Notes = field(default_factory=Counter)

    def batches(self) -> Iterator[Batch]:
        yield self.request.batch(self.scan, self._where, self.nbytes, self.notes)

    def _where(self, lines_before: int) -> str:
        return f"{self.name}, line {self.line + lines_before:,}"
