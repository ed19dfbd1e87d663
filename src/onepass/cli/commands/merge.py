"""`onepass merge`."""

from typing import Any

import click

from onepass.cli.commands.show import query_options, show_answer, sketches_argument
from onepass.cli.options import Command
from onepass.cli.saving import check_writable, load_merged, save
from onepass.core.errors import InputError


@click.command(
    "merge",
    cls=Command,
    epilog="""
        onepass merge monday.sketch tuesday.sketch -o both.sketch
        onepass merge days/*.sketch -k 20
        onepass merge spark.hll ours.sketch -o both.hll --datasketches
    """,
)
@sketches_argument
@click.option(
    "-o",
    "--output",
    "--save",
    type=click.Path(readable=False),
    metavar="FILE",
    help="Where to store the result. It may be a running total that is among the sketches.",
)
@click.option(
    "--datasketches",
    is_flag=True,
    help="Store it as an Apache DataSketches image (HyperLogLog, Theta and KLL).",
)
@query_options
def command(
    sketches: tuple[str, ...], output: str | None, datasketches: bool, **options: Any
) -> None:
    """Combine saved sketches into the sketch of all their data.

    They must be of one kind, and have the same seed. The answer is printed, as by `show`, unless
    the result is stored and nothing is asked.
    """
    if output is not None:
        check_writable(output)
    elif datasketches:
        raise click.UsageError("--datasketches needs -o FILE")
    merged = load_merged(sketches, output)
    if datasketches and not hasattr(merged, "to_datasketches"):
        raise InputError(
            f"a {merged._kind} has no DataSketches image; HyperLogLog, Theta and KLL do"
        )
    if output is not None:
        save(output, merged.to_datasketches if datasketches else merged.to_bytes)
    if output is None or any(options.values()):
        show_answer(merged, **options)
