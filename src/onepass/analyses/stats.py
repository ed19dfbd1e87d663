"""Many answers from one pass: a count of rows, distinct counts, quantiles, top keys and sums."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, replace
from typing import Any, NamedTuple

import numpy as np

from onepass.core.answers import Answer, ByGroup, Question, Stats
from onepass.core.columnar import StatsByGroup, hit_records
from onepass.core.estimate import Estimate, exactly
from onepass.core.hit import Hit
from onepass.core.keys import KeyTable, key_column
from onepass.core.loading import sketch_class
from onepass.core.metadata import count_in
from onepass.core.records import record
from onepass.core.sequences import KeyValues, Records, Rows
from onepass.core.text import plural
from onepass.display.figures import quantile_name
from onepass.engines.targets import Target
from onepass.io import Column, Layout
from onepass.terms.arguments import Arguments, with_kind
from onepass.terms.base import One, Term
from onepass.terms.reading import AsOrdered

# What can be asked of a term, in the order of the answers, and the kind of sketch that answers.
KINDS = {"distinct": "Distinct", "quantiles": "Quantiles", "top": "TopK"}
KINDS |= dict.fromkeys(("sum", "mean", "min", "max"), "Summary")

# Each kind's arguments: for the whole input, and for each of many groups.
SIZES: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    "Distinct": ({"precision": 15}, {}),
    "Quantiles": ({"bins": 2**14}, {}),
    "TopK": ({"k": 1, "capacity": 10_000}, {"k": 1, "capacity": 1024}),
    "Summary": ({}, {}),
}

_ENDS = ("value", "lower", "upper")


class _Asked(NamedTuple):
    what: str  # one of KINDS
    text: str  # the term, as it was written
    place: int  # of its target


class StatsPlan:
    """The targets that answer some questions in one pass, and their answers joined by group.

    `chosen` has the groups, weights and conditions; if it has items, only rows that have them are
    counted. `asked` maps each of `KINDS` to its terms, and is `None` for a bare count.
    """

    def __init__(
        self,
        chosen: Target,
        arguments: Arguments,
        asked: Mapping[str, Sequence[str]] | None = None,
        q: Sequence[float] = (),
        max_groups: int | None = None,
        window: float | None = None,
    ) -> None:
        self._q, self._bare, self._asked = q, asked is None, list[_Asked]()
        summary = chosen.as_a(Target, items=(chosen.weight or One(),), weight=None)
        counting = summary.filling(sketch_class("Summary")(), max_groups, window)
        self.targets: list[Target] = [counting.as_a(_Counting, counted=chosen.items)]
        places: dict[tuple[str, Term], int] = {}
        for what, kind in KINDS.items():
            for given in (asked or {}).get(what, ()):
                for term in arguments.terms(what, given):
                    if what in ("min", "max"):  # such as when a key was first and last seen
                        term = with_kind(term, "cells")
                        term = AsOrdered(term, arguments.instants(term).reader)
                    if (kind, term) not in places:
                        places[kind, term] = len(self.targets)
                        sketch = sketch_class(kind)(**SIZES[kind][bool(chosen.by)])
                        weight = None if what == "distinct" else chosen.weight
                        target = replace(chosen, items=(term,), weight=weight)
                        self.targets.append(target.filling(sketch, max_groups, window))
                    self._asked.append(_Asked(what, str(term), places[kind, term]))

    @property
    def names(self) -> list[str]:
        """The names of the answers, such as "p99(bytes)"."""
        return [name for asked in self._asked for name in self._names(asked)]

    def answer(self, sketches: Sequence[Any], question: Question) -> Answer:
        question = question._replace(k=1, q=self._q, histogram=False, listing=True)
        answers = [
            sketch._ask(question._replace(figures=self._figures(place)))
            for place, sketch in enumerate(sketches)
        ]
        if not isinstance(answers[0], ByGroup):
            return self._joined(answers)
        like = self._joined([one.like for one in answers])
        return self._by_group(answers, like) if answers[0].groups else ByGroup.of((), like)

    def notes(self, sketches: Sequence[Any]) -> list[str]:
        """How many of the counted rows each term lacked."""
        skipped = [count_in(sketch.metadata, "skipped") for sketch in sketches]
        lacking = {asked.text: skipped[asked.place] - skipped[0] for asked in self._asked}
        return [
            f"left {plural(rows, 'row')} out of the answers on {text}, for a missing value"
            for text, rows in lacking.items()
            if rows > 0
        ]

    def _names(self, asked: _Asked) -> list[str]:
        functions = map(quantile_name, self._q) if asked.what == "quantiles" else [asked.what]
        return [f"{function}({asked.text})" for function in functions]

    def _figures(self, place: int) -> list[str]:
        """What is wanted of the target at this place, if it is a summary."""
        return ["count", *([one.what for one in self._asked if one.place == place] or ["sum"])]

    def _by_group(self, answers: Sequence[Any], like: Stats) -> StatsByGroup:
        groups, found = answers[0].groups, dict[str, Records]()
        doubted, caveats = np.zeros(len(groups), bool), np.full(len(groups), "", object)
        for asked in self._asked:
            answer, names = answers[asked.place], self._names(asked)
            if not answer.groups:  # every row lacks this term
                found |= dict.fromkeys(names, _absent(asked.what, len(groups)))
                continue
            table = KeyTable()
            table.insert(answer.groups.keys)
            rows = table.find(groups.keys)
            found.update(zip(names, _columns(asked.what, answer, rows), strict=True))
            doubted |= (own := _picked(answer.doubted, rows, False).astype(bool))
            for place in np.flatnonzero(own & ("caveat" in answer.fields)).tolist():
                if caveat := answer.fields["caveat"][rows[place]]:
                    caveats[place] += f"{'; ' * bool(caveats[place])}{names[0]}: {caveat}"
        fields = {"count": answers[0].table()["sum"], "caveat": caveats}
        fields |= {"answers": Records(found)} if found else {}
        return StatsByGroup(groups, like, fields, doubted=doubted)

    def _joined(self, answers: Sequence[Any]) -> Stats:
        found: dict[str, Estimate | Hit | None] = {}
        doubtful = []
        for asked in self._asked:
            answer, names = answers[asked.place], self._names(asked)
            found.update(zip(names, _values(asked.what, answer, len(names)), strict=True))
            doubtful += [f"{names[0]}: {answer.caveat}"] if answer.caveat else []
        count = answers[0].facts["sum"]
        return Stats(count, None if self._bare else found, caveat="; ".join(doubtful))


@record
class _Counting(Target):
    """A target that adds up its one item, in the rows that have any of the `counted` terms."""

    _: KW_ONLY
    counted: tuple[Term, ...]

    def labels(self, names: Mapping[Column, str], layout: Layout) -> dict[str, Any]:
        (item,) = self.items
        weight = None if isinstance(item, One) else item
        return self.as_a(Target, items=self.counted, weight=weight).labels(names, layout)

    @property
    def terms(self) -> list[Term]:
        return [*self.counted, *super().terms]

    @property
    def _required(self) -> list[Term]:
        return [*self.counted[: len(self.counted) == 1], *super()._required]


def _values(what: str, answer: Any, count: int) -> Iterator[Estimate | Hit | None]:
    if what == "distinct":
        yield answer.estimate
    elif what == "top":
        yield answer.hits[0] if answer.hits else Hit(None, 0, 0, 0)
    elif what == "quantiles":
        yield from [value for _, value in answer.quantiles] or [None] * count
    else:
        yield exactly(answer.facts[what]) if answer.facts["count"] else None


def _columns(what: str, answer: Any, rows: Rows) -> Iterator[Records]:
    """The `_values` of some rows of an answer by group. Row -1 is a group that it lacks."""
    table = answer.table()
    if what == "distinct":
        value, lower, upper = (_picked(table[end], rows, 0) for end in _ENDS)
        yield _estimates(value, lower, upper, _picked(table["confidence"], rows, 1.0))
    elif what == "top":
        sizes = answer.sizes()  # 1, or 0 if it has had to drop every key
        firsts = np.where((rows < 0) | (sizes[rows] == 0), -1, sizes.cumsum()[rows] - 1)
        keys, *figures = table.values()
        yield hit_records(keys[firsts], *(_picked(own, firsts, 0) for own in figures))
    elif what == "quantiles":
        for at in range(width := len(table["q"]) // len(answer.groups)):
            own = np.where(rows < 0, -1, rows * width + at)
            yield _estimates(*(_picked(table[end], own, None) for end in _ENDS))
    else:
        yield _estimates(*[_picked(table[what], rows, None)] * 3)


def _absent(what: str, groups: int) -> Records:
    zeros = np.zeros(groups, np.int64)
    if what == "top":
        return hit_records(KeyValues(key_column([None] * groups)), zeros, zeros, zeros)
    return _estimates(*[zeros if what == "distinct" else np.full(groups, None)] * 3)


def _picked(column: Any, rows: Rows, default: Any) -> Any:
    """Some rows of a column, with `default` for row -1."""
    if isinstance(column, KeyValues):
        return column[rows]
    return (np.append(column, [default]) if rows.min() < 0 else column)[rows]


def _estimates(value: Any, lower: Any, upper: Any, confidence: Any = None) -> Records:
    levels = np.broadcast_to(1.0, len(value)) if confidence is None else confidence
    columns = {"value": value, "lower": lower, "upper": upper, "confidence": levels}
    return Records(columns, lambda *row: None if row[0] is None else Estimate(*row))
