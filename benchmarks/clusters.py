"""Distinct counts on Dask and on Spark, beside each engine's own, on frames that it has in memory.

Each engine has two workers on this machine. Beside Dask our sketch has the same standard error,
0.4%. Beside Spark both have their defaults: 1% for ours, and 5% for Spark's.
"""

import atexit
import contextlib
import functools
import importlib.util
import os
import shutil
import sys

import onepass as op
from benchmarks.harness import Job
from onepass.engines.cluster.clients import connected

ROWS = {"int64": 10_000_000, "text": 2_000_000}
KEYS, PARTITIONS, WORKERS = 1_000_000, 8, 2
STRIDE = 2_654_435_761  # prime to KEYS, so the rows go through every key in a scattered order

_engines = contextlib.ExitStack()
atexit.register(_engines.close)


@functools.cache
def dask_client():
    return _engines.enter_context(connected("local", WORKERS))


@functools.cache
def spark_session():
    from pyspark.sql import SparkSession

    os.environ |= {"PYSPARK_PYTHON": sys.executable, "SPARK_LOCAL_IP": "127.0.0.1"}
    settings = {"spark.ui.enabled": "false", "spark.ui.showConsoleProgress": "false"}
    builder = SparkSession.builder.master(f"local[{WORKERS}]").config(map=settings)
    return _engines.enter_context(builder.getOrCreate())


def ours(frame, sketch, **options):
    return lambda: op.scan(frame, sketch, column="key", **options).estimate().value


def on_dask(kind):
    import dask.array as da

    client, rows, text = dask_client(), ROWS[kind], kind == "text"
    keys = (da.arange(rows, chunks=rows // PARTITIONS) * STRIDE % KEYS).to_dask_dataframe("key")
    frame = client.persist(("user " + keys.astype("string[pyarrow]") if text else keys).to_frame())
    client.compute(frame["key"].size).result()
    return {
        "onepass": ours(frame, op.Distinct(1.96 * 0.00406), client=client),
        "Dask nunique_approx": lambda: client.compute(frame["key"].nunique_approx()).result(),
    }


def on_spark(kind):
    spark = spark_session()
    spark.catalog.clearCache()
    key = f"id * {STRIDE} % {KEYS}"
    key = f"concat('user ', {key})" if kind == "text" else key
    frame = spark.range(0, ROWS[kind], 1, PARTITIONS).selectExpr(f"{key} as key").cache()
    frame.count()
    theirs = "approx_count_distinct(key)"
    return {
        "onepass": ours(frame, op.Distinct()),
        "Spark approx_count_distinct": lambda: frame.selectExpr(theirs).first()[0],
    }


def jobs():
    job = functools.partial(Job, error=lambda count: abs(count / KEYS - 1))
    for kind, rows in ROWS.items():
        yield job(f"Dask, {kind}", functools.partial(on_dask, kind), rows, target=1)
    if not (importlib.util.find_spec("pyspark") and shutil.which("java")):
        print("Spark is left out: it needs the spark extra and Java")
        return
    for kind, rows in ROWS.items():
        yield job(f"Spark, {kind}", functools.partial(on_spark, kind), rows)
