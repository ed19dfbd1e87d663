"""The form of an edge list. Knowing that two fields are nodes settles a reader's guesses."""

import contextlib
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from onepass.core.errors import InputError
from onepass.core.keys import key_values
from onepass.core.text import key_text
from onepass.io.detection import DOUBTFUL_DATA, DOUBTFUL_HEADER
from onepass.io.interface import Column, Layout, ReadOptions
from onepass.io.peek import Peeked, peeking
from onepass.io.source import locate, open_source

Row = tuple[str, ...]  # two ends, and perhaps a weight

_HEAD = 2**15
_END_NAMES = re.compile(
    r"(source|src|from|start|origin|head|parent|left|target|dst|dest|destination|to|end|tail|child"
    r"|right|u|v)[ _.:-]?(node|vertex)?[ _.:-]?(id|name)?|node|vertex|id",
    re.IGNORECASE,
)
_NUMBERED = re.compile(r"(\w+?)[ _.-]?(1|a)\n\1[ _.-]?(2|b)", re.IGNORECASE)  # node1, node2


@contextlib.contextmanager
def edge_lists(
    source: Any, wanted: Sequence[Column], options: ReadOptions
) -> Iterator[tuple[list[Any], ReadOptions, list[str]]]:
    """The files of `source`, the options with which to read their edges, and notes on those."""
    files, forms, notes = [], {}, list[str]()
    with contextlib.ExitStack() as stack:
        for location in locate(source):
            with contextlib.ExitStack() as own:  # only a pipe must stay open
                file = (stack if location.size is None else own).enter_context(peeking(location))
                files.append(file.source)
                if file.has_lines(options) and (form := _settled(file, wanted, options, notes)):
                    forms[form] = location.name
        headers = {form.header: name for form, name in forms.items()}
        if len(headers) > 1:
            raise InputError(
                f"{headers[True]} seems to have a header and {headers[False]} none; "
                "pass --header or --no-header, or make them alike"
            )
        if forms:
            options = replace(options, header=next(iter(headers)))
        yield files, next(iter(forms)) if len(forms) == 1 else options, notes


def _settled(
    file: Peeked, wanted: Sequence[Column], options: ReadOptions, notes: list[str]
) -> ReadOptions | None:
    """`options` with the format and the header that the first rows show, if they show any."""
    head = file.head(_HEAD)
    if len(head) == _HEAD:
        head = head[: head.rfind(b"\n") + 1]
    columns = [replace(column, kind="keys", name=None) for column in wanted]
    try:
        layout, rows = _read(head, columns, replace(options, header=False))
        if layout.format == "text" and not options.format:
            options = replace(options, format="csv" if _split_wrongly(rows) else "text")
            layout, rows = _read(head, columns, replace(options, header=False))
        if options.header is None and rows:
            table, below = _read(head, columns, replace(options, format=None))
            doubtful = ("note", DOUBTFUL_HEADER) in table.details
            labelled = table.header is not None and not doubtful
            if labelled and len(below) < len(rows) - 1:  # titles stand above the header
                rows = [table.selected, *below]
            options = replace(options, header=_is_header(rows[0], rows[1:], labelled))
            if doubtful and not options.header and _apart(rows[0], rows[1:]):
                notes.append(f"{file.input.name}: {DOUBTFUL_DATA}")
    except InputError:  # the real reading will say what is wrong, and where
        return None
    return options if rows else None


def names_ends(names: Sequence[str]) -> bool:
    """Whether two columns are named as the ends of an edge are."""
    usual = all(_END_NAMES.fullmatch(name) and name.lower() != "id" for name in names)
    return usual or bool(_NUMBERED.fullmatch("\n".join(names)))


def _read(head: bytes, columns: Sequence[Column], options: ReadOptions) -> tuple[Layout, list[Row]]:
    rows: list[Row] = []
    with open_source(io.BytesIO(head), columns, options) as source:
        for batch in source.batches():
            rows += zip(*(map(key_text, key_values(keys)) for keys in batch.columns), strict=True)
    return source.layout, rows


def _split_wrongly(rows: Sequence[Row]) -> bool:
    """Whether blanks have cut `1, 2` or `New York,Lima`, whose delimiter then lies in one end."""
    wrong = sum(
        any(u.endswith(mark) or (mark in u) != (mark in v) for mark in ",;") for u, v, *_ in rows
    )
    return 2 * wrong > len(rows)


def _is_header(first: Row, rest: Sequence[Row], labelled: bool) -> bool:
    """Whether the first row is a header. It is `labelled` if it looks like that of any table."""
    ends, weight = first[:2], "".join(first[2:])
    below = {node for row in rest for node in row[:2]} - {""}
    if weight and not any(map(str.isdigit, weight)):
        return True
    if not _apart(first, rest):
        return False
    if below and all(map(_is_integer, below)):
        return True
    if numbered := _NUMBERED.fullmatch("\n".join(ends)):  # a header, unless nodes are named so
        return bool(below) and not any(node.startswith(numbered[1]) for node in below)
    return labelled or all(map(_END_NAMES.fullmatch, ends))


def _apart(first: Row, rest: Sequence[Row]) -> bool:
    """Whether both ends of the first row are words that no other row has."""
    below = {node for row in rest for node in row[:2]}
    return not any(end in below or not end or _is_integer(end) for end in first[:2])


def _is_integer(text: str) -> bool:
    return text.removeprefix("-").isdigit()
