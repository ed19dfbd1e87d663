"""Tell how a table's fields are separated and quoted, from its first lines."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, cached_property

from onepass.core.records import record
from onepass.io.blocks import Syntax
from onepass.io.interface import ReadOptions
from onepass.io.names import fold, matches

ONE_COLUMN = "\n"  # as a delimiter

_LINE = re.compile(rb"([^\r\n]*)(\r\n|\r|\n|$)")
DELIMITERS = ",;\t|"
_SAMPLED = 200  # rows, below any opening comments


@record
class Row:
    cells: list[str]
    start: int  # in the head
    stop: int
    raw: bytes  # without its line end
    faults: int = 0  # quoted fields that go on after their closing quote

    @cached_property
    def filled(self) -> list[str]:
        return [text for cell in self.cells if (text := cell.strip())]

    @cached_property
    def extent(self) -> int:
        """The number of cells, less the empty ones at the end."""
        return next((i for i in range(len(self.cells), 0, -1) if self.cells[i - 1].strip()), 0)

    @property
    def commented(self) -> bool:
        return self.raw.startswith(b"#")

    def names(self, wanted: Sequence[str]) -> list[str]:
        """As a header, which may be written as a comment: `# from,to`."""
        first, *rest = self.cells or [""]
        if self.commented and fold(first) not in map(fold, wanted):
            first = re.sub(r"(?i)^#+ ?((fields|columns): *)?(?=\w)(?!of )", "", first)
        return [first, *rest]

    def has(self, wanted: Sequence[str]) -> bool:
        return bool(wanted) and all(matches(name, self.names(wanted)) for name in wanted)


@record
class Sample:
    """The first rows of a text, as one syntax reads them."""

    syntax: Syntax
    rows: list[Row]

    @classmethod
    def of(cls, lines: Sequence[bytes], syntax: Syntax, comments: str) -> Sample:
        text, marks = b"".join(lines), tuple(mark.encode() for mark in comments)
        rows, at = [], 0
        while at < len(text):
            row = read_row(text, at, syntax)
            if row.raw.startswith((b"#", *marks)) and len(row.raw.splitlines()) > 1:
                row = read_row(text, at, replace(syntax, quote=""))  # a stray quote in a comment
            if not row.raw.startswith(marks):
                rows.append(row)
            at = row.stop
        return cls(syntax, rows)

    @property
    def faults(self) -> int:
        return sum(row.faults for row in self.body)

    @property
    def joined(self) -> list[Row]:
        """The rows of several lines."""
        return [row for row in self.body if b"\n" in row.raw or b"\r" in row.raw]

    @cached_property
    def body(self) -> list[Row]:
        rows = [row for row in self.rows if row.filled]
        return [row for row in rows if not row.commented] or rows

    @cached_property
    def width(self) -> int:
        """The most usual number of cells."""
        counts = Counter(len(row.cells) for row in self.body)
        return max(counts, key=lambda width: (counts[width], width), default=1)

    def merit(self, names: Sequence[str]) -> tuple[float, ...]:
        """Higher for a likelier delimiter."""
        delimiter, body = self.syntax.delimiter, self.body
        tops = [*self.rows[: self.rows.index(body[0])][-1:], *body] if body else []
        named = any(len(row.cells) > 1 and row.has(names) for row in tops)
        # The wrong delimiter leaves the quotes of other fields inside its own.
        left_over = re.compile(rf'[{DELIMITERS}]"|"[{DELIMITERS}]')
        regular = sum(
            (1 + (len(row.cells) == self.width))
            / (1 + bool(left_over.search("\0".join(row.cells))))
            for row in body
            if len(row.cells) > 1
        )
        # Of delimiters that do as well, the comma is the one that also has other uses.
        in_values = delimiter == "," and all(
            not re.search(rb"(?<!\d),(?! )|,(?![\d ])", row.raw) for row in body
        )
        return named, regular / max(len(body), 1), delimiter == "\t", not in_values, self.width


def sampled_lines(head: bytes, whole: bool, names: Sequence[str] | None = ()) -> list[bytes]:
    """The lines to detect from, with their ends. With `names` as `None`, all of the head's.

    Opening comments do not count, nor does a preamble above the first line that has `names`.
    """
    lines = head.splitlines(keepends=True)
    if not whole and lines and not lines[-1].endswith((b"\n", b"\r")):
        lines.pop()
    if names is None:
        return lines
    top = next((i for i, line in enumerate(lines) if not line.startswith((b"#", b"%"))), 0)
    if words := [name.encode(errors="surrogateescape").lower() for name in names]:
        named = (i for i in range(top, len(lines)) if all(w in lines[i].lower() for w in words))
        top = next(named, top)
    return lines[: top + _SAMPLED]


def detect_dialect(
    lines: Sequence[bytes], newline: str, names: Sequence[str], options: ReadOptions
) -> Sample:
    """Read the lines with the likeliest syntax. `names` are columns that the user says it has."""
    text = b"".join(lines)
    present = [mark for mark in DELIMITERS if mark.encode() in text and mark != options.quote]
    given = options.delimiter or ("\t" if options.format == "tsv" else None)
    delimiters = [given] if given else present or [","]
    samples = [_best_quoting(lines, Syntax(newline, mark), options) for mark in delimiters]
    if len(samples) == 1:
        return samples[0]
    # A comma with a space after it belongs to the prose of a value, if another mark parts all rows.
    if b", " in text and not re.search(rb",(?! )", text):
        others = [s for s in samples[1:] if not s.syntax.trim and all(r.cells[1:] for r in s.body)]
        samples = others or samples
    return max(samples, key=lambda sample: sample.merit(names))


def _best_quoting(lines: Sequence[bytes], syntax: Syntax, options: ReadOptions) -> Sample:
    """Read the lines with a given delimiter, and the likeliest quotes and padding."""
    mark = syntax.delimiter.encode()
    rows = [line for line in lines if mark in line and not line.startswith(b"#")]
    text, quote = b"".join(rows), options.quote
    if quote is None:
        singles = rb"('[^']*'%s ?)+'[^']*'\s*" % re.escape(mark)
        quote = "'" if rows and b'"' not in text and re.fullmatch(singles, rows[0]) else '"'
    padded = _is_padded(text, len(rows), mark)
    syntax = replace(syntax, quote=quote, trim=padded, escape=bool(options.escape))
    sample = Sample.of(lines, syntax, options.comments)
    if sample.faults and options.escape is None and b"\\" + quote.encode() in b"".join(lines):
        escaped = Sample.of(lines, replace(syntax, escape=True), options.comments)
        if escaped.faults < sample.faults:
            return escaped
    if mark == b"\t" and options.quote is None and (sample.faults or sample.joined):
        plain = Sample.of(lines, replace(syntax, quote=""), options.comments)
        # Most TSV quotes nothing. Where quotes join lines, those must each be a whole row.
        parts = [line for row in sample.joined for line in row.raw.splitlines() if line]
        if sample.faults or all(line.count(mark) + 1 == plain.width > 1 for line in parts):
            return plain
    return sample


def _is_padded(text: bytes, rows: int, mark: bytes) -> bool:
    """Padding is a habit of a whole file: a space beside nearly every delimiter between values."""
    if mark == b" " or (mark + b" " not in text and b" " + mark not in text):
        return False
    bare, border = re.sub(rb'"[^"]*"', b"q", text), re.escape(mark)
    padded = len(re.findall(rb"(?<= )%s|%s(?= )" % (border, border), bare))
    tight = len(re.findall(rb"(?<! )%s(?![\s%s]|$)" % (border, border), bare))
    return padded >= max(min(rows, 2), 3 * tight, rows - 1)


def read_row(text: bytes, start: int, syntax: Syntax) -> Row:
    """One record, by the scanner's rules. It keeps what the scanner has no need of."""
    line = _LINE.match(text, start)
    assert line
    mark, quote, faults = syntax.delimiter.encode(), syntax.quote.encode(), 0
    if not quote or quote not in line[1]:
        cells = line[1].split(mark)
    else:
        cells, at = [], start
        while field := _field_pattern(syntax).match(text, at):
            quoted, rest = field[1] or b"", field[2]
            cells.append(quoted.replace(2 * quote, quote) + rest)
            faults += field[1] is not None and bool(rest.strip())
            if not text.startswith(mark, at := field.end()) or syntax.delimiter == ONE_COLUMN:
                break
            at += 1
        line = _LINE.match(text, at)
        assert line
    decoded = [cell.decode(errors="surrogateescape") for cell in cells]
    return Row(decoded, start, line.end(), text[start : line.end(1)], faults)


@cache
def _field_pattern(syntax: Syntax) -> re.Pattern[bytes]:
    """It matches what is within quotes, if any, and then the rest of the field."""
    quote, mark = re.escape(syntax.quote), re.escape(syntax.delimiter)
    plain = rf"[^{quote}\\]++|\\[\s\S]" if syntax.escape else f"[^{quote}]++"
    pad = " *" if syntax.trim else ""
    quoted = f"{pad}{quote}((?:{plain}|{quote}{quote})*+){quote}?"
    return re.compile(rf"(?:{quoted})?([^{mark}\r\n]*)".encode())
