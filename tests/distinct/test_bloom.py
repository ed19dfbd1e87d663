import math

import numpy as np
import pytest

import onepass as op
from onepass.core.coins import splitmix
from onepass.core.keys import key_column
from tests.support import zipf


@pytest.mark.parametrize("counting", [False, True])
def test_the_kernel_matches_plain_python(counting):
    seen, keys = op.BloomFilter(300, 0.1, counting=counting, seed=3), zipf(2500, bits=9)
    cells, marks = [0] * (seen.nbytes * (1 if counting else 8)), []
    for fingerprint in key_column(keys).fingerprints(3).tolist():
        probed = [splitmix(fingerprint, i) * len(cells) >> 64 for i in range(3)]
        marks.append(not all(cells[cell] for cell in probed))
        for cell in probed:
            cells[cell] = min(cells[cell] + 1, 255 if counting else 1)
    assert seen.add_new(keys).tolist() == marks
    table = seen._table if counting else np.unpackbits(seen._table, bitorder="little")
    assert table.tolist() == cells


@pytest.mark.parametrize("counting", [False, True])
@pytest.mark.parametrize("error", [0.3, 0.01, 0.001])
def test_false_positives_at_capacity_are_within_a_fifth_of_those_asked_for(error, counting):
    """A fifth is at least 5 standard errors here."""
    seen = op.BloomFilter(20_000, error, counting=counting)
    seen.update(range(20_000))
    assert seen.contains_many(range(20_000)).all()
    rate = seen.contains_many(range(20_000, 820_000)).mean()
    assert rate == pytest.approx(error, rel=0.2)
    assert seen.false_positive_rate == pytest.approx(rate, rel=0.2)
    assert (
        seen.nbytes * (1 if counting else 8) < 1.02 * 20_000 * -math.log(error) / math.log(2) ** 2
    )


def test_add_new_never_misses_a_repeat_even_when_overfull():
    keys, seen = zipf(300_000), op.BloomFilter(20_000)
    marks = np.concatenate([seen.add_new(part) for part in np.split(keys, [7, 200_000])])
    firsts = np.unique(keys, return_index=True)[1]
    assert marks.sum() == marks[firsts].sum() > 20_000


def test_missing_values_keep_their_places():
    """Missing values."""
    seen = op.BloomFilter(10)
    assert seen.add_new(["a", None, "a", math.nan, 1]).tolist() == [True, False, False, False, True]
    assert seen.contains_many(iter([None, "1", "b"])).tolist() == [False, True, False]
    assert None not in seen
    assert seen.add_new([]).tolist() == []


def test_removals_undo_additions():
    """Deletions."""
    seen, left = (op.BloomFilter(100_000, counting=True) for _ in range(2))
    seen.update(range(100_000))
    seen.remove_many(np.setdiff1d(range(1, 100_000), [7, 42, 99]))
    seen.remove(0)
    left.update([7, 42, 99])
    assert seen == left


def test_a_wrong_removal_is_refused_at_once_and_changes_nothing():
    """A failed batch is half applied."""
    seen = op.BloomFilter(100, counting=True)
    seen.update(["a", "b"])
    before = seen.to_bytes()
    with pytest.raises(op.InputError, match="'a' is removed more often"):
        seen.update(["c", "a", "b", "a"], [1, -1, -1, -1])
    with pytest.raises(op.InputError, match="'z'"):
        seen.remove("z")
    assert seen.to_bytes() == before
    with pytest.raises(op.OnepassError, match="counting=True"):
        op.BloomFilter(100).remove("a")


def test_full_counters_never_wrap_and_never_lose_a_key():
    """Counters wrap. Large weights hang."""
    seen = op.BloomFilter(100, counting=True)
    seen.update(["a"] * 256 + ["b"] * 128)
    seen.add("c", 10**12)
    seen.merge(seen)
    seen.update({"a": -511, "b": -255, "c": -(10**12)})
    assert seen.contains_many(["a", "b", "c"]).all()


def test_an_absurd_capacity_is_refused():
    """Absurd sizes crash."""
    with pytest.raises(op.InputError, match="GiB"):
        op.BloomFilter(2**60)
