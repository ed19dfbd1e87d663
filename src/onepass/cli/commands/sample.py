"""`onepass sample`."""

from collections.abc import Mapping
from typing import Any

import click

from onepass.cli.options import COUNT, Command, Shared, shared_options, usage
from onepass.cli.run import Run
from onepass.core.text import key_text
from onepass.engines.job import Target
from onepass.engines.terms import Plain
from onepass.io import RECORD, Column, Layout
from onepass.sampling.reservoir import Reservoir


class _Records(Target):
    """A target whose items are whole records, which are printed below the file's header."""

    def labels(self, names: Mapping[Column, str], layout: Layout) -> dict[str, Any]:
        header = {} if layout.header is None else {"header": key_text(layout.header)}
        return super().labels(names, layout) | {"records": True} | header


@click.command(
    "sample",
    cls=Command,
    epilog="""
        onepass sample flights.csv.gz -k 1000 --seed 7 > small.csv
        onepass sample flights.csv.gz -k 5 --by origin
        onepass sample orders.parquet -c customer --weight amount
    """,
)
@click.option("-k", type=COUNT, default=10, metavar="N", help="How many rows (default: 10).")
@click.option("--seed", type=int, metavar="N", help="Draw the same sample on every run.")
@shared_options()
def command(shared: Shared, k: int, seed: int | None) -> None:
    """Random rows, below the file's header.

    Every row is as likely as any other, or with --weight in proportion to its weight. With -c or
    -f just those values are printed. With no FILES standard input is read.
    """
    with usage():
        sketch = Reservoir(k, seed=seed)
    target = shared.target(sketch)
    if not (shared.column or shared.field):
        target = _Records(**vars(target) | {"items": (Plain(RECORD),)})
    Run(shared, [target]).main()
