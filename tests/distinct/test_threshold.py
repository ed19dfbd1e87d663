"""The threshold test, and the ladder that is made of it."""

import numpy as np
import pytest
from scipy.stats import binom

import onepass as op
from onepass.core.coins import splitmix
from onepass.core.keys import key_column
from onepass.distinct.threshold import least_hashes, plan_trials
from tests.support import assert_rate_at_most


def test_the_kernel_matches_plain_python():
    keys = key_column(range(1500))
    prints = keys.fingerprints(9).tolist()
    salts = [(splitmix(9, 2 * trial + 2), splitmix(9, 2 * trial + 3) | 1) for trial in range(5)]
    expected = [min((f ^ salt) * odd % 2**64 for f in prints) for salt, odd in salts]
    assert least_hashes(keys, 5, 9).tolist() == expected


@pytest.mark.parametrize("failure", [0.9, 0.05, 1e-9])
def test_the_trials_are_enough(failure):
    trials, needed = plan_trials(failure)
    assert max(binom.sf(needed - 1, trials, 0.5), binom.cdf(needed - 1, trials, 0.75)) <= failure


@pytest.mark.parametrize("threshold", [1, 2, 500])
def test_it_meets_its_confidence_at_the_threshold_and_at_twice_it(threshold):
    early = late = 0
    for seed in range(1000):
        sketch = op.DistinctThreshold(threshold, 0.9, seed=seed)
        sketch.update(np.arange(threshold).repeat(2))
        early += sketch.exceeded()
        sketch.update(range(2 * threshold))
        late += not sketch.exceeded()
    for failures in (early, late):
        assert_rate_at_most(failures, 1000, 0.1)
        assert failures > 30  # or it is larger than it needs to be


@pytest.mark.parametrize("n", [1, 2, 3, 1023, 1024, 1500])
def test_the_ladder_is_within_a_factor_of_two(n):
    misses = 0
    for seed in range(400):
        sketch = op.DistinctLadder(0.9, seed=seed)
        sketch.update(range(n))
        answer = sketch.estimate()
        assert answer.value / 2 < answer.lower <= answer.upper < 2 * answer.value
        misses += not answer.lower <= n <= answer.upper
    assert_rate_at_most(misses, 400, 0.1)


def test_empty_and_the_documented_sizes():
    assert not op.DistinctThreshold(1).exceeded()
    assert op.DistinctLadder().estimate() == op.Estimate(0, 0, 0, 1)
    for sketch in (op.DistinctThreshold(1), op.DistinctLadder()):
        assert f"{sketch.nbytes} at the default" in sketch.__doc__
