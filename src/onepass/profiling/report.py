"""What a profile says of a column, and the words in which every display says it."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from onepass.core.answers import Answer, Bars
from onepass.core.estimate import Estimate
from onepass.core.hit import Hit
from onepass.core.records import record
from onepass.core.text import key_string, shown
from onepass.display import figures
from onepass.display.figures import about, short

QUANTILES = (0.01, 0.25, 0.5, 0.75, 0.9, 0.99)
TOP = 5


@dataclass(frozen=True)
class ColumnProfile:
    """One column of a `Profile`. `count` and `missing` add up to its rows.

    `type` is integer, number, mixed (at least half numbers), boolean, date, datetime, text or
    empty. The first three also have the fields from `numbers` on. `std` divides by n - 1,
    `histogram` is counts and their edges, and `not_numbers` are the commonest other values. Dates
    and datetimes have `min`, `max`, `quantiles` and `histogram`, in kind.
    """

    name: str
    type: str
    count: int
    missing: int
    distinct: Estimate
    top: list[Hit]
    numbers: int = 0
    min: Any = None
    max: Any = None
    mean: float | None = None
    std: float | None = None
    quantiles: dict[float, Estimate] = field(default_factory=dict)
    histogram: tuple[list[int], list[Any]] | None = None
    not_numbers: list[Hit] = field(default_factory=list)
    # The histogram that people are shown.
    _bars: Bars | None = field(default=None, init=False, repr=False, compare=False)

    @property
    def exact(self) -> bool:
        """Whether every figure is certainly the true one."""
        estimates = (self.distinct, *self.quantiles.values())
        counted = all(hit.lower == hit.upper for hit in (*self.top, *self.not_numbers))
        return counted and all(estimate.exact for estimate in estimates)

    def _with(self, bars: Bars) -> ColumnProfile:
        object.__setattr__(self, "_bars", bars)
        return self


@record
class ProfileAnswer(Answer):
    """Every column of a profile, with its quantiles at `shares`, which a user may have `chosen`."""

    profiles: Sequence[ColumnProfile]
    rows: int
    shares: Sequence[float] = QUANTILES
    chosen: bool = False

    @property
    def exact(self) -> bool:
        return all(column.exact for column in self.profiles)


def standouts(column: ColumnProfile) -> list[Hit]:
    """The top values that are worth showing. In a column of ids, any would be as good as these."""
    if column.distinct.value == len(column.top):
        return column.top
    return [hit for hit in column.top if hit.count > max(hit.upper - hit.lower, 1)]


def why_none(column: ColumnProfile) -> str:
    """What to say in place of `standouts`, when there are none."""
    if not column.count:
        return "no values"
    unique = column.distinct.exact and column.distinct.value == column.count
    return "all different" if unique else "no value stands out"


def hints(columns: Iterable[ColumnProfile]) -> Iterator[str]:
    """Where the reading may not be what was meant, and the option that settles it."""
    for column in columns:
        others = column.top if column.type == "text" else column.not_numbers
        keys = [key_string(hit.key) for hit in others]
        if "NA" in keys:
            yield f"column {shown(column.name)} is text, so NA is a value there; see --null"
        doubtful = [key for key in keys if re.fullmatch(r"\W*[1-9]\d{0,2}[.,]\d{3}\W*", key)]
        if doubtful and (column.type == "mixed" or doubtful == keys):
            yield (
                f"column {shown(column.name)}: {shown(doubtful[0])} may have a thousands mark or "
                "a decimal mark; pass --decimal . or --decimal ,"
            )


def figure(column: ColumnProfile, value: Any) -> str:
    """One of a column's values, or a mean or an `Estimate` of them, in few digits."""
    return about(value, column._bars) if isinstance(value, Estimate) else short(value, column._bars)


def quantile_name(q: float) -> str:
    return "median" if q == 0.5 else figures.quantile_name(q)


def arrow_table(columns: Sequence[ColumnProfile]) -> Any:
    """A row for each column. Only numbers have figures there."""
    import pyarrow as pa

    text, whole, real = pa.string(), pa.int64(), pa.float64()
    hits = pa.list_(pa.struct({"key": text, "count": whole, "lower": whole, "upper": whole}))
    types = {"column": text, "type": text}
    types |= dict.fromkeys(("count", "missing", "distinct", "distinct_lower"), whole)
    types |= {"distinct_upper": whole, "top": hits}
    types |= dict.fromkeys(("min", "max", "mean", "std", *map(quantile_name, QUANTILES)), real)
    types |= {"histogram_counts": pa.list_(whole), "histogram_edges": pa.list_(real)}

    def row(column: ColumnProfile) -> dict[str, Any]:
        distinct = column.distinct
        found = [column.min, column.max, column.mean, column.std]
        found += [x.value for x in column.quantiles.values()]
        found = found if column.numbers else [None] * (4 + len(QUANTILES))
        values = (
            *(key_string(column.name), column.type, column.count, column.missing),
            *(distinct.value, distinct.lower, distinct.upper),
            [hit._replace(key=key_string(hit.key)) for hit in column.top],
            *(None if figure is None else float(figure) for figure in found),
            *(column.histogram if column.histogram and column.numbers else (None, None)),
        )
        return dict(zip(types, values, strict=True))

    return pa.Table.from_pylist(list(map(row, columns)), pa.schema(types))
