"""Exact top keys, from a second pass that counts just the keys which the first one kept."""

from collections.abc import Sequence
from dataclasses import KW_ONLY
from itertools import pairwise
from typing import Any

import numpy as np

from onepass.compose.bundle import Bundle
from onepass.core.answers import Answer, Hits, Question
from onepass.core.columnar import HitsByGroup
from onepass.core.hit import Hit, ranked
from onepass.core.keys import KeyTable, key_column, key_values
from onepass.core.records import record
from onepass.engines.job import Job
from onepass.engines.passes import Reading, Runner, run_job
from onepass.engines.targets import Target
from onepass.frequency.tally import Tally
from onepass.frequency.top_k import TopK, candidates, confirmed
from onepass.terms.scope import Scope


def exact_top(
    sketch: Any, target: Target, question: Question, reading: Reading, run: Runner = run_job
) -> Answer:
    """The exact answer of a `TopK`, or of a `Grouped` of them, that `target` filled.

    If either pass was cut short, it is the sketch's own answer.
    """
    first: Any = sketch._ask(question)
    by_group = isinstance(first, HitsByGroup)
    some = first.take(places := np.flatnonzero(first.doubted)) if by_group else [(None, first)]
    unsure = {at: group for at, (group, one) in enumerate(some) if not getattr(one, "exact", True)}
    if not unsure or sketch.metadata.get("partial"):
        return first  # type: ignore[no-any-return]
    sketches = [sketch[group] if by_group else sketch for group in unsure.values()]
    tallies = Bundle(map(candidates, sketches))
    recount = target.as_a(_Recount, sketch=tallies, budgeted=False, groups=list(unsure.values()))
    (tallies,) = run(Job([recount]), reading).sketches
    if tallies.metadata.get("partial"):
        return first  # type: ignore[no-any-return]
    exact = [_confirmed(*pair, question) for pair in zip(sketches, tallies.members, strict=True)]
    if not by_group:
        return Hits(exact[0], sketch.total)
    return first.with_exact(places[list(unsure)], exact)  # type: ignore[no-any-return]


@record
class _Recount(Target):
    """A target with a tally for each of `groups`. Few groups are too large to be exact."""

    _: KW_ONLY
    groups: Sequence[Any]

    def absorb(self, sketch: Any, scope: Scope) -> int:
        updates = self.updates(scope)
        if not self.by:
            return updates.give(sketch.members[0])
        table = KeyTable()
        table.insert(key_column(self.groups))
        numbers = table.find(updates.groups)
        order = np.argsort(numbers)
        borders = np.searchsorted(numbers[order], np.arange(len(self.groups) + 1))
        for tally, (start, stop) in zip(sketch.members, pairwise(borders), strict=True):
            updates._replace(groups=None).take(order[start:stop]).give(tally)
        return len(numbers)


def _confirmed(sketch: TopK, tally: Tally, question: Question) -> list[Hit]:
    if not question.phi:
        return confirmed(sketch, tally)
    counts = zip(key_values(tally.keys), tally.counts().tolist(), strict=True)
    heavy = (Hit(key, n, n, n) for key, n in counts if n / tally.total >= question.phi)
    return ranked(heavy)[: question.k]
