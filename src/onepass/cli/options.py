"""The options that commands share. A command takes them with `@shared_options()`."""

from __future__ import annotations

import contextlib
import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import click

from onepass.cli.file_options import FILE_OPTIONS
from onepass.cli.printing.text import Examples
from onepass.contract.sketch import Sketch
from onepass.core.errors import OnepassError
from onepass.engines.job import Target
from onepass.engines.passes import Reading
from onepass.io import ReadOptions

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


class Shared(NamedTuple):
    """The values of the shared options. Those that a command does not take keep these defaults."""

    options: ReadOptions
    files: tuple[str, ...] = ()
    column: tuple[str, ...] = ()
    field: tuple[int, ...] = ()
    by: tuple[str, ...] = ()
    weight: str | None = None
    max_groups: int | None = None
    preview: bool = False
    save: str | None = None
    json: bool = False
    live: bool = False
    window: float | None = None
    time: str | None = None
    threads: int | None = None
    cluster: str | None = None

    @property
    def reading(self) -> Reading:
        return Reading(self.files or ("-",), self.options, self.threads, self.cluster)

    @property
    def terms(self) -> dict[str, Any]:
        """The arguments of `Target.of` that choose the columns."""
        return {name: getattr(self, name) for name in ("column", "field", "by", "weight")}

    def target(self, sketch: Sketch, kind: type[Target] = Target) -> Any:
        """What to fill `sketch` from, inside the combinators that --by and --window ask for."""
        if self.time is not None and not self.window:
            raise click.UsageError("--time is for --window, which was not given")
        with usage():
            return kind.of(
                sketch, **self.terms, time=self.time, max_groups=self.max_groups, window=self.window
            )


@contextlib.contextmanager
def usage() -> Iterator[None]:
    """Blame the command line, and not the data, for what the library refuses in this block."""
    try:
        yield
    except OnepassError as error:
        raise click.UsageError(str(error), click.get_current_context()) from None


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


def _seconds(context: click.Context, parameter: click.Parameter, text: str | None) -> float | None:
    if text is None:
        return None
    from onepass.compose.times import SECOND, duration

    with usage():
        return duration("--window", text) / SECOND


def shares(context: click.Context, parameter: click.Parameter, texts: Sequence[str]) -> Any:
    found = []
    for text in (part.strip() for given in texts for part in given.split(",")):
        try:
            percentage = text.startswith("p") or text.endswith("%")
            found.append(float(text.strip("p%") + ("e-2" if percentage else "")))
        except ValueError:
            found.append(math.nan)
        if not 0 <= found[-1] <= 1:
            raise click.BadParameter(f"{text!r} is not from 0 to 1, as 0.99, p99 and 99% are")
    return tuple(found)


def _option(*names: str, help: str, **settings: Any) -> Decorator:
    return click.option(*names, help=help, **settings)


class _Count(click.IntRange):
    name = "whole number"  # in messages, where click's own says "integer range"


class _Field(_Count):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if isinstance(value, str) and not value.lstrip("-").isdigit():
            hint = "repeat -f for several" if value[:1].isdigit() else "for a name, use -c"
            self.fail(f"{value!r} is not a field's number; {hint}", param, ctx)
        return super().convert(value, param, ctx)


COUNT = _Count(min=1)
_SECTIONS: dict[str, dict[str, Decorator]] = {
    "What to read": {
        "column": _option(
            "-c", "--column", multiple=True, metavar="NAME",
            help="A column by name, or a dotted path in JSON. Repeat it for a composite key.",
        ),
        "field": _option(
            "-f", "--field", multiple=True, type=_Field(min=1), metavar="N",
            help="A field by number, from 1. Plain text is split on blanks, as by awk.",
        ),
        "by": _option(
            "--by", multiple=True, metavar="COLUMN",
            help="Answer for each value of this column (a name or a number). Repeatable.",
        ),
        "weight": _option(
            "--weight", metavar="COLUMN", help="Count each row as many times as this column says."
        ),
        "max_groups": _option(
            "--max-groups", type=COUNT, metavar="N",
            help="Fail if --by finds more groups than this (default: 10,000,000).",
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
        "save": _option(
            "--save", type=click.Path(readable=False), metavar="FILE",
            help="Also store the sketch, for merge and show.",
        ),
        "live": _option(
            "--live", is_flag=True, help="Redraw as input comes, and --save every few seconds."
        ),
        "window": _option(
            "--window", callback=_seconds, metavar="DURATION",
            help="Answer only for the last 30s, 5m, 2h or the like, by when the rows arrived.",
        ),
        "time": _option(
            "--time", metavar="COLUMN", help="Take each row's time for --window from this column."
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
json_option = _SECTIONS["Output"]["json"]


def shared_options(*, without: Sequence[str] = ()) -> Decorator:
    """Add FILES and the shared options, but for those named. The function gets one `Shared`."""
    without = [*without, "time"] if "window" in without else without
    taken: dict[str, Decorator] = {"files": files_argument}
    for section in _SECTIONS.values():
        taken |= section

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(function)
        def gather(**values: Any) -> Any:
            given = {name: values.pop(name) for name in taken if name not in without}
            return function(_shared(given), **values)

        command: Callable[..., Any] = gather
        for name in reversed(taken):
            command = command if name in without else taken[name](command)
        return command

    return decorate


def _shared(given: dict[str, Any]) -> Shared:
    own = {name: given.pop(name) for name in Shared._fields if name in given}
    settled = {name: value for name, value in given.items() if value is not None}
    flowing = bool(own.get("live") or (own.get("window") and not own.get("time")))
    if own.get("cluster") is not None:
        if flowing:
            raise click.UsageError("--cluster goes with neither --live nor --window without --time")
        if "-" in (own["files"] or ["-"]):
            raise click.UsageError("--cluster needs files that its workers can open, not a pipe")
    with usage():
        return Shared(ReadOptions(**settled, live=flowing), **own)


# The options of a question, which `show` shares with the command that asks it of a file.

FRACTION = click.FloatRange(0, 1, min_open=True, max_open=True)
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
    help="Quantiles from 0 to 1, such as 0.5,0.99 (default: 0.25,0.5,0.75,0.9,0.99).",
)  # fmt: skip
connected_option = _option(
    "--connected", nargs=2, metavar="A B", help="Print true if a path joins two nodes, or false."
)
forest_option = _option(
    "--forest", is_flag=True, help="List edges that connect each component, with no cycle."
)
html_option = _option(
    "--html", type=click.Path(readable=False), metavar="FILE",
    help="Also write the profile as one HTML page.",
)  # fmt: skip
