"""One side of a diff: it is sketched, and may be read again for keys that were cut."""

from __future__ import annotations

from dataclasses import KW_ONLY
from typing import Any, Self

import numpy as np

from onepass.analyses.sides import Side
from onepass.core.errors import InputError
from onepass.core.keys import Keys, key_values, overlong
from onepass.core.numbers import Weighing
from onepass.core.records import record
from onepass.engines.targets import Target, Updates
from onepass.frequency.group_testing import GroupTesting
from onepass.frequency.tally import Tally
from onepass.recovery.abridging import LEAST_KEY_BYTES, abridge
from onepass.recovery.sparse_recovery import SparseRecovery
from onepass.terms.scope import Scope


class _Lookup(Tally):
    """Exact counts of given keys, and the `originals` of those that are stand-ins, by place."""

    _weighing = Weighing.WHOLE | Weighing.NEGATIVE

    def __init__(self, keys: Keys) -> None:
        super().__init__(keys)
        self.originals: dict[int, Any] = {}

    def recognise(self, stand_ins: Keys, keys: Keys) -> None:
        numbers = self.places(stand_ins)
        rows = np.flatnonzero(numbers >= 0)
        found, firsts = np.unique(numbers[rows], return_index=True)
        self.originals.update(zip(found.tolist(), key_values(keys.take(rows[firsts])), strict=True))

    def _merge(self, other: Self) -> None:
        super()._merge(other)
        self.originals |= other.originals


@record
class _DiffTarget(Target):
    """A target that replaces keys of over `key_bytes` by stand-ins."""

    _: KW_ONLY
    key_bytes: int
    seed: int

    def absorb(self, sketch: Any, scope: Scope) -> int:
        updates = self.updates(scope)
        if self.by:  # the group is part of the key, so that groups take no memory
            updates = Updates(Keys.tuples([updates.groups, updates.items]), None, updates.weights)
        size, rows = len(updates.items), overlong(updates.items, self.key_bytes)
        if len(rows) and self.key_bytes >= LEAST_KEY_BYTES:
            long = updates.take(rows)
            stand_ins = abridge(long.items, self.key_bytes, self.seed)
            long._replace(items=stand_ins).give(sketch)
            if isinstance(sketch, _Lookup):
                sketch.recognise(stand_ins, long.items)
            updates = updates.take(np.delete(np.arange(size), rows))
        updates.give(sketch)
        return size


class DiffSide(Side):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        if self.saved is None:
            self._target = self.chosen().filling(SparseRecovery(1))
        elif not isinstance(self.saved, SparseRecovery | GroupTesting):
            raise InputError(
                f"{self.name}: this is a {self.saved._kind} sketch, which cannot tell what "
                "differs; make one with `onepass diff FILE --save`"
            )

    def sketch(self, blank: Any) -> Any:
        """This side in a sketch like `blank`."""
        return self.read(self._filling(blank, blank)) if self.saved is None else self.saved

    def reread(self, like: Any, keys: Keys, originals: dict[int, Any]) -> list[int]:
        """The exact counts of keys from the sketch `like`. Notes what stand-ins stand for."""
        tally = self.read(self._filling(_Lookup(keys), like))
        originals |= tally.originals
        return list(tally.counts().tolist())

    def _filling(self, sketch: Any, like: Any) -> Target:
        sizes = {name: like._parameters()[name] for name in ("key_bytes", "seed")}
        return self._target.as_a(_DiffTarget, sketch=sketch, **sizes)
