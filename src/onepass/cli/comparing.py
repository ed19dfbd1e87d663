"""The steps of `diff`: sketch each side, subtract, and read the files again for what was cut."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from onepass.cli.changes import Change, Changes
from onepass.cli.options import Shared
from onepass.cli.peeking import Peeked
from onepass.cli.reading import Reading
from onepass.core.envelope import MAGIC
from onepass.core.errors import CorruptError, InputError, RecoveryError
from onepass.core.estimate import percent
from onepass.core.keys import Keys, KeyTable, key_column, key_values, overlong, sort_order
from onepass.core.loading import from_bytes
from onepass.core.numbers import Weighing
from onepass.engines.job import Job, count_rows, take
from onepass.frequency.tally import Tally
from onepass.io import Batch
from onepass.recovery.abridging import LEAST_KEY_BYTES, abridge, beginning

KINDS = ("SparseRecovery", "GroupTesting")


class _SignedTally(Tally):
    _weighing = Weighing.WHOLE | Weighing.NEGATIVE


class Side:
    """One of the two things compared: a saved sketch, or data to be sketched."""

    def __init__(self, name: str, first: Peeked, single: bool, shared: Shared) -> None:
        self.name = first.input.name if single else name
        self.notes: list[str] = []
        self.format: str | None = None  # once it has been read
        self.saved: Any = _load(first) if single and first.head(len(MAGIC)) == MAGIC else None
        self.rereadable = self.saved is None and first.rereadable
        reading = shared.reading
        whole_lines = not (shared.column or shared.field or shared.weight or shared.by)
        if self.saved is None and whole_lines and not reading.format and first.has_lines(reading):
            # A guess at a header could go differently for the same lines in another order.
            reading = replace(reading, format="text")
        self.shared = shared._replace(files=(first.source if single else name,), reading=reading)

    def sketch(self, blank: Any) -> Any:
        """This side in a sketch like `blank`."""
        if self.saved is not None:
            return self.saved
        filled, self.notes = self._read(blank, blank)
        return filled

    def reread(self, like: Any, keys: Keys, originals: dict[int, Any]) -> list[int]:
        """The exact counts of keys from the sketch `like`. Notes what stand-ins stand for."""
        sought = KeyTable()
        sought.insert(keys)

        def look_up(stand_ins: Keys, long: Keys) -> None:
            originals.update(_matches(sought, stand_ins, long))

        tally, _ = self._read(_SignedTally(keys), like, look_up)
        counts: list[int] = tally.counts().tolist()
        return counts

    def _read(
        self, target: Any, like: Any, look_up: Callable[[Keys, Keys], None] | None = None
    ) -> tuple[Any, list[str]]:
        job = self.shared.job(target)
        key_bytes, seed = (like._parameters()[name] for name in ("key_bytes", "seed"))
        fill = partial(_fill, job, key_bytes, seed, look_up)
        # What `look_up` finds must end up in this process.
        shared = self.shared._replace(cluster=None) if look_up else self.shared
        with Reading(shared, job.wanted) as reading:
            filled = reading.fold(target, fill)
        if reading.signal:  # the difference of a part and a whole means nothing
            raise KeyboardInterrupt
        job.finish(filled, reading.source.layout.selected)
        self.format = reading.source.layout.format
        return filled, [f"{self.name}: {note}" for note in reading.notes]


def _fill(
    job: Job,
    key_bytes: int,
    seed: int,
    look_up: Callable[[Keys, Keys], None] | None,
    sketch: Any,
    batch: Batch,
) -> None:
    """As `Job.fill`, with stand-ins for long keys. `look_up` is shown both."""
    if not batch.rows:
        return
    columns = job.whole_rows(batch)
    if job.by:  # the group is part of the key, so that groups take no memory
        columns["items"] = Keys.tuples([columns.pop("groups"), columns["items"]])
    count_rows(sketch, batch.rows, skipped=batch.rows - len(columns["items"]))
    rows = overlong(columns["items"], key_bytes)
    if len(rows) and key_bytes >= LEAST_KEY_BYTES:
        long = take(columns, rows)
        stand_ins = abridge(long["items"], key_bytes, seed)
        job.absorb(sketch, long | {"items": stand_ins})
        if look_up:
            look_up(stand_ins, long["items"])
        columns = take(columns, np.delete(np.arange(len(columns["items"])), rows))
    job.absorb(sketch, columns)


def _load(file: Peeked) -> Any:
    try:
        sketch = from_bytes(b"".join(file.input.stream.chunks()))
    except CorruptError as error:
        raise CorruptError(f"{file.input.name}: {error}") from None
    if sketch._kind not in KINDS:
        raise InputError(
            f"{file.input.name}: this is a {sketch._kind} sketch, which cannot tell what differs; "
            "make one with `onepass diff FILE --save`"
        )
    return sketch


def mismatched_types(sides: Sequence[Side], changes: Sequence[Change]) -> list[str]:
    """A warning, if keys may differ only since one side has types and the other spells them."""
    text = [side for side in sides if side.format in ("text", "csv", "tsv", "clf")]
    typed = [side for side in sides if side.format and side not in text]
    if not (text and typed and changes):
        return []
    return [
        f"{text[0].name} is text and {typed[0].name} has types, so equal fractions, times and "
        "booleans may be listed as changes; compare files of one format, or with -c only columns "
        "of text and whole numbers"
    ]


def _matches(sought: KeyTable, stand_ins: Keys, keys: Keys) -> Iterator[tuple[int, Any]]:
    numbers = sought.find(stand_ins)
    rows = np.flatnonzero(numbers >= 0)
    found, firsts = np.unique(numbers[rows], return_index=True)
    return zip(found.tolist(), key_values(keys.take(rows[firsts])), strict=True)


def all_changes(difference: Any, sides: Sequence[Side], capacity: int | None) -> list[Change]:
    """Every change. `capacity` is the most to list, or `None` if a saved sketch settled it."""
    whole_lines = difference.metadata.get("columns") == ["line"]
    noun = "lines" if whole_lines else "keys"
    advice = "pass" if capacity else "make the sketches again with"
    try:
        counts = difference.recover()
    except RecoveryError:
        left = difference.estimate(0.99)
        raise RecoveryError(
            f"about {left.value:,} {noun} differ, more than the capacity of "
            f"{capacity or difference._capacity:,}; {advice} --capacity "
            f"{difference._capacity_for(left)}, or --heavy for the largest changes"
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
        table.insert(difference._groups.majorities())
        keys, originals = table.keys(), dict[int, Any]()
        before, after = (side.reread(difference, keys, originals) for side in sides)
        changes = [
            Change(originals.get(place, key), b - a, b - a, b - a)
            for place, (key, a, b) in enumerate(zip(key_values(keys), before, after, strict=True))
            if a != b
        ]
        confidence = 1
    else:
        keys, *columns = difference._clear_of_zero()
        changes = by_size(list(map(Change, key_values(keys), *(c.tolist() for c in columns))), k)
        changes = _in_full(changes, difference, sides)
    return Changes(
        by_size(changes, k), doubt if changes else f"none stands out; {doubt}", confidence
    )


def by_size(changes: list[Change], k: int) -> list[Change]:
    return sorted(changes, key=lambda one: (-abs(one.change), sort_order(one.key)))[:k]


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
        one._replace(key=full[one.key]) if one.key in full else one.shown(key_bytes)
        for one in changes
    ]
