"""A printer of profiles."""

import shutil
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict
from typing import Any

from onepass.cli.printing.shapes import Figure, Printer, Table, hit_fields, quantile_fields
from onepass.core.text import key_string, key_text, shown
from onepass.profiling import report
from onepass.profiling.report import (
    ColumnProfile,
    ProfileAnswer,
    about,
    quantile_name,
    share,
    short,
)

_BARS = 10
_NAME_WIDTH = 40
_OTHER_WIDTHS = 60  # about what the cells to the left of the top values take


class ProfilePrinter(Printer[ProfileAnswer]):
    def fields(self) -> dict[str, Any]:
        return {"rows": self.answer.rows, "columns": list(map(_fields, self.answer.profiles))}

    def rows(self) -> Iterator[Sequence[Any]]:
        for column in self.answer.profiles:
            top = [key_text(column.top[0].key), column.top[0].count] if column.top else ["", ""]
            counts = [column.count, column.missing, column.distinct.value]
            figures = [column.min, column.max, column.mean]
            figures += [
                column.quantiles[q].value if column.numbers else None for q in self.answer.shares
            ]
            blanked = ("" if figure is None else figure for figure in figures)
            yield [column.name, column.type, *counts, *top, *blanked]

    def table(self, names: Sequence[str]) -> Table:
        rows = [
            [
                _cut(column.name, _NAME_WIDTH),
                column.type,
                Figure(share(column.missing, self.answer.rows) if column.missing else ""),
                Figure(about(column.distinct)),
                _bars(column),
                _values(column),
            ]
            for column in self.answer.profiles
        ]
        return Table(["column", "type", "missing", "distinct", "shape", "values"], rows)

    def details(self) -> list[Table]:
        shares = self.answer.shares if self.answer.chosen else (0.25, 0.5, 0.75, 0.99)
        rows = [
            [
                _cut(column.name, _NAME_WIDTH),
                Figure(short(column.mean)),
                *(Figure(about(column.quantiles[q])) for q in shares),
                _top(column, 1),
            ]
            for column in self.answer.profiles
            if column.numbers
        ]
        return [Table(["numbers", "mean", *map(quantile_name, shares), "top"], rows)]

    def bounds(self) -> Iterator[str]:
        for column in self.answer.profiles:
            rough = [] if column.distinct.exact else [f"about {column.distinct} distinct"]
            rough += [
                f"the top value has {hit.lower:,} to {hit.upper:,}"
                for hit in column.top[:1]
                if hit.lower < hit.upper
            ]
            quantiles = column.quantiles.items()
            rough += [f"{quantile_name(q)} about {x}" for q, x in quantiles if not x.exact]
            if rough:
                yield f"{column.name}: {'; '.join(rough)}"

    def notes(self) -> Iterable[str]:
        yield from report.hints(self.answer.profiles)
        for column in self.answer.profiles:
            if column.type == "mixed":
                count = column.count - column.numbers
                note = f"column {shown(column.name)} has no number in {count:,} of its rows"
                others = [shown(key_text(hit.key)) for hit in column.not_numbers[:3]]
                yield f"{note}: {', '.join(others)}" if others else note


def _fields(column: ColumnProfile) -> dict[str, Any]:
    fields = {
        "name": key_string(column.name),
        "type": column.type,
        "count": column.count,
        "missing": column.missing,
        "distinct": asdict(column.distinct),
        "top": hit_fields(column.top),
    }
    if column.histogram is None:
        return fields
    return fields | {
        **{name: getattr(column, name) for name in ("numbers", "min", "max", "mean", "std")},
        "quantiles": quantile_fields(column.quantiles.items()),
        "histogram": dict(zip(("counts", "edges"), column.histogram, strict=True)),
        "not_numbers": hit_fields(column.not_numbers),
    }


def _bars(column: ColumnProfile) -> str:
    """The histogram, or else the counts of the top values, as one line of small bars."""
    sizes = column.histogram[0] if column.histogram else [h.count for h in report.standouts(column)]
    if len(sizes) > _BARS + 2 and column.histogram:
        sizes = [sum(sizes[at : at + 2]) for at in range(0, len(sizes), 2)]
    unicode = (getattr(sys.stdout, "encoding", None) or "").lower().startswith("utf")
    levels = " ▁▂▃▄▅▆▇" if unicode else " .:-=+*#"
    return "".join(levels[int(-(-7 * size // max(sizes)))] for size in sizes[: _BARS + 2])


def _values(column: ColumnProfile) -> str:
    if column.numbers:
        ends = dict.fromkeys((short(column.min), short(column.max)))
        return " to ".join(ends)
    return _top(column, len(column.top)) or report.why_none(column)


def _top(column: ColumnProfile, most: int) -> str:
    """As many top values as fit, with their shares."""
    room = max(shutil.get_terminal_size().columns - _OTHER_WIDTHS, 20)
    line = ""
    for hit in report.standouts(column)[:most]:
        key = _cut(key_text(hit.key), room - len(" 10.0%")) or '""'
        longer = f"{line}{', ' if line else ''}{key} {share(hit.count, column.count)}"
        if line and len(longer) > room:
            break
        line = longer
    return line


def _cut(text: str, width: int) -> str:
    return text if len(text) <= width else text[: width - 3] + "..."
