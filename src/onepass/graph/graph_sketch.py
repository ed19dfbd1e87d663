"""Which nodes are connected, as edges come and go."""

from collections.abc import Iterable, Iterator, Mapping, Set
from contextlib import contextmanager
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from onepass.contract.intake import require_column
from onepass.contract.linear import LinearSketch, reach
from onepass.contract.sketch import locked
from onepass.contract.stream import KeySketch
from onepass.core import checks
from onepass.core.answers import Answer, Facts, Question
from onepass.core.errors import InputError
from onepass.core.interrupts import check_interrupts, uninterrupted
from onepass.core.keys import Keys
from onepass.core.numbers import Weighing, Weights, weight_column
from onepass.core.payload import Reader, Writer
from onepass.graph.edges import MOST_NODES, Edges, Integers, node_column, pair_ends, pair_keys
from onepass.graph.forest import Forest
from onepass.graph.node_sketches import NodeSketches, refuse_negative
from onepass.recovery.cells import counts

_BATCH = 2**17  # edges handled at a time
_STEP = 16 * _BATCH  # the fewest edges between two looks for an interrupt
_MOST_LABELS = 2**20  # nodes to label for a quick look: a graph of a few bytes can have a billion
_PART_COST = 16  # the arrays around a few waiting edges take as much memory as this many more


