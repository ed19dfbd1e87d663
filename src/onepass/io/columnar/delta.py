"""A Delta table, whose log `deltalake` reads. A part is one of its live files."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any

import pyarrow as pa
from pyarrow import fs

from onepass.core.errors import OnepassError, import_extra
from onepass.core.records import record
from onepass.io.columnar.files import readable, shares
from onepass.io.columnar.selection import BATCH_ROWS, Selection
from onepass.io.columnar.slices import Closing, slices, tops
from onepass.io.interface import Batch, Part, ReadOptions, Wanted
from onepass.io.streams import Input, TableFolder


def open_reader(input: Input, wanted: Wanted, options: ReadOptions) -> DeltaReader:
    return DeltaReader(input, wanted, options)


class DeltaReader:
    def __init__(self, input: Input, wanted: Wanted, options: ReadOptions) -> None:
        with _readable(input.name):
            if not isinstance(folder := input.location, TableFolder):
                raise ValueError("it is no file of a folder that has a _delta_log")
        deltalake, self._folder = import_extra("deltalake", "delta"), folder
        with _readable(folder.name):
            self._table = deltalake.DeltaTable(
                folder.address, storage_options=dict(folder.settings)
            )
            system = fs.SubTreeFileSystem(folder.path, folder.system or fs.LocalFileSystem())
            try:
                self._dataset = self._table.to_pyarrow_dataset(filesystem=system)
                self._schema = self._dataset.schema
            except deltalake.exceptions.DeltaProtocolError:
                # Only its own engine applies deletion vectors and the mapping of columns.
                if not hasattr(self._table, "scan"):
                    raise
                self._dataset, self._schema = None, pa.schema(self._table.scan().schema)
            self._selection = Selection(self._schema, wanted, options, folder.name)
        self._columns = [self._schema.names[top] for top in tops(self._selection)]
        self.layout = self._selection.layout(
            input, "delta", ("version", str(self._table.version()))
        )

    def parts(self) -> Iterator[Part]:
        if parts := self.split(0):
            yield from parts
            return
        with _readable(self._folder.name):
            row = 0
            for rows in pa.RecordBatchReader.from_stream(self._table.scan(self._columns)):
                yield from slices(self._selection, rows.select(self._columns), row, 0)
                row += rows.num_rows
        yield Closing(self._selection, self._folder.size, with_notes=True)

    def split(self, size: int) -> Sequence[Part] | None:
        if self._dataset is None:
            return None
        files = sorted(self._dataset.get_fragments(), key=lambda file: file.path)
        sizes = shares(self._folder.size, [1] * len(files))
        parts = [
            _LiveFile(self._folder.name, file, self._schema, self._columns, self._selection, nbytes)
            for file, nbytes in zip(files, sizes, strict=True)
        ]
        return [*parts, Closing(self._selection, self._folder.size - sum(sizes), with_notes=True)]


@record
class _LiveFile:
    table: str
    file: Any  # a fragment of a pyarrow dataset, which knows its partition's values
    schema: pa.Schema
    columns: list[str]
    selection: Selection
    nbytes: int

    def batches(self) -> Iterator[Batch]:
        import pyarrow.dataset as ds

        selection, row = self.selection.within(f"{self.table.rstrip('/')}/{self.file.path}"), 0
        with _readable(self.table):
            for rows in self.file.to_batches(
                self.schema,
                {name: ds.field(name) for name in self.columns},
                batch_size=BATCH_ROWS,
                batch_readahead=1,
                fragment_scan_options=ds.ParquetFragmentScanOptions(pre_buffer=False),
                use_threads=False,
            ):
                for part in slices(selection, rows, row, 0):
                    yield from part.batches()
                row += rows.num_rows
        yield from selection.closing(self.nbytes, with_notes=False)


@contextlib.contextmanager
def _readable(name: str) -> Iterator[None]:
    with readable(name, "a Delta table"):
        try:
            yield
        except OnepassError:
            raise
        except Exception as error:  # deltalake raises bare ones too
            raise ValueError(str(error)) from None
