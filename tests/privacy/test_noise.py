import itertools
import math
from decimal import Decimal, localcontext
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

from onepass.privacy import noise
from onepass.privacy.distinct import flip_chance, noisy_or
from tests.support import assert_uniform


def test_a_bound_that_divides_the_words_unevenly():
    """Without rejection, the last third of this range would come a third less often."""
    assert_uniform(np.bincount(noise.below(3 * 2**61, 30_000) >> 61))


@pytest.mark.parametrize("numerator", [1, 4, 7])
def test_exponential_coins(numerator):
    chance = math.exp(-numerator / 7)
    heads = noise.exp_coins(np.full(100_000, numerator), 7)
    assert_uniform(np.bincount(heads), [1 - chance, chance])


@pytest.mark.parametrize("scale", [1 / 3, 1, 2.7, 57, 2**32])
def test_laplace_has_its_law(scale):
    scale = noise.laplace_scale(Fraction(scale), 1)
    values, law = noise.laplace(scale, 200_000), stats.dlaplace(float(1 / scale))
    edges = np.unique(np.floor(np.linspace(-6, 6, 25) * float(scale)))
    counts = np.bincount(np.searchsorted(edges, values))
    assert_uniform(counts, np.diff([0, *law.cdf(edges), 1]))
    assert values.var() == pytest.approx(noise.laplace_variance(scale), rel=0.05)


@pytest.mark.parametrize("epsilon", [1e-8, 0.1, 1, 7.3, 44, 1e6])
def test_rounding_never_takes_noise_away(epsilon):
    assert 0 <= noise.laplace_scale(3, epsilon) - 3 / Fraction(epsilon) < 2**-16
    with localcontext(prec=60):
        exact = noise.WORDS / (1 + Decimal(epsilon).exp())
        assert exact <= flip_chance(epsilon) <= exact * Decimal("1.000000001") + 1
    assert flip_chance(epsilon) < noise.WORDS // 2


def test_the_noisy_or_has_the_law_of_a_bit_that_was_never_merged():
    p, q = Fraction(1, 5), Fraction(3, 7)
    flip, chances = noisy_or(p, q)
    assert all(0 <= chance <= 1 for chance in chances)
    pairs = list(itertools.product((0, 1), repeat=2))
    for a, b in pairs:
        seen = [(1 - p if u == a else p) * (1 - q if v == b else q) for u, v in pairs]
        assert np.dot(seen, chances) == (1 - flip if a or b else flip)
