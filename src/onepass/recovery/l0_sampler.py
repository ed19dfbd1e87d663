"""One of the keys that are left, chosen uniformly."""

import math
from typing import Any

import numpy as np

from onepass.contract.shaped import Shaped
from onepass.contract.sketch import locked
from onepass.core import checks
from onepass.core.answers import Answer, Hits, Question
from onepass.core.errors import RecoveryError
from onepass.core.hit import Hit
from onepass.core.keys import key_values
from onepass.core.payload import Writer
from onepass.recovery.base import CellSketch
from onepass.recovery.cells import MOST_KEY_BYTES, CellTable

_LEVELS = 44  # enough for 10**12 keys
_ROW_FAILURE = 1 / 3  # at worst: the chance that two keys share a level


class L0Sampler(CellSketch, Shaped):
    """One key, drawn uniformly from those whose count is not zero, however large their counts.

    `sample` succeeds with probability `confidence`, and otherwise raises. That bound and the
    uniformity are proven for a random hash, and assume keys chosen without knowledge of `seed`.
    The draw is fixed by the seed: for several draws, keep samplers with different seeds.

    It takes 44 cells in each of log3(1 / (1 - `confidence`)) rows: 12 kB by default. A key may
    have at most `key_bytes` bytes; numbers, dates and instants always fit.

    >>> sessions = L0Sampler()
    >>> sessions.update({"ann": 1_000_000, "bob": 3})
    >>> sessions.add("ann", -1_000_000)
    >>> sessions.sample()
    ('bob', 3)

    This is the sampler that Cormode and Firmani (2014) survey, but a key goes to one level of a
    row and not to all the levels above it, which is quicker and fails no more often.
    """

    _longest_key: int

    def __init__(self, confidence: float = 0.99, *, key_bytes: int = 32, seed: int = 0) -> None:
        super().__init__(seed)
        self._confidence = checks.fraction("confidence", confidence)
        self._longest_key = checks.whole("key_bytes", key_bytes, 1, MOST_KEY_BYTES)
        rows = max(math.ceil(math.log1p(-self._confidence) / math.log(_ROW_FAILURE)), 1)
        what = f"key_bytes={self._longest_key:,}"
        self._table = CellTable(what, (self._size(rows), _LEVELS, 1), self._longest_key, self._seed)

    @locked
    def sample(self) -> tuple[Any, int] | None:
        """A key and its exact count, or `None` if no key is left; or else `RecoveryError`."""
        if not self._table.cells.any():
            return None
        _, keys, counts = self._table.lone_keys()
        if len(keys) == 0:
            raise RecoveryError(
                f"this L0Sampler (confidence={self._confidence}, seed={self._seed}) holds no key "
                "alone in a cell; use another seed or a higher confidence"
            )
        # Any choice that looks only at the cells' places is uniform over the keys.
        return key_values(keys.take(np.array([0])))[0], int(counts[0])

    def _answer(self, question: Question) -> Answer:
        drawn = [] if (pair := self.sample()) is None else [pair]
        hits = [Hit(key, count, count, count) for key, count in drawn]
        return Hits(hits, bounded=False, title="a random key")

    def _parameters(self) -> dict[str, Any]:
        return {"confidence": self._confidence, "key_bytes": self._longest_key, "seed": self._seed}

    def _write(self, out: Writer) -> None:
        """`sizes`: the rows.

        One table of cells, as `SparseRecovery` specifies them.

        It has ceil(log3(1 / (1 - confidence))) rows of 44 levels of width 1.
        """
        super()._write(out)
