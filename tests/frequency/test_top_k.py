import re
from collections import Counter

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import onepass as op
from tests.support import shapes, zipf


def filled(items, *args, weights=None, **kwargs):
    sketch = op.TopK(*args, **kwargs)
    sketch.update(items, weights)
    return sketch


def plain_misra_gries(pairs, capacity):
    bounds, floor = {}, 0
    for key, weight in pairs:
        if key not in bounds and len(bounds) == 2 * capacity:
            floor = sorted(upper for _, upper in bounds.values())[-capacity - 1]
            bounds = {key: pair for key, pair in bounds.items() if pair[1] > floor}
        lower, upper = bounds.get(key, (0, floor))
        bounds[key] = (lower + weight, upper + weight)
    return bounds


@given(st.lists(st.tuples(st.integers(0, 20), st.integers(1, 3)), min_size=30), st.integers(1, 5))
def test_the_kernel_agrees_with_plain_python(pairs, capacity):
    keys, weights = zip(*pairs, strict=True)
    hits = filled(keys, 1, capacity=capacity, weights=weights).top(100)
    assert {hit.key: hit[2:] for hit in hits} == plain_misra_gries(pairs, capacity)


@pytest.mark.parametrize("shape", ["zipf", "flat", "sequential"])
@pytest.mark.parametrize("parts", [1, 7])
def test_bounds_hold_and_no_heavy_key_is_missed(shape, parts):
    keys = shapes(50_000)[shape]
    truth = Counter(keys.tolist())
    sketch = sum(filled(part, capacity=200) for part in np.array_split(keys, parts))
    for hit in sketch.top(400):
        assert hit.count == hit.lower <= truth[hit.key] <= hit.upper <= hit.lower + 50_000 / 200
    heavy = {hit.key for hit in sketch.heavy_hitters(0.005)}
    assert heavy >= {key for key, count in truth.items() if count >= 250}


def test_it_is_exact_up_to_its_capacity_with_ties_in_order_of_key():
    keys = (zipf(20_000, bits=10)).tolist()
    expected = sorted(Counter(keys).items(), key=lambda pair: (-pair[1], pair[0]))
    assert filled(keys).top(2000) == [(key, n, n, n) for key, n in expected]
    assert filled(keys) == filled(keys[::-1])
    assert filled(keys).estimate("absent") == op.Estimate(0, 0, 0, 1)
    assert op.TopK().top() == op.TopK().heavy_hitters(0.1) == op.TopK().recount([]) == []


def test_a_key_that_never_left_stays_exact():
    sketch = filled(["early"] * 100 + list(range(5000)) + ["early"], capacity=100)
    assert sketch.estimate("early") == op.Estimate(101, 101, 101, 1)


def test_keys_split_between_saved_sketches_add_up():
    """Top-k wrong after save and merge."""
    a = filled({"a": 30, "b": 30, "c": 30, "d": 20, "e": 20}, 2)
    b = filled({"i": 30, "j": 30, "k": 30, "d": 20, "e": 20}, 2)
    both = op.from_bytes(a.to_bytes()) + op.from_bytes(b.to_bytes())
    assert both.top() == [("d", 40, 40, 40), ("e", 40, 40, 40)]


def test_flat_data_keeps_its_total_and_honest_bounds():
    """Flat data."""
    half = filled(range(100_000))
    sketch = op.from_bytes(half.to_bytes()) + filled(range(-100_000, 0))
    assert sketch.total == 200_000
    assert len(sketch.top()) == 10
    assert all(hit.lower == 1 < hit.upper for hit in sketch.top())
    assert sketch.estimate(5).lower <= 1 <= sketch.estimate(5).upper
    with pytest.raises(op.RecoveryError, match="capacity of 1,000,000"):
        sketch.heavy_hitters(1e-6)


def test_counters_do_not_wrap():
    """Counters wrap. Large weights hang."""
    sketch = filled(["a", "a"], weights=[2**32 - 1, 2])
    assert sketch.estimate("a").value == 4_294_967_297
    sketch.add("b", 2**63 - 1 - sketch.total)
    before = sketch.to_bytes()
    for overflow in (lambda: sketch.add("c"), lambda: sketch.merge(filled(["c"]))):
        with pytest.raises(OverflowError):
            overflow()
    assert op.from_bytes(before) == sketch


def test_whole_counts_stay_integers_until_a_fraction_comes():
    sketch = filled({"a": 2.0})
    assert repr(sketch.top()[0].count) == "2"
    assert (sketch + filled({"a": 0.5})).top() == [("a", 2.5, 2.5, 2.5)]
    sketch.add("b", 0.25)
    sketch.add("a")
    assert sketch.top() == [("a", 3, 3, 3), ("b", 0.25, 0.25, 0.25)]


def test_two_sizes_merge_to_the_smaller():
    both = filled(range(5000), 20) + filled(range(9), 3, capacity=30)
    assert "k=3, capacity=30" in repr(both)
    assert both.estimate(4).lower <= 2 <= both.estimate(4).upper <= 2 + 5009 / 30


def test_a_recount_is_exact_or_names_a_capacity_that_does():
    keys = np.sort(zipf(30_000))[::-1]  # the frequent keys come last, when the floor is high
    expected = sorted(Counter(keys.tolist()).items(), key=lambda pair: (-pair[1], pair[0]))[:20]
    with pytest.raises(op.RecoveryError, match="would do") as caught:
        filled(keys, 20, capacity=20).recount(keys)
    capacity = int(re.findall(r"[\d,]+", str(caught.value))[-1].replace(",", ""))
    sketch = filled(keys, 20, capacity=capacity)
    assert sketch.recount(keys) == [(key, n, n, n) for key, n in expected]
    with pytest.raises(op.InputError, match="same items"):
        sketch.recount(keys[1:])


@pytest.mark.parametrize("arguments", [{"k": 0}, {"capacity": 2**60}, {"capacity": 9}], ids=str)
def test_absurd_parameters_are_refused_by_name(arguments):
    """Absurd sizes crash."""
    with pytest.raises(op.InputError, match=next(iter(arguments))):
        op.TopK(**arguments)


@pytest.mark.parametrize("capacity", [100, 300, 1024])
def test_a_dictionary_gives_what_its_rows_give(capacity):
    """With room for all its values, and with too little. Its last value is never used."""
    codes = zipf(20_000, bits=9)
    values = [f"key {n}" for n in range(513)]
    packed, plain = op.TopK(capacity=capacity), op.TopK(capacity=capacity)
    for _ in range(2):
        packed.update(pa.DictionaryArray.from_arrays(codes, values))
        plain.update([values[code] for code in codes])
    assert packed == plain
