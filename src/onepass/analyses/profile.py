"""`profile`: summarise every column of a source in one pass."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, replace
from typing import Any, overload

from onepass.core.errors import QuestionError
from onepass.core.records import record
from onepass.engines.headers import SourceHeader
from onepass.engines.job import Job
from onepass.engines.passes import Reading, run_job
from onepass.engines.scan import Columns, Conditions, Length
from onepass.engines.targets import Target, composite
from onepass.io import EVERY, Column, Layout
from onepass.io.interface import Cells, Wanted, read_options
from onepass.io.names import find_column, fold
from onepass.profiling.grouped import GROUP_CAPACITY, MAX_GROUPS, GroupedProfile
from onepass.profiling.profile import CAPACITY, Profile, as_table, cuts
from onepass.terms.arguments import Arguments, with_kind
from onepass.terms.base import Plain, Term
from onepass.terms.scope import Scope

# By default the columns share this capacity, so that a wide table's memory grows slowly.
_SHARED_CAPACITY, _LEAST_CAPACITY = 300_000, 128


@overload
def profile(source: Any, *, by: None = None, every: None = None, **options: Any) -> Profile: ...
@overload
def profile(source: Any, **options: Any) -> GroupedProfile: ...


def profile(
    source: Any,
    *,
    column: Columns | None = None,
    field: int | Sequence[int] | None = None,
    by: Columns | None = None,
    capacity: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    client: Any = None,
    max_groups: int = MAX_GROUPS,
    where: Conditions | None = None,
    time: Columns | None = None,
    every: Length | None = None,
    zone: Any = None,
    time_format: str | None = None,
    progress: bool = False,
    **reading: Any,
) -> Profile | GroupedProfile:
    """Read `source` once, and return its `Profile`; with `by`, a `GroupedProfile`.

    A list of dicts is rows. Any other `source`, and the other arguments, are as in `scan`.
    `column` and `field` choose some columns in place of all. A column is exact up to `capacity`
    different values: by default 10,000, or 1,024 with `by`, and fewer for over 30 columns.

    >>> visits = profile({"page": ["/", "/a", "/"], "ms": [30, None, 20]})
    >>> visits["page"].distinct.value, visits["ms"].missing, visits["ms"].max
    (2, 1, 30)
    """
    terms = {"column": column, "field": field, "by": by, "where": where}
    with SourceHeader(Reading(as_table(source), read_options(reading), threads, client)) as header:
        arguments = Arguments(header, zone, time_format)
        chosen = Target.choosing(arguments, **terms, time=time, every=every)
        target = ProfileTarget.of(chosen, capacity, max_groups, seed)
        done = run_job(Job([target]), header.reading, progress=progress)
    return done.sketches[0]  # type: ignore[no-any-return]


@record
class ProfileTarget(Target):
    """The columns to profile (no `items` means all), and those to group by.

    How large a profile can afford to be depends on its columns, so it is made once they show.
    """

    _: KW_ONLY
    capacity: int | None
    max_groups: int
    seed: int
    names: tuple[str, ...] = ()  # of the batches of the first file
    by_names: tuple[str, ...] = ()

    @classmethod
    def of(
        cls, chosen: Target, capacity: int | None, max_groups: int, seed: int = 0
    ) -> ProfileTarget:
        if chosen.time and "every" not in chosen.settings:
            raise QuestionError("a profile takes a time only for buckets, with --every (every=)")
        items, by = (
            tuple(with_kind(term, "cells") for term in terms)
            for terms in (dict.fromkeys(chosen.items), chosen.by)
        )
        sizes = {"capacity": capacity, "max_groups": max_groups, "seed": seed}
        budgeted = capacity is None and not by
        return chosen.as_a(cls, items=items, by=by, time=None, budgeted=budgeted, **sizes)

    @property
    def wanted(self) -> Wanted:
        return [*super().wanted, *[EVERY] * (not self.items)]

    def matched(self, layout: Layout, names: Mapping[Column, str]) -> Target:
        if self.items:
            own = tuple(term.name(names) for term in self.items)
            by_names = [term.name(names) for term in self.by]
        else:
            own = layout.selected[len(names) :]
            by_names = [
                own[find_column(term.source, own, layout.name)]
                if isinstance(term, Plain)
                else term.name(names)
                for term in self.by
                if own
            ]
        width = len(own) + len(self.by) * bool(self.items)
        share = max(_SHARED_CAPACITY // max(width, 1), _LEAST_CAPACITY)
        capacity = min(share, GROUP_CAPACITY if self.by else CAPACITY)
        capacity = capacity if self.capacity is None else self.capacity
        if self.by:
            sketch: Any = GroupedProfile(capacity, max_groups=self.max_groups, seed=self.seed)
        else:  # it has the columns, in order, even if no row comes
            sketch = Profile(capacity, seed=self.seed)._with_columns(own)
        return replace(self, sketch=sketch, names=own, by_names=tuple(by_names))

    def absorb(self, sketch: Any, scope: Scope) -> int:
        if self.items:
            own = cuts([_cells(term, scope) for term in self.items], self.names)
            groups = [term.column(scope) for term in self.by]
        else:
            spelled, columns = scope.others()
            names = _as_first_spelled(spelled, self.names)
            pairs = [*zip(self.by, self.by_names, strict=False)]
            lacking = any(isinstance(term, Plain) and name not in names for term, name in pairs)
            if lacking or len(pairs) < len(self.by):
                return 0
            every = cuts(columns, names)
            places = {term: names.index(name) for term, name in pairs if isinstance(term, Plain)}
            own = [cut for place, cut in enumerate(every) if place not in places.values()]
            groups = [every[places[t]].keys if t in places else t.column(scope) for t in self.by]
        if self.by:
            return int(sketch._absorb(composite(groups), own))
        sketch._absorb(own, len(scope))
        return len(scope)

    def labels(self, names: Mapping[Column, str], layout: Layout) -> dict[str, Any]:
        labels = self.as_a(Target, by=()).labels(names, layout)
        if "columns" not in self.settings:  # a profile has its columns' names itself
            del labels["columns"]
        return labels | {"by": list(self.by_names)} if self.by_names else labels

    @property
    def terms(self) -> list[Term]:
        return [*self.items, *(t for t in self.by if self.items or not isinstance(t, Plain))]

    @property
    def _required(self) -> list[Term]:
        return [term for term in self.by if len(self.by) == 1 and term in self.terms]


def _cells(term: Term, scope: Scope) -> Cells:
    values = scope[term]
    if not isinstance(term, Plain):  # text that is cut from text may hold numbers, as in a file
        values.numbers = scope.number_reader(term)
    return values  # type: ignore[no-any-return]


@functools.lru_cache(4)
def _as_first_spelled(names: tuple[str, ...], first: tuple[str, ...]) -> tuple[str, ...]:
    """Names as the first file spells them: a later file's "ID" is its "id", unless it has both."""
    known, here = set(first), set(names)
    lacking = {fold(name): name for name in first if name not in here}
    return tuple(name if name in known else lacking.pop(fold(name), name) for name in names)
