"""The form of plain text, whose fields are its words: its opening comments, and any header."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from onepass.core.text import shown
from onepass.io.dialect import Row
from onepass.io.form import RULE, Form
from onepass.io.headers import Evidence, is_figure, is_rule
from onepass.io.interface import EVERY, ReadOptions, Wanted, needed_names
from onepass.io.names import fold, matches

SHIFTED = (
    "split on blanks, some rows do not line up with the header, so a column may get the values of "
    "another; --preview shows them"
)
_MOST_WORDS = 50_000  # in a row of a table. Longer lines are prose, and slow to search for a name
_COMMENTS = "skipped {n} opening comment line{s}; --format text counts every line"
_ALIGNED = "read whole lines, though each has as many words; --header makes columns of them"


def words_form(plain: Form, lines: Sequence[bytes], wanted: Wanted, options: ReadOptions) -> Form:
    """Plain text has a header if the user says so or asks for a name, or if a profile finds one."""
    needed, rows = needed_names(wanted), _rows(lines, plain.comments)
    if not rows or (max(len(row.cells) for row in rows) > _MOST_WORDS and not options.header):
        return plain
    guessing = options.format is None and options.skip is None
    remarks = _opening_comments(rows) if options.skip is None else 0
    top = None
    if options.header or (options.header is None and needed):
        top = _named_header(rows, remarks, needed, options) if needed else remarks * guessing
    elif EVERY in wanted and options.header is None and options.format is None:
        top = _evident_header(rows, remarks, plain)
    if top is not None:
        remarks = remarks if top or rows[0].commented else 0
        return _below_header(plain, rows, top, remarks, needed, options)
    if guessing and not options.comments and any(c.number or c.kind == "numbers" for c in wanted):
        # A VCF file with no variants ends with its header.
        empty = (
            not remarks and rows[0].raw[:2] == b"##" and _is_rowlike(rows[-1], len(rows[-1].cells))
        )
        if remarks or (empty and all(row.commented for row in rows)):
            _skip_comments(plain, rows, remarks or len(rows))
    return plain


def matrix_form(plain: Form, lines: Sequence[bytes], wanted: Wanted) -> Form:
    """Matrix Market's format. Below the comments, one line gives the matrix's size."""
    form = replace(plain, format="mtx", comments=plain.comments + "%")
    for size in _rows(lines, "%")[:1]:
        form.start = size.stop
        form.notes[f"skipped the comments and the size line of a matrix: {shown(size.raw)}"] = 1
    if needed_names(wanted) or EVERY in wanted:
        kind = b"".join(lines[:1])
        form.names = ("row", "column", "value")[2 * (b" array " in kind) : 3 - (b"pattern" in kind)]
    return form


def _rows(lines: Sequence[bytes], comments: str) -> list[Row]:
    rows, at, marks = [], 0, tuple(mark.encode() for mark in comments)
    for line in lines:
        if (words := line.split()) and not line.startswith(marks):
            cells = [word.decode(errors="surrogateescape") for word in words]
            rows.append(Row(cells, at, at + len(line), line.rstrip(b"\r\n")))
        at += len(line)
    return rows


def _usual_width(rows: Sequence[Row]) -> int:
    return Counter(len(row.cells) for row in rows).most_common(1)[0][0] if rows else 0


def _opening_comments(rows: Sequence[Row]) -> int:
    """How many rows are comments at the top. `#fff 1` above `red 2` is none, nor `%CPU %MEM`."""
    mark = rows[0].raw[:1]
    count = next((at for at, row in enumerate(rows) if row.raw[:1] != mark), 0)
    if mark not in (b"#", b"%") or not count:
        return 0
    if not all(_is_rowlike(row, _usual_width(rows[count:])) for row in rows[:count]):
        return count
    headed = mark == b"#" and Evidence.of(rows[count - 1], rows[count:]).numeric
    return count if headed and not any(is_figure(cell) for cell in rows[0].cells) else 0


def _is_rowlike(commented: Row, width: int) -> bool:
    return len(commented.cells) == width and commented.raw[1:2].isalnum()


def _skip_comments(form: Form, rows: Sequence[Row], count: int) -> None:
    """Below comments that open a file, others are comments too, unless they look just like rows."""
    form.start, form.notes[_COMMENTS], mark = rows[count - 1].stop, count, rows[0].raw[:1]
    width = _usual_width(rows[count:])
    if not any(row.raw[:1] == mark and _is_rowlike(row, width) for row in rows[count:]):
        form.comments += mark.decode()


def _names(header: Row, width: int, needed: Sequence[str]) -> tuple[list[str], bytes]:
    """The names in a header, and its text with blanks for a comment's mark or label."""
    first, text = header.cells[0], header.raw
    if first[0] in "#%" and fold(first) not in map(fold, needed):
        # In `# name size` the mark is a column's name if the rows have three words.
        pattern = rb"[#%]+( *(\w+:|fields)(?=\s))?" if len(header.cells) != width else rb"#+(?=\w)"
        if mark := re.match(pattern, text) if first[0] == "#" or not first.strip("%") else None:
            text = b" " * mark.end() + text[mark.end() :]
    return [word.decode(errors="surrogateescape") for word in text.split()], text


