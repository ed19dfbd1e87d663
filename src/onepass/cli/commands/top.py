"""`onepass top`."""

import math
from dataclasses import replace

import click

from onepass.cli.options import Command, k_option, phi_option, shared_options
from onepass.cli.run import Run
from onepass.cli.shared import Shared
from onepass.cli.values import COUNT, usage
from onepass.core import checks
from onepass.core.answers import Question
from onepass.frequency.top_k import MOST_CAPACITY, TopK
from onepass.io.source import locate

_CAPACITY, _GROUP_CAPACITY = 10_000, 1024


@click.command(
    "top",
    cls=Command,
    epilog="""
        onepass top access.log.gz -c path --where 'status >= 500'
        onepass top book.txt -c 'split(lower(line))'
        onepass top flights.csv -c carrier --weight distance -k 5
        onepass top events.jsonl -c user.id --exact
        tail -F access.log | onepass top -c ip --live --window 5m
    """,
)
@k_option("How many keys to list (default: 10).")
@phi_option
@click.option(
    "--capacity",
    type=COUNT,
    metavar="N",
    help=f"Keys counted at a time (default: {_CAPACITY:,}; {_GROUP_CAPACITY:,} for each group).",
)
@click.option("--exact", is_flag=True, help="Read the files again, if need be, for exact counts.")
@shared_options()
def command(
    shared: Shared, k: int | None, phi: float | None, capacity: int | None, exact: bool
) -> None:
    """The most frequent keys.

    Counts are exact while the different keys fit the capacity. Beyond that each has guaranteed
    bounds, no further apart than the total divided by the capacity. With neither -c nor -f the key
    is the whole line, and with no FILES standard input is read.
    """
    budgeted = capacity is None and not (phi or shared.grouped or shared.window)
    with usage():
        if capacity is None:
            needed = 2 / checks.positive("--phi", phi) if phi else 10 * (k or 10)
            least = _GROUP_CAPACITY if shared.grouped else _CAPACITY
            capacity = max(least, math.ceil(min(needed, MOST_CAPACITY)), k or 1)
        sketch = TopK(k or min(10, capacity), capacity=capacity)
    target = replace(shared.target(sketch), budgeted=budgeted)
    run = Run(shared, [target], question := Question(k, phi))
    if exact:
        from onepass.analyses.exact_top import exact_top

        _check_rereadable(shared)
        run.final = lambda filled, runner: exact_top(
            filled, target, question, shared.reading, runner
        )
    run.main()


def _check_rereadable(shared: Shared) -> None:
    if shared.live or shared.window or shared.resume:
        raise click.UsageError("--exact cannot be used with --live, --window or --resume")
    for location in locate(shared.files or "-"):
        if location.size is None:
            raise click.UsageError(
                f"--exact reads twice, so it needs a file, not a pipe ({location.name})"
            )
