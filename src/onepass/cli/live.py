"""--live: show the answer so far, and save it, while the input is still being read."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from typing import Any

from onepass.cli.printing.output import on_terminal, print_answer, write
from onepass.cli.printing.report import Report
from onepass.cli.shared import Shared
from onepass.core.answers import Answer
from onepass.core.text import plural
from onepass.engines.passes import Pass

_REDRAW, _REPRINT, _CHECKPOINT = 0.2, 1.0, 2.0  # seconds between them, at least
_LATEST = 60  # time buckets that are shown, at most
_SHARE = 0.2  # of the time, at most, that goes to each of drawing and saving


class _Pace:
    """A timer that lets a chore run every so often, and less often if it is slow."""

    def __init__(self, interval: float, first: float) -> None:
        self._interval, self._next = interval, time.monotonic() + first
        self.rows: int | None = None  # that had been read when it last ran

    def due(self, rows: int, *, anyway: bool = False) -> bool:
        return time.monotonic() >= self._next and (anyway or rows != self.rows)

    def ran(self, start: float, rows: int) -> None:
        self.rows = rows
        self._next = start + max(self._interval, (time.monotonic() - start) / _SHARE)


class Live:
    """A watcher of a running pass, which shows its `answer` and calls `save`, each now and then.

    A terminal is redrawn. A pipe gets each new answer, then a blank line unless it is JSON.
    """

    def __init__(
        self,
        opened: Pass,
        shared: Shared,
        answer: Callable[[Sequence[Any]], Answer],
        save: Callable[[Sequence[Any]], None],
    ) -> None:
        self._pass, self._shared, self._answer, self._save = opened, shared, answer, save
        self._screen = None
        if on_terminal() and not (shared.style.json or shared.style.csv):
            from onepass.cli.printing.terminal import Screen

            self._screen = Screen()
        self._drawing = _Pace(_REDRAW, 0) if self._screen else _Pace(_REPRINT, _REPRINT / 2)
        self._saving = _Pace(_CHECKPOINT, 0)
        self._printed: object = None

    def __call__(self) -> None:
        shared, rows = self._shared, self._pass.work.rows
        for pace, chore, due in (
            (self._saving, self._save, shared.saves and rows and self._saving.due(rows)),
            (self._drawing, self._draw, self._drawing.due(rows, anyway=bool(shared.window))),
        ):
            if due:
                start = time.monotonic()
                chore(sketches := self._pass.snapshot())
                pace.ran(start, sketches[0].metadata["rows"])

    def close(self) -> None:
        if self._screen:
            self._screen.close()

    def _draw(self, sketches: Sequence[Any]) -> None:
        shared, metadata = self._shared, sketches[0].metadata
        style = shared.style._replace(latest=_LATEST)
        report = Report(self._answer(sketches), metadata, style=style)
        if self._screen:
            counts = {name: metadata.get(name) for name in ("filtered", "skipped")}
            skipped = "".join(f", {count:,} {name}" for name, count in counts.items() if count)
            window = f"; showing the last {shared.window:,g} s" if shared.window else ""
            status = f"{plural(metadata['rows'], 'row')} so far{skipped}{window}; Ctrl-C ends"
            self._screen.draw(report, status)
        elif (
            metadata["rows"]
            and (news := (metadata["rows"], list(report.printer.rows()))) != self._printed
        ):
            self._printed = news
            print_answer(report)
            write([] if style.json else [""])
