"""Distances between two distributions, from what sketches certainly know of them.

Each lies from 0 to 1. Its value is the distance that was certainly seen, and so equals its lower
bound: two sketches of the same data are always 0 apart.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from onepass.core.estimate import Estimate
from onepass.core.keys import Keys, KeyTable
from onepass.frequency.top_k import TopK, candidates
from onepass.quantiles.bins import Floats
from onepass.quantiles.quantiles import Quantiles

Weights = NDArray[Any]

_STANDING_OUT = 5.5  # standard errors, which chance gives to one key in 25 million
_LEEWAY = 1.4  # over the mean distance of chance, which is three standard errors for 30 keys


class Spans(NamedTuple):
    """Numbers, as rising ranges and the weight that lies somewhere within each."""

    least: Floats
    greatest: Floats
    weights: Weights

    @classmethod
    def of(cls, sketch: Quantiles) -> Spans:
        sketch._settle()
        found = sketch._members()
        (least, _, greatest), weights = (
            found if isinstance(found, tuple) else (found, sketch._bins.counts)
        )
        return cls(*sketch._widened(least, greatest), weights)

    @property
    def exact(self) -> bool:
        return bool((self.least == self.greatest).all())

    def single(self) -> Spans:
        """The same, rounded to float32."""
        with np.errstate(over="ignore"):
            least, greatest = (ends.astype(np.float32).astype(float) for ends in self[:2])
        return Spans(least, greatest, self.weights)

    def fits_single(self) -> bool:
        return bool((self.single().least == self.least).all())

    def is_single(self) -> bool:
        """Whether the values came as float32. Halves and the like fit, but leave its last bits."""
        fractions = self.least[self.least != np.trunc(self.least)]
        last_bits = fractions.view(np.uint64) >> 29 & 15
        return self.exact and self.fits_single() and bool(last_bits.any())

    def up_to(self, points: Floats) -> Weights:
        """Two rows: the least and the most weight that may be at or below each point."""
        below = np.append(0, self.weights.cumsum())
        return below[[ends.searchsorted(points, "right") for ends in (self.greatest, self.least)]]


class Counts(NamedTuple):
    """Keys and their weights. `look_up` gives what any keys certainly have, and may have more."""

    keys: Keys
    total: float
    look_up: Callable[[Keys], tuple[Weights, Weights]]
    absent: float  # the most that a key which is not among `keys` may have

    @classmethod
    def of(cls, sketch: TopK) -> Counts:
        keys, counters = candidates(sketch).keys, sketch._counters
        seen, missed = counters.look_up(keys)
        absent = counters.highest_floor()
        # Fractions add up differently in another order, which must not pass for unseen weight.
        total = sketch.total if absent or missed.any() else seen.sum().item()
        return cls(keys, total, counters.look_up, absent)

    def respelled(self, spelled: Keys) -> Counts:
        """The same with each of `keys` in another spelling, which several may share."""
        table = KeyTable()
        numbers, found = table.insert(spelled), np.array(self.look_up(self.keys))
        sums = np.zeros((2, len(table) + 1), found.dtype)  # the last is for an absent key
        np.add.at(sums.T, numbers, found.T)
        sums[1, -1] = self.absent

        def look_up(keys: Keys) -> tuple[Weights, Weights]:
            seen, missed = sums[:, table.find(keys)]
            return seen, missed

        return Counts(table.keys(), self.total, look_up, self.absent)


def kolmogorov_smirnov(a: Spans, b: Spans) -> Estimate:
    """The greatest gap between the shares of `a` and of `b` that are at or below some number."""
    points = np.concatenate([a.least, a.greatest, b.least, b.greatest])
    ours, theirs = a.up_to(points), b.up_to(points)
    (a_least, a_most), (b_least, b_most), whole = _on_one_scale(
        ours, ours.max(), theirs, theirs.max()
    )
    lower = max((a_least - b_most).max(), (b_least - a_most).max())
    upper = max((a_most - b_least).max(), (b_most - a_least).max())
    return _distance(lower, upper, whole)


def total_variation(a: Counts, b: Counts) -> Estimate:
    """The share of `a` that would have to change its key to make it like `b`."""
    _, ours, theirs = side_by_side(a, b)
    (a_seen, a_missed), (b_seen, b_missed), whole = _on_one_scale(ours, a.total, theirs, b.total)
    a_ahead, b_ahead = np.maximum(a_seen - b_seen, 0), np.maximum(b_seen - a_seen, 0)
    a_unseen = whole - a_seen.sum() if a.absent or ours[1].any() else 0
    b_unseen = whole - b_seen.sum() if b.absent or theirs[1].any() else 0
    # At best, each side's unseen weight lies just where the other is ahead. At worst, none does.
    lower = max(
        a_ahead.sum() - min(np.minimum(a_ahead, b_missed).sum(), b_unseen),
        b_ahead.sum() - min(np.minimum(b_ahead, a_missed).sum(), a_unseen),
    )
    return _distance(lower, max(a_ahead.sum() + a_unseen, b_ahead.sum() + b_unseen), whole)


def variation_of(a: Weights, b: Weights) -> Estimate:
    """The total variation distance between two rows of exact counts."""
    ours, theirs, whole = _on_one_scale(a, a.sum(), b, b.sum())
    distance = np.maximum(ours - theirs, 0).sum()
    return _distance(distance, distance, whole)


def is_chance(a: Counts, b: Counts, distance: float) -> bool:
    """Whether dealing these rows out at random would give about this `total_variation`."""
    _, ours, theirs = side_by_side(a, b)
    shares = (ours[0] + theirs[0].astype(float)) / (a.total + b.total)
    spreads = np.sqrt(np.maximum(shares * (1 - shares), 0) * (1 / a.total + 1 / b.total))
    if (certain_gaps(ours / a.total, theirs / b.total) > _STANDING_OUT * spreads).any():
        return False
    # Each gap is near normal, and the mean size of a standard normal variable is sqrt(2 / pi).
    return bool(distance <= _LEEWAY * spreads.sum() / math.sqrt(2 * math.pi))


def certain_gaps(a: Weights, b: Weights) -> Weights:
    """The least by which each key's share differs, from rows of shares as `look_up` gives them."""
    return np.maximum(a[0] - b.sum(axis=0), b[0] - a.sum(axis=0))  # type: ignore[no-any-return]


def side_by_side(a: Counts, b: Counts) -> tuple[Keys, Weights, Weights]:
    """The keys of either, and each side's two rows of `look_up` for them."""
    union = KeyTable()
    for side in (a, b):
        union.insert(side.keys)
    keys = union.keys()
    return keys, np.array(a.look_up(keys)), np.array(b.look_up(keys))


def _on_one_scale(
    a: Weights, a_total: Any, b: Weights, b_total: Any
) -> tuple[Weights, Weights, Any]:
    """Each side's weights as parts of one whole, and that. Whole numbers stay exact."""
    if "f" in (a.dtype.kind, b.dtype.kind):
        return a / a_total, b / b_total, 1.0
    a_total, b_total = int(a_total), int(b_total)
    kind = np.int64 if a_total * b_total < 2**62 else object
    return a.astype(kind) * b_total, b.astype(kind) * a_total, a_total * b_total


def _distance(lower: Any, upper: Any, whole: Any) -> Estimate:
    number = type(whole)  # Python's integers divide with one rounding
    lower, upper = (min(max(number(end) / whole, 0.0), 1.0) for end in (lower, upper))
    return Estimate(lower, lower, max(upper, lower), 1.0)