class GraphSketch(KeySketch, LinearSketch):
    """The components of an undirected graph on nodes 0 to `num_nodes` - 1, under deletions.

    Each edge has a multiplicity, to which `(u, v)` and `(v, u)` both add, and is present while that
    is above zero. Self-loops connect nothing and are ignored. A query is right or raises: the
    chance of a wrong answer is about 2**-63 a cell, and `RecoveryError` is very rare for edges
    chosen without knowledge of `seed`. A part of a stream may remove edges that another part adds;
    a query that meets a negative multiplicity raises `InputError`.

    Edges are kept exactly, at 16 bytes each, until both ends have more than about 100 to 300. Such
    a node gets a sketch of 5 to 18 kB, growing with log(`num_nodes`)**2, which holds any number.

    >>> network = GraphSketch(5)
    >>> network.add_edges([0, 1, 3], [1, 2, 4])
    >>> network.remove_edges(2, 1)
    >>> network.components().tolist()
    [0, 0, 1, 2, 2]
    >>> network.connected(3, 4)
    True

    This is the sketch of Ahn, Guha and McGregor (2012), with one sampler for each round. Unlike the
    paper, it keeps nodes of low degree exact, and takes every edge that a round reveals.
    """

    _asks = ("connected", "forest")
    _order_free = False  # a node that is crowded only for a while may or may not be sketched
    _weighing = Weighing.WHOLE | Weighing.NEGATIVE
    _takes_pairs = True
    _convert = staticmethod(pair_keys)

    def __init__(self, num_nodes: int, *, seed: int = 0) -> None:
        super().__init__()
        self._num_nodes = checks.whole("num_nodes", num_nodes, 1, MOST_NODES)
        self._seed = checks.seed(seed)
        # An edge is in `_sketched` if both its ends are, and otherwise in `_exact` or `_waiting`.
        self._sketched = NodeSketches(self._num_nodes, self._seed)
        self._exact = Edges.none()
        self._waiting: list[Edges] = []
        self._backlog = 0
        self._reach = 0  # no multiplicity or count is larger in size
        self._forest: Forest | None = None  # the answer to every query, until the next change

    @property
    def num_nodes(self) -> int:
        """The number of nodes, with or without edges."""
        return self._num_nodes

    def add_edges(self, u: Any, v: Any, weights: Any = None) -> None:
        """Add the edges from `u` to `v`, which are two nodes or two columns of nodes.

        An edge with a missing end is skipped. If this raises, nothing was applied.
        """
        self._apply_columns(u, v, weights, 1)

    def remove_edges(self, u: Any, v: Any, weights: Any = None) -> None:
        """Undo `add_edges`. An edge that was added twice must be removed twice."""
        self._apply_columns(u, v, weights, -1)

    def update(self, items: Any, weights: Any = None) -> None:
        """Take many edges: an (n, 2) array, a frame of two columns, or any iterable of pairs.

        A negative weight removes. If this raises, nothing was applied, except from a one-shot
        iterator: then the error says how many leading edges were.
        """
        if isinstance(items, np.ndarray) and items.ndim == 2:
            if items.shape[1] != 2:
                raise InputError(f"the edges have shape {items.shape}; it must be (n, 2)")
            self.add_edges(items[:, 0], items[:, 1], weights)
        elif isinstance(items, Set) and isinstance(items, Mapping):
            super().update(items.keys(), weights)  # NetworkX's edges, whose values are attributes
        else:
            super().update(items, weights)

    @locked
    def components(self) -> NDArray[np.int64]:
        """Each node's component. They are numbered from 0, in the order of their least nodes."""
        checks.fits_in_memory(f"labelling {self._num_nodes:,} nodes", 24 * self._num_nodes)
        return self._spanning().labels(self._num_nodes)

    @locked
    def connected(self, a: int, b: int) -> bool:
        """Whether a path joins two nodes. Until the graph changes, further queries are quick."""
        a, b = (checks.whole("a node", node, 0, self._num_nodes - 1) for node in (a, b))
        return self._spanning().connected(a, b)

    @locked
    def spanning_forest(self) -> NDArray[np.int64]:
        """Edges that connect each component with no cycle: sorted rows `(u, v)` with `u < v`."""
        return self._spanning().edges()

    def _spanning(self) -> Forest:
        if self._forest is None:
            self._consolidate()
            refuse_negative(self._exact)
            forest = Forest()
            forest.link(*self._exact.ends())
            self._sketched.complete(forest)
            self._forest = forest
        return self._forest

    @uninterrupted
    def _apply_columns(self, u: Any, v: Any, weights: Any, sign: int) -> None:
        u, v = node_column(u, "u", self._num_nodes), node_column(v, "v", self._num_nodes)
        if len(u) != len(v):
            raise InputError(f"u has {len(u):,} nodes and v has {len(v):,}; they must match")
        if weights is None:
            weights = np.broadcast_to(sign, len(u))
        else:
            require_column("weights", weights)
            weights = weights if isinstance(weights, Iterable) else [weights] * len(u)
            weights = sign * weight_column(weights, self._weighing, self._kind)
        if len(weights) != len(u):
            raise InputError(f"there are {len(u):,} edges and {len(weights):,} weights")
        with self._lock:
            # Interrupts need a copy to fall back on, so no step should be smaller than that.
            if len(u) <= (step := max(_STEP, self._nbytes() // 8)):
                self._insert(u, v, weights)
                return
            with self._all_or_nothing():
                for start in range(0, len(u), step):
                    check_interrupts()
                    self._insert(*(column[start : start + step] for column in (u, v, weights)))

    def _absorb(self, items: Keys, weights: Weights) -> None:
        u, v = pair_ends(items, self._num_nodes)
        self._insert(u, v, np.broadcast_to(1, len(u)) if weights is None else weights)

    def _insert(self, u: Integers, v: Integers, weights: Integers) -> None:
        with self._growing_by(len(u) * reach(weights)):
            for start in range(0, len(u), _BATCH):
                rows = slice(start, start + _BATCH)
                self._hold(Edges.between(u[rows], v[rows], weights[rows]))
                # Waiting for a share of what is held keeps the cost of sorting linear.
                if self._backlog > max(_BATCH // 2, len(self._exact.numbers) // 8):
                    self._consolidate()

    def _combine(self, other: Self, sign: int) -> None:
        with self._growing_by(other._reach):
            self._sketched.combine(other._sketched, sign)
            ours, self._exact, self._waiting = [self._exact, *self._waiting], Edges.none(), []
            for edges in ours:
                self._hold(edges)  # again, since more nodes may now be sketched
            for numbers, weights in (other._exact, *other._waiting):
                self._hold(Edges(numbers, sign * weights))
            self._consolidate()

    @contextmanager
    def _growing_by(self, gross: int) -> Iterator[None]:
        """Make a change by which no count grows more than `gross`, or raise unchanged."""
        self._forest = None
        if self._reach + gross <= checks.INT64_MAX:
            self._reach += gross
            yield
        else:
            with self._all_or_nothing():
                yield
                self._consolidate()
                self._measure_reach()

    def _measure_reach(self) -> None:
        # Any of the exact edges might one day share a cell with what the sketches hold.
        exact = len(self._exact.weights) * reach(self._exact.weights)
        self._reach = exact + reach(counts(self._sketched.cells))

    def _hold(self, edges: Edges) -> None:
        for start in range(0, len(edges.numbers), _BATCH):
            rest = self._sketched.take(edges.where(slice(start, start + _BATCH)))
            self._waiting.append(rest)
            self._backlog += len(rest.numbers) + _PART_COST

    @uninterrupted
    def _consolidate(self) -> None:
        """Sum the waiting edges into the exact ones, and sketch the nodes that are now crowded."""
        if not self._waiting:
            return
        self._exact = self._exact.plus(Edges.summed(self._waiting))
        self._waiting = []
        # A node is crowded once its edges take a quarter of the memory that its sketch would.
        crowded = self._exact.nodes_above(self._sketched.node_bytes // (4 * 16))
        if (self._sketched.slots(crowded) < 0).any():
            self._sketched.admit(crowded)
            self._hold(self._exact)
            self._exact, self._waiting = Edges.joined(self._waiting), []
        self._backlog = 0

    def _answer(self, question: Question) -> Answer:
        if not question.listing:
            try:
                nodes = node_column(question.connected, "pair", self._num_nodes).tolist()
            except InputError as error:
                raise InputError(f"--connected: {error}") from None
            return self._spanning().summary(
                self._num_nodes, nodes, question.forest, np.ndarray.tolist
            )
        if question.most_groups and self._num_nodes > _MOST_LABELS:
            return self._description("it answers through components() and connected(a, b)")
        labels = self.components()
        table = {"node": np.arange(len(labels)), "component": labels}
        about = {"components": int(labels.max()) + 1}
        return Facts({}, table=table, title="components", about=about)

    def _parameters(self) -> dict[str, Any]:
        return {"num_nodes": self._num_nodes, "seed": self._seed}

    def _write(self, out: Writer) -> None:
        """The exact edges, and then the sketched nodes. The graph is the sum of the two.

        The edge between u < v has the number u << 32 | v. First come a `uint`, how many exact edges
        there are; `integers`, their lower ends; `integers`, their higher ends; and `integers`,
        their multiplicities, none zero. They are in rising order of number, and none has two
        sketched ends.

        Then come a `uint`, how many nodes are sketched; `integers`, those nodes, rising; and for
        each a table of cells, stored as in `SparseRecovery` but ordered by level, cell, round and
        word. With b the bit length of `num_nodes` - 1, kept within 1 to 19, it has 2 b - 1 levels
        and max(b // 2 + 1, 7) rounds. A round is a row of width 2, the key is the edge's number as
        an integer, and the cell's one limb is that number itself. An edge's weight is added to the
        table of u and subtracted from that of v. A node whose table is empty is left out.
        """
        self._consolidate()
        out.uint(len(self._exact.numbers))
        for values in (*self._exact.ends(), self._exact.weights):
            out.integers(values)
        self._sketched.write(out)

    def _read(self, source: Reader) -> None:
        size = source.uint()
        low, high, weights = (source.integers(size) for _ in range(3))
        self._exact = Edges(low << 32 | high, weights)
        self._sketched.read(source, self._num_nodes)
        self._measure_reach()
        in_range = (low >= 0) & (low < high) & (high < self._num_nodes)
        source.check(in_range.all(), "an edge has impossible ends")
        source.check((np.diff(self._exact.numbers) > 0).all(), "the edges are not in order")
        source.check(weights.all() and reach(weights) <= checks.INT64_MAX, "a bad multiplicity")
        exact = (self._sketched.slots(low) | self._sketched.slots(high)) < 0
        source.check(exact.all(), "an edge between sketched nodes is kept exactly")

    def _nbytes(self) -> int:
        return self._sketched.nbytes + sum(edges.nbytes for edges in (self._exact, *self._waiting))
