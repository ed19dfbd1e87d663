"""An answer, in the three shapes that it can be printed in: JSON, rows and a table."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from onepass.cli.text import key_cells, key_json, plain_number
from onepass.core.estimate import Estimate, percent, readable
from onepass.core.text import key_text, plural
from onepass.frequency.hit import Hit

MOST_ROWS = 2000  # in a table: Rich takes about a millisecond a row, so more are printed plainly
_MOST_REMARKS = 20  # lines of bounds on standard error; --json has them all


class Bar(NamedTuple):
    """A cell that shows a size, beside the largest in its column."""

    size: float


class Figure(str):
    """A cell of text that lines up as a number does."""


class Table(NamedTuple):
    """For a terminal. A cell is text, a number, a `Figure` or a `Bar`; text is escaped later."""

    headings: Sequence[str]
    rows: Sequence[Sequence[Any]]


class Answer(ABC):
    """What a sketch says to one question."""

    exact: bool = True
    verbatim: bool = False  # whether rows are records of the input, which a pipe gets unescaped

    @abstractmethod
    def fields(self) -> dict[str, Any]:
        """For --json, besides `rows`, `skipped` and `exact`."""

    @abstractmethod
    def rows(self) -> Iterable[Sequence[Any]]:
        """For a pipe: cells of text and numbers."""

    @abstractmethod
    def table(self, names: Sequence[str]) -> Table | None:
        """For a terminal, or `None` to print the rows. `names` are the columns that were read."""

    def details(self) -> list[Table]:
        """More for a terminal, when there is one answer and not one for each group."""
        return []

    def bounds(self) -> Iterable[str]:
        """What the rows leave out of an inexact answer. It goes to standard error."""
        return []

    def notes(self) -> Iterable[str]:
        """What the reader should be told, however the answer is printed."""
        return []


def bounds_cell(lower: float, upper: float, confidence: float) -> Figure:
    if lower == upper and confidence == 1:
        return Figure("exact")
    level = "" if confidence == 1 else f" at {percent(confidence)}"
    ends = dict.fromkeys(readable(end, upper - lower) for end in (lower, upper))
    return Figure(" to ".join(ends) + level)


def key_headings(names: Sequence[str], key: Any) -> list[str]:
    width = len(key_cells(key))
    return list(names) if len(names) == width else ["key", *[""] * (width - 1)]


def padded(cells: list[str], width: int) -> list[str]:
    """A saved sketch may hold keys of several widths."""
    return [*cells[: width - 1], ", ".join(cells[width - 1 :]), *[""] * (width - len(cells) - 1)]


class Number(Answer):
    """One estimate, such as a distinct count."""

    def __init__(self, estimate: Estimate, heading: str = "distinct") -> None:
        self.estimate, self.heading, self.exact = estimate, heading, estimate.exact

    def fields(self) -> dict[str, Any]:
        names = ("value", "lower", "upper", "confidence")
        return {name: getattr(self.estimate, name) for name in names}

    def rows(self) -> Iterable[Sequence[Any]]:
        return [[self.estimate.value]]

    def table(self, names: Sequence[str]) -> Table:
        value, lower, upper, confidence = self.fields().values()
        row = [value, bounds_cell(lower, upper, confidence), Bar(value)]
        return Table([self.heading, "bounds", ""], [row])

    def bounds(self) -> Iterable[str]:
        return [] if self.exact else [f"about {self.estimate}"]


class WholeNumber(Number):
    """A count whose estimate has a fraction, which only --json shows."""

    def rows(self) -> Iterable[Sequence[Any]]:
        return self._rounded().rows()

    def table(self, names: Sequence[str]) -> Table:
        return self._rounded().table(names)

    def _rounded(self) -> Number:
        x = self.estimate
        whole = Estimate(round(x.value), math.floor(x.lower), math.ceil(x.upper), x.confidence)
        return Number(whole, self.heading)


class Counts(Answer):
    """Keys and their counts. `doubt` says why the list itself may be wrong, if it may be."""

    def __init__(
        self, hits: Sequence[Hit], total: float | None, confidence: float = 1, doubt: str = ""
    ) -> None:
        self.hits, self.total, self.confidence, self.doubt = hits, total, confidence, doubt
        self.exact = not doubt and all(hit.lower == hit.upper for hit in hits) and confidence == 1

    def fields(self) -> dict[str, Any]:
        return {"items": [hit._asdict() | {"key": key_json(hit.key)} for hit in self.hits]}

    def rows(self) -> Iterable[Sequence[Any]]:
        return ([hit.count, *key_cells(hit.key)] for hit in self.hits)

    def table(self, names: Sequence[str]) -> Table:
        keys = key_headings(names, self.hits[0].key) if self.hits else list(names)
        rows = [
            [
                *padded(key_cells(key), len(keys)),
                count,
                bounds_cell(lower, upper, self.confidence),
                Figure(f"{count / self.total:.1%}" if self.total else ""),
                Bar(abs(count)),
            ]
            for key, count, lower, upper in self.hits
        ]
        return Table([*keys, "count", "bounds", "share", ""], rows)

    def bounds(self) -> Iterator[str]:
        for key, _, lower, upper in self.hits:
            if lower != upper or self.confidence < 1:
                yield f"{key_text(key)[:80]}: {bounds_cell(lower, upper, self.confidence)}"

    def notes(self) -> Iterable[str]:
        return [self.doubt] if self.doubt else []


class Distribution(Answer):
    """Quantiles, from a sketch that has `quantiles`, `count`, `min`, `max` and `rank`."""

    def __init__(self, sketch: Any, shares: Sequence[float]) -> None:
        self.sketch, self.count = sketch, sketch.count
        self.shares = shares
        self.found: list[Estimate] = list(sketch.quantiles(shares)) if self.count else []
        self.exact = all(estimate.exact for estimate in self.found)

    def fields(self) -> dict[str, Any]:
        return {
            "count": self.count,
            "min": self.sketch.min,
            "max": self.sketch.max,
            "quantiles": quantile_fields(self._pairs()),
        }

    def rows(self) -> Iterable[Sequence[Any]]:
        return ([q, estimate.value] for q, estimate in self._pairs())

    def table(self, names: Sequence[str]) -> Table:
        rows = [
            [
                _quantile_name(q),
                Figure(readable(x.value, x.upper - x.lower)),
                bounds_cell(x.lower, x.upper, x.confidence),
            ]
            for q, x in self._pairs()
        ]
        return Table(["quantile", ", ".join(names) or "value", "bounds"], rows)

    def details(self) -> list[Table]:
        from onepass.cli.histogram import histogram

        if not self.count:
            return []
        extremes = [[self.count, self.sketch.min, self.sketch.max]]
        return [Table(["count", "min", "max"], extremes), histogram(self.sketch)]

    def bounds(self) -> Iterable[str]:
        return (f"{_quantile_name(q)}: about {x}" for q, x in self._pairs() if not x.exact)

    def notes(self) -> Iterable[str]:
        return [] if self.count else ["there are no numbers, and so no quantiles"]

    def _pairs(self) -> Iterable[tuple[float, Estimate]]:
        return zip(self.shares, self.found, strict=bool(self.found))


def quantile_fields(quantiles: Iterable[tuple[float, Estimate]]) -> list[dict[str, Any]]:
    return [{"q": q, "value": x.value, "lower": x.lower, "upper": x.upper} for q, x in quantiles]


def _quantile_name(q: float) -> str:
    return {0.0: "min", 0.5: "median", 1.0: "max"}.get(q, f"p{100 * q:.10g}")


class Sample(Answer):
    """Some keys, or if `verbatim` some records of a file, below its `header`."""

    def __init__(self, items: Sequence[Any], exact: bool, verbatim: bool, header: str | None):
        self.items, self.exact, self.verbatim, self.header = items, exact, verbatim, header

    def fields(self) -> dict[str, Any]:
        header = {} if self.header is None else {"header": key_json(self.header)}
        return header | {"sample": [key_json(item) for item in self.items]}

    def rows(self) -> Iterable[Sequence[Any]]:
        return map(key_cells, self.items if self.header is None else [self.header, *self.items])

    def table(self, names: Sequence[str]) -> None:
        return None


class Facts(Answer):
    """Names and values: what is known of a file or of a sketch."""

    def __init__(
        self, facts: dict[str, Any], remarks: Sequence[str] = (), *, exact: bool = True
    ) -> None:
        self.facts, self.remarks, self.exact = facts, remarks, exact

    def fields(self) -> dict[str, Any]:
        return self.facts

    def rows(self) -> Iterator[Sequence[Any]]:
        for name, value in self.facts.items():
            for pair in value.items() if isinstance(value, dict) else [(name, value)]:
                values = pair[1] if isinstance(pair[1], list | tuple) else [pair[1]]
                yield [pair[0], ", ".join(key_text(plain_number(one)) for one in values)]

    def table(self, names: Sequence[str]) -> Table:
        return Table(["", ""], list(self.rows()))

    def notes(self) -> Iterable[str]:
        return self.remarks


def abridged(lines: Iterable[str]) -> list[str]:
    """The first few of many remarks."""
    lines = list(lines)
    more = len(lines) - _MOST_REMARKS
    return lines if more <= 1 else [*lines[:_MOST_REMARKS], f"and {plural(more, 'more line')}"]
