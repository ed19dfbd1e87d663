"""A printer for each common shape of answer. It gives JSON fields, rows, and a table."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict
from typing import Any, Generic, NamedTuple, TypeVar

from onepass.cli.printing.text import key_cells, plain_number
from onepass.core.answers import (
    Answer,
    Bars,
    Columns,
    Distribution,
    Facts,
    Hits,
    Number,
    Preview,
    Sample,
)
from onepass.core.estimate import Estimate, percent, readable
from onepass.core.hit import Hit
from onepass.core.text import key_json, key_text
from onepass.display.figures import are_years, bar_labels, give_or_take, quantile_name, share

MOST_ROWS = 2000  # in a table: Rich takes about a millisecond a row, so more are printed plainly
_HINTS = {
    "capacity": "a larger --capacity tells",
    "count": "to ask it how often a key came, pass --key",
    "member": "to ask it whether a key came, pass --key",
    "phi": "to ask it for its heavy keys, pass --phi",
    "diff": "`onepass diff` compares it with another",
}

Shape = TypeVar("Shape", bound=Answer)


class Bar(NamedTuple):
    """A cell that shows a size, beside the largest in its column."""

    size: float


class Figure(str):
    """A cell of text that lines up as a number does."""


class Table(NamedTuple):
    """A table for a terminal. A cell is text, a number, a `Figure` or a `Bar`."""

    headings: Sequence[str]
    rows: Sequence[Sequence[Any]]
    labels: int = 0  # leading columns that name a row. With those, a wide table may be cut in parts


class Printer(ABC, Generic[Shape]):
    """How to print one shape of answer. `metadata` is that of the sketch that gave it."""

    def __init__(self, answer: Shape, metadata: Mapping[str, Any]) -> None:
        self.answer, self.metadata = answer, metadata

    @property
    def exact(self) -> bool:
        return getattr(self.answer, "exact", True)

    @property
    def verbatim(self) -> bool:
        """Whether rows are records of the input, which a pipe gets unescaped."""
        return False

    @abstractmethod
    def fields(self) -> dict[str, Any]:
        """The fields for --json, besides `rows`, `skipped` and `exact`."""

    @abstractmethod
    def rows(self) -> Iterable[Sequence[Any]]:
        """The rows for a pipe: cells of text and numbers."""

    @abstractmethod
    def table(self, names: Sequence[str]) -> Table | None:
        """The table for a terminal, or `None` to print the rows. `names` are the columns read."""

    def line(self, names: Sequence[str]) -> Table | None:
        """The table for a terminal when it is one group's: one row, where the answer allows."""
        return self.table(names)

    def sheet(self) -> Table:
        """The table for --csv, with the bounds in columns of their own."""
        return self._named(self.answer.columns())

    def row_bytes(self, gap: str, *, on_screen: bool) -> Iterator[bytes] | None:
        """The `rows` as they are printed, if it has a quicker way to those."""
        return None

    def sheet_bytes(self, *, on_screen: bool) -> Iterator[bytes] | None:
        """The same for the `sheet`."""
        return None

    def _named(self, columns: Columns) -> Table:
        from onepass.display.tables import named_columns

        table = named_columns(columns, self.metadata)
        rows = list(zip(*(column for *_, column in table), strict=True))
        return Table([heading for heading, *_ in table], rows)

    def details(self) -> list[Table]:
        """More tables for a terminal, when there is one answer and not one for each group."""
        return []

    def bounds(self) -> Iterable[str]:
        """What the rows leave out of an inexact answer. It goes to standard error."""
        return []

    def notes(self) -> Iterable[str]:
        """What the reader should be told, however the answer is printed."""
        note = "; ".join(filter(None, (self.answer.caveat, _HINTS.get(self.answer.hint))))
        return [note] if note else []


def bounds_cell(lower: float, upper: float, confidence: float) -> Figure:
    if lower == upper and confidence == 1:
        return Figure("exact")
    level = "" if confidence == 1 else f" at {percent(confidence)}"
    ends = dict.fromkeys(readable(end, upper - lower) for end in (lower, upper))
    return Figure(" to ".join(ends) + level)


def lead_bar(answer: Answer) -> Bar:
    size = getattr(answer.lead(), "value", 0)
    return Bar(max(size, 0) if isinstance(size, int | float) and math.isfinite(size) else 0)


def count_heading(metadata: Mapping[str, Any]) -> str:
    """What is counted: rows, or the sum of a column."""
    return key_text(metadata.get("weight") or "count")


def key_headings(names: Sequence[str], key: Any) -> list[str]:
    width = len(key_cells(key))
    return list(names) if len(names) == width else ["key", *[""] * (width - 1)]


