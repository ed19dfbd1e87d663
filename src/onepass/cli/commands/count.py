"""`onepass count`."""

from collections.abc import Sequence
from typing import Any

import click

from onepass.analyses.count import CountTarget, counter
from onepass.cli.keys import given_keys
from onepass.cli.options import Command, key_option, keys_option, shared_options
from onepass.cli.questions import ask
from onepass.cli.run import Run
from onepass.cli.shared import Shared
from onepass.cli.values import usage
from onepass.core.answers import Answer, Question
from onepass.core.loading import sketch_class
from onepass.engines.targets import Target

_ERROR = 0.0001  # of the total, for the stored table: about 1 MB


@click.command(
    "count",
    cls=Command,
    epilog="""
        onepass count access.log.gz --where 'status >= 500' --every 5m
        onepass count flights.csv -c dest --key ORD --key LAX
        onepass count access.log.gz -c ip --keys suspects.txt
        onepass count access.log.gz -c path --save pages.sketch && onepass show pages.sketch --key /
    """,
)
@key_option
@keys_option
@shared_options(n_limits=True)
def command(shared: Shared, key: tuple[str, ...], keys: str | None) -> None:
    """How many rows there are, or how often some given keys occur.

    With no --key it counts rows, or adds up --weight; with -c or -f, those that have such a value.
    The counts are exact, and weights may be negative. --save stores a Count-Min sketch, which
    `show --key` can later ask about any key. With neither -c nor -f the key is the whole line, and
    with no FILES standard input is read.
    """
    if not (key or keys or shared.save or (shared.save_table and (shared.column or shared.field))):
        return _count_rows(shared)
    if keys == "-" and shared.piped:
        raise click.UsageError("the keys and the data cannot both come from standard input")
    if shared.resume and (key or keys):
        raise click.UsageError("--resume has no exact counts to go on from; ask `show --key` after")
    given = given_keys(key, keys, len(shared.chosen.items) or 1)
    counting = shared.target(counter(given)).as_a(CountTarget, keys=given)
    targets: list[Target] = [counting]
    if shared.saves:
        count_min = sketch_class("CountMin")
        targets.append(shared.target(count_min() if shared.grouped else count_min(_ERROR)))

    def answer(sketches: Sequence[Any], question: Question) -> Answer:
        return counting.counts(ask(sketches[0], question))

    stored = "stored each line's count, for `show --key`; without --save, this counts the rows"
    remarks = [] if given or keys or shared.chosen.items else [stored]
    return Run(shared, targets, answer=answer, remarks=lambda sketches: remarks).main()


def _count_rows(shared: Shared) -> None:
    from onepass.analyses.stats import StatsPlan

    chosen = shared.chosen
    with usage():
        plan = StatsPlan(chosen, shared.arguments, None, (), shared.max_groups, shared.window)
    named = [str(term) for term in chosen.items if not term.lists]
    hints = [f"counted the rows that have {name}; --by counts each value" for name in named[:1]]
    Run(shared, plan.targets, answer=plan.answer, remarks=lambda sketches: hints).main()
