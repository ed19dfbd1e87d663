"""Arrow batches of whole fields, as parts. Kernels trust their offsets, so each is validated."""

from __future__ import annotations

from collections.abc import Iterator

import pyarrow as pa

from onepass.core.records import record
from onepass.io.columnar.selection import BATCH_ROWS, Selection
from onepass.io.interface import Batch, Part


def tops(selection: Selection) -> list[int]:
    """The fields to read. There must be one, to count the rows by."""
    leaves = [selection.leaves[place] for place in selection.needed] or selection.leaves[:1]
    return sorted({leaf.top for leaf in leaves})


def slices(selection: Selection, rows: pa.RecordBatch, row: int, nbytes: int) -> Iterator[Part]:
    rows.validate(full=True)
    read = set(tops(selection))
    held = [place for place, leaf in enumerate(selection.leaves) if leaf.top in read]
    starts = range(0, rows.num_rows or 1, BATCH_ROWS)
    for count, start in enumerate(starts):
        share = nbytes * (count + 1) // len(starts) - nbytes * count // len(starts)
        yield _Slice(selection, rows.slice(start, BATCH_ROWS), held, row + start, share)


@record
class _Slice:
    selection: Selection
    rows: pa.RecordBatch
    held: list[int]
    first_row: int
    nbytes: int

    def batches(self) -> Iterator[Batch]:
        batch = self.selection.batch(self.rows, self.held, self.first_row)
        batch.nbytes = self.nbytes
        yield batch


@record
class Closing:
    selection: Selection
    nbytes: int
    with_notes: bool

    def batches(self) -> Iterator[Batch]:
        return self.selection.closing(self.nbytes, self.with_notes)
