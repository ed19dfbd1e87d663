import numpy as np
import pytest

import onepass as op
from tests.support import assert_mean, assert_rate_at_most, zipf


@pytest.mark.parametrize(("bits", "size", "spread"), [(8, 4000, 0.21), (16, 100, 0.0103)])
def test_counts_reach_max_count_with_the_documented_error(bits, size, spread):
    counters = op.MorrisArray(size, bits=bits, seed=0)
    counters.update(range(size), np.full(size, 2**32))
    answers = counters.estimate_many()
    assert counters.nbytes == size * bits // 8
    assert_mean(answers.value, 2**32)
    assert answers.value.std() / 2**32 == pytest.approx(spread, rel=4 / size**0.5)
    misses = ((answers.lower > 2**32) | (answers.upper < 2**32)).sum()
    assert_rate_at_most(misses, size, 0.05)


def test_repeated_indices_all_count():
    indices = zipf(100_000, bits=10)
    counters = op.MorrisArray(1024, bits=16, seed=0)
    counters.update(indices)
    answers, truth = counters.estimate_many(range(1024)), np.bincount(indices, minlength=1024)
    assert_rate_at_most(((answers.lower > truth) | (answers.upper < truth)).sum(), 1024, 0.05)
    assert sum(counters) == pytest.approx(100_000, rel=0.015)
    assert counters.estimate(0).exact


def test_overflow_is_an_error_and_changes_nothing():
    """Counters wrap."""
    counters = op.MorrisArray(2, max_count=1000, seed=0)
    counters.add(0, 1000)
    before = counters.to_bytes()
    with pytest.raises(OverflowError):
        counters.update([1, 0], [5, 10**12])
    with pytest.raises(OverflowError):
        counters.merge(counters)
    assert counters.to_bytes() == before


@pytest.mark.parametrize("index", [-1, 10, 2.5, np.inf, 2**70])
def test_a_wrong_index_is_refused_at_once(index):
    counters = op.MorrisArray(10)
    for use in (counters.add, counters.estimate, lambda index: counters.update([3, index])):
        with pytest.raises(op.InputError, match=r"index is .* from 0 to 9"):
            use(index)
    assert not any(counters)
