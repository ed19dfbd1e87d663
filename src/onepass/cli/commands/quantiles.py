"""`onepass quantiles`."""

import click

from onepass.cli.options import Command, q_option, shared_options
from onepass.cli.run import Run
from onepass.cli.shared import Shared
from onepass.cli.values import FRACTION, usage
from onepass.core.answers import Question
from onepass.quantiles.quantiles import Quantiles

_BINS = 2**14


@click.command(
    "quantiles",
    cls=Command,
    epilog="""
        onepass quantiles flights.csv -c dep_delay
        onepass quantiles nginx.log -f -1 -q p99 --by "extract(path, '^[^?]*')" --limit 10
        onepass quantiles requests.jsonl -c ms --by status --save monday.sketch
    """,
)
@q_option
@click.option(
    "--error",
    type=FRACTION,
    default=0.01,
    metavar="SHARE",
    help="The most that a value may be off, as a share of itself (default: 0.01).",
)
@shared_options(n_limits=True)
def command(shared: Shared, q: tuple[float, ...], error: float) -> None:
    """The median, p99 and other quantiles of a column of numbers.

    They are exact up to 16,384 different values (4,096 for each group), and beyond that come with
    guaranteed bounds. A terminal also gets a histogram. NA, N/A, null, NaN and - are missing
    values. With neither -c nor -f each line is a number, and with no FILES standard input is read.
    """
    with usage():
        sketch = Quantiles(error) if shared.grouped else Quantiles(error, bins=_BINS)
    Run(shared, [shared.target(sketch)], Question(q=q)).main()
