"""The top 100 keys beside other tools: `python -m benchmarks.calibration.top_keys`.

Each tool gets the same 2 million draws from 100,000 keys, whole and as eight shards that it merges.
"""

import ast
import functools
import itertools
from collections import deque

import numpy as np

import onepass as op
from benchmarks import peers
from benchmarks.calibration.report import table

K, KEYS, DRAWS = 100, 100_000, 2_000_000


def draws(exponent, seed):
    rng, shares = np.random.default_rng(seed), np.arange(1, KEYS + 1) ** -float(exponent)
    return rng.permutation(KEYS)[rng.choice(KEYS, DRAWS, p=shares / shares.sum())]


# Each of these gives the listed keys with their counts, which are `None` if it states none.


def ours(shards):
    sketches = [op.TopK(K) for _ in shards]
    for sketch, keys in zip(sketches, shards, strict=True):
        sketch.update(keys)
    merged = sum(op.from_bytes(sketch.to_bytes()) for sketch in sketches)
    return {hit.key: hit.count for hit in merged.top()}


def clickhouse(shards, reserved):
    numbers = np.repeat(np.arange(len(shards)), [*map(len, shards)])
    function, settings = "approx_top_k", f"({K}, {reserved})"
    states = f"(SELECT {function}State{settings}(x) AS s FROM t GROUP BY w ORDER BY w)"
    pairs = f"arrayMap(hit -> (hit.1, hit.2), {function}Merge{settings}(s))"
    return dict(
        ast.literal_eval(peers.clickhouse(pairs, np.concatenate(shards), numbers, states)())
    )


def duckdb(shards):
    """Its states cannot be stored, so it has no figure for shards."""
    if len(shards) > 1:
        return None
    return dict.fromkeys(peers.duckdb(f"approx_top_k(x, {K})", shards[0])())


def datasketches(shards):
    import datasketches as ds

    merged, *others = sketches = [ds.frequent_strings_sketch(12) for _ in shards]
    for sketch, keys in zip(sketches, shards, strict=True):
        deque(map(sketch.update, keys.astype(str).tolist()), 0)
    deque(map(merged.merge, others), 0)
    rows = merged.get_frequent_items(ds.frequent_items_error_type.NO_FALSE_NEGATIVES, 1)
    return {int(key): count for key, count, *_ in rows[:K]}


CONTENDERS = {
    "onepass `TopK(100)`": ours,
    "ClickHouse, 300 counters (its default)": functools.partial(clickhouse, reserved=3 * K),
    "ClickHouse, 2,048 counters": functools.partial(clickhouse, reserved=2048),
    "DuckDB `approx_top_k`": duckdb,
    "datasketches, 3,072 counters": datasketches,
}


def score(listed, counts):
    """How many listed keys are in the true top, with ties; and the mean error of their counts."""
    truths = counts[list(listed)]
    errors = np.abs(np.array(list(listed.values()), float) / truths - 1)
    return np.sum(truths >= np.sort(counts)[-K]), errors.mean()


def cell(scores):
    found, error = np.mean(scores, axis=0)
    return f"{found:.0f}" + ("" if np.isnan(error) else f" ({error:.1%})")


def main(seeds=3, exponents=(1, 0.7, 0.5, 0.3)):
    streams = {s: [draws(s, seed) for seed in range(seeds)] for s in exponents}
    rows = []
    for parts, (name, top) in itertools.product((1, 8), CONTENDERS.items()):
        cells = []
        for own in streams.values():
            lists = [(top(np.array_split(keys, parts)), np.bincount(keys)) for keys in own]
            cells += [] if lists[0][0] is None else [cell([*itertools.starmap(score, lists)])]
        if cells:
            rows.append([name, "whole" if parts == 1 else "merged", *cells])
    print(table(("Tool", "Stream", *(f"Zipf {s}" for s in exponents)), rows))


if __name__ == "__main__":
    main()
