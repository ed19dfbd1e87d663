"""Output for a terminal: tables with bars, a screen that redraws, and a progress bar."""

from collections.abc import Sequence
from itertools import islice
from typing import Any

from rich import box
from rich.bar import Bar as RichBar
from rich.cells import cell_len
from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.table import Table as RichTable
from rich.text import Text

from onepass.cli.printing.report import Report
from onepass.cli.printing.shapes import MOST_ROWS, Bar, Figure, Table
from onepass.core.estimate import readable
from onepass.core.metadata import texts_in
from onepass.core.text import for_screen

_LONGEST_CELL = 400
_BAR_WIDTHS = range(6, 31)
_GAP = 2
_UNFOLDED = 25  # text up to this wide, such as a time, is not folded to make room


def print_tables(report: Report) -> bool:
    """Print an answer's tables, if it has some of a size fit for them."""
    console = Console(highlight=False)
    table = report.printer.table(_names(report))
    if table is None or len(table.rows) > MOST_ROWS:
        return False
    console.print(_stacked([table, *report.printer.details()], console))
    return True


class Screen:
    """An answer that is redrawn in place, and erased when it is closed."""

    def __init__(self) -> None:
        self._console = Console(highlight=False)
        self._live = Live(console=self._console, auto_refresh=False, transient=True)
        self._live.start()

    def draw(self, report: Report, status: str) -> None:
        room = max(self._console.height - 4, 1)
        table = report.printer.table(_names(report))
        if table is None:
            rows = islice(report.lines("  "), room)
            body: RenderableType = Group(*(Text(for_screen(row), no_wrap=True) for row in rows))
        else:
            rows_shown = table.rows[-room:] if report.follows_time else table.rows[:room]
            tables = [table._replace(rows=rows_shown), *report.printer.details()]
            body = _stacked(tables, self._console)
        self._live.update(Group(Text(status, "dim"), body), refresh=True)

    def close(self) -> None:
        self._live.stop()


def _names(report: Report) -> list[str]:
    return texts_in(report.metadata, "columns")


def _stacked(tables: Sequence[Table], console: Console) -> Group:
    parts = (part for table in tables if table.rows for part in _parts(table, console.width))
    return Group(*[one for part in parts for one in ("", _render(part, console))][1:])


def _parts(table: Table, room: int) -> list[Table]:
    """A table that is too wide as several, which each start with its labels."""
    if not table.labels:
        return [table]
    columns = zip(table.headings, zip(*table.rows, strict=True), strict=True)
    widths = [_least_width(heading, cells) for heading, cells in columns]
    labels = [*range(table.labels)]
    chosen = [labels.copy()]
    for place in range(table.labels, len(widths)):
        full = sum(widths[at] for at in (*chosen[-1], place)) - _GAP > room
        if full and widths[place] and chosen[-1] != labels:
            chosen.append(labels.copy())
        chosen[-1].append(place)
    return [
        Table([table.headings[at] for at in own], [[row[at] for at in own] for row in table.rows])
        for own in chosen
    ]


def _least_width(heading: str, cells: Sequence[Any]) -> int:
    """What a column needs, with the gap after it."""
    if isinstance(cells[0], Bar) or _goes_without_saying(heading, cells):
        return 0
    width = max(cell_len(_text(cell)) for cell in (heading, *cells))
    return _GAP + (width if _are_figures(cells) else min(width, _UNFOLDED))


def _are_figures(cells: Sequence[Any]) -> bool:
    return all(isinstance(cell, Figure) or not isinstance(cell, str) for cell in cells)


def _goes_without_saying(heading: str, cells: Sequence[Any]) -> bool:
    return heading == "bounds" and set(cells) == {"exact"}


def _render(table: Table, console: Console) -> RichTable:
    """A table that fits. Numbers stay whole, bars take the room that is left, and text folds."""
    out = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    out.show_header = any(table.headings)
    room, columns = console.width, []
    for heading, cells in zip(table.headings, zip(*table.rows, strict=True), strict=True):
        if isinstance(cells[0], Bar):
            width = min(room, _BAR_WIDTHS[-1])
            if len(cells) > 1 and width in _BAR_WIDTHS and any(cell.size for cell in cells):
                out.add_column(Text(heading), width=width)
                columns.append(_bars(cells, width, console))
        elif not _goes_without_saying(heading, cells):
            title, *texts = map(_text, (heading, *cells))
            figures = _are_figures(cells)
            out.add_column(
                Text(title),
                justify="right" if figures else "left",
                no_wrap=figures,
                overflow="fold",
            )
            columns.append([Text(text, "dim" if heading == "bounds" else "") for text in texts])
            room -= max(map(cell_len, (title, *texts))) + _GAP
    for row in zip(*columns, strict=True):
        out.add_row(*row)
    return out


def _bars(cells: Sequence[Bar], width: int, console: Console) -> list[Any]:
    largest = max(cell.size for cell in cells) or 1
    if console.options.ascii_only:
        return [Text("#" * round(width * cell.size / largest)) for cell in cells]
    return [RichBar(largest, 0, cell.size, color="cyan") for cell in cells]


def _text(cell: Any) -> str:
    if isinstance(cell, str):
        return for_screen(cell if len(cell) <= _LONGEST_CELL else cell[:_LONGEST_CELL] + "...")
    if isinstance(cell, float) and not cell.is_integer():
        cell = float(f"{cell:.14g}")  # without the noise that sums of floats end in
    return "" if cell is None else readable(cell)
