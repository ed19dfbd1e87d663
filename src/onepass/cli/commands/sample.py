"""`onepass sample`."""

from collections.abc import Mapping
from typing import Any

import click

from onepass.cli.options import Command, k_option, shared_options
from onepass.cli.run import Run
from onepass.cli.shared import Shared
from onepass.cli.values import usage
from onepass.core.text import key_text
from onepass.engines.targets import Target
from onepass.io import RECORD, Column, Layout
from onepass.sampling.reservoir import Reservoir
from onepass.terms.base import Plain


class _Records(Target):
    """A target whose items are whole records, which are printed below the file's header."""

    def labels(self, names: Mapping[Column, str], layout: Layout) -> dict[str, Any]:
        header = {} if layout.header is None else {"header": key_text(layout.header)}
        delimiter = layout.delimiter or ("," if layout.typed and header else None)
        header |= {"delimiter": delimiter} if delimiter else {}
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
@k_option("How many rows (default: 10).", default=10)
@click.option("--seed", type=int, metavar="N", help="Draw the same sample on every run.")
@shared_options(without=("limit",))
def command(shared: Shared, k: int, seed: int | None) -> None:
    """Random rows, below the file's header.

    Every row is as likely as any other, or with --weight in proportion to its weight. With -c or
    -f just those values are printed. With no FILES standard input is read.
    """
    with usage():
        sketch = Reservoir(k, seed=seed)
    target = shared.target(sketch)
    if not (shared.column or shared.field):
        target = target.as_a(_Records, items=(Plain(RECORD),))
    Run(shared, [target]).main()
