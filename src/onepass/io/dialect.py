"""Tell how a table's fields are separated and quoted, from its first lines."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate

from onepass.io.blocks import Syntax
from onepass.io.model import ReadOptions
from onepass.io.names import fold

ONE_COLUMN = "\n"  # as a delimiter

_DELIMITERS = ",;\t|"
_SAMPLED = 200  # rows, below any opening comments


@dataclass
class Row:
    cells: list[str]
    start: int  # in the head
    stop: int
    raw: bytes  # without its line end

    @cached_property
    def filled(self) -> list[str]:
        return [text for cell in self.cells if (text := cell.strip())]

    @property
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
            first = re.sub(r"^#+ ?(?=\w)(?!of )", "", first)
        return [first, *rest]

    def has(self, wanted: Sequence[str]) -> bool:
        return bool(wanted) and set(map(fold, wanted)) <= set(map(fold, self.names(wanted)))


@dataclass
class Sample:
    """The first rows of a text, as one syntax reads them."""

    syntax: Syntax
    rows: list[Row]

    @classmethod
    def of(cls, lines: Sequence[bytes], syntax: Syntax, comments: str) -> Sample:
        starts = [0, *accumulate(map(len, lines))]
        marks = tuple(mark.encode() for mark in comments)
        kept = [i for i, line in enumerate(lines) if not line.startswith(marks)]
        reader = csv.reader(
            (_for_csv(lines[i], syntax) for i in kept),
            delimiter="\x1e" if syntax.delimiter == ONE_COLUMN else syntax.delimiter,
            quotechar=syntax.quote or None,
            quoting=csv.QUOTE_MINIMAL if syntax.quote else csv.QUOTE_NONE,
            skipinitialspace=syntax.trim,
        )
        rows, taken = [], 0
        try:
            for cells in reader:
                first, stop, taken = kept[taken], kept[reader.line_num - 1] + 1, reader.line_num
                raw = b"".join(lines[first:stop]).rstrip(b"\r\n")
                rows.append(Row(cells, starts[first], starts[stop], raw))
        except csv.Error:  # a field too long for `csv`: the rows above it must do
            pass
        return cls(syntax, rows)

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
        tops = [*self.rows[: self.rows.index(body[0])][-1:], *body[:30]] if body else []
        named = any(len(row.cells) > 1 and row.has(names) for row in tops)
        # The wrong delimiter leaves the quotes of other fields inside its own.
        left_over = re.compile(rf'[{_DELIMITERS}]"|"[{_DELIMITERS}]')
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


def sampled_lines(head: bytes, whole: bool) -> list[bytes]:
    """The lines to detect from, with their ends."""
    lines = head.splitlines(keepends=True)
    if not whole and lines and not lines[-1].endswith((b"\n", b"\r")):
        lines.pop()
    comments = next((i for i, line in enumerate(lines) if not line.startswith(b"#")), 0)
    return lines[: comments + _SAMPLED]


def detect_dialect(
    lines: Sequence[bytes], newline: str, names: Sequence[str], options: ReadOptions
) -> Sample:
    """Read the lines with the likeliest syntax. `names` are columns that the user says it has."""
    text = b"".join(lines)
    present = [mark for mark in _DELIMITERS if mark.encode() in text and mark != options.quote]
    given = options.delimiter or ("\t" if options.format == "tsv" else None)
    samples = [
        Sample.of(lines, _quoting(lines, Syntax(newline, delimiter), options), options.comments)
        for delimiter in ([given] if given else present or [","])
    ]
    return samples[0] if len(samples) == 1 else max(samples, key=lambda s: s.merit(names))


def _quoting(lines: Sequence[bytes], syntax: Syntax, options: ReadOptions) -> Syntax:
    """Fill in how fields are quoted and padded."""
    mark = syntax.delimiter.encode()
    rows = [line for line in lines if mark in line and not line.startswith(b"#")]
    text, border = b"".join(rows), re.escape(mark)
    quote = options.quote
    if quote is None:
        singles = rb"('[^']*'%s ?)+'[^']*'\s*" % border
        quote = "'" if rows and b'"' not in text and re.fullmatch(singles, rows[0]) else '"'
        quote = "" if quote == syntax.delimiter else quote
    # Padding is a habit of the whole file: a space beside nearly every delimiter between values.
    bare = re.sub(rb'"[^"]*"', b"q", text) if b" " in text else b""
    padded = len(re.findall(rb"(?<= )%s|%s(?= )" % (border, border), bare))
    tight = len(re.findall(rb"(?<! )%s(?![\s%s]|$)" % (border, border), bare)) if padded else 0
    trim = mark != b" " and padded >= max(2, 3 * tight, len(rows) - 1)
    syntax = replace(syntax, quote=quote, trim=trim or (len(rows) == 1 and padded > 0 == tight))
    if quote and quote.encode() in text and (faults := _faults(rows, syntax)):
        escaped = replace(syntax, escape=True)
        if b"\\" + quote.encode() in text and _faults(rows, escaped) < faults:
            return escaped
        if syntax.delimiter == "\t" and options.quote is None and _faults(lines, syntax):
            return replace(syntax, quote="")  # most writers of TSV quote nothing
    return syntax


def _faults(lines: Sequence[bytes], syntax: Syntax) -> int:
    """How many quoted fields go on after their closing quote."""
    text = "".join(_for_csv(line, syntax) for line in lines)
    quote, breaks = re.escape(syntax.quote), re.escape(syntax.delimiter) + r"\r\n"
    pad = " *" if syntax.trim else ""
    quoted = rf"(?<![^{breaks}]){pad}{quote}(?:[^{quote}]|{quote}{quote})*+{quote} *+([^{breaks}]?)"
    return sum(map(bool, re.findall(quoted, text)))


def _for_csv(line: bytes, syntax: Syntax) -> str:
    """A line as text, with escaped quotes doubled instead. `csv` would drop other backslashes."""
    text = line.decode(errors="surrogateescape")
    if syntax.escape:
        return text.replace("\\\\", "\\\0").replace("\\" + syntax.quote, 2 * syntax.quote)
    return text
