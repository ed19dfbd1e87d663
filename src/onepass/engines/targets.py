"""Targets: a sketch, and the terms and conditions that say what goes into it."""

from __future__ import annotations

import datetime as dt
import functools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import field, fields, replace
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from onepass.contract.sketch import Sketch
from onepass.contract.stream import KeySketch, StreamSketch
from onepass.core.errors import InputError, InputTypeError
from onepass.core.keys import Keys
from onepass.core.loading import sketch_class
from onepass.core.records import record
from onepass.core.texts import are_texts
from onepass.io import LINE, Column, Layout
from onepass.io.interface import Wanted
from onepass.terms.arguments import Arguments, as_numbers_term, listed
from onepass.terms.base import Plain, Term, deepest
from onepass.terms.scope import Lists, Scope

if TYPE_CHECKING:
    from onepass.terms.conditions import Filter

AnyTarget = TypeVar("AnyTarget", bound="Target")

_SLICE = 2**25  # bytes of keys that a sketch is given at once, when lists have multiplied them
KEY_BUDGET = 256 * 10**6  # bytes of keys in a `budgeted` sketch
_OVER_BUDGET = "kept fewer keys than usual, as they are long; --capacity (capacity=) sets how many"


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
    """One sketch, the terms of its items, groups, weights and times, and the rows that it takes.

    An analysis may fill its sketch in its own way, by overriding `absorb`.
    """

    sketch: Any
    items: tuple[Term, ...]
    by: tuple[Term, ...] = ()
    weight: Term | None = None
    time: Term | None = None  # for a window
    where: tuple[Any, ...] = ()  # conditions
    settings: dict[str, Any] = field(default_factory=dict)  # such as "zone", for the metadata
    # Whether onepass chose the sketch's capacity, and may lower it for long keys. The sketch then
    # has `_key_bytes`, and `_halved`, which gives an empty one of half the capacity if it can.
    budgeted: bool = False

    @staticmethod
    def choosing(
        arguments: Arguments | None = None,
        *,
        column: Any = None,
        field: Any = None,
        by: Any = None,
        weight: Any = None,
        time: Any = None,
        where: Any = None,
        every: Any = None,
    ) -> Target:
        """The target that these arguments of `scan` describe, as yet without its sketch."""
        arguments = arguments or Arguments()
        conditions = tuple(arguments.conditions(where))
        groups, settings = arguments.terms("by", by), dict[str, Any]()
        times = arguments.time(time) if listed(time) or every is not None else None
        if times and every is not None:
            groups.insert(0, arguments.buckets(times, every))
            length = every.total_seconds() if isinstance(every, dt.timedelta) else every
            settings["every"] = str(length)
        if listed(time):
            settings["time"] = [str(one) for one in listed(time)]
        items, weights = arguments.items(column, field), arguments.one_term("weight", weight)
        return Target(
            None,
            tuple(items),
            tuple(groups),
            weights and as_numbers_term(weights, late=bool(conditions)),
            times if listed(time) else None,
            conditions,
            settings | arguments.settings(),
        )

    def filling(
        self, sketch: Sketch, max_groups: int | None = None, window: float | None = None
    ) -> Target:
        """This target with its sketch: in a `Grouped` for groups, and a `Windowed` for a window."""
        if not isinstance(sketch, Sketch):
            raise InputTypeError(f"sketch is {sketch!r:.60}; it must be one such as op.Distinct()")
        items = _items_for(sketch._nesting()[-1], self.items, late=bool(self.where))
        needs = [layer._needs for layer in sketch._nesting()]
        for_buckets = "every" in self.settings and not window and "times" not in needs
        time = None if for_buckets else self.time
        _check(sketch, bool(self.by), bool(self.weight), bool(time and not window))
        if self.by and "groups" not in needs:
            limit = {} if max_groups is None else {"max_groups": max_groups}
            sketch = sketch_class("Grouped")(sketch, **limit)
        sketch = sketch_class("Windowed")(sketch, window) if window else sketch
        return replace(self, sketch=sketch, items=items, time=time)

    def as_a(self, kind: type[AnyTarget], **changes: Any) -> AnyTarget:
        """The same target, as a subclass."""
        return kind(**{one.name: getattr(self, one.name) for one in fields(Target)} | changes)

    def __post_init__(self) -> None:
        self.lists: Lists = deepest(self.terms)
        self._filter: Filter | None = None
        if self.where:
            from onepass.terms.conditions import Filter

            self._filter = Filter(self.where, self.lists)

    def __getstate__(self) -> dict[str, Any]:
        """A worker is sent an empty sketch apart, and has no use for what this one holds."""
        return vars(self) | {"sketch": None}

    @property
    def wanted(self) -> Wanted:
        """The columns to read."""
        return [column for term in (*self.terms, *self.where) for column in term.needs]

    def matched(self, layout: Layout, names: Mapping[Column, str]) -> Target:
        """This target for a source that has been opened, and has these `names` for its columns."""
        return self

    def fill(self, sketch: Any, scope: Scope) -> tuple[int, int]:
        """Give a batch to a sketch. Returns how many rows passed, and how many of those it took."""
        for depth in range(len(self.lists) + 1):
            scope = scope.multiplied(self.lists)[0] if depth else scope
            scope = self._filter.keep(scope, depth) if self._filter else scope
        if not len(scope):
            return 0, 0
        if not self.lists:
            return len(scope), self.absorb(sketch, scope)
        for part in _slices(scope, [term.column(scope) for term in self.terms]):
            self.absorb(sketch, part)
        rows = self._whole_rows(scope)
        taken = scope if rows is None else scope.take(rows)
        return scope.count_input_rows(), taken.count_input_rows()

    def keep_to_budget(self, sketch: Any, scope: Scope) -> None:
        while self.budgeted and sketch._key_bytes() > KEY_BUDGET:
            if (smaller := sketch._halved()) is None:
                return
            sketch.merge(smaller)
            scope.notes[_OVER_BUDGET] += 1

    def passing(self, scope: Scope) -> NDArray[np.bool_]:
        """Which rows pass, in a scope that its `lists` have multiplied."""
        return self._filter.passing(scope) if self._filter else np.ones(len(scope), bool)

    def absorb(self, sketch: Any, scope: Scope) -> int:
        """Give the rows that passed to a sketch, and return how many it took."""
        typed_file = scope.layout.typed and scope.layout.format != "frame"
        keys = (*self.items, *self.by) if typed_file else ()
        if "typed_keys" not in sketch.metadata and any(_has_types(term, scope) for term in keys):
            sketch.metadata["typed_keys"] = True
        return self.updates(scope, pairs=sketch._nesting()[-1]._takes_pairs).give(sketch)

    def updates(self, scope: Scope, *, pairs: bool = False) -> Updates:
        """The rows that lack nothing. A composite key may lack a member, but a pair may not."""
        items, groups = ([term.column(scope) for term in own] for own in (self.items, self.by))
        others = (term and term.column(scope) for term in (self.weight, self.time))
        updates = Updates(composite(items), composite(groups), *others)
        rows = self._whole_rows(scope, self.items if pairs else ())
        return updates if rows is None else updates.take(rows)

    def labels(self, names: Mapping[Column, str], layout: Layout) -> dict[str, Any]:
        """Metadata that says what the sketch was filled from."""
        labels = {
            "by": [term.name(names) for term in self.by],
            "weight": self.weight and self.weight.name(names),
            "where": [condition.text for condition in self.where],
        }
        given = {name: label for name, label in labels.items() if label}
        return {"columns": [term.name(names) for term in self.items]} | given | self.settings

    @property
    def terms(self) -> list[Term]:
        return [*self.items, *self.by, *filter(None, (self.weight, self.time))]

    def _whole_rows(self, scope: Scope, more: Sequence[Term] = ()) -> NDArray[np.int64] | None:
        return whole_rows([term.column(scope) for term in (*self._required, *more)])

    @property
    def _required(self) -> list[Term]:
        """The terms without which a row is skipped."""
        alone = [own[0] for own in (self.items, self.by) if len(own) == 1]
        bucket = self.by[: "every" in self.settings]
        return [*alone, *bucket, *filter(None, (self.weight, self.time))]


