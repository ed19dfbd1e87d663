"""A bar that shows how much of the input has been read."""

import contextlib
import sys
import time
from typing import Any

from onepass.core.text import plural


class Progress:
    """A bar on a terminal's standard error or in a notebook, and elsewhere nothing.

    It is neither loaded nor drawn for the first `delay` seconds. `size` is in bytes, if known.
    """

    def __init__(self, size: int | None, delay: float) -> None:
        self._size, self._due = size, time.monotonic() + delay
        self._bar: Any = None
        self._kind: Any = None
        if _in_notebook():
            self._kind = _NotebookBar
        elif sys.stderr is not None and sys.stderr.isatty():
            self._kind = _TerminalBar

    def draw(self, nbytes: int, rows: int) -> None:
        if self._kind and time.monotonic() >= self._due:
            self._bar = self._bar or self._kind(self._size)
            self._bar.draw(nbytes, plural(rows, "row"))

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


class _TerminalBar:
    """It is erased when it is closed."""

    def __init__(self, size: int | None) -> None:
        from rich import console, progress

        known = (progress.TaskProgressColumn(), progress.TimeRemainingColumn()) if size else ()
        self._bar = progress.Progress(
            progress.BarColumn(),
            *known,
            progress.TextColumn("{task.description}"),
            progress.TransferSpeedColumn(),
            console=console.Console(stderr=True),
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._task = self._bar.add_task("", total=size)
        self._bar.start()

    def draw(self, nbytes: int, rows: str) -> None:
        self._bar.update(self._task, completed=nbytes, description=rows)
        self._bar.refresh()

    def close(self) -> None:
        self._bar.stop()


class _NotebookBar:
    """Plain HTML, which needs no widgets. It ends as a count of the rows."""

    def __init__(self, size: int | None) -> None:
        self._size, self._rows = size, ""
        self._display = sys.modules["IPython"].display.DisplayHandle()
        self._display.display({"text/plain": ""}, raw=True)

    def draw(self, nbytes: int, rows: str) -> None:
        done = f' value="{nbytes}" max="{self._size}"' if self._size else ""
        self._rows = rows
        html = f"<progress{done}></progress> {rows}"
        self._display.update({"text/html": html, "text/plain": rows}, raw=True)

    def close(self) -> None:
        self._display.update({"text/plain": self._rows}, raw=True)


def _in_notebook() -> bool:
    with contextlib.suppress(KeyError, AttributeError):
        return hasattr(sys.modules["IPython"].get_ipython(), "kernel")
    return False
