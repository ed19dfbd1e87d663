"""The Bloom filter, plain and counting."""

import math
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from onepass import _native
from onepass.contract.shaped import Shaped
from onepass.contract.sketch import locked
from onepass.contract.stream import KeySketch
from onepass.core import checks
from onepass.core.answers import Answer, Facts, Question
from onepass.core.errors import InputError, InputTypeError
from onepass.core.keys import Keys, key_column, key_values, one_key, readings
from onepass.core.numbers import Weighing, Weights
from onepass.core.payload import Reader, Writer
from onepass.core.text import key_json

_FULL = 255
_MOST_PROBES = 64


class BloomFilter(KeySketch, Shaped):
    """Has this key been seen?

    A key that was added is certain to be found. Any other is found with chance at most `error`,
    while there are at most `capacity` distinct keys (proven, if hashes are random); past that, the
    chance rises quickly. A `counting` filter also lets keys be removed. Its counters stay at 255
    once they reach it, so a key that was added that often stays for good. Remove only keys that
    were added: removing a false positive can take out others.

    It takes 1.44 log2(1 / error) bits a key, so 9.6 at 1%; and a counting filter as many bytes.

    >>> seen = BloomFilter(capacity=1000, error=0.001)
    >>> seen.add_new(["ann", "bob", "ann"]).tolist()
    [True, True, False]
    >>> "bob" in seen, "eve" in seen
    (True, False)

    Bloom, "Space/time trade-offs in hash coding with allowable errors" (1970); Fan, Cao, Almeida
    and Broder, "Summary cache" (2000). It is sized by the bound of Goel and Gupta (2010).
    """

    _asks = ("keys",)
    _weighing = Weighing.WHOLE | Weighing.NEGATIVE
    _checks_deletions = True
    _order_free = True

    def __init__(
        self, capacity: int, error: float = 0.01, *, counting: bool = False, seed: int = 0
    ) -> None:
        super().__init__()
        self._capacity = checks.whole("capacity", capacity)
        self._error = checks.fraction("error", error)
        self._counting, self._seed = checks.flag("counting", counting), checks.seed(seed)
        cells, probes = _shape(self._capacity, self._error)
        self._probes = self._size(probes)
        what = f"a filter with capacity={self._capacity:,} and error={self._error}"
        self._table = checks.zeros(
            what, (self._size(cells if counting else -(-cells // 8)),), np.uint8
        )

    def __contains__(self, key: Any) -> bool:
        """Whether the key may have been added. False is certain."""
        return bool(self.contains_many(one_key(key))[0])

    @locked
    def contains_many(self, keys: Any) -> NDArray[np.bool_]:
        """For each key, whether it may have been added. A missing value never was."""
        column, present = _with_mask(keys)
        present[present] = _native.bloom_find(*self._arguments(column))
        return present

    @locked
    def add_new(self, keys: Any) -> NDArray[np.bool_]:
        """Add the keys, and mark the first sightings. A repeat is never marked, even in one batch.

        A first sighting goes unmarked with the chance of a false positive.
        """
        column, present = _with_mask(keys)
        present[present] = ~_native.bloom_add(*self._arguments(column), None)
        return present

    def remove(self, key: Any) -> None:
        """Undo one `add` of a key, in a counting filter. A weight of -1 does the same."""
        self.add(key, -1)

    def remove_many(self, keys: Any) -> None:
        """Undo one `add` of each key. If some key is certainly not there, nothing is removed."""
        column = key_column(keys, "keys")
        self.update(column, np.full(len(column), -1))

    @property
    @locked
    def false_positive_rate(self) -> float:
        """The chance, as the filter is now, that a key is found which was never added."""
        if self._counting:
            return float((np.count_nonzero(self._table) / len(self._table)) ** self._probes)
        return float((np.bitwise_count(self._table).mean() / 8) ** self._probes)

    def _arguments(self, keys: Keys) -> tuple[NDArray[np.uint8], bool, int, Keys, int]:
        return self._table, self._counting, self._probes, keys, self._seed

    def _absorb(self, items: Keys, weights: Weights) -> None:
        if weights is None or weights.min() > 0:
            _native.bloom_add(*self._arguments(items), weights)
            return
        if not self._counting:
            raise InputTypeError("a BloomFilter takes removals only if made with counting=True")
        touched = _native.bloom_cells(
            len(self._table), self._probes, items.fingerprints(self._seed)
        )
        before = self._table[touched]
        absent = ~_native.bloom_add(*self._arguments(items), weights) & (weights < 0)
        if absent.any():
            self._table[touched] = before
            key = key_values(items.take(np.flatnonzero(absent)[:1]))[0]
            raise InputError(f"the key {key!r:.60} is removed more often than it was added")

    def _merge(self, other: Self) -> None:
        if self._counting:
            self._table += np.minimum(other._table, _FULL - self._table)
        else:
            self._table |= other._table

    def _has_room(self) -> bool:
        return True

    def _answer(self, question: Question) -> Answer:
        if not question.keys:
            title = "it answers through contains_many(keys)"
            return self._description(title, "false_positive_rate", hint="member")
        facts: dict[str, Any] = {"present": [], "absent": []}
        for key in question.keys:
            found = any(reading in self for reading in readings(key))
            facts["present" if found else "absent"].append(key_json(key))
        caveat = f"it finds {self.false_positive_rate:.2g} of the keys that never came"
        return Facts(facts, exact=False, caveat=caveat)

    def _parameters(self) -> dict[str, Any]:
        return {
            "capacity": self._capacity,
            "error": self._error,
            "counting": self._counting,
            "seed": self._seed,
        }

    def _nbytes(self) -> int:
        return self._table.nbytes

    def _write(self, out: Writer) -> None:
        """`sizes`: the number of probes, and n. Then an `array` of n bytes: the m cells, as bits
        from the lowest up or, in a counting filter, as bytes. So m is n, times 8 unless it is
        counting. Version 1 has the two sizes as a `uint` each.

        Probe i of a key is cell floor(m s / 2**64), where s is output i of SplitMix64 from the
        key's fingerprint under the seed.
        """
        out.array(self._table)

    def _read(self, source: Reader) -> None:
        if source.version == 1:
            sizes = source.uint(), source.uint()
            source.check(sizes == self._sizes, "its shape is not that of its size")
        self._table = source.array(np.uint8, len(self._table))


def _shape(capacity: int, error: float) -> tuple[int, int]:
    """The fewest cells m, with their probes k, at which (1 - exp(-k (n + 1/2) / (m - 1)))**k is
    at most `error`.
    """
    probes = min(max(round(-math.log2(error)), 1), _MOST_PROBES)
    return math.ceil(1 - probes * (capacity + 0.5) / math.log1p(-(error ** (1 / probes)))), probes


def _with_mask(keys: Any) -> tuple[Keys, NDArray[np.bool_]]:
    """The keys that are not missing, and a mask of where they were."""
    column = key_column(keys, "keys")
    rows = column.present()
    mask = np.full(len(column), rows is None)
    if rows is None:
        return column, mask
    mask[rows] = True
    return column.take(rows), mask
