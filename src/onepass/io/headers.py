"""Tell a table's rows from what stands around them: titles, the header, units and footers."""

from __future__ import annotations

import re
from codecs import BOM_UTF8
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from onepass.core.records import record
from onepass.io.dialect import Row, Sample

_TITLES = 30  # rows that may stand above a header, besides comments

# The patterns are compiled on first use, since plain text needs none of them.
_NUMBER = r"[-+(]?[$€£¥]?[.,]?\d[\d.,' \xa0\u202f]*([eE][-+]?\d+)?[ %)$€£]*"
# Words that stand among numbers for want of one, and so are no sign of a header.
_MISSING = {"", "-", "?", "na", "n/a", "#n/a", "nan", "null", "none", "nil", "unknown", "#div/0!"}
_TOTAL = r"(?i)(grand |sub)?(totals?|sum|summe|gesamt|totale|totaal|totalt)( \(.*\))?:?"
_REMARK = (
    r"(?i)\x1a|total \w+:|\(?\d+ (rows?|records?)\b|©|\*+ ?\w+ |end of |copyright "
    r"|(generated|exported|printed) |(data )?(sources?|notes?|last updated|quelle|fuente) ?:"
)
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


def _is_figure(text: str) -> bool:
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
            values = [value for value in column if value.lower() not in _MISSING]
            if by_year and cell.isdigit():
                found.likely += not any(map(_is_year, values))
            elif cell.lower() not in _MISSING:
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
        numeric = 2 * sum(map(_is_figure, values)) > len(values)
        label = bool(re.fullmatch(_LABEL, cell))
        self.labels += label
        if _is_figure(cell) or cell in counts or re.search(r"\w@\w|://|^/", cell):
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
    return top


def _is_preamble(above: Sequence[Row], table: Sequence[Row], names: Sequence[str]) -> bool:
    """Whether some rows are details of an export, or names of groups of columns, above a header."""
    first, header = above[0], table[0]
    if len(above) == 1:  # a group's name stands above the first of its columns
        fits = len(first.filled) < len(set(header.filled)) == header.extent
        fits &= not any(map(is_number, first.filled + header.filled))
        fits |= header.has(names) and Evidence.of(first, table).balance <= 0
    elif all(row.extent < header.extent for row in above):
        fits = not Evidence.of(first, above[1:]).certain or not above[-1].filled
    else:
        details = all(re.match(_DETAIL, row.cells[0]) for row in above if row.filled)
        fits = not above[-1].filled and (details or header.has(names))
    return fits and (header.has(names) or Evidence.of(header, table[1:]).certain)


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
        if cell and (not numeric or is_number(cell) or cell.lower() in _MISSING):
            return False
    return all(re.fullmatch(r"[(\[].*[)\]]|[$€£¥%°].?|[kcmµ]?[gmsl]", cell) for cell in row.filled)


def find_footer(rows: Sequence[Row], width: int, whole: bool) -> int:
    """The index from which the last rows of a table are totals and remarks.

    `whole` says that the table has no rows but these.
    """
    cut = len(rows)
    for i in reversed(range(len(rows))):
        if not rows[i].filled:
            continue
        alone = whole and not any(row.filled for row in rows[:i])
        total = not alone and _is_total(rows[i], rows[:i])
        if not (total or _is_remark(rows[i], rows[:i], width)):
            break
        cut = i
    return cut


def _is_total(row: Row, above: Sequence[Row]) -> bool:
    """A capitalised "Total" beside numbers."""
    label, *sums = row.filled
    if not re.fullmatch(_TOTAL, label) or label.islower() or not sums:
        return False
    recurs = any(label in other.filled and other.filled[1:] for other in above[:-1])
    return not recurs and all(is_number(cell) or cell.lower() in _MISSING for cell in sums)


def _is_remark(row: Row, above: Sequence[Row], width: int) -> bool:
    text = row.cells[0].strip()
    if text.startswith("```") or (width > 1 and len(row.filled) == 1 and is_rule(row.raw)):
        return True
    table = [i for i, other in enumerate(above) if len(other.filled) > 1]
    # A gap means nothing where there is one after every row.
    spaced = len(table) > 1 and all(not above[i + 1].filled for i in table[:-1])
    gap = bool(table) and not spaced and any(not other.filled for other in above[table[-1] :])
    short = len(row.cells) < width
    if text and width > 1 and re.match(_REMARK, text):
        if not short and _has_figures(row, [above[i] for i in table]):
            return False  # "End of Watch,2012"
        return gap or short or len(row.filled) == 1 or (":" in text and len(row.filled) < width)
    if not text or len(row.filled) > 1 or not table or _is_figure(text):
        return False
    # A lone cell is a remark if it is wordier than its column, or the only kind below a gap.
    surplus = len(text.split()) - max(len(above[i].cells[0].split()) for i in table)
    regular = all(len(other.filled) != 1 for other in above[: table[-1]])
    if gap:
        return regular or surplus > 0
    return surplus > (2 if short or text.endswith(".") else 4) and (short or regular)


def _has_figures(row: Row, table: Sequence[Row]) -> bool:
    """Whether a row has a figure in some column of them."""
    for place, cell in enumerate(row.cells):
        column = [other.cells[place].strip() for other in table if place < len(other.cells)]
        if _is_figure(cell.strip()) and 2 * sum(map(_is_figure, column)) > len(column):
            return True
    return False
