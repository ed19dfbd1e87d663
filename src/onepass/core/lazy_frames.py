"""The result of a Polars lazy frame, in order and a batch at a time."""

import contextlib
import queue
import threading
from collections.abc import Iterator
from typing import Any

import polars as pl

_PATIENCE = 0.05  # seconds between looks at whether the reader has gone


def streamed(query: Any, rows: int, opened: contextlib.ExitStack) -> Any:
    """Data frames of about `rows` rows. Closing `opened` ends the query."""
    if hasattr(query, "collect_batches"):
        return query.collect_batches(chunk_size=rows)
    abandoned = threading.Event()
    opened.callback(abandoned.set)
    return _tapped(query, abandoned)


def _tapped(query: Any, abandoned: threading.Event) -> Iterator[Any]:
    """Before version 1.34, Polars shows its batches only to a function within the query.

    It calls that on several threads, so the rows are numbered, and put back in order here.
    """
    arrivals: queue.Queue[Any] = queue.Queue(2)  # frames, and then an exception or `None`

    def put(item: Any) -> None:
        while not abandoned.is_set():
            with contextlib.suppress(queue.Full):
                return arrivals.put(item, timeout=_PATIENCE)
        raise EOFError("the reader has gone")

    def take() -> Any:
        while not abandoned.is_set():
            with contextlib.suppress(queue.Empty):
                return arrivals.get(timeout=_PATIENCE)
        return None

    def tap(frame: Any) -> Any:
        if len(frame):
            put(frame)
        return frame.clear()

    def run() -> None:
        with contextlib.suppress(EOFError):
            try:
                numbered = query.select(pl.nth(at).alias(str(at)) for at in places).with_row_index()
                tapped = numbered.map_batches(tap, streamable=True, projection_pushdown=False)
                tapped.collect(engine="streaming")
            except BaseException as error:
                put(error)
            else:
                put(None)

    places, early, row = range(len(query.collect_schema())), {}, 0
    threading.Thread(target=run, name="onepass", daemon=True).start()
    try:
        while (arrival := take()) is not None:
            if isinstance(arrival, BaseException):
                raise arrival
            early[arrival.item(0, "index")] = arrival.drop("index")
            while (frame := early.pop(row, None)) is not None:
                row += len(frame)
                yield frame
    finally:
        abandoned.set()
