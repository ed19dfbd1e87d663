"""`rollup`: merge a table's column of stored sketches, by any of its other columns."""

from __future__ import annotations

import datetime as dt
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from onepass.compose.cells import COLUMN, of_each
from onepass.compose.grouped import MAX_GROUPS, Grouped, check_groups
from onepass.contract.sketch import Sketch, Unstored, merge_named
from onepass.contract.stream import StreamSketch
from onepass.core import checks
from onepass.core.errors import IncompatibleError, InputError, InputTypeError, OnepassError
from onepass.core.keys import Keys, KeyTable, key_column, key_values
from onepass.core.loading import from_bytes
from onepass.core.metadata import merge_metadata, texts_in
from onepass.core.records import record
from onepass.distinct.stored import ExactCells
from onepass.engines.headers import SourceHeader
from onepass.engines.job import Job
from onepass.engines.passes import Reading, run_job
from onepass.engines.scan import Columns, Conditions, Length
from onepass.engines.targets import Target, composite
from onepass.io import Column, Layout
from onepass.io.interface import read_options
from onepass.terms.arguments import Arguments
from onepass.terms.base import Plain
from onepass.terms.buckets import Period
from onepass.terms.scope import Scope

_COPIED = 2**19  # bytes of cells at a time


def rollup(
    source: Any,
    column: str | int = COLUMN,
    by: Columns | None = None,
    where: Conditions | None = None,
    *,
    every: Length | None = None,
    time: Columns | None = None,
    zone: str | dt.tzinfo | None = None,
    time_format: str | None = None,
    max_groups: int | None = None,
    threads: int | None = None,
    client: Any = None,
    progress: bool = False,
    **reading: Any,
) -> Any:
    """Merge the stored sketches in one column of a table; with `by`, into a `Grouped`.

    The result is the sketch of all the rows that those were made from. A cell holds what
    `to_bytes` gave, as in `Grouped.to_table`, or an HLL, Theta or KLL image of Apache DataSketches.
    A missing cell is skipped. Sketches of several sizes are merged at the smallest.

    `source` and the other arguments are as for `scan`. In the result's `metadata`, `rows` counts
    the rows of this table. If no row has a sketch, this raises `InputError`.

    >>> import onepass as op
    >>> visits = {"day": [1, 1, 2, 2], "page": list("abaa"), "user": ["ann", "bob", "ann", "cy"]}
    >>> daily = op.scan(visits, op.Distinct(), column="user", by=["day", "page"]).to_table()
    >>> print(rollup(daily).estimate())
    3
    >>> print(rollup(daily, by="page", where="day >= 2")["a"].estimate())
    2
    """
    with SourceHeader(Reading(source, read_options(reading), threads, client)) as header:
        terms: dict[str, Any] = {"by": by, "where": where, "every": every, "time": time}
        chosen = Target.choosing(Arguments(header, zone, time_format), column=column, **terms)
        job = Job([RollupTarget.of(chosen, max_groups)])
        (merged,) = run_job(job, header.reading, progress=progress).sketches
    return merged.result()


