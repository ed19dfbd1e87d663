"""`onepass overlap`."""

import contextlib

import click

from onepass.analyses.overlap import compared
from onepass.analyses.sides import Side
from onepass.cli.commands.distinct import error_option
from onepass.cli.options import Command, shared_options
from onepass.cli.printing.output import print_report
from onepass.cli.printing.report import Report
from onepass.cli.shared import Shared
from onepass.cli.sides import open_sides, require_two
from onepass.cli.values import usage
from onepass.comparing.overlap import Overlap
from onepass.distinct.distinct import Distinct


@click.command(
    "overlap",
    cls=Command,
    epilog="""
        onepass overlap monday.csv tuesday.csv -c user
        onepass overlap monday.sketch tuesday.log --json
        onepass overlap 'march/*.parquet' 'april/*.parquet' -c user --by country
    """,
)
@error_option
@shared_options(without=("weight", "preview", "live", "window", "save"), n_limits=True)
def command(shared: Shared, error: float | None) -> None:
    """How many different keys two files share, and how many are in only one.

    Either may be a pipe ("-"), or a sketch that `distinct --save` made. A file beside a sketch is
    read by that sketch's columns and groups, unless others are given. The answers are exact while
    both counts are, and beyond that come with 95% intervals.
    """
    require_two(shared)
    with usage():
        Distinct(error)
    with contextlib.ExitStack() as stack:
        sides = open_sides(shared, stack, Side)
        result, metadata, remarks = compared(sides, error, shared.max_groups)
    if isinstance(result, Overlap) and (shared.style.sort or shared.style.limit):
        raise click.UsageError("--sort and --limit are for groups; pass --by or --every")
    metadata["sides"] = [side.name for side in sides]
    print_report(Report(result._as_answer(), metadata, remarks, shared.style))
