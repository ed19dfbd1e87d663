"""What the sketches that are made of one-sparse cells share."""

from typing import Self

import numpy as np

from onepass.contract.linear import LinearSketch, reach
from onepass.contract.stream import ROOM, KeySketch
from onepass.core import checks
from onepass.core.checks import INT64_MAX
from onepass.core.errors import CounterOverflowError
from onepass.core.keys import Keys, check_key_bytes
from onepass.core.numbers import Weighing, Weights
from onepass.core.payload import Reader, Writer
from onepass.recovery.cells import CellTable, counts, read_cells, write_cells


class CellSketch(KeySketch, LinearSketch):
    """A linear sketch whose state is `_table`, and perhaps further tables beside it."""

    _weighing = Weighing.WHOLE | Weighing.NEGATIVE
    _table: CellTable

    def __init__(self, seed: int) -> None:
        super().__init__()
        self._seed = checks.seed(seed)
        self._reach = 0  # no count in a cell is larger in size

    @property
    def _tables(self) -> list[CellTable]:
        return [self._table]

    def _has_room(self) -> bool:
        return self._reach < ROOM

    def _absorb(self, items: Keys, weights: Weights) -> None:
        if self._longest_key is not None:
            check_key_bytes(items, self._longest_key)
        if self._table.update(items, weights):
            self._table.update(items, np.full(len(items), -1) if weights is None else -weights)
            raise self._overflow()
        for table in self._tables[1:]:
            table.update(items, weights)
        self._reach += len(items) * (1 if weights is None else reach(weights))

    def _combine(self, other: Self, sign: int) -> None:
        if self._table.combine(other._table, sign):
            self._table.combine(other._table, -sign)
            raise self._overflow()
        for ours, theirs in zip(self._tables[1:], other._tables[1:], strict=True):
            ours.combine(theirs, sign)
        self._reach += other._reach

    def _overflow(self) -> CounterOverflowError:
        return CounterOverflowError(f"a count in {self._kind} would pass {INT64_MAX:,} in size")

    def _write(self, out: Writer) -> None:
        for table in self._tables:
            write_cells(out, table.cells)

    def _read(self, source: Reader) -> None:
        for table in self._tables:
            read_cells(source, table.cells)
        self._reach = reach(counts(self._table.cells))

    def _nbytes(self) -> int:
        return sum(table.cells.nbytes for table in self._tables)
