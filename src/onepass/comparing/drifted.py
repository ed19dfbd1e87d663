"""What is reported of each column's drift, as plain data."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from onepass.comparing.columns import Column
from onepass.comparing.moves import SLIGHT, Move
from onepass.core.answers import Answer, Columns
from onepass.core.estimate import Estimate
from onepass.core.records import record

_SIDE_FIGURES = ("type", "missing", "distinct")


@dataclass(frozen=True)
class ColumnSide:
    """A column on one side: its `type` as in a profile, and the share of it that is `missing`."""

    type: str
    count: float
    missing: float
    distinct: Estimate | None


@dataclass(frozen=True)
class ColumnDrift:
    """One column of a `Drift`. `a` and `b` have its `type`, `count`, `missing` share and `distinct`
    count on each side, or are `None` where it is absent.

    `status` is both, added, removed or retyped. `drift` is the larger of the change in the missing
    share and the `distance` between the values, and is 1 for a column that one side lacks.

    The distance is that of Kolmogorov and Smirnov for numbers and times, and otherwise the total
    variation. It says little if the column is an `identifier`, or has so many `rare_values` that
    chance alone would give as much. `moved` lists what moved most, each with a `kind`, a `key` and
    the figures `a` and `b`, and `summary` says all this in words.
    """

    name: str
    status: str
    drift: Estimate
    a: ColumnSide | None
    b: ColumnSide | None
    _: KW_ONLY
    distance: Estimate | None = None
    identifier: bool = False
    rare_values: bool = False
    moved: Sequence[Move] = ()
    summary: str = ""
    _columns: Sequence[Column | None] = field(default=(), init=False, repr=False, compare=False)

    @property
    def _telling(self) -> float:
        """The drift that is certain, but for that which identifiers always have."""
        if self.identifier and self.a and self.b:
            return abs(self.a.missing - self.b.missing)
        return self.drift.lower

    def _place(self) -> tuple[bool, float, bool]:
        """Rare values rank below any drift that is worth a word, and identifiers last."""
        size = self._telling
        if self.rare_values and self.a and self.b:
            size = max(min(size, SLIGHT), abs(self.a.missing - self.b.missing))
        return self.identifier and size < SLIGHT, -size, self.status == "both"


@record
class DriftAnswer(Answer):
    """Every column of a `Drift`, and what its sides are called."""

    drifts: Sequence[ColumnDrift]
    sides: Sequence[str]

    @property
    def exact(self) -> bool:
        counts = (side.distinct for one in self.drifts for side in (one.a, one.b) if side)
        return all(x is None or x.exact for x in (*counts, *(one.drift for one in self.drifts)))

    def columns(self) -> Columns:
        def each(name: str, of: Iterable[Any] = self.drifts) -> list[Any]:
            return [getattr(one, name, None) for one in of]

        table = {name: each(name) for name in ("name", "status")}
        table |= {"drift": each("value", each("drift"))}
        table |= {end: each(end, each("drift")) for end in ("lower", "upper")}
        table |= {
            f"{name}_{side}": each(name, each(side)) for name in _SIDE_FIGURES for side in "ab"
        }
        table |= {name: each("value", table[name]) for name in ("distinct_a", "distinct_b")}
        return table | {name: each(name) for name in ("identifier", "rare_values", "summary")}


def drift_text(drift: Estimate) -> str:
    """A drift in three digits; or its bounds, if those digits would differ."""
    ends = (f"{end:.3f}" if end else "0" for end in (drift.lower, drift.upper))
    return " to ".join(dict.fromkeys(ends))


def paired(column: ColumnDrift, figure: Callable[[ColumnSide], str]) -> str:
    """Some figure of each side, or just one if they agree."""
    return " to ".join(dict.fromkeys(filter(None, map(figure, filter(None, (column.a, column.b))))))
