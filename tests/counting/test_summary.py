import math
from fractions import Fraction

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import onepass as op
from tests.support import uniform, zipf

INF = math.inf


def filled(values, weights=None):
    sketch = op.Summary()
    sketch.update(values, weights)
    return op.from_bytes(sketch.to_bytes())


def nearest(number):
    try:
        return float(number)
    except OverflowError:
        return INF if number > 0 else -INF


def assert_exact(sketch, values):
    total = sum(map(Fraction, values))
    spread = sum((Fraction(value) - total / len(values)) ** 2 for value in values)
    assert (sketch.count, sketch.min, sketch.max) == (len(values), min(values), max(values))
    assert sketch.sum == (total if isinstance(sketch.sum, int) else nearest(total))
    assert sketch.mean == nearest(total / len(values))
    assert sketch.variance == nearest(spread / len(values))
    assert sketch.sample_variance == (nearest(spread / (len(values) - 1)) if values[1:] else None)


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1))
@example([1.7e308, 1.7e308, -1.7e308, 5e-324])
@example([1e9 + 0.1, 1e9 + 0.2, 1e9 + 0.3])
def test_floats_are_rounded_once(values):
    assert_exact(filled(values), values)


@given(st.lists(st.integers(-(2**63), 2**63 - 1), min_size=1))
@example([-(2**63)] * 4)
@example([2**63 - 1] * 9 + [2**53 + 1])
def test_integers_are_exact(values):
    sketch = filled(values)
    assert_exact(sketch, values)
    assert {type(sketch.sum), type(sketch.min), type(sketch.max)} == {int}


@given(st.lists(st.integers(0, 2**64 - 1), min_size=1), st.integers(1, 5))
@example([2**63 + 1, 2**63 + 3], 1)
@example([2**64 - 1, 2**64 - 2, 1], 3)
def test_unsigned_integers_are_exact_on_every_route(values, weight):
    array = np.array(values, np.uint64)
    assert_exact(filled(array, [weight] * len(values)), values * weight)
    assert filled(array).sum == sum(values)
    assert filled(array) == filled(values) == filled(pa.array(array))
    groups = op.Grouped(op.Summary())
    groups.update(["a"] * len(values), array)
    assert op.from_bytes(groups.to_bytes())["a"] == filled(array)
    column = op.profile({"n": array})["n"]
    assert (column.min, column.max, column.mean) == (min(values), max(values), filled(array).mean)


@given(st.lists(st.integers(-(2**73), 2**73) | st.floats(-1e30, 1e30), min_size=1))
@example([2**53 + 1, 0.5])
@example([-1, 2**63 + 1, 2.0**63])
def test_integers_stay_exact_among_floats(values):
    assert_exact(filled(values), values)


def test_the_type_does_not_change_the_bytes():
    """The type changes the answer."""
    assert filled([0, 1, 7]) == filled(np.array([-0.0, 1, 7], np.float32)) == filled([7.0, True, 0])


def test_weights_are_repeats():
    """Large weights hang. Counters wrap."""
    values, weights = uniform(200) - 0.5, zipf(200, bits=6) - 1
    assert filled(values, weights) == filled(values.repeat(weights))
    sketch = filled({3: 2**62, 5: 2**62 - 1})
    with pytest.raises(OverflowError):
        sketch.add(1)
    assert sketch.sum == 8 * 2**62 - 5


def test_a_sum_of_rounded_integers_is_not_passed_off_as_an_integer():
    assert isinstance(filled([10**30 + 1, -(10**30)]).sum, float)
    assert filled([10**30]).sum == 1e30


def test_infinities():
    assert (filled([1, INF]).sum, filled([-INF, 1]).mean) == (INF, -INF)
    assert math.isnan(filled([INF, -INF]).sum)
    assert math.isnan(filled([1, INF]).variance)


def test_an_empty_stream():
    """Missing values."""
    sketch = filled([None, math.nan])
    assert (sketch.count, sketch.sum) == (0, 0)
    assert {sketch.mean, sketch.variance, sketch.sample_variance, sketch.min, sketch.max} == {None}
