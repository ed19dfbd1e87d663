"""`onepass diff`."""

import contextlib
from typing import Any

import click

from onepass.analyses import diff
from onepass.analyses.diff_sides import DiffSide
from onepass.cli.options import Command, k_option, shared_options
from onepass.cli.printing.output import on_terminal, print_report
from onepass.cli.printing.report import Report
from onepass.cli.saving import check_writable, save
from onepass.cli.shared import Shared
from onepass.cli.sides import open_sides
from onepass.cli.values import COUNT, FRACTION
from onepass.core.answers import Answer, Facts
from onepass.recovery.abridging import LEAST_KEY_BYTES
from onepass.recovery.cells import MOST_KEY_BYTES


@click.command(
    "diff",
    cls=Command,
    epilog="""
        onepass diff monday.csv tuesday.csv.gz
        onepass diff orders.csv orders.parquet -c id
        onepass diff here.csv --save here.sketch; onepass diff here.sketch there.csv
        onepass diff monday.log tuesday.log -c path --heavy
    """,
)
@click.option(
    "--capacity",
    type=COUNT,
    metavar="N",
    help=f"The most keys that may differ (default: {diff.CAPACITY:,}).",
)
@click.option("--heavy", is_flag=True, help="List the largest changes, however many keys differ.")
@k_option(f"How many --heavy lists (default: {diff.K}).")
@click.option(
    "--phi",
    type=FRACTION,
    metavar="SHARE",
    help=f"The share of all change that --heavy is sure to find (default: {diff.PHI}).",
)
@click.option(
    "--key-bytes",
    type=click.IntRange(LEAST_KEY_BYTES, MOST_KEY_BYTES),
    metavar="N",
    help=f"The longest key that a saved sketch ({diff.SAVED_BYTES}) or a pipe "
    f"({diff.PIPED_BYTES}) shows in full; {diff.HEAVY_BYTES} with --heavy.",
)
@shared_options(
    without=("save_table", "max_groups", "preview", "live", "window", "limit", "resume")
)
def command(shared: Shared, heavy: bool, k: int | None, **sizes: Any) -> None:
    """Which lines or keys differ between two files, in any order of rows.

    It prints each key's count in the second minus its count in the first. Memory depends on how
    many differ, not on the files' size. Either may be a pipe ("-"), or a sketch that was made
    elsewhere from one file with --save.
    """
    _check_usage(shared, heavy, k, sizes)
    wanted = diff.Sizes(**sizes, k=(k or diff.K) if heavy else None)
    with contextlib.ExitStack() as stack:
        sides = open_sides(shared, stack, DiffSide)
        result, remarks = diff.subtracted(sides, wanted, saving=shared.save is not None)
    if shared.save is not None:
        save(shared.save, result.to_bytes)
    answer: Answer = Facts({"saved": shared.save} if shared.style.json else {})
    if len(sides) == 2:
        answer = changes = diff.changes_in(result, sides, wanted)
        if changes.exact and not changes.changes and on_terminal():
            remarks.append("nothing differs")
        remarks += diff.mismatched_types(sides, changes.changes)
        if result.metadata.get("by"):
            if changes.caveat and not changes.changes:  # no group is there to carry it
                remarks.append(changes.caveat)
            answer = diff.by_group(changes)
    print_report(Report(answer, result.metadata, remarks, shared.style))


def _check_usage(shared: Shared, heavy: bool, k: int | None, sizes: dict[str, Any]) -> None:
    if len(shared.files) > 2 or (len(shared.files) < 2 and shared.save is None):
        raise click.UsageError("give two files or sketches to compare, or one file and --save")
    if not heavy and (k or sizes["phi"]):
        raise click.UsageError("-k and --phi go with --heavy")
    if shared.save is not None:
        check_writable(shared.save, shared.files)
