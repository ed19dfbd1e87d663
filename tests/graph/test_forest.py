import networkx as nx
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from onepass.graph.forest import Forest
from tests.graph.oracle import labels_of

pairs = st.lists(st.tuples(st.integers(0, 24), st.integers(0, 24)), max_size=30)


@given(pairs, pairs)
def test_it_spans_the_edges_it_was_given(first, second):
    forest = Forest()
    for edges in (first, second):
        forest.link(*np.array(edges, np.int64).reshape(-1, 2).T.copy())
    labels, kept = labels_of(25, first + second), forest.edges().tolist()
    assert forest.labels(25).tolist() == labels == labels_of(25, kept)
    assert len(kept) == 25 - len(set(labels))
    assert set(map(tuple, kept)) <= {*first, *second}
    assert [forest.connected(0, node) for node in range(25)] == [label == 0 for label in labels]


def test_a_long_path_is_one_tree():
    forest = Forest()
    forest.link(np.arange(4999), np.arange(1, 5000))
    assert forest.summary(5000, (), False, list).sizes["largest"] == 5000
    assert nx.is_tree(nx.Graph(forest.edges().tolist()))
