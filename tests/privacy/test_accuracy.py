"""Pure noise would pass every audit, so the answers are held to the truth too."""

import datetime as dt
import math
import uuid
from collections import Counter

import numpy as np
import pandas as pd
import pytest

import onepass as op
from onepass.privacy import PrivateCountSketch, PrivateDistinct, PrivateHeavyHitters
from tests.support import assert_mean, assert_rate_at_most, zipf


def test_counts_are_near_and_their_intervals_cover():
    keys = zipf(100_000, bits=12)
    sketch = PrivateCountSketch(1)
    sketch.update(keys)
    answers, truth = sketch.release().estimate_many(range(4096)), np.bincount(keys, minlength=4096)
    assert np.abs(answers.value - truth).mean() < 10
    assert (answers.upper - answers.lower).max() < 120
    assert ((answers.lower <= truth) & (truth <= answers.upper)).mean() >= 0.95


def test_deletions_merges_and_a_second_release():
    one, other = PrivateCountSketch(1), PrivateCountSketch(1)
    one.update({"a": 9000, "b": 4000})
    first = one.release()
    other.add("a", -2000)
    one.merge(other)
    assert first["a"] == pytest.approx(9000, abs=50)
    assert one.release()["a"] == pytest.approx(7000, abs=80)


def test_an_empty_sketch_releases_noise():
    assert PrivateCountSketch(1).release().estimate_many(range(100)).value.any()
    assert len({PrivateDistinct(1).release().upper for _ in range(5)}) > 1
    assert PrivateHeavyHitters(1, phi=0.2).release() == []


def test_counters_do_not_wrap():
    one, other = PrivateCountSketch(1, width=8), PrivateCountSketch(1, width=8)
    one.add("a", 3 * 2**60)
    other.add("a", 3 * 2**60)
    before = one.to_bytes()
    for overflow in (lambda: one.add("a", 2**63 - 1), lambda: one.merge(other)):
        with pytest.raises(OverflowError):
            overflow()
    assert one.to_bytes() == before


def test_heavy_keys_of_every_kind_are_spelled_out():
    keys = ["", "é", "a\0", "sixteen bytes...", b"\xff", -1, 2**64 - 1, 2.5, dt.date(2024, 1, 2)]
    keys += [uuid.UUID(int=7), ("a", "b")]
    sketch = PrivateHeavyHitters(1, phi=0.03)
    sketch.update(keys, 5000 + 1000 * np.arange(len(keys)))
    sketch.update(range(20_000))
    sketch.update({"gone": 50_000})
    sketch.add("gone", -50_000)
    assert [hit.key for hit in sketch.release()] == keys[::-1]


@pytest.mark.slow
def test_keys_at_the_stated_least_count_are_found():
    """Twenty keys with 40 (key_bytes + 3) / epsilon each; at most one in twenty may be missed."""
    runs, missed = 20, 0
    for seed in range(runs):
        sketch = PrivateHeavyHitters(1, phi=0.04, seed=seed)
        sketch.update({f"{key}: a long name": 760 for key in range(20)})
        found = {hit.key for hit in sketch.release()}
        assert found <= {f"{key}: a long name" for key in range(20)}
        missed += 20 - len(found)
    assert_rate_at_most(missed, 20 * runs, 0.05)


def test_as_many_heavy_keys_as_there_can_be():
    """The worst case for collisions: all are near the threshold, and fill `key_bytes`."""
    sketch = PrivateHeavyHitters(1, phi=0.02, key_bytes=8)
    sketch.update(np.arange(49) * 0x0101010101010101, np.full(49, 10**6))
    assert {hit.key for hit in sketch.release()} == {key * 0x0101010101010101 for key in range(49)}


def test_flights(data):
    airports = pd.read_csv(data / "flights.csv.gz", usecols=["dest"])["dest"]
    sketch, truth = PrivateHeavyHitters(1, phi=0.02, key_bytes=8), Counter(airports)
    sketch.update(airports)
    hits = sketch.release(0.999)
    assert {key for key in truth if truth[key] > 0.022 * len(airports)} <= {h.key for h in hits}
    assert all(truth[hit.key] > 0.018 * len(airports) for hit in hits)
    assert all(hit.lower <= truth[hit.key] <= hit.upper for hit in hits)


def test_a_key_too_long_is_refused_whole():
    sketch = PrivateHeavyHitters(1, phi=0.5)
    before = sketch.to_bytes()
    for call in (lambda: sketch.update(["a", "x" * 17]), lambda: sketch.add("x" * 17)):
        with pytest.raises(op.InputError, match="key_bytes is 16"):
            call()
    assert sketch.to_bytes() == before


def distinct_counts(epsilon, count, runs, shards=1, **options):
    for seed in range(runs):
        parts = [PrivateDistinct(epsilon, seed=seed, **options) for _ in range(shards)]
        for part, keys in zip(parts, np.array_split(np.arange(count), shards), strict=True):
            part.update(keys)
            part.update(keys[:100])
        yield sum(parts).release()


@pytest.mark.parametrize("runs", [10, pytest.param(400, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("epsilon", "count", "shards"),
    [(1, 0, 1), (0.5, 1000, 1), (2, 30_000, 1), (2, 30_000, 3), (50, 10, 1), (50, 30_000, 1)],
)
def test_distinct_intervals_cover(epsilon, count, shards, runs):
    answers = list(distinct_counts(epsilon, count, runs, shards, buckets=512))
    assert all(0 <= a.lower <= a.value <= a.upper for a in answers)
    assert_rate_at_most(sum(not a.lower <= count <= a.upper for a in answers), runs, 0.05)
    if count > 1000 and runs > 100:
        assert_mean([math.log(a.value) for a in answers], math.log(count))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("epsilon", "shards", "error"), [(1, 1, 0.033), (2, 1, 0.017), (2, 8, 0.1)]
)
def test_the_distinct_error_is_as_stated(epsilon, shards, error):
    """From both sides, within 4 standard errors of a standard deviation."""
    runs = 150
    errors = [a.value / 200_000 - 1 for a in distinct_counts(epsilon, 200_000, runs, shards)]
    assert np.sqrt(np.mean(np.square(errors))) == pytest.approx(error, rel=4 / math.sqrt(2 * runs))


def test_a_bitmap_merged_into_pure_noise_admits_it():
    (answer,) = distinct_counts(0.01, 1000, runs=1, shards=8, buckets=16)
    assert (answer.lower, answer.upper) == (0, math.inf)


def test_releases_are_counted_across_storage_and_merges():
    sketch = PrivateDistinct(1, releases=2, buckets=16)
    sketch.release()
    sketch = PrivateDistinct(1, releases=2, buckets=16) + op.from_bytes(sketch.to_bytes())
    sketch.release()
    with pytest.raises(op.InputError, match="releases=2"):
        sketch.release()
