"""The connected components of a source whose rows are edges."""

import contextlib
from collections.abc import Iterator, Sequence, Set
from dataclasses import KW_ONLY, replace
from typing import Any

from onepass.compose.grouped import MAX_GROUPS, check_groups
from onepass.core.records import record
from onepass.engines.headers import SourceHeader
from onepass.engines.job import Job
from onepass.engines.passes import Reading, run_job, warn_of
from onepass.engines.scan import Columns, Conditions
from onepass.engines.targets import Target, composite, whole_rows
from onepass.graph.graph_sketch import GraphSketch
from onepass.graph.named import NamedGraph
from onepass.io.edge_lists import edge_lists
from onepass.io.feed import names_files, recognised
from onepass.io.interface import read_options
from onepass.terms.arguments import Arguments
from onepass.terms.scope import Scope

COMMENTS = "#%"  # what comment lines start with in an edge list


def components(
    source: Any,
    *,
    column: Columns | None = None,
    field: int | Sequence[int] | None = None,
    weight: str | int | None = None,
    where: Conditions | None = None,
    threads: int | None = None,
    progress: bool = False,
    **reading: Any,
) -> list[set[Any]]:
    """The connected components of a source of edges, as sets of node names, largest first.

    An edge is the first two fields of a row, unless `column` or `field` chooses two. With `weight`,
    +1 adds an edge and -1 removes it. A list of tuples is rows, and in a file, lines that start
    with # or % are comments. The other arguments are as in `scan`.

    >>> edges = {"from": ["a", "b", "x"], "to": ["b", "c", "y"]}
    >>> [sorted(nodes) for nodes in components(edges)]
    [['a', 'b', 'c'], ['x', 'y']]
    """
    if isinstance(source, list | Set) and source and all(isinstance(e, tuple) for e in source):
        columns = map(list, zip(*source, strict=False))
        source = {f"field {number}": column for number, column in enumerate(columns, 1)}
    if names_files(source := recognised(source)) and reading.get("comments") is None:
        reading["comments"] = COMMENTS
    with contextlib.ExitStack() as stack:
        header = stack.enter_context(SourceHeader(Reading(source, read_options(reading), threads)))
        terms = {"column": column, "field": field, "weight": weight, "where": where}
        target = EdgeTarget.between(Target.choosing(Arguments(header), **terms), None, None)
        edges, notes = stack.enter_context(as_edge_list(header.reading, target))
        done = run_job(Job([target]), edges, progress=progress)
    warn_of([*notes, *done.notes])
    return done.sketches[0].node_sets()  # type: ignore[no-any-return]


@contextlib.contextmanager
def as_edge_list(reading: Reading, target: Target) -> Iterator[tuple[Reading, list[str]]]:
    """How to read files that are known to hold edges, and notes on what was assumed of them."""
    ends = replace(target, by=(), where=()).wanted
    if names_files(reading.source) and all(column.number for column in target.wanted):
        with edge_lists(reading.source, ends, reading.options) as (files, options, notes):
            yield reading._replace(source=files, options=options), notes
    else:  # a name implies a header
        yield reading, []


@record
class EdgeTarget(Target):
    """A target whose two `items` are the ends of an edge."""

    _: KW_ONLY
    max_groups: int = MAX_GROUPS

    @classmethod
    def between(cls, chosen: Target, nodes: int | None, max_groups: int | None) -> "EdgeTarget":
        """The nodes are the integers below `nodes`, or else have any names."""
        usual = chosen.filling(GraphSketch(nodes or 1))
        sketch = usual.sketch if nodes else NamedGraph(grouped=bool(usual.by))
        return usual.as_a(cls, sketch=sketch, max_groups=max_groups or MAX_GROUPS)

    def absorb(self, sketch: Any, scope: Scope) -> int:
        ends = [term.column(scope) for term in self.items]
        groups = composite([term.column(scope) for term in self.by])
        own: list[Any] = [*ends, self.weight and self.weight.column(scope), groups]
        if (rows := whole_rows(own)) is not None:
            own = [None if column is None else column.take(rows) for column in own]
        u, v, weights, groups = own
        if self.by:
            u, v = sketch.in_groups(groups, u, v)
            check_groups(len(sketch.groups), self.max_groups)
        sketch.add_edges(u, v, None if weights is None else weights.values)
        return len(u)
