"""What to fill from which columns. A job is small and picklable, so any machine can run it."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from onepass.core.errors import InputError, InputTypeError
from onepass.core.keys import Keys
from onepass.core.loading import sketch_class
from onepass.core.metadata import count_in
from onepass.core.numbers import as_numbers, as_weights
from onepass.core.records import record
from onepass.core.sketch import Sketch
from onepass.core.stream import KeySketch, StreamSketch
from onepass.io import LINE, Batch, Column, Notes, sentences

_WRAPPERS = ("Grouped", "Windowed")


@record
class Job:
    """The columns that hold a sketch's items, and their groups, weights and times."""

    items: tuple[Column, ...]
    by: tuple[Column, ...] = ()
    weight: Column | None = None
    time: Column | None = None
    max_groups: int | None = None
    edges: bool = False  # an edge needs both its ends, while a composite key may lack a member

    @classmethod
    def of(
        cls,
        sketch: Sketch,
        *,
        column: Any = None,
        field: Any = None,
        by: Any = None,
        weight: Any = None,
        time: Any = None,
        max_groups: int | None = None,
    ) -> Job:
        """The job that the arguments of `scan` describe."""
        if not isinstance(sketch, Sketch):
            raise InputTypeError(f"sketch is {sketch!r:.60}; it must be one such as op.Distinct()")
        items = chosen_columns(column, field)
        weights = _one_column("weight", weight)
        job = cls(
            _items_for(_layers(sketch)[-1], items),
            tuple(given_columns("by", by)),
            weights and weights.as_numbers(),
            _one_column("time", time),
            max_groups,
            edges=_layers(sketch)[-1]._kind == "GraphSketch",
        )
        job._check(sketch)
        return job

    @property
    def wanted(self) -> list[Column]:
        """The columns that `fill` expects in a batch."""
        return [*self.items, *self.by, *filter(None, (self.weight, self.time))]

    def start(self, sketch: Sketch) -> Sketch:
        """The sketch to fill: this one, or with `by` a `Grouped` of its like."""
        if not self.by or any(layer._kind == "Grouped" for layer in _layers(sketch)):
            return sketch
        limit = {} if self.max_groups is None else {"max_groups": self.max_groups}
        grouped: Sketch = sketch_class("Grouped")(sketch, **limit)
        return grouped

    def fill(self, sketch: Sketch, batch: Batch) -> None:
        """Take in a batch, and count its rows in the metadata. A row with a gap is skipped."""
        if batch.rows:
            columns = self.whole_rows(batch)
            self.absorb(sketch, columns)
            count_rows(sketch, batch.rows, skipped=batch.rows - len(columns["items"]))

    def whole_rows(self, batch: Batch, *, apart: bool = False) -> dict[str, Any]:
        """The `items`, and any `groups`, `weights` and `times`, of the rows that have them all.

        With `apart`, the two ends of an edge stay two columns: `items` and `others`.
        """
        given: Iterator[Any] = (
            as_numbers(values) if column.kind == "numbers" else values
            for column, values in zip(self.wanted, batch.columns, strict=True)
        )
        items = [next(given) for _ in self.items]
        columns = {"items": items[0], "others": items[1]} if apart else {"items": _composite(items)}
        if self.by:
            columns["groups"] = _composite([next(given) for _ in self.by])
        if self.weight:
            columns["weights"] = next(given)
        if self.time:
            from onepass.engines.timestamps import parse_times

            columns["times"] = parse_times(next(given))
        needed = [*columns.values(), *(items if self.edges else ())]
        found = [rows for values in needed if (rows := values.present()) is not None]
        return take(columns, functools.reduce(_common, found)) if found else columns

    def absorb(self, sketch: Any, columns: dict[str, Any]) -> None:
        """Give the result of `whole_rows` to a sketch."""
        items, weights = columns["items"], columns.get("weights")
        if not len(items):
            return
        if not isinstance(sketch, StreamSketch):
            leading = [columns[name] for name in ("groups", "items") if name in columns]
            named = {name: columns[name] for name in ("weights", "times") if name in columns}
            sketch.update(*leading, **named)
            return
        # `update` would cut the batch up, and copy the sketch in case a later piece failed.
        with sketch._lock:
            sketch._settle()
            if weights is None:
                sketch._absorb(items, None)
                sketch._changed()
            else:
                sketch._apply(items, as_weights(weights, sketch._weighing, sketch._kind))

    def finish(self, sketch: Sketch, names: Sequence[str]) -> None:
        """Record in a merged sketch what it was filled from. `names` are those of `wanted`."""
        count_rows(sketch, 0, skipped=0)
        rest = list(names[len(self.items) :])
        sketch.metadata["columns"] = list(names[: len(self.items)])
        if self.by:
            sketch.metadata["by"] = rest[: len(self.by)]
        if self.weight:
            sketch.metadata["weight"] = rest[len(self.by)]

    def _check(self, sketch: Sketch) -> None:
        kinds = [layer._kind for layer in _layers(sketch)]
        if "Grouped" in kinds and not self.by:
            raise InputError("a Grouped sketch needs by=, the column of its groups")
        if "Windowed" in kinds and not self.time:
            raise InputError("a Windowed sketch needs time=, the column of its times")
        if self.time and "Windowed" not in kinds:
            raise InputError(f"time is given, but the sketch is a {kinds[0]}, not a Windowed")
        if self.by and kinds[0] == "Windowed" and "Grouped" not in kinds:
            raise InputError("to scan windows by group, pass Windowed(Grouped(sketch), window)")
        if self.weight and not getattr(_layers(sketch)[-1], "_weighing", True):
            raise InputTypeError(f"{kinds[-1]} takes no weights")


