"""Tell a table's rows from what stands above them: titles, the header and units."""

from __future__ import annotations

import re
from codecs import BOM_UTF8
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from onepass.core.records import record
from onepass.io.dialect import Row, Sample
from onepass.io.names import matches

_TITLES = 30  # rows that may stand above a header, besides comments

# The patterns are compiled on first use, since plain text needs none of them.
_NUMBER = r"[-+(]?[$€£¥]?[.,]?\d[\d.,' \xa0\u202f]*([eE][-+]?\d+)?[ %)$€£]*"
# Words that stand among numbers for want of one, and so are no sign of a header.
NO_NUMBER = {"", "-", "?", "na", "n/a", "#n/a", "nan", "null", "none", "nil", "unknown", "#div/0!"}
_DETAIL = r"(?i).*:\s*$|report|export|generated|created|printed|(data )?source|last "
# Words that are far more often a column's name than a value in one.
_LABEL = (
    r"(?i)(\w+[ _.-])?(id|name|key|value|type|date|time|timestamp|year|count|amount|price|city"
    r"|country|category|label|title|description|email|url|username|source|target|weight|code"
    r"|status|item)"
)


def is_number(text: str) -> bool:
    return not text[:1].isalpha() and bool(re.fullmatch(_NUMBER, text))


def _is_year(text: str) -> bool:
    return bool(re.fullmatch(r"(19|20)\d\d", text))


def is_figure(text: str) -> bool:
    """A number, a date, a time or an address."""
    return is_number(text) or bool(re.fullmatch(r"\d[\d\WTZ]*", text))


@record
class Evidence:
    """How many columns speak for a row being the header of those below it, and against."""

    sure: int = 0  # a word above numbers, or a usual name
    likely: int = 0  # unlike what is below, which is all alike
    against: int = 0
    numeric: int = 0  # of those sure: words above numbers
    labels: int = 0  # usual names, whatever is below them
    phrases: int = 0  # that end in a usual name
    weak: int = 0  # of those against: a number that may well be a name, as a year above others

    @classmethod
    def of(cls, row: Row, below: Sequence[Row]) -> Evidence:
        # A copy of the row is a header again, where files were joined, or else a repeated row.
        others = [other for other in below[:50] if other.raw.removeprefix(BOM_UTF8) != row.raw]
        found, repeated = cls(), len(others) < len(below[:50])
        cells = [cell.strip() for cell in row.cells[:100]]
        if numbered := cls._of_numbered(cells, [other for other in others if other.filled]):
            return numbered
        years = [int(cell) for cell in cells if _is_year(cell)]
        by_year = len(years) > 1 and {b - a for a, b in pairwise(years)} in ({1}, {-1}, {5}, {10})
        seen = {cell for other in others for cell in other.cells[:100]}
        for place, cell in enumerate(cells):
            column = [other.cells[place].strip() for other in others if place < len(other.cells)]
            values = [value for value in column if value.lower() not in NO_NUMBER]
            if by_year and cell.isdigit():
                found.likely += not any(map(_is_year, values))
            elif cell.lower() not in NO_NUMBER:
                found.weak += _is_year(cell) and not any(map(_is_year, values))
                found._weigh(cell, values, seen)
        # "First Name" is a label and "Kansas City" is not, so it takes two such to be sure.
        found.sure += found.phrases if found.phrases > 1 else 0
        found.likely += 2 * (found.phrases == 1)
        found.against += repeated and not found.certain
        return found

    @classmethod
    def _of_numbered(cls, cells: Sequence[str], below: Sequence[Row]) -> Evidence | None:
        """pandas calls columns that have no names 0, 1, 2, after a blank for the index."""
        indexed = cells[:1] == [""] and all(row.cells[0] for row in below)
        names = list(cells[indexed:])
        if len(cells) < 2 or not below or names != list(map(str, range(len(names)))):
            return None
        if indexed:
            return cls(sure=1, numeric=1)
        values = [value for row in below for value in row.filled]
        whole = all(value.lstrip("-").isdigit() for value in values)
        if whole and len(names) == 2:  # as many a list of edges begins
            return None
        if whole or (len(names) == 2 and all(map(is_number, values))):
            return cls(against=1, weak=1)
        return cls(likely=1)

    def _weigh(self, cell: str, values: Sequence[str], seen: set[str]) -> None:
        counts = Counter(values)
        shapes = Counter(map(_shape, values))
        numeric = 2 * sum(map(is_figure, values)) > len(values)
        label = bool(re.fullmatch(_LABEL, cell))
        self.labels += label
        if is_figure(cell) or cell in counts or re.search(r"\w@\w|://|^/", cell):
            self.against += 1
        elif numeric or (label and " " not in cell):
            self.sure += 1
            self.numeric += numeric
        elif label:
            self.phrases += 1
        elif cell in seen:  # in another column, as in a list of edges
            self.against += 1
        elif len(values) >= 2 and len(shapes) == 1 and _shape(cell) not in shapes:
            self.likely += 1
        elif len(values) >= 6 and 10 * list(counts.values()).count(1) <= len(values):
            self.likely += 1  # values recur, so that a new one is improbable

    @property
    def certain(self) -> bool:
        return self.sure > self.against

    def doubts(self, headed: bool, width: int) -> bool:
        """Whether to tell the user that the row was taken for a header, or that it was not."""
        if headed:  # one usual name among other words may be a value
            return not (self.certain and (self.numeric or self.labels >= min(width, 2)))
        return bool(self.sure or self.labels) or self.against == self.weak

    @property
    def balance(self) -> int:
        return 2 * (self.sure - self.against) + self.likely


