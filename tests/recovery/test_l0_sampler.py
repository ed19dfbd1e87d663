from collections import Counter

import numpy as np
import pytest

import onepass as op
from tests.support import assert_rate_at_most, assert_uniform, shapes


def draws(make, keys, weights, trials):
    """Each seed's sample, or `None` where it failed."""
    for seed in range(trials):
        sampler = make(seed=seed)
        sampler.update(keys, weights)
        try:
            yield sampler.sample()
        except op.RecoveryError:
            yield None


@pytest.mark.parametrize("keys", [list(range(12)), [f"user-{n}" for n in range(12)]])
def test_it_is_uniform_although_counts_differ_a_millionfold(keys):
    counts = dict(zip(keys, [1, -1, 1000, 10**6] * 3, strict=True))
    drawn = Counter(filter(None, draws(op.L0Sampler, counts, None, 1200)))
    assert drawn.keys() == counts.items()
    assert_uniform(list(drawn.values()))


@pytest.mark.parametrize("keys", [np.array([1, 2]), *shapes(500).values()])
def test_it_fails_no_more_often_than_it_says(keys):
    counts = Counter(keys.tolist())
    drawn = list(draws(lambda seed: op.L0Sampler(0.88, seed=seed), keys, None, 600))
    assert set(drawn) - {None} <= counts.items()
    assert_rate_at_most(drawn.count(None), 600, 0.12)


def test_a_failure_is_not_mistaken_for_emptiness():
    assert op.L0Sampler().sample() is None
    failures = 0
    for seed in range(60):
        sampler = op.L0Sampler(0.5, seed=seed)
        sampler.update({"a": 1, "b": -1})
        try:
            assert sampler.sample() in [("a", 1), ("b", -1)]
        except op.RecoveryError:
            failures += 1
    assert failures > 0  # one row fails a third of the time
