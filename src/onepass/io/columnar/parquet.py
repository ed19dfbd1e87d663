"""Parquet. A part is a run of row groups, of which only the wanted columns are read.

A row group is skipped if its statistics show that no row of it can pass the conditions.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, chain, groupby, islice
from typing import Any

import numpy as np
import pyarrow as pa

# `pyarrow.parquet` exports this class too, but importing that loads every cloud file system.
from pyarrow._parquet import ParquetReader as Decoder

from onepass.core.records import record
from onepass.core.stated import retyped
from onepass.io.columnar.cells import binary, is_text, value_type
from onepass.io.columnar.files import open_anew, random_access, readable, runs, shares
from onepass.io.columnar.selection import BATCH_ROWS, Selection
from onepass.io.interface import Batch, Part, ReadOptions, Wanted
from onepass.io.streams import Input, Location

_BATCH_BYTES = 2**23
_RAW_TYPES = {"INT32": "i", "INT64": "i", "FLOAT": "f", "DOUBLE": "f"}
_ORDERED_AS_STORED = (
    pa.types.is_integer,
    pa.types.is_floating,
    pa.types.is_date32,
    pa.types.is_timestamp,
)
_FROM_BYTES = {"UUID": pa.uuid(), "Interval": pa.month_day_nano_interval()}

# Read as nanoseconds, INT96 instants outside the years 1677 to 2262 would silently wrap.
_SETTINGS: dict[str, Any] = {
    "coerce_int96_timestamp_unit": "us",
    "page_checksum_verification": True,
    "pre_buffer": False,
    "buffer_size": 2**18,
}
if int(pa.__version__.partition(".")[0]) >= 21:
    _SETTINGS["arrow_extensions_enabled"] = True  # for UUIDs


def _decoder(file: pa.NativeFile, **settings: Any) -> Decoder:
    decoder = Decoder()
    decoder.open(file, **_SETTINGS, **settings)
    return decoder


def _schema(decoder: Decoder) -> pa.Schema:
    """Its schema, with the types that the file states and pyarrow may read as plain bytes."""
    stored = decoder.metadata.schema
    stated = (str(stored.column(at).logical_type) for at in range(len(stored)))

    def rule(field: pa.Field, path: Any) -> pa.DataType:
        name, *_ = islice(stated, _stored_columns(field.type))
        plain = pa.types.is_fixed_size_binary(field.type)
        return _FROM_BYTES.get(name, field.type) if plain else field.type

    return retyped(decoder.schema_arrow, rule)


class ParquetReader:
    def __init__(self, input: Input, wanted: Wanted, options: ReadOptions) -> None:
        self._input = input
        self._file = random_access(input)
        with readable(input.name, "Parquet"):
            decoder = _decoder(self._file)
            self._metadata = metadata = decoder.metadata
            self._selection = Selection(_schema(decoder), wanted, options, input.name)
            self._rows = [metadata.row_group(at).num_rows for at in range(metadata.num_row_groups)]
        self._nbytes = shares(input.location.size or input.progress(), self._rows or [0])
        self._first_rows = [0, *accumulate(self._rows)]
        counts = ("rows", f"{sum(self._rows):,}"), ("row groups", f"{len(self._rows):,}")
        self.layout = self._selection.layout(input, "parquet", *counts)

    def parts(self) -> Iterator[Part]:
        for groups in runs(self._rows, BATCH_ROWS // 2):
            yield replace(self._part(groups), file=self._file, metadata=self._metadata)

    def split(self, size: int) -> Sequence[Part] | None:
        if not self._input.seekable:
            return None
        return [self._part(groups) for groups in runs(self._nbytes[: len(self._rows)], size)]

    def _part(self, groups: range) -> _RowGroups:
        nbytes = sum(self._nbytes[groups.start : groups.stop or 1])
        first_row = self._first_rows[groups.start]
        return _RowGroups(self._input.location, self._selection, groups, first_row, nbytes)


@record
class _RowGroups:
    location: Location
    selection: Selection
    groups: range
    first_row: int
    nbytes: int
    file: pa.NativeFile | None = None
    metadata: Any = None

    def batches(self) -> Iterator[Batch]:
        selection, row, unreported = self.selection, self.first_row, self.nbytes
        with readable(self.location.name, "Parquet"):
            file = self.file or open_anew(self.location)
            metadata = self.metadata or _decoder(file).metadata
            end = row + sum(metadata.row_group(at).num_rows for at in self.groups)
            for batch in self._batches(file, metadata):
                batch.nbytes = unreported * batch.rows // max(end - row, batch.rows, 1)
                row, unreported = row + batch.rows, unreported - batch.nbytes
                yield batch
            if row != end:
                raise ValueError(f"the data ends at row {row:,}, and its index says {end:,}")
            yield from selection.closing(unreported, with_notes=self.groups.start == 0)

    def _batches(self, file: pa.NativeFile, metadata: Any) -> Iterator[Batch]:
        selection, row = self.selection, self.first_row
        borders = [0, *accumulate(_stored_columns(leaf.type) for leaf in selection.leaves)]
        stored = {at: range(borders[at], borders[at + 1]) for at in selection.needed}
        checker = _decoder(file, metadata=metadata)
        groups = [
            _Group(checker, at, stored) for at in self.groups if metadata.row_group(at).num_rows
        ]
        for wanted, run in groupby(groups, lambda group: selection.may_pass(group.extremes)):
            if not wanted:
                count = sum(group.rows for group in run)
                yield Batch([], (), count, ruled_out=True)
                row += count
                continue
            for rows in self._read(file, metadata, list(run)):
                yield selection.batch(rows, selection.needed, row)
                row += rows.num_rows

    def _read(self, file: pa.NativeFile, metadata: Any, groups: list[_Group]) -> Any:
        leaves = self.selection.leaves
        columns: list[int] = []
        dictionaries: list[int] = []
        nbytes = 0
        for place, stored in groups[0].stored.items():
            chunks = [chunk for group in groups for chunk in group.chunks[place]]
            columns += stored
            nbytes += sum(chunk.total_uncompressed_size for chunk in chunks)
            top_level = metadata.schema.column(stored[0]).name == leaves[place].name
            if top_level and is_text(leaves[place].type) and all(map(_is_dictionary, chunks)):
                dictionaries += stored
        fitting = _BATCH_BYTES * sum(group.rows for group in groups) // max(nbytes, 1)
        rows = max(1, min(BATCH_ROWS, fitting, max(2**20 // max(len(columns), 1), 2**10)))
        decoder = _decoder(file, metadata=metadata, read_dictionary=dictionaries)
        return decoder.iter_batches(rows, [one.at for one in groups], columns, use_threads=False)


class _Group:
    """What the index says of a row group. `stored` has the stored columns of each needed leaf."""

    def __init__(self, decoder: Decoder, at: int, stored: dict[int, range]) -> None:
        self.at, self.stored, self._schema = at, stored, decoder.metadata.schema
        # Over a damaged chunk, `column` aborts the process. Starting to read it raises first.
        next(decoder.iter_batches(0, [at], [*chain(*stored.values())], use_threads=False), None)
        group = decoder.metadata.row_group(at)
        self.rows: int = group.num_rows
        self.chunks = {place: [*map(group.column, own)] for place, own in stored.items()}

    def extremes(self, place: int, kind: pa.DataType) -> pa.Array | None:
        """The least and the greatest value of a leaf of this type, or bounds on them."""
        chunk, column = self.chunks[place][0], self._schema.column(self.stored[place][0])
        if chunk.physical_type != column.physical_type:  # which `statistics` would abort on
            raise ValueError(f"column {column.path} has two types")
        if (found := chunk.statistics) is None or not found.has_min_max:
            return None
        ends = [found.min_raw, found.max_raw]
        if is_text(kind):
            return binary(ends) if chunk.physical_type == "BYTE_ARRAY" else None
        raw = _RAW_TYPES.get(chunk.physical_type)
        if raw is None or not any(test(kind) for test in _ORDERED_AS_STORED):
            return None
        values = np.array(ends, f"{raw}8").astype(f"{raw}{kind.byte_width}")
        return pa.Array.from_buffers(kind, 2, [None, pa.py_buffer(values)])


def _is_dictionary(chunk: Any) -> bool:
    """Whether the writer kept to a dictionary. It gives up on one that outgrows about 1 MiB."""
    small = chunk.total_uncompressed_size <= 4 * chunk.num_values + 2**21
    return bool(small and any("DICTIONARY" in encoding for encoding in chunk.encodings))


def _stored_columns(kind: pa.DataType) -> int:
    kind = value_type(kind)
    return sum(_stored_columns(kind.field(at).type) for at in range(kind.num_fields)) or 1
