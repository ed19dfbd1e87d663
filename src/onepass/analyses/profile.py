"""`profile`: summarise every column of a source in one pass."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, replace
from typing import Any, overload

from onepass.core.records import record
from onepass.engines.job import (
    Job,
    Target,
    chosen_columns,
    composite,
    given_columns,
)
from onepass.engines.passes import Reading, run_job
from onepass.engines.scan import Columns
from onepass.engines.terms import Plain
from onepass.io import EVERY, Batch, Column, Layout
from onepass.io.interface import Wanted, read_options
from onepass.io.names import find_column, fold
from onepass.profiling.grouped import GROUP_CAPACITY, MAX_GROUPS, GroupedProfile
from onepass.profiling.profile import CAPACITY, Profile, as_table, cuts

# By default the columns share this capacity, so that a wide table's memory grows slowly.
_SHARED_CAPACITY, _LEAST_CAPACITY = 300_000, 128


@overload
def profile(source: Any, *, by: None = None, **options: Any) -> Profile: ...
@overload
def profile(source: Any, *, by: Columns, **options: Any) -> GroupedProfile: ...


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
    **reading: Any,
) -> Profile | GroupedProfile:
    """Read `source` once, and return its `Profile`; with `by`, a `GroupedProfile`.

    `source`, `threads`, `client` and file options are as in `scan`; a list of dicts is rows.
    `column` and `field` choose some columns in place of all. A column is exact up to `capacity`
    different values: by default 10,000, or 1,024 with `by`, and fewer for over 30 columns.

    >>> visits = profile({"page": ["/", "/a", "/"], "ms": [30, None, 20]})
    >>> visits["page"].distinct.value, visits["ms"].missing, visits["ms"].max
    (2, 1, 30)
    """
    target = ProfileTarget.choosing(column, field, by, capacity, max_groups, seed)
    done = run_job(Job([target]), Reading(as_table(source), read_options(reading), threads, client))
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
    def choosing(
        cls, column: Any, field: Any, by: Any, capacity: int | None, max_groups: int, seed: int = 0
    ) -> ProfileTarget:
        """The target that the arguments of `profile` describe."""
        items, groups = (
            tuple(Plain(replace(one, kind="cells")) for one in chosen)
            for chosen in (dict.fromkeys(chosen_columns(column, field)), given_columns("by", by))
        )
        return cls(None, items, groups, capacity=capacity, max_groups=max_groups, seed=seed)

    @property
    def wanted(self) -> Wanted:
        return super().wanted if self.items else [EVERY]

    def matched(self, layout: Layout) -> Target:
        names, by = layout.selected, [term.needs[0] for term in self.by]
        if self.items:
            found = dict(zip(dict.fromkeys(self.wanted), names, strict=True))
            names, by_names = names[: len(self.items)], [found[column] for column in by]
        else:
            by_names = [names[find_column(column, names, layout.name)] for column in by if names]
        width = len(names) + len(by) * bool(self.items)
        share = max(_SHARED_CAPACITY // max(width, 1), _LEAST_CAPACITY)
        capacity = min(share, GROUP_CAPACITY if by else CAPACITY)
        capacity = capacity if self.capacity is None else self.capacity
        if by:
            sketch: Any = GroupedProfile(capacity, max_groups=self.max_groups, seed=self.seed)
        else:  # it has the columns, in order, even if no row comes
            sketch = Profile(capacity, seed=self.seed)._with_columns(names)
        return replace(self, sketch=sketch, names=names, by_names=tuple(by_names))

    def absorb(self, sketch: Any, columns: Mapping[Column, Any], batch: Batch) -> int:
        if self.items:
            own = cuts([term.values(columns) for term in self.items], self.names)
            groups = [term.values(columns).keys() for term in self.by]
        else:
            names = _as_first_spelled(batch.names, self.names)
            if not set(self.by_names) <= set(names):
                return 0
            every, places = cuts(batch.columns, names), [*map(names.index, self.by_names)]
            own = [cut for place, cut in enumerate(every) if place not in places]
            groups = [every[place].keys for place in places]
        if self.by:
            return int(sketch._absorb(composite(groups), own))
        sketch._absorb(own, batch.rows)
        return batch.rows

    def labels(self, names: Mapping[Column, str], layout: Layout) -> dict[str, Any]:
        return {"by": list(self.by_names)} if self.by_names else {}


@functools.lru_cache(4)
def _as_first_spelled(names: tuple[str, ...], first: tuple[str, ...]) -> tuple[str, ...]:
    """Names as the first file spells them: a later file's "ID" is its "id", unless it has both."""
    known, here = set(first), set(names)
    lacking = {fold(name): name for name in first if name not in here}
    return tuple(name if name in known else lacking.pop(fold(name), name) for name in names)
