"""`onepass distinct`."""

import click

from onepass.cli.options import Command, shared_options
from onepass.cli.run import Run
from onepass.cli.shared import Shared
from onepass.cli.values import FRACTION, usage
from onepass.distinct.distinct import UNGROUPED_PRECISION, Distinct

error_option = click.option(
    "--error",
    type=FRACTION,
    metavar="SHARE",
    help="The relative error allowed, 95 times in 100 (default: 0.004; 0.02 for each group).",
)


@click.command(
    "distinct",
    cls=Command,
    epilog="""
        onepass distinct access.log.gz -c ip --every 1h
        onepass distinct flights.csv -c dest --by origin
        onepass distinct 'logs/*.parquet' -c user --error 0.001 --save users.sketch
    """,
)
@error_option
@shared_options(n_limits=True)
def command(shared: Shared, error: float | None) -> None:
    """How many different keys there are.

    By default the count is exact up to 16,384 keys (1,024 for each group), and beyond that comes
    with a 95% interval. With neither -c nor -f the key is the whole line, and with no FILES
    standard input is read.
    """
    with usage():
        sketch = (
            Distinct(error) if error or shared.grouped else Distinct(precision=UNGROUPED_PRECISION)
        )
    Run(shared, [shared.target(sketch)]).main()
