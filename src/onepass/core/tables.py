"""Data frames, queries and Arrow streams behind one interface, for `update`, `scan` and `profile`.

A table is always taken apart into columns, and each is converted alone. A library's own conversion
of a whole frame to Arrow guesses the types of objects, and may change their values.
"""

from __future__ import annotations

import contextlib
import re
from collections.abc import Callable, Iterable, Iterator, Sequence, Sized
from functools import partial
from typing import Any, NamedTuple

from onepass.core.carriers import carrier

STREAM_ROWS = 2**17  # asked of a query engine at a time

Runs = Iterable[Sequence[Any]]  # for each run of rows, a container of each chosen column's values


class Table(NamedTuple):
    """Named columns. `read(places, opened)` gives some, and leaves in `opened` what to close."""

    names: list[str]
    read: Callable[[Sequence[int], contextlib.ExitStack], Runs]
    whole: bool = False  # whether all the rows come as one run, which costs nothing to ask for
    one_shot: bool = False


def table_of(source: Any) -> Table | None:
    """`source` as a table, if it is one. No row is read, nor any query run."""
    match carrier(source):
        case "pandas frame":
            return whole_table(source.columns, lambda place: source.iloc[:, place])
        case "polars frame":
            return whole_table(source.columns, source.to_series)
        case "polars query":
            return Table(source.collect_schema().names(), partial(_read_lazy_frame, source))
        case "duckdb query":
            return Table(source.columns, partial(_read_relation, source))
        case "arrow dataset":
            return Table(source.schema.names, partial(_read_dataset, source))
        case "arrow table":
            return _stream(source.schema, getattr(source, "to_batches", lambda: [source]))
        case "arrow scanner":
            return _stream(source.projected_schema, source.to_reader, one_shot=True)
        case "arrow reader":
            return _stream(source.schema, lambda: source, one_shot=True)
        case "" if hasattr(source, "__arrow_c_stream__"):
            return _other_table(source)
    return None


def row_places(names: Sequence[str]) -> list[int]:
    """The columns that make up a whole row: all but an index that pandas stored with no name."""
    every = list(range(len(names)))
    return [at for at in every if not re.fullmatch(r"__index_level_\d+__", names[at])] or every


def _other_table(source: Any) -> Table | None:
    """Some other library's Arrow stream, unless that is of one column."""
    import pyarrow as pa

    if hasattr(source, "__arrow_c_array__"):
        if not pa.types.is_struct(pa.array(source).type):
            return None
    elif hasattr(source, "dtype"):
        return None
    start = partial(pa.RecordBatchReader.from_stream, source)
    one_shot = not isinstance(source, Sized)
    for described in (source, getattr(source, "schema", None)):
        if hasattr(described, "__arrow_c_schema__"):
            return _stream(pa.schema(described), start, one_shot=one_shot)
    reader = start()  # which is the only way to its names
    return _stream(reader.schema, lambda: reader, one_shot=one_shot)


def whole_table(labels: Iterable[Any], column: Callable[[int], Any]) -> Table:
    """A table in memory, of which `column(place)` gives one column."""
    return Table([*map(str, labels)], lambda places, _: [[*map(column, places)]], whole=True)


def _read_lazy_frame(frame: Any, places: Sequence[int], opened: contextlib.ExitStack) -> Runs:
    import polars as pl

    from onepass.core.lazy_frames import streamed

    frames = streamed(frame.select(pl.nth(places)), STREAM_ROWS, opened)
    return (part.get_columns() for part in frames)


def _read_relation(relation: Any, places: Sequence[int], opened: contextlib.ExitStack) -> Runs:
    from onepass.core.relations import RelationReader

    return opened.enter_context(contextlib.closing(RelationReader(relation, places, STREAM_ROWS)))


def _read_dataset(dataset: Any, places: Sequence[int], opened: contextlib.ExitStack) -> Runs:
    schema = dataset.schema
    names = [schema.field(place).name for place in places]
    batches = dataset.to_batches(columns=names, batch_readahead=2, fragment_readahead=1)
    return _restated(schema, places, (batch.columns for batch in batches))


def _stream(schema: Any, batches: Callable[[], Iterable[Any]], *, one_shot: bool = False) -> Table:
    def read(places: Sequence[int], opened: contextlib.ExitStack) -> Runs:
        return _restated(schema, places, (batch.select(places).columns for batch in batches()))

    return Table(schema.names, read, one_shot=one_shot)


def _restated(schema: Any, places: Sequence[int], runs: Runs) -> Iterator[Sequence[Any]]:
    from onepass.core.stated import restated, stated_schema

    stated = stated_schema(schema).types
    for arrays in runs:
        yield [restated(array, stated[place]) for array, place in zip(arrays, places, strict=True)]
