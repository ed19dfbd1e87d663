"""A stored distinct count: the time to store, load and read it, and its accuracy for its bytes.

Accuracy is scored as stored bits times the relative variance after a merge. That product hardly
depends on a sketch's size, so it compares designs. Lower is better.
"""

import functools
import math
from collections import deque
from typing import NamedTuple

import numpy as np

import onepass as op
from benchmarks.harness import Job, Score

# A finite stream flatters a sketch, by less as it grows. At this length it is by 2 to 4%.
KEYS_A_BYTE = 100


def cpc_unmerged(size, halves):
    """With no merge, CPC answers from a running estimate, which is the more accurate."""
    import datasketches as ds

    sketch = ds.cpc_sketch(size)
    deque(map(sketch.update, range(halves[0].start, halves[1].stop)), 0)
    return sketch.get_estimate(), len(sketch.serialize())


def hll4_unmerged(size, halves):
    import datasketches as ds

    sketch = ds.hll_sketch(size, ds.HLL_4)
    deque(map(sketch.update, range(halves[0].start, halves[1].stop)), 0)
    return sketch.get_estimate(), len(sketch.serialize_compact())


def ours(size, halves):
    a, b = (op.Distinct(precision=size) for _ in halves)
    for sketch, keys in zip((a, b), halves, strict=True):
        sketch.update(np.arange(keys.start, keys.stop))
    a.merge(b)
    return a.estimate().value, len(a.to_bytes())


def cpc(size, halves):
    import datasketches as ds

    both = _united(ds.cpc_sketch, ds.cpc_union, size, halves).get_result()
    return both.get_estimate(), len(both.serialize())


def hll4(size, halves):
    import datasketches as ds

    both = _united(ds.hll_sketch, ds.hll_union, size, halves).get_result(ds.HLL_4)
    return both.get_estimate(), len(both.serialize_compact())


def _united(make_sketch, make_union, size, halves):
    union = make_union(size)
    for keys in halves:
        sketch = make_sketch(size)
        deque(map(sketch.update, keys), 0)
        union.update(sketch)
    return union


# For each: how it is run, its usual size as the log of its registers, and the runs at that size.
CONTENDERS = {
    "onepass Distinct": (ours, 11, 3000),
    "DataSketches CPC": (cpc, 11, 1500),
    "DataSketches HLL4": (hll4, 12, 600),
}
# `Distinct` has the same bytes whether or not it was merged.
UNMERGED = {
    "DataSketches CPC, never merged": (cpc_unmerged, 11, 1500),
    "DataSketches HLL4, never merged": (hll4_unmerged, 12, 600),
}


class Cost(NamedTuple):
    keys: int
    runs: int
    stored: float  # bytes
    error: float  # the root of the mean square
    product: float
    uncertainty: float  # the standard error of `product`


def cost(count, size, runs):
    """Each run has keys of its own, and stores all that its library needs to load the sketch."""
    half = KEYS_A_BYTE * count(size, _halves(0, 16 << size))[1] // 2
    values, sizes = np.transpose([count(size, _halves(run, half)) for run in range(runs)])
    squares, bits = (values / (2 * half) - 1) ** 2, 8 * sizes.mean()
    uncertainty = bits * squares.std(ddof=1) / math.sqrt(runs)
    return Cost(2 * half, runs, bits / 8, squares.mean() ** 0.5, bits * squares.mean(), uncertainty)


def _halves(run, half):
    return [range(start * half, (start + 1) * half) for start in (2 * run, 2 * run + 1)]


def _product(*arguments):
    measured = cost(*arguments)
    return measured.product, measured.uncertainty


TARGET = 2.4
CALLS = 200


def small_operation(name):
    """Of sketches of 1,000,000 keys, each under 5 kB stored. An estimate is held against a load."""
    import datasketches as ds

    ours, theirs = op.Distinct(precision=11), ds.cpc_sketch(13)
    ours.update(np.arange(1_000_000))
    deque(map(theirs.update, range(1_000_000)), 0)
    load = functools.partial(op.from_bytes, ours.to_bytes())
    their_load = functools.partial(ds.cpc_sketch.deserialize, theirs.serialize())
    calls = {
        "to_bytes": {"onepass": ours.to_bytes, "DataSketches CPC": theirs.serialize},
        "from_bytes": {"onepass": load, "DataSketches CPC": their_load},
        "estimate": {"onepass": ours.estimate, "onepass from_bytes": load},
    }[name]
    return {who: lambda c=call: [c() for _ in range(CALLS)] for who, call in calls.items()}


def jobs():
    for name, target in [("to_bytes", 0.1), ("from_bytes", 0.1), ("estimate", 1)]:
        calls = functools.partial(small_operation, name)
        yield Job(f"distinct, one call of {name}", calls, CALLS, target, repeats=9)
    contenders = {name: functools.partial(_product, *how) for name, how in CONTENDERS.items()}
    yield Score("distinct, stored bits x relative variance", contenders, most=TARGET)
