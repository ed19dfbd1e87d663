"""The query engines, on one thread, over a column `x` that is already in their own memory."""

import functools
import tempfile

import pyarrow as pa
import pyarrow.parquet as pq


def _table(column, weights):
    return pa.table({"x": column} | ({} if weights is None else {"w": weights}))


def polars_distinct(column):
    import polars as pl

    return pl.Series(column).approx_n_unique


def duckdb(aggregate, column):
    import duckdb

    connection = duckdb.connect(config={"threads": 1})
    connection.from_arrow(_table(column, None)).create("t")
    return lambda: connection.sql(f"SELECT {aggregate} FROM t").fetchall()[0][0]


@functools.cache
def _clickhouse():
    from chdb.session import Session

    return Session()


def clickhouse(aggregate, column, weights=None, source="t"):
    """The answer comes as text. Each call replaces the table of the one before."""
    with tempfile.NamedTemporaryFile(suffix=".parquet") as file:
        pq.write_table(_table(column, weights), file.name, compression="none", use_dictionary=False)
        nullable = int(getattr(column, "null_count", 0) > 0)
        _clickhouse().query(
            f"CREATE OR REPLACE TABLE t ENGINE = Memory AS SELECT * FROM file('{file.name}') "
            f"SETTINGS schema_inference_make_columns_nullable = {nullable}"
        )
    query = f"SELECT {aggregate} FROM {source} SETTINGS max_threads = 1"
    return lambda: str(_clickhouse().query(query, "TSV"))
