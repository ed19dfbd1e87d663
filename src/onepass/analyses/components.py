"""The connected components of a source whose rows are edges."""

from collections.abc import Mapping
from dataclasses import KW_ONLY
from typing import Any

from onepass.compose.grouped import MAX_GROUPS, check_groups
from onepass.core.records import record
from onepass.engines.job import Target, composite, whole_rows
from onepass.graph.graph_sketch import GraphSketch
from onepass.graph.named import NamedGraph
from onepass.io import Batch, Column


@record
class EdgeTarget(Target):
    """A target whose two `items` are the ends of an edge."""

    _: KW_ONLY
    max_groups: int = MAX_GROUPS

    @classmethod
    def between(cls, nodes: int | None, max_groups: int | None, **terms: Any) -> "EdgeTarget":
        """The nodes are the integers below `nodes`, or else have any names."""
        usual = Target.of(GraphSketch(nodes or 1), **terms)
        sketch = usual.sketch if nodes else NamedGraph(grouped=bool(usual.by))
        return cls(sketch, usual.items, usual.by, usual.weight, max_groups=max_groups or MAX_GROUPS)

    def absorb(self, sketch: Any, columns: Mapping[Column, Any], batch: Batch) -> int:
        ends = [term.values(columns) for term in self.items]
        groups = composite([term.values(columns) for term in self.by])
        own: list[Any] = [*ends, self.weight and self.weight.values(columns), groups]
        if (rows := whole_rows(own)) is not None:
            own = [None if column is None else column.take(rows) for column in own]
        u, v, weights, groups = own
        if self.by:
            u, v = sketch.in_groups(groups, u, v)
            check_groups(len(sketch.groups), self.max_groups)
        sketch.add_edges(u, v, None if weights is None else weights.values)
        return len(u)
