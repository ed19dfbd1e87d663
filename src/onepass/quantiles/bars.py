"""The histogram that people are shown: a few bars with round edges, on a scale that suits the data.

The bars cover the values from p1 to p99, so that one outlier cannot flatten the picture, and the
outer two reach on to the min and the max.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from onepass.core.answers import Bars
from onepass.quantiles.bins import Floats

_MOST_EDGES = 12  # besides the min and the max
# The scale is logarithmic if the quartiles are this many times nearer to zero than p1 or p99 is.
# For normal data the ratio is at most 3.4, and for exponential data it is 3.3.
_SKEWED = 4
# NumPy's units of time, about how many microseconds each is, and its multiples that are round.
_DECADES = [factor * 10**power for power in range(6) for factor in (1, 2, 5)]
_CALENDAR = (
    ("us", 1, _DECADES),
    ("s", 10**6, (1, 2, 5, 10, 15, 30)),
    ("m", 60 * 10**6, (1, 2, 5, 10, 15, 30)),
    ("h", 3600 * 10**6, (1, 2, 3, 6, 12)),
    ("D", 86_400 * 10**6, (1, 2, 7, 14)),
    ("M", 31 * 86_400 * 10**6, (1, 2, 3, 6)),
    ("Y", 366 * 86_400 * 10**6, _DECADES),
)


def round_bars(values: Floats, weights: NDArray[Any], least: float, greatest: float) -> Bars:
    """The bars of rising `values`, which stand for a stream from `least` to `greatest`."""
    whole = max(-least, greatest) < 1e15 and not (np.append(values, (least, greatest)) % 1).any()
    finite = np.isfinite(values)
    edges, log = _edges(values[finite], weights[finite], whole) if finite.any() else ([], False)
    # Only a whole max can have a bar to itself, which then holds just that value.
    edges = [edge for edge in edges if least < edge < greatest + whole]
    ends = [least, *edges, greatest]
    return Bars([*map(int, ends)] if whole else ends, _counts(values, weights, edges), log, whole)


def time_bars(
    values: Floats, weights: NDArray[Any], least: float, greatest: float, step: int
) -> Bars:
    """The same for microseconds since 1970, with edges on the calendar at least `step` apart."""
    low, high = _at(values, weights, [0.01, 0.99])
    if low == high or greatest - least <= 1.5 * (high - low):
        low, high = least, greatest
    least_width = max((high - low) / _MOST_EDGES, step)
    steps = (
        (unit, n) for unit, size, counts in _CALENDAR for n in counts if n * size >= least_width
    )
    unit, stride = next(steps)
    first, last = (
        np.array([low, high])
        .clip(-(2**62), 2**62)
        .astype("M8[us]")
        .astype(f"M8[{unit}]")
        .view(np.int64)
    )
    origin = {"Y": -1970, "D": 4}.get(unit, 0)  # the year 0, and a Monday
    ticks = np.arange(first - (first - origin) % stride, last + stride + 1, stride)
    edges = ticks.view(f"M8[{unit}]").astype("M8[us]").view(np.int64).tolist()
    edges = [edge for edge in edges if least < edge < greatest + (step > 1)]
    return Bars(
        [least, *edges, greatest], _counts(values, weights, edges), log=False, whole=step > 1
    )


def _counts(values: Floats, weights: NDArray[Any], edges: list[Any]) -> list[float]:
    counts = np.zeros(len(edges) + 1, weights.dtype)
    np.add.at(counts, np.searchsorted(edges, values, "right"), weights)
    return counts.tolist()  # type: ignore[no-any-return]


def _edges(values: Floats, weights: NDArray[Any], whole: bool) -> tuple[list[float], bool]:
    """Rising edges, and whether their scale is logarithmic."""
    low, lower, upper, high = _at(values, weights, [0.01, 0.25, 0.75, 0.99])
    first, last = values[[0, -1]].tolist()
    if low == high or (whole and last - first <= _MOST_EDGES):
        low, high = first, last
    skewed = _SKEWED * max(-lower, upper) < max(-low, high)
    if last - first <= 1.5 * (high - low):  # the tails are worth their room
        low, high = first, last
    if not 1e-300 < high - low < math.inf:
        return [], False
    few = whole and high - low <= _MOST_EDGES  # each value gets a bar
    if few or not skewed:
        step = 1 if few else _round_step((high - low) / _MOST_EDGES)
        steps = range(math.floor(low / step), math.floor(high / step) + 2)
        return sorted({float(f"{n * step:.15g}") for n in steps}), False
    sizes = np.abs(values[values != 0])
    order = sizes.argsort()
    # Where values of both signs meet, a wide bar at zero keeps the peak from looking like a dip.
    core = 0.01 if low > 0 else 0.05 if low == 0 else 0.25
    (small,) = _at(sizes[order], weights[values != 0][order], [core])
    return _log_edges(low, high, max(small, 1e-300)), True


def _log_edges(low: float, high: float, small: float) -> list[float]:
    """1, 2, 5, 10 and so on from about `small`, or sparser steps, on either side of zero."""
    first, last = (math.floor(math.log10(size)) for size in (small, max(-low, high)))
    ladders = [(1, (1, 2, 5)), (1, (1, 3)), *((2**n, (1,)) for n in range(10))]
    for stride, factors in ladders:
        powers = range(first, last + stride + 1, stride)
        sizes = [float(f"{factor}e{power}") for power in powers for factor in factors]
        sizes = sizes[max(sum(size <= small for size in sizes) - 1, 0) :]
        edges = [*(-size for size in reversed(sizes)), 0.0, *sizes]
        # From the last edge at or below `low` to the first above `high`.
        start, stop = (sum(edge <= end for edge in edges) for end in (low, high))
        if len(edges := edges[max(start - 1, 0) : stop + 1]) <= _MOST_EDGES + 1:
            break
    return edges


def _at(values: Floats, weights: NDArray[Any], shares: list[float]) -> list[float]:
    cumulative = weights.cumsum()
    found: list[float] = values[
        cumulative.searchsorted(np.multiply(shares, cumulative[-1]))
    ].tolist()
    return found


def _round_step(least: float) -> float:
    """The smallest of 1, 2, 5, 10, 20 and so on that is at least `least`."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)
