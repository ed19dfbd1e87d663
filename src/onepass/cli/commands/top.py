"""`onepass top`."""

import math

import click

from onepass.cli.options import COUNT, Command, Shared, phi_option, shared_options, usage
from onepass.cli.questions import Query
from onepass.cli.run import Run
from onepass.core import checks
from onepass.frequency.top_k import _MOST_CAPACITY, TopK

_CAPACITY, _GROUP_CAPACITY = 10_000, 1024


@click.command(
    "top",
    cls=Command,
    epilog="""
        onepass top access.log.gz -f 7
        onepass top flights.csv -c carrier --weight distance -k 5
        onepass top events.jsonl -c user.id --exact
        tail -F access.log | onepass top -f 1 --live --window 5m
    """,
)
@click.option("-k", type=COUNT, metavar="N", help="How many keys to list (default: 10).")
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

    Counts are exact while the different keys fit the capacity. Beyond that each has certain
    bounds, no further apart than the total divided by the capacity. With neither -c nor -f the key
    is the whole line, and with no FILES standard input is read.
    """
    with usage():
        if capacity is None:
            needed = 2 / checks.positive("--phi", phi) if phi else 10 * (k or 10)
            least = _GROUP_CAPACITY if shared.by else _CAPACITY
            capacity = max(least, math.ceil(min(needed, _MOST_CAPACITY)), k or 1)
        sketch = TopK(k or min(10, capacity), capacity=capacity)
    if exact:
        from onepass.cli.recount import TwoPasses

        TwoPasses(shared, sketch, Query(k, phi)).main()
    else:
        Run(shared, sketch, Query(k, phi)).main()
