"""A quick way to merge many small stored `Distinct` sketches, without making each one."""

from __future__ import annotations

from typing import Any

import numpy as np

from onepass.core.envelope import Alike
from onepass.core.loading import COUNTED
from onepass.core.payload import leading_uint
from onepass.distinct.distinct import Distinct, exact_limit


class ExactCells:
    """Reads the stored sketches that have the parameters of one, and are still exact."""

    def __init__(self, like: Distinct) -> None:
        self._like, self._envelopes = like._blank(), Alike(like._kind, like._parameters())
        self._most = exact_limit(like.precision)
        self._empty()

    @classmethod
    def like(cls, sketch: Any) -> ExactCells | None:
        return cls(sketch) if isinstance(sketch, Distinct) else None

    @property
    def metadata(self) -> list[dict[str, Any]]:
        """Each different one that it has read."""
        return self._envelopes.metadata

    def read(self, cell: Any) -> bool:
        """Take a cell; or leave it to `from_bytes`, which will read it or say what is wrong."""
        if (found := self._envelopes.unseal(cell)) is None:
            return False
        start, stop, metadata = found
        (count, first), rows = leading_uint(cell, start + 1), metadata.get(COUNTED)
        if cell[start] or count > self._most or stop != first + 8 * count:
            return False
        if rows is not None and (type(rows) is not int or rows < 0):
            return False
        self._hashes += cell[first:stop]
        self._rows += count if rows is None else rows
        self._counted |= rows is not None
        self._any = True
        return True

    def drained(self) -> Distinct | None:
        """The merge of the cells that it has taken since the last call, if there are any."""
        if not self._any:
            return None
        sketch = self._like._blank()
        sketch._absorb_hashes(np.frombuffer(self._hashes, np.uint64))
        sketch._rows = self._rows if self._counted else None
        self._empty()
        return sketch

    def _empty(self) -> None:
        self._hashes, self._rows, self._counted, self._any = bytearray(), 0, False, False