def _shape(text: str) -> tuple[bool, ...]:
    return len(text) == 1, text[0].isupper(), any(map(str.isdigit, text)), "@" in text, "/" in text


def find_top(sample: Sample, names: Sequence[str]) -> int:
    """The index of the table's first row, header or not. `names` are known to be in its header."""
    rows = sample.rows
    filled = [i for i, row in enumerate(rows) if row.filled]
    plain = [i for i in filled if not rows[i].commented] or filled
    if not plain:
        return len(rows)
    # Titles are much narrower than the table.
    usual = sorted(rows[i].extent for i in plain)[len(plain) // 2]
    top = next((i for i in plain[:_TITLES] if 2 * rows[i].extent > usual), plain[0])
    for i in plain[:_TITLES]:
        if i > top and not rows[top].has(names) and _is_preamble(rows[top:i], rows[i:], names):
            top = i
    # The header may be written as a comment, or be narrower than its rows.
    if top and (above := rows[top - 1]).filled and not rows[top].has(names):
        fits = above.commented and len(above.cells) == sample.width > 1 and not names
        if above.has(names) or (fits and Evidence.of(rows[top], rows[top + 1 :]).balance <= 0):
            return top - 1
    if names and not rows[top].has(names):
        return next((i for i in plain if i > top and _is_named_header(rows, top, i, names)), top)
    return top


def _is_named_header(rows: Sequence[Row], top: int, at: int, names: Sequence[str]) -> bool:
    """Whether a row with the wanted names starts a table, and is no row of the one at `top`."""
    row = rows[at]
    if len(row.cells) < 2 or not row.has(names):
        return False
    evidence = Evidence.of(row, rows[at + 1 :])
    if evidence.against > evidence.sure + evidence.likely:
        return False
    apart = len(rows[at - 1].filled) < 2 or row.extent != rows[top].extent
    if apart and (evidence.certain or all(row.extent > other.extent for other in rows[top:at])):
        return True
    if not rows[at - 1].filled and not Evidence.of(rows[top], rows[top + 1 :]).certain:
        return True
    # Among rows of its own width it must stand above numbers itself.
    (place, *_), below = matches(names[0], row.names(names)), rows[at + 1 :]
    return bool(
        Evidence.of(_only(row, place), [_only(other, place) for other in below[:50]]).numeric
    )


def _only(row: Row, place: int) -> Row:
    return replace(row, cells=row.cells[place : place + 1])


def likely_names(rows: Sequence[Row], top: int) -> list[str]:
    """What to offer for a name that no row has: those of the likeliest header, and never data."""
    evidence = Evidence.of(rows[top], rows[top + 1 :])
    headers = [
        row
        for at, row in enumerate(rows[: top + 100])
        if at > top and row.extent > 1 and not any(map(is_figure, row.filled))
        if row.extent > rows[top].extent or not evidence.certain
        if any(is_figure(cell) for below in rows[at + 1 : at + 2] for cell in below.filled)
        if Evidence.of(row, rows[at + 1 :]).numeric
    ]
    if headers:
        return max(reversed(headers), key=lambda row: row.extent).names([])
    data = evidence.against > evidence.sure + evidence.weak or rows[top].cells[0].endswith(":")
    data |= any(len(cell.split()) > 5 for cell in rows[top].cells) and not evidence.certain
    return [] if data else rows[top].names([])


def _is_preamble(above: Sequence[Row], table: Sequence[Row], names: Sequence[str]) -> bool:
    """Whether some rows are details of an export, or names of groups of columns, above a header."""
    first, header = above[0], table[0]
    if _is_scattered(above, header) and Evidence.of(header, table[1:]).numeric > 1:
        fits = True
    elif len(above) == 1:  # a group's name stands above the first of its columns
        fits = len(first.filled) < len(set(header.filled)) == header.extent
        fits &= not any(map(is_number, first.filled + header.filled))
        fits |= header.has(names) and Evidence.of(first, table).balance <= 0
    elif all(row.extent < header.extent for row in above):
        fits = not Evidence.of(first, above[1:]).certain or not above[-1].filled
    else:
        details = all(re.match(_DETAIL, row.cells[0]) for row in above if row.filled)
        fits = not above[-1].filled and (details or header.has(names))
    return fits and (header.has(names) or Evidence.of(header, table[1:]).certain)


def _is_scattered(above: Sequence[Row], header: Row) -> bool:
    """Whether several rows are words strewn over a sheet, above one that names every column."""
    sparse = all(len(row.filled) < len(set(header.filled)) == header.extent for row in above)
    words = not any(is_figure(cell) for row in (*above, header) for cell in row.filled)
    return len(above) > 1 and sparse and words


def is_rule(line: bytes) -> bool:
    return bool(re.fullmatch(rb"[-=+|:, \t]+", line) and re.search(rb"---|===", line))


def is_units(row: Row, below: Sequence[Row]) -> bool:
    """Whether a row under the header is a rule, or holds units above numbers and nothing else."""
    if is_rule(row.raw):
        return True
    below = [other for other in below[:50] if other.filled]
    if len(row.cells) < 2 or not row.filled or not below:
        return False
    for place, cell in enumerate(map(str.strip, row.cells)):
        values = [other.cells[place].strip() for other in below if place < len(other.cells)]
        numeric = 2 * sum(map(is_number, values)) > len(below)
        if cell and (not numeric or is_number(cell) or cell.lower() in NO_NUMBER):
            return False
    return all(re.fullmatch(r"[(\[].*[)\]]|[$€£¥%°].?|[kcmµ]?[gmsl]", cell) for cell in row.filled)


def further_header(row: Row, below: Sequence[Row]) -> bool | None:
    """Whether a row under the header is more of it, as in surveys. `None` if it may be."""
    below = [other for other in below[:50] if other.filled]
    if any(cell.startswith('{"ImportId"') for one in (row, *below[:1]) for cell in one.cells[:1]):
        return True  # as Qualtrics ends its header
    if len(below) < 2 or len(row.cells) < 2:
        return False
    above_figures, novel = [], False
    for place, cell in enumerate(map(str.strip, row.cells[:100])):
        column = [other.cells[place].strip() for other in below if place < len(other.cells)]
        values = [value for value in column if value.lower() not in NO_NUMBER]
        if is_figure(cell) or (cell and cell in column):
            return False
        # The row after it may be more of the header too.
        if len(values) > 1 and all(map(is_figure, values[len(values) > 3 :])):
            above_figures.append("" if cell.lower() in NO_NUMBER else cell)
        novel |= cell.lower() not in NO_NUMBER
    words = {cell for cell in above_figures if cell}
    if len(words) == len(above_figures) > 1 and not any(re.search(r"\d", word) for word in words):
        return True
    return None if novel and above_figures and (words or not row.cells[0].strip()) else False
