"""`drift`: how far the values of one source are from those of another."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from typing import Any

from onepass import io
from onepass.analyses.profile import ProfileTarget
from onepass.analyses.sides import Side, check_kinds, follow_saved, misfit, remarks_on, shortfalls
from onepass.comparing import distances
from onepass.comparing.columns import Column, name_of
from onepass.comparing.drift import Drift, drift_of
from onepass.core.errors import InputError, InputTypeError, OnepassError
from onepass.core.estimate import Estimate
from onepass.engines.passes import Reading, run_job, warn_of
from onepass.engines.scan import Columns, Conditions
from onepass.frequency.top_k import TopK
from onepass.io.interface import read_options
from onepass.io.names import find_column
from onepass.profiling.grouped import MAX_GROUPS
from onepass.profiling.profile import Profile, as_table
from onepass.quantiles.quantiles import Quantiles
from onepass.terms.arguments import listed


def drift(
    a: Any,
    b: Any,
    *,
    column: Columns | None = None,
    field: int | Sequence[int] | None = None,
    where: Conditions | None = None,
    capacity: int | None = None,
    threads: int | None = None,
    client: Any = None,
    progress: bool = False,
    **reading: Any,
) -> Any:
    """How far apart two distributions are, from 0 (alike) to 1, with guaranteed bounds.

    Two `Quantiles` give an `Estimate` of their Kolmogorov-Smirnov distance, and two `TopK` one of
    their total variation distance. Its value is the distance that was certainly seen, and so equals
    its `lower`. An empty sketch has no distribution, and raises `InputError`.

    >>> monday, tuesday = Quantiles(), Quantiles()
    >>> monday.update(range(0, 100))
    >>> tuesday.update(range(25, 125))
    >>> print(drift(monday, tuesday))
    0.25

    Two `Profile` give a `Drift`, which reports on each column. A side may also be the path of a
    saved sketch, or any source of `profile`, which the other arguments then read as they do there.

    >>> report = drift({"page": list("aabb"), "ms": [1, 2, 3, 4]}, {"page": list("aaac")})
    >>> print(report)
    1.000  ms    only in a
    0.500  page  vanished: b (50.0%); new: c (25.0%); a: 50.0% to 75.0%
    """
    terms: dict[str, Any] = {"column": column, "field": field, "where": where}
    options, run = read_options(reading), partial(run_job, progress=progress)
    with ExitStack() as stack:
        sides = [
            Side(Reading(as_table(one), options, threads, client), terms, stack, run, label=name)
            for name, one in {"a": a, "b": b}.items()
        ]
        sketches, remarks = sketched(sides, capacity)
    if isinstance(sketches[0], Profile):
        return report(sides, sketches, remarks)
    if any(side.saved is None for side in sides):
        warn_of(remarks)
    return _distance(*sketches)


def sketched(sides: Sequence[Side], capacity: int | None) -> tuple[list[Any], list[str]]:
    """Two sketches that can be compared, and remarks on them."""
    check_kinds(sides)
    remarks, like = follow_saved(sides), None
    for side in sides:
        if side.saved is not None:
            like = _checked(side)
    a, b = sketches = [_sketch(side, like, capacity) for side in sides]
    for side, one in zip(sides, sketches, strict=True):
        if not (one.rows if isinstance(one, Profile) else Column.of_sketch(one).count):
            passed = " that passed the condition" if one.metadata.get("filtered") else ""
            raise InputError(f"{side.name} has no rows{passed}, so there is nothing to compare")
    if isinstance(a, Quantiles):
        try:
            a._merged_measure(b)
        except OnepassError as error:
            raise misfit(sides, error) from None
    return sketches, [*remarks, *remarks_on(sides, sketches), *shortfalls(sides, sketches)]


def report(sides: Sequence[Side], sketches: Sequence[Any], remarks: Sequence[str]) -> Drift:
    """Two lone sketches are reported as tables of one column."""
    if isinstance(sketches[0], Profile):
        a, b = (_columns(side, profile) for side, profile in zip(sides, sketches, strict=True))
    else:
        a, b = ({name_of(sketches[0]): Column.of_sketch(one)} for one in sketches)
    found = drift_of(a, b, [side.name for side in sides])
    found.notes[:0] = remarks
    return found


def _distance(a: Any, b: Any) -> Estimate:
    if isinstance(a, Quantiles):
        return distances.kolmogorov_smirnov(distances.Spans.of(a), distances.Spans.of(b))
    return distances.total_variation(distances.Counts.of(a), distances.Counts.of(b))


def _checked(side: Side) -> Any:
    if isinstance(side.saved, Profile | Quantiles | TopK):
        return side.saved
    kind = " of ".join(one._kind for one in side.saved._nesting())
    raise InputTypeError(
        f"{side.name} is a {kind} sketch; drift needs a Profile, Quantiles or TopK with no groups, "
        "such as `onepass profile --save` makes"
    )


def _sketch(side: Side, like: Any, capacity: int | None) -> Any:
    if side.saved is not None:
        return side.saved
    if isinstance(like, Quantiles | TopK):
        return side.read(side.chosen().filling(like._blank()))
    if capacity is None and like is not None:
        capacity = like._capacity
    return side.read(ProfileTarget.of(side.chosen(keyed=False), capacity, MAX_GROUPS))


def _columns(side: Side, profile: Profile) -> dict[str, Column]:
    """A profile's columns. Of a saved one, only those that were chosen."""
    names = profile.columns
    wanted = [io.Column.named(str(name)) for name in listed(side.terms["column"])]
    wanted += map(io.Column.field, listed(side.terms["field"]))
    if wanted and side.saved is not None:
        names = [names[find_column(one, names, side.name)] for one in wanted]
    return {name: Column.of_profile(profile, name) for name in names}
