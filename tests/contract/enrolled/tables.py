from collections import Counter

import numpy as np

import onepass as op
from tests.contract.case import Case
from tests.support import zipf


def signed(n, seed):
    return zipf(n, seed), 2 * zipf(n, seed + 1, bits=3) - 7


def counted(keys, weights=None):
    counts = Counter()
    for row, key in enumerate(keys.tolist()):
        counts[key] += 1 if weights is None else int(weights[row])
    return counts


def f2_interval(sketch, *columns):
    return [(sketch.f2(), sum(count**2 for count in counted(*columns).values()))]


def point_intervals(sketch, *columns):
    counts = counted(*columns)
    return [(sketch.estimate(key), counts[key]) for key in (1, 100)]


def never_below_nor_above_plain(sketch, keys):
    plain = op.CountMin(width=sketch.width, depth=sketch.depth)
    plain.update(keys)
    distinct, counts = np.unique(keys, return_counts=True)
    found = sketch.estimate_many(distinct).value
    assert sketch.total == len(keys)
    assert (counts <= found).all()
    assert (found <= plain.estimate_many(distinct).value).all()


def lists_the_heavy(sketch, keys):
    counts = counted(keys)
    hits = sketch.heavy_hitters()
    assert sketch.total == len(keys)
    assert all(counts[hit.key] <= hit.upper for hit in hits)
    assert {key for key in counts if counts[key] >= 0.04 * len(keys)} <= {hit.key for hit in hits}


def range_intervals(sketch, keys):
    return [
        (sketch.count_range(3, 1000), np.count_nonzero((keys >= 3) & (keys < 1000))),
        (sketch.quantile(0.5), np.quantile(keys, 0.5, method="inverted_cdf")),
    ]


POINTS = {
    "answer": lambda s: (list(s.estimate_many([1, 2, "a"])), s.f2(), s.inner_product(s), s.total),
    "intervals": lambda *given: point_intervals(*given) + f2_interval(*given),
}

CASES = [
    Case(name="CountMin", make=lambda seed: op.CountMin(0.02, seed=seed), **POINTS),
    Case(
        name="CountMin-signed",
        make=lambda seed: op.CountMin(0.05, signed=True, seed=seed),
        stream=signed,
        **POINTS,
    ),
    Case(
        name="CountMin-conservative",
        make=lambda seed: op.CountMin(0.02, conservative=True, seed=seed),
        answer=lambda sketch: (list(sketch.estimate_many([1, 2, "a"])), sketch.total),
        intervals=point_intervals,
        holds=never_below_nor_above_plain,
        departs={"subtract": "conservative updates are not linear"},
    ),
    Case(
        name="CountSketch",
        make=lambda seed: op.CountSketch(0.2, seed=seed),
        stream=signed,
        **POINTS,
    ),
    Case(
        name="AMS",
        make=lambda seed: op.AMS(0.3, seed=seed),
        answer=lambda sketch: (sketch.f2(), sketch.l2(), sketch.inner_product(sketch)),
        stream=signed,
        intervals=f2_interval,
    ),
    Case(
        name="L1Sketch",
        make=lambda seed: op.L1Sketch(0.3, seed=seed),
        answer=lambda sketch: sketch.l1(),
        stream=signed,
        intervals=lambda s, *columns: [(s.l1(), sum(map(abs, counted(*columns).values())))],
    ),
    Case(
        name="CountMinHeavyHitters",
        make=lambda seed: op.CountMinHeavyHitters(0.04, 0.035, 0.5, seed=seed),
        answer=lambda sketch: (sketch.heavy_hitters(), sketch.total),
        holds=lists_the_heavy,
    ),
    Case(
        name="DyadicCountMin",
        make=lambda seed: op.DyadicCountMin(20, 0.5, 0.5, seed=seed),
        answer=lambda s: (s.count_range(3, 1000), s.quantile(0.5), s.heavy_hitters(0.5)),
        intervals=range_intervals,
    ),
    Case(
        name="GroupTesting",
        make=lambda seed: op.GroupTesting(0.6, 0.5, 0.5, key_bytes=8, seed=seed),
        answer=lambda s: (s.heavy_hitters(), s.heavy_changers(s + s), s.sparse_approximation(3)),
    ),
]
