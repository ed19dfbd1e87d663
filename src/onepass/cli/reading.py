"""One pass over the files of a command line, with a progress bar, which a signal can cut short."""

from __future__ import annotations

import contextlib
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from typing import Any, Self

from onepass.cli.options import Shared
from onepass.cli.text import say
from onepass.core.errors import InputError
from onepass.core.sketch import AnySketch
from onepass.engines.feed import file_feed
from onepass.engines.fold import Fold
from onepass.io import Batch, Source, open_source, sentences
from onepass.io.model import Wanted
from onepass.io.streams import PATIENCE

_QUIET = 0.7  # seconds of work before a progress bar is worth showing
_GRACE = 3 * PATIENCE  # after a signal, for the lines that a pipe has already delivered


class Reading:
    """Opens the input. Within the block, Ctrl-C or SIGTERM ends `fold` early, and sets `signal`."""

    source: Source

    def __init__(self, shared: Shared, wanted: Wanted) -> None:
        self.signal = 0
        self.notes: list[str] = []  # what the readers left out or assumed
        self._shared, self._wanted = shared, wanted
        self._files = shared.files or ("-",)
        self._deadline = float("inf")
        self._exit = contextlib.ExitStack()

    def __enter__(self) -> Self:
        with contextlib.ExitStack() as stack:
            if threading.current_thread() is threading.main_thread():
                for number in (signal.SIGINT, signal.SIGTERM):
                    if signal.getsignal(number) is not signal.SIG_IGN:
                        stack.callback(
                            signal.signal, number, signal.signal(number, self._interrupt)
                        )
            if self._typed():
                say("reading what you type; end with Ctrl-D, or name a file")
            source = open_source(self._files, self._wanted, self._shared.reading)
            self.source = stack.enter_context(source)
            self._exit = stack.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._exit.close()

    def fold(
        self,
        sketch: AnySketch,
        fill: Callable[[AnySketch, Batch], None],
        watch: Callable[[Fold[AnySketch]], None] | None = None,
    ) -> AnySketch:
        """A filled copy of `sketch`. A `watch` takes the place of the progress bar."""
        fold = Fold(file_feed(self.source), sketch, fill, self._shared.threads)
        shown = sys.stderr is not None and sys.stderr.isatty() and not self._typed()
        start, bar = time.monotonic(), None

        def tick() -> None:
            nonlocal bar
            if time.monotonic() >= self._deadline:
                fold.stop()
            elif watch:
                watch(fold)
            elif shown and time.monotonic() - start > _QUIET:
                from onepass.cli.terminal import ProgressBar

                bar = bar or ProgressBar(self.source.size)
                bar.draw(fold.nbytes, fold.rows)

        try:
            filled = fold.run(tick)
        except InputError:
            # Ctrl-C also reaches the writer of a pipe, which then stops in the middle of a record.
            if not self.signal or self.source.size is not None:
                raise
            filled = fold.snapshot()
        finally:
            if bar is not None:
                bar.close()
        self.notes = sorted(sentences(fold.notes))
        if self.signal:
            filled.metadata["partial"] = True
        return filled

    def _typed(self) -> bool:
        return "-" in self._files and sys.stdin is not None and sys.stdin.isatty()

    def _interrupt(self, number: int, frame: Any) -> None:
        if self.signal:  # the second time, do not wait
            raise KeyboardInterrupt
        self.signal = number
        opened = hasattr(self, "source")
        piped = not opened or self.source.size is None
        self._deadline = time.monotonic() + (_GRACE if piped else 0)
        if not opened:
            if "-" not in self._files:
                raise KeyboardInterrupt
            # Detection is waiting for more lines. Ending the input lets it use those that it has.
            with open(os.devnull) as nothing:
                os.dup2(nothing.fileno(), sys.stdin.fileno())
