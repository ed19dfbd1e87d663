"""`diff`: sketch two sources, subtract one from the other, and recover what is left."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from onepass.analyses.diff_sides import DiffSide
from onepass.analyses.sides import remarks_on
from onepass.core import checks
from onepass.core.answers import ByGroup, Change, Changes
from onepass.core.errors import (
    IncompatibleError,
    InputError,
    QuestionError,
    RecoveryError,
)
from onepass.core.estimate import percent
from onepass.core.keys import KeyTable, key_column, key_values, sort_order
from onepass.core.metadata import labelled
from onepass.core.text import plural
from onepass.engines.passes import Reading, run_job, warn_of
from onepass.engines.scan import Columns, Conditions, Length
from onepass.frequency.group_testing import GroupTesting, clear_changes, suspects
from onepass.io.interface import read_options
from onepass.recovery.abridging import LEAST_KEY_BYTES, beginning
from onepass.recovery.sparse_recovery import SparseRecovery, larger_capacity

CAPACITY, PHI, K = 10_000, 0.01, 10
# With this much capacity, "about how many differ" is within a tenth. It costs nothing if not saved.
_ROOMY = 2048
# Bytes kept of each key when it cannot be looked up again. `heavy` spends a counter on each bit.
SAVED_BYTES, PIPED_BYTES, HEAVY_BYTES = 128, 512, 64


def diff(
    a: Any,
    b: Any,
    *,
    column: Columns | None = None,
    field: int | Sequence[int] | None = None,
    by: Columns | None = None,
    weight: str | int | None = None,
    where: Conditions | None = None,
    time: Columns | None = None,
    every: Length | None = None,
    zone: Any = None,
    time_format: str | None = None,
    capacity: int | None = None,
    heavy: bool = False,
    k: int | None = None,
    phi: float | None = None,
    key_bytes: int | None = None,
    threads: int | None = None,
    client: Any = None,
    progress: bool = False,
    **reading: Any,
) -> dict[Any, int]:
    """The keys whose counts differ, each with its count in `b` minus its count in `a`.

    Each side is any source of `scan`, or a sketch that `onepass diff --save` stored. With groups, a
    key is a pair of the group and the key. The arguments not named below are as in `scan`.

    Memory depends on `capacity` (10,000), the most keys that may differ; past it this raises
    `RecoveryError`. With `heavy` any number may differ, and it gives the `k` (10) largest changes,
    among which is any that is a share `phi` (0.01) of all change. A side that cannot be read twice
    keeps `key_bytes` of each key. Whatever was left out, cut or assumed is said in a warning.

    >>> diff({"id": [1, 2, 2, 3]}, {"id": [3, 2, 1, 4]}, column="id")
    {2: -1, 4: 1}
    """
    if not checks.flag("heavy", heavy) and (k or phi):
        raise InputError("k and phi go with heavy=True")
    terms: dict[str, Any] = {"column": column, "field": field, "by": by, "weight": weight}
    terms |= {"where": where, "time": time, "every": every}
    sizes = Sizes(capacity, phi, key_bytes, (k or K) if heavy else None)
    options, run = read_options(reading), partial(run_job, progress=progress)
    with ExitStack() as stack:
        readings = (Reading(source, options, threads, client) for source in (a, b))
        sides = [DiffSide(one, terms, stack, run, (zone, time_format)) for one in readings]
        difference, remarks = subtracted(sides, sizes, saving=False)
        answer = changes_in(difference, sides, sizes)
    remarks += mismatched_types(sides, answer.changes)
    if cut := sum(one.start is not None for one in answer.changes):
        remarks.append(f"{plural(cut, 'long key')} had to be cut short; raise key_bytes")
    warn_of(remarks)
    keys = labelled(difference.metadata, [one.known for one in answer.changes])
    return {key: one.change for key, one in zip(keys, answer.changes, strict=True)}


class Sizes(NamedTuple):
    """The sizes that a user chose. `k` is given if only the largest changes are wanted."""

    capacity: int | None = None
    phi: float | None = None
    key_bytes: int | None = None
    k: int | None = None


def subtracted(sides: Sequence[DiffSide], sizes: Sizes, *, saving: bool) -> tuple[Any, list[str]]:
    """The sketch of the second side minus the first, or of the only side; and remarks on them."""
    saved = [side for side in sides if side.saved is not None]
    blank = _like(saved[0], sizes) if saved else _fresh(sides, sizes, saving)
    before, *after = (side.sketch(blank) for side in sides)
    if not after:
        return before, sides[0].notes
    (a, b), remarks = (side.name for side in sides), remarks_on(sides, [before, *after])
    try:
        return after[0] - before, remarks
    except IncompatibleError as error:
        raise IncompatibleError(f"{b} does not fit with {a}: {error}") from None


def changes_in(difference: Any, sides: Sequence[DiffSide], sizes: Sizes) -> Changes:
    if isinstance(difference, GroupTesting):
        return _largest_changes(difference, sides, sizes.k or K)
    settled = any(side.saved is not None for side in sides)
    changes = _all_changes(difference, sides, None if settled else sizes.capacity or CAPACITY)
    return Changes(by_size(changes, sizes.k)) if sizes.k else Changes.by_key(changes)


def _fresh(sides: Sequence[DiffSide], sizes: Sizes, saving: bool) -> Any:
    """An empty sketch for sides that are all data."""
    key_bytes = sizes.key_bytes
    if not saving and all(side.rereadable for side in sides):
        key_bytes = LEAST_KEY_BYTES  # a fingerprint will do, since keys are looked up afterwards
    try:
        if sizes.k:
            return GroupTesting(sizes.phi or PHI, key_bytes=key_bytes or HEAVY_BYTES)
        return SparseRecovery(
            max(sizes.capacity or CAPACITY, 1 if saving else _ROOMY),
            key_bytes=key_bytes or (SAVED_BYTES if saving else PIPED_BYTES),
        )
    except InputError as error:
        raise QuestionError(str(error)) from None


def _like(side: DiffSide, sizes: Sizes) -> Any:
    """An empty sketch that fits a saved one."""
    for name, value in side.saved._parameters().items():
        if (given := sizes._asdict().get(name)) not in (None, value):
            raise InputError(
                f"{side.name} was made with --{name.replace('_', '-')} {value}; "
                f"for {given}, make it again from its file"
            )
    return side.saved._blank()


def mismatched_types(sides: Sequence[DiffSide], changes: Sequence[Change]) -> list[str]:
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


def _all_changes(difference: Any, sides: Sequence[DiffSide], capacity: int | None) -> list[Change]:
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


def _largest_changes(difference: Any, sides: Sequence[DiffSide], k: int) -> Changes:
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


def _in_full(changes: list[Change], difference: Any, sides: Sequence[DiffSide]) -> list[Change]:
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
