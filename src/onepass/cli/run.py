"""What most commands do: fill sketches from the input, save one, and print an answer."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY
from typing import Any

import click

from onepass.cli.printing.output import print_report
from onepass.cli.printing.report import Report
from onepass.cli.questions import ask
from onepass.cli.saving import check_writable, resume, save, set_aside, table_bytes
from onepass.cli.shared import Shared
from onepass.cli.watching import Watcher
from onepass.core.answers import Answer, Question
from onepass.core.metadata import texts_in
from onepass.core.records import record
from onepass.engines.job import Job
from onepass.engines.passes import Pass, Reading, Runner
from onepass.engines.targets import Target
from onepass.io import Layout

GATE_FAILED = 3  # the exit status


@record
class Run:
    """A whole command, which `main` runs. It asks the first target's sketch, and saves the last.

    A command that does more gives functions: `opened` is shown the first file, `finished` gives the
    sketch that a filled one stands for, `answer` stands in for `ask`, `final` does so once reading
    is over, `remarks` adds to the readers', `saved` follows each save, and `fails` judges what was
    printed.
    """

    shared: Shared
    targets: Sequence[Target]
    question: Question = Question()
    _: KW_ONLY
    reading: Reading | None = None  # if it is not that of `shared`
    opened: Callable[[Layout], None] | None = None
    finished: Callable[[Any], Any] | None = None
    answer: Callable[[Sequence[Any], Question], Answer] | None = None
    final: Callable[[Any, Runner], Answer] | None = None
    remarks: Callable[[Sequence[Any]], list[str]] | None = None
    saved: Callable[[Any], None] | None = None
    fails: Callable[[Report], bool] | None = None

    def main(self) -> None:
        shared, watcher, job = self.shared, Watcher(self.shared.piped), Job(self.targets)
        reading = self.reading or shared.reading
        if shared.preview:
            from onepass.cli.preview import preview

            return preview(reading, job, shared.style)
        if shared.save is not None:
            check_writable(shared.save, shared.files)
        if shared.save_table is not None:
            check_writable(shared.save_table, shared.files, kind="table")
        failure = None
        with watcher.open(job, reading) as opened:
            self._prepare(opened)
            sketches = self._filled(opened, watcher)
            if self.finished:
                sketches = opened.sketches = [*map(self.finished, sketches)]
            # Saved first, so that a closed pipe cannot lose it; answered even if that fails.
            try:
                self._save(sketches)
            except OSError as error:
                failure = error
        report = self._report(opened, watcher)
        try:
            print_report(report)
        except OSError as error:  # a closed pipe must hide neither a failed save nor a failed gate
            if not failure and not (self.fails and isinstance(error, BrokenPipeError)):
                raise
        if failure:
            raise failure
        if watcher.signal:
            raise click.exceptions.Exit(128 + watcher.signal)
        if self.fails and self.fails(report):
            raise click.exceptions.Exit(GATE_FAILED)
        return None

    def _prepare(self, opened: Pass) -> None:
        shared, layout = self.shared, opened.layout
        width, items = len(layout.columns), self.targets[0].items
        needs = [column for term in items if term.gives_numbers for column in term.needs]
        if width > 1 and not shared.chosen.items and any(column.whole_row for column in needs):
            raise click.UsageError(f"{layout.name} has {width:,} columns; choose one with -c or -f")
        if self.opened:
            self.opened(layout)
        if shared.save is not None and shared.resume:
            resume(shared.save, opened)
        elif shared.save is not None and shared.live:
            set_aside(shared.save)

    def _filled(self, opened: Pass, watcher: Watcher) -> list[Any]:
        if not self.shared.live:
            return watcher.run(opened)
        from onepass.cli.live import Live

        with contextlib.closing(Live(opened, self.shared, self._answer, self._save)) as live:
            return watcher.run(opened, live)

    def _report(self, opened: Pass, watcher: Watcher) -> Report:
        shared, sketches = self.shared, opened.sketches
        notes = texts_in(sketches[0].metadata, "notes") if self.finished else opened.notes
        remarks = [*notes, *(self.remarks(sketches) if self.remarks else ())]
        if shared.window and not shared.time and opened.size is not None:
            remarks.append("--window went by when the rows were read; name their time with --time")
        answer = self.final(sketches[0], watcher) if self.final else self._answer(sketches)
        return Report(answer, sketches[0].metadata, remarks, shared.style)

    def _answer(self, sketches: Sequence[Any]) -> Answer:
        question = self.question._replace(now=None if self.shared.time else time.time())
        return self.answer(sketches, question) if self.answer else ask(sketches[0], question)

    def _save(self, sketches: Sequence[Any]) -> None:
        if self.shared.save is not None:
            save(self.shared.save, sketches[-1].to_bytes)
        if self.shared.save_table is not None:
            save(self.shared.save_table, lambda: table_bytes(sketches[-1]))
        if self.saved:
            self.saved(sketches[-1])
