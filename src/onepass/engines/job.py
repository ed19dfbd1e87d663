"""Jobs: some targets to fill in one pass. A job is picklable, so any machine can run it."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import field, replace

from onepass.compose.bundle import Bundle
from onepass.contract.sketch import Sketch
from onepass.core.errors import OnepassError
from onepass.core.metadata import count_in
from onepass.core.records import record
from onepass.engines.targets import Target
from onepass.io import EVERY, Batch, Column, Layout, ReadOptions
from onepass.io.interface import Wanted, chosen
from onepass.io.numbers import NumberColumn
from onepass.terms.base import Term
from onepass.terms.scope import IN_MEMORY, Scope


@record
class Job:
    """Some targets to fill in one pass. If the source is one file, `file` names it in errors."""

    targets: Sequence[Target]
    file: str | None = None
    options: ReadOptions = field(default_factory=ReadOptions)
    layout: Layout = IN_MEMORY
    numbers: dict[Term, NumberColumn] = field(default_factory=dict)  # see `Scope`

    @functools.cached_property
    def wanted(self) -> Wanted:
        """The columns that `fill` expects in a batch, each once."""
        columns = dict.fromkeys(column for target in self.targets for column in target.wanted)
        return sorted(columns, key=lambda column: column == EVERY)

    def names(self, layout: Layout) -> dict[Column, str]:
        """What an open source calls each wanted column."""
        return dict(zip(chosen(self.wanted), layout.selected, strict=False))

    def skipping(self, options: ReadOptions) -> ReadOptions:
        """These options, with leave to skip the rows that fail a condition of every target."""
        wheres = [target.where for target in self.targets]
        if not all(wheres):
            return options
        from onepass.terms.conditions import may_pass

        return replace(options, may_pass=functools.partial(may_pass, wheres))

    def matched(self, layout: Layout, file: str | None, options: ReadOptions) -> Job:
        targets = [one.matched(layout, self.names(layout)) for one in self.targets]
        return replace(self, targets=targets, file=file, options=options, layout=layout)

    def start(self) -> Bundle:
        return Bundle(target.sketch._to_fill() for target in self.targets)

    def scope(self, batch: Batch) -> Scope:
        return Scope(batch, chosen(self.wanted), self.options, self.numbers, self.layout)

    def fill(self, bundle: Bundle, batch: Batch) -> None:
        """Give a batch to each target, and count in the metadata what became of its rows."""
        if not batch.rows:
            return
        if batch.ruled_out:
            for target, sketch in zip(self.targets, bundle.members, strict=True):
                count_rows(sketch, target, batch.rows, 0, 0)
            return
        scope = self.scope(batch)
        for target, sketch in zip(self.targets, bundle.members, strict=True):
            try:
                passed, taken = target.fill(sketch, scope)
                target.keep_to_budget(sketch, scope)
            except OnepassError as error:  # such as a negative weight; a sketch knows no files
                if self.file and not str(error).startswith(self.file):
                    error.args = (f"{self.file}: {error}",)
                raise
            count_rows(sketch, target, batch.rows, passed, taken)


def count_rows(sketch: Sketch, target: Target, rows: int, passed: int, taken: int) -> None:
    counts = {"rows": rows, "skipped": passed - taken}
    for name, count in (counts | {"filtered": rows - passed} if target.where else counts).items():
        sketch.metadata[name] = count_in(sketch.metadata, name) + count
