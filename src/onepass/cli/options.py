"""The options that commands share. A command takes them with `@shared_options()`."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import Any

import click

from onepass.cli.file_options import FILE_OPTIONS
from onepass.cli.printing.report import Style
from onepass.cli.printing.text import Examples
from onepass.cli.shared import Shared
from onepass.cli.values import COUNT, fields, seconds, shares, usage
from onepass.io import ReadOptions

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


class Command(Examples):
    """A command whose `--help` sorts its options under headings, and ends with examples."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                heading = next((h for h in _SECTIONS if parameter.name in _SECTIONS[h]), "Options")
                sections.setdefault(heading, []).append((record[0], record[1].split("  [")[0]))
        for heading, records in sections.items():
            with formatter.section(heading):
                formatter.write_dl(records)


def _option(*names: str, help: str, **settings: Any) -> Decorator:
    return click.option(*names, help=help, **settings)


def term_option(*names: str, help: str, **settings: Any) -> Decorator:
    """An option whose value is a column or a term, which a shell can complete."""
    settings.setdefault("metavar", "COLUMN")
    return _option(*names, help=help, shell_complete=_column_names, **settings)


def _column_names(context: click.Context, parameter: click.Parameter, start: str) -> list[Any]:
    from onepass.cli.completing import column_names

    return column_names(start)


_LIMIT = "Sort the groups, and keep the first N."
_SECTIONS: dict[str, dict[str, Decorator]] = {
    "What to read": {
        "column": term_option(
            "-c", "--column", multiple=True,
            help="A column by name, a dotted path in JSON, or a term such as 'lower(name)', "
            "'tags[]' or 'split(line)'. Several make a composite key.",
        ),
        "field": _option(
            "-f", "--field", multiple=True, callback=fields, metavar="N",
            help="A field by number, from 1, or from the right from -1. Plain text is split on "
            "blanks, as by awk.",
        ),
        "where": term_option(
            "--where", multiple=True, metavar="CONDITION",
            help="Keep the rows for which this holds, as in 'status >= 500 and method = GET'.",
        ),
        "grep": _option(
            "--grep", multiple=True, metavar="REGEX", help="Keep the lines that have a match."
        ),
        "vgrep": _option(
            "--vgrep", multiple=True, metavar="REGEX", help="Drop the lines that have a match."
        ),
        "weight": term_option("--weight", help="Count each row as many times as this says."),
    },
    "Groups and time": {
        "by": term_option(
            "--by", multiple=True,
            help="Answer for each value of this column, field number or term. Repeatable.",
        ),
        "every": _option(
            "--every", metavar="DURATION", help="Answer for each 5m, 1h, 1d, 1w, 1mo or the like."
        ),
        "window": _option(
            "--window", callback=seconds, metavar="DURATION",
            help="Answer only for the last 30s, 5m, 2h or the like, by when the rows arrived or by "
            "--time.",
        ),
        "time": term_option(
            "--time", multiple=True,
            help="The column of times, if it is not a log's own. Repeat it to join two fields.",
        ),
        "time_format": _option(
            "--time-format", metavar="FORMAT",
            help="s, ms, us or ns since 1970, or a strptime pattern such as '%d/%m/%Y %H:%M'.",
        ),
        "zone": _option(
            "--zone", metavar="NAME",
            help="The zone of buckets, and of times that state none: Europe/Oslo (default: UTC).",
        ),
        "sort": _option(
            "--sort", is_flag=True, help="Order the groups by their first answer, greatest first."
        ),
        "limit": _option("--limit", type=COUNT, metavar="N", help=_LIMIT),
        "max_groups": _option(
            "--max-groups", type=COUNT, metavar="N",
            help="Fail if there are more groups than this (default: 10,000,000).",
        ),
    },
    "How to read it (detected unless given)": {
        "preview": _option(
            "--preview", is_flag=True, help="Show what was detected and the first rows, and stop."
        ),
        **FILE_OPTIONS,
    },
    "Output": {
        "json": _option("--json", is_flag=True, help="Print one JSON object."),
        "csv": _option(
            "--csv", is_flag=True, help="Print CSV with a header row, and columns for the bounds."
        ),
        "save": _option(
            "--save", type=click.Path(readable=False), metavar="FILE",
            help="Also store the sketch, for merge and show.",
        ),
        "save_table": _option(
            "--save-table", type=click.Path(readable=False), metavar="FILE",
            help="Also write a Parquet table with a sketch for each group, for rollup.",
        ),
        "resume": _option(
            "--resume", is_flag=True, help="Go on from the sketch that --save stored before."
        ),
        "live": _option(
            "--live", is_flag=True, help="Redraw as input comes, and --save every few seconds."
        ),
        "threads": _option(
            "--threads", type=click.IntRange(1, 1024), metavar="N", help="Default: one a core."
        ),
        "cluster": _option(
            "--cluster", metavar="ADDRESS",
            help="Read the files on the workers of this Dask scheduler. 'local' starts one.",
        ),
    },
}  # fmt: skip

