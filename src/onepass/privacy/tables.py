"""Counter tables that are born noisy, and get fresh noise around every release.

Between any two sightings of the tables (an intrusion or a release) lies a layer of noise that
neither has seen. So the sightings amount to separate noisy sketches of the stretches between them,
and the updates that are to be hidden are divided among those. They cost `epsilon` once in all.

Copies and sums hold the same events, in stretches (see `ledger.py`). So a release puts the layer
that closes a stretch, and the one that opens the next, into every sketch that holds that stretch.
A stored state cannot be given them, and so may not be released once a release has left it behind.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import ClassVar, Self

import numpy as np

from onepass import _native
from onepass.contract.counter_table import Signs, Table
from onepass.contract.linear import Cells, reach
from onepass.contract.sketch import atomic
from onepass.contract.stream import ROOM
from onepass.core import checks
from onepass.core.coins import splitmix
from onepass.core.errors import CounterOverflowError, InputError
from onepass.core.keys import Keys
from onepass.core.numbers import Weighing, Weights, total_weight
from onepass.core.payload import Reader, Writer
from onepass.privacy import ledger, noise
from onepass.privacy.base import PrivateSketch


@dataclass
class _LastRelease:
    """The last release in this process of one origin's events."""

    source: ledger.Source  # of the sketches that were given its noise
    # For each set of origins that they have since been stored with, the layers that it had first.
    stored: dict[frozenset[int], int] = field(default_factory=dict)

    def reached(self, source: ledger.Source) -> bool:
        """Whether its noise is in the sketches from this source."""
        return source is self.source or source.progress >= self.stored.get(source.origins, math.inf)


_last_releases: dict[int, _LastRelease] = {}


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
        self._record_release()
        kin, closed = ledger.kin(self), set(ledger.account(self).stretches)
        closing = ledger.holders(closed, kin)
        self._add_layers(closing)
        shown = self._cells.copy()
        accounts = {ledger.account(sketch) for group in closing for sketch in group}
        ledger.account(self).stretches.add(object())
        for account in accounts:
            account.stretches -= closed
        self._add_layers(ledger.holders(set().union(*(one.stretches for one in accounts)), kin))
        _, depth, width = shown.shape
        tables = []
        for index, cells in enumerate(shown):
            table = Table(self._kind, width, depth, splitmix(self._seed, index), self._signs)
            table.cells = cells
            tables.append(table)
        return tables

    def _add_layers(self, groups: list[list[Self]]) -> None:
        """Draw a layer for each group of sketches, and add it to them all."""
        for group in groups:
            layer = self._layer()
            for sketch in group:
                sketch._cells += layer
                sketch._layers += 1

    def _record_release(self) -> None:
        sources = ledger.account(self).sources
        for origin, source in sources.items():
            if origin in _last_releases and not _last_releases[origin].reached(source):
                raise InputError(
                    f"this {self._kind} holds events that were released from another reading of "
                    "the same stored state, and it lacks the noise of that release, so another "
                    "would exceed epsilon; go on from the sketch that was released, or from a "
                    "file that was saved after it"
                )
        _last_releases.update({origin: _LastRelease(one) for origin, one in sources.items()})

    @atomic
    def to_bytes(self) -> bytes:
        """The stored form, which `onepass.from_bytes` reads. Store it again after each release."""
        origins = frozenset(self._origins)
        for origin, source in ledger.account(self).sources.items():
            if (last := _last_releases.get(origin)) and last.reached(source):
                last.stored.setdefault(origins, self._layers)
        return super().to_bytes()

    def _require_room(self, growth: int) -> None:
        if reach(self._cells) + growth >= ROOM:  # the rest of the range is left for noise
            raise CounterOverflowError(
                f"a counter of {self._kind} could pass 2**62; use smaller weights"
            )

    def _add_state(self, other: Self) -> None:
        self._require_room(reach(other._cells))
        self._cells += other._cells
        self._layers += other._layers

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
        self._enter_stored(self._layers)

    def _nbytes(self) -> int:
        return self._cells.nbytes + 8 * len(self._origins)
