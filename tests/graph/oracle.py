"""Exact answers about graphs, from NetworkX."""

import networkx as nx


def labels_of(num_nodes, pairs):
    """Each node's component, numbered in the order of their least nodes."""
    graph = nx.empty_graph(num_nodes)
    graph.add_edges_from(pairs)
    labels = [0] * num_nodes
    for label, component in enumerate(sorted(nx.connected_components(graph), key=min)):
        for node in component:
            labels[node] = label
    return labels
