"""CountMin's unbiased answers, against exact counts."""

import numpy as np
import pytest

import onepass as op
from tests.support import assert_mean, assert_rate_at_most, uniform
from tests.tables import SHAPES, counted, covers, filled

FLAT = np.bincount((uniform(400_000) * 20_000).astype(int))
KEYS = np.arange(len(FLAT))


@pytest.mark.parametrize("signed", [False, True])
def test_on_flat_counts_the_error_is_under_a_tenth(signed):
    sketch = filled(op.CountMin(width=544, depth=5, signed=signed), KEYS, FLAT)
    plain, unbiased = sketch.estimate_many(KEYS), sketch.estimate_many(KEYS, unbiased=True)
    assert np.abs(unbiased.value - FLAT).mean() < np.abs(plain.value - FLAT).mean() / 10
    assert sketch.estimate(7, unbiased=True) == unbiased[7]
    assert sketch.estimate(None, unbiased=True) == op.Estimate(0, 0, 0, 1)
    assert signed or (unbiased.upper <= plain.upper).all()


def test_a_count_that_is_not_clipped_has_no_bias():
    counts = np.append(FLAT[1:], 5000)
    sketches = (filled(op.CountMin(0.01, seed=seed), KEYS, counts) for seed in range(200))
    assert_mean([sketch.estimate(KEYS[-1], unbiased=True).value for sketch in sketches], 5000)


@pytest.mark.parametrize("signed", [False, True])
@pytest.mark.parametrize("size", [{"width": 40, "depth": 2}, {"width": 700, "depth": 3}], ids=str)
@pytest.mark.parametrize("shape", SHAPES)
def test_both_bounds_hold(shape, size, signed):
    keys, counts = counted(shape, 4000, signed=signed)
    theirs, misses = counts * (keys % 3), np.zeros(2, int)
    for seed in range(150):
        a, b = (
            filled(op.CountMin(**size, signed=signed, seed=seed), keys, c) for c in (counts, theirs)
        )
        answers = a.estimate(keys[seed], unbiased=True), a.inner_product(b, unbiased=True)
        misses += [not covers(answers[0], counts[seed]), not covers(answers[1], counts @ theirs)]
    for missed, answer in zip(misses, answers, strict=True):
        assert_rate_at_most(missed, 150, 1 - answer.confidence)


def test_a_join_of_flat_counts_is_close():
    a, b = (filled(op.CountMin(), KEYS + start, FLAT) for start in (0, 5000))
    truth = FLAT[5000:] @ FLAT[:-5000]
    assert a.inner_product(b).value > 9 * truth
    assert a.inner_product(b, unbiased=True).value == pytest.approx(truth, rel=0.05)


def test_counters_near_their_limit_and_conservative_ones():
    for signed in (False, True):
        sketch = filled(op.CountMin(width=2, signed=signed), {"a": 2**63 - 2, "b": 1})
        assert covers(sketch.estimate("a", unbiased=True), 2**63 - 2) or signed
        assert (
            sketch.estimate("a", unbiased=True).lower <= sketch.estimate("a", unbiased=True).upper
        )
    with pytest.raises(TypeError, match="conservative"):
        op.CountMin(conservative=True).estimate("a", unbiased=True)