def composite(columns: list[Any]) -> Any:
    """One column of keys from several: tuples, or the one column, or `None` for none."""
    return Keys.tuples(columns) if len(columns) > 1 else next(iter(columns), None)


def whole_rows(columns: Sequence[Any]) -> NDArray[np.int64] | None:
    """The rows that are missing in none of these columns, or `None` if that is all of them."""
    found = [rows for c in columns if c is not None and (rows := c.present()) is not None]
    return functools.reduce(_common, found) if found else None


def _has_types(term: Term, scope: Scope) -> bool:
    """Whether a column starts with keys that no text equals, such as fractions or dates."""
    if not isinstance(term, Plain) or term.gives_numbers:
        return False
    return not are_texts(term.column(scope).take(np.arange(min(len(scope), 256))))


def _slices(scope: Scope, columns: Sequence[Any]) -> Iterator[Scope]:
    """A scope in parts, so that a long value is not copied for each of a million pieces at once."""
    sizes = sum(column.sizes() for column in columns if isinstance(column, Keys))
    borders = np.flatnonzero(np.diff(np.cumsum(sizes) // _SLICE)) + 1
    if not len(borders):
        return iter([scope])
    return map(scope.take, np.split(np.arange(len(scope)), borders))


def _check(sketch: Sketch, grouped: bool, weighted: bool, timed: bool) -> None:
    layers = sketch._nesting()
    needs = [layer._needs for layer in layers]
    if "groups" in needs and not grouped:
        raise InputError("a Grouped sketch needs by=, the column of its groups")
    if "times" in needs and not timed:
        raise InputError("a Windowed sketch needs time=, the column of its times")
    if timed and "times" not in needs:
        raise InputError(
            f"time is given, but the sketch is a {sketch._kind}, not a Windowed; "
            "for time buckets, pass every="
        )
    if grouped and "times" in needs and "groups" not in needs:
        raise InputError("to scan windows by group, pass Windowed(Grouped(sketch), window)")
    if weighted and not layers[-1]._weighing:
        raise InputTypeError(f"{layers[-1]._kind} takes no weights")


def _items_for(sketch: Sketch, terms: tuple[Term, ...], late: bool) -> tuple[Term, ...]:
    if not isinstance(sketch, StreamSketch):
        raise InputTypeError(f"scan cannot fill a {sketch._kind}, which takes no column of items")
    if sketch._takes_pairs:
        if len(terms) not in (0, 2):
            raise InputError(f"a {sketch._kind} takes two columns, not {len(terms)}")
        return terms or (Plain(Column.field(1)), Plain(Column.field(2)))
    terms = terms or (Plain(LINE),)
    if isinstance(sketch, KeySketch):
        return terms
    if len(terms) > 1:
        raise InputError(f"{sketch._kind} takes one column of numbers, not {len(terms)}")
    return (as_numbers_term(terms[0], late=late),)


def _common(a: NDArray[np.int64], b: NDArray[np.int64]) -> NDArray[np.int64]:
    return a[np.isin(a, b, kind="table")] if len(b) else b
