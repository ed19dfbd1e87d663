"""`onepass drift`."""

import contextlib
from collections.abc import Sequence
from typing import Any

import click

from onepass.analyses.drift import report, sketched
from onepass.analyses.gates import Gate
from onepass.analyses.sides import Side, both_counts
from onepass.cli.commands.profile import capacity_option
from onepass.cli.gates import fail_if_option, failing
from onepass.cli.options import Command, html_option, shared_options
from onepass.cli.printing.output import print_report
from onepass.cli.printing.report import Report
from onepass.cli.run import GATE_FAILED
from onepass.cli.saving import check_writable, save_page
from onepass.cli.shared import Shared
from onepass.cli.sides import open_sides, require_two
from onepass.comparing.drifted import DriftAnswer

_WITHOUT = ("weight", "by", "every", "window", "limit", "max_groups", "preview", "save", "live")


@click.command(
    "drift",
    cls=Command,
    epilog="""
        onepass drift monday.csv tuesday.parquet --html drift.html
        onepass profile good.csv --save good.sketch; onepass drift good.sketch today.csv
        onepass drift good.sketch today.csv --fail-if 'drift > 0.1 and name != time'
    """,
)
@html_option
@fail_if_option("drift > 0.1")
@capacity_option
@shared_options(without=_WITHOUT)
def command(shared: Shared, html: str | None, fail_if: Sequence[str], capacity: int | None) -> None:
    """How far each column has drifted between two files, from 0 (alike) to 1.

    Either may be a pipe ("-"), or a sketch that profile, quantiles or top saved. The most drifted
    column comes first. A pipe gets a row for each: name, status, drift, and what moved.

    --fail-if may name drift, name, status, type and the columns of --csv. It judges drift by its
    lower bound, and a column of identifiers only by its missing values.
    """
    require_two(shared)
    gates = [Gate(text, [*_gated(DriftAnswer([], ()))], shared.zone) for text in fail_if]
    if html is not None:
        check_writable(html, shared.files, kind="page")
    with contextlib.ExitStack() as stack:
        sides = open_sides(shared, stack, Side)
        sketches, remarks = sketched(sides, capacity)
    found = report(sides, sketches, remarks)
    answer, metadata = found._as_answer(), both_counts(sketches)
    if html is not None:
        save_page(found, html, shared.files)
    with contextlib.suppress(BrokenPipeError):  # which must not hide a failed gate
        print_report(Report(answer, metadata, found.notes, shared.style))
    if failing(gates, [*_gated(answer).values()], [*found]):
        raise click.exceptions.Exit(GATE_FAILED)


def _gated(answer: DriftAnswer) -> dict[str, list[Any]]:
    """The columns that a condition may name. `type` is that of the second side, if it has one."""
    table = answer.columns()
    types = [b or a for a, b in zip(table["type_a"], table["type_b"], strict=True)]
    return table | {"drift": [one._telling for one in answer.drifts], "type": types}
