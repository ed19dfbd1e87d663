"""How many keys two distinct counters share."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from onepass import _native
from onepass.comparing import cells
from onepass.comparing.likelihood import (
    BOTH,
    EITHER,
    ONLY_A,
    ONLY_B,
    Floats,
    likeliest_shared,
    plausible_parts,
)
from onepass.core.answers import Answer, ByGroup, Columns, estimate_columns
from onepass.core.estimate import Estimate, exactly
from onepass.core.probability import normal_width, poisson_margin
from onepass.core.records import record
from onepass.display.figures import give_or_take
from onepass.distinct.distinct import Distinct
from onepass.distinct.hyperloglog import HyperLogLog
from onepass.distinct.sorted_sets import among
from onepass.distinct.theta import Theta

_CELLS: dict[type, Callable[[Any, Any], cells.Cells]] = {
    Distinct: cells.of_distinct,
    HyperLogLog: cells.of_hyperloglog,
    Theta: cells.of_theta,
}
COUNTERS = tuple(_CELLS)
PARTS = ("both", "only_a", "only_b", "either", "jaccard")


@dataclass(frozen=True)
class Overlap:
    """How two sets of keys overlap: what `onepass.overlap` returns.

    `both`, `only_a` and `only_b` add up to `either`. `jaccard` is `both` as a share of `either`,
    and is 1 if both sets are empty.
    """

    both: Estimate
    only_a: Estimate
    only_b: Estimate
    either: Estimate
    jaccard: Estimate

    @property
    def exact(self) -> bool:
        """Whether all five are certainly the true answers."""
        return all(one.exact for one in self._parts().values())

    def _as_answer(self) -> OverlapAnswer:
        return OverlapAnswer(self)

    def _parts(self) -> dict[str, Estimate]:
        return {name: getattr(self, name) for name in PARTS}

    def _shown(self) -> dict[str, Estimate]:
        """The parts, without the digits of an exact share that no reader wants."""
        share = self.jaccard
        brief = exactly(float(f"{share.value:.4g}")) if share.exact else share
        return self._parts() | {"jaccard": brief if brief < 1 or share == 1 else share}

    def __str__(self) -> str:
        return "\n".join(f"{name:8} {one}" for name, one in self._shown().items())

    def _repr_html_(self) -> str:
        from onepass.display.notebook import table_card

        return table_card("Overlap", {"part": PARTS} | estimate_columns([*self._shown().values()]))


@record
class OverlapAnswer(Answer):
    overlap: Overlap

    @property
    def exact(self) -> bool:
        return self.overlap.exact

    def lead(self) -> Estimate:
        return self.overlap.both

    def columns(self) -> Columns:
        ends = {"": "value", " lower": "lower", " upper": "upper"}
        parts = self.overlap._parts().items()
        return {name + end: [getattr(x, ends[end])] for name, x in parts for end in ends}


class GroupOverlaps(dict[Any, Overlap]):
    """The `Overlap` of each group. `metadata` names the groups' columns."""

    def __init__(self, metadata: dict[str, Any]) -> None:
        super().__init__()
        self.metadata = metadata

    def _as_answer(self) -> ByGroup:
        answers = ((group, one._as_answer()) for group, one in self.items())
        return ByGroup.of(answers, Overlap(*map(exactly, (0, 0, 0, 0, 1.0)))._as_answer())

    def _repr_html_(self) -> str:
        from onepass.display.notebook import table_card

        shown = [one._shown() for one in self.values()]
        figures = {name: [give_or_take(one[name]) for one in shown] for name in PARTS}
        return table_card("Overlap", {"group": [*self]} | figures)


def overlap_of(a: Any, b: Any, confidence: float) -> Overlap:
    """The overlap of two compatible `COUNTERS`, which no one else is changing."""
    a, b = _at_smaller_size(a, b), _at_smaller_size(b, a)
    ours, theirs = a.estimate(confidence), b.estimate(confidence)
    if ours == 0 or theirs == 0:
        none, either = exactly(0), _whole(theirs if ours == 0 else ours)
        return Overlap(none, _whole(ours), _whole(theirs), either, exactly(float(either == 0)))
    if ours.exact and theirs.exact:
        shared = int(among(_hashes(a), _hashes(b)).sum())
        return Overlap(*map(exactly, _five(int(ours), int(theirs), shared)))
    evidence = next(read for kind, read in _CELLS.items() if isinstance(a, kind))(a, b)
    return _estimated(evidence, _whole(ours), _whole(theirs), confidence)


def _at_smaller_size(sketch: Any, other: Any) -> Any:
    """Registers are folded to fit the other's. Whole hashes fit any, and stay as they are."""
    if (
        not (_has_registers(sketch) and _has_registers(other))
        or sketch.precision <= other.precision
    ):
        return sketch
    return sketch + other._blank()


def _has_registers(sketch: Any) -> bool:
    if isinstance(sketch, Distinct):
        return not isinstance(sketch._state, _native.HashSet)
    return isinstance(sketch, HyperLogLog) and sketch._registers is not None


def _hashes(exact: Any) -> Any:
    return exact._hashes if isinstance(exact, Theta) else np.sort(exact._state.hashes())


def _whole(count: Estimate) -> Estimate:
    ends = math.floor(count.lower), math.ceil(count.upper)
    return Estimate(round(count.value), *ends, count.confidence)


def _five(a: int, b: int, shared: int) -> tuple[float, ...]:
    either = a + b - shared
    return shared, a - shared, b - shared, either, shared / max(either, 1)


def _estimated(evidence: cells.Cells, a: Estimate, b: Estimate, confidence: float) -> Overlap:
    """The values keep to the two counts, so that they add up. The bounds allow for their errors."""
    values = _five(int(a), int(b), likeliest_shared(evidence, int(a), int(b)))
    z, slack = normal_width(confidence), 0.5 + poisson_margin(confidence)
    fits = plausible_parts(evidence, np.array([*values[1:3], values[0]], float), z)
    ends = np.concatenate([_normal_ends(*fit, z, slack) for fit in fits])
    lower, upper = ends.min(axis=0).tolist(), ends.max(axis=0).tolist()
    lower[:4], upper[:4] = map(math.ceil, lower[:4]), map(math.floor, upper[:4])
    # No part is larger than a set that holds it.
    smaller, larger = min(a.upper, b.upper), max(a.lower, b.lower)
    least = 0, 0, 0, larger, 0.0
    most = smaller, a.upper, b.upper, a.upper + b.upper, min(smaller / max(larger, 1), 1.0)
    found = []
    for value, low, high, floor, ceiling in zip(values, lower, upper, least, most, strict=True):
        low, high = max(low, floor), min(high, ceiling)
        found.append(Estimate(value, min(low, value), max(high, value), confidence))
    return Overlap(*found)


def _normal_ends(parts: Floats, covariance: Floats, z: float, slack: float) -> Floats:
    """The lower and the upper ends of the five answers. Keys are whole, so `slack` are added."""
    either = max(float(EITHER @ parts), 1)
    jaccard = BOTH @ parts / either
    gradients = np.array([BOTH, ONLY_A, ONLY_B, EITHER, (BOTH - jaccard * EITHER) / either])
    variances = (gradients @ covariance * gradients).sum(axis=1)
    reach = z * np.sqrt(np.maximum(variances, 0)) + slack * np.abs(gradients).max(axis=1)
    centres = np.append(gradients[:4] @ parts, jaccard)
    return np.array([centres - reach, centres + reach])
