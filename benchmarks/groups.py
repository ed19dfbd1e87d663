"""Distinct counts by group, beside DuckDB on one thread: building, and reading out every answer."""

import functools

import numpy as np
import pyarrow as pa

import onepass as op
from benchmarks.harness import Job, python
from benchmarks.workloads import as_text

ROWS = 3_000_000

COLUMNS = f"""
import numpy as np
items = np.random.default_rng(0).permutation({ROWS})
groups = items // 3
"""
OURS = """
import onepass as op
counts = op.Grouped(op.Distinct())
counts.update(groups, items)
print(counts.distinct_counts().value.sum())
"""
THEIRS = """
import duckdb
rows = {"g": groups, "x": items}
duckdb.sql("SET threads = 1")
counts = duckdb.sql("SELECT g, approx_count_distinct(x) n FROM rows GROUP BY g").fetchnumpy()
print(counts["n"].sum())
"""


def in_process(count, text):
    """Every row has an item of its own, and the groups come shuffled."""
    import duckdb

    items = np.random.default_rng(0).permutation(ROWS)
    groups = as_text(items % count) if text else items % count
    connection = duckdb.connect(config={"threads": 1})
    connection.from_arrow(pa.table({"g": groups, "x": items})).create("t")

    def ours():
        counts = op.Grouped(op.Distinct())
        counts.update(groups, items)
        return list(counts), counts.distinct_counts().value

    def theirs():
        query = "SELECT g, approx_count_distinct(x) FROM t GROUP BY g"
        return tuple(connection.sql(query).fetchnumpy().values())

    return {"onepass": ours, "DuckDB approx_count_distinct": theirs}


def mean_error(answer):
    groups, counts = answer
    return np.abs(counts / (ROWS / len(groups)) - 1).mean()


def jobs():
    for count, text in [(10**6, False), (10**6, True), (5000, False), (100, False)]:
        yield Job(
            f"{count:,} groups, {'text' if text else 'int64'}",
            functools.partial(in_process, count, text),
            ROWS,
            target=0.5 if count == 10**6 else None,
            error=mean_error,
        )
    yield Job(
        "1,000,000 groups, whole process",
        lambda: {"onepass": python(COLUMNS + OURS), "DuckDB": python(COLUMNS + THEIRS)},
        target=0.5,
        most_memory=400,
    )
