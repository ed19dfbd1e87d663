import datetime as dt
import re
import uuid
from fractions import Fraction

import numpy as np
import pytest

import onepass as op
from onepass.core.keys import one_key
from tests.support import assert_rate_at_most, shapes, zipf


def test_four_survivors_of_a_million_come_back_from_under_10_kb():
    keys = np.arange(1_000_000) * 2654435761
    survivors = [3, 77_777, 500_000, 999_999]
    sketch = op.SparseRecovery(4)
    sketch.update(keys)
    sketch.update(np.delete(keys, survivors), np.full(999_996, -1))
    assert sketch.recover() == dict.fromkeys(keys[survivors].tolist(), 1)
    assert max(sketch.nbytes, len(sketch.to_bytes())) < 10_000


def test_deletions_leave_the_three_and_others_refuse_them():
    """Deletions."""
    deleted = np.delete(np.arange(100_000), [7, 42, 99])
    sketch, sampler, counter = op.SparseRecovery(3), op.L0Sampler(), op.DynamicDistinct()
    for linear in (sketch, sampler, counter):
        linear.update(range(100_000))
        linear.update(deleted, np.full(len(deleted), -1))
    assert sketch.recover() == {7: 1, 42: 1, 99: 1}
    assert sampler.sample() in sketch.recover().items()
    assert counter.estimate().value == 3
    for other in (op.Distinct(), op.TopK()):
        with pytest.raises(op.InputError, match=f"{type(other).__name__} cannot take negative"):
            other.add(7, -1)


def test_every_kind_of_key_comes_back():
    keys = [
        *(
            0,
            -1,
            2**64 - 1,
            10**25,
            0.5,
            Fraction(1, 3),
            "",
            "\0",
            "a",
            "a\0",
            "007",
            "né",
            b"\xff",
        ),
        *(dt.date(2020, 2, 29), dt.datetime(2020, 1, 1, tzinfo=dt.UTC), uuid.UUID(int=5)),
        *((1, "a"), (None, (2,))),
    ]
    expected = {key: (-3) ** place for place, key in enumerate(keys)}
    sketch = op.SparseRecovery(len(keys))
    sketch.update(expected)
    assert sketch.recover() == expected


def test_keys_come_back_in_order_as_int_and_str():
    sketch = op.SparseRecovery(4)
    sketch.update([b"b", "10", 2.0, True])
    assert repr(sketch.recover()) == "{1: 1, 2: 1, 10: 1, 'b': 1}"


def test_the_largest_counts_come_back_although_they_share_cells():
    expected = {key: (2**63 - 1 - key) * (-1) ** (key % 3) for key in range(12)}
    expected |= {"mersenne": 2**61 - 1, "power": 2**62}
    sketch = op.SparseRecovery(100)
    sketch.update(expected)
    assert sketch.recover() == expected


def test_an_overflow_that_a_neighbour_hides_is_never_an_answer():
    for seed in range(40):
        sketch = op.SparseRecovery(2, seed=seed)
        sketch.update({"a": 2**63 - 1, "b": 5})
        with pytest.raises((OverflowError, op.RecoveryError)):  # noqa: PT012
            sketch.add("a", 3)
            sketch.recover()


def failures_at_capacity(capacity, trials):
    failures, counts = 0, zipf(capacity) - 2**21
    for seed in range(trials):
        sketch = op.SparseRecovery(capacity, key_bytes=8, seed=seed)
        sketch.update(np.arange(capacity) << seed % 40, counts)
        try:
            assert list(sketch.recover().values()) == counts.tolist()
        except op.RecoveryError:
            failures += 1
    return failures


@pytest.mark.parametrize("capacity", [1, 2, 5, 30, 300])
def test_it_succeeds_at_capacity(capacity):
    assert_rate_at_most(failures_at_capacity(capacity, 150), 150, 1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("capacity", [2, 4, 10, 50])
def test_it_succeeds_at_capacity_9999_times_in_10000(capacity):
    assert_rate_at_most(failures_at_capacity(capacity, 10_000), 10_000, 1e-4)


def test_around_the_limit_it_is_complete_or_raises():
    outcomes = set()
    for size in range(20, 120):
        sketch = op.SparseRecovery(20, seed=size)
        sketch.update(range(size), [(-1) ** key for key in range(size)])
        try:
            assert sketch.recover() == {key: (-1) ** key for key in range(size)}
            outcomes.add("complete")
        except op.RecoveryError:
            outcomes.add("raised")
    assert outcomes == {"complete", "raised"}


@pytest.mark.parametrize("shape", ["zipf", "flat", "sequential"])
def test_too_many_keys_raise_with_a_capacity_that_does(shape):
    keys = shapes(5000)[shape]
    sketch = op.SparseRecovery(10)
    sketch.update(keys)
    before = sketch.to_bytes()
    with pytest.raises(op.RecoveryError, match="capacity=10 could not") as caught:
        sketch.recover()
    assert sketch.to_bytes() == before
    advised = re.search(r"capacity=([\d,]+) should do", str(caught.value))[1]
    larger = op.SparseRecovery(int(advised.replace(",", "")))
    larger.update(keys)
    values, counts = np.unique(keys, return_counts=True)
    assert larger.recover() == dict(zip(values.tolist(), counts.tolist(), strict=True))
    assert larger.estimate() == op.Estimate(len(values), len(values), len(values), 1.0)


def test_the_estimate_of_too_many_keys_covers_the_truth():
    misses = 0
    for seed in range(200):
        sketch = op.SparseRecovery(4, seed=seed)
        sketch.update(np.arange(1000))
        answer = sketch.estimate()
        misses += not answer.lower <= 1000 <= answer.upper
    assert_rate_at_most(misses, 200, 0.05)


def test_a_key_that_is_in_only_some_of_its_cells_does_not_loop():
    sketch = op.SparseRecovery(4)
    sketch._table.update(one_key("a"), None)
    sketch._table.cells[0] = 0
    with pytest.raises(op.RecoveryError):
        sketch.recover()
