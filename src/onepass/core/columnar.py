"""Answers by group whose fields are arrays, so that no step need visit each group.

A bank makes one of these. They are tabled, ranked and printed in bulk.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import KW_ONLY, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from onepass.core.answers import ByGroup, Columns, Leads, estimate_columns
from onepass.core.estimate import Estimate
from onepass.core.hit import Hit
from onepass.core.keys import Keys, key_column
from onepass.core.records import record
from onepass.core.sequences import KeyValues, Records, Rows, Runs, stretches

_PIECE = 2**15  # rows of a table


@record
class Columnar(ByGroup):
    """`doubted` marks the groups that have bounds or a caveat to tell. Each had many rows."""

    groups: KeyValues
    fields: dict[str, Any]
    _: KW_ONLY
    doubted: NDArray[np.bool_]

    def table(self) -> Columns:
        """The `columns` of every group's answer, end to end."""
        raise NotImplementedError

    def sizes(self) -> Rows:
        """How many rows of the `table` each group has."""
        runs = (own.sizes for own in self.fields.values() if isinstance(own, Runs))
        return next(runs, np.ones(len(self.groups), np.int64))

    def owners(self) -> Rows:
        """For each row of the `table`, the place of its group."""
        return np.arange(len(self.groups)).repeat(self.sizes())

    def columns(self) -> Columns:
        return {"group": self.groups[self.owners()]} | self.table()

    def take(self, rows: Any) -> Self:
        return replace(super().take(rows), doubted=self.doubted[np.asarray(rows, np.int64)])

    def pieces(self) -> Iterator[Self]:
        """A few groups at a time, so that what is made of them need not be held whole."""
        groups = max(_PIECE // int(self.sizes().max(initial=1)), 1)
        return map(self.take, stretches(len(self.groups), groups))

    def leads(self) -> Leads:
        return Leads(*[np.zeros(0, np.int64)] * 4)


def _first_leads(runs: Runs, *columns: Any) -> Leads:
    """Leads from the first row of each run, in some columns of its items."""
    places = np.flatnonzero(runs.sizes)
    return Leads.of(places, *(column[runs.starts[places]] for column in columns))


class NumbersByGroup(Columnar):
    """Its field `estimate` is `Estimates`."""

    def table(self) -> Columns:
        return estimate_columns(self.fields["estimate"])

    def leads(self) -> Leads:
        found = self.fields["estimate"]
        return Leads(np.arange(len(found)), found.value, found.lower, found.upper)


def hit_records(keys: Any, count: Any, lower: Any, upper: Any) -> Records:
    return Records({"key": keys, "count": count, "lower": lower, "upper": upper}, Hit)


class HitsByGroup(Columnar):
    """Its field `hits` is `Runs` of `hit_records`, whose bounds are guaranteed."""

    def table(self) -> Columns:
        return dict(self.fields["hits"].flat().columns)

    def with_keys(self, change: Callable[[Any], Any]) -> Self:
        hits = self.fields["hits"]
        keys, *figures = hits.items.columns.values()
        changed = Runs(hits.starts, hits.sizes, hit_records(change(keys), *figures))
        return replace(self, fields=self.fields | {"hits": changed})

    def with_exact(self, places: Rows, exact: Sequence[Sequence[Hit]]) -> Self:
        """With these hits for the groups at some places, which are then in no doubt."""
        old, new = self.fields["hits"], [hit for hits in exact for hit in hits]
        keys, *figures = old.items.columns.values()
        keys = KeyValues(Keys.concat([keys.keys, key_column([hit.key for hit in new])]))
        figures = [np.append(own, [hit.count for hit in new] or own[:0]) for own in figures]
        hits = Runs(old.starts.copy(), old.sizes.copy(), hit_records(keys, *figures))
        hits.sizes[places] = sizes = np.array([*map(len, exact)])
        hits.starts[places] = len(old.items) + sizes.cumsum() - sizes
        settled = np.isin(np.arange(len(hits)), places)
        remarks = {name: np.where(settled, "", self.fields[name]) for name in ("caveat", "hint")}
        fields = self.fields | remarks | {"hits": hits}
        return replace(self, fields=fields, doubted=self.doubted & ~settled)

    def leads(self) -> Leads:
        _, *figures = self.fields["hits"].items.columns.values()
        return _first_leads(self.fields["hits"], *figures)


def quantile_records(q: Any, value: Any, lower: Any, upper: Any) -> Records:
    columns = {"q": q, "value": value, "lower": lower, "upper": upper}
    return Records(columns, lambda share, *found: (share, Estimate(*found, 1.0)))  # type: ignore[call-arg]


class DistributionsByGroup(Columnar):
    """Its field `quantiles` is `Runs` of `quantile_records`, whose bounds are guaranteed."""

    def table(self) -> Columns:
        found = self.fields["quantiles"].flat()
        return dict(found.columns) | {"confidence": np.ones(len(found))}

    def leads(self) -> Leads:
        _, *figures = self.fields["quantiles"].items.columns.values()
        return _first_leads(self.fields["quantiles"], *figures)


class SamplesByGroup(Columnar):
    """Its field `items` is `Runs` of `KeyValues`."""

    def table(self) -> Columns:
        return {"key": self.fields["items"].flat()}


class FactsByGroup(Columnar):
    """Its field `facts` is `Records`."""

    def table(self) -> Columns:
        return dict(self.fields["facts"].columns)


class StatsByGroup(Columnar):
    """Its field `answers`, if it has one, is `Records` of `Records`, each led by its value."""

    @property
    def answers(self) -> dict[str, Columns]:
        found = self.fields["answers"].columns if "answers" in self.fields else {}
        return {name: dict(own.columns) for name, own in found.items()}

    def values(self) -> Columns:
        """As `Stats.values`."""
        firsts = {name: next(iter(own.values())) for name, own in self.answers.items()}
        return {"count": self.fields["count"]} | firsts

    def table(self) -> Columns:
        table = {"count": self.fields["count"]}
        for name, own in self.answers.items():
            (_, table[name]), *rest = own.items()
            table |= {f"{name} {end}": column for end, column in rest if end != "confidence"}
        return table

    def leads(self) -> Leads:
        return Leads.of(np.arange(len(self.groups)), *[self.fields["count"]] * 3)
