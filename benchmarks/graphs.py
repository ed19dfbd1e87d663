"""A dense graph beside NetworkX, and the cost of an update to each sketch of cells.

The graph jobs are whole processes, so that their peak memory shows. Both make the same edges, a
part at a time, and print the number of components.
"""

from collections import Counter

import onepass as op
from benchmarks import workloads
from benchmarks.harness import Job, python

NODES, EDGES, PARTS = 8192, 4_000_000, 40

STREAM = f"""
import numpy as np
random = np.random.default_rng(0)
parts = (random.integers({NODES}, size=(2, {EDGES // PARTS})) for _ in range({PARTS}))
"""

OURS = f"""
import onepass as op
graph = op.GraphSketch({NODES})
for u, v in parts:
    graph.add_edges(u, v)
print(graph.components().max() + 1)
"""

NETWORKX = f"""
import networkx as nx
graph = nx.empty_graph({NODES})
for u, v in parts:
    graph.add_edges_from(zip(u.tolist(), v.tolist()))
print(nx.number_connected_components(graph))
"""


def updates():
    keys = workloads.keys(workloads.LOOP_ITEMS)
    return {
        "SparseRecovery(1000)": lambda: op.SparseRecovery(1000).update(keys),
        "L0Sampler()": lambda: op.L0Sampler().update(keys),
        "DynamicDistinct()": lambda: op.DynamicDistinct().update(keys),
        "Counter": lambda: Counter(keys.tolist()),
    }


def jobs():
    yield Job(
        "components of 4 M random edges on 8,192 nodes",
        lambda: {"GraphSketch": python(STREAM + OURS), "NetworkX": python(STREAM + NETWORKX)},
        items=EDGES,
        target=10,
        most_memory=545 / 4,  # a quarter of NetworkX's, which is shown beside it
        error=lambda printed: abs(int(printed) - 1),
    )
    yield Job(
        "keys with deletions, int64 array",
        updates,
        items=workloads.LOOP_ITEMS,
        references=("L0Sampler()", "DynamicDistinct()"),
    )
