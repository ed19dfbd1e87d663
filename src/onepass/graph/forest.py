"""Components and a spanning forest of edges that are known, by Borůvka's algorithm on arrays."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from onepass.core.answers import Components
from onepass.core.keys import Keys, KeyTable, sort_order
from onepass.graph.edges import Integers


class Forest:
    """A growing spanning forest. It spends memory only on nodes that it has met.

    Those are numbered in order of arrival, and `roots[i]` stands for the tree of the i-th.
    """

    def __init__(self) -> None:
        self._nodes = KeyTable()
        self._links = [np.empty((0, 2), np.int64)]
        self.roots: Integers = np.empty(0, np.int64)

    def meet(self, nodes: Integers) -> Integers:
        """The places of these nodes in `roots`. A new one is a tree of its own."""
        places = self._nodes.insert(Keys.from_words(nodes))
        self.roots = np.concatenate((self.roots, np.arange(len(self.roots), len(self._nodes))))
        return places

    def link(self, u: Integers, v: Integers) -> None:
        """Join trees along these edges, keeping those that close no cycle."""
        a, b, edges = self.meet(u), self.meet(v), np.arange(len(u))
        while True:
            a, b = self.roots[a], self.roots[b]
            leaving = np.flatnonzero(a != b)
            if len(leaving) == 0:
                return
            a, b, edges = a[leaving], b[leaving], edges[leaving]
            kept = edges[self._hook(a, b)]
            self._links.append(np.stack((u[kept], v[kept]), axis=1))

    def _hook(self, a: Integers, b: Integers) -> Integers:
        """Hang each tree on its first edge, and return the edges used. That halves the trees."""
        first = np.full(len(self.roots), len(a))
        for ends in (a, b):
            np.minimum.at(first, ends, np.arange(len(a)))
        trees = np.flatnonzero(first < len(a))
        edges = first[trees]
        others = a[edges] + b[edges] - trees
        # The only cycles are of two trees that chose the same edge. The smaller stays a root.
        hanging = (first[others] != edges) | (others < trees)
        parents = np.arange(len(self.roots))
        parents[trees[hanging]] = others[hanging]
        while not np.array_equal(higher := parents[parents[trees]], parents[trees]):
            parents[trees] = higher
        self.roots = parents[self.roots]
        return edges.compress(hanging)

    def connected(self, a: int, b: int) -> bool:
        places = self._nodes.find(Keys.from_words(np.array([a, b])))
        return bool(a == b or (places.min() >= 0 and np.ptp(self.roots[places]) == 0))

    def labels(self, num_nodes: int) -> Integers:
        """Each node's component, numbered from 0 in the order of their least nodes."""
        nodes = self._nodes.keys().words()
        least = np.full(len(nodes), num_nodes)
        np.minimum.at(least, self.roots, nodes)
        leaders = np.arange(num_nodes)
        leaders[nodes] = least[self.roots]
        labels: Integers = np.cumsum(leaders == np.arange(num_nodes))[leaders] - 1
        return labels

    def summary(
        self, nodes: int, pair: Sequence[int], listed: bool, name: Callable[[Integers], list[Any]]
    ) -> Components:
        """The answer for a graph of so many `nodes`. If `listed`, it has the edges, by name."""
        edges = self.edges()
        largest = int(np.bincount(self.roots).max(initial=min(nodes, 1)))
        answer = Components({"nodes": nodes, "components": nodes - len(edges), "largest": largest})
        if pair:
            answer.connected = min(pair) >= 0 and self.connected(*pair)
        if listed:
            ends = zip(name(edges[:, 0]), name(edges[:, 1]), strict=True)
            answer.forest = sorted((tuple(sorted(e, key=sort_order)) for e in ends), key=sort_order)
        return answer

    def edges(self) -> Integers:
        """The forest's edges in order, a row for each."""
        links = np.concatenate(self._links)
        return links[np.argsort(links[:, 0] << 32 | links[:, 1])]
