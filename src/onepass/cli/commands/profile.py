"""`onepass profile`."""

import os
from functools import partial

import click

from onepass.analyses.profile import ProfileTarget
from onepass.cli.options import Command, html_option, k_option, shared_options
from onepass.cli.run import Run
from onepass.cli.saving import check_writable, save_page
from onepass.cli.shared import Shared
from onepass.cli.values import COUNT, shares
from onepass.core.answers import Question
from onepass.profiling.grouped import MAX_GROUPS

capacity_option = click.option(
    "--capacity",
    type=click.IntRange(16, 2**24),
    metavar="N",
    help="A column is exact up to this many different values (default: 10,000; 1,024 with --by; "
    "fewer for over 30 columns).",
)


@click.command(
    "profile",
    cls=Command,
    epilog="""
        onepass profile flights.csv.gz --null NA
        onepass profile events/*.parquet --html events.html
        onepass profile visits.csv -c ms -c status --by country --json
        onepass profile monday.jsonl --save monday.sketch
    """,
)
@html_option
@k_option("How many top values to list (default: 5).")
@click.option(
    "-q",
    "--quantile",
    "q",
    multiple=True,
    callback=shares,
    metavar="Q,...",
    help="Quantiles from 0 to 1 (default: 0.01,0.25,0.5,0.75,0.9,0.99).",
)
@capacity_option
@click.option(
    "--max-groups",
    "most_groups",
    type=COUNT,
    default=MAX_GROUPS,
    metavar="N",
    help=f"Fail if --by finds more groups than this (default: {MAX_GROUPS:,}).",
)
@shared_options(without=("save_table", "weight", "window", "max_groups", "limit"))
def command(
    shared: Shared,
    html: str | None,
    k: int | None,
    q: tuple[float, ...],
    capacity: int | None,
    most_groups: int,
) -> None:
    """Type, missing and distinct counts, top values and quantiles of every column.

    With -c or -f, only of those columns. A pipe gets a row for each: name, type, count, missing,
    distinct, the top value and its count, min, max, mean, and the quantiles. --json has more.
    NA is a missing value in a column of numbers, and elsewhere only with --null NA.
    """
    if html is not None:
        check_writable(html, shared.files, kind="page")
        if shared.save and os.path.realpath(shared.save) == os.path.realpath(html):
            raise click.UsageError(f"--save and --html both name {html}; give each its own file")
    target = ProfileTarget.of(shared.chosen, capacity, most_groups)
    if target.items:  # for --resume and merge, which compare questions
        target.settings = target.settings | {"columns": [*map(str, target.items)]}
    saved = None if html is None else partial(save_page, path=html, inputs=shared.files)
    Run(shared, [target], Question(k=k, q=q), saved=saved).main()
