"""One side of a column that is compared, in a form that does not depend on its file's format."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from onepass.comparing.distances import Counts, Spans
from onepass.core.estimate import Estimate, exactly
from onepass.core.keys import as_keys, key_values
from onepass.core.metadata import texts_in
from onepass.core.numbers import Measure
from onepass.core.records import record
from onepass.core.text import key_text
from onepass.core.texts import as_texts
from onepass.frequency.top_k import TopK
from onepass.profiling.profile import Profile
from onepass.profiling.value_types import NUMERIC_TYPES, TIME_TYPES, ValueType
from onepass.quantiles.quantiles import Quantiles

# The types that are one sort of value: whether 7 is written 7.0 depends on the file.
_SORTS = (
    [ValueType.WHOLE, ValueType.REAL],
    [ValueType.DATE, ValueType.DATETIME],
    [ValueType.BOOLEAN],
    [ValueType.CODE, ValueType.TEXT],
)
_ID_NAME = re.compile(r"(^|[\W_])(id|ID|Id)$|[a-z]I[dD]$")
_CLOCK = re.compile(r"(\d\d:\d\d:\d\d)(\.\d+)?")
NUMBERS = ("any number",)  # a key that no cell equals
_LEAST_IDS = 20  # values, below which any column may be all different
_SPARSEST_IDS = 20  # whole numbers in their range, for each one that is taken


@record
class Column:
    """`count` of `rows` have a value. Those are in `quantiles` if they have an order."""

    type: str
    rows: float
    count: float
    distinct: Estimate | None = None
    sorts: NDArray[np.int64] | None = None  # how many values are of each of `_SORTS`
    quantiles: Quantiles | None = None
    top: TopK | None = None
    markers: float = 0  # how many values of a column of text are NA or the like
    unmarked: TopK | None = None  # its other values
    strays: TopK | None = None  # the values of a column of numbers that are not numbers

    @classmethod
    def of_profile(cls, profile: Profile, name: str) -> Column:
        sketch = profile._columns[name]
        told = sketch.report(name, profile.rows, 1, ())
        sorts = np.array([sum(sketch.types[one] for one in sort) for sort in _SORTS])
        column = cls(told.type, profile.rows, told.count, told.distinct, sorts, top=sketch.top)
        if told.type in NUMERIC_TYPES:
            return replace(column, quantiles=sketch.quantiles, strays=sketch.strays)
        if told.type in TIME_TYPES and told.histogram:
            times = sketch.times.copy()
            times._measure = Measure.DATE if told.type == "date" else Measure.NAIVE
            return replace(column, quantiles=times)
        if told.type != "text" or not (markers := sketch.markers.total):
            return column
        sorts[-1] += markers
        return replace(
            column, top=sketch.top + sketch.markers, markers=markers, unmarked=sketch.top
        )

    @classmethod
    def of_sketch(cls, sketch: Quantiles | TopK) -> Column:
        if isinstance(sketch, Quantiles):
            kind = "datetime" if sketch._measure and not sketch._measure.is_duration else "number"
            return cls(kind, sketch.count, sketch.count, quantiles=sketch)
        counts = Counts.of(sketch)
        distinct = None if counts.absent else exactly(len(counts.keys))
        return cls("text", sketch.total, sketch.total, distinct, top=sketch)

    @property
    def family(self) -> str:
        """Its type, but for what a change of format may change."""
        return {"integer": "number", "date": "datetime"}.get(self.type, self.type)

    def ordered_like(self, other: Column) -> bool:
        """Whether both have numbers, or both have times."""
        ordered = self.quantiles is not None and other.quantiles is not None
        return ordered and (self.family == "datetime") == (other.family == "datetime")

    def without_markers(self) -> Column:
        """The same, with NA and its like as missing values."""
        assert self.sorts is not None
        count, sorts = self.count - self.markers, self.sorts.copy()
        sorts[-1] -= self.markers
        kind = self.type if count else "empty"
        return replace(self, type=kind, count=count, sorts=sorts, top=self.unmarked, markers=0)

    def spans(self) -> Spans:
        assert self.quantiles is not None
        return Spans.of(self.quantiles)

    def counts(self) -> Counts:
        """Its values as they are printed, so that those of a typed file equal those of a text."""
        assert self.top is not None
        counts = Counts.of(self.top)
        texts = as_texts(counts.keys)
        first = [*map(key_text, key_values(texts.take(np.arange(min(len(texts), 1)))))]
        if self.type == "boolean" or any(map(_CLOCK.fullmatch, first)):
            texts = as_keys([_plainly(key_text(key)) for key in key_values(texts)])
        return counts if texts is counts.keys else counts.respelled(texts)

    def stray_counts(self) -> Counts:
        """Its values that are not numbers, beside all its numbers as the one key `NUMBERS`."""
        assert self.quantiles is not None
        strays = TopK(1) if self.strays is None else self.strays.copy()
        strays.add(NUMBERS, self.quantiles.count)
        strays._settle()
        return Counts.of(strays)

    def holds_identifiers(self, name: str) -> bool:
        """Whether its values name rows. Amounts may be all different too, but are far sparser."""
        if self.distinct is None or self.count < _LEAST_IDS or self.distinct < 0.9 * self.count:
            return False
        if self.type != "integer" or self.quantiles is None:
            return self.type == "text"
        least, greatest = self.quantiles.min, self.quantiles.max
        serial = greatest - least <= _SPARSEST_IDS * self.count or greatest >= 2**53
        return bool(_ID_NAME.search(name) or (serial and self.distinct.upper >= 0.995 * self.count))


def _plainly(text: str) -> str:
    """A boolean in lower case, or a time of day without the zeros that end its fraction."""
    if clock := _CLOCK.fullmatch(text):
        return clock[1] + (clock[2] or "").rstrip("0").rstrip(".")
    return text.lower() if text.lower() in ("true", "false") else text


def name_of(sketch: Any) -> str:
    """What to call the column of a lone sketch."""
    return ", ".join(texts_in(sketch.metadata, "columns")) or "value"
