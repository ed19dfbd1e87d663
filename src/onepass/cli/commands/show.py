"""`onepass show`."""

from collections.abc import Callable, Sequence
from typing import Any

import click

from onepass.cli.keys import given_keys
from onepass.cli.options import (
    STYLE_OPTIONS,
    Command,
    connected_option,
    forest_option,
    html_option,
    k_option,
    key_option,
    keys_option,
    phi_option,
    q_option,
    style_of,
)
from onepass.cli.printing.output import on_terminal, print_report
from onepass.cli.printing.report import Report
from onepass.cli.questions import ask
from onepass.cli.saving import check_writable, load_merged, save_page
from onepass.core.answers import ByGroup, Question
from onepass.core.metadata import texts_in
from onepass.core.text import plural

sketches_argument = click.argument(
    "sketches", nargs=-1, required=True, type=click.Path(readable=False)
)


def query_options(function: Callable[..., None]) -> Callable[..., None]:
    """The options of `show_answer`."""
    for option in (
        html_option,
        *reversed(STYLE_OPTIONS),
        click.option("--describe", "described", is_flag=True, help="Say what the sketch is."),
        forest_option,
        connected_option,
        q_option,
        keys_option,
        key_option,
        phi_option,
        k_option("How many of the top keys to list."),
    ):
        function = option(function)
    return function


def show_answer(
    sketch: Any,
    k: int | None,
    phi: float | None,
    key: Sequence[str],
    keys: str | None,
    q: Sequence[float],
    connected: Sequence[str] | None,
    forest: bool,
    described: bool,
    html: str | None,
    **flags: Any,
) -> None:
    style = style_of(flags)
    if html is not None:
        files = click.get_current_context().params["sketches"]
        check_writable(html, files, kind="page")
        save_page(sketch, html, files)
    columns = texts_in(sketch.metadata, "columns")
    question = Question(
        k, phi, given_keys(key, keys, len(columns) or 1), q, connected or (), forest
    )
    answer = sketch._description() if described else ask(sketch, question)
    if (style.sort or style.limit) and not isinstance(answer, ByGroup):
        raise click.UsageError("--sort and --limit are for groups, and this sketch has none")
    remarks = []
    if on_terminal() and not described and isinstance(rows := sketch.metadata.get("rows"), int):
        of = f" of {', '.join(columns)}" if columns else ""
        where = " and ".join(texts_in(sketch.metadata, "where"))
        remarks.append(f"a sketch of {plural(rows, 'row')}{of}{where and ', where '}{where}")
    print_report(Report(answer, sketch.metadata, remarks, style))


@click.command(
    "show",
    cls=Command,
    epilog="""
        onepass show week.sketch
        onepass show delays.sketch -q 0.5,0.999 --json
        onepass show pages.sketch --key /index.html
        onepass show week.sketch --describe
    """,
)
@sketches_argument
@query_options
def command(sketches: tuple[str, ...], **options: Any) -> None:
    """Answer from a saved sketch.

    It takes whatever --save or the library has stored, and images from Apache DataSketches.
    Several files are merged first. A sketch with no natural question is described.
    """
    show_answer(load_merged(sketches), **options)
