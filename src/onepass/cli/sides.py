"""The two sides of a command that compares."""

from contextlib import ExitStack
from typing import TypeVar

import click

from onepass.analyses.sides import Side
from onepass.cli.shared import Shared
from onepass.cli.watching import Watcher

AnySide = TypeVar("AnySide", bound=Side)


def require_two(shared: Shared) -> None:
    if len(shared.files) != 2:
        raise click.UsageError(
            "give two files or sketches to compare; for several on one side, quote a pattern"
        )


def open_sides(shared: Shared, stack: ExitStack, kind: type[AnySide]) -> list[AnySide]:
    """A side for each of the files, which stay open in `stack`."""
    if shared.files.count("-") > 1:
        raise click.UsageError("only one of the two can be standard input")
    times = shared.zone, shared.time_format
    return [
        kind(shared.reading._replace(source=name), shared.terms, stack, Watcher(name == "-"), times)
        for name in shared.files or ("-",)
    ]
