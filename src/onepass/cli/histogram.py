"""A histogram with round edges, small enough for a terminal."""

import math
from itertools import pairwise
from typing import Any

from onepass.cli.answers import Bar, Figure, Table
from onepass.core.estimate import readable

_BINS = 12  # at most, besides the two for the tails


def histogram(sketch: Any) -> Table:
    """Equal bins from about p1 to p99, so that one outlier cannot flatten the picture."""
    low, high = (float(x) for x in sketch.quantiles([0.01, 0.99]))
    if not 1e-300 < high - low < math.inf:
        return Table([], [])
    step = _round_step((high - low) / _BINS)
    steps = range(math.ceil(low / step), math.ceil(high / step) + 1)
    edges = sorted({float(f"{n * step:.15g}") for n in steps})
    shares = [0.0, *(float(sketch.rank(edge)) for edge in edges), 1.0]
    labels = [*(f"up to {readable(edge)}" for edge in edges), f"over {readable(edges[-1])}"]
    rows = [
        [Figure(label), Figure(f"{after - before:.1%}"), Bar(after - before)]
        for label, (before, after) in zip(labels, pairwise(shares), strict=True)
    ]
    return Table(["values", "share", ""], rows if shares[-2] < 1 else rows[:-1])


def _round_step(least: float) -> float:
    """The smallest of 1, 2, 5, 10, 20 and so on that is at least `least`."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)
