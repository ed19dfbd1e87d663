from collections import Counter

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import onepass as op
from onepass.graph.node_sketches import NodeSketches
from tests.graph.oracle import labels_of

CLIQUE = np.stack(np.triu_indices(220, 1), axis=1)  # enough for every node to be sketched


def graph_of(num_nodes, edges, seed=0):
    sketch = op.GraphSketch(num_nodes, seed=seed)
    sketch.update(edges)
    return sketch


def assert_spans(sketch, edges):
    labels, forest = labels_of(sketch.num_nodes, edges), sketch.spanning_forest().tolist()
    assert sketch.components().tolist() == labels == labels_of(sketch.num_nodes, forest)
    assert len(forest) == sketch.num_nodes - len(set(labels))
    assert set(map(tuple, forest)) <= {(min(edge), max(edge)) for edge in edges}


@given(st.lists(st.tuples(st.integers(0, 7), st.integers(0, 7), st.booleans()), max_size=40))
def test_any_run_of_changes_and_queries(changes):
    sketch, present = op.GraphSketch(8), Counter()
    for u, v, remove in changes:
        edge = min(u, v), max(u, v)
        if remove and present[edge]:
            sketch.remove_edges(u, v)
            present[edge] -= 1
            assert_spans(sketch, list(+present))
        else:
            sketch.add_edges(u, v)
            present[edge] += 1
    assert_spans(sketch, list(+present))


@pytest.fixture(scope="module")
def coauthors(data):
    """Each edge is there in both directions, and there are self-loops."""
    names, ends = np.unique(np.loadtxt(data / "ca-grqc.txt.gz", np.int64), return_inverse=True)
    return len(names), ends.reshape(-1, 2)


def test_a_real_graph(coauthors):
    labels = graph_of(*coauthors).components()
    assert (len(labels), labels.max() + 1, np.bincount(labels).max()) == (5242, 355, 4158)


@pytest.mark.parametrize("seeds", [2, pytest.param(100, marks=pytest.mark.slow)])
@pytest.mark.parametrize("all_sketched", [False, True])
def test_a_real_graph_with_half_its_edges_deleted(coauthors, seeds, all_sketched):
    num_nodes, edges = coauthors
    once = edges[edges[:, 0] < edges[:, 1]]
    for seed in range(seeds):
        gone, kept = np.array_split(np.random.default_rng(seed).permutation(once), 2)
        sketch = op.GraphSketch(num_nodes, seed=seed)
        if all_sketched:
            sketch._sketched.admit(np.arange(num_nodes))
        sketch.update(edges)
        sketch.remove_edges(gone[:, 0], gone[:, 1])
        sketch.remove_edges(gone[:, 1], gone[:, 0])
        assert sketch.components().tolist() == labels_of(num_nodes, kept.tolist())


@pytest.mark.parametrize("seeds", [2, pytest.param(100, marks=pytest.mark.slow)])
def test_two_dense_halves_part_with_their_last_bridge(seeds):
    for seed in range(seeds):
        ends = np.random.default_rng(seed).integers(220, size=(8, 2))
        bridges = (ends + np.array([0, 220])).tolist()
        sketch = graph_of(440, np.concatenate((CLIQUE, CLIQUE + 220)), seed)
        assert not sketch.connected(0, 439)
        sketch.update(bridges)
        while bridges:
            assert not sketch.components().any()
            crossing = [[u, v] for u, v in sketch.spanning_forest().tolist() if u < 220 <= v]
            assert crossing
            assert all(edge in bridges for edge in crossing)
            assert len(sketch._exact.numbers) == 0
            sketch.remove_edges(*bridges.pop())
        assert sketch.components().tolist() == [0] * 220 + [1] * 220


def test_parts_add_up_although_one_only_deletes():
    path = [(node, node + 1) for node in range(219, 260)]
    kept = [*CLIQUE[::150].tolist(), *path]
    removals = op.GraphSketch(300)
    removals.remove_edges(*np.delete(CLIQUE, np.s_[::150], axis=0).T)
    parts = [graph_of(300, CLIQUE[:9000]), graph_of(300, CLIQUE[9000:]), graph_of(300, path)]
    parts = [op.from_bytes(part.to_bytes()) for part in (*parts, removals)]
    for order in (parts, parts[::-1]):
        whole = sum(order)
        assert len(whole._sketched) > 0
        assert_spans(whole, kept)
    assert_spans(sum(parts[:3]) - graph_of(300, CLIQUE), path)


