import datetime as dt
import gzip
import math
import subprocess
import sys

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import onepass as op
from onepass import _native
from onepass.contract.stream import StreamSketch
from onepass.core.keys import key_column
from tests.contract.case import every_case
from tests.support import assert_uniform, uniform, zipf


def filled(sketch, *columns, **settings):
    groups = op.Grouped(sketch, **settings)
    groups.update(*columns)
    return groups


def counts(groups):
    return {group: int(sketch.estimate()) for group, sketch in groups.items()}


@every_case("batch", "repeats", where=lambda case: isinstance(case.make(0), StreamSketch))
def test_each_group_has_the_sketch_of_its_rows(case):
    columns = case.stream(case.full, 0)
    if columns[0].ndim == 2:  # edges, which Grouped takes as tuples
        columns = (np.rec.fromarrays(columns[0].T).view(np.ndarray), *columns[1:])
    labels = zipf(case.full, 5, bits=3) * (uniform(case.full) < 0.05)
    groups = op.Grouped(case.make(0))
    for rows in np.array_split(np.arange(case.full), 5):
        groups.update(labels[rows], *(column[rows] for column in columns))
    groups = op.from_bytes(groups.to_bytes())
    assert groups.keys() == set(labels.tolist())
    for label, member in groups.items():
        alone = groups._template._blank(*key_column([label]).fingerprints(0).tolist())
        alone.update(*(column[labels == label] for column in columns))
        if case.rounds:
            assert case.answer(member) == pytest.approx(case.answer(alone))
        else:
            assert member == alone


@pytest.mark.parametrize("make", [op.Distinct, op.Quantiles, op.Summary, op.CountMin])
def test_order_batching_and_merging_leave_the_bytes_alone(make):
    labels, items, weights = zipf(6000, 1, bits=6), zipf(6000), zipf(6000, 2, bits=2) - 1
    weights = weights if make()._weighing else np.ones(6000, int)
    parts = np.array_split(np.random.default_rng(0).permutation(6000), 4)
    shards = [filled(make(), labels[rows].tolist(), items[rows], weights[rows]) for rows in parts]
    assert sum(shards).to_bytes() == filled(make(), labels, items, weights).to_bytes()


def test_it_is_a_read_only_mapping_of_any_keys():
    day = dt.date(2024, 1, 2)
    groups = filled(op.Distinct(), [1, "1", b"x", day, ("a", None), 1.0], [1, 2, 3, 4, 5, 6])
    assert list(counts(groups).items()) == [(1, 3), (b"x", 1), (day, 1), (("a", None), 1)]
    assert ("x" in groups, 2 in groups, None in groups, groups.get(2)) == (True, False, False, None)
    with pytest.raises(KeyError, match="nobody"):
        groups["nobody"]
    for many in (1, 1000):
        groups.update([1] * many, range(many))
        before = groups.to_bytes()
        groups[1].add("more")
        assert groups.to_bytes() == before


def test_rows_with_a_gap_are_skipped():
    """Missing values."""
    labels, items = ["a", None, "b", math.nan, "c", "a"], [1, 2, None, 4, 5, 6]
    assert counts(filled(op.Distinct(), labels, items, [1, 1, 1, 1, 0, 2])) == {"a": 2}


def test_containers_and_types_agree():
    """The container changes the answer. The type changes the answer."""
    labels, items = zipf(500, bits=4), zipf(500, 1)
    chunked = pa.chunked_array([items[:7], items[7:]])
    for make in (op.Distinct, op.Quantiles, op.TopK):
        expected = filled(make(), labels, items)
        assert filled(make(), iter(labels.tolist()), chunked).to_bytes() == expected.to_bytes()
    assert filled(op.Distinct(), labels.astype(str), items) == filled(op.Distinct(), labels, items)
    assert filled(op.Summary(), [1, 1], [5, 5]) == filled(op.Summary(), [1], {5.0: 2})
    assert filled(op.Summary(), [1], [5]) != filled(op.Summary(), [1], [6])
    frame = pd.DataFrame({"a": ["x", "x", "y"], "b": [1, 1, 2]})
    assert counts(filled(op.Distinct(), frame, [1, 2, 3])) == {("x", 1): 2, ("y", 2): 1}


