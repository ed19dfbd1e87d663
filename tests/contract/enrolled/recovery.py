from collections import Counter

import numpy as np

import onepass as op
from tests.contract.case import Case
from tests.graph.oracle import labels_of
from tests.support import uniform, zipf


def signed(bits):
    return lambda n, seed: (zipf(n, seed, bits), zipf(n, seed + 50, bits=3) - 3)


def signed_text(n, seed):
    keys, weights = signed(4)(n, seed)
    return "key-" + keys.astype("T"), weights


def keys_left(keys, weights):
    counts = Counter()
    for key, weight in zip(keys.tolist(), weights.tolist(), strict=True):
        counts[key] += weight
    return sum(count != 0 for count in counts.values())


def edges(n, seed):
    """Three hubs, which come to be sketched, and nodes of low degree around them."""
    u = (uniform(n, 2 * seed) * 3).astype(np.int64)
    return (np.stack([u, (uniform(n, 2 * seed + 1) * 200).astype(np.int64)], axis=1),)


def components_hold(sketch, pairs):
    assert sketch.components().tolist() == labels_of(sketch.num_nodes, pairs.tolist())


CASES = [
    Case(
        name="SparseRecovery",
        make=lambda seed: op.SparseRecovery(16, key_bytes=11, seed=seed),
        stream=signed_text,
        answer=lambda sketch: (sketch.recover(), sketch.estimate()),
    ),
    Case(
        name="L0Sampler",
        make=lambda seed: op.L0Sampler(0.999, key_bytes=8, seed=seed),
        stream=signed(8),
        answer=lambda sketch: sketch.sample(),
    ),
    Case(
        name="DynamicDistinct",
        make=lambda seed: op.DynamicDistinct(0.25, seed=seed),
        stream=signed(20),
        answer=lambda sketch: sketch.estimate(),
        intervals=lambda sketch, *columns: [(sketch.estimate(), keys_left(*columns))],
    ),
    Case(
        name="GraphSketch",
        make=lambda seed: op.GraphSketch(250, seed=seed),
        stream=edges,
        answer=lambda sketch: (sketch.components().tolist(), sketch.spanning_forest().tolist()),
        holds=components_hold,
    ),
]
