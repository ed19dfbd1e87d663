"""Long keys, and wide tables."""

from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import onepass as op
from tests.support import zipf

KEYS = [f"{'x' * 2000}{number}" for number in zipf(6000).tolist()]


@pytest.fixture(autouse=True)
def _small_budget(monkeypatch):
    monkeypatch.setattr("onepass.engines.targets.KEY_BUDGET", 300_000)


def test_a_profile_keeps_fewer_long_keys_and_says_so():
    profile, counts = op.profile({"k": KEYS * 9}, threads=1), Counter(KEYS * 9)
    assert "kept fewer keys" in profile.metadata["notes"][0]
    assert profile._key_bytes() <= 300_000
    assert all(hit.lower <= counts[hit.key] <= hit.upper for hit in profile["k"].top)
    assert op.from_bytes(profile.to_bytes()) == profile
    assert "notes" not in op.profile({"k": KEYS * 9}, capacity=1000).metadata


def test_long_keys_that_tie_are_in_order():
    top = op.TopK(5000)
    top.update(sorted(set(KEYS), key=hash))
    assert [hit.key for hit in top.top()] == sorted(set(KEYS))


def test_a_wide_table_is_profiled_as_its_columns_would_be(tmp_path):
    table = zipf(510 * 1500, bits=11).reshape(1500, -1)
    names = ",".join(f"c{place}" for place in range(510))
    np.savetxt(tmp_path / "wide.csv", table, "%d", ",", header=names, comments="")
    wide = op.profile(tmp_path / "wide.csv", capacity=2000, block_size=2**18)
    for place in (0, 509):
        alone = op.profile({f"c{place}": table[:, place].astype(str)}, capacity=2000)
        assert wide[f"c{place}"] == alone[f"c{place}"]


def test_top_keeps_to_its_budget_and_can_still_be_exact(onepass):
    keys = [*KEYS, *map(str, range(30_000))]
    result = onepass("top", stdin="\n".join(keys))
    assert "kept fewer keys" in result.err
    Path("keys.txt").write_text("\n".join(keys))
    ((key, count),) = Counter(keys).most_common(1)
    assert onepass("top", "keys.txt", "--exact", "-k", "1").rows == [[str(count), key]]
    Path("flat.txt").write_text("\n".join(map(str, range(100_000))))
    onepass("top", "flat.txt", "--exact").failed(1, "a capacity of 100,000 would do")
