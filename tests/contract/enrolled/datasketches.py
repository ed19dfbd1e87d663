import numpy as np

import onepass as op
from tests.contract.case import Case, numbers
from tests.contract.enrolled.quantiles import distribution, intervals
from tests.support import zipf


def distinct(sketch, keys):
    return [(sketch.estimate(), len(set(keys.tolist())))]


def ranks_are_close(sketch, values):
    assert (sketch.count, sketch.min, sketch.max) == (len(values), values.min(), values.max())
    for x in np.quantile(values, [0.1, 0.5, 0.9]):
        assert abs(sketch.rank(x).value - (values <= x).mean()) < 0.15  # 3 times the 99% error


CASES = [
    Case(
        name="HyperLogLog",
        make=lambda seed: op.HyperLogLog(8, seed=seed),
        answer=lambda sketch: sketch.estimate(),
        intervals=distinct,
    ),
    Case(
        name="Theta",
        make=lambda seed: op.Theta(64, seed=seed),
        answer=lambda sketch: (sketch.estimate(), sketch.jaccard(sketch)),
        intervals=distinct,
    ),
    Case(
        name="KLL",
        make=lambda seed: op.KLL(50, seed=seed),
        answer=distribution,
        stream=numbers,
        intervals=intervals,
        holds=ranks_are_close,
        coins=True,
    ),
    Case(
        name="KLL-weighted",
        make=lambda seed: op.KLL(50, seed=seed),
        answer=distribution,
        stream=lambda n, seed: (*numbers(n, seed), zipf(n, seed + 1, bits=2)),
        holds=lambda sketch, values, weights: ranks_are_close(sketch, values.repeat(weights)),
        coins=True,
    ),
]
