"""ORC. A part is a stripe, of which only the wanted columns are read."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import pyarrow as pa
from pyarrow.orc import ORCFile

from onepass.core.records import record
from onepass.io.columnar.files import open_anew, random_access, readable, shares
from onepass.io.columnar.selection import Selection
from onepass.io.columnar.slices import Closing, slices, tops
from onepass.io.interface import Batch, Part, ReadOptions, Wanted
from onepass.io.streams import Input, Location


def open_reader(input: Input, wanted: Wanted, options: ReadOptions) -> OrcReader:
    return OrcReader(input, wanted, options)


class OrcReader:
    def __init__(self, input: Input, wanted: Wanted, options: ReadOptions) -> None:
        self._input, self._file = input, random_access(input)
        with readable(input.name, "ORC"):
            orc = ORCFile(self._file)
            self._selection = Selection(orc.schema, wanted, options, input.name)
            self._stripes = orc.nstripes
            counts = ("rows", f"{orc.nrows:,}"), ("stripes", f"{orc.nstripes:,}")
        self._size = input.location.size or input.progress()
        self.layout = self._selection.layout(input, "orc", *counts)

    def parts(self) -> Iterator[Part]:
        return iter(self._parts(self._file))

    def split(self, size: int) -> Sequence[Part] | None:
        return self._parts(None) if self._input.seekable else None

    def _parts(self, file: pa.NativeFile | None) -> list[Part]:
        location, sizes = self._input.location, shares(self._size, [1] * self._stripes)
        stripes = [
            _Stripe(location, self._selection, at, size, file) for at, size in enumerate(sizes)
        ]
        return [*stripes, Closing(self._selection, self._size - sum(sizes), with_notes=True)]


@record
class _Stripe:
    location: Location
    selection: Selection
    place: int
    nbytes: int
    file: pa.NativeFile | None

    def batches(self) -> Iterator[Batch]:
        selection = self.selection.within(f"{self.location.name}, stripe {self.place + 1:,}")
        with readable(self.location.name, "ORC"):
            orc = ORCFile(self.file or open_anew(self.location))
            every = orc.schema.names
            names = [every[top] for top in tops(selection)]
            # pyarrow takes a dot in a name for a path.
            if len(set(every)) == len(every) and not any("." in name for name in names):
                rows = orc.read_stripe(self.place, names)
            else:
                rows = orc.read_stripe(self.place).select(tops(selection))
            for part in slices(selection, rows, 0, self.nbytes):
                yield from part.batches()
