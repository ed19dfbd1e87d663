import math

import numpy as np
import pytest

import onepass as op
from onepass import _native
from tests.support import assert_mean, assert_rate_at_most, assert_uniform

COUNTERS = 40_000


def exact_distribution(n, base):
    """The chance of each level after n events."""
    chances, rise = np.eye(n + 1)[0], base ** -np.arange(n + 1.0)
    for _ in range(n):
        chances = chances * (1 - rise) + np.roll(chances * rise, 1)
    return chances


def advanced(batches, base, coins):
    levels, rows = np.zeros(COUNTERS, np.uint8), np.arange(COUNTERS)
    for step, events in enumerate(batches):
        _native.morris_add(levels, rows, np.full(COUNTERS, events), math.log(base), coins + step)
    return levels


def assert_distributed(levels, n, base):
    expected = exact_distribution(n, base)
    common = expected * COUNTERS >= 10
    counts = np.bincount(levels, minlength=n + 1)
    assert_uniform(
        [*counts[common], counts[~common].sum()], [*expected[common], expected[~common].sum()]
    )


@pytest.mark.parametrize("base", [2, 1.25])
@pytest.mark.parametrize("batches", [[1] * 30, [30], [7, 1, 22]])
def test_levels_have_the_exact_distribution_however_events_are_batched(batches, base):
    assert_distributed(advanced(batches, base, 1), 30, base)


@pytest.mark.parametrize("base", [2, 1.25])
@pytest.mark.parametrize("first", [0, 3, 15])
def test_merging_keeps_the_distribution(first, base):
    levels = advanced([first], base, 1)
    _native.morris_merge(levels, advanced([30 - first], base, 2), math.log(base), 3)
    assert_distributed(levels, 30, base)


@pytest.mark.parametrize(("base", "copies"), [(2, 1), (2, 10), (1.01, 1)])
@pytest.mark.parametrize("merged", [False, True])
def test_the_variance_matches_its_formula_from_both_sides(base, copies, merged):
    n, values = 200, []
    for seed in range(1500):
        sketch = op.Morris(base=base, copies=copies, seed=seed)
        if merged:
            other = sketch._blank(1)
            other.add(n // 2)
            sketch.add(n // 2)
            sketch.merge(other)
        else:
            sketch.add(n)
        values.append(sketch.estimate().value)
    assert_mean(values, n)
    assert_mean((np.array(values) - n) ** 2, (base - 1) * n * (n - 1) / 2 / copies)


@pytest.mark.parametrize("n", [3, 40, 10**12])
def test_it_is_within_its_error_and_no_finer_than_it_needs(n):
    """Large weights hang."""
    answers = []
    for seed in range(300):
        sketch = op.Morris(0.2, 0.9, seed=seed)
        sketch.add(n)
        answers.append(sketch.estimate())
    misses = sum(abs(answer.value / n - 1) > 0.2 for answer in answers)
    assert_rate_at_most(misses, 300, 0.1)
    assert_rate_at_most(sum(not a.lower <= n <= a.upper for a in answers), 300, 0.1)
    assert n < 100 or misses > 5


@pytest.mark.parametrize("error", [0.02, 0.05, 0.5])
@pytest.mark.parametrize("confidence", [0.8, 0.95, 0.99, 0.9999])
def test_small_counts_are_covered_under_the_exact_distribution(error, confidence):
    row = op.Morris(error, confidence)._row
    for n in range(1, 100):
        levels, chances = np.arange(n + 1), exact_distribution(n, row.base)
        answers = row.estimates(row.counts(levels), levels, 1, confidence)
        assert chances[(answers.lower <= n) & (n <= answers.upper)].sum() >= confidence
        if confidence <= 0.99:
            assert chances[abs(answers.value - n) <= error * n + 1].sum() >= confidence


def test_update_counts_what_is_not_missing():
    sketch = op.Morris(0.002, seed=0)
    assert sketch.estimate() == op.Estimate(0, 0, 0, 1)
    sketch.update(["a", None, "a"])
    sketch.update({"b": 5})
    assert int(sketch.estimate()) == 7


@pytest.mark.parametrize(
    "options",
    [{"error": 1e-9}, {"base": 1}, {"copies": 0}, {"error": 0.1, "base": 2}, {"copies": 2**60}],
)
def test_absurd_parameters_are_refused(options):
    """Absurd sizes crash."""
    with pytest.raises(op.InputError):
        op.Morris(**options)


def test_events_are_whole_and_not_negative():
    for n in (-1, 0.5):
        with pytest.raises(op.InputError, match=f"n is {n}"):
            op.Morris().add(n)
    with pytest.raises(OverflowError):
        op.Morris().add(2**63)


@pytest.mark.parametrize("groups", [1, 4, 5])
def test_a_lower_confidence_never_widens_the_interval(groups):
    counter = op.Morris(base=1.1, groups=groups, seed=0)
    counter.add(10**6)
    uppers = [counter.estimate(level).upper for level in (1e-160, 1e-9, 0.1, 0.95)]
    assert max(uppers) == uppers[-1]