def padded(cells: list[str], width: int) -> list[str]:
    """Cells made `width` in number, since a saved sketch may hold keys of several widths."""
    return [*cells[: width - 1], ", ".join(cells[width - 1 :]), *[""] * (width - len(cells) - 1)]


class NumberPrinter(Printer[Number]):
    """A printer of one estimate. Only --json shows the fraction of a count."""

    def fields(self) -> dict[str, Any]:
        return asdict(self.answer.estimate)

    def rows(self) -> Iterable[Sequence[Any]]:
        return [[self._shown().value]]

    def table(self, names: Sequence[str]) -> Table:
        x = self._shown()
        row = [x.value, bounds_cell(x.lower, x.upper, x.confidence), Bar(x.value)]
        return Table([self.answer.name, "bounds", ""], [row])

    def bounds(self) -> Iterable[str]:
        return [] if self.exact else [f"about {self.answer.estimate}"]

    def _shown(self) -> Estimate:
        x = self.answer.estimate
        if not self.answer.whole:
            return x
        return Estimate(round(x.value), math.floor(x.lower), math.ceil(x.upper), x.confidence)


class HitsPrinter(Printer[Hits]):
    def fields(self) -> dict[str, Any]:
        return {"items": hit_fields(self.answer.hits)}

    def rows(self) -> Iterable[Sequence[Any]]:
        return ([hit.count, *key_cells(hit.key)] for hit in self.answer.hits)

    def table(self, names: Sequence[str]) -> Table:
        hits, total = self.answer.hits, self.answer.total
        keys = key_headings(names, hits[0].key) if hits else list(names)
        rows = [
            [
                *padded(key_cells(key), len(keys)),
                count,
                bounds_cell(lower, upper, self.answer.confidence or 1),
                Figure(f"{count / total:.1%}" if total else ""),
                Bar(abs(count)),
            ]
            for key, count, lower, upper in hits
        ]
        return Table([*keys, count_heading(self.metadata), "bounds", "share", ""], rows)

    def line(self, names: Sequence[str]) -> Table:
        hits, total, level = self.answer.hits, self.answer.total, self.answer.confidence or 1
        cells = (f"{key_text(hit.key)} ({give_or_take(Estimate(*hit[1:], level))})" for hit in hits)
        headings = [", ".join(names) or "keys", f"total {count_heading(self.metadata)}", ""]
        return Table(headings, [[", ".join(cells), total, lead_bar(self.answer)]])

    def bounds(self) -> Iterator[str]:
        confidence = self.answer.confidence or 1
        for key, _, lower, upper in self.answer.hits:
            if lower != upper or confidence < 1:
                yield f"{key_text(key)[:80]}: {bounds_cell(lower, upper, confidence)}"


def hit_fields(hits: Iterable[Hit]) -> list[dict[str, Any]]:
    return [hit._asdict() | {"key": key_json(hit.key)} for hit in hits]


class DistributionPrinter(Printer[Distribution]):
    def fields(self) -> dict[str, Any]:
        figures = {name: getattr(self.answer, name) for name in ("count", "min", "max")}
        return figures | {"quantiles": quantile_fields(self.answer.quantiles)}

    def rows(self) -> Iterable[Sequence[Any]]:
        return ([q, x.value] for q, x in self.answer.quantiles)

    def table(self, names: Sequence[str]) -> Table:
        rows = [
            [
                _quantile_name(q),
                Figure(self._written(readable(x.value, x.upper - x.lower))),
                bounds_cell(x.lower, x.upper, x.confidence),
            ]
            for q, x in self.answer.quantiles
        ]
        return Table(["quantile", ", ".join(names) or "value", "bounds"], rows)

    def line(self, names: Sequence[str]) -> Table:
        shares, found = zip(*self.answer.quantiles, strict=True) if self.answer.count else ((), ())
        row = [
            self.answer.count,
            *(Figure(self._written(give_or_take(x))) for x in found),
            lead_bar(self.answer),
        ]
        headings = [*map(_quantile_name, shares)]
        return Table([count_heading(self.metadata), *headings, "".join(headings[:1])], [row])

    def details(self) -> list[Table]:
        answer = self.answer
        ends: list[Any] = [answer.min, answer.max]
        ends = [Figure(f"{end:g}") for end in ends] if are_years(*ends) else ends
        extremes = [[answer.count, *ends]] if answer.count else []
        return [
            Table(["count", "min", "max"], extremes),
            *([_histogram(answer.bars)] if answer.bars and len(answer.bars.counts) > 1 else []),
        ]

    def bounds(self) -> Iterable[str]:
        return (f"{_quantile_name(q)}: about {x}" for q, x in self.answer.quantiles if not x.exact)

    def notes(self) -> Iterable[str]:
        return [] if self.answer.count else ["there are no numbers, and so no quantiles"]

    def _written(self, figure: str) -> str:
        return figure.replace(",", "") if are_years(self.answer.min, self.answer.max) else figure


