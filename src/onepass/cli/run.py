"""What most commands do: fill sketches from the input, save one, and print an answer."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable, Sequence
from typing import Any

import click

from onepass.cli.options import Shared
from onepass.cli.printing.output import print_report
from onepass.cli.printing.report import Report
from onepass.cli.questions import ask
from onepass.cli.saving import check_writable
from onepass.cli.watching import Watcher
from onepass.core.answers import Answer, Question
from onepass.core.records import record
from onepass.engines.job import Job, Target
from onepass.engines.passes import Runner
from onepass.io import Layout


@record
class Run:
    """A whole command, which `main` runs. It asks the first target's sketch, and saves the last.

    A command that does more gives functions: `opened` is shown the first file, `answer` stands in
    for `ask`, `final` does so once reading is over, and `saved` follows each save.
    """

    shared: Shared
    targets: Sequence[Target]
    question: Question = Question()
    opened: Callable[[Layout], None] | None = None
    answer: Callable[[Any, Question], Answer] = ask
    final: Callable[[Any, Runner], Answer] | None = None
    saved: Callable[[Any], None] | None = None

    def main(self) -> None:
        shared, watcher = self.shared, Watcher()
        if shared.preview:
            from onepass.cli.preview import preview

            return preview(shared.reading, self.targets[0].wanted, shared.json)
        if shared.save is not None:
            check_writable(shared.save, shared.files)
        with contextlib.ExitStack() as stack:
            opened = stack.enter_context(watcher.open(Job(self.targets), shared.reading))
            self._check(opened.layout)
            live = None
            if shared.live:
                from onepass.cli.live import Live

                live = Live(opened, shared, self._answer, self._save)
                stack.callback(live.close)
            sketches = watcher.run(opened, live)
        remarks = opened.notes
        if shared.window and not shared.time and opened.size is not None:
            remarks.append("--window went by when the rows were read; name their time with --time")

        def show() -> None:
            answer = self.final(sketches[0], watcher) if self.final else self._answer(sketches)
            print_report(Report(answer, sketches[0].metadata, remarks), json=shared.json)

        # Saved first, so that a closed pipe cannot lose it; answered even if that fails.
        try:
            self._save(sketches)
        except OSError:
            with contextlib.suppress(OSError):
                show()
            raise
        show()
        if watcher.signal:
            raise click.exceptions.Exit(128 + watcher.signal)
        return None

    def _check(self, layout: Layout) -> None:
        width = len(layout.columns)
        if width > 1 and any(c.whole_row and c.kind == "numbers" for c in self.targets[0].wanted):
            raise click.UsageError(f"{layout.name} has {width:,} columns; choose one with -c or -f")
        if self.opened:
            self.opened(layout)

    def _answer(self, sketches: Sequence[Any]) -> Answer:
        now = None if self.shared.time else time.time()
        return self.answer(sketches[0], self.question._replace(now=now))

    def _save(self, sketches: Sequence[Any]) -> None:
        if self.shared.save is not None:
            sketches[-1].save(self.shared.save)
        if self.saved:
            self.saved(sketches[-1])