def test_waiting_rows_are_copies_and_lose_no_digit():
    items, weights = np.array([2**60 + 1, 3]), np.array([2, 1])
    groups = filled(op.Summary(), ["a", "a"], items, weights)
    items[:] = weights[:] = 0
    groups.update(["a", "b", "c"], [4.0, 0.5, 10**30])
    groups = op.from_bytes(groups.to_bytes())
    assert [groups[name].sum for name in "abc"] == [2**61 + 9, 0.5, 1e30]
    assert not filled(op.Quantiles(), [1], [10**30])[1].quantile(0.5).exact


def test_all_counts_at_once_are_those_of_the_members():
    groups = filled(op.Distinct(0.05), zipf(20_000, 1, bits=8), zipf(20_000))
    answers = groups.distinct_counts(0.9)
    assert answers == [sketch.estimate(0.9) for sketch in groups.values()]
    assert 0 < answers.exact.sum() < len(groups)
    with pytest.raises(TypeError, match="TopK"):
        op.Grouped(op.TopK()).distinct_counts()


def test_different_sizes_merge_down():
    """Mismatched merges."""
    labels, items = zipf(8000, 1, bits=6), zipf(8000)
    fine = filled(op.Distinct(0.01), labels[::2], items[::2])
    coarse = filled(op.Distinct(0.1), labels[1::2], items[1::2])
    expected = filled(op.Distinct(0.1), labels, items).to_bytes()
    assert (fine + coarse).to_bytes() == (coarse + fine).to_bytes() == expected
    with pytest.raises(op.IncompatibleError, match="Distinct and TopK"):
        fine.merge(op.Grouped(op.TopK()))


