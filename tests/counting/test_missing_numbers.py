import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import onepass as op
from onepass import _native


def test_the_kernel_matches_plain_python():
    numbers, sums = [1, 2**63 - 1, 2**40 + 3], np.zeros(4, np.uint64)
    _native.add_powers(sums, np.array(numbers))
    assert sums.tolist() == [sum(x**j for x in numbers) % (2**64 - 59) for j in (1, 2, 3, 4)]


@given(st.lists(st.integers(1, 8), max_size=10), st.integers(1, 9))
def test_it_is_right_or_raises(numbers, at_most):
    sketch, absent = op.MissingNumbers(8, at_most=at_most), sorted({*range(1, 9)} - {*numbers})
    sketch.update(numbers)
    if len(absent) <= at_most and len(set(numbers)) == len(numbers):
        assert sketch.missing() == absent
    else:
        with pytest.raises(op.RecoveryError):
            sketch.missing()


@pytest.mark.parametrize("absent", [0, 1, 2, 60])
def test_a_long_shuffled_stream(absent):
    numbers = np.random.default_rng(absent).permutation(100_000) + 1
    sketch = op.MissingNumbers(100_000, at_most=max(absent, 1))
    sketch.update(numbers[absent:])
    assert sketch.missing() == sorted(numbers[:absent])


def test_repeats_that_keep_the_count_and_the_sum_are_caught():
    sketch = op.MissingNumbers(4)
    sketch.update([2, 2, 3, 3])
    with pytest.raises(op.RecoveryError, match="more than once"):
        sketch.missing()


@pytest.mark.parametrize("number", [0, 11, 1.5])
def test_a_number_out_of_range_is_refused(number):
    with pytest.raises(op.InputError, match=f"is {number}; it must be whole, from 1 to 10"):
        op.MissingNumbers(10).add(number)
