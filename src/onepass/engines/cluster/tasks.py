"""The two tasks of a pass on a cluster: fill a sketch from a partition, and merge a few of them.

A task has no side effect, and its coins depend only on its partition's number. So an engine may run
it again, or twice at once, and the one result that it keeps is as good as any other.
"""

from __future__ import annotations

import contextlib
import pickle
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any, Generic, NamedTuple

from onepass import __version__
from onepass.contract.sketch import AnySketch, Sketch
from onepass.core.errors import OnepassError
from onepass.engines.fold import Fold
from onepass.io import Batch, Notes, Part
from onepass.io.interface import Feed

FAN_IN = 16  # sketches that one task merges

Read = Callable[[Any], Iterable[Part]]  # from a partition, as its engine gives it; picklable


class ClusterError(OnepassError, RuntimeError):
    """A cluster that cannot be reached, or that cannot do the work."""


class Share(NamedTuple):
    """What came of some consecutive partitions. It travels pickled, so an engine sees only bytes.

    Bad input is a result like any other. An engine would retry an exception, wrap it in a trace of
    its own, and report whichever came first in time, not in the input.
    """

    sketch: bytes
    notes: Notes
    rows: int = 0
    nbytes: int = 0
    error: OnepassError | None = None


class Tree(ABC, Generic[AnySketch]):
    """One pass on a cluster, which is used as a `Fold` is. `fill` must be picklable."""

    def __init__(self, sketch: AnySketch, fill: Callable[[AnySketch, Batch], None]) -> None:
        sketch._blank(1).merge(sketch._blank(2))  # one that cannot merge says so before any work
        self.rows = self.nbytes = 0
        self.notes = Notes()
        self._sketch, self._fill = sketch, fill

    def run(self, watch: Callable[[], None] | None = None) -> AnySketch:
        """The filled sketch, or the error of the earliest partition to have one."""
        with unfit_workers_reported():
            tops = self._compute(watch or (lambda: None))
        whole = self._sketch.copy()  # what it held already never left this machine
        _, self.notes, self.rows, self.nbytes, _ = _joined(whole, tops)
        return whole

    @abstractmethod
    def _compute(self, watch: Callable[[], None]) -> Sequence[bytes]:
        """A few pickled shares, in order, that cover the source."""

    def _leaf(self, read: Read) -> Callable[[int, Any], bytes]:
        """The task that takes a partition's number and the partition."""
        return portable(_filled, self._sketch._blank(), self._fill, read)


def portable(function: Callable[..., Any], *leading: Any) -> Callable[..., Any]:
    """`partial(function, *leading)`, in a form that can be unpickled where onepass is missing.

    A scheduler then needs no onepass, and a worker that lacks it can say so. Engines send a nested
    function as its code, so this one must use no name of the module.
    """
    call, version = pickle.dumps(partial(function, *leading)), __version__

    def task(*arguments: Any) -> Any:
        import pickle
        import platform
        import sys

        worker = f"the worker on {platform.node()} ({sys.executable})"
        remedy = f"install onepass {version} on every worker"
        try:
            from onepass import __version__ as found
        except ImportError as error:
            raise ImportError(f"{worker} cannot import onepass ({error}); {remedy}") from None
        if found != version:
            raise ImportError(f"{worker} has onepass {found}; {remedy}")
        return pickle.loads(call)(*arguments)

    return task


@contextlib.contextmanager
def unfit_workers_reported() -> Iterator[None]:
    """Give the complaint of a `portable` task as one line, whatever its engine wrapped it in."""
    try:
        yield
    except Exception as error:
        told = f"{type(error).__name__}: {error}"
        if complaint := re.search(r"ImportError: (the worker on .*)", told):
            raise ClusterError(complaint[1]) from None
        raise


def merged(*shares: bytes) -> bytes:
    """The task that merges some shares, in order."""
    first: Share = pickle.loads(shares[0])
    if first.error or len(shares) == 1:
        return shares[0]
    try:
        sketch = pickle.loads(first.sketch)
        rest = _joined(sketch, shares[1:])
    except OnepassError as error:
        return _failed(error)
    rows, nbytes = first.rows + rest.rows, first.nbytes + rest.nbytes
    return pickle.dumps(Share(pickle.dumps(sketch), first.notes + rest.notes, rows, nbytes))


def receipt(share: bytes) -> bytes:
    """The task that tells how a share went, without its sketch."""
    return pickle.dumps(pickle.loads(share)._replace(sketch=b""))


def _filled(blank: Sketch, fill: Any, read: Read, number: int, partition: Any) -> bytes:
    try:
        feed = Feed(iter(read(partition)), (), one_type=False)
        fold = Fold(feed, blank._blank(number), fill, threads=1)  # the engine uses the other cores
        sketch = fold.run()
    except OnepassError as error:
        return _failed(error)
    return pickle.dumps(Share(pickle.dumps(sketch), fold.notes, fold.rows, fold.nbytes))


def _joined(sketch: Sketch, shares: Iterable[bytes]) -> Share:
    """Merge shares into `sketch`, one in memory at a time. Return their totals, or raise."""
    notes, rows, nbytes = Notes(), 0, 0
    for share in map(pickle.loads, shares):
        if share.error:
            raise share.error
        sketch.merge(pickle.loads(share.sketch))
        notes, rows, nbytes = notes + share.notes, rows + share.rows, nbytes + share.nbytes
    return Share(b"", notes, rows, nbytes)


def _failed(error: OnepassError) -> bytes:
    return pickle.dumps(Share(b"", Notes(), error=error))
