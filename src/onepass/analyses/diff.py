"""Compare two sources: sketch each, subtract, and read them again for keys that were cut."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import KW_ONLY, replace
from typing import Any, Self

import numpy as np

from onepass.core.answers import ByGroup, Change, Changes
from onepass.core.envelope import MAGIC
from onepass.core.errors import CorruptError, InputError, RecoveryError
from onepass.core.estimate import percent
from onepass.core.keys import Keys, KeyTable, key_column, key_values, overlong, sort_order
from onepass.core.loading import from_bytes
from onepass.core.numbers import Weighing
from onepass.core.records import record
from onepass.engines.job import Job, Target, Updates
from onepass.engines.passes import Pass, Reading, Runner, run_job
from onepass.frequency.group_testing import GroupTesting, clear_changes, suspects
from onepass.frequency.tally import Tally
from onepass.io import Batch, Column
from onepass.io.peek import Peeked, peeking
from onepass.io.source import locate
from onepass.recovery.abridging import LEAST_KEY_BYTES, abridge, beginning
from onepass.recovery.sparse_recovery import SparseRecovery, larger_capacity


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

    def absorb(self, sketch: Any, columns: Mapping[Column, Any], batch: Batch) -> int:
        updates = self.updates(columns)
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


class Side:
    """One of the two things compared: a saved sketch, or data to be sketched.

    It keeps its first file open in `stack`. `terms` are the arguments of `Target.of`.
    """

    def __init__(
        self, reading: Reading, terms: dict[str, Any], stack: ExitStack, run: Runner = run_job
    ) -> None:
        location, *more = locate(reading.source)
        first = stack.enter_context(peeking(location))
        self.name = str(reading.source) if more else first.input.name
        self.notes: list[str] = []
        self.typed: bool | None = None  # once it has been read
        self.saved: Any = _load(first) if not more and first.head(len(MAGIC)) == MAGIC else None
        self.rereadable = self.saved is None and first.rereadable
        options, whole_lines = reading.options, not any(terms.values())
        if self.saved is None and whole_lines and not options.format and first.has_lines(options):
            # A guess at a header could go differently for the same lines in another order.
            options = replace(options, format="text")
        self._reading = reading._replace(
            source=reading.source if more else first.source, options=options
        )
        self._terms, self._run = terms, run

    def sketch(self, blank: Any) -> Any:
        """This side in a sketch like `blank`."""
        if self.saved is not None:
            return self.saved
        done = self._read(blank, blank)
        self.notes, self.typed = [f"{self.name}: {n}" for n in done.notes], done.layout.typed
        return done.sketches[0]

    def reread(self, like: Any, keys: Keys, originals: dict[int, Any]) -> list[int]:
        """The exact counts of keys from the sketch `like`. Notes what stand-ins stand for."""
        (tally,) = self._read(_Lookup(keys), like).sketches
        originals |= tally.originals
        return list(tally.counts().tolist())

    def _read(self, sketch: Any, like: Any) -> Pass:
        usual = Target.of(SparseRecovery(1), **self._terms)
        sizes = {name: like._parameters()[name] for name in ("key_bytes", "seed")}
        target = _DiffTarget(sketch, usual.items, usual.by, usual.weight, **sizes)
        done = self._run(Job([target]), self._reading)
        if done.sketches[0].metadata.get("partial"):  # a part and a whole cannot be compared
            raise KeyboardInterrupt
        return done


def _load(file: Peeked) -> Any:
    try:
        sketch = from_bytes(b"".join(file.input.stream.chunks()))
    except CorruptError as error:
        raise CorruptError(f"{file.input.name}: {error}") from None
    if not isinstance(sketch, SparseRecovery | GroupTesting):
        raise InputError(
            f"{file.input.name}: this is a {sketch._kind} sketch, which cannot tell what differs; "
            "make one with `onepass diff FILE --save`"
        )
    return sketch


def mismatched_types(sides: Sequence[Side], changes: Sequence[Change]) -> list[str]:
    """A warning, if keys may differ only since one side has types and the other spells them."""
    text = [side for side in sides if side.typed is False]
    typed = [side for side in sides if side.typed]
    if not (text and typed and changes):
        return []
    return [
        f"{text[0].name} is text and {typed[0].name} has types, so equal fractions, times and "
        "booleans may be listed as changes; compare files of one format, or with -c only columns "
        "of text and whole numbers"
    ]


def all_changes(difference: Any, sides: Sequence[Side], capacity: int | None) -> list[Change]:
    """Every change. `capacity` is the most to list, or `None` if a saved sketch settled it."""
    whole_lines = difference.metadata.get("columns") == ["line"]
    noun = "lines" if whole_lines else "keys"
    advice = "pass" if capacity else "make the sketches again with"
    try:
        counts = difference.recover()
    except RecoveryError:
        left, held = difference.estimate(0.99), difference._parameters()["capacity"]
        raise RecoveryError(
            f"about {left.value:,} {noun} differ, more than the capacity of "
            f"{capacity or held:,}; {advice} --capacity "
            f"{larger_capacity(held, left)}, or --heavy for the largest changes"
        ) from None
    if capacity and len(counts) > capacity:
        raise RecoveryError(
            f"{len(counts):,} {noun} differ, more than the capacity of {capacity:,}; "
            f"pass --capacity {len(counts)}, or --heavy for the largest changes"
        )
    return _in_full([Change(key, n, n, n) for key, n in counts.items()], difference, sides)


def largest_changes(difference: Any, sides: Sequence[Side], k: int) -> Changes:
    """The `k` largest changes that stand out, counted exactly if both sides can be read again."""
    phi, confidence = (difference._parameters()[name] for name in ("phi", "confidence"))
    doubt = f"a change below {percent(phi)} of all change may be missing from the list"
    if all(side.rereadable for side in sides):
        table = KeyTable()
        table.insert(suspects(difference))
        keys, originals = table.keys(), dict[int, Any]()
        before, after = (side.reread(difference, keys, originals) for side in sides)
        changes = [
            Change(originals.get(place, key), b - a, b - a, b - a)
            for place, (key, a, b) in enumerate(zip(key_values(keys), before, after, strict=True))
            if a != b
        ]
        confidence = 1
    else:
        changes = _in_full(by_size(clear_changes(difference), k), difference, sides)
    caveat = doubt if changes else f"none stands out; {doubt}"
    return Changes(by_size(changes, k), confidence, caveat=caveat)


def by_group(answer: Changes) -> ByGroup:
    """Changes to pairs of a group and a key, as each group's changes to its keys."""
    groups = defaultdict(list)
    for one in answer.changes:
        group, key = one.known[0], one.known[-1]
        groups[group].append(one._replace(key=key, start=one.start and key))
    return ByGroup.of(((g, replace(answer, changes=own)) for g, own in groups.items()), answer)


def by_size(changes: list[Change], k: int) -> list[Change]:
    return sorted(changes, key=lambda one: (-abs(one.change), sort_order(one.known)))[:k]


def _in_full(changes: list[Change], difference: Any, sides: Sequence[Side]) -> list[Change]:
    """Put back the keys that were abridged, as far as there are files to find them in."""
    key_bytes = difference._parameters()["key_bytes"]
    cut = [one for one in changes if beginning(one.key, key_bytes) is not None]
    keys, originals = key_column([one.key for one in cut]), dict[int, Any]()
    # A key whose count rose is in the second side. Begin with the side that has more to give.
    rose = Counter(one.change > 0 for one in cut)
    for side in sides[::-1] if rose[True] > rose[False] else sides:
        if side.rereadable and len(originals) < len(cut):
            side.reread(difference, keys, originals)
    full = {cut[place].key: key for place, key in originals.items()}
    return [
        one._replace(key=full[one.key])
        if one.key in full
        else one._replace(start=beginning(one.key, key_bytes))
        for one in changes
    ]
