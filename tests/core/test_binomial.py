"""The intervals hold the exact (Clopper-Pearson) ones, and are little wider."""

import pytest
from scipy.stats import beta, binom

from onepass.core.binomial import estimate_chance, estimate_trials


@pytest.mark.parametrize("successes", [0, 1, 2, 10, 4096])
@pytest.mark.parametrize("chance", [1e-12, 0.004, 0.5, 0.999])
@pytest.mark.parametrize("confidence", [0.5, 0.95, 0.999999])
def test_trials(successes, chance, confidence):
    answer, tail = estimate_trials(successes, chance, confidence), (1 - confidence) / 2
    assert successes <= answer.lower <= answer.value <= answer.upper
    assert binom.cdf(successes, float(answer.upper + 1), chance) <= tail
    assert answer.lower == successes or binom.sf(successes - 1, answer.lower - 1.0, chance) <= tail
    assert binom.cdf(successes + 1, answer.upper - 1.0, chance) >= tail


@pytest.mark.parametrize(("successes", "trials"), [(1, 2), (1, 50), (49, 50), (900, 4096)])
def test_chance(successes, trials):
    answer, failures = estimate_chance(successes, trials, 0.95), trials - successes
    assert answer.lower <= beta.ppf(0.025, successes, failures + 1)
    assert 0 <= answer.upper - beta.ppf(0.975, successes + 1, failures) < 1 / trials


def test_no_trials_say_nothing():
    answer = estimate_chance(0, 0, 0.95)
    assert (answer.lower, answer.upper) == (0, 1)
