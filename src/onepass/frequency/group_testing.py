"""Heavy keys and heavy changes, named from counters alone."""

import copy
import math
from typing import Any, Self

import numpy as np

from onepass.contract.counter_sketch import CounterSketch, net_counts
from onepass.contract.counter_table import Table, rounded_width
from onepass.contract.linear import Cells
from onepass.contract.shaped import Shaped
from onepass.contract.sketch import locked
from onepass.core import checks
from onepass.core.answers import Answer, Change, Hits, Question
from onepass.core.coins import splitmix
from onepass.core.hit import Hit, ranked
from onepass.core.interrupts import uninterrupted
from onepass.core.keys import Keys, check_key_bytes, key_values
from onepass.core.numbers import Weights
from onepass.core.payload import Writer
from onepass.core.probability import median_failure, normal_width
from onepass.frequency.groups import Groups
from onepass.frequency.heavy import hits_from_minimum, least_heavy, phi_and_error
from onepass.frequency.point import around_median
from onepass.moments.projections import Projections
from onepass.moments.table_sketch import LEAST_FAILURE

_GROUP_FAILURE = 1 / 4  # the chance that a heavy key is not its bucket's majority
_ROW_FAILURE = 1 / 16  # the chance that a row of the table is off by a quarter of the error


class GroupTesting(CounterSketch, Shaped):
    """The heavy keys of a stream with deletions, and the keys that changed most between two.

    Let L be the sum of the absolute counts, or of the absolute changes. Each query finds every key
    with at least a share `phi` of L and none with less than `phi - error`, all at `confidence`.
    `error` defaults to half of `phi`. That is proven for `heavy_hitters`, where L is the total.
    `heavy_changers` must estimate L: its bound is asymptotic, and takes `error` as at least
    `phi` / 5. Text may have up to `key_bytes` bytes; numbers, dates and instants always fit.

    It takes about 2,000 (key_bytes + 2) / phi + 8,000 / error bytes: 6 MB at the defaults.

    >>> monday, tuesday = GroupTesting(phi=0.2), GroupTesting(phi=0.2)
    >>> monday.update({"/home": 900, "/cart": 60, "/sale": 1})
    >>> tuesday.update({"/home": 905, "/cart": 10, "/sale": 81})
    >>> [(hit.key, hit.count) for hit in tuesday.heavy_changers(monday)]
    [('/sale', 80), ('/cart', -50)]

    The method is that of Cormode and Muthukrishnan (2003, 2004): buckets spell out their majority
    keys, and a Count-Min table confirms them. As in Kane and others (2011), L is the sum of those
    keys' counts and of an estimate, by Cauchy projections in buckets, for all the lighter ones.
    """

    _asks = ("k",)
    _checks_items = True

    def __init__(
        self,
        phi: float = 0.01,
        error: float | None = None,
        confidence: float = 0.99,
        *,
        key_bytes: int = 16,
        seed: int = 0,
    ) -> None:
        super().__init__()
        self._phi, self._error = phi_and_error(phi, error)
        self._confidence = checks.fraction("confidence", confidence)
        self._key_bytes = checks.whole("key_bytes", key_bytes, 1, 2**16 - 1)
        self._seed = checks.seed(seed)
        # Three things must go right: finding the keys, counting them, and estimating L.
        owner, failure = "GroupTesting", (1 - self._confidence) / 3
        seeds = [splitmix(self._seed, part) for part in range(3)]

        share = self._phi - self._error / 4  # that of the keys to find; there are 1 / share at most
        buckets = rounded_width(owner, 1 / _GROUP_FAILURE / share)
        rows = self._size(math.ceil(math.log(failure * share, _GROUP_FAILURE)))
        self._groups = Groups(owner, buckets, rows, self._key_bytes, seeds[0])

        width = rounded_width(owner, 4 / _ROW_FAILURE / self._error)
        depth = 1
        while median_failure(depth, _ROW_FAILURE) > failure / (rows * buckets):
            depth += 2
        self._table = Table(owner, width, self._size(depth), seeds[1])

        # With no key above phi, the squares of the buckets' shares sum to at most 1.25 phi.
        variance = 2.7 * 1.25 * self._phi
        size = math.ceil(
            variance * (normal_width(1 - max(failure, LEAST_FAILURE)) / self._norm_error) ** 2
        )
        self._sums = Projections(owner, buckets, self._size(max(size, 20)), seeds[2])

        self._parts = (self._groups, self._table, self._sums)
        checks.fits_in_memory(f"{owner} with phi={self._phi}", self._nbytes())

    @property
    def _norm_error(self) -> float:
        """The relative error in L that, with the table's, still tells phi from phi - error."""
        error = max(self._error, self._phi / 5)
        return error / (4 * self._phi - 2 * error)

    def add(self, item: Any, weight: float = 1) -> None:
        """Take one key, `weight` times over."""
        is_short_text = isinstance(item, str) and item.isascii() and len(item) <= self._key_bytes
        if is_short_text or (isinstance(item, int | np.integer) and -(2**63) <= item < 2**64):
            super().add(item, weight)
        else:  # it may be refused, so it cannot be put off
            self._add_now(item, weight)

    @locked
    def heavy_hitters(self) -> list[Hit]:
        """The keys with at least a share `phi` of the total, largest first. No `count` is too low.

        Raises if a negative counter shows that some key's count is below zero.
        """
        self._table.require_non_negative("use heavy_changers or sparse_approximation")
        keys = self._groups.majorities()
        counts = self._table.minimum(keys)
        rows = np.flatnonzero(counts >= least_heavy(self._phi, self._table.total))
        noise = self._table.minimum_noise(_ROW_FAILURE)
        return hits_from_minimum(key_values(keys.take(rows)), counts[rows], noise)

    @uninterrupted
    def heavy_changers(self, other: Self) -> list[Hit]:
        """The keys whose change is at least a share `phi` of all change, largest first.

        A hit's `count` is the key's count here minus its count in `other`.
        """
        with self._paired(other, "compare"):
            change = self - other
        keys, counts, lower, upper = change._clear_of_zero()
        norm = change._norm(keys, np.clip(0, lower, upper))
        least = (self._phi - self._error / 4) * norm / (1 + self._norm_error)
        hits = map(Hit, key_values(keys), counts.tolist(), lower.tolist(), upper.tolist())
        return ranked(hit for hit in hits if abs(hit.count) >= least)

    @locked
    def sparse_approximation(self, k: int) -> dict[Any, int]:
        """Up to `k` keys with their counts, of either sign, that best stand for all the counts.

        At `confidence`, the absolute errors over all keys sum to at most `k` `phi` L more than
        those of the best `k` terms. So to come within a share e of L, build with `phi` = e / `k`.
        """
        k = checks.whole("k", k)
        keys, *columns = self._clear_of_zero()
        hits = map(Hit, key_values(keys), *(column.tolist() for column in columns))
        return {hit.key: int(hit.count) for hit in ranked(hits)[:k]}

    def _clear_of_zero(self) -> tuple[Keys, Cells, Cells, Cells]:
        """The keys found whose counts are not just noise, with those counts and their bounds."""
        keys = self._groups.majorities()
        counts = self._table.median(keys)
        lower, upper = around_median(self._table, counts, _ROW_FAILURE)
        rows = np.flatnonzero((lower > 0) | (upper < 0))
        return keys.take(rows), counts[rows], lower[rows], upper[rows]

    def _norm(self, keys: Keys, known: Cells) -> float:
        """L. What is `known` of the heavy keys is taken out first, as they cause the variance."""
        rest = copy.deepcopy(self._sums)
        rest.project(keys, -known)
        return float(np.abs(known).sum(dtype=float)) + rest.mean_norm()

    def _absorb(self, items: Keys, weights: Weights) -> None:
        items, weights = net_counts(items, weights)
        check_key_bytes(items, self._key_bytes)
        super()._absorb(items, weights)

    def _answer(self, question: Question) -> Answer:
        hits = self.heavy_hitters()[: question.k]
        return Hits(hits, self.total, self._confidence, title="heavy hitters")

    def _parameters(self) -> dict[str, Any]:
        accuracy = {"phi": self._phi, "error": self._error, "confidence": self._confidence}
        return accuracy | {"key_bytes": self._key_bytes, "seed": self._seed}

    def _write(self, out: Writer) -> None:
        """`sizes`: R, the table's depth, and t.

        Groups, a table and projections, whose seeds are outputs 0 to 2 of SplitMix64 from ours.

        Let s = phi - error / 4, B = ceil(4 / s), and d = (1 - confidence) / 3.

        The groups are `sint` the total, then `integers` R = ceil(log4(1 / ds)) rows of B buckets.
        Keys go to buckets as to the cells of `CountMin`. A bucket is its total, then a count for
        each bit, low first, of a code of max(key_bytes, 8) + 2 bytes: a key's encoding with no
        forms, the byte 1, and zeros.

        The table is as `CountMin` stores it, ceil(64 / error) wide. Its depth is the least odd
        number for which over half of the rows fail, at 1/16 each, with a chance within d / RB.

        The projections are as `L1Sketch` stores them, in B buckets of t sums; a key's bucket is its
        column in row 0. With z for the two-sided normal quantile of 1 - d, and e = max(error,
        phi / 5), t is ceil(3.375 phi (z (4 phi - 2e) / e)**2), and at least 20.
        """
        super()._write(out)


@locked
def suspects(sketch: GroupTesting) -> Keys:
    """Every key that a group spells out, perhaps more than once. Any heavy key is among them."""
    return sketch._groups.majorities()


@locked
def clear_changes(sketch: GroupTesting) -> list[Change]:
    """The keys found whose counts are not just noise."""
    keys, *columns = sketch._clear_of_zero()
    return list(map(Change, key_values(keys), *(column.tolist() for column in columns)))
