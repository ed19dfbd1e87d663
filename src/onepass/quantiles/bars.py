"""A histogram with round edges, small enough for a terminal."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

from onepass.core.answers import Bars
from onepass.core.estimate import Estimate

_BINS = 12  # at most, besides the two for the tails


def round_bars(
    quantiles: Callable[[list[float]], Sequence[Estimate]], rank: Callable[[float], Estimate]
) -> Bars | None:
    """Equal bins from about p1 to p99, so that one outlier cannot flatten the picture."""
    low, high = (float(x) for x in quantiles([0.01, 0.99]))
    if not 1e-300 < high - low < math.inf:
        return None
    step = _round_step((high - low) / _BINS)
    steps = range(math.ceil(low / step), math.ceil(high / step) + 1)
    edges = sorted({float(f"{n * step:.15g}") for n in steps})
    below = [0.0, *(float(rank(edge)) for edge in edges), 1.0]
    return Bars(edges, [after - before for before, after in pairwise(below)])


def _round_step(least: float) -> float:
    """The smallest of 1, 2, 5, 10, 20 and so on that is at least `least`."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)
