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

import click

from onepass.cli.printing.text import say
from onepass.core.errors import InputError
from onepass.display.progress import Progress
from onepass.engines.job import Job
from onepass.engines.passes import Pass, Reading, open_pass
from onepass.io.streams import PATIENCE

_QUIET = 0.7  # seconds of work before a progress bar is worth showing
_GRACE = 3 * PATIENCE  # after a signal, for the lines that a pipe has already delivered


def announce_typing(piped: bool) -> bool:
    """Say, once, if the input is what the user types, and return whether it is."""
    typed = piped and sys.stdin is not None and sys.stdin.isatty()
    said = click.get_current_context().meta
    if typed and not said.get("typing"):
        said["typing"] = True
        say("reading what you type; end with Ctrl-D, or name a file")
    return typed


@contextlib.contextmanager
def handling_signals(handler: Callable[[int, Any], None], *more: int) -> Iterator[None]:
    """Let `handler` take Ctrl-C, SIGTERM and any `more` in this block, unless they are ignored."""
    with contextlib.ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM, *more):
                if signal.getsignal(number) is not signal.SIG_IGN:
                    stack.callback(signal.signal, number, signal.signal(number, handler))
        yield


@contextlib.contextmanager
def signals_held() -> Iterator[None]:
    """Make the signals that end a command wait until this block is over."""
    held: list[int] = []
    hangup = [signal.SIGHUP] if hasattr(signal, "SIGHUP") else []
    try:
        with handling_signals(lambda number, frame: held.append(number), *hangup):
            yield
    finally:
        for number in held[:1]:
            signal.raise_signal(number)


class Watcher:
    """The command line's `Runner`. Ctrl-C or SIGTERM ends a pass early, and sets `signal`."""

    def __init__(self, piped: bool) -> None:
        """`piped` is whether standard input is among what is read."""
        self.signal, self._piped = 0, piped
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
            stack.enter_context(handling_signals(self._interrupt))
            self._typed = announce_typing(self._piped)
            if reading.client is not None:
                import logging

                stack.callback(logging.disable, logging.root.manager.disable)
                logging.disable()  # Dask would log, with tracebacks, what we then say in one line
            self._pass = stack.enter_context(open_pass(job, reading))
            yield self._pass

    def run(self, opened: Pass, watch: Callable[[], None] | None = None) -> list[Any]:
        """The filled sketches. A `watch` takes the place of the progress bar."""
        progress = Progress(opened.size, math.inf if self._typed else _QUIET)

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

    def _interrupt(self, number: int, frame: Any) -> None:
        # The second time, do not wait. Nor has a cluster any answer so far to wait for.
        if self.signal or self._reading.client is not None:
            raise KeyboardInterrupt
        self.signal = number
        self._deadline = time.monotonic() + (0 if self._pass and self._pass.size else _GRACE)
        if self._pass is None:
            if not self._piped:
                raise KeyboardInterrupt
            # Detection is waiting for more lines. Ending the input lets it use those that it has.
            with open(os.devnull) as nothing:
                os.dup2(nothing.fileno(), sys.stdin.fileno())
