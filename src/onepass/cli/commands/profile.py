"""`onepass profile`."""

import os
from typing import Any

import click

from onepass.cli.options import (
    COUNT,
    Command,
    Shared,
    html_option,
    shared_options,
    shares,
)
from onepass.cli.questions import Query
from onepass.cli.run import Run
from onepass.cli.saving import check_writable, save_page
from onepass.engines.profiling.grouped import MAX_GROUPS
from onepass.engines.profiling.job import ProfileJob
from onepass.io import Batch, Layout


class _ProfileRun(Run):
    """How large a profile can afford to be depends on its columns, so it is made once they show."""

    job: Any

    def __init__(self, shared: Shared, query: Query, capacity: int | None, html: str | None):
        self.shared, self.query, self._capacity, self._html = shared, query, capacity, html
        self.job = ProfileJob.of(column=shared.column, field=shared.field, by=shared.by)

    def opened(self, layout: Layout) -> None:
        self.job = self.job.matched(layout.selected, layout.name)
        self.sketch = self.job.start(self._capacity, max_groups=self.shared.max_groups)

    def fill(self, sketch: Any, batch: Batch) -> None:
        self.job.fill(sketch, batch)

    def label(self, sketch: Any) -> Any:
        self.job.finish(sketch)
        return sketch

    def save(self, sketch: Any) -> None:
        super().save(sketch)
        if self._html is not None:
            sketch.metadata["notes"] = self.notes  # the page's readers never see standard error
            save_page(sketch, self._html, self.shared.files)


@click.command(
    "profile",
    cls=Command,
    epilog="""
        onepass profile flights.csv.gz --null NA
        onepass profile events/*.parquet --html events.html
        onepass profile visits.csv -c ms -c status --by country --json
        onepass profile monday.jsonl --save monday.sketch
    """,
)
@html_option
@click.option("-k", type=COUNT, metavar="N", help="How many top values to list (default: 5).")
@click.option(
    "-q",
    "--quantile",
    "q",
    multiple=True,
    callback=shares,
    metavar="Q,...",
    help="Quantiles from 0 to 1 (default: 0.01,0.25,0.5,0.75,0.9,0.99).",
)
@click.option(
    "--capacity",
    type=click.IntRange(16, 2**24),
    metavar="N",
    help="A column is exact up to this many different values (default: 10,000; 1,024 with --by; "
    "fewer for over 30 columns).",
)
@click.option(
    "--max-groups",
    "most_groups",
    type=COUNT,
    default=MAX_GROUPS,
    metavar="N",
    help=f"Fail if --by finds more groups than this (default: {MAX_GROUPS:,}).",
)
@shared_options(without=("weight", "window", "max_groups"))
def command(
    shared: Shared,
    html: str | None,
    k: int | None,
    q: tuple[float, ...],
    capacity: int | None,
    most_groups: int,
) -> None:
    """Type, missing and distinct counts, top values and quantiles of every column.

    With -c or -f, only of those columns. A pipe gets a row for each: name, type, count, missing,
    distinct, the top value and its count, min, max, mean, and the quantiles. --json has more.
    NA is a missing value in a column of numbers, and elsewhere only with --null NA.
    """
    if html is not None:
        check_writable(html, shared.files)
        if shared.save and os.path.realpath(shared.save) == os.path.realpath(html):
            raise click.UsageError(f"--save and --html both name {html}; give each its own file")
    _ProfileRun(shared._replace(max_groups=most_groups), Query(k=k, q=q), capacity, html).main()
