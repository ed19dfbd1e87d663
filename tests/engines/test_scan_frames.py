import pickle
import sqlite3
from collections import Counter

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq
import pytest

import onepass as op
from onepass.compose.bundle import Bundle
from onepass.engines.job import Job
from onepass.engines.targets import Target
from onepass.io import frames
from tests.support import zipf

N = 3000
COLUMNS = {
    "user": [None if i % 7 == 0 else f"u{key}" for i, key in enumerate(zipf(N).tolist())],
    "ms": [None if i % 11 == 0 else i % 50 for i in range(N)],
    "site": [None if i % 13 == 0 else "abc"[i % 3] for i in range(N)],
    "tags": [[i] for i in range(N)],  # cannot be keys, so it must be left alone
}
TABLE = pa.Table.from_batches(pa.table(COLUMNS).to_batches(700))
TABLES = {
    "dict": lambda: COLUMNS,
    "uneven chunks": lambda: (
        dict(zip(COLUMNS, TABLE.columns, strict=True))
        | {"ms": pa.chunked_array([COLUMNS["ms"][:5], COLUMNS["ms"][5:]])}
    ),
    "pandas": lambda: pd.DataFrame(COLUMNS),
    "polars": lambda: pl.DataFrame(COLUMNS),
    "lazy": lambda: pl.LazyFrame(COLUMNS),
    "arrow": lambda: TABLE,
    "batch": lambda: pa.record_batch(COLUMNS),
    "stream": lambda: TABLE.to_reader(),
    "batches": lambda: iter(TABLE.to_batches()),
    "duckdb": lambda: duckdb.from_arrow(TABLE),
    "dataset": lambda: ds.dataset(TABLE),
    "scanner": lambda: ds.dataset(TABLE).scanner(),
}


@pytest.fixture(autouse=True)
def _small_parts(monkeypatch):
    monkeypatch.setattr(frames, "PART_ROWS", 500)
    monkeypatch.setattr("onepass.core.tables.STREAM_ROWS", 500)
    monkeypatch.setattr("onepass.core.columns.COLUMN_ROWS", 500)
    monkeypatch.setattr("onepass.core.columns.OBJECT_ROWS", 400)


def updated(sketch, *arguments):
    sketch.update(*arguments)
    return sketch


@pytest.mark.parametrize("table", TABLES.values(), ids=TABLES)
def test_every_table_gives_what_update_gives(table):
    users = op.scan(table(), op.Distinct(), column="user", threads=3)
    assert users == updated(op.Distinct(), COLUMNS["user"])
    assert users.metadata == {
        "rows": N,
        "skipped": COLUMNS["user"].count(None),
        "columns": ["user"],
    }
    assert op.scan(table(), op.Quantiles(), field=2) == updated(op.Quantiles(), COLUMNS["ms"])


@pytest.mark.parametrize("table", TABLES.values(), ids=TABLES)
def test_a_row_without_its_key_or_weight_is_skipped_and_counted(table):
    rows = [row for row in zip(COLUMNS["site"], COLUMNS["ms"], strict=True) if None not in row]
    sites = op.scan(table(), op.TopK(), column="site", weight="ms", threads=2)
    expected = {site: sum(ms for other, ms in rows if other == site) for site in "abc"}
    assert {hit.key: hit.count for hit in sites.top()} == expected
    assert sites.metadata["skipped"] == N - len(rows)


@pytest.mark.parametrize(
    "container",
    [np.array, list, tuple, iter, pd.Series, pl.Series, pa.array, lambda x: pa.chunked_array([x])],
)
def test_one_column_in_any_container(container):
    keys = zipf(N).tolist()
    assert op.scan(container(keys), op.Distinct(), threads=2) == updated(op.Distinct(), keys)


def test_several_columns_or_none_make_a_composite_key():
    pairs = Counter(zip(COLUMNS["site"], COLUMNS["ms"], strict=True))
    named = op.scan(TABLE, op.TopK(1000), column=["site", "ms"])
    assert {hit.key: hit.count for hit in named.top()} == pairs
    assert op.scan(TABLE.select(["site", "ms"]), op.TopK(1000)) == named


def test_what_the_sketch_held_is_counted_once_and_it_is_untouched():
    held = op.scan(np.zeros(5, int), op.TopK())
    both = op.scan(np.zeros(N, int), held, threads=4)
    assert (held.total, held.metadata["rows"]) == (5, 5)
    assert (both.total, both.metadata["rows"]) == (N + 5, N + 5)


