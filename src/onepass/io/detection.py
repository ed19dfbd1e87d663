"""Decide what a text is: a table, a web server's log or plain lines, and where its rows begin."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import field, replace

from onepass.core.records import record
from onepass.core.text import shown
from onepass.io import weblog
from onepass.io.blocks import Syntax
from onepass.io.dialect import ONE_COLUMN, Row, Sample, detect_dialect, sampled_lines
from onepass.io.formats import format_by_name
from onepass.io.headers import Evidence, find_top, is_number, is_rule, is_units
from onepass.io.interface import EVERY, LINE, OWN_TIME, Notes, ReadOptions, Wanted
from onepass.io.names import matches
from onepass.io.text import HEAD, Text

DOUBTFUL_HEADER = "took the first row for a header; if it is data, pass --no-header"
DOUBTFUL_DATA = "took the first row for data; if it is a header, pass --header"
SHIFTED = (
    "split on blanks, some rows do not line up with the header, so a column may get the values of "
    "another; --preview shows them"
)

_RULE = "skipped a rule or a row of units: "
_LONGEST_HEAD = 2**23


@record
class Form:
    format: str
    syntax: Syntax
    names: tuple[str, ...] = ()
    header: bytes | None = None
    width: int = 0  # of a table
    start: int = 0  # bytes of the head that lie above the first row
    comments: str = ""
    rows: Sequence[Row] = ()  # the first few of a table
    notes: Notes = field(default_factory=Counter)


def detect_form(text: Text, wanted: Wanted, options: ReadOptions) -> Form:
    """Look at the next lines of `text`. Asking for a column by name says that there is a header."""
    lines = _first_lines(text)
    names = [c.name for c in wanted if c.name is not None]
    needed = [c.name for c in wanted if c.name is not None and c.number is None]
    plain = Form("text", Syntax(text.newline), comments=options.comments)
    told = options.delimiter is not None or options.format in ("csv", "tsv")
    if options.format == "clf" or (
        not told and not options.format and weblog.is_weblog(b"".join(lines[:20]))
    ):
        named = options.format or names or EVERY in wanted or OWN_TIME in wanted
        return replace(plain, format="clf", names=weblog.FIELDS) if named else plain
    if options.format == "text" and not told:
        return _with_blank_header(plain, lines, needed, options.header)

    hint = re.fullmatch(rb'"?sep=([^\w\r\n])"?[,;\t]*\s*', lines[0], re.I) if lines else None
    if hint and hint[1].isascii():
        delimiter = options.delimiter or hint[1].decode()
        lines, options, told = lines[1:], replace(options, delimiter=delimiter), True
    claimed = told or format_by_name(text.input.name) in ("csv", "tsv")
    sample = detect_dialect(lines, text.newline, needed, options)
    if not options.delimiter and _one_column(sample, needed):
        single = Sample.of(lines, replace(sample.syntax, delimiter=ONE_COLUMN), options.comments)
        top = single.rows[find_top(single, needed) :][:1]
        if not claimed and not (top and top[0].has(needed[:1])):
            return _with_blank_header(plain, lines, needed, options.header)
        if not told and _wants_words(single, wanted):
            return _with_blank_header(plain, lines, needed, options.header)
        sample = single
    table = _table(sample, wanted, needed, claimed, options)
    if table is None:
        return _with_blank_header(plain, lines, needed, options.header)
    table.start += len(hint[0]) if hint else 0
    return table


def _first_lines(text: Text) -> list[bytes]:
    """Enough lines to hold a header and some rows, below however many comments."""
    size = HEAD
    while True:
        head, whole = text.peek(size)
        lines = sampled_lines(head, whole)
        enough = sum(not line.startswith(b"#") for line in lines) >= 4
        if enough or len(head) < size or size >= _LONGEST_HEAD:
            return lines
        size *= 8 if size == HEAD else 4


def _one_column(sample: Sample, needed: Sequence[str]) -> bool:
    """Whether what delimiters there are belong to the values, as in a list of amounts or titles."""
    body = sample.body
    if not body or len(body[0].cells) > 1:
        return not body
    if body[0].has(needed):
        return not any(row.has(needed) for row in body[1:30] if len(row.cells) > 1)
    wide = [row for row in body if len(row.cells) > 1]
    if not wide or wide[0].has(needed):
        return not wide
    amounts = all(is_number(row.raw.decode(errors="replace")) for row in wide)
    headed = Evidence.of(wide[0], wide[1:]).certain
    return not headed and (2 * len(wide) <= len(body) or (amounts and " " not in body[0].cells[0]))


def _wants_words(single: Sample, wanted: Wanted) -> bool:
    """Whether a "CSV" file has numbers between blanks, and one of those columns is asked for."""
    rows = [row.raw.decode(errors="replace").split() for row in single.body]
    if len(rows) < 2 or len(rows[0]) < 2 or any(len(row) != len(rows[0]) for row in rows):
        return False
    asked = any(matches(c.name, rows[0]) if c.name else c.number not in (None, 1) for c in wanted)
    return asked and all(is_number(word) for row in rows[1:] for word in row)


def _table(
    sample: Sample, wanted: Wanted, needed: Sequence[str], claimed: bool, options: ReadOptions
) -> Form | None:
    """The form of a table, or `None` if these lines are better read as plain text."""
    rows, syntax = sample.rows, sample.syntax
    first = next((i for i, row in enumerate(rows) if row.filled), len(rows))
    top = first if options.skip is not None else find_top(sample, needed)
    form = Form("tsv" if syntax.delimiter == "\t" else "csv", syntax, comments=options.comments)
    if top == len(rows):
        return form
    evidence = Evidence.of(rows[top], rows[top + 1 :])
    headed = options.header
    if headed is None:
        # Where nothing tells, CSV has a header by custom, and what `cut` would read has none.
        custom = syntax.delimiter in ",;" + ONE_COLUMN and not evidence.against
        headed = bool(needed) or evidence.balance > 0 or custom
    if not claimed and not _is_table(sample, top, evidence, wanted, needed, options):
        return None
    if not headed and (top == first or rows[top - 1].filled):  # then only a gap marks a title
        data = (i for i, r in enumerate(rows[:top]) if not r.commented or _rowlike(r, sample.width))
        top = 0 if options.skip is not None else next(data, top)
        evidence = Evidence.of(rows[max(top, first)], rows[max(top, first) + 1 :])
    if options.header is None and not needed and evidence.doubts(headed, sample.width):
        form.notes[DOUBTFUL_HEADER if headed else DOUBTFUL_DATA] = 1
    if titles := [row for row in rows[:top] if row.filled]:
        start = shown(titles[0].raw)
        note = f"skipped {{n}} line{{s}} above the table, from {start}; --skip sets how many"
        form.notes[note] = len(titles)
    form.start, form.rows = rows[top].start, rows[top + headed :]
    form.width = max(len(row.cells) for row in rows[top:])
    if headed:
        _take_header(form, rows[top], needed)
    # Below comments that open a file, others are comments too, unless they look just like rows.
    rowlike = any(row.commented and _rowlike(row, form.width) for row in form.rows)
    if any(row.commented for row in rows[:top]) and not rowlike:
        form.comments += "#"
    return form


def _rowlike(commented: Row, width: int) -> bool:
    """As `#fff,white` is, and `# colours, by name` is not."""
    return len(commented.cells) >= width > 1 and commented.raw[1:2] not in b" #"


def _is_table(
    sample: Sample,
    top: int,
    evidence: Evidence,
    wanted: Wanted,
    needed: Sequence[str],
    options: ReadOptions,
) -> bool:
    """Whether text that nothing calls a table is one. Logs and prose have commas too."""
    header, delimiter = sample.rows[top], sample.syntax.delimiter
    body = [row for row in sample.rows[top:] if row.filled]
    body = [row for row in body if not row.commented or _rowlike(row, sample.width)]
    regular = sum(len(row.cells) == sample.width for row in body) / max(len(body), 1)
    if needed:
        return regular >= 0.5 or any(header.has([name]) for name in needed)
    if options.header:
        return regular >= 0.5
    labelled = evidence.certain and not header.commented and regular >= 0.5
    labelled &= all(len(cell.split()) <= 6 for cell in header.cells)
    if all(column == LINE for column in wanted):
        return labelled and not evidence.against and len(body) > 1 and options.header is None
    if labelled or regular < 0.8:
        return labelled
    if delimiter == "\t":  # unless blanks split it just the same
        return EVERY in wanted or any(row.raw.split() != row.raw.split(b"\t") for row in body)
    if sample.syntax.trim and evidence.balance <= 0:
        return False
    # In a log, the first delimiter comes after some words, or before the milliseconds.
    if all(" " not in row.cells[0] and not re.search(rb":\d\d,\d{3} ", row.raw) for row in body):
        return True
    return min(len(re.sub(rb'"[^"]*"', b"q", row.raw).split()) for row in body) <= sample.width


def _take_header(form: Form, header: Row, needed: Sequence[str]) -> None:
    names, rows = header.names(needed), [row for row in form.rows if row.filled]
    # R leaves the column of row names out of the header.
    if rows and all(len(r.cells) == r.extent == len(names) + 1 and r.raw[:1] == b'"' for r in rows):
        names.insert(0, "")
    while len(names) > 1 and not names[-1].strip() and all(r.extent < len(names) for r in rows):
        names.pop()
    form.names = tuple(name.strip() if form.syntax.trim else name for name in names)
    form.header, form.width, form.start = header.raw, len(names), header.stop
    if form.rows and is_units(form.rows[0], form.rows[1:]):
        form.notes[_RULE + shown(form.rows[0].raw)] = 1
        form.start, form.rows = form.rows[0].stop, form.rows[1:]


def _with_blank_header(
    plain: Form, lines: Sequence[bytes], needed: Sequence[str], header: bool | None
) -> Form:
    """Plain text has a header only if the user says so, or asks for a name."""
    if header or (header is None and needed):
        marks = tuple(mark.encode() for mark in plain.comments)
        for place, line in enumerate(lines):
            plain.start += len(line)
            if line.strip() and not line.startswith(marks):
                return _below_blank_header(plain, line.rstrip(b"\r\n"), lines[place + 1 :], needed)
    return plain


def _below_blank_header(
    plain: Form, header: bytes, rows: Sequence[bytes], needed: Sequence[str]
) -> Form:
    names = tuple(name.decode(errors="surrogateescape") for name in header.split())
    if rows and is_rule(rule := rows[0].strip()):
        plain.notes[_RULE + shown(rule)] = 1
        plain.start, rows = plain.start + len(rows[0]), rows[1:]
    marks = tuple(mark.encode() for mark in plain.comments)
    rows = [row for row in rows if not row.startswith(marks)]
    for name in needed:
        if any(_is_shifted(header, row, at) for at in matches(name, names) if at for row in rows):
            plain.notes[SHIFTED] = 1
    return replace(plain, names=names, header=header)


def _is_shifted(header: bytes, row: bytes, place: int) -> bool:
    """Whether a row has more or fewer words than the header, and this one is not below its name."""
    names, words = (list(re.finditer(r"\S+", t.decode(errors="replace"))) for t in (header, row))
    if len(words) == len(names) or place >= min(len(words), len(names)):
        return False
    return words[place].end() <= names[place].start() or names[place].end() <= words[place].start()
