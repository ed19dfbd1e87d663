"""Decide whether a text is a table or plain lines, and where its rows begin."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from onepass.core.text import shown
from onepass.io.blocks import Syntax
from onepass.io.dialect import ONE_COLUMN, Row, Sample, detect_dialect, sampled_lines
from onepass.io.form import RULE, Form
from onepass.io.formats import format_by_name
from onepass.io.headers import Evidence, find_top, further_header, is_number, is_units, likely_names
from onepass.io.interface import EVERY, LINE, ReadOptions, Wanted, needed_names
from onepass.io.names import matches
from onepass.io.text import HEAD, Text
from onepass.io.words import SHIFTED as SHIFTED
from onepass.io.words import matrix_form, words_form

DOUBTFUL_HEADER = "took the first row for a header; if it is data, pass --no-header"
DOUBTFUL_DATA = "took the first row for data; if it is a header, pass --header"

_ROW_NAMES = (
    "took the first field of each row for its name, as R writes it, since the header has one field "
    "fewer; --skip 1 --no-header reads fields by number"
)
# A level with more after it, or some words after a time, that are not its zone and its year.
_MESSAGE = rb"\b(DEBUG|INFO|WARN(ING)?|ERROR|FATAL)\W? |\d\d:\d\d:\d\d\S* +\S+ +[^\d\s(+-]\S*[a-z]"
_LONGEST_HEAD = 2**23


def detect_form(text: Text, wanted: Wanted, options: ReadOptions) -> Form:
    """Look at the next lines of `text`. Asking for a column by name says that there is a header."""
    lines = _first_lines(text, needed_names(wanted))
    plain = Form("text", Syntax(text.newline), comments=options.comments)
    if options.format == "mtx":
        return matrix_form(plain, lines, wanted)
    table = None
    if options.format != "text" or options.delimiter is not None:
        table = _delimited_form(lines, text, wanted, options)
    return table or words_form(plain, lines, wanted, options)


def _delimited_form(
    lines: Sequence[bytes], text: Text, wanted: Wanted, options: ReadOptions
) -> Form | None:
    needed = needed_names(wanted)
    told = options.delimiter is not None or options.format in ("csv", "tsv")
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
            return None
        if not told and _wants_words(single, wanted):
            return None
        sample = single
    table = table_form(sample, wanted, claimed, options)
    if table and hint:
        table.start += len(hint[0])
    return table


def _first_lines(text: Text, needed: Sequence[str]) -> list[bytes]:
    """Enough lines to hold a header and some rows, below however many comments."""
    size = HEAD
    while True:
        head, whole = text.peek(size)
        lines = sampled_lines(head, whole, needed)
        enough = sum(not line.startswith((b"#", b"%")) for line in lines) >= 4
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
    if not wide or any(row.has(needed) for row in wide):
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


def table_form(sample: Sample, wanted: Wanted, claimed: bool, options: ReadOptions) -> Form | None:
    """The form of a table, or `None` if these lines are better read as plain text."""
    rows, syntax, needed = sample.rows, sample.syntax, needed_names(wanted)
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
        _take_further_rows(form, options.header_rows)
        if not options.header and needed and not rows[top].has(needed):
            form.offered = likely_names(rows, top)
    elif not claimed and syntax.delimiter != "\t" and any(" " in r.cells[0] for r in form.rows):
        form.notes[f"split the lines at {syntax.delimiter!r}; --format text splits at blanks"] = 1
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
        headed = evidence.numeric > 1 and not evidence.against  # which a message can then list
        return regular >= 0.5 or headed or any(header.has([name]) for name in needed)
    if options.header:
        return regular >= 0.5
    labelled = evidence.certain and not header.commented and regular >= 0.5
    labelled &= all(len(cell.split()) <= 6 for cell in header.cells)
    if all(column == LINE for column in wanted):
        return labelled and not evidence.against and len(body) > 1 and options.header is None
    logged = delimiter != "\t" and 2 * sum(_is_logged(row, delimiter) for row in body) > len(body)
    if labelled or logged:
        return labelled
    words = [len(re.sub(rb'"[^"]*"', b"q", row.raw).split()) for row in body]
    if regular < 0.8:  # a ragged table still has more fields than words, in every row
        cells = [len(row.cells) for row in body]
        return not sample.syntax.trim and all(
            max(w, 3) <= c for w, c in zip(words, cells, strict=True)
        )
    if delimiter == "\t":  # unless blanks split it just the same
        return EVERY in wanted or any(row.raw.split() != row.raw.split(b"\t") for row in body)
    if sample.syntax.trim and evidence.balance <= 0:
        return False
    # In a log, the first delimiter comes after some words.
    return all(" " not in row.cells[0] for row in body) or min(words) <= sample.width


def _is_logged(row: Row, delimiter: str) -> bool:
    """Whether the first delimiter is within a time, a log's message, or brackets after words."""
    before, found, after = row.raw.partition(delimiter.encode())
    if found == b"," and re.search(rb":\d\d$", before[-3:]):
        return bool(re.match(rb"\d{3,9}(\]|Z|[-+]\d\d:?\d\d)?\s", after))
    if found and b" " in before and re.search(_MESSAGE, before[:200]):
        return True
    opened, closed = (max(map(before.rfind, marks)) for marks in (b"{[(", b"}])"))
    words = before[:opened]
    return bool(found) and opened > closed and b" " in words and b'"' not in words


def _take_header(form: Form, header: Row, needed: Sequence[str]) -> None:
    names, rows = header.names(needed), [row for row in form.rows if row.filled]
    widths = {len(row.cells) for row in rows if not row.commented}
    narrower = 2 * sum(len(row.cells) == len(names) - 1 for row in rows) > len(rows)
    if narrower and re.fullmatch(r"#+ ?\w*:?|.*\Wfields:?", header.cells[0]):
        del names[0]  # a comment's mark or label stands in a cell of its own
    # R leaves the column of row names out of the header.
    elif widths == {len(names) + 1} and all(
        r.extent > len(names) and r.raw[:1] == b'"' for r in rows
    ):
        names.insert(0, "")
        form.notes[_ROW_NAMES] = 1
    while len(names) > 1 and not names[-1].strip() and all(r.extent < len(names) for r in rows):
        names.pop()
    form.names = tuple(name.strip() if form.syntax.trim else name for name in names)
    form.header, form.width, form.start = header.raw, len(names), header.stop


def _take_further_rows(form: Form, header_rows: int | None) -> None:
    """Leave out the rest of the header: so many rows, or those that plainly are no data."""
    for place in range(2 if header_rows is None else header_rows - 1):
        if not form.rows:
            return
        row, *below = form.rows
        if header_rows is None and is_units(row, below):
            form.notes[RULE + shown(row.raw)] = 1
        elif header_rows is None and (further := further_header(row, below)):
            form.notes[
                f"took {shown(row.raw)} for more of the header; --header-rows 1 keeps it"
            ] = 1
        elif header_rows is None:
            if further is None:
                remedy = f"if it is more of the header, pass --header-rows {place + 2}"
                form.notes[f"took {shown(row.raw)} for data; {remedy}"] = 1
            return
        form.start, form.rows = row.stop, below
