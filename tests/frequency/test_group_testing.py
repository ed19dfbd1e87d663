import datetime as dt
import uuid

import numpy as np
import pytest

import onepass as op
from onepass.core.encoding import encode
from onepass.core.keys import key_column
from onepass.frequency.groups import Groups
from tests.support import assert_rate_at_most
from tests.tables import SHAPES, counted, filled, is_right_list, place, with_borderline_keys

SEEDS = pytest.mark.parametrize("seeds", [8, pytest.param(100, marks=pytest.mark.slow)])


def test_the_kernel_against_plain_python():
    values = [*range(-20, 20), "", "twelve bytes", b"\0\xff"]
    keys, weights = key_column(values), np.arange(43) ** 9 - 10**9
    groups, expected = Groups("Test", 5, 3, 12, 8), np.zeros((3, 5, 113), np.int64)
    groups.update(keys, weights)
    for value, x, weight in zip(values, keys.fingerprints(8).tolist(), weights, strict=True):
        tag, *payload = encode(value)
        code = int.from_bytes(bytes([tag & 15, *payload, 1]), "little")
        bits = np.array([1, *(code >> bit & 1 for bit in range(112))])
        for row in range(3):
            expected[row, place(8, row, x, 5)] += weight * bits
    assert np.array_equal(groups.cells, expected)


@pytest.mark.parametrize("shape", SHAPES)
@SEEDS
def test_changes_above_phi_are_listed_and_none_below_its_error(shape, seeds):
    """Most of the change is small, and cancels in any table. False alarms: 1 in 10,000."""
    wrong = 0
    for seed in range(seeds):
        keys, change = with_borderline_keys(shape, 0.05, 0.025, seed, signed=True)
        common = np.abs(change) + 10**6 // np.arange(1, len(keys) + 1)
        before, after = (
            filled(op.GroupTesting(0.05, key_bytes=8, seed=seed), keys, counts)
            for counts in (common, common + change)
        )
        wrong += not is_right_list(after.heavy_changers(before), keys, change, 0.05, 0.025)
    assert_rate_at_most(wrong, seeds, 0.01)


@pytest.mark.parametrize("shape", SHAPES)
@SEEDS
def test_k_terms_are_nearly_as_good_as_the_best(shape, seeds):
    """False alarms: 1 in 10,000."""
    k, phi, wrong = 5, 0.02, 0
    for seed in range(seeds):
        keys, counts = with_borderline_keys(shape, 0.1, 0.04, seed, signed=True)
        sketch = filled(op.GroupTesting(phi, 0.015, key_bytes=8, seed=seed), keys, counts)
        terms, left = sketch.sparse_approximation(k), dict(zip(keys.tolist(), counts, strict=True))
        assert len(terms) <= k
        for key, count in terms.items():
            left[key] = left.get(key, 0) - count
        sizes = np.sort(np.abs(counts))
        wrong += sum(map(abs, left.values())) > sizes[:-k].sum() + k * phi * sizes.sum()
    assert_rate_at_most(wrong, seeds, 0.01)


def test_keys_of_every_kind_are_spelled_back():
    """Odd strings."""
    keys = ["", "a", "a\0", "a\1", "007", "é" * 8, b"\xff", b"\xfe", 0, -1, 2**64 - 1, 2.5]
    keys += [dt.date(2026, 1, 5), dt.datetime(2026, 1, 5, 12), uuid.UUID(int=7), ("a", None)]
    counts = {key: (-1) ** i * (20 + i) for i, key in enumerate(keys)}
    terms = filled(op.GroupTesting(0.03), counts).sparse_approximation(99)
    assert terms == counts
    assert list(map(type, terms)) == list(map(type, reversed(keys)))


def test_mixtures_of_light_text_keys_are_never_listed():
    sketch = filled(op.GroupTesting(0.05), [f"user-{i}" for i in range(20_000)])
    sketch.add("user-7", 2000)
    assert [hit.key for hit in sketch.heavy_hitters()] == ["user-7"]


@pytest.mark.parametrize("key", ["seventeen letters", "é" * 9, b"x" * 17, 10**30, (1, 2)])
def test_a_long_key_is_refused_at_once_and_changes_nothing(key):
    sketch = filled(op.GroupTesting(0.3), ["a"])
    before = sketch.to_bytes()
    for give in (sketch.add, lambda key: sketch.update(["b", key, key], [1, 1, -1])):
        with pytest.raises(op.InputError, match="key_bytes is 16"):
            give(key)
        assert sketch.to_bytes() == before


def test_numbers_fit_whatever_key_bytes_is():
    counts = {2**63: 2, "a": 1}
    assert filled(op.GroupTesting(0.3, key_bytes=1), counts).sparse_approximation(2) == counts


def test_heavy_hitters_refuses_negative_counts():
    sketch = filled(op.GroupTesting(0.3), {"a": 9, "b": -1})
    with pytest.raises(op.InputError, match=r"negative.*heavy_changers"):
        sketch.heavy_hitters()
    assert sketch.sparse_approximation(2) == {"a": 9, "b": -1}


def test_equal_streams_have_no_changers():
    sketch = filled(op.GroupTesting(0.1), *counted("zipf"))
    assert sketch.heavy_changers(sketch) == []
    with pytest.raises(op.IncompatibleError, match="compare"):
        sketch.heavy_changers(op.GroupTesting(0.2))
