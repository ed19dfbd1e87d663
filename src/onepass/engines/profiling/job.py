"""`profile`, and the job that it runs: small and picklable, so that any machine can run it."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, overload

from onepass.core.keys import Keys
from onepass.engines.choice import open_engine
from onepass.engines.job import chosen_columns, count_rows, given_columns, record_notes
from onepass.engines.profiling.grouped import GROUP_CAPACITY, MAX_GROUPS, GroupedProfile
from onepass.engines.profiling.profile import CAPACITY, Profile, as_table, cuts
from onepass.engines.scan import Columns, read_options
from onepass.io import Batch, Column
from onepass.io.model import Wanted
from onepass.io.names import find_column, fold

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
    job = ProfileJob.of(column=column, field=field, by=by)
    options = read_options(reading)
    with open_engine(as_table(source), job.wanted, options, threads, client) as engine:
        job = job.matched(engine.names, "the table")
        work = engine.work(job.start(capacity, seed, max_groups), job.fill)
        filled = work.run()
    job.finish(filled)
    record_notes(filled, work.notes)
    return filled  # type: ignore[no-any-return]


@dataclass(frozen=True)
class ProfileJob:
    """The columns to profile (none means all), and those to group by.

    Open the source for `wanted`, get the job `matched` to the names found, `fill` any number of
    blanks of `start()`, merge them, and `finish`.
    """

    columns: tuple[Column, ...]
    by: tuple[Column, ...]
    names: tuple[str, ...] = ()  # of the batches of the first file
    by_names: tuple[str, ...] = ()

    @classmethod
    def of(cls, *, column: Any = None, field: Any = None, by: Any = None) -> ProfileJob:
        columns = dict.fromkeys(chosen_columns(column, field))
        return cls(tuple(columns), tuple(given_columns("by", by)))

    @property
    def wanted(self) -> Wanted:
        chosen = (*self.columns, *self.by)
        return [replace(column, kind="cells") for column in chosen] if self.columns else None

    def matched(self, names: Sequence[str], owner: str) -> ProfileJob:
        """This job for a source whose batches have these names. An error names its `owner`."""
        if self.columns or not names:
            by_names = names[len(self.columns) :]
        else:
            by_names = [names[find_column(column, names, owner)] for column in self.by]
        return replace(self, names=tuple(names), by_names=tuple(by_names))

    def start(
        self, capacity: int | None = None, seed: int = 0, max_groups: int = MAX_GROUPS
    ) -> Any:
        """The sketch to fill. A `Profile` has the columns, in order, even if no row comes."""
        if capacity is None:
            share = max(_SHARED_CAPACITY // max(len(self.names), 1), _LEAST_CAPACITY)
            capacity = min(share, GROUP_CAPACITY if self.by else CAPACITY)
        if self.by:
            return GroupedProfile(capacity, max_groups=max_groups, seed=seed)
        return Profile(capacity, seed=seed)._with_columns(self.names)

    def fill(self, sketch: Any, batch: Batch) -> None:
        """Take in a batch, and count its rows in the metadata."""
        if not batch.rows:
            return
        names = self.names if self.columns else _as_first_spelled(batch.names, self.names)
        columns, taken = cuts(batch, names), 0
        if not self.by:
            sketch._absorb(columns, taken := batch.rows)
        elif set(self.by_names) <= set(names):
            first = len(self.columns)
            places = [names.index(name, first) for name in self.by_names]
            groups = [columns[place].keys for place in places]
            rest = columns[:first] or [cut for at, cut in enumerate(columns) if at not in places]
            taken = sketch._absorb(groups[0] if len(groups) == 1 else Keys.tuples(groups), rest)
        count_rows(sketch, batch.rows, skipped=batch.rows - taken)

    def finish(self, sketch: Any) -> None:
        count_rows(sketch, 0, skipped=0)
        if self.by_names:
            sketch.metadata["by"] = list(self.by_names)


@functools.lru_cache(4)
def _as_first_spelled(names: tuple[str, ...], first: tuple[str, ...]) -> tuple[str, ...]:
    """A later file's "ID" is the first file's "id", unless it has both."""
    known, here = set(first), set(names)
    lacking = {fold(name): name for name in first if name not in here}
    return tuple(name if name in known else lacking.pop(fold(name), name) for name in names)
