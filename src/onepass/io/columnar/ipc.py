"""Arrow IPC: the file format (Feather), which has an index, and the stream format."""

from __future__ import annotations

import io
from collections.abc import Iterator, Sequence

import pyarrow as pa

from onepass.core.errors import InputError
from onepass.core.records import record
from onepass.io.columnar.files import open_anew, random_access, readable, runs, shares
from onepass.io.columnar.selection import Selection
from onepass.io.columnar.slices import Closing, slices, tops
from onepass.io.compression import ChunkFile
from onepass.io.interface import Batch, Part, ReadOptions, Wanted
from onepass.io.numbers import NumberError
from onepass.io.streams import Input, Location


class FileReader:
    def __init__(self, input: Input, wanted: Wanted, options: ReadOptions) -> None:
        self._input = input
        self._file = random_access(input)
        with readable(input.name, "Arrow"):
            reader = pa.ipc.open_file(self._file)
            self._selection = Selection(reader.schema, wanted, options, input.name)
        self._size = input.location.size or input.progress()
        self._nbytes = shares(self._size, [1] * reader.num_record_batches)
        self.layout = self._selection.layout(input, "arrow")

    def parts(self) -> Iterator[Part]:
        return self._run(range(len(self._nbytes))).parts(self._file)

    def split(self, size: int) -> Sequence[Part] | None:
        return list(map(self._run, runs(self._nbytes, size))) if self._input.seekable else None

    def _run(self, places: range) -> _Run:
        nbytes = self._nbytes[places.start : places.stop] or [self._size]
        return _Run(self._input.location, self._selection, places, nbytes)


class StreamReader:
    def __init__(self, input: Input, wanted: Wanted, options: ReadOptions) -> None:
        self._input = input
        self._file = io.BufferedReader(ChunkFile(input.stream.chunks()))
        with readable(input.name, "Arrow"):
            settings = pa.ipc.IpcReadOptions(use_threads=False)
            self._reader = pa.ipc.open_stream(self._file, options=settings)
            self._selection = Selection(self._reader.schema, wanted, options, input.name)
        self.layout = self._selection.layout(input, "arrow")

    def parts(self) -> Iterator[Part]:
        input, selection, row = self._input, self._selection, 0
        with readable(input.name, "Arrow"):
            for rows in self._reader:
                yield from slices(selection, rows.select(tops(selection)), row, input.progress())
                row += rows.num_rows
        if self._file.read(1):
            raise InputError(f"{input.name}: more follows the end of the Arrow stream")
        yield Closing(selection, input.progress(), with_notes=True)

    def split(self, size: int) -> None:
        return None


@record
class _Run:
    """Consecutive batches of a file."""

    location: Location
    selection: Selection
    places: range
    nbytes: list[int]

    def parts(self, file: pa.NativeFile, row: int = 0) -> Iterator[Part]:
        with readable(self.location.name, "Arrow"):
            reader = self._reader(file)
            for place, nbytes in zip(self.places, self.nbytes, strict=False):
                rows = reader.get_batch(place)
                yield from slices(self.selection, rows, row, nbytes)
                row += rows.num_rows
        yield Closing(self.selection, 0 if self.places else self.nbytes[0], not self.places.start)

    def batches(self) -> Iterator[Batch]:
        file = open_anew(self.location)
        try:
            for part in self.parts(file):
                yield from part.batches()
        except NumberError:  # only a message needs the rows before these, so they are counted now
            reader = self._reader(file)
            before = sum(reader.get_batch(place).num_rows for place in range(self.places.start))
            for part in self.parts(file, before):
                list(part.batches())
            raise

    def _reader(self, file: pa.NativeFile) -> pa.RecordBatchFileReader:
        settings = pa.ipc.IpcReadOptions(use_threads=False, included_fields=tops(self.selection))
        return pa.ipc.open_file(file, options=settings)
