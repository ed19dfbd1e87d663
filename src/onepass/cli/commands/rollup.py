"""`onepass rollup`."""

from collections.abc import Sequence
from dataclasses import replace

import click

from onepass.analyses.rollup import RollupTarget
from onepass.cli.keys import given_keys
from onepass.cli.options import Command, k_option, key_option, phi_option, q_option, shared_options
from onepass.cli.run import Run
from onepass.cli.shared import Shared
from onepass.cli.values import usage
from onepass.compose.cells import COLUMN
from onepass.core.answers import Question


@click.command(
    "rollup",
    cls=Command,
    epilog="""
        onepass distinct visits.csv -c user --every 1d --time at --by country --save-table d.parquet
        onepass rollup d.parquet --by country --where "at >= '2026-03-01'"
        onepass rollup 'tables/*.parquet' --every 1mo --time at --csv
    """,
)
@k_option("How many of the top keys to list.")
@phi_option
@key_option
@q_option
@shared_options(without=("weight", "window", "live", "resume", "grep", "vgrep"))
def command(
    shared: Shared, k: int | None, phi: float | None, key: Sequence[str], q: Sequence[float]
) -> None:
    """Answer from a table of sketches, by any of its columns.

    It merges the sketches in the rows that pass --where, such as those of --save-table or the
    DataSketches images of Spark. The answer is that of the rows that they were made from. They are
    in the column `sketch`, unless -c or -f names another.
    """
    if not (shared.column or shared.field):
        shared = replace(shared, column=(COLUMN,))
    chosen = shared.chosen
    with usage():
        target = RollupTarget.of(chosen, shared.max_groups)
    question = Question(k, phi, given_keys(key, None, 1), q)
    Run(shared, [target], question, finished=lambda merger: merger.result()).main()
