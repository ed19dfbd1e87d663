"""How far each column of one table has drifted from the same column of another."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from onepass.comparing import distances, moves
from onepass.comparing.columns import NUMBERS, Column
from onepass.comparing.distances import Spans
from onepass.comparing.drifted import ColumnDrift, ColumnSide, DriftAnswer
from onepass.comparing.moves import FEW, SLIGHT, Move
from onepass.core.estimate import Estimate, exactly
from onepass.core.files import FilePath, write_atomically
from onepass.core.text import for_screen, key_string, shown

_MOVES_SAID = 3


class Drift(dict[str, ColumnDrift]):
    """How two tables differ: a dict of `ColumnDrift` by name, the most drifted first.

    `onepass.drift` makes one. `notes` has whatever was left out or assumed.
    """

    notes: list[str]

    def __init__(
        self,
        columns: Iterable[ColumnDrift] = (),
        sides: Sequence[str] = ("a", "b"),
        notes: Sequence[str] = (),
    ) -> None:
        super().__init__((one.name, one) for one in sorted(columns, key=ColumnDrift._place))
        self._sides, self.notes = sides, list(notes)

    def to_arrow(self) -> Any:
        """A `pyarrow.Table` with a row for each column."""
        import pyarrow as pa

        table = self._as_answer().columns()
        return pa.table(
            table | {name: [*map(key_string, table[name])] for name in ("name", "summary")}
        )

    def to_html(self, path: FilePath | None = None, *, title: str = "Drift") -> str:
        """One HTML page that overlays the two sides of each column. Also write it to any `path`."""
        from onepass.comparing.page import page

        text = page(title, self._as_answer(), self.notes)
        if path is not None:
            write_atomically(path, text.encode())
        return text

    def _repr_html_(self) -> str:
        from onepass.comparing.page import notebook_fragment

        return notebook_fragment(self._as_answer(), self.notes)

    def __str__(self) -> str:
        width = max(map(len, self), default=0)
        lines = (f"{one.drift:.3f}  {name:{width}}  {one.summary}" for name, one in self.items())
        return "\n".join(for_screen(line.rstrip()) for line in lines)

    def _as_answer(self) -> DriftAnswer:
        return DriftAnswer([*self.values()], self._sides)


def drift_of(a: Mapping[str, Column], b: Mapping[str, Column], sides: Sequence[str]) -> Drift:
    """Compare two tables, neither of which is empty."""
    found, notes = [], list[str]()
    for name in {**a, **b}:
        pair = [a.get(name), b.get(name)]
        if pair[0] and pair[1]:
            pair[:] = ours, theirs = _alike_in_markers(name, pair[0], pair[1], sides, notes)
            one = _compared(name, ours, theirs, notes)
        else:
            status, only = ("removed", sides[0]) if pair[0] else ("added", sides[1])
            one = ColumnDrift(name, status, exactly(1.0), _side(pair[0]), _side(pair[1]))
            one = replace(one, summary=f"only in {only}")
        object.__setattr__(one, "_columns", pair)
        found.append(one)
    return Drift(found, sides, notes)


def _side(column: Column | None) -> Any:
    return column and ColumnSide(
        column.type, column.count, (column.rows - column.count) / column.rows, column.distinct
    )


def _alike_in_markers(
    name: str, a: Column, b: Column, sides: Sequence[str], notes: list[str]
) -> list[Column]:
    """In text, NA is a value. But not if it stands where the other side has missing values."""
    pair = [a, b]
    for at, other in enumerate((b, a)):
        if pair[at].markers and not other.markers and other.count < other.rows:
            pair[at] = pair[at].without_markers()
            notes.append(f"column {shown(name)}: took NA and its like in {sides[at]} for missing")
    return pair


def _compared(name: str, a: Column, b: Column, notes: list[str]) -> ColumnDrift:
    before, after = _side(a), _side(b)
    gaps = distances.variation_of(*(np.array([x.count, x.rows - x.count]) for x in (a, b)))
    retyped = a.family != b.family and "empty" not in (a.type, b.type)
    found = ColumnDrift(name, "retyped" if retyped else "both", gaps, before, after)
    if a.count and b.count:
        found = _with_values(found, a, b, notes)
    moved = [*found.moved]
    if gaps >= SLIGHT or (gaps and 0 in (before.missing, after.missing)):
        place = 0 if gaps.value == found.drift.value else len(moved)
        moved.insert(place, Move("missing", None, before.missing, after.missing))
    words = [f"{a.type} to {b.type}" * retyped, found.summary, *map(str, moved[:_MOVES_SAID])]
    return replace(found, moved=moved, summary="; ".join(filter(None, words)))


def _with_values(found: ColumnDrift, a: Column, b: Column, notes: list[str]) -> ColumnDrift:
    """Add the distance between the values, what moved, and any cause that shows."""
    rare, cause = False, ""
    if a.ordered_like(b):
        spans = _alike_in_precision(found.name, a.spans(), b.spans(), notes)
        distance = distances.kolmogorov_smirnov(*spans)
        moved, cause = moves.moved_numbers(a.quantiles, b.quantiles, spans)
        if "mixed" in (a.type, b.type):
            ours, theirs = a.stray_counts(), b.stray_counts()
            distance = _larger(distance, distances.total_variation(ours, theirs))
            moved[:0] = [one for one in moves.moved_keys(ours, theirs) if one.key != NUMBERS]
    else:
        ours, theirs = a.counts(), b.counts()
        distance, moved = distances.total_variation(ours, theirs), moves.moved_keys(ours, theirs)
        many = max(len(ours.keys), len(theirs.keys)) > FEW and distance.upper >= SLIGHT
        rare = many and distances.is_chance(ours, theirs, distance.value)
    if a.sorts is not None and b.sorts is not None:
        unlike = distances.variation_of(a.sorts, b.sorts)
        rare, distance = rare and unlike <= max(distance.value, SLIGHT), _larger(distance, unlike)
    found = replace(found, drift=_larger(found.drift, distance), distance=distance)
    if found.status == "both" and all(one.holds_identifiers(found.name) for one in (a, b)):
        return replace(found, identifier=True, summary="identifiers")
    if rare:
        effect = (
            "which differ as much by chance" if distance >= SLIGHT else "so the bounds are wide"
        )
        return replace(found, rare_values=True, summary=f"many rare values, {effect}")
    return replace(found, moved=moved, summary=cause)


def _alike_in_precision(name: str, a: Spans, b: Spans, notes: list[str]) -> list[Spans]:
    """If only one side is float32, round the other too. Or 0.1 would differ from itself."""
    if not any(one.is_single() and not other.fits_single() for one, other in ((a, b), (b, a))):
        return [a, b]
    notes.append(f"column {shown(name)}: only one side is float32, so both were rounded to that")
    return [a.single(), b.single()]


def _larger(one: Estimate, other: Estimate) -> Estimate:
    lower = max(one.lower, other.lower)
    return Estimate(lower, lower, max(one.upper, other.upper), 1.0)
