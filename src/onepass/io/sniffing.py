"""Tell JSON and the formats of logs from a text's first lines. Tables are told by `detection`."""

import re
import time
from collections.abc import Sequence

from onepass.io.formats import FORMATS, format_by_name
from onepass.io.interface import EVERY, OWN_TIME, ReadOptions, Wanted, needed_names, only_whole_rows
from onepass.io.names import fold
from onepass.io.prefixes import without_prefixes
from onepass.io.text import HEAD, Text

_ENTRIES = 20  # lines of a log that are looked at
_BANNER_SECONDS = 2  # that a live pipe is given to get past a program's first words
JSON_LINE = rb'([^\t{]*[ :|])?\{\s*"[^"]+"\s*:.*\}\s*$'


def text_format(text: Text, wanted: Wanted, options: ReadOptions) -> str | None:
    """The format of a text, unless it is a table or plain lines."""
    if options.log_format is not None:
        return "clf"
    if options.records is not None:
        return "json"
    if options.delimiter:
        return None
    format = _format(text, wanted, options)
    # `peek` asks for lists, of a pipe that it cannot wait on with a time limit.
    names = needed_names([column for column in wanted if column.kind != "lists"])
    if options.live and not format and names:
        deadline, name = time.monotonic() + _BANNER_SECONDS, _first_step(names[0]).encode()
        text.input.stream.peek(
            HEAD,
            lambda seen: (
                (name in seen.lower() and seen.endswith(b"\n")) or time.monotonic() > deadline
            ),
        )
        return _format(text, wanted, options)
    return format


def _format(text: Text, wanted: Wanted, options: ReadOptions) -> str | None:
    head = text.head().split(text.newline.encode(), options.skip or 0)[-1].lstrip()
    if head[:1] == b"{" and re.match(rb'\{\s*("([^"\\\n]|\\.)*"\s*:|\}\s*(\{|$))', head[:4096]):
        return "jsonl"
    if head[:1] == b"[" and re.match(rb'\[\s*\{\s*["}]', head):
        return "json"
    claimed = format_by_name(text.input.name)
    format = None if only_whole_rows(wanted) else _log_format(head, wanted)
    return format or (claimed if claimed in ("json", "jsonl") else None)


def _log_format(head: bytes, wanted: Wanted) -> str | None:
    for name, format in FORMATS.items():
        if format.opening and format.opening.matches(head):
            return name
    names = needed_names(wanted)
    by_name = bool(names) or not wanted or EVERY in wanted or OWN_TIME in wanted
    lines = head.splitlines() if by_name and b'":' in head else head[: 2**14].splitlines()
    lines = [line for line in lines if line.strip() and not line.startswith(b"#")]
    if not lines or _heads_a_table(lines[:_ENTRIES], names):
        return None
    records = (
        [line for line in lines if b'":' in line and re.match(JSON_LINE, line)] if by_name else []
    )
    named = _mentions(records, names, rb'"%b[".]')
    mostly = 2 * len(records) >= len(lines)
    if mostly and (named or not names):
        return "jsonl"
    entries = lines[:_ENTRIES]
    bare = without_prefixes(entries)
    for some in [entries] if bare == entries else [bare, entries]:
        for name, format in FORMATS.items():
            if format.entries and format.has_entries(some):
                return name
    if named or mostly:
        return "jsonl"
    return "logfmt" if _mentions(lines, names, rb"(^|\s)%b[\w.]*=") else None


def _first_step(name: str) -> str:
    return fold(name).partition(".")[0]


def _mentions(lines: Sequence[bytes], names: Sequence[str], pattern: bytes) -> bool:
    """Whether some lines have one of these names in a pattern."""
    text = b"\n".join(lines).lower()
    steps = (_first_step(name).encode(errors="surrogateescape") for name in names)
    return any(
        step in text and re.search(pattern % re.escape(step), text) for step in steps if step
    )


def _heads_a_table(lines: Sequence[bytes], names: Sequence[str]) -> bool:
    """Whether the first line is a header, above rows that may hold a log's lines in a column."""
    first = lines[0]
    if any(mark in first for mark in (b"=", b"{", b"] ")) or re.search(rb"\d\d:\d\d", first):
        return False
    for mark in (b",", b";", b"\t", b"|"):
        count = first.count(mark)
        if count and mark + b" " not in first and all(line.count(mark) >= count for line in lines):
            return True
    cells = {fold(cell) for cell in re.split(r'[\s,;|"]+', first.decode(errors="replace"))}
    quoted = b'":' in b"".join(lines[1:]) and not re.search(rb"[,;\t|]", first)  # a banner
    return bool(names) and not quoted and all(fold(name) in cells for name in names)