class Merger(Unstored):
    """The merge of each group's sketches so far. With no groups, they are all in group 0."""

    def __init__(self, max_groups: int) -> None:
        super().__init__()
        self._max_groups = max_groups
        self._groups, self._members = KeyTable(), dict[int, Any]()
        self._like: Any = None  # an empty sketch, of the smallest size so far
        self._first = ""  # where that came from
        self._about: dict[str, Any] | None = None  # what the sketches' metadata agrees on
        self._questions: set[str] = set()
        self._buckets: set[tuple[str, ...]] = set()  # see `of_each`

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Merger) and self._members == other._members

    def __reduce__(self) -> tuple[Any, ...]:
        state = {name: own for name, own in vars(self).items() if name not in ("_groups", "_lock")}
        return self._of, (key_values(self._groups.keys()),), state

    @classmethod
    def _of(cls, groups: list[Any]) -> Self:
        merger = cls(len(groups))
        merger._groups.insert(key_column(groups))
        return merger

    def take(self, groups: Keys | None, cells: Keys, where: Callable[[int], str]) -> None:
        """Merge a batch, a group at a time. `where(row)` names a cell."""
        numbers = np.zeros(len(cells), np.int64) if groups is None else self._numbers(groups)
        order = numbers.argsort(kind="stable")
        places = np.diff(numbers[order]) | np.diff(cells.sizes()[order].cumsum() // _COPIED)
        quick: ExactCells | None = None
        for rows in np.split(order, np.flatnonzero(places) + 1) if len(cells) else ():
            number = int(numbers[rows[0]])
            for row, cell in zip(rows.tolist(), key_values(cells.take(rows)), strict=True):
                if not (quick and quick.read(cell)):
                    sketch = _loaded(cell, row, where)
                    self._note(sketch.metadata)
                    quick, sketch.metadata = quick or ExactCells.like(sketch), {}
                    self._add(number, sketch, where(row))
            if quick and (merged := quick.drained()) is not None:
                self._add(number, merged, self._first)
        for metadata in quick.metadata if quick else ():
            self._note(metadata)

    def result(self) -> Any:
        """The merged sketch, with the metadata of the pass and of the sketches."""
        if self._like is None:
            passed = " that passed the condition" if self.metadata.get("filtered") else ""
            raise InputError(f"no row{passed} has a sketch, so there is nothing to roll up")
        members = [self._members[number] for number in range(len(self._members))]
        merged = members[0].copy()
        if "by" in self.metadata:
            if not isinstance(self._like, StreamSketch):
                raise InputTypeError(f"{self._first} is a {self._like._kind}, which has no groups")
            merged = Grouped._of(self._like, self._groups.keys(), members, self._max_groups)
            if "every" in self.metadata:
                merged._put_in_order()
        own, about = dict(self.metadata), self._about or {}
        timed, _ = own.pop("timed", ()), own.pop("columns")
        merged.metadata = about | own
        if where := [*texts_in(about, "where"), *texts_in(own, "where")]:
            merged.metadata["where"] = where
        if notes := [*texts_in(own, "notes"), *self._remarks(timed)]:
            merged.metadata["notes"] = notes
        return merged

    def _remarks(self, timed: Sequence[str]) -> Iterator[str]:
        """`timed` names the columns that conditions and terms read."""
        if len(self._questions) > 1:
            one, other, *_ = sorted(self._questions)
            yield f"the sketches answer different questions, such as {one} and {other}"
        own_zone, own_length = self.metadata.get("zone", "UTC"), self.metadata.get("every")
        for name, length, zone in sorted(self._buckets):
            if name in timed and zone != own_zone:
                yield f"buckets of {name} are in {zone}, but were read in {own_zone}; see --zone"
            if name in timed and own_length and not _fits(length, own_length):
                yield (
                    f"buckets of {length} do not fit in those of {own_length}; each was counted "
                    "whole in the one where it starts"
                )

    def _numbers(self, groups: Keys) -> NDArray[np.int64]:
        numbers = self._groups.insert(groups)
        check_groups(len(self._groups), self._max_groups)
        return numbers

    def _note(self, metadata: Mapping[str, Any]) -> None:
        # A cell that has groups of its own keeps their names.
        about = of_each(metadata) | {name: metadata[name] for name in ("by",) if name in metadata}
        if len(buckets := texts_in(about, "buckets")) == 3:
            self._buckets.add(tuple(buckets))
        if about == self._about:
            return
        self._about = about if self._about is None else merge_metadata(self._about, about)
        if "columns" in about and len(self._questions) < 2:
            asked = (
                (name, about[name]) for name in ("columns", "weight", "where") if name in about
            )
            self._questions.add(" ".join(f"{name}={value!r:.100}" for name, value in asked))

    def _add(self, number: int, sketch: Any, place: str) -> None:
        """Take over a sketch, which came from this place."""
        if self._like is None:
            self._like, self._first = _emptied(sketch), place
        elif _sort(sketch) != _sort(self._like):
            merge_named(self._like, self._first, _emptied(sketch), place)
        if number in self._members:
            merge_named(self._members[number], self._first, sketch, place)
        else:
            self._members[number] = sketch

    def _blank(self, part: int = 0) -> Self:
        return type(self)(self._max_groups)

    def _merge(self, other: Self) -> None:
        numbers = self._numbers(other._groups.keys()).tolist() or [0]
        for theirs, sketch in other._members.items():
            self._add(numbers[theirs], sketch.copy(), other._first)
        questions = self._questions | other._questions
        if other._about is not None:
            self._note(other._about)
        self._questions, self._buckets = questions, self._buckets | other._buckets

    def _nbytes(self) -> int:
        return self._groups.nbytes + sum(member.nbytes for member in self._members.values())


@record
class RollupTarget(Target):
    """A target whose items are stored sketches."""

    @classmethod
    def of(cls, chosen: Target, max_groups: int | None) -> RollupTarget:
        if len(chosen.items) != 1:
            raise InputError(f"a roll-up takes one column of sketches, not {len(chosen.items)}")
        if chosen.time and "every" not in chosen.settings:
            raise InputError("a roll-up takes a time only for buckets, with --every (every=)")
        most = checks.whole(
            "max_groups", MAX_GROUPS if max_groups is None else max_groups, 1, 2**30
        )
        return chosen.as_a(cls, sketch=Merger(most), time=None)

    def labels(self, names: Mapping[Column, str], layout: Layout) -> dict[str, Any]:
        terms = (*self.where, *(term for term in self.by if not isinstance(term, Plain)))
        timed = [names[column] for term in terms for column in term.needs]
        return super().labels(names, layout) | {"timed": timed}

    def absorb(self, sketch: Any, scope: Scope) -> int:
        if (rows := self._whole_rows(scope)) is not None:
            scope = scope.take(rows)
        (cells,), groups = self.items, composite([term.column(scope) for term in self.by])
        sketch.take(groups, cells.column(scope), lambda row: scope.where(cells, row))
        return len(scope)


def _loaded(cell: Any, row: int, where: Callable[[int], str]) -> Sketch:
    try:
        if not isinstance(cell, bytes):
            raise InputTypeError(f"{cell!r:.40} is not a stored sketch, which is binary")
        sketch: Sketch = from_bytes(cell)
    except OnepassError as error:
        kind = IncompatibleError if isinstance(error, IncompatibleError) else type(error)
        raise kind(f"{where(row)}: {error}") from None
    return sketch


def _fits(length: str, longer: str) -> bool:
    return Period.of("every", length).fits_in(Period.of("every", longer))


def _sort(sketch: Any) -> tuple[Any, ...]:
    return sketch._kind, sketch._parameters(), getattr(sketch, "_measure", 0)


def _emptied(sketch: Any) -> Any:
    """An empty sketch that merges with just what this one does."""
    blank = sketch._blank()
    if hasattr(sketch, "_measure"):
        blank._measure = sketch._measure
    return blank
