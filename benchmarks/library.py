"""The five main sketches on one thread, beside the fastest library or engine for each job."""

import ast
import functools

import numpy as np

import onepass as op
from benchmarks import peers
from benchmarks.harness import Job
from benchmarks.workloads import ITEMS, LOOP_ITEMS, keys, string_list, strings, values

QUANTILES = [0.5, 0.9, 0.99]


def batch(make, items, answer, method="update"):
    """A contender that makes a sketch, gives it all the items in one call, and asks it."""

    def run():
        sketch = make()
        getattr(sketch, method)(items)
        return answer(sketch)

    return run


def loop(make, items, answer, method="add"):
    """The same, with a call for each item."""

    def run():
        sketch = make()
        add = getattr(sketch, method)
        for item in items:
            add(item)
        return answer(sketch)

    return run


def top_keys(sketch):
    return [hit.key for hit in sketch.top()]


def top_100():
    return op.TopK(100)


def count_min():
    return op.CountMin(width=2719, depth=5)


@functools.cache
def exact(count):
    """The different keys, most frequent first, and their counts."""
    found, counts = np.unique(keys()[:count], return_counts=True)
    order = np.argsort(-counts, kind="stable")
    return found[order], counts[order]


def distinct_error(count):
    return lambda answer: abs(float(answer) / len(exact(count)[0]) - 1)


def top_error(count):
    """The share of the true top 100 that an answer lacks."""

    def error(answer):
        listed = ast.literal_eval(answer) if isinstance(answer, str) else answer
        found = {int(str(key).removeprefix("user-")) for key in listed}
        return len(set(exact(count)[0][:100].tolist()) - found) / 100

    return error


def count_error(count):
    """Of the most frequent key, which is 2654435761."""
    return lambda answer: abs(answer / exact(count)[1][0] - 1)


def quantile_error(answer):
    found = ast.literal_eval(answer) if isinstance(answer, str) else list(map(float, answer))
    return np.abs(found / np.quantile(values(), QUANTILES, method="inverted_cdf") - 1).max()


def distinct_column(column):
    return {
        "onepass": batch(op.Distinct, column, op.Distinct.estimate),
        "Polars approx_n_unique": peers.polars_distinct(column),
        "DuckDB approx_count_distinct": peers.duckdb("approx_count_distinct(x)", column),
        "ClickHouse uniq": peers.clickhouse("uniq(x)", column),
        "reading alone (sum)": reading(column),
    }


def reading(column):
    """Sum the column's bytes as words: the least that any one pass must do."""
    buffers = [column] if isinstance(column, np.ndarray) else filter(None, column.buffers())
    words = [np.frombuffer(part, np.int64, memoryview(part).nbytes // 8) for part in buffers]
    return lambda: [part.sum() for part in words]


def distinct_strings(ours):
    import hazy
    from HLL import HyperLogLog

    items = string_list()
    return {
        "onepass": ours(op.Distinct, items, op.Distinct.estimate),
        "HLL, in a loop": loop(lambda: HyperLogLog(14), items, HyperLogLog.cardinality),
        "set": ours(set, items, len),
        "hazy": ours(hazy.HyperLogLog, items, hazy.HyperLogLog.cardinality),
    }


def distinct_integer_loop():
    from datasketches import hll_sketch

    items = keys()[:LOOP_ITEMS].tolist()
    return {
        "onepass": loop(op.Distinct, items, op.Distinct.estimate),
        "datasketches": loop(lambda: hll_sketch(14), items, hll_sketch.get_estimate, "update"),
    }


def top_column(column):
    return {
        "onepass": batch(top_100, column, top_keys),
        "ClickHouse topK": peers.clickhouse("topK(100)(x)", column),
        "DuckDB approx_top_k": peers.duckdb("approx_top_k(x, 100)", column),
        "reading alone (sum)": reading(column),
    }


def top_loop():
    import datasketches as ds

    def their_top(sketch):
        kind = ds.frequent_items_error_type.NO_FALSE_NEGATIVES
        return [row[0] for row in sketch.get_frequent_items(kind, 1)[:100]]

    items = string_list()
    return {
        "onepass": loop(top_100, items, top_keys),
        "datasketches": loop(lambda: ds.frequent_strings_sketch(11), items, their_top, "update"),
    }


def hazy_count_min():
    import hazy

    return hazy.CountMinSketch(width=2719, depth=5)


def count_column():
    first, hashes = 2654435761, keys().view(np.uint64)
    return {
        "onepass": batch(count_min, keys(), lambda sketch: sketch[first]),
        "hazy, hashes given": batch(
            hazy_count_min, hashes, lambda sketch: sketch.query_hash(first), "update_hashes"
        ),
        "reading alone (sum)": reading(keys()),
    }


def count_list():
    import bounter

    items, first = string_list(), "user-2654435761"
    return {
        "onepass": batch(count_min, items, lambda sketch: sketch[first]),
        "bounter 5 x 4,096": batch(
            lambda: bounter.CountMinSketch(width=4096, depth=5), items, lambda sketch: sketch[first]
        ),
        "hazy": batch(hazy_count_min, items, lambda sketch: sketch.query(first)),
    }


def count_loop():
    from datasketches import count_min_sketch

    items, first = string_list(), "user-2654435761"
    return {
        "onepass": loop(count_min, items, lambda sketch: sketch[first]),
        "datasketches": loop(
            lambda: count_min_sketch(5, 2719), items, lambda s: s.get_estimate(first), "update"
        ),
    }


def quantile_column():
    from datasketches import kll_doubles_sketch as kll

    column = values()
    return {
        "onepass": batch(op.Quantiles, column, lambda sketch: sketch.quantiles(QUANTILES)),
        "ClickHouse quantilesDD": peers.clickhouse("quantilesDD(0.01, 0.5, 0.9, 0.99)(x)", column),
        "numpy.quantile": lambda: np.quantile(column, QUANTILES),
        "datasketches KLL": batch(kll, column, lambda s: s.get_quantiles(QUANTILES), "update"),
        "reading alone (sum)": reading(column),
    }


def jobs():
    rows = [
        ("distinct, int64 array", lambda: distinct_column(keys()), ITEMS, 1.25),
        ("distinct, Arrow strings", lambda: distinct_column(strings()), ITEMS, 1.25),
        ("distinct, list of str", lambda: distinct_strings(batch), LOOP_ITEMS, 4),
        ("distinct, add of int in a loop", distinct_integer_loop, LOOP_ITEMS, 1.1),
        ("distinct, add of str in a loop", lambda: distinct_strings(loop), LOOP_ITEMS, 1.1),
        ("top 100, int64 array", lambda: top_column(keys()), ITEMS, 2.5),
        ("top 100, Arrow strings", lambda: top_column(strings()), ITEMS, 2.5),
        ("top 100, add in a loop", top_loop, LOOP_ITEMS, 3),
        ("Count-Min, int64 array", count_column, ITEMS, 10),
        ("Count-Min, list of str", count_list, LOOP_ITEMS, 4),
        ("Count-Min, add in a loop", count_loop, LOOP_ITEMS, 3),
        ("quantiles, float array", quantile_column, ITEMS, 4),
    ]
    for name, contenders, items, target in rows:
        error = {
            "distinct": distinct_error(items),
            "top 100": top_error(items),
            "Count-Min": count_error(items),
            "quantiles": quantile_error,
        }[name.split(",")[0]]
        yield Job(
            name,
            contenders,
            items,
            target,
            error=error,
            references=["reading alone (sum)"],
            repeats=5,
        )