@pytest.mark.parametrize("edges", [CLIQUE[:3], CLIQUE])
def test_a_negative_edge_raises_and_can_be_mended(edges):
    sketch = graph_of(440, np.concatenate((edges, edges + 220)))
    sketch.connected(0, 1)
    sketch.remove_edges(221, 1)
    before = sketch.to_bytes()
    with pytest.raises(op.InputError, match="between 1 and 221 has multiplicity -1"):
        sketch.components()
    assert sketch.to_bytes() == before
    sketch.add_edges(1, 221, weights=2)
    assert sketch.connected(0, 220)


def test_a_sparse_graph_of_many_nodes_pays_only_for_its_edges():
    sketch = op.GraphSketch(1_000_000)
    assert sketch.nbytes < 1000
    nodes = np.arange(1, 200_001)
    sketch.add_edges(nodes, nodes // 3 * (nodes % 2))  # a tree, half of it on one hub
    assert sketch.components().max() + 1 == 800_000
    assert sketch.nbytes < 16 * 200_000 + 2 * NodeSketches(1_000_000, 0).node_bytes
    huge = graph_of(2**31, [(0, 2**31 - 1)])
    assert op.from_bytes(huge.to_bytes()).connected(2**31 - 1, 0)


def test_a_dense_graph_stops_growing():
    sketch = graph_of(440, np.concatenate((CLIQUE, CLIQUE + 220)))
    sketch.components()
    size = sketch.nbytes
    sketch.add_edges(*np.divmod(np.arange(220 * 220), 220) + np.array([[0], [220]]))
    sketch.components()
    assert sketch.nbytes == size


def test_every_container_gives_the_same_sketch():
    """The container changes the answer. Missing values."""
    u, v = [0, 5, 2, 2], [1, 3, 2, 4]
    pairs = list(zip(u, v, strict=True))
    holes = {"u": [*u, None], "v": [*v, 1]}
    containers = [
        *(np.array(pairs, dtype) for dtype in (np.int8, np.uint64, float, object, str)),
        *(iter(pairs), set(pairs), dict.fromkeys(pairs, 1), nx.Graph(pairs).edges),
        *([list(pair) for pair in pairs], list(np.array(pairs)), [*pairs, None, (None, 1)]),
        *(pd.DataFrame(holes), pl.DataFrame(holes), pa.table(holes)),
    ]
    expected = op.GraphSketch(6)
    expected.add_edges(pd.Series(holes["u"]), pa.array(holes["v"]))
    assert expected.spanning_forest().tolist() == [[0, 1], [2, 4], [3, 5]]
    for container in containers:
        assert graph_of(6, container) == expected, container


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda graph: graph.add_edges([0, 1], [1, 5]), "a node is 5; .* from 0 to 4"),
        (lambda graph: graph.remove_edges(np.array([0, -1]), np.array([1, 2])), "a node is -1"),
        (lambda graph: graph.add_edges([0, 1.5], [1, 2]), "a node is 1.5"),
        (lambda graph: graph.add_edges("ann", "bob"), "a node is 'ann'"),
        (lambda graph: graph.add_edges([0, 1], [1]), "u has 2 nodes and v has 1"),
        (lambda graph: graph.add_edges([0], [1], [1, 1]), "1 edges and 2 weights"),
        (lambda graph: graph.add_edges([0], [1], [0.5]), "only whole weights"),
        (lambda graph: graph.update([(0, 1), (2, 2**40)]), "a node is 1099511627776"),
        (lambda graph: graph.update([(0, 1), (1, 2, 3)]), "must be a pair"),
        (lambda graph: graph.update(np.zeros((2, 3), int)), r"must be \(n, 2\)"),
        (lambda graph: graph.add((0, 7)), "a node is 7"),
        (lambda graph: graph.add(3), "must be a pair"),
        (lambda graph: graph.connected(0, 5), "a node is 5"),
    ],
)
def test_bad_input_changes_nothing(change, message):
    sketch = graph_of(5, [(3, 4)])
    with pytest.raises(op.OnepassError, match=message):
        change(sketch)
    assert sketch == graph_of(5, [(3, 4)])


@pytest.mark.parametrize("edges", [CLIQUE[:1], CLIQUE])
def test_a_multiplicity_beyond_64_bits_is_refused(edges):
    """Counters wrap."""
    sketch = graph_of(220, edges)
    sketch.add_edges(0, 1, 2**63 - 1000)
    before = sketch.to_bytes()
    for change in (lambda: sketch.add_edges(1, 0, 1000), lambda: sketch.merge(sketch)):
        with pytest.raises(OverflowError):
            change()
        assert sketch.to_bytes() == before
    sketch.remove_edges(0, 1, 2**63 - 1000)
    assert sketch == graph_of(220, edges)