def _named_header(
    rows: Sequence[Row], remarks: int, needed: Sequence[str], options: ReadOptions
) -> int:
    """The row with the wanted names: the first, a comment above it, or one below a preamble."""
    width = _usual_width(rows[remarks:])

    def names(at: int) -> list[str]:
        found = _names(rows[at], width, needed)[0]
        return found if all(matches(name, found) for name in needed) else []

    if names(remarks) and not (remarks and any(map(is_figure, rows[remarks].cells))):
        return remarks
    for at in reversed(range(remarks)):
        if names(at) and (
            len(names(at)) == width or (at + 1 == remarks and len(names(at)) < width)
        ):
            return at
    for at in range(remarks + 1, len(rows)) if options.skip is None else ():
        below = rows[at + 1 : at + 20]
        fits = len(names(at)) == _usual_width(below) > 1 and not any(map(is_figure, rows[at].cells))
        if fits and Evidence.of(rows[at], below).numeric:
            return at
    return remarks


def _evident_header(rows: Sequence[Row], remarks: int, form: Form) -> int | None:
    """For all columns: a header that has words above numbers, and as many as every row has."""
    body = [row for row in rows[remarks:] if not is_rule(row.raw) and row.raw[:1] != b"#"]
    width = _usual_width(body)
    if len(body) < 2 or width < 2 or any(len(row.cells) != width for row in body):
        return None
    for at in (remarks, remarks - 1) if remarks else (0,):
        names = _names(rows[at], width, [])[0]
        evidence = Evidence.of(replace(rows[at], cells=names), body[at == remarks :])
        if len(names) == width and evidence.numeric and not evidence.against:
            return at
    form.notes[_ALIGNED] = 1
    return None


def _below_header(
    plain: Form,
    rows: Sequence[Row],
    top: int,
    remarks: int,
    needed: Sequence[str],
    options: ReadOptions,
) -> Form:
    header, below = rows[top], rows[max(top + 1, remarks) :]
    names, text = _names(header, _usual_width(below), needed)
    if remarks:
        _skip_comments(plain, rows, remarks)
        plain.notes[_COMMENTS] -= top < remarks
    if top < remarks:
        plain.notes[f"took the columns' names from a comment: {shown(header.raw)}"] = 1
    elif top > remarks:
        start = shown(rows[remarks].raw)
        note = f"skipped {{n}} line{{s}} above the table, from {start}; --skip sets how many"
        plain.notes[note] = top - remarks
    plain.start = max(plain.start, header.stop)
    if below and is_rule(rule := below[0].raw.strip()):
        plain.notes[RULE + shown(rule)] = 1
        plain.start, below = below[0].stop, below[1:]
    below = [row for row in below if row.raw[:1].decode("latin-1") not in plain.comments]
    for name in needed:
        if any(
            _is_shifted(text, row.raw, at) for at in matches(name, names) if at for row in below
        ):
            plain.notes[SHIFTED] = 1
    if not options.header and not all(matches(name, names) for name in needed):
        plain.offered = _likely_names(rows, remarks)
    return replace(plain, names=tuple(names), header=header.raw)


def _likely_names(rows: Sequence[Row], remarks: int) -> list[str]:
    """What to offer for a name that no row has: a header's words, and never those of data."""
    width = _usual_width(rows[remarks:])
    for at in (remarks, remarks - 1) if remarks else (0,):
        names = _names(rows[at], width, [])[0]
        evidence = Evidence.of(replace(rows[at], cells=names), rows[max(at + 1, remarks) :])
        if not evidence.against and (evidence.balance > 0 or " ".join(names).isupper()):
            return names
    return []


def _is_shifted(header: bytes, row: bytes, place: int) -> bool:
    """Whether a row has more or fewer words than the header, and this one is not all its column."""
    names, words = (list(re.finditer(r"\S+", t.decode(errors="replace"))) for t in (header, row))
    if len(words) == len(names) or place >= min(len(words), len(names)):
        return False
    if place + 1 == len(names) < len(words):  # the last column has blanks, and gives its first word
        return True
    return words[place].end() <= names[place].start() or names[place].end() <= words[place].start()
