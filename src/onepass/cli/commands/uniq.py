"""`onepass uniq`."""

import math
import re
from dataclasses import replace

import click

from onepass.analyses.uniq import CAPACITY, Seen, UniqTarget, line_end
from onepass.cli.options import Command, shared_options
from onepass.cli.printing.output import on_terminal, write, write_bytes
from onepass.cli.printing.report import Report
from onepass.cli.printing.text import say
from onepass.cli.shared import Shared
from onepass.cli.values import COUNT, FRACTION, usage
from onepass.cli.watching import Watcher
from onepass.core.answers import Facts
from onepass.core.text import for_screen, plural
from onepass.engines.job import Job
from onepass.io.source import locate

_UNUSED = ("weight", "window", "limit", "max_groups", "json", "csv", "save", "live", "cluster")


@click.command(
    "uniq",
    cls=Command,
    epilog="""
        onepass uniq urls.txt
        onepass uniq orders.csv -c order_id > unique.csv
        tail -F app.log | onepass uniq -c "replace(line, '[0-9]+', 'N')"
        onepass uniq events.jsonl -c id --repeats
    """,
)
@click.option("--repeats", is_flag=True, help="Pass on the other rows: those that are repeats.")
@click.option(
    "--capacity",
    type=COUNT,
    default=CAPACITY,
    metavar="N",
    help=f"The most different keys; past that it stops with an error (default: {CAPACITY:,}).",
)
@click.option(
    "--error",
    type=FRACTION,
    metavar="RATE",
    help="Use a Bloom filter of that capacity, which may take this share of new rows for repeats.",
)
@shared_options(without=_UNUSED)
def command(shared: Shared, repeats: bool, capacity: int, error: float | None) -> None:
    """The rows whose key has not come before, in order and as they arrive.

    The input need not be sorted, and its header is kept. With --by or --every, a key is new once
    in each group. With neither -c nor -f the key is the whole line, and with no FILES standard
    input is read.
    """
    flowing = any(location.size is None for location in locate(shared.files or "-"))
    shared = replace(shared, options=replace(shared.options, live=flowing, footer=False))
    chosen = shared.chosen
    with usage():
        seen = Seen(capacity, error)
    job = Job([chosen.as_a(UniqTarget, sketch=seen, time=None, write=_write, repeats=repeats)])
    if shared.preview:
        from onepass.cli.preview import preview

        return preview(shared.reading, job, shared.style)
    watcher = Watcher(shared.piped)
    with watcher.open(job, shared.reading) as opened:
        if opened.layout.header is not None:
            _write(opened.layout.header + line_end(opened.layout))
        (seen,) = watcher.run(opened, (lambda: None) if on_terminal() else None)
    remarks = opened.notes
    if error and seen.count:
        wrongly = "passed on wrongly" if repeats else "dropped wrongly"
        over = f", as there were more keys than --capacity {capacity:,}" * (seen.count > capacity)
        most = math.ceil(min(seen.expected_mistakes(), seen.metadata["rows"] - seen.count))
        remarks.append(f"up to about {plural(most, 'row')} may have been {wrongly}{over}")
    for note in Report(Facts({}), seen.metadata, remarks).notes():
        say(note)
    if watcher.signal:
        raise click.exceptions.Exit(128 + watcher.signal)
    return None


def _write(lines: bytes) -> None:
    if on_terminal():
        write(map(for_screen, re.split("\r?\n", lines.decode(errors="surrogateescape"))[:-1]))
    else:
        write_bytes([lines])