def count_rows(sketch: Sketch, rows: int, *, skipped: int) -> None:
    metadata = sketch.metadata
    metadata["rows"] = count_in(metadata, "rows") + rows
    metadata["skipped"] = count_in(metadata, "skipped") + skipped


def record_notes(sketch: Sketch, notes: Notes) -> None:
    if told := sentences(notes):
        sketch.metadata["notes"] = sorted(told)


def take(columns: dict[str, Any], rows: NDArray[np.int64]) -> dict[str, Any]:
    """Some rows of the result of `Job.whole_rows`."""
    return {name: values.take(rows) for name, values in columns.items()}


def _layers(sketch: Any) -> list[Sketch]:
    """A sketch, and if it is a combinator, those inside it."""
    return [sketch, *_layers(sketch._template)] if sketch._kind in _WRAPPERS else [sketch]


def _items_for(sketch: Sketch, columns: list[Column]) -> tuple[Column, ...]:
    if not isinstance(sketch, StreamSketch):
        raise InputTypeError(f"scan cannot fill a {sketch._kind}, which takes no column of items")
    if sketch._kind == "GraphSketch":
        if len(columns) not in (0, 2):
            raise InputError(f"a GraphSketch takes two columns, not {len(columns)}")
        return tuple(columns or [Column.field(1), Column.field(2)])
    if isinstance(sketch, KeySketch):
        return tuple(columns or [LINE])
    if len(columns) > 1:
        raise InputError(f"{sketch._kind} takes one column of numbers, not {len(columns)}")
    return ((columns or [LINE])[0].as_numbers(),)


def _listed(value: Any) -> list[Any]:
    return [] if value is None else list(value) if isinstance(value, list | tuple) else [value]


def chosen_columns(column: Any, field: Any) -> list[Column]:
    """What the arguments `column` and `field` choose together."""
    return [*given_columns("column", column), *map(Column.field, _listed(field))]


def given_columns(argument: str, value: Any) -> list[Column]:
    """Columns by name, or by number from 1. A name such as "2" is tried as both."""
    columns = []
    for one in _listed(value):
        if isinstance(one, Column):
            columns.append(one)
        elif argument == "column" and isinstance(one, str | int):
            columns.append(Column.named(str(one)))  # a data frame's labels may be integers
        elif isinstance(one, str | int):
            columns.append(Column.either(one))
        else:
            raise InputTypeError(
                f"{argument} is of type {type(one).__name__}; it must name a column "
                "(to scan several arrays, put them in a dict)"
            )
    return columns


def _one_column(argument: str, value: Any) -> Column | None:
    columns = given_columns(argument, value)
    if len(columns) > 1:
        raise InputError(f"{argument} is {value!r}; it must be one column")
    return columns[0] if columns else None


def _composite(columns: list[Any]) -> Any:
    return columns[0] if len(columns) == 1 else Keys.tuples(columns)


def _common(a: NDArray[np.int64], b: NDArray[np.int64]) -> NDArray[np.int64]:
    return a[np.isin(a, b, kind="table")] if len(b) else b
