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
]
