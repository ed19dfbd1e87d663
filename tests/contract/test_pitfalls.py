"""Faults that other libraries have had, looked for in every sketch that could have them."""

import inspect
import math

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import onepass as op
from onepass.contract.stream import KeySketch, StreamSketch
from onepass.core.numbers import Weighing
from onepass.privacy import PrivateCountSketch, PrivateHeavyHitters
from tests.contract.case import every_case
from tests.support import assert_mean


def strided(column):
    view = np.repeat(column, 2)[::2]
    view.flags.writeable = False
    return view


def chunked(column):
    values = pa.array([*column[:3].tolist(), *column.tolist()])
    return pa.chunked_array([values[:10], values[10:]])[3:]


CONTAINERS = {
    "list": lambda column: column.tolist(),
    "iterator": lambda column: iter(column.tolist()),
    "strided": strided,
    "arrow": chunked,
    "polars": lambda column: pl.Series(column.tolist()),
    "pandas": lambda column: pd.Series(column.tolist()),
}


def state(case, sketch):
    """What equal streams agree on. Private sketches have only their noiseless answers."""
    return case.answer(sketch) if "repeats" in case.departs else sketch.to_bytes()


def comparable(case):
    return case.name != "PrivateDistinct"  # its answer is noisy at any epsilon


def of_columns(case):
    return comparable(case) and all(column.ndim == 1 for column in case.stream(5, 0))


def of_items(case):
    return isinstance(case.make(0), StreamSketch) and case.name != "GraphSketch"


def fed(case, items, weights=None):
    sketch = case.make(0)
    sketch.update(items, weights)
    return sketch


@every_case(where=of_columns)
@pytest.mark.parametrize("container", CONTAINERS)
def test_every_container_gives_the_same_sketch(case, container):
    """The container changes the answer."""
    sketch = case.make(0)
    case.update(sketch, *map(CONTAINERS[container], case.stream(300, 0)))
    assert state(case, sketch) == state(case, case.filled(300))


@every_case(where=lambda case: of_items(case) and comparable(case))
def test_missing_values_change_nothing(case):
    """Missing values."""
    expected, gaps = state(case, fed(case, [1, 2, 1])), [1, None, 2, 1, None]
    singly = case.make(0)
    for route in ([1, math.nan, 2, pd.NA, 1, None], pa.array(gaps), pd.Series(gaps, dtype="Int64")):
        assert state(case, fed(case, route)) == expected
    if "batch" not in case.departs:
        for item in [*gaps, math.nan]:
            singly.add(item)
        assert state(case, singly) == expected


def tells_keys_apart(case):
    """It follows our rules of keys, takes any key, and shows a second one for certain."""
    others = ("Dyadic", "Graph", "HyperLogLog", "Theta", "Morris", "Reservoir", "Private")
    coarse = case.name in ("DistinctThreshold", "DistinctLadder")
    return isinstance(case.make(0), KeySketch) and not case.name.startswith(others) and not coarse


@every_case(where=tells_keys_apart)
def test_equal_values_are_one_key_and_no_others_are(case):
    """The type changes the answer. Odd strings."""
    for same in ([1, 1.0, True, np.int8(1), "1"], [0.0, -0.0], ["a", b"a"]):
        assert fed(case, same) == fed(case, same[:1] * len(same))
    for a, b in [(2**53, 2**53 + 1), (7, "007"), ("a", ""), (b"\xff", b"\xfe"), ("a", "a\0")]:
        assert fed(case, [a, b]) != fed(case, [a, a])
        assert fed(case, [a, b]) != fed(case, [a])


@pytest.mark.parametrize(
    ("sketch", "first_key"),
    [
        (op.TopK(), lambda sketch: sketch.top()[0].key),
        (op.CountMinHeavyHitters(0.5), lambda sketch: sketch.heavy_hitters()[0].key),
        (op.GroupTesting(0.5), lambda sketch: sketch.heavy_hitters()[0].key),
        (op.Majority(), lambda sketch: sketch.candidate()),
        (op.Reservoir(1), lambda sketch: sketch.sample()[0]),
        (op.DistinctSample(1), lambda sketch: sketch.sample()[0]),
        (op.L0Sampler(), lambda sketch: sketch.sample()[0]),
        (op.SparseRecovery(), lambda sketch: next(iter(sketch.recover()))),
        (PrivateHeavyHitters(1e6, 0.5), lambda sketch: sketch.release()[0].key),
    ],
    ids=lambda value: type(value).__name__,
)
def test_keys_come_back_as_they_went_in(sketch, first_key):
    """Keys come back mangled. Odd strings."""
    for key in (1, "", "a\0", b"\xff"):
        filled = sketch.copy()
        filled.update(pd.Series([key] * 3))
        found = first_key(filled)
        assert (type(found), found) == (type(key), key)