def test_a_cursor_is_read_on_its_own_thread():
    connection = sqlite3.connect(":memory:")
    cursor = connection.execute("select 1, 'a' union all select 1, 'a' union all select 2, 'b'")
    assert op.scan(cursor, op.TopK(1), threads=4).top()[0][:2] == ((1, "a"), 2)
    connection.close()


def test_a_stream_is_not_collected():
    def batches():
        for count in range(1000):
            made.append(count)
            yield pa.record_batch({"weight": [-1 if count == 5 else 1]})

    made = []
    reader = pa.RecordBatchReader.from_batches(pa.schema({"weight": pa.int64()}), batches())
    with pytest.raises(op.InputError, match="negative"):
        op.scan(reader, op.TopK(), weight="weight", threads=2)
    assert len(made) < 10


@pytest.mark.parametrize("engine", ["polars", "duckdb", "dataset"])
def test_a_query_is_not_collected(engine, tmp_path):
    """The first row's fault is found, and not that of the last file, which collecting would hit."""
    paths = [str(tmp_path / f"{number:03}.parquet") for number in range(100)]
    for path in paths[:-1]:
        pq.write_table(pa.table({"weight": np.full(20_000, -1)}), path)
    pq.write_table(pa.table({"weight": ["not a number"]}), paths[-1])
    connection = duckdb.connect(config={"threads": 1})
    query = {
        "polars": pl.scan_parquet,
        "duckdb": connection.read_parquet,
        "dataset": ds.dataset,
    }[engine](paths)
    with pytest.raises(op.InputError, match="negative"):
        op.scan(query, op.TopK(), weight="weight", threads=2)


def test_an_empty_table_gives_an_empty_sketch():
    empty = op.scan(TABLE.slice(0, 0), op.Distinct(), column="user")
    assert (empty, empty.metadata["rows"]) == (op.Distinct(), 0)


def test_a_job_can_be_sent_to_another_process():
    job = pickle.loads(
        pickle.dumps(Job([Target.choosing(column="site", weight="ms").filling(op.TopK())]))
    )
    selection = frames.Selection.of(TABLE.column_names, job.wanted)
    sketch = op.TopK()
    for batch in TABLE.select(selection.places).to_batches():
        job.fill(Bundle([sketch]), selection.batch(batch.columns))
    assert sketch == op.scan(TABLE, op.TopK(), column="site", weight="ms")


@pytest.mark.parametrize(
    ("source", "sketch", "options", "words"),
    [
        (TABLE, op.Distinct(), {"column": "usr"}, "did you mean 'user'"),
        (TABLE, op.Distinct(), {"field": 9}, "no field 9"),
        (TABLE, op.Distinct(), {"column": "tags"}, "column 'tags'.*cannot be keys"),
        (TABLE, op.Quantiles(), {"column": "user"}, "column 'user'.*numbers"),
        (TABLE, op.Quantiles(), {}, "4 columns; name one"),
        (TABLE, op.Quantiles(), {"field": [1, 2]}, "one column of numbers, not 2"),
        (TABLE, op.Distinct, {}, r"such as op.Distinct\(\)"),
        (TABLE, op.Distinct(), {"colum": "user"}, "no option 'colum'"),
        (TABLE, op.Distinct(), {"delimiter": ";"}, "for files"),
        (TABLE, op.Distinct(), {"threads": 0}, "threads is 0"),
        (TABLE, op.Distinct(), {"by": np.arange(N)}, "must name a column"),
        ({"a": [1, 2], "b": [1]}, op.Distinct(), {}, "only 1 values of field 2"),
        (["ann", "bob"], op.Distinct(), {}, "ann: no such file.*update"),
        ([], op.Distinct(), {}, "no files"),
        (7, op.Distinct(), {}, "of type int"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_mistake_is_named(source, sketch, options, words):
    with pytest.raises(op.OnepassError, match=words):
        op.scan(source, sketch, **options)


@pytest.mark.parametrize(
    "option",
    [
        {"header": 0},
        {"header": "infer"},
        {"footer": 2},
        {"null": -999},
        {"null": ["NA", -999]},
        {"delimiter": b","},
        {"comments": ["#"]},
    ],
    ids=str,
)
def test_a_reading_option_of_the_wrong_type_is_named(tmp_path, option):
    (path := tmp_path / "a.csv").write_text("name,age\nann,3\n")
    with pytest.raises(op.OnepassError, match=f"^{next(iter(option))} is .*; it must be"):
        op.scan(path, op.Distinct(), field=2, **option)
