"""Many answers from one pass: a count of rows, distinct counts, quantiles, top keys and sums."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, replace
from typing import Any, NamedTuple

from onepass.core.answers import Answer, ByGroup, Question, Stats
from onepass.core.estimate import Estimate, exactly
from onepass.core.hit import Hit
from onepass.core.keys import KeyTable, key_column
from onepass.core.loading import sketch_class
from onepass.core.metadata import count_in
from onepass.core.records import record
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
        counts, *others = (sketch._ask(question) for sketch in sketches)
        if not isinstance(counts, ByGroup):
            return self._joined([counts, *others])
        columns = [[one for _, one in counts], *(_aligned(one, counts.groups) for one in others)]
        rows = map(self._joined, zip(*columns, strict=True))
        like = self._joined([one.like for one in (counts, *others)])
        return ByGroup.of(zip(counts.groups, rows, strict=True), like)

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

    def _joined(self, answers: Sequence[Any]) -> Stats:
        found: dict[str, Estimate | Hit | None] = {}
        doubtful = []
        for asked in self._asked:
            answer, names = answers[asked.place], self._names(asked)
            found.update(zip(names, _figures(asked.what, answer, len(names)), strict=True))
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


def _figures(what: str, answer: Any, count: int) -> Iterator[Estimate | Hit | None]:
    if what == "distinct":
        yield answer.estimate
    elif what == "top":
        yield answer.hits[0] if answer.hits else Hit(None, 0, 0, 0)
    elif what == "quantiles":
        yield from [value for _, value in answer.quantiles] or [None] * count
    else:
        yield exactly(answer.facts[what]) if answer.facts["count"] else None


def _aligned(answer: ByGroup, groups: Sequence[Any]) -> list[Answer]:
    """The answer of each of `groups`, which for one that is not there is that of no rows."""
    table, answers = KeyTable(), [*(one for _, one in answer), answer.like]
    table.insert(key_column(list(answer.groups)))
    return [answers[place] for place in table.find(key_column(list(groups))).tolist()]
