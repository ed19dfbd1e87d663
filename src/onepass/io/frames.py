"""Data in memory, and the streams of query engines, as parts with only the wanted columns."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from onepass.core import columns as containers
from onepass.core.columns import Chunk
from onepass.core.encoding import encode, is_a, is_missing
from onepass.core.errors import InputError, InputTypeError
from onepass.core.keys import Keys, as_keys
from onepass.core.quantities import as_quantities
from onepass.core.records import record
from onepass.core.tables import Table, row_places, table_of, whole_table
from onepass.io.interface import EVERY, Batch, Feed, Part, Wanted, chosen
from onepass.io.names import find_column

PART_ROWS = 2**19  # enough that handing a part to a thread costs nothing beside it


@record
class Chunked:
    """A table as a run of pandas frames, which is what `chunksize=` makes its readers give."""

    first: Any
    rest: Iterator[Any]


@record
class Selection:
    """Which of a table's columns to read, and how each wanted column is made of them."""

    places: tuple[int, ...]  # in the table, each once
    members: tuple[tuple[int, ...], ...]  # for each wanted column, positions in `places`
    names: tuple[str, ...]  # of each wanted column
    wanted: Wanted  # but for `EVERY`, whose columns follow

    @classmethod
    def of(cls, names: Sequence[str], wanted: Wanted, owner: str = "the table") -> Selection:
        """With no name or number, a column is the whole row: a tuple, if there are several."""
        if not names:
            raise InputError(f"{owner} has no columns")
        row = row_places(names)
        wanted, found = chosen(wanted), [[place] for place in range(len(names)) if EVERY in wanted]
        found[:0] = [row if c.whole_row else [find_column(c, names, owner)] for c in wanted]
        for column, own in zip(wanted, found, strict=False):
            if column.kind != "keys" and len(own) > 1:
                raise InputError(f"{owner} has {len(own):,} columns; name one with column=")
        places = sorted({place for own in found for place in own}) or [0]  # to count the rows by
        position = {place: at for at, place in enumerate(places)}
        return cls(
            tuple(places),
            tuple(tuple(position[place] for place in own) for own in found),
            tuple(names[own[0]] if len(own) == 1 else "row" for own in found),
            wanted,
        )

    def batch(self, chunks: Sequence[Chunk]) -> Batch:
        """A batch from equally long chunks of the columns at `places`, such as Arrow arrays."""
        columns: list[Any] = []
        for at, members in enumerate(self.members):
            try:
                columns.append(self._convert(at, [chunks[member] for member in members]))
            except InputTypeError as error:
                raise InputTypeError(f"column {self.names[at]!r}: {error}") from None
        return Batch(columns, self.names, len(chunks[0]))

    def _convert(self, at: int, chunks: list[Chunk]) -> Any:
        if at >= len(self.wanted) or self.wanted[at].kind in ("cells", "lists"):
            return ChunkCells(chunks[0])
        if self.wanted[at].kind == "numbers":
            return as_quantities(chunks[0])
        return as_keys(chunks[0]) if len(chunks) == 1 else Keys.tuples([*map(as_keys, chunks)])


@record
class ChunkPart:
    """Some rows of a table, which whichever thread takes them converts."""

    selection: Selection
    chunks: Sequence[Chunk]
    first_row: int | None = None  # from 0, if the table is not one partition of many

    def batches(self) -> Iterator[Batch]:
        batch, first = self.selection.batch(self.chunks), self.first_row
        batch.where = None if first is None else lambda row: f"row {first + row + 1:,}"
        yield batch


def numbered(feed: Feed) -> Feed:
    """The feed of a whole table, whose messages can name its rows."""

    def parts(row: int = 0) -> Iterator[Part]:
        for part in feed.parts:
            assert isinstance(part, ChunkPart)
            yield replace(part, first_row=row)
            row += len(part.chunks[0])

    return replace(feed, parts=parts())


