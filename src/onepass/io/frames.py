"""Data in memory, and the streams of query engines, as parts with only the wanted columns."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np

from onepass.core import columns as containers
from onepass.core.columns import Chunk
from onepass.core.encoding import encode, is_a, is_missing
from onepass.core.errors import InputError, InputTypeError
from onepass.core.keys import Keys, as_keys
from onepass.core.numbers import as_numbers
from onepass.core.records import record
from onepass.io.interface import EVERY, Batch, Feed, Wanted, chosen
from onepass.io.names import find_column

PART_ROWS = 2**19  # enough that handing a part to a thread costs nothing beside it
_STREAM_ROWS = 2**17  # asked of a query engine at a time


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
        every = list(range(len(names)))
        wanted, found = chosen(wanted), [[place] for place in every if EVERY in wanted]
        found[:0] = [every if c.whole_row else [find_column(c, names, owner)] for c in wanted]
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
            return as_numbers(chunks[0])
        return as_keys(chunks[0]) if len(chunks) == 1 else Keys.tuples([*map(as_keys, chunks)])


@record
class ChunkPart:
    """Some rows of a table, which whichever thread takes them converts."""

    selection: Selection
    chunks: Sequence[Chunk]

    def batches(self) -> Iterator[Batch]:
        yield self.selection.batch(self.chunks)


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
        except InputTypeError:
            values = self.chunk.to_pylist() if hasattr(self.chunk, "to_pylist") else self.chunk
            return as_keys(list(map(_key_or_text, values)))


def _key_or_text(value: Any) -> Any:
    try:
        encode(value)
    except InputTypeError:
        return None if is_missing(value) else str(value)
    return value


def column_names(source: Any) -> list[str]:
    """The names of the columns of anything but files, as far as they show without reading it."""
    source = source.first if isinstance(source, Chunked) else source
    if is_a(source, "polars", "LazyFrame"):
        return list(source.collect_schema().names())
    if isinstance(source, Mapping | np.ndarray):
        names = source if isinstance(source, Mapping) else source.dtype.names or ()
    elif is_a(source, "pyarrow.dataset", "Scanner"):
        names = source.projected_schema.names
    elif type(source).__module__.startswith("pyarrow") and hasattr(source, "schema"):
        names = source.schema.names
    else:
        names = (
            source.columns if hasattr(type(source), "columns") else [getattr(source, "name", "")]
        )
    return [str(name) for name in names]


def frame_feed(source: Any, wanted: Wanted) -> Feed:
    """The parts of anything but files."""
    if isinstance(source, Chunked):
        first = frame_feed(source.first, wanted)
        rest = (part for frame in source.rest for part in frame_feed(frame, wanted).parts)
        # Each frame's types are inferred anew, and a database's cursor is tied to its thread.
        return Feed(chain(first.parts, rest), first.names, one_type=False, most_threads=1)
    if is_a(source, "pandas", "DataFrame"):
        selection = Selection.of([str(label) for label in source.columns], wanted)
        return columns_feed(selection, [source.iloc[:, place] for place in selection.places])
    if is_a(source, "polars", "DataFrame"):
        selection = Selection.of(source.columns, wanted)
        return columns_feed(selection, [source.to_series(place) for place in selection.places])
    if isinstance(source, np.ndarray) and source.dtype.names:
        source = {name: source[name] for name in source.dtype.names}
    if isinstance(source, np.ndarray) and source.ndim == 2:
        source = {f"field {number}": column for number, column in enumerate(source.T, 1)}
    if isinstance(source, Mapping):
        selection = Selection.of([str(name) for name in source], wanted, "the dict")
        values = list(source.values())
        return columns_feed(selection, [values[place] for place in selection.places])
    if stream := _arrow_stream(source, wanted):
        selection, batches = stream
        parts = (part for chunks in batches for part in _cut(selection, chunks, PART_ROWS))
        return Feed(parts, selection.names, one_type=True)
    name = getattr(source, "name", None)
    names = [name if name and isinstance(name, str) else "value"]
    return columns_feed(Selection.of(names, wanted, f"the {type(source).__name__}"), [source])


def _arrow_stream(source: Any, wanted: Wanted) -> tuple[Selection, Iterable[Any]] | None:
    """For a table that comes in Arrow batches, each batch's chosen arrays. None is collected."""

    def choose(names: Sequence[str]) -> tuple[Selection, list[str]]:
        selection = Selection.of(names, wanted)
        return selection, [names[place] for place in selection.places]

    if is_a(source, "polars", "LazyFrame"):
        import polars as pl

        selection, _ = choose(source.collect_schema().names())
        frames = source.select(pl.nth(selection.places)).collect_batches(chunk_size=_STREAM_ROWS)
        return selection, (frame.get_columns() for frame in frames)
    if is_a(source, "duckdb", "DuckDBPyRelation"):
        selection, _ = choose(source.columns)
        projected = source.project(", ".join(f"#{place + 1}" for place in selection.places))
        return selection, (batch.columns for batch in projected.to_arrow_reader(_STREAM_ROWS))
    if is_a(source, "pyarrow.dataset", "Dataset"):
        selection, names = choose(source.schema.names)
        batches = source.to_batches(columns=names, batch_readahead=2, fragment_readahead=1)
        return selection, (batch.columns for batch in batches)
    if is_a(source, "pyarrow.dataset", "Scanner"):
        source = source.to_reader()
    is_column = hasattr(source, "dtype") or is_a(source, "pyarrow", "ChunkedArray")
    if is_column or not hasattr(source, "__arrow_c_stream__"):
        return None
    import pyarrow as pa

    is_reader = isinstance(source, pa.RecordBatchReader)
    reader = source if is_reader else pa.RecordBatchReader.from_stream(source)
    selection, _ = choose(reader.schema.names)
    return selection, (batch.select(selection.places).columns for batch in reader)


def columns_feed(selection: Selection, values: Sequence[Any]) -> Feed:
    """The parts of some equally long containers, one for each of `selection.places`."""
    typed = all(map(_has_one_type, values))
    # A generator may be tied to its thread, as a database cursor is, and would hold the GIL anyway.
    tied = any(isinstance(column, Iterator) for column in values)
    parts = _cut(selection, values, PART_ROWS if typed else 0)
    return Feed(parts, selection.names, typed, most_threads=1 if tied else None)


def _has_one_type(column: Any) -> bool:
    if hasattr(column, "dtype"):
        categories = getattr(column.dtype, "categories", None)
        return str((column if categories is None else categories).dtype).lower() != "object"
    return isinstance(column, range) or type(column).__module__.startswith("pyarrow")


def _cut(selection: Selection, values: Sequence[Any], rows: int) -> Iterator[ChunkPart]:
    """Cut columns at the same rows, wherever the borders of their own chunks lie."""
    readers = (
        containers.ChunkReader(column, f"values of field {place + 1}", rows)
        for place, column in zip(selection.places, values, strict=True)
    )
    return (ChunkPart(selection, chunks) for chunks in containers.in_step(*readers))
