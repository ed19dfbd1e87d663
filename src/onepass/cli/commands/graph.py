"""`onepass graph`."""

import contextlib
from dataclasses import replace
from typing import Any

import click

from onepass.cli.answers import Answer, Facts
from onepass.cli.connectivity import Connectivity, by_group
from onepass.cli.edge_lists import names_ends, settled
from onepass.cli.groups import grouped
from onepass.cli.options import (
    Command,
    Shared,
    connected_option,
    forest_option,
    shared_options,
)
from onepass.cli.peeking import peeking
from onepass.cli.questions import Query
from onepass.cli.run import Run
from onepass.cli.text import say
from onepass.compose.grouped import MAX_GROUPS, Grouped
from onepass.core.errors import InputError
from onepass.core.keys import Keys, KeyTable
from onepass.core.sketch import Sketch
from onepass.engines.job import count_rows
from onepass.graph.edges import MOST_NODES
from onepass.graph.graph_sketch import GraphSketch
from onepass.graph.node_sketches import NegativeEdgeError
from onepass.io import Batch, Layout
from onepass.io.names import shown
from onepass.io.source import locate

_COMMENTS = "#%"


class _Graph(Run):
    """Without --nodes, nodes are numbered in order of arrival, and so on one thread."""

    def __init__(self, shared: Shared, nodes: int | None, query: Query) -> None:
        self._names = None if nodes else KeyTable()
        shared = shared if nodes else shared._replace(threads=1)
        super().__init__(shared, GraphSketch(nodes or MOST_NODES), query)
        self._groups = KeyTable() if shared.by else None

    def wrap(self, sketch: Sketch) -> Sketch:
        return sketch  # groups share one graph, in which each has nodes of its own

    def main(self) -> None:
        with contextlib.ExitStack() as stack:
            if all(column.number for column in self.job.wanted):  # a name would imply a header
                self._settle_form(stack)
            super().main()

    def _settle_form(self, stack: contextlib.ExitStack) -> None:
        options, sources, forms = self.shared.reading, [], {}
        columns = replace(self.job, by=()).wanted
        for location in locate(self.shared.files or "-"):
            with contextlib.ExitStack() as own:  # only a pipe must stay open
                file = (stack if location.size is None else own).enter_context(peeking(location))
                sources.append(file.source)
                if file.has_lines(options) and (form := settled(file, columns, options)):
                    forms[form] = location.name
        headers = {form.header: name for form, name in forms.items()}
        if len(headers) > 1:
            raise InputError(
                f"{headers[True]} seems to have a header and {headers[False]} none; "
                "pass --header or --no-header, or make them alike"
            )
        if forms:
            options = replace(options, header=next(iter(headers)))
        reading = next(iter(forms)) if len(forms) == 1 else options
        self.shared = self.shared._replace(files=tuple(sources), reading=reading)

    def opened(self, layout: Layout) -> None:
        super().opened(layout)
        ends, chosen = layout.selected[:2], self.shared.column or self.shared.field
        if not chosen and len(layout.columns) > len(layout.selected) and not names_ends(ends):
            say(f"took {' and '.join(map(shown, ends))} for the ends; -c twice chooses others")

    def fill(self, sketch: Any, batch: Batch) -> None:
        if batch.rows:
            columns = self.job.whole_rows(batch, apart=True)
            u, v = columns["items"], columns["others"]
            if self._groups is not None:
                self._groups.insert(columns["groups"])
                Grouped._check_groups(len(self._groups), self.shared.max_groups or MAX_GROUPS)
                u, v = (Keys.tuples([columns["groups"], end]) for end in (u, v))
            if self._names is not None:
                u, v = self._names.insert(u), self._names.insert(v)
            sketch.add_edges(u, v, columns["weights"].values if self.job.weight else None)
            count_rows(sketch, batch.rows, skipped=batch.rows - len(u))

    def answer(self, sketch: Any) -> Answer:
        if self._names is not None and self.job.by:
            pair, forest = self.query.connected, self.query.forest
            return grouped(by_group(sketch, pair, forest, self._names), sketch.metadata)
        try:
            return Connectivity(sketch, self.query.connected, self.query.forest, self._names)
        except NegativeEdgeError:
            if self.shared.save is None or self.query.connected or self.query.forest:
                raise
            remark = "this part removes edges that it did not add; merge it to get an answer"
            return Facts({"nodes": sketch.num_nodes}, [remark])


@click.command(
    "graph",
    cls=Command,
    epilog="""
        onepass graph links.txt.gz
        onepass graph flights.csv -c origin -c dest --connected JFK SFO
        onepass graph changes.txt --weight 3 --forest
        onepass graph part1.txt --nodes 1000000 --save part1.sketch
    """,
)
@connected_option
@forest_option
@click.option(
    "--nodes",
    type=click.IntRange(1, MOST_NODES),
    metavar="N",
    help="The nodes are the integers 0 to N - 1, with or without edges. --save needs it.",
)
@shared_options(without=("live", "window"))
def command(
    shared: Shared, connected: tuple[str, str] | None, forest: bool, nodes: int | None
) -> None:
    """The connected components of a stream of edges.

    An edge is the first two fields of a row, unless -c or -f is given twice. Nodes may have any
    names, and direction does not matter. With --weight, +1 adds an edge and -1 removes it. Lines
    that start with # or % are comments.
    """
    if len(shared.column + shared.field) not in (0, 2):
        raise click.UsageError("an edge has two ends; give -c or -f twice, or not at all")
    if shared.by and (nodes or shared.save is not None):
        raise click.UsageError("--by numbers each group's nodes itself; drop --nodes and --save")
    if shared.by and shared.cluster is not None:
        raise click.UsageError("--by numbers each group's nodes in one process; drop --cluster")
    if shared.save is not None and nodes is None:
        raise click.UsageError(
            "--save needs integer nodes and --nodes N, so that parts agree on the numbering"
        )
    if shared.cluster is not None and nodes is None:
        raise click.UsageError(
            "--cluster needs integer nodes and --nodes N, so that workers agree on the numbering"
        )
    if click.get_current_context().params["comments"] is None:
        shared = shared._replace(reading=replace(shared.reading, comments=_COMMENTS))
    _Graph(shared, nodes, Query(connected=connected or (), forest=forest)).main()
