"""Other shapes of input than the main workload's. None may be slower than the fastest peer."""

import functools

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

import onepass as op
from benchmarks import peers
from benchmarks.harness import Job
from benchmarks.library import batch, count_min, hazy_count_min, top_100, top_keys
from benchmarks.workloads import as_text, keys, values

ITEMS = 4_000_000
LONG_ITEMS = 500_000  # of 200 bytes each


def zipf():
    return keys()[:ITEMS]


def dice(sides):
    return np.random.default_rng(0).integers(sides, size=ITEMS)


INTEGERS = {
    "all unique": lambda: np.arange(ITEMS) * 2654435761,
    "1,000 keys": lambda: dice(1000) * 2654435761,
    "5,000 keys": lambda: dice(5000) * 2654435761,
    "sorted": lambda: np.sort(zipf()),
}
KEYS = INTEGERS | {
    "5-byte strings": lambda: as_text(1000 + zipf() % 9000, "k"),
    "200-byte strings": lambda: pc.ascii_rpad(as_text(zipf()[:LONG_ITEMS]), 200, "x"),
    "dictionary": lambda: as_text(zipf() % 50_000).dictionary_encode(),
    "nulls": lambda: pa.array(zipf(), mask=dice(10) == 0),
}
NUMBERS = {
    "sorted": lambda: np.sort(values()[:ITEMS]),
    "1,000 values": lambda: dice(1000) / 7,
    "integers": lambda: (values()[:ITEMS] * 1000).astype(np.int64),
    "both signs": lambda: np.log(values()[:ITEMS]),
    "nulls": lambda: pa.array(values()[:ITEMS], mask=dice(10) == 0),
}


def distinct(shape, make=op.Distinct):
    column = shape()
    ours = batch(make, column, op.Distinct.estimate)
    return {"onepass": ours, "Polars": peers.polars_distinct(column)}


def top(shape, make=top_100, theirs="topK(100)(x)"):
    column = shape()
    return {
        "onepass": batch(make, column, top_keys),
        "ClickHouse": peers.clickhouse(theirs, column),
    }


def count(shape, ours=count_min, theirs=hazy_count_min):
    column = shape()
    return {
        "onepass": batch(ours, column, id),
        "hazy": batch(theirs, column.view(np.uint64), id, "update_hashes"),
    }


def quantiles(shape):
    column = shape()
    return {
        "onepass": batch(op.Quantiles, column, lambda sketch: sketch.quantile(0.5)),
        "ClickHouse": peers.clickhouse("quantileDD(0.01, 0.5)(x)", column),
    }


def weighted(make, column, theirs):
    weights = 1 + dice(100)
    return {
        "onepass": lambda: make().update(column, weights),
        "ClickHouse": peers.clickhouse(theirs, column, weights.astype(np.uint64)),
    }


def large_count_min():
    import hazy

    shape = {"width": 2**22, "depth": 5}
    return count(zipf, lambda: op.CountMin(**shape), lambda: hazy.CountMinSketch(**shape))


def small_batches(ours, column, theirs):
    """DataSketches has no batch call for keys, so it takes them one by one."""
    import datasketches

    pieces = column[:LONG_ITEMS].reshape(-1, 100)

    def run(sketch, items):
        for item in items:
            sketch.update(item)
        return repr(sketch)  # so that no work is left put off

    singles = pieces if column.dtype.kind == "f" else pieces.ravel().tolist()
    return {
        "onepass": lambda: run(ours(), pieces),
        "datasketches": lambda: run(theirs(datasketches), singles),
    }


def batch_queries():
    ours, theirs, hashes = count_min(), hazy_count_min(), zipf().view(np.uint64)
    ours.update(zipf())
    theirs.update_hashes(hashes)
    return {
        "onepass": lambda: ours.estimate_many(zipf()),
        "hazy": lambda: theirs.query_hashes(hashes),
    }


def merges(ours, column, theirs):
    """Of 200 sketches of 20,000 items each. `theirs` gives a part and an empty total."""
    import datasketches

    def parts(make, singly):
        for piece in column.reshape(200, -1):
            sketch = make()
            for item in piece.tolist() if singly else [piece]:
                sketch.update(item)
            yield sketch

    def run(total, sketches):
        merge = getattr(total, "merge", None) or total.update
        for sketch in sketches:
            merge(sketch)

    our_parts = list(parts(ours, False))
    their_parts = list(parts(lambda: theirs(datasketches)[0], column.dtype.kind != "f"))
    return {
        "onepass": lambda: run(ours(), our_parts),
        "datasketches": lambda: run(theirs(datasketches)[-1], their_parts),
    }


def jobs():
    for sketch, contenders, shapes in [
        ("distinct", distinct, {name: INTEGERS[name] for name in ("all unique", "sorted")}),
        ("top 100", top, KEYS),
        ("Count-Min", count, INTEGERS),
        ("quantiles", quantiles, NUMBERS),
    ]:
        for name, shape in shapes.items():
            items = LONG_ITEMS if name.startswith("200") else ITEMS
            yield Job(f"{sketch}, {name}", functools.partial(contenders, shape), items, 1)

    others = {
        "top 100, weights": lambda: weighted(top_100, zipf(), "topKWeighted(100)(x, w)"),
        "quantiles, weights": lambda: weighted(
            op.Quantiles, values()[:ITEMS], "quantileBFloat16Weighted(0.5)(x, w)"
        ),
        "top 100, capacity 500,000": lambda: top(
            zipf, lambda: op.TopK(100, capacity=500_000), "topK(100, 5000)(x)"
        ),
        "Count-Min, 168 MB table": large_count_min,
        "Count-Min, batch queries": batch_queries,
    }
    for name, contenders in others.items():
        yield Job(name, contenders, ITEMS, 1)

    pairs = {
        "distinct": (op.Distinct, zipf, lambda ds: (ds.hll_sketch(14), ds.hll_union(14))),
        "top 100": (top_100, zipf, lambda ds: (ds.frequent_items_sketch(11),)),
        "Count-Min": (count_min, zipf, lambda ds: (ds.count_min_sketch(5, 2719),)),
        "quantiles": (
            op.Quantiles,
            lambda: values()[:ITEMS],
            lambda ds: (ds.kll_doubles_sketch(),),
        ),
    }
    for name, (ours, column, theirs) in pairs.items():
        yield Job(
            f"{name}, batches of 100",
            lambda o=ours, c=column, t=theirs: small_batches(o, c(), lambda ds: t(ds)[0]),
            LONG_ITEMS,
        )
        yield Job(f"{name}, one merge", lambda o=ours, c=column, t=theirs: merges(o, c(), t), 200)
