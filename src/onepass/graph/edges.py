"""Edges as arrays: reading them from what a user gives, and summing their repeats."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from onepass.contract.linear import checked_sum, reach
from onepass.core.checks import INT64_MAX
from onepass.core.encoding import Kind
from onepass.core.errors import CounterOverflowError, InputError, InputTypeError
from onepass.core.keys import Keys, as_keys, key_column, key_values

Integers = NDArray[np.int64]

MOST_NODES = 2**31
MISSING = -1  # in place of a node

# The encoding of a tuple of two words: a tag, and then for each a length, a tag and the word.
_PAIR = np.dtype([("kind", "u1"), ("ends", [("size", "<u4"), ("kind", "u1"), ("node", "<i8")], 2)])


class Edges(NamedTuple):
    """Undirected edges with multiplicities. An edge's number is `low << 32 | high`."""

    numbers: Integers
    weights: Integers

    @staticmethod
    def none() -> "Edges":
        return Edges(np.empty(0, np.int64), np.empty(0, np.int64))

    @staticmethod
    def between(u: Integers, v: Integers, weights: Integers) -> "Edges":
        """The edges from `u` to `v`, without self-loops and those that miss an end."""
        low, high = np.minimum(u, v, dtype=np.int64), np.maximum(u, v, dtype=np.int64)
        rows = np.flatnonzero((low != high) & (low != MISSING))
        return Edges(low << 32 | high, weights).where(rows)

    @staticmethod
    def joined(parts: list["Edges"]) -> "Edges":
        return Edges(*map(np.concatenate, zip(Edges.none(), *parts, strict=True)))

    @staticmethod
    def summed(parts: list["Edges"]) -> "Edges":
        """Each edge once, in order, with its total weight; those that cancel are left out."""
        edges = Edges.joined(parts)
        numbers, weights = edges.where(np.argsort(edges.numbers))
        starts = np.flatnonzero(np.diff(numbers, prepend=-1))
        sums = np.add.reduceat(weights, starts)
        if len(weights) * reach(weights) > INT64_MAX:
            rough = np.add.reduceat(weights.astype(float), starts)  # which cannot wrap
            if (abs(rough - sums) > 2**62).any() or reach(sums) > INT64_MAX:
                raise overflow()
        return Edges(numbers[starts], sums).where(sums != 0)

    def plus(self, other: "Edges") -> "Edges":
        """As `summed`, for two that are summed already. It needs no sort."""
        if len(self.numbers) == 0:
            return other
        places = np.searchsorted(self.numbers, other.numbers)
        known = self.numbers.take(places, mode="clip") == other.numbers
        new, shift = other.where(~known), np.cumsum(~known)
        numbers = np.insert(self.numbers, places[~known], new.numbers)
        weights = np.insert(self.weights, places[~known], new.weights)
        old = (places + shift)[known]
        weights[old] = checked_sum(weights[old], other.weights[known], "GraphSketch")
        edges = Edges(numbers, weights)
        return edges if weights[old].all() else edges.where(weights != 0)

    def nodes_above(self, degree: int) -> Integers:
        """The nodes that are an end of more than `degree` of these edges."""
        ends = np.sort(self.numbers.view(np.int32))
        repeats = ends[degree:][ends[degree:] == ends[:-degree]]
        nodes: Integers = repeats[np.diff(repeats, prepend=-1) != 0].astype(np.int64)
        return nodes

    def where(self, rows: NDArray[Any] | slice) -> "Edges":
        return Edges(self.numbers[rows], self.weights[rows])

    def ends(self) -> tuple[Integers, Integers]:
        return self.numbers >> 32, self.numbers & 0xFFFFFFFF

    @property
    def nbytes(self) -> int:
        return self.numbers.nbytes + self.weights.nbytes


def overflow() -> CounterOverflowError:
    return CounterOverflowError("an edge's multiplicity would be beyond 64 bits")


def node_column(nodes: Any, name: str, num_nodes: int) -> NDArray[Any]:
    """One node or any container of them, as checked integers."""
    if not isinstance(nodes, Iterable | Keys) or isinstance(nodes, str | bytes):
        nodes = [nodes]
    if type(nodes) is np.ndarray and nodes.ndim == 1 and nodes.dtype.kind == "i":
        return _in_range(nodes, num_nodes)  # with no copy
    keys = key_column(nodes, name)
    kinds = keys.tags() & 15
    if (others := np.flatnonzero(kinds > Kind.INTEGER)).size:
        raise _bad_node(key_values(keys.take(others[:1]))[0], num_nodes)
    return np.where(kinds == Kind.NULL, MISSING, _in_range(keys.words(), num_nodes))


def pair_keys(chunk: Any) -> Keys:
    """One chunk of pairs as tuple keys. Unlike other keys, a pair may be a list or an array."""
    if isinstance(chunk, np.ndarray) and chunk.dtype.kind == "O":
        chunk = chunk.tolist()
    if not isinstance(chunk, list):
        return as_keys(chunk)
    if all(isinstance(pair, tuple | list | np.ndarray) and len(pair) == 2 for pair in chunk):
        return Keys.tuples([as_keys([pair[end] for pair in chunk]) for end in (0, 1)])
    return as_keys([tuple(pair) if isinstance(pair, list) else pair for pair in chunk])


def pair_ends(pairs: Keys, num_nodes: int) -> tuple[Integers, Integers]:
    """The two columns of checked nodes in a column of tuple keys."""
    data, offsets = pairs.encoded(typed=False)
    if (np.diff(offsets) == _PAIR.itemsize).all():
        records = data.view(_PAIR)
        ends = records["ends"]
        words = (records["kind"] == Kind.TUPLE).all() and (ends["size"] == 9).all()
        if words and (ends["kind"] == Kind.INTEGER).all():
            u, v = _in_range(ends["node"], num_nodes).T
            return u, v
    values = key_values(pairs)  # the slow way, to find what is missing or wrong
    for value in values:
        if not isinstance(value, tuple) or len(value) != 2:
            raise InputTypeError(f"an edge is {value!r:.60}; it must be a pair of nodes")
    u, v = (node_column([pair[end] for pair in values], "edges", num_nodes) for end in (0, 1))
    return u, v


def _in_range(nodes: NDArray[Any], num_nodes: int) -> NDArray[Any]:
    for node in (int(nodes.min(initial=0)), int(nodes.max(initial=0))):
        if not 0 <= node < num_nodes:
            raise _bad_node(node, num_nodes)
    return nodes


def _bad_node(node: Any, num_nodes: int) -> InputError:
    return InputError(
        f"a node is {node!r:.60}; in a graph of {num_nodes:,} nodes it must be a whole number "
        f"from 0 to {num_nodes - 1:,}"
    )
