"""Counter tables that are born noisy, and get fresh noise around every release.

Between any two sightings of the tables (an intrusion or a release) lies a layer of noise that
neither has seen. So the sightings amount to separate noisy sketches of the stretches between them,
and the updates that are to be hidden are divided among those. They cost `epsilon` once in all.
"""

import math
from collections.abc import Iterable
from typing import ClassVar, Self

import numpy as np

from onepass import _native
from onepass.contract.counter_table import Signs, Table
from onepass.contract.linear import Cells, reach
from onepass.contract.stream import ROOM
from onepass.core import checks
from onepass.core.coins import splitmix
from onepass.core.errors import CounterOverflowError
from onepass.core.keys import Keys
from onepass.core.numbers import Weighing, Weights, total_weight
from onepass.core.payload import Reader, Writer
from onepass.privacy import noise
from onepass.privacy.base import PrivateSketch


class NoisyTables(PrivateSketch):
    """Cells of shape (tables, depth, width). A `Table` will not do: it keeps an exact total."""

    _weighing = Weighing.WHOLE | Weighing.NEGATIVE
    _signs: ClassVar[Signs]

    def __init__(
        self, epsilon: float, contribution: int, shape: tuple[int, int, int], seed: int
    ) -> None:
        super().__init__(epsilon, seed)
        self._contribution = checks.whole("contribution", contribution)
        # A unit of weight moves one cell in each row of each table.
        self._scale = noise.laplace_scale(shape[0] * shape[1] * self._contribution, self._epsilon)
        what = f"{self._kind} with {math.prod(shape):,} counters"
        self._cells = checks.zeros(what, shape, np.int64)
        self._cells += self._layer()
        self._layers = 1

    def _layer(self) -> Cells:
        return noise.laplace(self._scale, self._cells.size).reshape(self._cells.shape)

    def _update_tables(self, columns: Iterable[Keys], weights: Weights, size: int) -> None:
        """Give each table its own column of `size` keys."""
        self._require_room(int(total_weight(None if weights is None else np.abs(weights), size)))
        for index, (cells, keys) in enumerate(zip(self._cells, columns, strict=True)):
            _native.table_update(cells, splitmix(self._seed, index), self._signs, keys, weights)

    def _publish(self) -> list[Table]:
        """Return tables that may be shown to anyone. They have one layer fewer than the state."""
        shown = self._cells + self._layer()
        self._cells, self._layers = shown + self._layer(), self._layers + 2
        _, depth, width = shown.shape
        tables = []
        for index, cells in enumerate(shown):
            table = Table(self._kind, width, depth, splitmix(self._seed, index), self._signs)
            table.cells = cells
            tables.append(table)
        return tables

    def _require_room(self, growth: int) -> None:
        if reach(self._cells) + growth >= ROOM:  # the rest of the range is left for noise
            raise CounterOverflowError(
                f"a counter of {self._kind} could pass 2**62; use smaller weights"
            )

    def _merge(self, other: Self) -> None:
        origins = self._joint_origins(other)
        self._require_room(reach(other._cells))
        self._cells += other._cells
        self._origins, self._layers = origins, self._layers + other._layers

    def _write(self, out: Writer) -> None:
        """`uint` number of origins, and an `array` of those random names as ascending uint64;
        `uint` layers of noise; then `integers` the counters, table by table and row by row.

        Table t is as the section "Counter tables" gives it, under the seed `splitmix(seed, t)`.
        `PrivateCountSketch` has one table, of depth x width counters with pairwise signs.
        """
        super()._write(out)
        out.uint(self._layers)
        out.integers(self._cells.reshape(-1))

    def _read(self, source: Reader) -> None:
        super()._read(source)
        self._layers = source.uint()
        self._cells = source.integers(self._cells.size).reshape(self._cells.shape)
        source.check(self._layers >= len(self._origins), "it has too few layers of noise")
        source.check(reach(self._cells) < ROOM + ROOM // 2, "a counter is out of range")

    def _nbytes(self) -> int:
        return self._cells.nbytes + 8 * len(self._origins)
