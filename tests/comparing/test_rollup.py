"""A roll-up equals the sketch of the raw rows."""

import datetime as dt
import pickle

import datasketches as ds
import duckdb
import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import onepass as op
from onepass.analyses.rollup import Merger
from onepass.core.keys import key_column
from tests.support import uniform, zipf

N = 60_000
RAW = pa.table(
    {
        "at": np.datetime64("2026-01-20") + (uniform(N, 1) * 30 * 86_400).astype("m8[s]"),
        "country": np.array(["US", "DE", "NO", "IS", "=X"])[(uniform(N, 2) ** 6 * 5).astype(int)],
        "user": (uniform(N, 3) * 9000).astype(int),
        "ms": zipf(N, 4),
    }
)
QUESTIONS = [
    {},
    {"by": "country"},
    {"by": "country", "where": "at >= '2026-02-01' and country != DE"},
    {"by": "country", "every": "1mo", "time": "at"},
]


def daily(sketch, column="user", **options):
    return op.scan(RAW, sketch, column=column, by="country", every="1d", time="at", **options)


@pytest.fixture(autouse=True)
def _small_parts(monkeypatch):
    monkeypatch.setattr("onepass.io.frames.PART_ROWS", 40)
    monkeypatch.setattr("onepass.core.columns.COLUMN_ROWS", 40_000)


def cells(*sketches, **columns):
    stored = [one.to_bytes() if hasattr(one, "to_bytes") else one for one in sketches]
    return pa.table({"sketch": pa.array(stored, pa.binary()), **columns})


def filled(sketch, items):
    sketch.update(items)
    return sketch


@pytest.mark.parametrize("question", QUESTIONS)
@pytest.mark.parametrize(
    ("sketch", "column"),
    [
        (op.Distinct(), "user"),
        (op.Quantiles(bins=200), "ms"),
        (op.Quantiles(), "at"),
        (op.Summary(), "ms"),
        (op.CountMin(0.05), "user"),
        (op.TopK(capacity=9000), "user"),
    ],
)
def test_it_is_the_sketch_of_the_raw_rows(sketch, column, question):
    table = daily(sketch, column).to_table()
    assert table.column_names == ["at", "country", "sketch"]
    raw = op.scan(RAW, sketch, column=column, **question)
    for source in (table, table.to_reader(7)):
        found = op.rollup(source, **question)
        assert found == raw == op.from_bytes(found.to_bytes())
        assert found.metadata["columns"] == [column]
        assert found.metadata.get("by") == raw.metadata.get("by")
        if isinstance(sketch, op.Distinct):  # with the same cap, from the count of rows
            ours, theirs = (op.to_arrow(one).to_pylist() for one in (found, raw))
            assert sorted(ours, key=str) == sorted(theirs, key=str)


def test_every_source(tmp_path):
    table, raw = daily(op.Distinct()).to_table(), op.scan(RAW, op.Distinct(), column="user")
    pq.write_table(table, tmp_path / "t.parquet")
    database = duckdb.connect()
    database.from_arrow(table).create("t")
    for source in (tmp_path / "t.parquet", database.table("t"), pl.from_arrow(table).lazy()):
        assert op.rollup(source) == raw
    assert op.rollup(table.rename_columns(["a", "b", "c"]).to_pandas(), "c") == raw
    assert op.rollup(op.rollup(table, by="country").to_table()) == raw


def test_images_of_datasketches():
    parts, unions = [ds.hll_sketch(12) for _ in range(6)], [ds.hll_union(12) for _ in range(2)]
    for key in range(60_000):
        parts[key % 6].update(key)
    for place, part in enumerate(parts):
        unions[place % 2].update(part)
    found = op.rollup(cells(*(x.serialize_compact() for x in parts), odd=[0, 1] * 3), by="odd")
    assert [*found.values()] == [op.from_bytes(x.get_result().serialize_compact()) for x in unions]


def test_sizes_gaps_and_empty_sketches():
    fine, coarse = (filled(op.Distinct(error), range(5000)) for error in (0.01, 0.1))
    table = cells(fine, None, coarse, op.Distinct(), g=["a", "b", "c", "d"])
    found = op.rollup(table, by="g")
    assert dict(found) == {"a": coarse, "c": coarse}
    assert (found.metadata["rows"], found.metadata["skipped"]) == (4, 1)
    assert op.rollup(cells(op.Quantiles(), g=[1]), by="g").to_table().num_rows == 0


