"""`overlap`: how many keys two sources share, from their sketches."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from typing import Any, NamedTuple

from onepass.analyses.sides import (
    Side,
    both_counts,
    check_kinds,
    follow_saved,
    misfit,
    remarks_on,
    shortfalls,
)
from onepass.comparing.overlap import COUNTERS, GroupOverlaps, Overlap, overlap_of
from onepass.compose.grouped import Grouped
from onepass.core import checks
from onepass.core.errors import IncompatibleError, InputTypeError, OnepassError
from onepass.core.metadata import count_in, labelled, texts_in
from onepass.core.ordering import natural_order
from onepass.distinct.distinct import UNGROUPED_PRECISION, Distinct
from onepass.engines.passes import Reading, run_job, warn_of
from onepass.engines.scan import Columns, Conditions, Length
from onepass.io.interface import read_options
from onepass.terms.arguments import listed


def overlap(
    a: Any,
    b: Any,
    *,
    confidence: float | None = None,
    column: Columns | None = None,
    field: int | Sequence[int] | None = None,
    by: Columns | None = None,
    where: Conditions | None = None,
    time: Columns | None = None,
    every: Length | None = None,
    zone: Any = None,
    time_format: str | None = None,
    error: float | None = None,
    max_groups: int | None = None,
    threads: int | None = None,
    client: Any = None,
    progress: bool = False,
    **reading: Any,
) -> Any:
    """How many different keys are in both `a` and `b`, and how many in only one, as an `Overlap`.

    They are two `Distinct`, two `HyperLogLog` or two `Theta`, with one seed. Two sizes are compared
    at the smaller. Two `Grouped` of those give a dict with an `Overlap` for each group of either.

    The answers are exact while both sketches are. After that each has an asymptotic interval at
    `confidence` (default: that of the sketches). `both` and `only_a` add up to the count of `a`.

    >>> monday, tuesday = Distinct(), Distinct()
    >>> monday.update(range(0, 300))
    >>> tuesday.update(range(200, 400))
    >>> found = overlap(monday, tuesday)
    >>> print(found.both, found.only_a, found.only_b, found.either, found.jaccard)
    100 200 100 400 0.25

    A side may also be the path of a saved sketch, or any source of `scan`, which the other
    arguments then read as they do there. It goes into a sketch like that of the other side, or
    else into a `Distinct` with this `error`. Whatever was left out or assumed is said in a warning.

    The three parts are estimated jointly, by maximum likelihood (Ertl, 2017).
    """
    terms: dict[str, Any] = {"column": column, "field": field, "by": by, "where": where}
    terms |= {"time": time, "every": every}
    options, run = read_options(reading), partial(run_job, progress=progress)
    with ExitStack() as stack:
        sides = [
            Side(
                Reading(one, options, threads, client), terms, stack, run, (zone, time_format), name
            )
            for name, one in {"a": a, "b": b}.items()
        ]
        found = compared(sides, error, max_groups, confidence)
    if any(side.saved is None for side in sides):
        warn_of(found.remarks)
    return found.result


class Compared(NamedTuple):
    result: Overlap | GroupOverlaps
    metadata: dict[str, Any]
    remarks: list[str]


def compared(
    sides: Sequence[Side],
    error: float | None = None,
    max_groups: int | None = None,
    confidence: float | None = None,
) -> Compared:
    check_kinds(sides)
    remarks, like = follow_saved(sides), None
    for side in sides:
        if side.saved is not None:
            like = _counter(side)
    a, b = sketches = [_sketch(side, like, error, max_groups) for side in sides]
    if isinstance(a, Grouped) != isinstance(b, Grouped):
        grouped = sides[isinstance(b, Grouped)].name
        raise misfit(sides, f"only {grouped} has groups")
    blanks = [one._nesting()[-1]._blank() for one in sketches]
    try:
        with blanks[0]._paired(blanks[1], "compare"):
            built = max(one._parameters().get("confidence", 0.95) for one in blanks)
    except OnepassError as fault:
        raise misfit(sides, fault) from None
    level, metadata = checks.level(confidence, built), both_counts(sketches)
    remarks += [*remarks_on(sides, sketches), *shortfalls(sides, sketches)]
    remarks += _mismatched_types(sides, sketches)
    if not isinstance(a, Grouped):
        return Compared(overlap_of(a, b, level), metadata, remarks)
    groups = [*a, *(group for group in b if group not in a)]
    found = GroupOverlaps(metadata)
    for group in labelled(metadata, [groups[at] for at in natural_order(groups)]):
        found[group] = overlap_of(a.get(group, blanks[0]), b.get(group, blanks[1]), level)
    return Compared(found, metadata, remarks)


def _counter(side: Side) -> Any:
    """An empty counter like that of a saved side; or raise, if it cannot answer the question."""
    *outer, counter = side.saved._nesting()
    if not isinstance(counter, COUNTERS) or not all(isinstance(one, Grouped) for one in outer):
        kind = " of ".join(one._kind for one in side.saved._nesting())
        raise InputTypeError(
            f"{side.name} is a {kind} sketch; an overlap needs a Distinct, HyperLogLog or Theta, "
            "such as `onepass distinct --save` makes"
        )
    if listed(side.terms["by"]) and not outer:
        raise IncompatibleError(f"{side.name} has no groups; make it again with --by")
    return side.saved._nesting()[-1]._blank()


def _sketch(side: Side, like: Any, error: float | None, max_groups: int | None) -> Any:
    if side.saved is not None:
        return side.saved
    chosen = side.chosen()
    if like is None:
        like = Distinct(error) if error or chosen.by else Distinct(precision=UNGROUPED_PRECISION)
    return side.read(chosen.filling(like, max_groups))


def _mismatched_types(sides: Sequence[Side], sketches: Sequence[Any]) -> list[str]:
    typed = [s.name for s, one in zip(sides, sketches, strict=True) if "typed_keys" in one.metadata]
    scanned = all(count_in(one.metadata, "rows") for one in sketches)
    if len(typed) != 1 or not scanned:
        return []
    columns = ", ".join(texts_in(sketches[0].metadata, "columns"))
    return [
        f"only {typed[0]} has typed fractions, times or booleans, so a value of {columns} that is "
        "in both may count as two keys"
    ]
