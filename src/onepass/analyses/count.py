"""Exact counts of given keys, also by group or in a window."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, replace
from functools import cached_property
from typing import Any

import numpy as np

from onepass.core.answers import Answer, Hits
from onepass.core.columnar import HitsByGroup, hit_records
from onepass.core.hit import Hit
from onepass.core.keys import Keys, KeyTable, key_column, key_values
from onepass.core.metadata import labelled
from onepass.core.numbers import Numbers
from onepass.core.records import record
from onepass.core.sequences import KeyValues, Runs
from onepass.core.text import key_text
from onepass.core.texts import is_spelled
from onepass.engines.targets import Target
from onepass.frequency.top_k import TopK
from onepass.io import Column, Layout
from onepass.terms.base import Plain
from onepass.terms.scope import Scope


def counter(keys: Sequence[Any]) -> TopK:
    """The sketch that a `CountTarget` fills for these keys."""
    return TopK(2 * len(keys) + 2, capacity=2 * len(keys) + 2)


@record
class CountTarget(Target):
    """A target that counts `keys`.

    Each key is replaced by twice its place among them, plus 1 if its weight is negative. All other
    keys share place -1. A `TopK` with room for those few numbers counts them exactly.
    """

    _: KW_ONLY
    keys: Sequence[Any] = ()
    typed: bool = False  # whether a date or a float must also be found by how it is printed

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in super().__getstate__().items() if name != "_table"}

    def matched(self, layout: Layout, names: Mapping[Column, str]) -> Target:
        return replace(
            self, typed=layout.typed or not all(isinstance(t, Plain) for t in self.items)
        )

    def absorb(self, sketch: Any, scope: Scope) -> int:
        updates = self.updates(scope)
        places, weights = 2 * self._places(updates.items), updates.weights
        if weights is not None:
            places += weights.values < 0
            weights = Numbers(abs(weights.values), None, weights.rounded)
        return updates._replace(items=Keys.from_words(places), weights=weights).give(sketch)

    def counts(self, top: Answer) -> Answer:
        """The counts of the keys, from the answer of the `counter`."""
        return self._of_groups(top) if isinstance(top, HitsByGroup) else top.map(self._of_one)

    def _of_groups(self, top: HitsByGroup) -> HitsByGroup:
        given, table, groups = key_column(self.keys), top.table(), len(top.groups)
        places, negative = np.divmod(table["key"].keys.words(), 2)
        owners, sums = top.owners(), np.zeros((groups, len(self._table) + 1), table["count"].dtype)
        np.add.at(sums, (owners, places), np.where(negative, -table["count"], table["count"]))
        counts = sums[:, self._table.find(given)].ravel()
        keys = KeyValues(given.take(np.tile(np.arange(len(given)), groups)))
        hits = Runs.between(np.arange(groups + 1) * len(given), hit_records(keys, *[counts] * 3))
        totals = top.fields["total"].astype(object)
        totals[owners[negative > 0]] = None
        return replace(top, like=self._of_one(top.like), fields={"hits": hits, "total": totals})

    def _of_one(self, top: Any) -> Hits:
        found = {hit.key: hit.count for hit in top.hits}
        places = self._table.find(key_column(self.keys)).tolist()
        counts = (found.get(2 * place, 0) - found.get(2 * place + 1, 0) for place in places)
        hits = [Hit(key, n, n, n) for key, n in zip(self.keys, counts, strict=True)]
        return Hits(hits, None if any(number % 2 for number in found) else top.total)

    @cached_property
    def _table(self) -> KeyTable:
        table = KeyTable()
        table.insert(key_column(self.keys))
        return table

    def _places(self, keys: Keys) -> Any:
        places = self._table.find(keys)
        if self.typed and len(rows := np.flatnonzero((places < 0) & ~is_spelled(keys))):
            different = KeyTable()
            numbers = different.insert(keys.take(rows))
            printed = [*map(_printed, labelled(self.settings, key_values(different.keys())))]
            places[rows] = self._table.find(key_column(printed))[numbers]
        return places


def _printed(key: Any) -> Any:
    return tuple(map(_printed, key)) if isinstance(key, tuple) else key_text(key) or None
