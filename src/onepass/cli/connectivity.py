"""A graph's components, as an answer."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Any

import numpy as np

from onepass.cli.answers import Answer, Table
from onepass.core.errors import InputError
from onepass.core.keys import Keys, KeyTable, key_column, key_values, sort_order
from onepass.core.text import key_string, key_text
from onepass.graph.edges import Integers, node_column
from onepass.graph.graph_sketch import GraphSketch
from onepass.graph.node_sketches import NegativeEdgeError


class Connectivity(Answer):
    """How many components; or whether a `pair` is connected; or a spanning forest.

    With `names`, node i is the i-th of them, and the sketch's further nodes do not exist.
    """

    def __init__(
        self, sketch: GraphSketch, pair: Sequence[str], forest: bool, names: KeyTable | None = None
    ) -> None:
        self._names, self._absent = names, list[str]()
        try:
            edges = sketch.spanning_forest()
        except NegativeEdgeError as error:
            u, v = self._named(np.array(error.args[:2]))
            raise NegativeEdgeError(u, v, error.args[2]) from None
        nodes = sketch.num_nodes if names is None else len(names)
        largest = max(sketch._spanning().largest(), min(nodes, 1))
        self._sizes = {"nodes": nodes, "components": nodes - len(edges), "largest": largest}
        self._connected = self._joins(sketch, pair) if pair else None
        self._forest = None
        if forest:
            ends = zip(self._named(edges[:, 0]), self._named(edges[:, 1]), strict=True)
            self._forest = sorted((tuple(sorted(e, key=sort_order)) for e in ends), key=sort_order)

    def _named(self, nodes: Integers) -> list[Any]:
        if self._names is None:
            return list(nodes.tolist())
        names = self._names.keys().take(np.ascontiguousarray(nodes))
        return key_values(Keys.from_encoded(*names.encoded(typed=False)))  # numbers sort as such

    def _joins(self, sketch: GraphSketch, pair: Sequence[str]) -> bool:
        if self._names is None:
            try:
                return sketch.connected(*node_column(pair, "pair", sketch.num_nodes).tolist())
            except InputError as error:
                raise InputError(f"--connected: {error}") from None
        nodes = self._names.find(key_column(pair)).tolist()
        self._absent = [name for name, node in zip(pair, nodes, strict=True) if node < 0]
        return not self._absent and sketch.connected(*nodes)

    def fields(self) -> dict[str, Any]:
        fields: dict[str, Any] = dict(self._sizes)
        if self._connected is not None:
            fields["connected"] = self._connected
        if self._forest is not None:
            fields["forest"] = [list(map(key_string, edge)) for edge in self._forest]
        return fields

    def rows(self) -> Iterator[Sequence[Any]]:
        if self._connected is not None:
            yield [key_text(self._connected)]
        if self._forest is not None:
            yield from (list(map(key_text, edge)) for edge in self._forest)
        if self._connected is None and self._forest is None:
            yield from self._sizes.items()

    def table(self, names: Sequence[str]) -> Table | None:
        if self._connected is None and self._forest is None:
            return Table(list(self._sizes), [list(self._sizes.values())])
        return None

    def notes(self) -> Iterable[str]:
        return (f"no edge names the node {name!r}" for name in self._absent)


def by_group(
    sketch: GraphSketch, pair: Sequence[str], forest: bool, names: KeyTable
) -> Iterator[tuple[Any, Connectivity]]:
    """The answer for each group, where every one of `names` is a pair of a group and a node."""
    # A group's share of the spanning forest has just its components. Loops keep its lone nodes.
    whole = Connectivity(sketch, (), True, names)
    loops = ((name, name) for name in whole._named(np.arange(len(names))))
    edges = defaultdict(list)
    for (group, u), (_, v) in chain(loops, whole._forest or ()):
        edges[group].append((u, v))
    for group, own in edges.items():
        nodes, part = KeyTable(), GraphSketch(sketch.num_nodes)
        u, v = (nodes.insert(key_column(list(ends))) for ends in zip(*own, strict=True))
        part.add_edges(u, v)
        yield group, Connectivity(part, pair, forest, nodes)
