"""A graph whose nodes have any names, and perhaps belong to groups."""

from collections import defaultdict
from dataclasses import replace
from itertools import chain
from typing import Any, Self

import numpy as np

from onepass.contract.sketch import Unstored
from onepass.core.answers import Answer, ByGroup, Components, Question
from onepass.core.errors import InputTypeError
from onepass.core.keys import Keys, KeyTable, key_column, key_values
from onepass.graph.edges import MOST_NODES, Integers
from onepass.graph.forest import Forest
from onepass.graph.graph_sketch import GraphSketch
from onepass.graph.node_sketches import NegativeEdgeError


class NamedGraph(Unstored):
    """A `GraphSketch` that numbers its nodes in order of arrival, and so cannot be merged.

    If it is `grouped`, the groups share one graph, in which a node is a pair of group and name.
    """

    _needs_one_lane = True
    _asks = GraphSketch._asks

    def __init__(self, grouped: bool = False) -> None:
        super().__init__()
        self._grouped, self.groups = grouped, KeyTable()
        self._graph, self._names = GraphSketch(MOST_NODES), KeyTable()

    def in_groups(self, groups: Keys, *ends: Keys) -> list[Keys]:
        """Columns of names as the nodes of these groups."""
        self.groups.insert(groups)
        return [Keys.tuples([groups, end]) for end in ends]

    def add_edges(self, u: Keys, v: Keys, weights: Any = None) -> None:
        self._graph.add_edges(self._names.insert(u), self._names.insert(v), weights)

    def _answer(self, question: Question) -> Answer:
        if not self._grouped:
            return self._components(question)
        # A group's share of the spanning forest has just its components. Loops keep its lone nodes.
        loops = ((name, name) for name in self._named(np.arange(len(self._names))))
        edges = defaultdict(list)
        for (group, u), (_, v) in chain(
            loops, self._components(Question(forest=True)).forest or ()
        ):
            edges[group].append((u, v))
        answers = ((group, _of(own)._components(question)) for group, own in edges.items())
        return ByGroup.of(answers, Components({}))

    def node_sets(self) -> list[set[Any]]:
        """The names in each component, largest first."""
        labels, sets = self._spanning().labels(len(self._names)), defaultdict(set)
        for label, name in zip(labels.tolist(), key_values(self._names.keys()), strict=True):
            sets[label].add(name)
        return sorted(sets.values(), key=len, reverse=True)

    def _spanning(self) -> Forest:
        try:
            return self._graph._spanning()
        except NegativeEdgeError as error:
            u, v = self._named(np.array(error.args[:2]))
            raise NegativeEdgeError(u, v, error.args[2]) from None

    def _components(self, question: Question) -> Components:
        forest = self._spanning()
        pair = self._names.find(key_column(list(question.connected))).tolist()
        answer = forest.summary(len(self._names), pair, question.forest, self._named)
        absent = [name for name, node in zip(question.connected, pair, strict=True) if node < 0]
        return replace(answer, absent=absent)

    def _named(self, nodes: Integers) -> list[Any]:
        names = self._names.keys().take(np.ascontiguousarray(nodes))
        return key_values(Keys.from_encoded(*names.encoded(typed=False)))  # numbers sort as such

    def _merge(self, other: Self) -> None:
        raise InputTypeError("a graph with named nodes cannot be merged; give it integer nodes")

    def _nbytes(self) -> int:
        return self._graph.nbytes + self._names.nbytes


def _of(edges: list[tuple[Any, Any]]) -> NamedGraph:
    graph = NamedGraph()
    u, v = (key_column(list(ends)) for ends in zip(*edges, strict=True))
    graph.add_edges(u, v)
    return graph
