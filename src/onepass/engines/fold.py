"""Work through the parts of a source on several threads.

Any thread takes the next part and parses it. What it then fills is a *lane*: one of a few
sketches, which are merged at the end. Where order can show in a sketch's bytes, part `i` goes to
lane `i % lanes` and waits for its turn there, so that scheduling never changes an answer. With a
single lane the answer is that of one thread, and reading still overlaps with sketching.
"""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable, Iterator
from itertools import chain
from typing import Generic

from onepass.contract.sketch import AnySketch, Sketch
from onepass.core import checks
from onepass.core.errors import OnepassError
from onepass.io import Batch, Notes, Part
from onepass.io.interface import Feed

_SPARE_MEMORY = 2**28  # bytes for the lanes beyond the first, going by their size when empty
_READ_AHEAD = 8  # batches that a thread parses while it waits for its turn
_TICK = 0.1  # seconds between calls of `watch`


class Fold(Generic[AnySketch]):
    """One pass that calls `fill(lane, batch)` for each batch. `sketch` itself is untouched.

    `fill` runs with its lane's lock held. `rows`, `nbytes` and `notes` tell what has been read.
    """

    def __init__(
        self,
        feed: Feed,
        sketch: AnySketch,
        fill: Callable[[AnySketch, Batch], None],
        threads: int | None = None,
    ) -> None:
        self.rows = self.nbytes = 0
        self.notes = Notes()
        self._fill = fill
        self._sketch = sketch
        self._threads = min(checks.thread_count(threads), feed.most_threads or sys.maxsize)
        self._lanes = {0: sketch.copy()}  # the others are made on first use
        self._width = _lane_count(sketch, feed, self._threads)
        self._ordered = not _order_free(sketch, feed)

        self._parts = feed.parts
        self._reading = threading.Lock()  # held while a thread takes a part
        self._state = threading.Condition()  # guards what follows
        self._taken = 0
        self._busy: set[int] = set()
        self._end = sys.maxsize  # the first part that is not wanted
        self._error: BaseException | None = None
        self._done = threading.Event()

    def run(self, watch: Callable[[], None] | None = None) -> AnySketch:
        """The filled sketch, or the error of the earliest part to have one.

        `watch` is called on this thread several times a second, and may `stop` or `snapshot`.
        """
        if self._threads == 1 and watch is None:
            self._work(0)
        else:
            self._work_on_threads(watch)
        if self._error is not None:
            raise self._error
        whole = self._lanes.pop(0)
        for lane in sorted(self._lanes):
            whole.merge(self._lanes.pop(lane))
        return whole

    def snapshot(self) -> AnySketch:
        """The sketch of what has been read so far."""
        whole, *others = (lane for _, lane in sorted(self._lanes.copy().items()))
        whole = whole.copy()
        for lane in others:
            whole.merge(lane)
        return whole

    def stop(self) -> None:
        """Make `run` return what has been read so far, which the caller must mark as partial."""
        self._end_at(0, self._error)

    def _work_on_threads(self, watch: Callable[[], None] | None) -> None:
        # Daemons, because one of them may be waiting on a pipe that never speaks again.
        workers = [
            threading.Thread(target=self._work, args=(worker,), name="onepass", daemon=True)
            for worker in range(self._threads)
        ]
        try:
            for worker in workers:
                worker.start()
            while not self._done.wait(_TICK):
                if watch is not None:
                    watch()
        finally:
            self.stop()
            for worker in filter(threading.Thread.is_alive, workers):
                worker.join(2 * _TICK)

    def _work(self, worker: int) -> None:
        while (taken := self._take()) is not None:
            index, part = taken
            try:
                self._absorb(index, part, (index if self._ordered else worker) % self._width)
            except BaseException as error:
                self._end_at(index, error)
            with self._state:
                self._busy.remove(index)
                self._announce()

    def _take(self) -> tuple[int, Part] | None:
        with self._reading:
            index = self._taken
            try:
                part = next(self._parts, None) if index < self._end else None
            except BaseException as error:
                self._end_at(index, error)
                return None
            with self._state:
                if part is None or index >= self._end:
                    self._end_at(index, None)
                    return None
                self._taken += 1
                self._busy.add(index)
            return index, part

    def _absorb(self, index: int, part: Part, lane: int) -> None:
        batches = part.batches()
        if self._ordered:
            batches = self._in_turn(index, batches)
        for batch in batches:
            with self._state:
                if index >= self._end:
                    return
                if lane not in self._lanes:
                    self._lanes[lane] = self._sketch._blank(lane)
                self.rows += batch.rows
                self.nbytes += batch.nbytes
            with self._lanes[lane]._lock:
                self._fill(self._lanes[lane], batch)
            with self._state:  # afterwards, since terms add notes of their own
                self.notes.update(batch.notes)

    def _in_turn(self, index: int, batches: Iterator[Batch]) -> Iterator[Batch]:
        """Return once the part before this one in its lane is finished."""
        before = index - self._width
        ahead: list[Batch] = []
        while before in self._busy and len(ahead) < _READ_AHEAD and (batch := next(batches, None)):
            ahead.append(batch)
        with self._state:
            self._state.wait_for(lambda: before not in self._busy or index >= self._end)
        return chain(ahead, batches)

    def _end_at(self, index: int, error: BaseException | None) -> None:
        with self._state:
            if index < self._end:
                self._end, self._error = index, error
            self._announce()

    def _announce(self) -> None:
        self._state.notify_all()
        if self._taken >= self._end and not self._busy:
            self._done.set()


def _order_free(sketch: Sketch, feed: Feed) -> bool:
    """Whether parts may be taken in any order."""
    return sketch._order_free and (feed.one_type or not sketch._keeps_first_type)


def _lane_count(sketch: Sketch, feed: Feed, threads: int) -> int:
    """A lane for each thread, unless the answer could then depend on how many there are."""
    lanes = min(threads, 1 + _SPARE_MEMORY // max(sketch.nbytes, 1))
    if lanes == 1 or _order_free(sketch, feed):
        return lanes
    # Only one lane can tell in which type a key came first.
    if not feed.one_type or sketch._needs_one_lane:
        return 1
    one, other = sketch._blank(1), sketch._blank(2)
    if one != other:  # it flips coins, and under a seed it must repeat
        return 1
    try:
        one.merge(other)
    except OnepassError:
        return 1
    return lanes
