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


class _Progress:
    """A progress bar that is neither loaded nor drawn until it is `due`."""

    def __init__(self, size: int | None, due: float) -> None:
        self._size, self._due = size, due
        self._bar: Any = None

    def draw(self, nbytes: int, rows: int) -> None:
        if time.monotonic() > self._due:
            from onepass.cli.terminal import ProgressBar

            self._bar = self._bar or ProgressBar(self._size)
            self._bar.draw(nbytes, rows)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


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
        if self._shared.cluster is not None:
            return self._on_cluster(sketch, fill)
        fold = Fold(file_feed(self.source), sketch, fill, self._shared.threads)
        progress = self._progress()

        def tick() -> None:
            if time.monotonic() >= self._deadline:
                fold.stop()
            elif watch:
                watch(fold)
            else:
                progress.draw(fold.nbytes, fold.rows)

        try:
            filled = fold.run(tick)
        except InputError:
            # Ctrl-C also reaches the writer of a pipe, which then stops in the middle of a record.
            if not self.signal or self.source.size is not None:
                raise
            filled = fold.snapshot()
        finally:
            progress.close()
        self.notes = sorted(sentences(fold.notes))
        if self.signal:
            filled.metadata["partial"] = True
        return filled

    def _on_cluster(self, sketch: AnySketch, fill: Callable[[AnySketch, Batch], None]) -> AnySketch:
        import logging

        from onepass.engines.cluster.files import FileTree

        tree = FileTree(self.source, self._shared.cluster, self._shared.threads, sketch, fill)
        with contextlib.closing(self._progress()) as progress, contextlib.ExitStack() as stack:
            stack.callback(logging.disable, logging.root.manager.disable)
            logging.disable()  # Dask would log, with tracebacks, what we then say in one line
            filled = tree.run(lambda: progress.draw(tree.nbytes, tree.rows))
        self.notes = sorted(sentences(tree.notes))
        return filled

    def _progress(self) -> _Progress:
        shown = sys.stderr is not None and sys.stderr.isatty() and not self._typed()
        return _Progress(self.source.size, time.monotonic() + _QUIET if shown else float("inf"))

    def _typed(self) -> bool:
        return "-" in self._files and sys.stdin is not None and sys.stdin.isatty()

    def _interrupt(self, number: int, frame: Any) -> None:
        # The second time, do not wait. Nor has a cluster any answer so far to wait for.
        if self.signal or self._shared.cluster is not None:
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
