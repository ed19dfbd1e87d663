"""What particular libraries do that once gave wrong keys, or errors of their own."""

import datetime as dt
import itertools
import json
import subprocess
import sys

import dask.array as da
import dask.bag as db
import dask.dataframe as dd
import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq
import pytest

import onepass as op
from onepass.io import Column
from onepass.io.feed import recognised
from onepass.io.frames import column_names, frame_feed
from tests.engines.test_scan_frames import COLUMNS, TABLE, TABLES, N
from tests.frames.dtypes import NOON, UTC_NOON, UUIDS
from tests.frames.test_matrix import Stream, counts, updated


@pytest.mark.parametrize("how", ["inner", "left", "outer"])
def test_a_join_gives_the_column_that_was_named(how):
    connection = duckdb.connect()
    orders = connection.sql("select 1 id, 5 amount").set_alias("orders")
    users = connection.sql("select 1 id, 'NO' country, 'ann' who").set_alias("users")
    joined = orders.join(users, "id", how)
    for source in (joined, joined.filter("amount > 0"), joined.order("who")):
        assert counts(op.scan(source, op.TopK(), column="country")) == {"NO": 1}
        assert counts(updated(op.TopK(), source)) == {(1, 5, "NO", "ann"): 1}
        assert op.profile(source)["who"].top[0].key == "ann"


def test_a_relation_with_names_that_repeat():
    twice = duckdb.sql('select 1 a, 2 a, 3 "A"')
    assert [counts(op.scan(twice, op.TopK(), field=n)) for n in (2, 3)] == [{2: 1}, {3: 1}]


@pytest.mark.parametrize("rows", [1, 10**6])
@pytest.mark.parametrize(
    "fail",
    [
        lambda query: op.scan(query, op.Quantiles()),
        lambda query: op.scan(query, op.Quantiles(), threads=1),
        lambda query: op.scan(query, op.Distinct(), threads=0),
        lambda query: op.profile(query, by="x", max_groups=0),
        lambda query: op.Quantiles().update(query),
        lambda query: op.Grouped(op.Quantiles()).update(itertools.count(), query),
        lambda query: op.CountMin().estimate_many(query.project("[x]")),
        lambda query: op.Grouped(op.Quantiles()).update(itertools.repeat(1), query),
    ],
)
def test_a_failure_leaves_the_connection_free(fail, rows):
    connection = duckdb.connect()
    with pytest.raises(op.OnepassError) as kept:  # its traceback holds every frame, as a REPL does
        fail(connection.sql(f"select 'a' x from range({rows})"))
    assert connection.sql("select 1").fetchall() == [(1,)], kept


def test_uuids_within_lists_are_uuids():
    query = duckdb.sql(f"select [{{'u': '{UUIDS[0]}'::uuid}}, null] x")
    (part,) = frame_feed(query, [Column(name="x", kind="lists")]).parts
    (batch,) = part.batches()
    assert batch.columns[0].lists.to_pylist() == [[{"u": UUIDS[0]}, None]]


def test_a_subclass_of_a_series_is_read_as_one():
    class Mine(pd.Series):
        pass

    assert len(counts(updated(op.TopK(), Mine([NOON.date(), NOON, NOON.replace(hour=1)])))) == 3


def test_a_column_may_be_named_like_an_attribute():
    frame = pd.DataFrame({"dtype": [1], "name": [2], "schema": [3]})
    for source in (frame, duckdb.from_df(frame)):
        assert counts(updated(op.TopK(), source)) == {(1, 2, 3): 1}


@pytest.mark.parametrize("columns", [["a"], ["a", "b"]])
def test_a_stored_index_is_no_part_of_a_row(columns, tmp_path):
    frame = pd.DataFrame({"a": [1, 1, 2], "b": ["x", "x", "y"]}, index=[9, 4, 7])[columns]
    frame.to_parquet(path := str(tmp_path / "t.parquet"))
    frame.to_csv(text := tmp_path / "t.csv", index=False)
    expected = op.scan(frame, op.TopK())
    for source in (pq.read_table(path), ds.dataset(path), pl.read_parquet(path)):
        assert op.scan(source, op.TopK()) == expected == updated(op.TopK(), source)
    assert op.scan(duckdb.read_parquet(path), op.TopK()) == expected
    assert op.scan(path, op.Distinct()) == op.scan(text, op.Distinct(), header=True)
    assert op.scan(path, op.Summary(), column="__index_level_0__").sum == 20


