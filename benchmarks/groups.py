"""Answers by group on one thread: filling the sketches, and reading out every answer as a table."""

import functools

import numpy as np
import pyarrow as pa

import onepass as op
from benchmarks.harness import Job
from benchmarks.workloads import as_text, keys, values

ROWS = 4_000_000
SIZES = (10, 100, 2_000, 5_000, 100_000, 1_000_000)


@functools.lru_cache(maxsize=1)
def table(count, text):
    """Groups drawn evenly, with Zipf keys and log-normal values."""
    groups = np.random.default_rng(1).integers(0, count, ROWS)
    spelt = as_text if text else lambda column, _: column
    return pa.table(
        {"g": spelt(groups, "/p/"), "key": spelt(keys(ROWS), "user-"), "x": values(ROWS)}
    )


def ours(sketch, rows, column, **asked):
    def answer():
        grouped = op.Grouped(sketch)
        grouped.update(rows["g"], rows[column])
        return op.to_arrow(grouped, **asked)

    return {"onepass": answer}


def duckdb_on(rows, aggregate):
    import duckdb

    connection = duckdb.connect(config={"threads": 1})
    connection.from_arrow(rows).create("t")
    query = f"SELECT g, {aggregate} FROM t GROUP BY g"
    return {f"DuckDB {aggregate.partition('(')[0]}": lambda: connection.sql(query).to_arrow_table()}


def distinct(rows):
    return ours(op.Distinct(), rows, "key") | duckdb_on(rows, "approx_count_distinct(key)")


def quantiles(rows):
    import polars as pl

    frame = pl.from_arrow(rows)
    exact = {"Polars quantile, exact": lambda: frame.group_by("g").agg(pl.col("x").quantile(0.9))}
    return ours(op.Quantiles(), rows, "x", q=0.9) | exact


def top(rows):
    return ours(op.TopK(3), rows, "key") | duckdb_on(rows, "approx_top_k(key, 3)")


def jobs():
    for count, text in [*((count, False) for count in SIZES), (5_000, True)]:
        for question, target in ((distinct, 1), (quantiles, 1), (top, 1.5)):
            if question is top and count == SIZES[-1]:  # DuckDB needs many gigabytes for this
                continue
            yield Job(
                f"{question.__name__} by group, {count:,} groups{', as text' * text}",
                lambda question=question, shape=(count, text): question(table(*shape)),
                ROWS,
                target,
                repeats=5,
            )
