"""`onepass sample`."""

import click

from onepass.cli.options import COUNT, Command, Shared, shared_options, usage
from onepass.cli.questions import Query
from onepass.cli.run import Run
from onepass.core.sketch import Sketch
from onepass.core.text import key_text
from onepass.io import RECORD
from onepass.sampling.reservoir import Reservoir


class _Sampling(Run):
    def label(self, sketch: Sketch) -> Sketch:
        if self.job.items == (RECORD,):
            sketch.metadata["records"] = True
            if self.layout.header is not None:
                sketch.metadata["header"] = key_text(self.layout.header)
        return super().label(sketch)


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
    _Sampling(shared, sketch, Query(), RECORD).main()
