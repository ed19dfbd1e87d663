"""`onepass merge`."""

from typing import Any

import click

from onepass.cli.commands.show import query_options, show_answer, sketches_argument
from onepass.cli.options import Command
from onepass.cli.saving import check_writable, load_merged


@click.command(
    "merge",
    cls=Command,
    epilog="""
        onepass merge monday.sketch tuesday.sketch -o both.sketch
        onepass merge days/*.sketch -k 20
    """,
)
@sketches_argument
@click.option(
    "-o",
    "--output",
    "--save",
    type=click.Path(readable=False),
    metavar="FILE",
    help="Where to store the result. It may be one of the sketches.",
)
@query_options
def command(sketches: tuple[str, ...], output: str | None, **options: Any) -> None:
    """Combine saved sketches into the sketch of all their data.

    They must be of one kind, and have the same seed. The answer is printed, as by `show`, unless
    the result is stored and nothing is asked.
    """
    if output is not None:
        check_writable(output)
    merged = load_merged(sketches)
    if output is not None:
        merged.save(output)
    if output is None or any(options.values()):
        show_answer(merged, **options)
