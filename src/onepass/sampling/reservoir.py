"""A random sample of a stream's items."""

from typing import Any, Self

import numpy as np

from onepass import _native
from onepass.contract.bank import NativeBank
from onepass.contract.sketch import locked
from onepass.contract.stream import ROOM, KeySketch
from onepass.core import checks
from onepass.core.answers import Answer, Question, Sample
from onepass.core.coins import Coins
from onepass.core.keys import Keys, key_values
from onepass.core.numbers import Weighing, Weights, checked_total
from onepass.core.payload import Reader, Writer
from onepass.core.sequences import KeyValues, Records, Runs

_MOST_K = 2**26  # at up to 128 bytes each, they fill 8 GiB


class Reservoir(KeySketch):
    """A random sample of `k` items from a stream of unknown length, without replacement.

    Every set of `k` positions is equally likely, so a repeated item may come more than once. With
    weights, it is as if the items were drawn one by one, each in proportion to its weight among
    those left. An item is any key, and comes back as the type that it went in as.

    A merge is such a sample of both streams, whatever their lengths. That holds even if both were
    made with one `seed`, because the coins also depend on the items kept, unless the streams begin
    alike: then each unweighted item still has its fair chance, but the two halves of the sample
    are not independent.

    It takes about 80 bytes for each item kept, besides the item's text.

    >>> rows = Reservoir(3, seed=1)
    >>> rows.update(["a", "b"])
    >>> rows.sample()
    ['a', 'b']
    >>> rows.update(range(1_000_000))
    >>> len(rows.sample()), rows.count
    (3, 1000002)

    This is A-ExpJ (Efraimidis and Spirakis, 2006). Each item has an exponential priority at the
    rate of its weight, the `k` least are kept, and the weight to skip before the next such item is
    drawn at once. Unlike the paper, a merge draws the priorities afresh.
    """

    _flips_coins = True
    _may_differ = ("seed",)
    _weighing = Weighing.WHOLE | Weighing.FRACTIONS

    def __init__(self, k: int, *, seed: int | None = None) -> None:
        super().__init__()
        self._k = checks.whole("k", k, 1, _MOST_K)
        self._seed = None if seed is None else checks.seed(seed)
        self._heap = _native.PriorityHeap(self._k, Coins(seed).state)

    @property
    def k(self) -> int:
        """The most items that are kept."""
        return self._k

    @property
    @locked
    def count(self) -> int:
        """The number of items seen, whatever their weights."""
        return self._heap.count

    @locked
    def sample(self) -> list[Any]:
        """The sampled items, in the order of the stream: all of them, if there were at most `k`."""
        return key_values(self._heap.sample())

    def _has_room(self) -> bool:
        return self._heap.count < ROOM

    def _absorb(self, items: Keys, weights: Weights) -> None:
        checked_total(self._heap.count + len(items), "Reservoir")
        self._heap.update(items, weights)

    def _stir_coins(self, salt: int) -> None:
        if self._seed is None:
            self._heap.coins ^= salt

    def _blank(self, part: int = 0) -> Self:
        blank = type(self)(self._k, seed=self._seed)
        blank._heap = self._heap.blank(part)
        return blank

    def _merge(self, other: Self) -> None:
        checked_total(self._heap.count + other._heap.count, "Reservoir")
        self._heap.merge(other._heap)

    def _answer(self, question: Question) -> Answer:
        items = self.sample()
        return Sample(items, len(items) == self.count, title="sample", about={"count": self.count})

    def _bank(self) -> "ReservoirBank":
        return ReservoirBank()

    def _parameters(self) -> dict[str, Any]:
        return {"k": self._k, "seed": self._seed}

    def _nbytes(self) -> int:
        return self._heap.nbytes

    def _write(self, out: Writer) -> None:
        """`uint` the coins; `uint` the count; `real` the weight still to skip; `uint` how many
        items of weight 1 were not kept, and `real` the weight of the others not kept. Then the
        n = min(k, count) kept items, in order of priority: their `keys`, an `array` of f64
        priorities, an `array` of f64 weights, and `integers`, their positions from 0.

        The coins start as output 0 of SplitMix64 from the seed. Keeping an item replaces them with
        its fingerprint, taken with them as the seed; outputs 0 and 1 of SplitMix64 from the new
        coins then give its priority and the next skip.
        """
        out.data += self._heap.payload()

    def _read(self, source: Reader) -> None:
        heap = self._heap
        heap.coins, heap.count, heap.gap = (
            source.uint(),
            source.uint(checks.INT64_MAX),
            source.real(),
        )
        size = min(self._k, heap.count)
        heap.passed_units, heap.passed_weight = source.uint(heap.count - size), source.real()
        items = source.keys()
        priorities, weights = source.array(np.float64, size), source.array(np.float64, size)
        positions = source.integers(size)

        source.check(len(items) == size, f"it keeps {len(items):,} of {heap.count:,} items")
        source.check(heap.gap >= 0 if size == self._k else heap.gap == 0, "its skip is impossible")
        source.check((priorities > 0).all(), "a priority is impossible")
        possible = ((weights > 0) & (weights <= 2**63)).all() and 0 <= heap.passed_weight < 2**126
        source.check(possible, "a weight is impossible")
        inside = ((positions >= 0) & (positions < heap.count)).all()
        source.check(inside and len(set(positions.tolist())) == size, "a position is impossible")
        heap.assign(items, priorities, weights, positions)


class ReservoirBank(NativeBank):
    _state = "_heap"

    def __init__(self) -> None:
        self.queues = _native.ReservoirMembers()

    def use(self, template: Reservoir, enough: int) -> None:
        super().use(template, enough)
        self.queues.use(template._heap)

    def stir_coins(self, salt: int) -> None:
        if self.template._seed is None:
            self.queues.use(self.template._heap)
            self.queues.stir(salt)

    def answers(self, question: Question, groups: KeyValues) -> Any:
        from onepass.core.columnar import SamplesByGroup

        borders, keys, counts = self.queues.samples(len(groups))
        items, like = Runs.between(borders, KeyValues(keys)), self.template._answer(question)
        about = Records({"count": counts})
        fields = {"items": items, "exact": items.sizes == counts, "about": about}
        return SamplesByGroup(groups, like, fields, doubted=np.zeros(len(groups), bool))
