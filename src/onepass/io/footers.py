"""Tell the last rows of a table from the totals and remarks below them."""

import math
import re
from collections.abc import Sequence

import numpy as np

from onepass.core.text import shown
from onepass.io.dialect import Row
from onepass.io.headers import NO_NUMBER, is_figure, is_number, is_rule
from onepass.io.interface import Notes
from onepass.io.numbers import Parsed, Spans

_TOTAL = r"(?i)(grand |sub)?(totals?|sum|summe|gesamt|totale|totaal|totalt)( \(.*\))?:?"
_REMARK = (
    r"(?i)\x1a|total \w+:|\(?\d+ (rows?|records?)\b|©|\*+ ?\w+ |end of |copyright "
    r"|(generated|exported|printed) |(data )?(sources?|notes?|last updated|quelle|fuente) ?:"
)


def take_footer(rows: Sequence[Row], width: int, whole: bool, notes: Notes) -> Sequence[Row]:
    """Those of a table's last rows that are its footer, with a note on them.

    `whole` says that the table has no rows but these.
    """
    cut = _find_footer(rows, width, whole)
    if footer := rows[cut:]:
        start = shown(footer[0].raw)
        note = f"skipped a footer of {{n}} line{{s}} from {start}; --no-footer keeps it"
        notes[note] += sum(bool(row.filled) for row in footer)
    for row in [row for row in rows[:cut] if row.filled][1:][-1:]:
        label, *others = _stated(row) or [""]
        if re.fullmatch(_TOTAL, label) and not label.islower() and any(map(is_number, others)):
            notes[f"took the last row for data, though it may be a total: {shown(row.raw)}"] = 1
    return footer


def ends_no_footer(last: Row, width: int) -> bool:
    """Whether a table's last row is data, whatever stands above it."""
    label, *_ = _stated(last) or [""]
    words = re.match(_TOTAL, label) or re.match(f"{_REMARK}|```", last.cells[0].strip())
    sparse = 2 * len(last.filled) < width and not any(map(is_figure, last.filled))
    return len(last.filled) > 1 and not words and not sparse


def _find_footer(rows: Sequence[Row], width: int, whole: bool) -> int:
    cut = len(rows)
    for i in reversed(range(len(rows))):
        if not rows[i].filled:
            continue
        alone = whole and not any(row.filled for row in rows[:i])
        total = not alone and _is_total(rows[i], rows[:i], whole)
        if not (total or _is_remark(rows[i], rows[:i], width)):
            break
        cut = i
    return _above_scattered(rows[:cut], width)


def _above_scattered(rows: Sequence[Row], width: int) -> int:
    """The index from which several rows are words strewn below full rows that have figures."""
    figures = [i for i, row in enumerate(rows) if any(map(is_figure, row.filled))]
    if len(figures) < 5 or any(len(rows[i].filled) < width for i in figures[-20:]):
        return len(rows)
    below = [row for row in rows[figures[-1] + 1 :] if row.filled]
    strewn = all(2 * len(row.filled) < width for row in below)
    starts = {row.cells.index(next(filter(str.strip, row.cells))) for row in below}
    return figures[-1] + 1 if strewn and len(starts) > 1 else len(rows)


def _stated(row: Row) -> list[str]:
    """Its cells, less the empty ones and those with only dashes."""
    return [cell for cell in row.filled if cell.strip("-–—")]


def _is_total(row: Row, above: Sequence[Row], whole: bool) -> bool:
    """A capitalised "Total" beside numbers. Beside words too, the numbers must bear it out."""
    label, *others = _stated(row) or [""]
    if not re.match(_TOTAL + r"(\W|$)", label) or len(row.filled) < 2:
        return False
    if any(label in other.filled and other.filled[1:] for other in above[:-1]):
        return False
    plain = bool(re.fullmatch(_TOTAL, label)) and not label.islower()
    if plain and all(is_number(cell) or cell.lower() in NO_NUMBER for cell in others):
        return True
    table = [other for other in above if len(other.cells) >= row.extent and other.filled]
    for place, cell in enumerate(row.cells[: row.extent] if len(table) > 1 else ()):
        if is_number(cell.strip()):
            texts = [one.cells[place].encode(errors="surrogateescape") for one in (*table, row)]
            for mark in ".,":
                *values, total = Parsed.of(Spans.of(texts), mark).reals
                seen = float(np.nansum(values))
                # Of a long table only the last rows are seen, which add up to less.
                if seen and (
                    math.isclose(total, seen) or (plain and not whole and total / seen > 1)
                ):
                    return True
    return False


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
    if not text or len(row.filled) > 1 or not table or is_figure(text):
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
        if is_figure(cell.strip()) and 2 * sum(map(is_figure, column)) > len(column):
            return True
    return False
