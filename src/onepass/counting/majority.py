"""The Boyer-Moore majority vote."""

from typing import Any, Self

import numpy as np

from onepass import _native
from onepass.contract.sketch import locked
from onepass.contract.stream import ROOM, KeySketch
from onepass.core.answers import Answer, Hits, Question
from onepass.core.errors import InputError
from onepass.core.estimate import Estimate
from onepass.core.hit import Hit
from onepass.core.keys import Keys, KeyTable, key_values, one_key
from onepass.core.numbers import Weighing, Weights, checked_total, total_weight
from onepass.core.payload import Reader, Writer


class Majority(KeySketch):
    """Which key makes up more than half of the stream?

    If any does, it is certain to be the `candidate`. If none does, the candidate means nothing,
    and only a second pass, `verify`, can tell the two cases apart. `TopK` finds smaller shares.

    It holds one key and two counters.

    >>> votes = ["ann", "bob", "ann", "eve", "ann"]
    >>> poll = Majority()
    >>> poll.update(votes)
    >>> poll.candidate(), poll.verify(votes)
    ('ann', True)

    Boyer and Moore, "MJRTY: a fast majority vote algorithm" (1991).
    """

    _weighing = Weighing.WHOLE

    def __init__(self) -> None:
        super().__init__()
        # All of the total but the candidate's lead is made of pairs of different keys.
        self._candidate, self._lead, self._total = one_key(None), 0, 0

    @property
    @locked
    def total(self) -> int:
        """The number of items, or their total weight."""
        return self._total

    @locked
    def candidate(self) -> Any:
        """The only key that can be the majority, or `None` if it is certain that none is."""
        return key_values(self._candidate)[0]

    @locked
    def estimate(self) -> Estimate:
        """The candidate's count, with guaranteed bounds. The value is what was certainly seen."""
        return Estimate(self._lead, self._lead, self._lead and (self._total + self._lead) // 2, 1.0)

    def verify(self, items: Any, weights: Any = None) -> bool:
        """Whether the candidate is the majority, from a second pass over the same stream."""
        first = self.copy()
        second = _Recount(first._candidate)
        second.update(items, weights)
        if second._total != first._total:
            raise InputError(
                f"the second pass has {second._total:,} items and the first had "
                f"{first._total:,}; verify needs the same stream again"
            )
        return 2 * second.matches > first._total

    def _absorb(self, items: Keys, weights: Weights) -> None:
        self._vote(items, weights, int(total_weight(weights, len(items))))

    def _merge(self, other: Self) -> None:
        self._vote(other._candidate, np.array([other._lead]), other._total)

    def _vote(self, keys: Keys, weights: Weights, total: int) -> None:
        self._total = int(checked_total(self._total + total, self._kind))
        row, self._lead = _native.majority_vote(self._candidate, self._lead, keys, weights)
        if self._lead == 0:
            self._candidate = one_key(None)
        elif row >= 0:
            self._candidate = Keys.concat([keys.take(np.array([row]))])

    def _has_room(self) -> bool:
        return self._total < ROOM

    def _answer(self, question: Question) -> Answer:
        key, count = self.candidate(), self.estimate()
        hits = [] if key is None else [Hit(key, count.value, count.lower, count.upper)]
        sure = key is None or 2 * count.lower > self._total
        caveat = "" if sure else "if any key is the majority, it is this one"
        return Hits(hits, self._total, title="the only key that can be the majority", caveat=caveat)

    def _parameters(self) -> dict[str, Any]:
        return {}

    def _nbytes(self) -> int:
        return 16 + int(self._candidate.sizes()[0])

    def _write(self, out: Writer) -> None:
        """`uint`: the total. `uint`: the lead. Unless that is 0, `keys`: the one candidate."""
        out.uint(self._total)
        out.uint(self._lead)
        if self._lead:
            out.keys(self._candidate)

    def _read(self, source: Reader) -> None:
        self._total = source.uint(2**63 - 1)
        self._lead = source.uint(self._total)
        if self._lead:
            self._candidate = source.keys()
            source.check(len(self._candidate) == 1, "it does not have one candidate")


class _Recount(Majority):
    """The second pass, which takes its stream in all the ways that the first did."""

    def __init__(self, candidate: Keys) -> None:
        super().__init__()
        self._candidate, self.matches = candidate, 0

    def _absorb(self, items: Keys, weights: Weights) -> None:
        table = KeyTable()
        table.insert(self._candidate)
        rows = np.flatnonzero(table.find(items) == 0)
        self.matches += int(total_weight(None if weights is None else weights[rows], len(rows)))
        self._total += int(total_weight(weights, len(items)))
