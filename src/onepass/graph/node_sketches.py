"""The sketches of a graph's crowded nodes, and Borůvka's algorithm on them.

Each node has an L0 sampler of its edges for each round. An edge is added at its lower end and
subtracted at its higher, so in a sum over a set of nodes only the edges that leave it remain.
"""

import itertools
from typing import Self

import numpy as np

from onepass import _native
from onepass.core import checks
from onepass.core.errors import InputError, RecoveryError
from onepass.core.keys import Keys, KeyTable
from onepass.core.payload import Reader, Writer
from onepass.graph.edges import Edges, Integers, overflow
from onepass.graph.forest import Forest
from onepass.recovery.cells import Cells, counts, read_cells, write_cells

_WORDS = 3  # a count, a check and the edge's number
_MOST_BITS = 19  # enough for a cut of 2**36 edges, and 10 GB of sketched nodes
# With two cells to a level, a round finds about three edges of a large cut. It is likeliest to find
# none when the cut has two, which share a cell once in 6 times.
_WIDTH = 2
_LEAST_ROUNDS = 7  # 6**-7 is 1 in 280,000
_SLOTS_AT_ONCE = 256  # a round's samplers are copied to be summed, and should stay in the cache


class NodeSketches:
    """Holds edges whose ends are both among its nodes. Each node has a slot in `cells`."""

    def __init__(self, num_nodes: int, seed: int) -> None:
        bits = min(max((num_nodes - 1).bit_length(), 1), _MOST_BITS)
        levels = 2 * bits - 1  # a cut has up to 4**bits / 4 edges
        rounds = max(bits // 2 + 1, _LEAST_ROUNDS)
        # Levels come before rounds, so that the low levels, which take most updates, lie together.
        self.cells: Cells = np.zeros((0, levels * _WIDTH, rounds, _WORDS), np.uint64)
        self.node_bytes = 8 * levels * _WIDTH * rounds * _WORDS
        self._slots = KeyTable()
        self._seed = seed

    def __len__(self) -> int:
        return len(self._slots)

    @property
    def nbytes(self) -> int:
        return self.cells.nbytes + self._slots.nbytes

    def nodes(self) -> Integers:
        """The node in each slot."""
        return self._slots.keys().words()

    def slots(self, nodes: Integers) -> Integers:
        """The slot of each node, or -1."""
        if (span := int(nodes.max(initial=0)) + 1) < len(nodes):  # look each one up only once
            return self.slots(np.arange(span)).take(nodes)
        return self._slots.find(Keys.from_words(nodes))

    def admit(self, nodes: Integers) -> Integers:
        """Give these different nodes slots, if they have none, and return their slots."""
        size = len(self) + np.count_nonzero(self.slots(nodes) < 0)
        # In place, since a copy would double the peak memory. No view outlives a method.
        self.cells.resize((size, *self.cells.shape[1:]), refcheck=False)
        return self._slots.insert(Keys.from_words(nodes))

    def take(self, edges: Edges) -> Edges:
        """Take in the edges whose ends both have slots, and return the others."""
        if len(self) == 0:
            return edges
        low, high = map(self.slots, edges.ends())
        ours = (low | high) >= 0
        rows = slice(None) if ours.all() else np.flatnonzero(ours)
        if _native.graph_update(self.cells, low[rows], high[rows], *edges.where(rows), self._seed):
            raise overflow()
        return edges.where(~ours)

    def combine(self, other: Self, sign: int) -> None:
        slots = self.admit(other.nodes())
        if _native.cells_add(self._blocks(), slots, other._blocks(), sign < 0):
            raise overflow()

    def _blocks(self) -> Cells:
        return self.cells.reshape(len(self), self.node_bytes // (8 * _WORDS), _WORDS)

    def complete(self, forest: Forest) -> None:
        """Join the forest's trees along sketched edges, until no edge leaves any of them."""
        places, rounds = forest.meet(self.nodes()), self.cells.shape[2]
        idle = 0
        # Each round has a fresh sketch. Should they run out they are tried again, which may not
        # help but cannot mislead: every edge passes its check, and so does the final emptiness.
        for turn in itertools.cycle(range(rounds)):
            _, tree_of_slot = np.unique(forest.roots[places], return_inverse=True)
            sums = self._sums(turn, tree_of_slot)
            if not sums.any():
                return
            edges = self._leaving(sums, tree_of_slot)
            refuse_negative(edges)
            forest.link(*edges.ends())
            idle = 0 if len(edges.numbers) else idle + 1
            if idle == rounds:
                raise RecoveryError(
                    f"the GraphSketch with seed={self._seed} found none of the edges between some "
                    "of its components, which is very rare; sketch the graph with another seed"
                )

    def _sums(self, turn: int, tree_of_slot: Integers) -> Cells:
        """One round's samplers, summed over each tree."""
        sums = np.zeros((tree_of_slot.max(initial=-1) + 1, self.cells.shape[1], _WORDS), np.uint64)
        for start in range(0, len(self), _SLOTS_AT_ONCE):
            slots = slice(start, start + _SLOTS_AT_ONCE)
            _native.cells_add(sums, tree_of_slot[slots], self.cells[slots, :, turn].copy(), False)
        return sums

    def _leaving(self, sums: Cells, tree_of_slot: Integers) -> Edges:
        """Every edge that is alone in a cell of some tree's sum."""
        cells = sums.reshape(-1, _WORDS)
        numbers = _native.graph_lone_edges(cells, self._seed)
        lone = np.flatnonzero(numbers >= 0)
        edges, trees = Edges(numbers[lone], counts(cells)[lone]), lone // sums.shape[1]
        low, high = map(self.slots, edges.ends())
        at_low, at_high = tree_of_slot[low] == trees, tree_of_slot[high] == trees
        signed = Edges(edges.numbers, np.where(at_low, edges.weights, -edges.weights))
        return signed.where(((low | high) >= 0) & (at_low != at_high))

    def write(self, out: Writer) -> None:
        nodes = self.nodes()
        slots = np.flatnonzero(self.cells.any(axis=(1, 2, 3)))
        slots = slots[np.argsort(nodes[slots])]
        out.uint(len(slots))
        out.integers(nodes[slots])
        for slot in slots:
            write_cells(out, self.cells[slot])

    def read(self, source: Reader, num_nodes: int) -> None:
        nodes = source.integers(source.uint(num_nodes))
        in_range = ((nodes >= 0) & (nodes < num_nodes)).all()
        source.check(in_range and (np.diff(nodes) > 0).all(), "the sketched nodes are not in order")
        checks.fits_in_memory(f"sketching {len(nodes):,} nodes", len(nodes) * self.node_bytes)
        for slot in self.admit(nodes):
            read_cells(source, self.cells[slot])


def refuse_negative(edges: Edges) -> None:
    """A graph in which an edge was removed more often than added has no components."""
    negative = edges.where(edges.weights < 0)
    if len(negative.numbers):
        u, v = (int(ends[0]) for ends in negative.ends())
        raise NegativeEdgeError(u, v, int(negative.weights[0]))


class NegativeEdgeError(InputError):
    """Keeps its nodes, so that a caller that numbered them can name them."""

    def __init__(self, u: object, v: object, multiplicity: int) -> None:
        super().__init__(u, v, multiplicity)

    def __str__(self) -> str:
        u, v, multiplicity = self.args
        return (
            f"the edge between {u!r} and {v!r} has multiplicity {multiplicity:,}: it was removed "
            "more often than added; a query needs every part of the stream"
        )
