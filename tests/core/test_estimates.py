import pickle

import numpy as np
import pytest

from onepass import Estimate, Estimates


@pytest.fixture
def three():
    value = np.array([7, 0, 2**62 + 1])
    return Estimates(value, np.array([5, 0, 9]), value + (value == 7), 0.9, value == 0)


def test_rows_are_estimates_of_python_numbers(three):
    rows = [Estimate(7, 5, 8, 0.9), Estimate(0, 0, 0, 1), Estimate(2**62 + 1, 9, 2**62 + 1, 0.9)]
    assert list(three) == [three[0], three[np.int8(1)], three[-1]] == rows
    assert type(three[0].value) is int
    assert [row.exact for row in three] == three.exact.tolist()
    with pytest.raises(IndexError):
        three[3]


def test_slices_and_masks_keep_the_columns(three):
    assert three[1:] == list(three)[1:]
    assert three[three.lower > 0].lower.tolist() == [5, 9]
    assert three[:1] != three[1:2]


def test_certain_intervals_are_exact_where_they_are_points():
    answers = Estimates(np.array([1, 2]), np.array([1, 2]), np.array([1, 3]), 1.0)
    assert answers.exact.tolist() == [True, False]


def test_numpy_sees_the_values(three):
    assert np.asarray(three).tolist() == [7, 0, 2**62 + 1]


def test_pickles(three):
    assert pickle.loads(pickle.dumps(three)) == three


def test_a_long_repr_is_cut():
    values = np.arange(1000)
    assert repr(Estimates(values, values, values, 1)) == "<Estimates: 0; 1; 2; ...; 997; 998; 999>"
