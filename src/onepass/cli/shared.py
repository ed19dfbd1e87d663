"""The values of the options that commands share, and the targets that they describe."""

from __future__ import annotations

import functools
from os.path import realpath
from typing import Any

import click

from onepass.cli.printing.report import Style
from onepass.cli.values import usage
from onepass.cli.watching import announce_typing
from onepass.contract.sketch import Sketch
from onepass.core.records import record
from onepass.engines.headers import SourceHeader
from onepass.engines.passes import Reading
from onepass.engines.targets import Target
from onepass.io import ReadOptions
from onepass.terms.arguments import Arguments, Grep


@record
class Shared:
    """The values of the shared options. Those that a command does not take keep these defaults."""

    options: ReadOptions
    style: Style
    files: tuple[str, ...] = ()
    column: tuple[str, ...] = ()
    field: tuple[int, ...] = ()
    by: tuple[str, ...] = ()
    weight: str | None = None
    where: tuple[str, ...] = ()
    grep: tuple[str, ...] = ()
    vgrep: tuple[str, ...] = ()
    max_groups: int | None = None
    every: str | None = None
    time: tuple[str, ...] = ()
    time_format: str | None = None
    zone: str | None = None
    window: float | None = None
    preview: bool = False
    save: str | None = None
    save_table: str | None = None
    resume: bool = False
    live: bool = False
    threads: int | None = None
    cluster: str | None = None

    def __post_init__(self) -> None:
        if self.time and not (self.window or self.every):
            raise click.UsageError("--time is for --every or --window, and neither was given")
        if (self.style.sort or self.style.limit) and not self.grouped:
            raise click.UsageError("--sort and --limit are for groups; pass --by or --every")
        if self.resume and self.save is None:
            raise click.UsageError("--resume goes on from the file of --save, which was not given")
        if self.save_table is not None and self.window:
            raise click.UsageError("--save-table cannot store a window; use --every, or --save")
        if self.save and self.save_table and realpath(self.save) == realpath(self.save_table):
            raise click.UsageError("--save and --save-table name one file; give each its own")
        if self.cluster is not None:
            if self.options.live:
                raise click.UsageError(
                    "--cluster goes with neither --live nor --window without --time"
                )
            if self.piped:
                raise click.UsageError(
                    "--cluster needs files that its workers can open, not a pipe"
                )

    @property
    def grouped(self) -> bool:
        return bool(self.by or self.every)

    @property
    def saves(self) -> bool:
        return self.save is not None or self.save_table is not None

    @property
    def piped(self) -> bool:
        return "-" in (self.files or ["-"])

    @property
    def reading(self) -> Reading:
        """What to read. Ask for it after the targets, which may have had a look at a pipe."""
        return self._header.reading

    @functools.cached_property
    def arguments(self) -> Arguments:
        return Arguments(self._header, self.zone, self.time_format)

    @property
    def terms(self) -> dict[str, Any]:
        """The arguments of `Target.choosing`."""
        names = ("column", "field", "by", "weight", "time", "every")
        greps = [*map(Grep, self.grep), *(Grep(pattern, wanted=False) for pattern in self.vgrep)]
        return {name: getattr(self, name) for name in names} | {"where": [*greps, *self.where]}

    @functools.cached_property
    def chosen(self) -> Target:
        """The rows and the columns that the flags choose, as a target with no sketch."""
        return Target.choosing(self.arguments, **self.terms)

    def target(self, sketch: Sketch) -> Target:
        """What to fill `sketch` from, inside the combinators that groups and windows need."""
        chosen = self.chosen
        with usage():
            return chosen.filling(sketch, self.max_groups, self.window)

    @functools.cached_property
    def _header(self) -> SourceHeader:
        reading = Reading(self.files or ("-",), self.options, self.threads, self.cluster)
        header = SourceHeader(reading, functools.partial(announce_typing, self.piped))
        return click.get_current_context().with_resource(header)