def test_sketches_that_have_no_groups():
    profiles = cells(*(op.profile({"x": [n, n + 1]}) for n in (1, 2)), g=[1, 2])
    assert op.rollup(profiles)["x"].distinct == 3
    with pytest.raises(TypeError, match="row 1, column 'sketch' is a Profile, which has no groups"):
        op.rollup(profiles, by="g")


GOOD = filled(op.Distinct(), [1, 2]).to_bytes()


@pytest.mark.parametrize("by", [None, "g"])
@pytest.mark.parametrize(
    ("cell", "message"),
    [
        (op.TopK(), "row 61, .* does not fit with row .*Distinct and TopK"),
        (op.Distinct(seed=5), "row 61, .* does not fit with row .*seed=0 .* seed=5"),
        (b"junk", "row 61, column 'sketch': this is not a onepass sketch"),
        (GOOD[:-9] + b"x" + GOOD[-8:], "row 61, .*checksum"),
        (GOOD[:-1], "row 61, .*truncated"),
    ],
)
def test_a_cell_that_does_not_fit_is_named(cell, message, by):
    with pytest.raises(op.OnepassError, match=message):
        op.rollup(cells(*[GOOD] * 60, cell, g=np.arange(61)), by=by)


def test_other_bad_input():
    with pytest.raises(TypeError, match="row 1, column 'sketch': 'text' is not a stored sketch"):
        op.rollup({"sketch": ["text"]})
    with pytest.raises(op.InputError, match="no row that passed the condition has a sketch"):
        op.rollup(cells(GOOD, g=[1]), where="g > 1")
    with pytest.raises(op.InputError, match="more than 1 groups"):
        op.rollup(cells(GOOD, GOOD, g=[1, 2]), by="g", max_groups=1)
    times = filled(op.Summary(), [dt.date(2026, 1, 1)])
    with pytest.raises(op.IncompatibleError, match="cannot be mixed"):
        op.rollup(cells(times, filled(op.Summary(), [1]), g=[1, 2]), by="g")


def test_what_may_mislead_is_said():
    tables = [daily(op.Distinct(), column).to_table() for column in ("user", "ms")]
    assert "different questions" in op.rollup(pa.concat_tables(tables)).metadata["notes"][0]
    table = daily(op.Distinct(), zone="Europe/Oslo").to_table()
    monthly = {"every": "1mo", "time": "at"}
    assert "are in Europe/Oslo" in op.rollup(table, **monthly).metadata["notes"][0]
    found = op.rollup(table, zone="Europe/Oslo", **monthly)
    assert found == op.scan(RAW, op.Distinct(), column="user", zone="Europe/Oslo", **monthly)
    assert "notes" not in found.metadata
    assert "notes" not in op.rollup(table, by="at", where="country = US").metadata
    assert "are in Europe/Oslo" in op.rollup(table, by="bucket(at, 1d)").metadata["notes"][0]
    both = pa.concat_tables([table, daily(op.Distinct()).to_table()])
    assert "are in UTC" in op.rollup(both, zone="Europe/Oslo", **monthly).metadata["notes"][0]


@pytest.mark.parametrize(
    ("short", "long", "fits"),
    [
        ("1w", "1mo", False),
        ("2d", "1d", False),
        ("2d", "1w", False),
        ("1d", "1w", True),
        (dt.timedelta(hours=6), "1y", True),
        ("3mo", "1y", True),
    ],
)
def test_buckets_that_straddle_are_said(short, long, fits):
    table = op.scan(RAW, op.Distinct(), column="user", every=short, time="at").to_table()
    assert ("notes" not in op.rollup(table, every=long, time="at").metadata) == fits


def test_a_table_of_no_rows_has_the_same_columns():
    empty = daily(op.Distinct(), where="user < 0").to_table()
    assert empty.schema == daily(op.Distinct()).to_table().schema


def test_a_merger_travels_to_a_worker():
    merger = Merger(9)
    merger.take(key_column(["a", "b", "a"]), key_column([GOOD] * 3), str)
    merger.metadata = {"columns": ["sketch"], "by": ["g"]}
    assert pickle.loads(pickle.dumps(merger)).result() == merger.result()