def test_sparks_instants_are_in_utc(tmp_path):
    """The file is as Spark writes it. tests/engines/test_spark.py has Spark write one."""
    fields = [{"name": "at", "type": "timestamp"}, {"name": "local", "type": "timestamp_ntz"}]
    note = {"org.apache.spark.sql.parquet.row.metadata": json.dumps({"fields": fields})}
    table = pa.table({"at": [NOON], "local": [NOON]}, metadata=note)
    pq.write_table(table, path := tmp_path / "t.parquet", use_deprecated_int96_timestamps=True)
    for source in (path, pq.read_table(path), ds.dataset(path)):
        found = op.scan(source, op.TopK(), column=["at", "local"])
        assert counts(found) == {(UTC_NOON, NOON): 1}


def test_periods_in_a_file_are_text_in_a_process_that_has_not_met_pandas(tmp_path):
    months = pd.period_range("2026-01", periods=2, freq="M")
    pd.DataFrame({"month": months}).to_parquet(path := tmp_path / "t.parquet")
    command = [sys.executable, "-m", "onepass", "top", path, "-c", "month"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert sorted(printed.split()) == ["1", "1", "2026-01", "2026-02"]
    with pytest.raises(op.InputError):
        op.scan(path, op.Quantiles(), column="month")


def test_one_second_in_files_of_two_units_is_one_key(tmp_path):
    for unit in ("us", "ns"):
        columns = {
            "wait": pa.array([dt.timedelta(seconds=1)], pa.duration(unit)),
            "noon": pa.array([dt.time(12)], pa.time64(unit)),
        }
        pq.write_table(pa.table(columns), tmp_path / f"{unit}.parquet")
    found = op.scan(tmp_path, op.TopK(), column=["wait", "noon"])
    assert counts(found) == {(dt.timedelta(seconds=1), dt.time(12)): 2}


MORE_TABLES = {
    "foreign stream": lambda: Stream(TABLE.to_reader()),
    "chunked frames": lambda: iter([TABLE[:5].to_pandas(), TABLE[5:].to_pandas()]),
}


@pytest.mark.parametrize("make", (TABLES | MORE_TABLES).values(), ids=TABLES | MORE_TABLES)
def test_names_cost_no_rows_and_rows_can_be_counted_with_no_columns(make):
    source = recognised(make())
    assert column_names(source) == list(COLUMNS)
    batches = [batch for part in frame_feed(source, []).parts for batch in part.batches()]
    assert sum(batch.rows for batch in batches) == N
    assert not any(batch.columns for batch in batches)


def test_the_names_of_other_sources():
    frame = dd.from_pandas(pd.DataFrame({"a": [1], 2: [2]}))
    for source, names in [
        (frame, ["a", "2"]),
        (frame["a"], ["a"]),
        (da.zeros((3, 2)), ["field 1", "field 2"]),
        (db.from_sequence([{"a": 1}]), []),
        (np.zeros(1, [("a", "i8")]), ["a"]),
        (pl.Series("a", [1]), ["a"]),
        (iter([1]), ["value"]),
    ]:
        assert column_names(source) == names


def test_a_lazy_frame_comes_in_order():
    query = pl.concat(
        [pl.LazyFrame({"index": np.arange(n, n + 10**5)}) for n in range(0, 10**6, 10**5)]
    )
    parts = frame_feed(query.filter(pl.col("index") % 3 == 0), [Column().as_numbers()]).parts
    found = [batch.columns[0].values for part in parts for batch in part.batches()]
    assert np.array_equal(np.concatenate(found), np.arange(0, 10**6, 3))


def test_a_lazy_frame_that_fails_raises_its_own_error():
    with pytest.raises(pl.exceptions.InvalidOperationError):
        op.scan(pl.LazyFrame({"a": ["x"]}).cast(pl.Int64), op.Distinct())


def test_a_profile_of_values_that_no_key_holds():
    assert op.profile({"x": [dt.timedelta.max]})["x"].top[0].key == str(dt.timedelta.max)
    with pytest.raises(op.InputError, match=r"date32.* cannot be read"):
        op.profile(duckdb.sql("select ['infinity'::date]"))
