from collections import Counter

import numpy as np

import onepass as op
from tests.contract.case import Case, numbers
from tests.support import zipf

NO_SEED = {"seeds": "it has no seed"}
SHARES = [0, 0.01, 0.5, 0.99, 1]


def halves(n, seed):
    """Fractional weights that add without rounding."""
    return (2 * zipf(n, seed + 1, bits=4) + 1) / 2


def distribution(sketch):
    counts, edges = sketch.histogram(4)
    return sketch.count, sketch.quantiles(SHARES), sketch.rank(9), counts.tolist(), edges.tolist()


def intervals(sketch, values):
    truths = [*np.quantile(values, SHARES, method="inverted_cdf"), (values <= 900).mean()]
    return list(zip([*sketch.quantiles(SHARES), sketch.rank(900)], truths, strict=True))


def is_a_sample(sketch, items, weights=None):
    assert sketch.count == len(items)
    assert len(sketch.sample()) == min(8, len(items))
    assert Counter(sketch.sample()) <= Counter(items.tolist())


QUANTILES = {
    "make": lambda seed: op.Quantiles(0.25, bins=200),
    "answer": distribution,
    "departs": NO_SEED,
}
RESERVOIR = {
    "make": lambda seed: op.Reservoir(8, seed=seed),
    "answer": lambda sketch: (sketch.sample(), sketch.count),
    "holds": is_a_sample,
    "coins": True,
}

CASES = [
    Case(name="Quantiles", stream=numbers, intervals=intervals, **QUANTILES),
    Case(
        name="Quantiles-weighted-integers",
        stream=lambda n, seed: (zipf(n, seed), halves(n, seed)),
        **QUANTILES,
    ),
    Case(
        name="Quantiles-durations",
        make=QUANTILES["make"],
        answer=lambda sketch: (sketch.count, sketch.count and sketch.quantiles(SHARES)),
        stream=lambda n, seed: (zipf(n, seed).astype("m8[ms]"),),
        departs=NO_SEED,
    ),
    Case(
        name="Summary-instants",
        make=lambda seed: op.Summary(),
        answer=lambda s: (s.count, s.mean, s.variance, s.min, s.max),
        stream=lambda n, seed: (np.datetime64("2026-03-02T09:30:00") + zipf(n, seed),),
        departs=NO_SEED,
    ),
    Case(name="Reservoir", **RESERVOIR),
    Case(
        name="Reservoir-weighted-text",
        stream=lambda n, seed: ("row-" + zipf(n, seed).astype("T"), zipf(n, seed + 1, bits=3) / 3),
        **RESERVOIR,
    ),
    Case(
        name="Summary",
        make=lambda seed: op.Summary(),
        answer=lambda s: (s.count, s.sum, s.mean, s.variance, s.sample_variance, s.min, s.max),
        stream=numbers,
        departs=NO_SEED,
    ),
]
