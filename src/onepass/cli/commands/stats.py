"""`onepass stats`."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import click

from onepass.analyses.stats import KINDS, StatsPlan
from onepass.cli.gates import fail_if_option, failing
from onepass.cli.options import Command, q_option, shared_options, term_option
from onepass.cli.printing.report import Report
from onepass.cli.questions import QUANTILES
from onepass.cli.run import Run
from onepass.cli.shared import Shared
from onepass.cli.values import usage
from onepass.core.answers import ByGroup
from onepass.core.columnar import StatsByGroup

_HELP = {
    "distinct": "How many different values it has.",
    "quantiles": "Its quantiles, which -q chooses.",
    "top": "Its most frequent value.",
    "sum": "Its sum.",
    "mean": "Its mean.",
    "min": "Its least value.",
    "max": "Its greatest value.",
}


def _answer_options(function: Callable[..., None]) -> Callable[..., None]:
    for name in reversed(KINDS):
        function = term_option(f"--{name}", multiple=True, help=_HELP[name])(function)
    return function


@click.command(
    "stats",
    cls=Command,
    epilog="""
        onepass stats access.log --by status --distinct ip --quantiles bytes -q p50,p99 --top path
        onepass stats sales.csv --every 1mo --time date --sum amount --csv
        onepass stats requests.jsonl --quantiles ms -q p99 --fail-if 'p99(ms) > 500'
    """,
)
@_answer_options
@q_option
@fail_if_option("p99(ms) > 500")
@shared_options(without=("column", "field", "save"), n_limits=True)
def command(shared: Shared, q: Sequence[float], fail_if: Sequence[str], **asked: Any) -> None:
    """Many answers in one pass, with a row for each group.

    A row has the count, and then the answers in the order of the options below, each of which may
    be repeated. A missing value leaves a row out of that answer only. With no FILES standard input
    is read.
    """
    if q and not asked["quantiles"]:
        raise click.UsageError("-q chooses among the quantiles of --quantiles, which was not given")
    chosen, q = shared.chosen, q or QUANTILES
    with usage():
        plan = StatsPlan(chosen, shared.arguments, asked, q, shared.max_groups, shared.window)
    run = Run(shared, plan.targets, answer=plan.answer, remarks=plan.notes)
    if fail_if:
        from onepass.analyses.gates import Gate

        names = [*map(str, chosen.by), "count", *dict.fromkeys(plan.names)]
        gates = [Gate(text, names, shared.zone) for text in fail_if]
        run.fails = partial(_fails, gates, len(chosen.by))
    run.main()


def _fails(gates: Sequence[Any], width: int, report: Report) -> bool:
    """Whether any gate's condition holds in some row. A group has `width` members."""
    answer: Any = report.whole
    if not isinstance(answer, ByGroup):
        return failing(gates, [[value] for value in answer.values().values()], ())
    if not isinstance(answer, StatsByGroup):  # there are no groups
        return False
    members = answer.groups.members() if width > 1 else [answer.groups]
    return failing(gates, [*(members or ()), *answer.values().values()], answer.groups)
