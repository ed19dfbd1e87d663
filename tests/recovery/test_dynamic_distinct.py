import math

import numpy as np
import pytest
from scipy.integrate import quad

import onepass as op
from onepass.core.keys import as_keys
from onepass.recovery.census import INFORMATION, Census
from tests.support import assert_mean, assert_rate_at_most, shapes


def answers(keys, trials, **parameters):
    for seed in range(trials):
        sketch = op.DynamicDistinct(seed=seed, **parameters)
        sketch.update(keys)
        yield sketch.estimate()


def assert_guarantee(keys, trials, error, confidence):
    truth = len(set(keys.tolist()))
    runs = list(answers(keys, trials, error=error, confidence=confidence))
    beyond = sum(abs(run.value - truth) > error * truth for run in runs)
    assert_rate_at_most(beyond, trials, 1 - confidence)
    missed = sum(not run.lower <= truth <= run.upper for run in runs)
    assert_rate_at_most(missed, trials, 1 - confidence)


@pytest.mark.parametrize("keys", [np.arange(9), np.arange(60), *shapes(4000).values()])
def test_it_is_within_its_error(keys):
    assert_guarantee(keys, 100, 0.1, 0.95)


@pytest.mark.slow
@pytest.mark.parametrize(("error", "confidence"), [(0.05, 0.95), (0.2, 0.99)])
@pytest.mark.parametrize("size", [4, 18, 300, 10_000])
def test_it_is_within_its_error_over_many_seeds(size, error, confidence):
    """The error is a surprise."""
    assert_guarantee(np.arange(size), 1000, error, confidence)


def test_its_bias_and_variance_are_those_of_theory():
    values = np.array([run.value for run in answers(np.arange(10_000), 300, width=32)])
    errors = np.log(values / 10_000)
    assert_mean(errors, 0)
    assert_mean(errors**2, 1 / (INFORMATION * 32))


def test_the_information_is_its_integral():
    def density(x):
        return (x * x + x * (1 - x) ** 2 + x**4 / (math.expm1(x) - x)) / (x * math.exp(x))

    assert quad(density, 1e-6, 60)[0] / math.log(2) == pytest.approx(INFORMATION, abs=0.01)


def test_a_difference_counts_the_keys_that_differ():
    old, new = op.DynamicDistinct(), op.DynamicDistinct()
    old.update(["x" * 10_000, "same", "twice", "twice"])
    new.update(["same", "twice", "fresh"])
    assert (new - old).estimate() == op.Estimate(3, 3, 3, 1.0)
    assert (new - new).estimate() == op.Estimate(0, 0, 0, 1.0)


def test_a_saturated_census_has_no_upper_bound():
    census = Census("a census", 3, 4, 0)
    census.update(as_keys(np.arange(10_000)), None)
    assert census.estimate(0.95).upper == math.inf


@pytest.mark.parametrize("n", [150, 500])
def test_intervals_are_as_wide_as_the_error_while_few_cells_are_crowded(n):
    """Each check has a false-alarm rate of 1 in 10,000."""
    runs = list(answers(np.arange(n), 300, width=64))
    assert_rate_at_most(sum(not run.lower <= n <= run.upper for run in runs), 300, 0.05)
    reach = np.mean([run.upper - run.lower - 1 for run in runs]) / 2  # less the rounding
    assert reach == pytest.approx(1.96 * np.std([run.value for run in runs]), rel=0.18)


def test_a_merge_keeps_the_higher_confidence_in_either_order():
    low, high = (op.DynamicDistinct(confidence=level, width=16) for level in (0.9, 0.99))
    assert low + high == high + low == high
