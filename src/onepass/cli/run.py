"""What most commands do: fill a sketch from the input, save it, and print its answer."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable, Sequence
from typing import Any

import click

from onepass.cli.answers import Answer
from onepass.cli.options import Shared, usage
from onepass.cli.output import Report, print_report
from onepass.cli.questions import Query, ask
from onepass.cli.reading import Reading
from onepass.cli.saving import check_writable
from onepass.core.errors import OnepassError
from onepass.core.loading import sketch_class
from onepass.core.sketch import Sketch
from onepass.engines.job import count_rows
from onepass.io import Batch, Column, Layout


class Run:
    """`Run(shared, sketch, query).main()` is a whole command. One that does more overrides a step.

    `default` is the column to read if neither -c nor -f is given; it is otherwise the whole line.
    With --cluster, `fill` runs on pickled copies of this, so it may change only its sketch.
    """

    layout: Layout  # of the first file, once it is open
    one_file: bool  # whether it is also the last
    signal = 0  # that cut the run short
    notes: Sequence[str] = ()  # what the readers left out or assumed, once they have finished
    question: Callable[[Any, Query], Answer] | None = None  # by default, that of the sketch's kind

    def __init__(
        self, shared: Shared, sketch: Sketch, query: Query, default: Column | None = None
    ) -> None:
        self.shared, self.query = shared, query
        self.job = shared.job(sketch, default)
        self.sketch = self.wrap(sketch)

    def main(self) -> None:
        shared = self.shared
        if shared.preview:
            from onepass.cli.preview import preview

            return preview(shared, self.job.wanted)
        if shared.save is not None:
            check_writable(shared.save, shared.files)
        with Reading(shared, self.job.wanted) as reading, contextlib.ExitStack() as stack:
            self.one_file = len(reading.source.locations) == 1
            self.opened(reading.source.layout)
            watch = None
            if shared.live:
                from onepass.cli.live import Watcher

                watch = stack.enter_context(contextlib.closing(Watcher(self)))
            filled = self.label(reading.fold(self.sketch, self.fill, watch))
        self.signal, self.notes = reading.signal, reading.notes
        remarks = list(self.notes)
        if shared.window and not shared.time and reading.source.size is not None:
            remarks.append("--window went by when the rows were read; name their time with --time")
        # Saved first, so that a closed pipe cannot lose it; answered even if that fails.
        try:
            self.save(filled)
        except OSError:
            with contextlib.suppress(OSError):
                self._print(filled, remarks)
            raise
        self._print(filled, remarks)
        if self.signal:
            raise click.exceptions.Exit(128 + self.signal)
        return None

    def _print(self, sketch: Sketch, remarks: list[str]) -> None:
        report = Report(self.final_answer(sketch), sketch.metadata, remarks)
        print_report(report, json=self.shared.json)

    def opened(self, layout: Layout) -> None:
        self.layout = layout
        first, width = self.job.items[0], len(layout.columns)
        if first.whole_row and first.kind == "numbers" and width > 1:
            raise click.UsageError(f"{layout.name} has {width:,} columns; choose one with -c or -f")

    def wrap(self, sketch: Sketch) -> Sketch:
        """A sketch inside the combinators that --by and --window ask for."""
        with usage():
            sketch = self.job.start(sketch)
            if self.shared.window:
                sketch = sketch_class("Windowed")(sketch, self.shared.window)
        return sketch

    def fill(self, sketch: Sketch, batch: Batch) -> None:
        if batch.rows:
            columns = self.job.whole_rows(batch)
            try:
                self.absorb(sketch, columns)
            except OnepassError as error:  # such as a negative weight; a sketch knows no files
                if self.one_file:
                    error.args = (f"{self.layout.name}: {error}",)
                raise
            count_rows(sketch, batch.rows, skipped=batch.rows - len(columns["items"]))

    def absorb(self, sketch: Sketch, columns: dict[str, Any]) -> None:
        self.job.absorb(sketch, columns)

    def label(self, sketch: Sketch) -> Sketch:
        self.job.finish(sketch, self.layout.selected)
        return sketch

    def save(self, sketch: Sketch) -> None:
        if self.shared.save is not None:
            sketch.save(self.shared.save)

    def answer(self, sketch: Sketch) -> Answer:
        now = None if self.shared.time else time.time()
        return ask(sketch, self.query._replace(now=now), self.question)

    def final_answer(self, sketch: Sketch) -> Answer:
        """The answer once reading is over."""
        return self.answer(sketch)
