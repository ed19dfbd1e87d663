"""`onepass graph`."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import click

from onepass.analyses.components import COMMENTS, EdgeTarget, as_edge_list
from onepass.cli.options import Command, connected_option, forest_option, shared_options
from onepass.cli.printing.text import say
from onepass.cli.questions import ask
from onepass.cli.run import Run
from onepass.cli.shared import Shared
from onepass.cli.values import usage
from onepass.core.answers import Answer, Facts, Question
from onepass.core.text import shown
from onepass.graph.edges import MOST_NODES
from onepass.graph.node_sketches import NegativeEdgeError
from onepass.io import Layout
from onepass.io.edge_lists import names_ends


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
@shared_options(without=("save_table", "live", "window", "limit"))
def command(
    shared: Shared, connected: tuple[str, str] | None, forest: bool, nodes: int | None
) -> None:
    """The connected components of a stream of edges.

    An edge is the first two fields of a row, unless -c or -f is given twice. Nodes may have any
    names, and direction does not matter. With --weight, +1 adds an edge and -1 removes it. Lines
    that start with # or % are comments.
    """
    if click.get_current_context().params["comments"] is None:
        shared = replace(shared, options=replace(shared.options, comments=COMMENTS))
    if len((chosen := shared.chosen).items) not in (0, 2):
        raise click.UsageError("an edge has two ends; give -c or -f twice, or not at all")
    if shared.grouped and (nodes or shared.save is not None):
        raise click.UsageError("--by numbers each group's nodes itself; drop --nodes and --save")
    if shared.grouped and shared.cluster is not None:
        raise click.UsageError("--by numbers each group's nodes in one process; drop --cluster")
    if shared.save is not None and nodes is None:
        raise click.UsageError(
            "--save needs integer nodes and --nodes N, so that parts agree on the numbering"
        )
    if shared.cluster is not None and nodes is None:
        raise click.UsageError(
            "--cluster needs integer nodes and --nodes N, so that workers agree on the numbering"
        )
    with usage():
        target = EdgeTarget.between(chosen, nodes, shared.max_groups)
    with as_edge_list(shared.reading, target) as (reading, notes):
        for note in notes:
            say(note)
        question = Question(connected=connected or (), forest=forest)
        opened, answer = partial(_name_ends, shared), partial(_answer, shared)
        Run(shared, [target], question, reading=reading, opened=opened, answer=answer).main()


def _name_ends(shared: Shared, layout: Layout) -> None:
    ends, chosen = layout.selected[:2], shared.column or shared.field
    if not chosen and len(layout.columns) > len(layout.selected) and not names_ends(ends):
        say(f"took {' and '.join(map(shown, ends))} for the ends; -c twice chooses others")


def _answer(shared: Shared, sketches: Sequence[Any], question: Question) -> Answer:
    (sketch,) = sketches
    try:
        return ask(sketch, question)
    except NegativeEdgeError:
        if shared.save is None or question.connected or question.forest:
            raise
        caveat = "this part removes edges that it did not add; merge it to get an answer"
        return Facts({"nodes": sketch.num_nodes}, caveat=caveat)