files_argument = click.argument("files", nargs=-1, type=click.Path(readable=False))
_OPTIONS = {name: option for section in _SECTIONS.values() for name, option in section.items()}
STYLE_OPTIONS = [_OPTIONS[name] for name in ("json", "csv", "sort", "limit")]
_GO_WITH = {"time": "every", "sort": "limit", "resume": "save", "save_table": "save"}


def shared_options(*, without: Sequence[str] = (), n_limits: bool = False) -> Decorator:
    """Add FILES and the shared options, but for those named. The function gets one `Shared`.

    With `n_limits`, for a command that has no -k, -n is short for --limit.
    """
    without = [*without, *(name for name, other in _GO_WITH.items() if other in without)]
    taken = {"files": files_argument} | {n: one for n, one in _OPTIONS.items() if n not in without}
    if n_limits:
        taken["limit"] = _option("-n", "--limit", type=COUNT, metavar="N", help=_LIMIT)

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(function)
        def gather(**values: Any) -> Any:
            return function(_shared({name: values.pop(name) for name in taken}), **values)

        command: Callable[..., Any] = gather
        for option in reversed(taken.values()):
            command = option(command)
        return command

    return decorate


def style_of(given: dict[str, Any]) -> Style:
    """Take the values of `STYLE_OPTIONS` out of those of a command."""
    style = Style(**{name: given.pop(name) for name in Style._fields if name in given})
    if style.json and style.csv:
        raise click.UsageError("choose one of --json and --csv")
    return style


def _shared(given: dict[str, Any]) -> Shared:
    style = style_of(given)
    own = {name: given.pop(name) for name in Shared.__dataclass_fields__ if name in given}
    settled = {name: value for name, value in given.items() if value is not None}
    flowing = bool(own.get("live") or (own.get("window") and not own.get("time")))
    with usage():
        return Shared(ReadOptions(**settled, live=flowing), style, **own)


# The options of a question, which `show` shares with the command that asks it of a file.


def k_option(help: str, **settings: Any) -> Decorator:
    return _option("-k", "-n", "k", type=COUNT, metavar="N", help=help, **settings)


phi_option = _option(
    "--phi", type=click.FloatRange(0, 1, min_open=True), metavar="SHARE",
    help="List every key with at least this share of the total, such as 0.01.",
)  # fmt: skip
key_option = _option(
    "--key", multiple=True, metavar="KEY",
    help="A key to count. Repeatable. Join the parts of a composite key with tabs or commas.",
)  # fmt: skip
keys_option = _option(
    "--keys",
    type=click.Path(readable=False),
    metavar="FILE",
    help="A file with a key on each line.",
)
q_option = _option(
    "-q", "--quantile", "q", multiple=True, callback=shares, metavar="Q,...",
    help="Quantiles, such as 0.5,0.99 or p50,p99 (default: 0.25,0.5,0.75,0.9,0.99).",
)  # fmt: skip
connected_option = _option(
    "--connected", nargs=2, metavar="A B", help="Print true if a path joins two nodes, or false."
)
forest_option = _option(
    "--forest", is_flag=True, help="List edges that connect each component, with no cycle."
)
html_option = _option(
    "--html", type=click.Path(readable=False), metavar="FILE",
    help="Also write the answer as one HTML page.",
)  # fmt: skip
