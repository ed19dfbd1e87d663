"""A printer of profiles."""

import shutil
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict
from typing import Any

from onepass.cli.printing.shapes import Figure, Printer, Table, hit_fields, quantile_fields
from onepass.core.metadata import texts_in
from onepass.core.text import key_string, key_text, shown
from onepass.display.figures import about, share, shortened
from onepass.profiling import report
from onepass.profiling.report import ColumnProfile, ProfileAnswer, figure, quantile_name

_ENDS = ("lower", "upper")
_GAP = 2  # between two cells
_NAME_WIDTHS = range(14, 41)
_LEAST_VALUES = 18  # the width that names must leave for a column's range or its top values
_GROUP_WIDTH = 12  # about what the name of a group takes


class ProfilePrinter(Printer[ProfileAnswer]):
    def fields(self) -> dict[str, Any]:
        return {"rows": self.answer.rows, "columns": list(map(_fields, self.answer.profiles))}

    def rows(self) -> Iterator[Sequence[Any]]:
        for column in self.answer.profiles:
            top = [key_text(column.top[0].key), column.top[0].count] if column.top else ["", ""]
            counts = [column.count, column.missing, column.distinct.value]
            figures = [column.min, column.max, column.mean]
            figures += [
                column.quantiles[q].value if column.quantiles else None for q in self.answer.shares
            ]
            blanked = ("" if figure is None else figure for figure in figures)
            yield [column.name, column.type, *counts, *top, *blanked]

    def sheet(self) -> Table:
        bounded = ["distinct", "top count", *map(quantile_name, self.answer.shares)]
        headings = ["column", "type", "count", "missing", "distinct", "top", "top count"]
        headings += ["min", "max", "mean", *bounded[2:]]
        rows = []
        for row, column in zip(self.rows(), self.answer.profiles, strict=True):
            quantiles = (column.quantiles.get(q) for q in self.answer.shares)
            found = [column.distinct, next(iter(column.top), None), *quantiles]
            rows.append([*row, *(getattr(x, end, None) for x in found for end in _ENDS)])
        return Table([*headings, *(f"{name} {end}" for name in bounded for end in _ENDS)], rows)

    def table(self, names: Sequence[str]) -> Table:
        columns, rows = self.answer.profiles, self.answer.rows
        cells: dict[str, list[str]] = {
            "type": [column.type for column in columns],
            "missing": [Figure(share(c.missing, rows) if c.missing else "") for c in columns],
            "distinct": [Figure(about(column.distinct)) for column in columns],
            "shape": [*map(_shape, columns)],
        }
        room = _room(cells) - _GROUP_WIDTH * len(texts_in(self.metadata, "by"))
        # A range that does not fit is folded, and so would a name be that is wider than it.
        needed = max((len(_values(column, _LEAST_VALUES)) for column in columns), default=0)
        for_names = max(room - _GAP - max(needed, _LEAST_VALUES), (room - _GAP) // 2 - 1)
        cells = {"column": _names(columns, for_names)} | cells
        room = max(room - _GAP - _width("column", cells), _LEAST_VALUES)
        return _table(cells | {"values": [_values(column, room) for column in columns]})

    def details(self) -> list[Table]:
        numbers = [column for column in self.answer.profiles if column.numbers]
        times = [column for column in self.answer.profiles if column._bars and not column.numbers]
        return [*self._figures("numbers", numbers), *self._figures("times", times)]

    def _figures(self, heading: str, columns: Sequence[ColumnProfile]) -> list[Table]:
        """Means and quantiles. On a narrow screen, the least wanted make way for names."""
        shares = self.answer.shares if self.answer.chosen else (0.25, 0.5, 0.75, 0.99)
        means: list[str] = [Figure(figure(c, c.mean)) for c in columns if c.numbers]
        cells = {"mean": means} if means else {}
        for q in shares:
            cells[quantile_name(q)] = [Figure(figure(c, c.quantiles[q])) for c in columns]
        wanted = min(max((len(column.name) for column in columns), default=0), _NAME_WIDTHS[6])
        for spare in () if self.answer.chosen else (("p25", "p75"), ("mean",)):
            if _room(cells) < wanted:
                cells = {name: column for name, column in cells.items() if name not in spare}
        names = {heading: _names(columns, _room(cells))}
        tables = [names | part for part in _in_parts(cells, _width(heading, names))]
        if means and (room := _room(tables[-1])) >= len("1,000 10.0%"):
            tables[-1]["top"] = [_top(column, 1, room) for column in columns]
        return [*map(_table, tables)]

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
    names = ("numbers", "min", "max", "mean", "std") if column.numbers else ("min", "max")
    others = {"not_numbers": hit_fields(column.not_numbers)} if column.numbers else {}
    return fields | {
        **{name: getattr(column, name) for name in names},
        "quantiles": quantile_fields(column.quantiles.items()),
        "histogram": dict(zip(("counts", "edges"), column.histogram, strict=True)),
        **others,
    }


def _table(cells: dict[str, list[str]]) -> Table:
    return Table(list(cells), list(zip(*cells.values(), strict=True)))


def _width(heading: str, cells: dict[str, list[str]]) -> int:
    return max(map(len, [heading, *cells[heading]]))


def _room(cells: dict[str, list[str]]) -> int:
    """The width that these columns leave for one more."""
    return shutil.get_terminal_size().columns - sum(_width(name, cells) + _GAP for name in cells)


def _in_parts(cells: dict[str, list[str]], taken: int) -> list[dict[str, list[str]]]:
    """The columns in as few tables as fit the screen, each beside names that are `taken` wide."""
    parts: list[dict[str, list[str]]] = [{}]
    for name, column in cells.items():
        if parts[-1] and _room(parts[-1] | {name: column}) < taken:
            parts.append({})
        parts[-1][name] = column
    return parts


def _names(columns: Sequence[ColumnProfile], room: int) -> list[str]:
    width = min(max(room, _NAME_WIDTHS[0]), _NAME_WIDTHS[-1])
    return shortened([column.name for column in columns], width)


def _shape(column: ColumnProfile) -> str:
    """The histogram, or else the counts of the top values, as one line of small bars."""
    tops = [hit.count for hit in report.standouts(column)[: report.TOP]]
    sizes = column._bars.counts if column._bars else tops
    unicode = (getattr(sys.stdout, "encoding", None) or "").lower().startswith("utf")
    levels = " ▁▂▃▄▅▆▇" if unicode else " .:-=+*#"
    return "".join(levels[int(-(-7 * size // max(sizes)))] for size in sizes)


def _values(column: ColumnProfile, room: int) -> str:
    if not column._bars:
        return _top(column, len(column.top), room) or report.why_none(column)
    ends = " to ".join(dict.fromkeys((figure(column, column.min), figure(column, column.max))))
    return ends + " (log)" * column._bars.log


def _top(column: ColumnProfile, most: int, room: int) -> str:
    """As many top values as fit, with their shares."""
    line, width = "", room - len(" 10.0%")
    for hit in report.standouts(column)[:most]:
        key = key_text(hit.key) or '""'
        key = key if len(key) <= width else key[: width - 3] + "..."
        entry = f"{key} {share(hit.count, column.count)}"
        if line and len(f"{line}, {entry}") > room:
            break
        line = f"{line}, {entry}" if line else entry
    return line
