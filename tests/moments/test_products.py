"""F2, the L2 norm and inner products, from each kind of table."""

import math

import numpy as np
import pytest

import onepass as op
from tests.support import assert_mean, assert_rate_at_most
from tests.tables import SHAPES, counted, covers, filled

KINDS = {
    "AMS": op.AMS,
    "CountSketch": op.CountSketch,
    "CountMin": op.CountMin,
    "signed": lambda **shape: op.CountMin(signed=True, **shape),
}
every_kind = pytest.mark.parametrize("kind", KINDS)


@every_kind
@pytest.mark.parametrize("shape", SHAPES)
def test_intervals_hold_and_are_not_far_wider_than_needed(kind, shape):
    """The error is a surprise. Each rate has a false-alarm rate of 1 in 10,000."""
    keys, ours = counted(shape, 2000, signed=kind != "CountMin")
    theirs = ours * (keys % 3)
    answers = []
    for seed in range(60):
        a, b = (
            filled(KINDS[kind](width=2719, depth=5, seed=seed), keys, c) for c in (ours, theirs)
        )
        answers.append((a.f2(), a.inner_product(b)))
    for column, truth in zip(zip(*answers, strict=True), (ours @ ours, ours @ theirs), strict=True):
        misses = sum(not covers(answer, truth) for answer in column)
        assert_rate_at_most(misses, 60, 1 - column[0].confidence)
        worst = max(abs(answer.value - truth) for answer in column)
        assert np.median([answer.value - answer.lower for answer in column]) < 5 * worst


HARD_COUNTS = {
    "a few equal": np.ones(20, int),
    "one meeting in a row": np.ones(17, int) * 1000,
    "two sizes": np.repeat([500, 1], [12, 3000]),
    "one giant": np.repeat([10**6, 3], [1, 400]),
    "halving": 2 ** np.arange(24),
    "many equal": np.ones(3000, int),
}


@pytest.mark.parametrize("seeds", [150, pytest.param(5000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("depth", [3, 7])
@pytest.mark.parametrize("name", HARD_COUNTS)
def test_intervals_from_the_rows_hold_in_the_narrowest_table_that_has_them(name, depth, seeds):
    counts = HARD_COUNTS[name]
    sketches = (op.AMS(width=128, depth=depth, seed=seed) for seed in range(seeds))
    answers = [filled(sketch, np.arange(len(counts)), counts).f2() for sketch in sketches]
    misses = sum(not covers(answer, counts @ counts) for answer in answers)
    assert_rate_at_most(misses, seeds, 1 - answers[0].confidence)


@pytest.mark.parametrize("shape", SHAPES)
def test_ams_is_within_the_error_that_was_asked(shape):
    keys, counts = counted(shape, signed=True)
    answers = [filled(op.AMS(0.2, 0.9, seed=seed), keys, counts).f2() for seed in range(100)]
    assert_rate_at_most(
        sum(abs(f2.value / (counts @ counts) - 1) > 0.2 for f2 in answers), 100, 0.1
    )
    assert all(f2.upper <= f2.value / 0.8 + 1 and f2.confidence >= 0.9 for f2 in answers)


@every_kind
def test_one_row_is_unbiased_and_has_the_variance_of_the_theory(kind):
    sketches = (KINDS[kind](width=64, depth=1, seed=seed) for seed in range(400))
    values = np.array([filled(sketch, np.arange(1000)).f2().value for sketch in sketches])
    cells = 64 if kind in ("AMS", "CountSketch") else 32
    assert_mean(values, 1000)
    assert_mean((values - 1000) ** 2, 2 * (1000**2 - 1000) / cells)


def test_the_odd_cell_of_count_min_adds_no_bias_on_flat_counts():
    assert covers(filled(op.CountMin(width=101, depth=7), np.arange(10**5)).f2(), 10**5)


@every_kind
@pytest.mark.parametrize("weight", [2**40, 2**63 - 1])
def test_products_are_exact_beyond_64_bits(kind, weight):
    """Counters wrap."""
    sketch = filled(KINDS[kind](), {"a": weight})
    for answer in (sketch.f2(), sketch.inner_product(sketch)):
        assert answer.value == weight**2
        assert covers(answer, weight**2)


def test_the_distance_between_streams_ignores_what_they_share():
    a, b = filled(op.AMS(), range(50_000)), filled(op.AMS(), range(3, 50_001))
    assert (a - b).l2().value == 2
    assert covers((a - b).l2(), 2)
    assert (a - a).l2().upper == 0


def test_the_join_of_count_min_is_never_too_small():
    keys, counts = counted("zipf")
    for seed in range(20):
        a, b = (filled(op.CountMin(0.05, seed=seed), keys, c) for c in (counts, counts[::-1]))
        assert a.inner_product(b).value >= counts @ counts[::-1]
    assert a.inner_product(op.CountMin(0.05, seed=19)).exact


@every_kind
def test_a_table_too_narrow_to_bound_says_so(kind):
    assert filled(KINDS[kind](width=1), range(9)).f2().upper == math.inf
