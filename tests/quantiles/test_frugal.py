import math

import pytest

import onepass as op
from tests.support import uniform


def test_the_median_matches_plain_python():
    values = (uniform(500) * 40).round().tolist()
    expected = values[0]
    for value in values:
        expected += 0.5 * ((value > expected) - (value < expected))
    sketch = op.FrugalQuantile(step=0.5)
    sketch.update(values)
    assert sketch.value == expected


@pytest.mark.parametrize("q", [0.1, 0.5, 0.9])
def test_it_drifts_to_the_quantile_of_independent_draws(q):
    sketch = op.FrugalQuantile(q, seed=0)
    sketch.update(uniform(100_000) * 1000)
    assert sketch.value == pytest.approx(1000 * q, abs=90)  # it wanders by at most 23


def test_it_starts_at_the_first_finite_value():
    sketch = op.FrugalQuantile()
    sketch.update([None, math.inf])
    assert sketch.value is None
    sketch.update([7, math.inf])
    assert sketch.value == 8
