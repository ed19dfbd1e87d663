import math

import numpy as np
import pytest
from scipy import stats

import onepass as op
from onepass import Estimate
from onepass.core.probability import binomial_tail, median_rows, normal_width


@pytest.mark.parametrize(
    ("estimate", "text"),
    [
        (Estimate(1234, 1234, 1234, 1.0), "1,234"),
        (Estimate(0.1, 0.1, 0.1, 1.0), "0.1"),
        (Estimate(5, 5, 9, 1.0), "5 (5 to 9)"),
        (Estimate(1.23456789, 1.2, 1.3, 0.99), "1.235 (1.2 to 1.3 at 99%)"),
        (Estimate(7, 7, 7, 0.9999), "7 (7 to 7 at 99.99%)"),
        (Estimate(1.0, 0.0, float("inf"), 0.5), "1 (0 to inf at 50%)"),
    ],
)
def test_an_estimate_reads_well(estimate, text):
    assert str(estimate) == text
    assert estimate.exact == ("(" not in text)


@pytest.mark.parametrize("confidence", [0.001, 0.5, 0.95, 1 - 1e-12])
def test_tail_bounds_match_scipy(confidence):
    assert normal_width(confidence) == pytest.approx(stats.norm.isf((1 - confidence) / 2))
    assert binomial_tail(50, confidence, 20) == pytest.approx(stats.binom.sf(19, 50, confidence))


def test_the_median_needs_only_as_many_rows_as_the_exact_tail_says():
    assert median_rows(1 / 3, 0.99) == 47
    assert median_rows(1 / 8, 0.99) == 7


def test_it_behaves_as_its_value():
    about, three = op.Estimate(2.6, 2, 4, 0.95), op.Estimate(3, 3, 3, 1.0)
    assert sorted([three, 2.7, about]) == [about, 2.7, three]
    assert (round(about), round(about, 1), math.floor(about), -three, abs(three)) == (
        3,
        2.6,
        2,
        -3,
        3,
    )
    assert (three + 1, 10 - three, three * three, 6 / three, 7 // three, 2**three) == (
        4,
        7,
        9,
        2,
        2,
        8,
    )
    assert (sum([three, three]), np.float64(2) * three, bool(op.Estimate(0, 0, 5, 1))) == (
        6,
        6,
        False,
    )


def test_it_equals_a_number_only_when_exact():
    about, three = op.Estimate(3, 2, 4, 0.95), op.Estimate(3, 3, 3, 1.0)
    assert (three == 3, about == 3, about != 3, about == three) == (True, False, True, False)
    assert {3: "three", op.Estimate(3, 2, 4, 0.95): "about"}.keys() == {three, about}
