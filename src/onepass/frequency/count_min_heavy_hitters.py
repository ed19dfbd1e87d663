"""The keys that make up a given share of a stream, by Count-Min and a list of candidates."""

import math
from typing import Any, Self

import numpy as np

from onepass.contract.counter_table import Table, rounded_width
from onepass.contract.linear import Cells
from onepass.contract.shaped import Shaped
from onepass.contract.sketch import locked
from onepass.contract.stream import KeySketch
from onepass.core import checks
from onepass.core.answers import Answer, Hits, Question
from onepass.core.hit import Hit
from onepass.core.keys import Keys, KeyTable, key_values
from onepass.core.numbers import Weighing, Weights
from onepass.core.payload import Reader, Writer
from onepass.frequency.heavy import hits_from_minimum, least_heavy, phi_and_error

# Any key of the stream could be listed wrongly, so the chance of failure is shared among this many.
_MOST_KEYS = 2**32
_ROW_FAILURE = 1 / 16  # higher would take fewer cells, but more rows and so more time


class CountMinHeavyHitters(KeySketch, Shaped):
    """The keys that have at least a share `phi` of the total, in a stream with no deletions.

    It lists every such key, and none with less than `phi - error`. That is proven to hold for the
    whole list at `confidence`, in a stream of up to 2**32 different keys. `error` defaults to half
    of `phi`. `TopK` answers the same question with certainty and in less memory.

    It takes about 10 rows of 16 / error counters at 8 bytes each, which is 256 kB at the defaults,
    and holds at most 2 / (phi - error) keys.

    >>> letters = CountMinHeavyHitters(phi=0.3)
    >>> letters.update(list("abracadabra"))
    >>> letters.heavy_hitters()
    [Hit(key='a', count=5, lower=5, upper=5)]

    The method is that of Cormode and Muthukrishnan (2005). In place of their heap, candidates are
    admitted and dropped a batch at a time, which leaves the same ones.
    """

    _asks = ("k",)
    # A candidate's *mark* is its estimate when it last came. It stays while its mark is a share phi
    # of the total. A heavy key's last mark is at least its whole count, so it stays to the end.

    _weighing = Weighing.WHOLE

    def __init__(
        self,
        phi: float = 0.01,
        error: float | None = None,
        confidence: float = 0.99,
        *,
        seed: int = 0,
    ) -> None:
        super().__init__()
        self._phi, self._error = phi_and_error(phi, error)
        self._confidence = checks.fraction("confidence", confidence)
        width = rounded_width("CountMinHeavyHitters", 1 / _ROW_FAILURE / self._error)
        depth = math.ceil(math.log((1 - self._confidence) / _MOST_KEYS, _ROW_FAILURE))
        self._table = Table("CountMinHeavyHitters", width, self._size(depth), seed)
        self._marks = np.zeros(0, np.int64)
        self._candidates = Keys.from_words(self._marks)

    @property
    @locked
    def total(self) -> int:
        """The number of items, or the sum of their weights."""
        return self._table.total

    @locked
    def heavy_hitters(self) -> list[Hit]:
        """The heavy keys, largest first. No `count` is too low."""
        counts = self._table.minimum(self._candidates)
        noise = self._table.minimum_noise(_ROW_FAILURE)
        return hits_from_minimum(key_values(self._candidates), counts, noise)

    def _has_room(self) -> bool:
        return self._table.has_room

    def _absorb(self, items: Keys, weights: Weights) -> None:
        marks = self._table.update_and_read(items, weights)
        rows = np.flatnonzero(marks >= self._least_mark)
        self._admit(items.take(rows), marks[rows])

    def _merge(self, other: Self) -> None:
        # A key that is heavy in the whole is heavy in one of the parts.
        self._table.combine(other._table, 1)
        self._marks = self._table.minimum(self._candidates)
        self._admit(other._candidates, self._table.minimum(other._candidates))

    def _admit(self, keys: Keys, marks: Cells) -> None:
        """Add candidates, or raise their marks, and drop those that have fallen behind."""
        union = KeyTable()
        rows = np.concatenate([union.insert(self._candidates), union.insert(keys)])
        highest = np.zeros(len(union), np.int64)
        np.maximum.at(highest, rows, np.concatenate([self._marks, marks]))
        keys = union.keys()
        order = np.lexsort((keys.fingerprints(self._table.seed), -highest))
        # There are too many only if the table has already failed its guarantee.
        kept = order[highest[order] >= self._least_mark][: self._most_candidates]
        self._candidates, self._marks = Keys.concat([keys.take(kept)]), highest[kept]

    @property
    def _least_mark(self) -> int:
        return least_heavy(self._phi, self._table.total)

    @property
    def _most_candidates(self) -> int:
        return int(2 / (self._phi - self._error))

    def _answer(self, question: Question) -> Answer:
        hits = self.heavy_hitters()[: question.k]
        return Hits(hits, self.total, self._confidence, title="heavy hitters")

    def _parameters(self) -> dict[str, Any]:
        accuracy = {"phi": self._phi, "error": self._error, "confidence": self._confidence}
        return accuracy | {"seed": self._table.seed}

    def _nbytes(self) -> int:
        candidates = 2 * self._marks.nbytes + int(self._candidates.sizes().sum())
        return self._table.cells.nbytes + candidates

    def _write(self, out: Writer) -> None:
        """`sizes`: the table's depth.

        A table as `CountMin` stores it; then n `keys`, and n `integers`, their marks.

        The table is ceil(16 / error) wide and ceil(log16(2**32 / (1 - confidence))) deep. A mark is
        a key's estimate when it last came. Keys are in falling order of mark, then by fingerprint.
        """
        self._table.write(out)
        out.keys(self._candidates)
        out.integers(self._marks)

    def _read(self, source: Reader) -> None:
        self._table.read(source)
        self._table.check_grown(source)
        keys = source.keys()
        marks = source.integers(len(keys))
        source.check((marks <= self._table.minimum(keys)).all(), "a candidate is above its count")
        self._admit(keys, marks)
        source.check(len(self._marks) == len(marks), "a candidate is repeated, or is not heavy")