def _histogram(bars: Bars) -> Table:
    total = sum(bars.counts)
    pairs = zip(bar_labels(bars), bars.counts, strict=True)
    rows = [[Figure(label), Figure(share(count, total)), Bar(count)] for label, count in pairs]
    return Table(["values (log scale)" if bars.log else "values", "share", ""], rows)


def quantile_fields(quantiles: Iterable[tuple[float, Estimate]]) -> list[dict[str, Any]]:
    return [{"q": q, "value": x.value, "lower": x.lower, "upper": x.upper} for q, x in quantiles]


def _quantile_name(q: float) -> str:
    return {0.0: "min", 0.5: "median", 1.0: "max"}.get(q, quantile_name(q))


class SamplePrinter(Printer[Sample]):
    """A printer of some keys, or of some records of a file below its header."""

    @property
    def verbatim(self) -> bool:
        return bool(self.metadata.get("records"))

    def fields(self) -> dict[str, Any]:
        header = {"header": key_json(*self._header())} if self._header() else {}
        return header | {"sample": [key_json(item) for item in self.answer.items]}

    def rows(self) -> Iterable[Sequence[Any]]:
        return map(key_cells, [*self._header(), *self.answer.items])

    def table(self, names: Sequence[str]) -> None:
        return None

    def sheet(self) -> Table:
        """The fields of a table's records are cells, so that each can be made harmless."""
        if not isinstance(mark := self.metadata.get("delimiter"), str) or len(mark) != 1:
            return super().sheet()
        rows = [_cells(key_text(line), mark) for line in (*self._header(), *self.answer.items)]
        numbered = [f"field {n + 1}" for n in range(max(map(len, rows), default=1))]
        return Table(rows[0], rows[1:]) if self._header() else Table(numbered, rows)

    def _header(self) -> list[Any]:
        return [] if (header := self.metadata.get("header")) is None else [header]


def _cells(record: str, delimiter: str) -> list[str]:
    import csv

    try:
        return next(csv.reader([record], delimiter=delimiter), [])
    except csv.Error:  # such as a field that is too long for it
        return [record]


class FactsPrinter(Printer[Facts]):
    """A printer of names and values: what is known of a file or of a sketch."""

    def fields(self) -> dict[str, Any]:
        return self.answer.facts

    def rows(self) -> Iterator[Sequence[Any]]:
        for name, value in self.answer.facts.items():
            for pair in value.items() if isinstance(value, dict) else [(name, value)]:
                values = pair[1] if isinstance(pair[1], list | tuple) else [pair[1]]
                yield [pair[0], ", ".join(key_text(plain_number(one)) for one in values)]

    def table(self, names: Sequence[str]) -> Table:
        return Table(["", ""], list(self.rows()))

    def sheet(self) -> Table:
        if getattr(self.answer, "table", None):
            return super().sheet()
        rows = list(self.rows())
        return Table([name for name, _ in rows], [[value for _, value in rows]])


class PreviewPrinter(FactsPrinter):
    answer: Preview

    def fields(self) -> dict[str, Any]:
        first = [[None if c is None else key_json(c) for c in row] for row in self.answer.first]
        passes = {} if self.answer.passes is None else {"passes": self.answer.passes}
        return super().fields() | {"first": first} | passes

    def rows(self) -> Iterator[Sequence[Any]]:
        yield from super().rows()
        for place, row in zip(self.answer.numbers, self.sheet().rows, strict=True):
            yield [f"row {place}", *map(key_text, row)]

    def sheet(self) -> Table:
        answer = self.answer
        if answer.passes is None:
            return Table(answer.names, answer.first)
        verdicts = ("passes" if passes else "filtered" for passes in answer.passes)
        rows = [[*row, verdict] for row, verdict in zip(answer.first, verdicts, strict=True)]
        return Table([*answer.names, "where"], rows)

    def table(self, names: Sequence[str]) -> Table:
        return Table(["", ""], list(super().rows()))

    def details(self) -> list[Table]:
        headings, rows, _ = self.sheet()
        cells = [["(missing)" if c is None else key_text(c) for c in row] for row in rows]
        return [Table(headings, cells)]
