"""After a pass, there are never more distinct keys than rows."""

import json
import pickle

import numpy as np
import pytest

import onepass as op
from onepass.core.envelope import seal, unseal
from onepass.core.loading import COUNTED
from tests.cli.conftest import onepass  # noqa: F401

N = 20_000
KEYS = np.arange(N)
TABLE = {"key": np.arange(3 * N), "group": np.arange(3 * N) % 3, "time": np.arange(3 * N) // 600}
COUNTERS = [op.Distinct, op.HyperLogLog, op.Theta, op.DistinctLadder, lambda: op.DistinctSample(99)]


@pytest.fixture(autouse=True)
def _small_parts(monkeypatch):
    monkeypatch.setattr("onepass.io.frames.PART_ROWS", 3000)
    monkeypatch.setattr("onepass.core.columns.COLUMN_ROWS", 3000)


def updated(sketch, *columns):
    sketch.update(*columns)
    return sketch


def assert_capped(sketch, keys, make=op.Distinct):
    """It has the estimate that `update` gives, whose upper bound is too high, cut at the rows."""
    free, found = updated(make(), keys).estimate(), sketch.estimate()
    assert found.upper == len(keys) < free.upper
    assert (found.value, found.lower) == (min(free.value, len(keys)), min(free.lower, len(keys)))
    assert not found.exact


@pytest.mark.parametrize("make", COUNTERS)
def test_the_cap_follows_saving_merging_and_updates(make):
    first, second = (op.scan(keys, make(), threads=3) for keys in (KEYS, KEYS + N))
    assert first == updated(make(), KEYS)
    loaded = op.from_bytes(first.to_bytes())
    assert loaded.metadata == first.metadata
    for same in (first, loaded, first.copy(), pickle.loads(pickle.dumps(first)), make() + first):
        assert_capped(same, KEYS, make)
    for both in (loaded + second, updated(first.copy(), KEYS + N), op.scan(KEYS + N, first)):
        assert_capped(op.from_bytes(both.to_bytes()), np.arange(2 * N), make)
    first.add(-1)
    assert first.estimate().upper == N + 1


@pytest.mark.parametrize("make", COUNTERS)
def test_rows_that_nobody_counted_lift_the_cap(make):
    counted, uncounted = op.scan(KEYS, make()), updated(make(), KEYS + N)
    for both in (counted + uncounted, uncounted + counted, op.scan(KEYS, uncounted)):
        both = op.from_bytes(both.to_bytes())
        assert both.estimate() == updated(make(), np.arange(2 * N)).estimate()


def test_skipped_rows_are_not_counted_and_metadata_is_not_trusted():
    sketch = op.scan([*range(N), *[None] * 99], op.Distinct())
    sketch.metadata["rows"] = 5
    assert_capped(op.from_bytes(sketch.to_bytes()), KEYS)


@pytest.mark.parametrize("make", [op.Distinct, op.HyperLogLog])
def test_each_group_has_its_own_cap(make):
    def scanned(rows):
        part = {name: column[rows] for name, column in TABLE.items()}
        return op.scan(part, make(), column="key", by="group", threads=2)

    whole, few, rest = scanned(slice(None)), scanned(slice(4, None, -1)), scanned(slice(5, None))
    later = updated(op.from_bytes(few.to_bytes()), TABLE["group"][5:], TABLE["key"][5:])
    for found in (whole, op.from_bytes(whole.to_bytes()), few + rest, rest + few, later):
        for group in range(3):
            assert_capped(found[group], TABLE["key"][group::3], make)
        if make is op.Distinct:
            assert found.distinct_counts().upper.tolist() == [N] * 3
    assert (few + rest).to_bytes() == whole.to_bytes()
    uncounted = updated(op.Grouped(make()), [0], [-1])
    assert (whole + uncounted)[1].estimate().upper > N


def test_a_window_is_capped_by_the_rows_within_it():
    options, recent = {"column": "key", "time": "time"}, TABLE["key"][-60 * 600 :]
    plain = op.scan(TABLE, op.Windowed(op.Distinct(), 60), **options)
    grouped = op.scan(TABLE, op.Windowed(op.Grouped(op.Distinct()), 60), by="group", **options)
    for again in (lambda sketch: sketch, lambda sketch: op.from_bytes(sketch.to_bytes())):
        assert_capped(again(plain).current(), recent)
        assert_capped(again(grouped).current()[0], recent[::3])


def test_profiles():
    assert op.profile(TABLE)["key"].distinct.upper == 3 * N
    assert op.profile(TABLE, by="group")[0]["key"].distinct.upper == N


def test_the_command_line(onepass, tmp_path):  # noqa: F811
    for name, keys in {"a": KEYS, "b": KEYS + N}.items():
        (tmp_path / name).write_text("".join(f"{key} {key % 2}\n" for key in keys))
        printed = onepass("distinct", name, "--json", "--save", f"{name}.sketch").out
        assert json.loads(printed)["upper"] == N
    assert json.loads(onepass("merge", "a.sketch", "b.sketch", "--json").out)["upper"] == 2 * N
    groups = json.loads(onepass("distinct", "a", "-f", "1", "--by", "2", "--json").out)["groups"]
    assert [group["upper"] for group in groups] == [N // 2] * 2


@pytest.mark.parametrize("counted", [-1, "7", 0.5, [[1]], [0], [1, 1], {}, None])
@pytest.mark.parametrize("by", [None, "group"])
def test_a_forged_count_is_refused(counted, by):
    sketch = op.scan({"key": [1], "group": [1]}, op.Distinct(), column="key", by=by)
    stored = unseal(sketch.to_bytes())
    with pytest.raises(op.CorruptError):
        op.from_bytes(seal(stored._replace(metadata={COUNTED: counted})))


def test_a_part_of_a_set_has_its_cap():
    counted, other = op.scan(KEYS, op.Theta()), updated(op.Theta(), KEYS)
    assert (counted & other).estimate().upper == N
    assert counted.difference(op.Theta()).estimate().upper == N
