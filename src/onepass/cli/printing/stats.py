"""A printer of a count of rows, and of the answers beside it."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from onepass.cli.printing.shapes import (
    Figure,
    Printer,
    Table,
    bounds_cell,
    count_heading,
    lead_bar,
)
from onepass.core.answers import Stats
from onepass.core.estimate import Estimate, readable
from onepass.core.hit import Hit
from onepass.core.text import key_json, key_text
from onepass.display.figures import give_or_take

_LONGEST_KEY = 60  # characters, on a terminal


class StatsPrinter(Printer[Stats]):
    def fields(self) -> dict[str, Any]:
        count, answers = self.answer.count, self.answer.answers
        if answers is None:
            return {"count": count}
        return {"count": count, "answers": {name: _fields(one) for name, one in answers.items()}}

    def rows(self) -> Iterable[Sequence[Any]]:
        kinds = self.answer.answers or {}
        row = [
            key_text(value) if value is None or isinstance(kinds.get(name), Hit) else value
            for name, value in self.answer.values().items()
        ]
        return [row]

    def table(self, names: Sequence[str]) -> Table:
        if not self.answer.answers:
            return self.line(names)
        rows = [[count_heading(self.metadata), Figure(_number(self.answer.count)), Figure("exact")]]
        for name, one in self.answer.answers.items():
            if isinstance(one, Estimate):
                value = Figure(_number(one.value, one.upper - one.lower))
                rows.append([name, value, bounds_cell(one.lower, one.upper, one.confidence)])
            else:
                bounds = bounds_cell(one.lower, one.upper, 1) if one else Figure("exact")
                rows.append([name, _top(one, readable(one.count)) if one else "", bounds])
        return Table(["answer", "value", "bounds"], rows)

    def line(self, names: Sequence[str]) -> Table:
        answers = self.answer.answers or {}
        row = [self.answer.count, *map(_cell, answers.values()), lead_bar(self.answer)]
        counted = count_heading(self.metadata)
        return Table([counted, *answers, counted if answers else ""], [row])

    def bounds(self) -> Iterator[str]:
        for name, one in (self.answer.answers or {}).items():
            if isinstance(one, Hit) and one.lower != one.upper:
                yield f"{name}: {key_text(one.key)[:80]}: {bounds_cell(one.lower, one.upper, 1)}"
            elif isinstance(one, Estimate) and not one.exact:
                yield f"{name}: about {one}"


def _fields(one: Estimate | Hit | None) -> dict[str, Any]:
    if isinstance(one, Hit):
        return one._asdict() | {"key": None if one.key is None else key_json(one.key)}
    return {name: getattr(one, name, None) for name in ("value", "lower", "upper")}


def _cell(one: Estimate | Hit | None) -> str:
    if isinstance(one, Hit):
        return _top(one, give_or_take(Estimate(*one[1:], 1)))
    return Figure("" if one is None else give_or_take(one))


def _top(hit: Hit, count: str) -> str:
    text = key_text(hit.key)
    text = text if len(text) <= _LONGEST_KEY else text[: _LONGEST_KEY - 3] + "..."
    return "" if hit.key is None else f"{text} ({count})"


def _number(value: Any, spread: Any = 0) -> str:
    return readable(float(f"{value:.14g}") if isinstance(value, float) else value, spread)
