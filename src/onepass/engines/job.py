"""Jobs: what to fill from which columns. A job is picklable, so any machine can run it."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from onepass.compose.bundle import Bundle
from onepass.contract.sketch import Sketch
from onepass.contract.stream import KeySketch, StreamSketch
from onepass.core.errors import InputError, InputTypeError, OnepassError
from onepass.core.keys import Keys
from onepass.core.loading import sketch_class
from onepass.core.metadata import count_in
from onepass.core.records import record
from onepass.engines.terms import Plain, Term, Time
from onepass.io import LINE, Batch, Column, Layout
from onepass.io.interface import Wanted


class Updates(NamedTuple):
    """Some rows for a sketch, as columns of one length in which nothing is missing."""

    items: Any
    groups: Any = None
    weights: Any = None
    times: Any = None

    def take(self, rows: NDArray[np.int64]) -> Updates:
        return Updates(*(None if column is None else column.take(rows) for column in self))

    def give(self, sketch: Any) -> int:
        """Put them in a sketch, and return how many rows they are."""
        if len(self.items):
            sketch._take(**{name: c for name, c in self._asdict().items() if c is not None})
        return len(self.items)


@record
class Target:
    """One sketch, and the terms of its items, groups, weights and times.

    An analysis may fill its sketch in its own way, by overriding `absorb`.
    """

    sketch: Any
    items: tuple[Term, ...]
    by: tuple[Term, ...] = ()
    weight: Term | None = None
    time: Term | None = None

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
        window: float | None = None,
    ) -> Self:
        """The target that the arguments of `scan` describe. `window` wraps it in a `Windowed`."""
        if not isinstance(sketch, Sketch):
            raise InputTypeError(f"sketch is {sketch!r:.60}; it must be one such as op.Distinct()")
        items = _items_for(sketch._nesting()[-1], chosen_columns(column, field))
        groups, weights = given_columns("by", by), _one_column("weight", weight)
        times = _one_column("time", time)
        _check(sketch, bool(groups), bool(weights), bool(times and not window))
        if groups and not any(layer._needs == "groups" for layer in sketch._nesting()):
            limit = {} if max_groups is None else {"max_groups": max_groups}
            sketch = sketch_class("Grouped")(sketch, **limit)
        return cls(
            sketch_class("Windowed")(sketch, window) if window else sketch,
            tuple(map(Plain, items)),
            tuple(map(Plain, groups)),
            Plain(weights.as_numbers()) if weights else None,
            Time(times) if times else None,
        )

    def __getstate__(self) -> dict[str, Any]:
        """A worker is sent an empty sketch apart, and has no use for what this one holds."""
        return vars(self) | {"sketch": None}

    @property
    def wanted(self) -> Wanted:
        """The columns to read."""
        terms = [*self.items, *self.by, *filter(None, (self.weight, self.time))]
        return [column for term in terms for column in term.needs]

    def matched(self, layout: Layout) -> Target:
        """This target for a source that has been opened."""
        return self

    def absorb(self, sketch: Any, columns: Mapping[Column, Any], batch: Batch) -> int:
        """Give a batch to a sketch, and return how many rows that took."""
        return self.updates(columns, pairs=sketch._nesting()[-1]._takes_pairs).give(sketch)

    def updates(self, columns: Mapping[Column, Any], *, pairs: bool = False) -> Updates:
        """The rows that lack nothing. A composite key may lack a member, but a pair may not."""
        items, groups = ([term.values(columns) for term in own] for own in (self.items, self.by))
        others = (term and term.values(columns) for term in (self.weight, self.time))
        updates = Updates(composite(items), composite(groups), *others)
        rows = whole_rows([*updates, *(items if pairs else ())])
        return updates if rows is None else updates.take(rows)

    def labels(self, names: Mapping[Column, str], layout: Layout) -> dict[str, Any]:
        """Metadata that says what the sketch was filled from."""
        labels: dict[str, Any] = {"columns": [names[term.needs[0]] for term in self.items]}
        if self.by:
            labels["by"] = [names[term.needs[0]] for term in self.by]
        if self.weight:
            labels["weight"] = names[self.weight.needs[0]]
        return labels


@record
class Job:
    """Some targets to fill in one pass. If the source is one file, `file` names it in errors."""

    targets: Sequence[Target]
    file: str | None = None

    @functools.cached_property
    def wanted(self) -> Wanted:
        """The columns that `fill` expects in a batch, each once."""
        return [*dict.fromkeys(column for target in self.targets for column in target.wanted)]

    def matched(self, layout: Layout, file: str | None) -> Job:
        return replace(self, targets=[one.matched(layout) for one in self.targets], file=file)

    def start(self) -> Bundle:
        return Bundle(target.sketch for target in self.targets)

    def fill(self, bundle: Bundle, batch: Batch) -> None:
        """Give a batch to each target, and count its rows, and those skipped, in the metadata."""
        if not batch.rows:
            return
        columns = dict(zip(self.wanted, batch.columns, strict=False))
        for target, sketch in zip(self.targets, bundle.members, strict=True):
            try:
                taken = target.absorb(sketch, columns, batch)
            except OnepassError as error:  # such as a negative weight; a sketch knows no files
                if self.file:
                    error.args = (f"{self.file}: {error}",)
                raise
            count_rows(sketch, rows=batch.rows, skipped=batch.rows - taken)


def count_rows(sketch: Sketch, **counts: int) -> None:
    for name, count in counts.items():
        sketch.metadata[name] = count_in(sketch.metadata, name) + count


def composite(columns: list[Any]) -> Any:
    """One column of keys from several: tuples, or the one column, or `None` for none."""
    return Keys.tuples(columns) if len(columns) > 1 else next(iter(columns), None)


def whole_rows(columns: Sequence[Any]) -> NDArray[np.int64] | None:
    """The rows that are missing in none of these columns, or `None` if that is all of them."""
    found = [rows for c in columns if c is not None and (rows := c.present()) is not None]
    return functools.reduce(_common, found) if found else None


def _check(sketch: Sketch, grouped: bool, weighted: bool, timed: bool) -> None:
    layers = sketch._nesting()
    needs = [layer._needs for layer in layers]
    if "groups" in needs and not grouped:
        raise InputError("a Grouped sketch needs by=, the column of its groups")
    if "times" in needs and not timed:
        raise InputError("a Windowed sketch needs time=, the column of its times")
    if timed and "times" not in needs:
        raise InputError(f"time is given, but the sketch is a {sketch._kind}, not a Windowed")
    if grouped and "times" in needs and "groups" not in needs:
        raise InputError("to scan windows by group, pass Windowed(Grouped(sketch), window)")
    if weighted and not layers[-1]._weighing:
        raise InputTypeError(f"{layers[-1]._kind} takes no weights")


def _items_for(sketch: Sketch, columns: list[Column]) -> list[Column]:
    if not isinstance(sketch, StreamSketch):
        raise InputTypeError(f"scan cannot fill a {sketch._kind}, which takes no column of items")
    if sketch._takes_pairs:
        if len(columns) not in (0, 2):
            raise InputError(f"a {sketch._kind} takes two columns, not {len(columns)}")
        return columns or [Column.field(1), Column.field(2)]
    if isinstance(sketch, KeySketch):
        return columns or [LINE]
    if len(columns) > 1:
        raise InputError(f"{sketch._kind} takes one column of numbers, not {len(columns)}")
    return [(columns or [LINE])[0].as_numbers()]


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


def _common(a: NDArray[np.int64], b: NDArray[np.int64]) -> NDArray[np.int64]:
    return a[np.isin(a, b, kind="table")] if len(b) else b