@record
class ChunkCells:
    """A column as `Cells`. Values that cannot be keys, such as lists, are taken as they print."""

    chunk: Chunk
    numbers: None = None

    @property
    def lists(self) -> Chunk:
        return self.chunk

    def keys(self) -> Keys:
        try:
            return as_keys(self.chunk)
        except (InputTypeError, InputError):
            return as_keys([*map(_key_or_text, _python_values(self.chunk))])


def _python_values(chunk: Chunk) -> Any:
    try:
        return chunk.to_pylist() if hasattr(chunk, "to_pylist") else chunk
    except (OverflowError, ValueError) as error:  # such as a date beyond the year 9999
        raise InputError(f"a value of type {chunk.type} cannot be read: {error}") from None


def _key_or_text(value: Any) -> Any:
    try:
        encode(value)
    except (InputTypeError, InputError):
        return None if is_missing(value) else str(value)
    return value


def column_names(source: Any) -> list[str]:
    """The names of the columns of anything but files, as far as they show without reading it."""
    source = source.first if isinstance(source, Chunked) else source
    if is_a(source, "dask.dataframe", "DataFrame") or is_a(source, "pyspark.sql", "DataFrame"):
        return [*map(str, source.columns)]
    if is_a(source, "dask.bag", "Bag"):
        return []
    if is_a(source, "dask.array", "Array"):
        source = np.empty((0, *source.shape[1:]), source.dtype)
    return (table_of(source) or _plain_table(source)).names


def frame_feed(source: Any, wanted: Wanted, opened: contextlib.ExitStack | None = None) -> Feed:
    """The parts of anything but files. Closing `opened` ends a query that was not read through."""
    if isinstance(source, Chunked):
        first = frame_feed(source.first, wanted)
        rest = (part for frame in source.rest for part in frame_feed(frame, wanted).parts)
        # Each frame's types are inferred anew, and a database's cursor is tied to its thread.
        return Feed(chain(first.parts, rest), first.names, one_type=False, most_threads=1)
    table, owner = table_of(source), "the table"
    if table is None:
        table, owner = _plain_table(source), f"the {type(source).__name__}"
    selection = Selection.of(table.names, wanted, owner)
    runs = table.read(selection.places, opened or contextlib.ExitStack())
    if table.whole:
        return columns_feed(selection, *runs)
    parts = (part for run in runs for part in _cut(selection, run, PART_ROWS))
    return Feed(parts, selection.names, one_type=True)


def _plain_table(source: Any) -> Table:
    """A dict of columns, an array of rows, or else one column."""
    if isinstance(source, np.ndarray) and source.dtype.names:
        source = {name: source[name] for name in source.dtype.names}
    elif isinstance(source, np.ndarray) and source.ndim == 2:
        source = {f"field {number}": column for number, column in enumerate(source.T, 1)}
    elif not isinstance(source, Mapping):
        name = getattr(source, "name", None)
        source = {name if name and isinstance(name, str) else "value": source}
    return whole_table(source, list(source.values()).__getitem__)


def columns_feed(selection: Selection, values: Sequence[Any]) -> Feed:
    """The parts of some equally long containers, one for each of `selection.places`."""
    typed = all(map(_has_one_type, values))
    # A generator may be tied to its thread, as a database cursor is, and would hold the GIL anyway.
    tied = any(isinstance(column, Iterator) for column in values)
    parts = _cut(selection, values, PART_ROWS if typed else 0)
    return Feed(parts, selection.names, typed, most_threads=1 if tied else None)


def _has_one_type(column: Any) -> bool:
    if hasattr(column, "dtype"):
        held = column.dtype
        held = held.categories.dtype if is_a(held, "pandas", "CategoricalDtype") else held
        return "object" not in str(held).lower()
    return isinstance(column, range) or type(column).__module__.startswith("pyarrow")


def _cut(selection: Selection, values: Sequence[Any], rows: int) -> Iterator[ChunkPart]:
    """Cut columns at the same rows, wherever the borders of their own chunks lie."""
    readers = (
        containers.ChunkReader(column, f"values of field {place + 1}", rows)
        for place, column in zip(selection.places, values, strict=True)
    )
    return (ChunkPart(selection, chunks) for chunks in containers.in_step(*readers))
