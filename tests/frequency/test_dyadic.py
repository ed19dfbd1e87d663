import datetime as dt

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import onepass as op
from tests.support import assert_rate_at_most, uniform
from tests.tables import SHAPES, counted, covers, filled


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("seeds", [15, pytest.param(300, marks=pytest.mark.slow)])
def test_bounds_are_certain_and_answers_are_within_the_error(shape, seeds):
    """The false-alarm rate is 1 in 10,000."""
    keys, counts = counted(shape, 30_000)
    items, far = np.repeat(keys, counts), 0
    for seed in range(seeds):
        sketch = filled(op.DyadicCountMin(36, 0.2, 0.9, seed=seed), keys, counts + 1)
        sketch.update(keys, np.full(len(keys), -1))
        q, other = uniform(2, seed).tolist()
        lo, hi = np.quantile(items, sorted([q, other]), method="inverted_cdf")
        count, quantile = sketch.count_range(lo, hi), sketch.quantile(q)
        assert covers(count, np.count_nonzero((lo <= items) & (items < hi)))
        assert covers(quantile, np.quantile(items, q, method="inverted_cdf"))
        below, through = np.mean(items < quantile.value), np.mean(items <= quantile.value)
        far += count.upper - count.lower > 0.2 * len(items)
        far += not below - 0.2 <= q <= through + 0.2
    assert_rate_at_most(far, 2 * seeds, 0.1)


@settings(max_examples=25)
@given(st.data(), st.sampled_from([1, 7, 19, 33, 64]))
def test_a_few_keys_are_bounded_at_any_width(data, bits):
    """Quantile edges."""
    end = 2**bits
    key = st.integers(0, end - 1) | st.sampled_from([0, end // 2, end - 1])
    items = sorted(data.draw(st.lists(key, min_size=1, max_size=6)))
    sketch = filled(op.DyadicCountMin(bits, 0.5), items)
    lo, hi = sorted(data.draw(st.tuples(key, key | st.just(end))))
    truth = sum(lo <= item < hi for item in items)
    assert sketch.count_range(lo, hi) == op.Estimate(truth, truth, truth, 1)
    for q, rank in ((0, 0), (0.5, (len(items) - 1) // 2), (1, -1)):
        assert sketch.quantile(q) == op.Estimate(items[rank], items[rank], items[rank], 1)


def test_heavy_keys_are_found_among_two_to_the_64():
    sketch = filled(op.DyadicCountMin(64, 0.1), np.arange(5000, dtype=np.uint64) << 50)
    sketch.update({2**64 - 1: 3000, 2**63: 2000})
    assert [hit.key for hit in sketch.heavy_hitters(0.15)] == [2**64 - 1, 2**63]


def test_a_small_universe_is_exact_at_any_phi():
    sketch = filled(op.DyadicCountMin(8), [3, 3, 255])
    assert sketch.nbytes == 8 * 256
    assert sketch.heavy_hitters(0) == [(3, 2, 2, 2), (255, 1, 1, 1)]


@pytest.mark.parametrize(
    ("bits", "key"),
    [(20, key) for key in (-1, 2**20, 2**63, 1.5, "text", dt.date(1970, 1, 5))]
    + [(64, -1), (64, 2**64)],
)
def test_a_key_out_of_range_is_refused_at_once_and_changes_nothing(bits, key):
    sketch = filled(op.DyadicCountMin(bits, 0.5), [1, "2", 3.0])
    before = sketch.to_bytes()
    for give in (sketch.add, lambda key: sketch.update([4, key, 5])):
        with pytest.raises(op.InputError, match=f"out of range; with bits={bits}"):
            give(key)
        assert sketch.to_bytes() == before


@pytest.mark.parametrize("counts", [{5: -1}, {5: -1, 6: 1}], ids=["on top", "only in a table"])
def test_queries_refuse_negative_counts(counts):
    sketch = filled(op.DyadicCountMin(32, 0.2), counts)
    for query in (sketch.heavy_hitters, sketch.quantile, lambda _: sketch.count_range(0, 9)):
        with pytest.raises(op.InputError, match="negative"):
            query(0.5)
    sketch.add(5, 3)
    assert sketch.count_range(5, 6).value == 2


def test_queries_out_of_range_are_refused():
    sketch = op.DyadicCountMin(32, 0.2)
    for query, message in (
        (lambda: sketch.count_range(-1, 5), "lo is -1"),
        (lambda: sketch.count_range(5, 4), "hi is 4"),
        (lambda: sketch.count_range(0, 2**32 + 1), "at most 4,294,967,296"),
        (lambda: sketch.quantile(1.5), "q is 1.5"),
        (lambda: sketch.quantile(0.5), "empty"),
        (lambda: sketch.heavy_hitters(0.1), "at least error"),
    ):
        with pytest.raises(op.InputError, match=message):
            query()