def test_groups_flip_their_own_coins():
    """Biased samples. This fails a right sampler once in 10,000."""
    groups = filled(op.Reservoir(1, seed=3), np.arange(2000) // 4, np.arange(2000) % 4)
    assert_uniform(np.bincount([sketch.sample()[0] for sketch in groups.values()]))


@pytest.mark.parametrize(
    ("labels", "items", "weights", "message"),
    [
        (range(20_000), [1] * 20_000, None, "more than 9,000 groups"),
        ([0] * 19_999 + [7], [1] * 19_999 + ["x"], None, "a number is needed"),
        ([0] * 20_000, [1] * 19_999, None, "only 19,999 items"),
        ([0, 7], [1, 2, 3], None, "only 2 groups"),
        ([0, 7], [1, 2], [2**62, 2**62], "64 bits"),
        ([0, 7], [1, 2], [1, -1], "negative"),
        ("ab", [1, 2], None, "groups is a single str"),
    ],
)
def test_a_failed_update_applies_nothing(labels, items, weights, message):
    """A failed batch is half applied. Counters wrap."""
    groups = filled(op.Quantiles(), [0] * 500 + [1], range(501), max_groups=9000)
    before = groups.to_bytes()
    with pytest.raises(op.OnepassError, match=message):
        groups.update(labels, items, weights)
    assert groups.to_bytes() == before


@pytest.mark.parametrize(
    ("sketch", "item", "weight", "message"),
    [
        (op.SparseRecovery(4, key_bytes=8), "far too long a key", 1, "key_bytes"),
        (op.GroupTesting(0.5, key_bytes=8), "far too long a key", 1, "key_bytes"),
        (op.DyadicCountMin(8), 256, 1, "out of range"),
        (op.MissingNumbers(8), 9, 1, "from 1 to 8"),
        (op.BloomFilter(8), 1, -1, "Grouped BloomFilter"),
        (op.BloomFilter(8, counting=True), 1, -1, "Grouped BloomFilter"),
    ],
)
def test_a_row_that_the_sketch_refuses_is_refused_at_once(sketch, item, weight, message):
    groups, window = op.Grouped(sketch), op.Windowed(op.Grouped(sketch), 60)
    for holder in (groups, window):
        with pytest.raises(op.InputError, match=message):
            holder.add("a", item, weight=weight)
    assert not groups
    assert not window.current()


def test_groups_do_not_overflow_together():
    groups = filled(op.MorrisArray(2, max_count=1000, seed=1), range(100), [0] * 100, [100] * 100)
    assert op.from_bytes(groups.to_bytes()) == groups
    with pytest.raises(OverflowError):
        groups.update([0, 100], [0, 0], [1, 10_000])
    assert len(groups) == 100


def test_an_endless_stream_of_groups_is_refused():
    groups = op.Grouped(op.Distinct(), max_groups=10_000)
    with pytest.raises(op.InputError, match=r"10,000 groups.*first 8,192"):
        groups.update(iter(range(10**15)), range(10**15))
    with pytest.raises(op.InputError, match="10,000 groups"):
        groups.merge(filled(op.Distinct(), -np.arange(2000), range(2000), max_groups=2000))
    assert len(groups) == 8192


def test_an_interruption_counts_nothing_twice(monkeypatch):
    groups = filled(op.KLL(), np.arange(900) % 3, np.ones(900))
    feed, calls = groups._bank._holder.feed, []

    def interrupted(sketch, rows):
        calls.append(rows)
        if len(calls) == 2:
            raise KeyboardInterrupt
        feed(sketch, rows)

    monkeypatch.setattr(groups._bank._holder, "feed", interrupted)
    with pytest.raises(KeyboardInterrupt):
        groups.to_bytes()
    assert [sketch.count for sketch in groups.values()] == [300] * 3


@pytest.mark.parametrize("make", [op.Distinct, op.Summary])
def test_memory_does_not_grow_with_the_stream(make):
    groups = op.Grouped(make())
    for seed in range(12):
        groups.update(zipf(50_000, seed, bits=6), zipf(50_000, seed + 1, bits=4))
        assert groups.nbytes < 2**21


def test_only_a_sketch_of_a_column_can_be_grouped():
    for sketch in (op.Distinct, op.Grouped(op.Distinct()), op.Windowed(op.Distinct(), 1)):
        with pytest.raises(TypeError, match="Grouped needs"):
            op.Grouped(sketch)


def test_a_private_sketch_is_refused():
    for wrap in (op.Grouped, lambda sketch: op.Windowed(sketch, 60)):
        with pytest.raises(TypeError, match="privacy"):
            wrap(op.privacy.PrivateDistinct(1.0))


def test_destinations_by_origin(data):
    with gzip.open(data / "flights.csv.gz") as file:
        flights = pd.read_csv(file, usecols=["origin", "dest"])
    groups = filled(op.Distinct(), flights["origin"], flights["dest"])
    assert counts(groups) == {"EWR": 86, "JFK": 70, "LGA": 68}


MILLION = """
import numpy as np, onepass as op
rows = np.random.default_rng(0).permutation(3_000_000)
groups = op.Grouped(op.Distinct())
groups.update(rows // 3, rows)
answers = groups.distinct_counts()
assert len(answers) == 10**6 and answers.exact.all() and (answers.value == 3).all()
print(next(line.split()[1] for line in open("/proc/self/status") if "VmHWM" in line))
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_million_groups_of_three():
    """Many small groups."""
    peak_kb = int(subprocess.check_output([sys.executable, "-c", MILLION]))
    assert peak_kb * 1024 < 400e6


@given(st.lists(st.integers(0, 5)))
def test_rows_are_partitioned_stably(rows):
    labels = np.array(rows, np.int32)
    order, starts = _native.partition(labels, 6)
    assert order.tolist() == sorted(range(len(rows)), key=labels.__getitem__)
    assert starts.tolist() == [(labels < label).sum() for label in range(7)]


@given(st.sets(st.integers(-(2**63), 2**63 - 1)), st.sets(st.text("a\0é", max_size=12)))
def test_keys_are_ordered_by_kind_and_value(integers, texts):
    keys = [*texts, *integers]
    order = _native.key_order(key_column(keys))
    assert [keys[row] for row in order] == [*sorted(integers), *sorted(texts, key=str.encode)]


def test_buckets_that_came_out_of_order_keep_their_own_counts_of_rows():
    visits = {"user": range(50_003), "time": [7200] * 3 + [0] * 50_000}
    hours = op.scan(visits, op.Distinct(), column="user", time="time", time_format="s", every="1h")
    early, late = hours.distinct_counts(0.9999)
    assert early.lower <= early.upper == 50_000
    assert late.value == 3
    assert op.from_bytes(hours.to_bytes()).distinct_counts(0.9999)[0] == early
