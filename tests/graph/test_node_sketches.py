"""The sketches on their own, so that sparse graphs, which are the hard ones, go through them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import onepass as op
from onepass import _native
from onepass.core.keys import one_key
from onepass.graph.edges import Edges
from onepass.graph.forest import Forest
from onepass.graph.node_sketches import NodeSketches
from tests.graph.oracle import labels_of
from tests.recovery.reference import add_to_cell, level_of, splitmix


def sketched(num_nodes, u, v, weights=None, seed=0):
    sketches = NodeSketches(num_nodes, seed)
    sketches.admit(np.arange(num_nodes))
    weights = np.ones(len(u), np.int64) if weights is None else np.array(weights)
    assert len(sketches.take(Edges.between(np.array(u), np.array(v), weights)).numbers) == 0
    return sketches


edge = st.tuples(st.integers(0, 2), st.integers(3, 5), st.integers(-(2**59), 2**59))


@given(st.lists(edge, min_size=1, max_size=6))
def test_updates_are_as_specified(edges):
    cells = sketched(6, *zip(*edges, strict=True), seed=3).cells
    assert cells.shape == (6, 10, 7, 3)
    expected = np.zeros(cells.shape, object)
    for u, v, weight in edges:
        number = u << 32 | v
        fingerprint = int(one_key(number).fingerprints(3)[0])
        for turn in range(7):
            hashed = splitmix(fingerprint, turn + 1)
            cell = 2 * level_of(hashed, 5) + (hashed >> 63)
            add_to_cell(expected[u, cell, turn], fingerprint, [number], weight)
            add_to_cell(expected[v, cell, turn], fingerprint, [number], -weight)
    assert cells.tolist() == expected.tolist()


@pytest.mark.parametrize("seed", range(10))
def test_cycles_and_sparse_random_graphs(seed):
    nodes = np.arange(300)
    cycles = nodes, nodes // 100 * 100 + (nodes + 1) % 100
    for u, v in (cycles, np.random.default_rng(seed).integers(300, size=(2, 250))):
        forest = Forest()
        sketched(300, u, v, seed=seed).complete(forest)
        assert forest.labels(300).tolist() == labels_of(300, zip(u, v, strict=True))


def test_samplers_that_reveal_nothing_raise():
    sketches = sketched(4, [0, 0, 1, 1], [2, 3, 2, 3])
    whole = np.zeros((4, *sketches.cells.shape[2:]), np.uint64)
    for level in range(sketches.cells.shape[1]):  # as if every edge had fallen in one level
        _native.cells_add(whole, np.arange(4), sketches.cells[:, level].copy(), False)
    sketches.cells[:] = 0
    sketches.cells[:, 0] = whole
    with pytest.raises(op.RecoveryError, match="another seed"):
        sketches.complete(Forest())


def test_the_kernel_refuses_a_slot_outside_its_table():
    one = np.array([1])
    with pytest.raises(ValueError, match="outside"):
        _native.graph_update(np.zeros((1, 2, 2, 3), np.uint64), one - 1, one, one, one, 0)
