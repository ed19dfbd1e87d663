"""HyperLogLog and Theta hash a key as DataSketches does. Its own package is the oracle."""

import datetime as dt
import math
import uuid

import datasketches as ds
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import onepass as op

INTEGERS = [0, 1, -1, 42, 2**31, 2**53 + 1, 2**63 - 1, -(2**63)]
FLOATS = [0.0, -0.0, 1.0, -7.0, 0.1, 2.0**63, 2.0**64, -1e300, 5e-324, math.inf, -math.inf]
DIGITS = ["0", "1", "-7", "007", str(2**63), str(-(2**63)), str(2**64), "4.0"]
TEXT = [
    *DIGITS,
    "",
    "é",
    "a\0",
    *("the quick brown fox jumps over the lazy dog"[:n] for n in range(44)),
]


def their_hashes(items, seed=9001):
    sketch = ds.update_theta_sketch(seed=seed)
    for item in items:
        sketch.update(item)
    return sorted(sketch)


def our_hashes(items, seed=9001):
    sketch = op.Theta(seed=seed)
    sketch.update(items)
    return list(ds.compact_theta_sketch.deserialize(sketch.to_datasketches(), seed))


@pytest.mark.parametrize("items", [INTEGERS, FLOATS, TEXT], ids=["integers", "floats", "text"])
@pytest.mark.parametrize(
    "container",
    [
        list,
        lambda items: np.array(items, "T" if isinstance(items[0], str) else None),
        lambda items: pa.array([None, *items]),
        lambda items: pa.array(items).dictionary_encode(),
        pl.Series,
        pd.Series,
    ],
    ids=["list", "numpy", "arrow", "dictionary", "polars", "pandas"],
)
def test_every_container_gives_their_hashes(items, container):
    """The container changes the answer."""
    assert our_hashes(container(items)) == their_hashes(items)


@pytest.mark.parametrize("seed", [0, 1, 2**40 + 5, 2**64 - 1])
def test_other_seeds_give_their_hashes(seed):
    assert our_hashes(INTEGERS + TEXT, seed) == their_hashes(INTEGERS + TEXT, seed)


def test_coupons_are_theirs():
    ours, theirs = op.HyperLogLog(), ds.hll_sketch(12)
    for item in INTEGERS + FLOATS + TEXT:
        ours.add(item)
        theirs.update(item)
    assert ours == op.HyperLogLog.from_datasketches(theirs.serialize_compact())


@pytest.mark.parametrize("kind", [op.HyperLogLog, op.Theta])
@pytest.mark.parametrize(
    ("items", "distinct"),
    [
        ([1, True, np.int8(1), 1.0, np.float32(1), "1", b"1"], 3),
        ([0, 0.0, -0.0], 1),
        (["", b"", None, math.nan], 0),
        ([2**63, 2**63 + 1, 2**70, 2**70 + 1], 4),
        ([1, dt.date(1970, 1, 2), dt.datetime(1970, 1, 2), uuid.UUID(int=1), (1, 2), (2, 1)], 6),
    ],
)
def test_the_documented_key_rules(kind, items, distinct):
    """The type changes the answer."""
    sketch = kind()
    sketch.update(items)
    assert int(sketch.estimate()) == distinct