def test_private_counts_keep_the_rules_of_keys():
    """The type changes the answer. Odd strings."""
    sketch = PrivateCountSketch(1e6)
    sketch.update([1, 1.0, True, np.int8(1), "1", "01", "", "", "a", "a\0"])
    assert sketch.release().estimate_many([1, "01", "", "a"]).value.tolist() == [5, 1, 2, 1]


@every_case(where=lambda case: of_items(case) and case.make(0)._weighing)
def test_huge_weights_are_taken_at_once_or_refused_whole(case):
    """Large weights hang. Counters wrap."""
    sketch = fed(case, [1], [2**32 - 1])
    sketch.update([1], [2])
    if case.name != "MorrisArray":  # which is sized for 2**32
        sketch.update([1], [10**12])
    sums = [name for name in ("total", "count") if hasattr(sketch, name)]
    if sums and not case.name.startswith("Reservoir"):  # whose count is of items
        assert getattr(sketch, sums[0]) == 10**12 + 2**32 + 1

    has_no_sum = ("Distinct", "Hyper", "Theta", "Bloom", "Reservoir", "Morris")
    if case.name.startswith(has_no_sum) and case.name != "MorrisArray":
        return
    before = sketch.to_bytes()
    with pytest.raises(OverflowError):
        sketch.update([1], [2**63 - 1])
    assert sketch.to_bytes() == before


@every_case(where=lambda case: of_items(case) and Weighing.NEGATIVE not in case.make(0)._weighing)
def test_a_sketch_with_no_deletions_refuses_them_by_name(case):
    """Deletions."""
    sketch = fed(case, [1])
    before = sketch.to_bytes()
    with pytest.raises(op.OnepassError, match=type(sketch).__name__):
        sketch.update([1], [-1])
    assert sketch.to_bytes() == before


@every_case(where=lambda case: not isinstance(case.make(0), op.Grouped | op.Windowed))
def test_absurd_arguments_are_refused_at_once(case):
    """Absurd sizes crash."""
    sketch = case.make(0)
    cls, stored = type(sketch), sketch._parameters()
    arguments = inspect.signature(cls).parameters
    needed = {name: stored[name] for name, a in arguments.items() if a.default is a.empty}
    for name, argument in arguments.items():
        if name == "seed" or isinstance(argument.default, bool):
            continue
        # These allocate nothing, or are cut to what can be used, so any size will do.
        huge = [] if name in ("n", "max_count", "epsilon", "step", "rows") else [2**60]
        for value in (0, -1, math.nan, *huge):
            with pytest.raises(op.InputError):
                cls(**needed | {name: value})


@pytest.mark.slow
@pytest.mark.parametrize(
    "make",
    [
        lambda seed: op.Theta(64, seed=seed),
        lambda seed: op.DistinctSample(64, seed=seed),
        lambda seed: op.DynamicDistinct(width=64, seed=seed),
    ],
    ids=["Theta", "DistinctSample", "DynamicDistinct"],
)
def test_there_is_no_bias_where_exact_counting_ends(make):
    """Bias where the representation switches. Each size has a false-alarm rate of 1 in 10,000."""
    sizes = [20, 63, 64, 65, 70, 100, 500]
    errors = np.zeros((200, len(sizes)))
    for seed in range(200):
        sketch = make(seed)
        for place, n in enumerate(sizes):
            sketch.update(range(n))
            errors[seed, place] = sketch.estimate().value - n
    for column in errors.T:
        assert_mean(column, 0)


def test_two_sizes_of_kll_merge_to_the_smaller():
    """Mismatched merges."""
    large, small = op.KLL(400, seed=1), op.KLL(50, seed=2)
    large.update(range(50_000))
    small.update(range(50_000, 60_000))
    for both in (large + small, small + large):
        median = both.quantile(0.5)
        assert (both.k, both.count) == (50, 60_000)
        assert median.lower <= 29_999 <= median.upper
