"""--live: show the answer so far, and save it, while the input is still being read."""

from __future__ import annotations

import time
from typing import TYPE_CHECKING, Any

from onepass.cli.output import Report, on_terminal, print_answer, write
from onepass.core.text import plural
from onepass.engines.fold import Fold

if TYPE_CHECKING:
    from onepass.cli.run import Run

_REDRAW, _REPRINT, _CHECKPOINT = 0.2, 1.0, 2.0  # seconds between them, at least
_SHARE = 0.2  # of the time, at most, that goes to each of drawing and saving


class _Pace:
    """Lets a chore run every so often, and less often if it is slow."""

    def __init__(self, interval: float, first: float) -> None:
        self._interval, self._next = interval, time.monotonic() + first
        self.rows: int | None = None  # that had been read when it last ran

    def due(self, rows: int, *, anyway: bool = False) -> bool:
        return time.monotonic() >= self._next and (anyway or rows != self.rows)

    def ran(self, start: float, rows: int) -> None:
        self.rows = rows
        self._next = start + max(self._interval, (time.monotonic() - start) / _SHARE)


class Watcher:
    """A terminal is redrawn. A pipe gets each new answer, then a blank line unless it is JSON."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._screen = None
        if on_terminal() and not run.shared.json:
            from onepass.cli.terminal import Screen

            self._screen = Screen()
        self._drawing = _Pace(_REDRAW, 0) if self._screen else _Pace(_REPRINT, _REPRINT / 2)
        self._saving = _Pace(_CHECKPOINT, 0)
        self._printed: object = None

    def __call__(self, fold: Fold[Any]) -> None:
        shared, rows = self._run.shared, fold.rows
        for pace, chore, due in (
            (self._saving, self._run.save, shared.save and rows and self._saving.due(rows)),
            (self._drawing, self._draw, self._drawing.due(rows, anyway=bool(shared.window))),
        ):
            if due:
                start = time.monotonic()
                sketch = self._run.label(fold.snapshot())
                sketch.metadata["partial"] = True
                chore(sketch)
                pace.ran(start, sketch.metadata["rows"])

    def close(self) -> None:
        if self._screen:
            self._screen.close()

    def _draw(self, sketch: Any) -> None:
        shared, metadata = self._run.shared, sketch.metadata
        report = Report(self._run.answer(sketch), metadata)
        if self._screen:
            skipped = f", {metadata['skipped']:,} skipped" if metadata["skipped"] else ""
            window = f"; showing the last {shared.window:,g} s" if shared.window else ""
            status = f"{plural(metadata['rows'], 'row')} so far{skipped}{window}; Ctrl-C ends"
            self._screen.draw(report, status)
        elif (
            metadata["rows"]
            and (news := (metadata["rows"], list(report.answer.rows()))) != self._printed
        ):
            self._printed = news
            print_answer(report, json=shared.json)
            write([] if shared.json else [""])
