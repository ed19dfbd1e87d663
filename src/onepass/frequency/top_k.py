"""`TopK`: the most frequent keys."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np

from onepass import _native
from onepass.contract.bank import NativeBank
from onepass.contract.sketch import locked
from onepass.contract.stream import ROOM, KeySketch
from onepass.core import checks
from onepass.core.answers import Answer, Hits, Question
from onepass.core.errors import InputError, RecoveryError
from onepass.core.estimate import Estimate, readable
from onepass.core.hit import Hit
from onepass.core.keys import Keys, key_values, one_key
from onepass.core.numbers import Weighing, Weights, checked_total, total_weight
from onepass.core.payload import Reader, Writer
from onepass.core.sequences import KeyValues, Runs
from onepass.frequency.tally import Tally

MOST_CAPACITY = 2**26  # twice as many keys, at 64 bytes each, fill 8 GiB


class TopK(KeySketch):
    """The `k` most frequent keys of a stream, or those of greatest weight.

    The bounds are guaranteed. They are never more than `total / capacity` apart, and they meet for
    a key that never left the table, so up to `capacity` different keys are all counted exactly. A
    hit's `count` is what was certainly seen, and so equals its `lower`. Sums of fractional weights
    are right to rounding.

    It holds up to twice `capacity` keys, at about 64 bytes each besides their text. Once it has
    dropped a key it also has 8 `capacity` floors, of 2 to 8 bytes each as the total grows.
    `capacity` defaults to 10 `k`, and at least 1,024.

    >>> letters = TopK(2)
    >>> letters.update(list("abracadabra"))
    >>> letters.top()
    [Hit(key='a', count=5, lower=5, upper=5), Hit(key='b', count=2, lower=2, upper=2)]

    This is the algorithm of Misra and Gries (1982), merged as by Agarwal and others (2012). It
    purges in batches, and instead of lowering every counter it raises a bar. Rare keys are counted
    in shared floors, as in the Filtered Space-Saving of Homem and Carvalho (2010), so that they
    seldom push the others out.
    """

    _asks = ("k", "phi", "keys")
    # No absent key's count is above its *floor*, and no floor is above the *bar*. An absent key
    # adds its weight to its floor, if that stays within the bar and no key of the table has that
    # floor. Otherwise it enters the table, having `missed` at most its floor, and from then on all
    # of it is `seen`. A purge raises the bar by no more than capacity + 1 keys each stand above it,
    # so it stays below total / capacity.

    _may_differ = ("k", "capacity")
    _weighing = Weighing.WHOLE | Weighing.FRACTIONS

    def __init__(self, k: int = 10, *, capacity: int | None = None) -> None:
        super().__init__()
        self._k = checks.whole("k", k, 1, MOST_CAPACITY)
        if capacity is None:
            capacity = min(max(1024, 10 * self._k), MOST_CAPACITY)
        self._capacity = checks.whole("capacity", capacity, self._k, MOST_CAPACITY)
        self._counters = _native.TopCounters(self._capacity)

    @property
    def k(self) -> int:
        """How many keys `top` and `recount` give."""
        return self._k

    @property
    def capacity(self) -> int:
        """The most different keys that are sure to be counted exactly. It sets the error."""
        return self._capacity

    @property
    @locked
    def total(self) -> float:
        """The number of items, or the sum of their weights."""
        return self._total

    @locked
    def top(self, k: int | None = None) -> list[Hit]:
        """The `k` keys of greatest count (default: as built), with ties in order of key."""
        return self._hits(self._k if k is None else checks.whole("k", k))

    @locked
    def heavy_hitters(self, phi: float) -> list[Hit]:
        """Every key with at least a share `phi` of the total, and none whose `upper` is less.

        Raises `RecoveryError` if such a key could have been dropped, which cannot happen when
        `phi` is at least 1 / `capacity`.
        """
        phi, total = checks.fraction("phi", phi, closed=True), self._total or 1
        if (absent := self._counters.highest_floor()) and absent / total >= phi:
            advice = f"use a capacity of {int(1 / phi):,}" if phi else "use a larger phi"
            raise RecoveryError(
                f"a key with a share of {phi:g} may have been missed at a capacity of "
                f"{self._capacity:,}; {advice}"
            )
        return self._hits(2 * self._capacity, phi)

    @locked
    def estimate(self, key: Any) -> Estimate:
        """The count of any key, with guaranteed bounds."""
        (seen,), (missed,) = (counts.tolist() for counts in self._counters.look_up(one_key(key)))
        return Estimate(seen, seen, seen + missed, 1.0)

    def recount(self, items: Any, weights: Any = None) -> list[Hit]:
        """The exact top `k`, from a second pass over the same items.

        Raises `RecoveryError`, naming a capacity that would do, if a dropped key could be in it.
        """
        first_pass = self.copy()
        tally = candidates(first_pass)
        tally.update(items, weights)
        return confirmed(first_pass, tally)

    @locked
    def plot(self, k: int | None = None, *, ax: Any = None) -> Any:
        """Draw `top(k)` as bars with their bounds, on a Matplotlib Axes, and return that."""
        from onepass.display.plots import plot_hits

        hits = self.top(k)
        return plot_hits(hits, self._rival(hits, k or self._k), ax, self.metadata.get("weight"))

    def _answer(self, question: Question) -> Answer:
        if question.keys:
            return Hits.of_keys(question.keys, self.estimate, self._total)
        if question.phi:
            return Hits(self.heavy_hitters(question.phi)[: question.k], self._total)
        answer = Hits(self.top(question.k), self._total, title="most frequent keys")
        if not (rival := self._rival(answer.hits, question.k or self._k)):
            return answer
        absent = self._counters.highest_floor()
        if answer.hits and answer.hits[0].count > absent:
            caveat = f"a key that is not listed may have up to {readable(rival)}"
            return replace(answer, caveat=caveat, hint="capacity")
        most = np.add(*self._counters.counts()).max(initial=absent).item()
        caveat = f"none has more than {readable(most)} of {readable(self._total)}"
        return replace(answer, caveat=f"no key stands out: {caveat}")

    def _hits(self, k: int, phi: float = -1) -> list[Hit]:
        _, keys, seen, missed, *_ = self._counters.top(min(k, 2 * self._capacity), phi)
        lower = seen.tolist()
        return [*map(Hit, key_values(keys), lower, lower, (seen + missed).tolist())]

    def _key_bytes(self) -> int:
        return self._counters.text_bytes

    def _halved(self) -> Self | None:
        capacity = self._capacity // 2
        return type(self)(self._k, capacity=capacity) if capacity >= self._k else None

    def _rival(self, hits: Sequence[Hit], k: int) -> float:
        """The most that a key outside the top `k` may have, if it could belong there; else 0."""
        seen, missed = self._counters.counts()
        last = hits[-1].count if len(hits) == k else 0
        doubtful = (seen + missed)[(missed > 0) & (seen <= last)]
        rival: float = doubtful.max(initial=self._counters.highest_floor()).item()
        return rival if rival >= last else 0

    @property
    def _total(self) -> float:
        return self._counters.total

    def _has_room(self) -> bool:
        return self._total < ROOM

    def _absorb(self, items: Keys, weights: Weights) -> None:
        added = total_weight(weights, len(items))
        checked_total(self._total + added, "TopK")
        if weights is None:
            self._counters.update(items)
        elif isinstance(added, float):
            self._counters.update_real(items, weights, added)
        else:
            self._counters.update_whole(items, weights)

    def _merge(self, other: Self) -> None:
        checked_total(self._total + other._total, "TopK")
        self._counters.merge(other._counters)
        self._k, self._capacity = min(self._k, other._k), min(self._capacity, other._capacity)

    def _bank(self) -> "TopKBank":
        return TopKBank()

    def _parameters(self) -> dict[str, Any]:
        return {"k": self._k, "capacity": self._capacity}

    def _nbytes(self) -> int:
        return self._counters.nbytes

    def _write(self, out: Writer) -> None:
        """`uint` 1 if counts are fractional, else 0; n `keys` in order of fingerprint at seed 0;
        three runs of counts: the total and the bar, n certainly seen, n possibly missed; `uint` m,
        which is 0 or 8 `capacity`; and if m is not 0, a run of m floors.

        A run is an `array` of f64 if counts are fractional, and otherwise `integers`. A key's count
        is from what was seen to that plus what was missed. Any other key's is at most its floor,
        or the bar if m is 0. Version 1 ends before m.

        A key's floor comes from a 64-bit digest. For a key of one word, that is the word. Text of
        n < 32 bytes is padded with the byte n to four words, and word i is XORed with output i of
        SplitMix64 from 0; the digest is fold(w0, w1) + fold(w2, w3), where fold is the XOR of the
        halves of the 128-bit product. For any other key it is the fingerprint at seed 0. Modulo
        2**32, x = 0x9E3779B1 (its low half) + 0x85EBCA77 (its high half), and y = 0xC2B2AE3D
        (x XOR x >> 15). The floor is number y m >> 32.
        """
        out.data += self._counters.payload()

    def _read(self, source: Reader) -> None:
        real, keys = source.uint(1), source.keys()
        run = partial(source.array, np.float64) if real else source.integers
        (total, bar), seen, missed = run(2).tolist(), run(len(keys)), run(len(keys))
        size = source.uint() if source.version > 1 else 0
        floors = run(size) if size else seen[:0]
        # The kernel adds without checking, which is safe while no bound passes the total.
        room = total * (1 + 1e-9) if real else total
        source.check(0 <= bar <= room <= checks.INT64_MAX, "its total is impossible")
        source.check(((floors >= 0) & (floors <= bar)).all(), "a floor is impossible")
        valid = (missed >= 0) & (missed <= bar) & (seen > 0) & (seen <= room - missed)
        source.check(valid.all(), "a count is impossible")
        above_bar = sum(np.maximum(seen + missed - bar, 0).tolist())
        source.check(above_bar + bar * self._capacity <= room, "its counts exceed its total")
        restore = _native.TopCounters.of_real if real else _native.TopCounters.of_whole
        self._counters = restore(self._capacity, total, bar, keys, seen, missed, floors)


class TopKBank(NativeBank):
    _state, _weight = "_counters", "total"

    def __init__(self) -> None:
        self.queues = _native.TopKMembers()

    def use(self, template: TopK, enough: int) -> None:
        super().use(template, enough)
        self.queues.use(template.capacity)

    def answers(self, question: Question, groups: KeyValues) -> Any:
        from onepass.core.columnar import HitsByGroup, hit_records

        if question.keys:
            return None
        like, held = self.template._answer(question), 2 * self.template.capacity
        k = min(question.k or (held if question.phi else self.template.k), held)
        found = self.queues.top(len(groups), k, question.phi or -1)
        borders, keys, seen, missed, totals, dropped = found
        upper = seen + missed if dropped.any() else seen
        hits = Runs.between(borders, hit_records(KeyValues(keys), seen, seen, upper))
        caveats, hints = np.full((2, len(groups)), "", object)
        for number in np.flatnonzero(dropped).tolist():  # each has had over `held` different keys
            answer = self.sketch(number)._answer(question)
            caveats[number], hints[number] = answer.caveat, answer.hint
        fields = {"hits": hits, "total": totals}
        fields |= {"caveat": caveats, "hint": hints} if dropped.any() else {}
        return HitsByGroup(groups, like, fields, doubted=dropped > 0)


@locked
def candidates(sketch: TopK) -> Tally:
    """An empty tally of the keys that a sketch holds, for a second pass to fill."""
    seen, _ = sketch._counters.counts()
    return Tally(sketch._counters.keys(np.arange(len(seen))))


def confirmed(sketch: TopK, tally: Tally) -> list[Hit]:
    """The exact top `k`, from a sketch and the filled tally of its `candidates`."""
    counts = tally.counts()
    rounding = 1e-9 * sketch._total if isinstance(sketch._total, float) else 0
    if abs(tally.total - sketch._total) > rounding:
        raise InputError(
            f"the second pass has a total of {tally.total:,} and the first had "
            f"{sketch._total:,}; they must read the same items"
        )
    order = _native.shown_order(tally.keys, natural=False)
    best = order[np.argsort(-counts[order], kind="stable")[: sketch._k]]
    hits = [*map(Hit, key_values(tally.keys.take(best)), *[counts[best].tolist()] * 3)]
    last = hits[-1].count if len(hits) == sketch._k else 0
    if (absent := sketch._counters.highest_floor()) and last <= absent:
        enough = int(sketch._total // max(last, tally.least_weight))
        raise RecoveryError(
            f"there are too many different keys to be sure of the top {sketch._k:,} at a capacity "
            f"of {sketch._capacity:,}; a capacity of {enough:,} would do"
        )
    return hits
