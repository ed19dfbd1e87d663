"""Run passes as a command does: with a progress bar, and until a signal cuts them short."""

from __future__ import annotations

import contextlib
import math
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

from onepass.cli.printing.text import say
from onepass.core.errors import InputError
from onepass.engines.job import Job
from onepass.engines.passes import Pass, Reading, open_pass
from onepass.io.streams import PATIENCE

_QUIET = 0.7  # seconds of work before a progress bar is worth showing
_GRACE = 3 * PATIENCE  # after a signal, for the lines that a pipe has already delivered


class _Progress:
    """A progress bar that is neither loaded nor drawn until it is `due`."""

    def __init__(self, size: int | None, due: float) -> None:
        self._size, self._due = size, due
        self._bar: Any = None

    def draw(self, nbytes: int, rows: int) -> None:
        if time.monotonic() > self._due:
            from onepass.cli.printing.terminal import ProgressBar

            self._bar = self._bar or ProgressBar(self._size)
            self._bar.draw(nbytes, rows)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


class Watcher:
    """The command line's `Runner`. Ctrl-C or SIGTERM ends a pass early, and sets `signal`."""

    def __init__(self) -> None:
        self.signal = 0
        self._deadline = math.inf
        self._pass: Pass | None = None

    def __call__(self, job: Job, reading: Reading) -> Pass:
        with self.open(job, reading) as opened:
            self.run(opened)
        return opened

    @contextlib.contextmanager
    def open(self, job: Job, reading: Reading) -> Iterator[Pass]:
        self._reading, self._pass = reading, None
        with contextlib.ExitStack() as stack:
            if threading.current_thread() is threading.main_thread():
                for number in (signal.SIGINT, signal.SIGTERM):
                    if signal.getsignal(number) is not signal.SIG_IGN:
                        stack.callback(
                            signal.signal, number, signal.signal(number, self._interrupt)
                        )
            if self._typed():
                say("reading what you type; end with Ctrl-D, or name a file")
            if reading.client is not None:
                import logging

                stack.callback(logging.disable, logging.root.manager.disable)
                logging.disable()  # Dask would log, with tracebacks, what we then say in one line
            self._pass = stack.enter_context(open_pass(job, reading))
            yield self._pass

    def run(self, opened: Pass, watch: Callable[[], None] | None = None) -> list[Any]:
        """The filled sketches. A `watch` takes the place of the progress bar."""
        shown = sys.stderr is not None and sys.stderr.isatty() and not self._typed()
        progress = _Progress(opened.size, time.monotonic() + _QUIET if shown else math.inf)

        def tick() -> None:
            if time.monotonic() >= self._deadline:
                opened.stop()
            elif watch:
                watch()
            else:
                progress.draw(opened.work.nbytes, opened.work.rows)

        try:
            opened.run(tick)
        except InputError:
            # Ctrl-C also reaches the writer of a pipe, which then stops in the middle of a record.
            if not self.signal or opened.size is not None:
                raise
            opened.sketches = opened.snapshot()
        finally:
            progress.close()
        for sketch in opened.sketches if self.signal else ():
            sketch.metadata["partial"] = True
        return opened.sketches

    def _piped(self) -> bool:
        return isinstance(self._reading.source, tuple) and "-" in self._reading.source

    def _typed(self) -> bool:
        return self._piped() and sys.stdin is not None and sys.stdin.isatty()

    def _interrupt(self, number: int, frame: Any) -> None:
        # The second time, do not wait. Nor has a cluster any answer so far to wait for.
        if self.signal or self._reading.client is not None:
            raise KeyboardInterrupt
        self.signal = number
        self._deadline = time.monotonic() + (0 if self._pass and self._pass.size else _GRACE)
        if self._pass is None:
            if not self._piped():
                raise KeyboardInterrupt
            # Detection is waiting for more lines. Ending the input lets it use those that it has.
            with open(os.devnull) as nothing:
                os.dup2(nothing.fileno(), sys.stdin.fileno())
