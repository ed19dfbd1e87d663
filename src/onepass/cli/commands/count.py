"""`onepass count`."""

from dataclasses import replace

import click

from onepass.analyses.count import CountTarget, counter
from onepass.cli.keys import given_keys
from onepass.cli.options import Command, Shared, key_option, keys_option, shared_options
from onepass.cli.questions import ask
from onepass.cli.run import Run
from onepass.core.loading import sketch_class
from onepass.engines.job import Target

_ERROR = 0.0001  # of the total, for the stored table: about 1 MB


@click.command(
    "count",
    cls=Command,
    epilog="""
        onepass count flights.csv -c dest --key ORD --key LAX
        onepass count access.log.gz -f 1 --keys suspects.txt
        onepass count access.log.gz -f 7 --save pages.sketch && onepass show pages.sketch --key /
    """,
)
@key_option
@keys_option
@shared_options()
def command(shared: Shared, key: tuple[str, ...], keys: str | None) -> None:
    """How often some given keys occur.

    The counts are exact, and weights may be negative. --save stores a Count-Min sketch, which
    `show --key` can later ask about any key. With neither -c nor -f the key is the whole line, and
    with no FILES standard input is read.
    """
    if not (key or keys or shared.save or shared.preview):
        raise click.UsageError("name the keys to count with --key or --keys, or use --save")
    if keys == "-" and "-" in (shared.files or "-"):
        raise click.UsageError("the keys and the data cannot both come from standard input")
    width = len(shared.column) + len(shared.field) or 1
    given = given_keys(key, keys, width)
    counting = replace(shared.target(counter(given), CountTarget), keys=given)
    targets: list[Target] = [counting]
    if shared.save is not None:
        count_min = sketch_class("CountMin")
        targets.append(shared.target(count_min() if shared.by else count_min(_ERROR)))
    Run(shared, targets, answer=lambda *asked: ask(*asked).map(counting.counts)).main()
