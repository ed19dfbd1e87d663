"""Passes: a job run on a source, by the threads of this machine, by Dask or by Spark."""

from __future__ import annotations

import contextlib
import functools
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from onepass.compose.bundle import Bundle
from onepass.core import checks
from onepass.core.encoding import is_a
from onepass.core.errors import InputTypeError
from onepass.engines.fold import Fold
from onepass.engines.job import Job, count_rows
from onepass.engines.targets import Target
from onepass.io import Layout, ReadOptions, Source, sentences
from onepass.io.feed import file_feed, names_files, open_files, recognised, refuse_options

_DASK = {"dask.dataframe": ("DataFrame", "Series"), "dask.array": ("Array",), "dask.bag": ("Bag",)}


class Reading(NamedTuple):
    """What a pass reads, and on what. The fields are the arguments of `scan`."""

    source: Any
    options: ReadOptions = ReadOptions()
    threads: int | None = None
    client: Any = None


class Pass:
    """A job on an open source. It runs once, and records in each sketch what it was filled from.

    `work` is its `Fold`, or its `Tree` on a cluster: they count the `rows` and `nbytes` read.
    """

    sketches: list[Any]  # one for each target, once it has run

    def __init__(self, job: Job, engine: Callable[..., Any], source: Source | tuple[str, ...]):
        """`source` is the open files, or else the names of a frame's wanted columns."""
        self.size: int | None = None  # in bytes, unless it is a frame or a pipe
        if isinstance(source, Source):
            self.layout, self.size, alone = source.layout, source.size, len(source.locations) == 1
            options = source.options
        else:
            self.layout, alone = Layout("the table", "frame", selected=source), False
            options = ReadOptions()
        self.job = job.matched(self.layout, self.layout.name if alone else None, options)
        self._engine = engine

    @functools.cached_property
    def work(self) -> Any:
        return self._engine(self.job.start(), self.job.fill)

    def start_from(self, sketch: Any) -> None:
        """Before it runs: make the last target add to this sketch, in place of an empty one."""
        *others, last = self.job.targets
        self.job = replace(self.job, targets=[*others, replace(last, sketch=sketch)])

    def labels(self, target: Target) -> dict[str, Any]:
        """The metadata that says what one of the job's targets is filled from."""
        return target.labels(self.job.names(self.layout), self.layout)

    @property
    def notes(self) -> list[str]:
        """What the readers left out or assumed."""
        return sorted(sentences(self.work.notes.copy()))

    def run(self, watch: Callable[[], None] | None = None) -> list[Any]:
        """The filled sketches. `watch` is called on this thread several times a second."""
        self.sketches = self._labelled(self.work.run(watch))
        return self.sketches

    def stop(self) -> None:
        """On threads: make `run` return what has been read so far."""
        self.work.stop()

    def snapshot(self) -> list[Any]:
        """On threads: the sketches of what has been read so far, marked as partial."""
        return self._labelled(self.work.snapshot(), partial=True)

    def _labelled(self, bundle: Bundle, **more: Any) -> list[Any]:
        more |= {"notes": notes} if (notes := self.notes) else {}
        for target, sketch in zip(self.job.targets, bundle.members, strict=True):
            count_rows(sketch, target, 0, 0, 0)
            sketch.metadata = sketch.metadata | self.labels(target) | more
            if "every" in target.settings and hasattr(sketch, "_put_in_order"):
                sketch._put_in_order()
        return bundle.members


# What an analysis is given to run its jobs. The command line's has progress and signals.
Runner = Callable[[Job, Reading], Pass]


def run_job(job: Job, reading: Reading, *, progress: bool = False) -> Pass:
    """The plain `Runner`: it returns a pass that has finished."""
    with open_pass(job, reading) as opened:
        if not checks.flag("progress", progress):
            opened.run()
            return opened
        from onepass.display.progress import Progress

        with contextlib.closing(Progress(opened.size, delay=0)) as bar:
            opened.run(lambda: bar.draw(opened.work.nbytes, opened.work.rows))
            bar.draw(opened.work.nbytes, opened.work.rows)
    return opened


def warn_of(notes: Iterable[str]) -> None:
    """Say what was left out or assumed, for a caller whose result has no metadata to hold it."""
    for note in notes:
        warnings.warn(note, stacklevel=3)


@contextlib.contextmanager
def open_pass(job: Job, reading: Reading) -> Iterator[Pass]:
    """Open a source on the engine that it needs. An engine is imported only then."""
    source, options, threads, client = reading
    source, wanted = recognised(source), job.wanted
    if names_files(source):
        with open_files(source, wanted, job.skipping(options)) as files:
            if client is None:
                yield Pass(job, partial(Fold, file_feed(files), threads=threads), files)
            else:
                from onepass.engines.cluster.files import FileTree

                yield Pass(job, partial(FileTree, files, client, threads), files)
        return
    refuse_options(source, options)
    if any(is_a(source, module, name) for module in _DASK for name in _DASK[module]):
        from onepass.engines.cluster.partitions import CollectionTree, client_for, partitions

        with client_for(source, client, threads) as client:
            cut = partitions(source, wanted, client)
            yield Pass(job, partial(CollectionTree, cut, client), cut.names)
    elif client is not None:
        raise InputTypeError(
            f"client is for files and Dask collections, not for a {type(source).__name__}"
        )
    elif is_a(source, "pyspark.sql", "DataFrame"):
        from onepass.engines.cluster.on_spark import SparkTree
        from onepass.io.frames import Selection

        selection = Selection.of(source.columns, wanted)
        yield Pass(job, partial(SparkTree, source, selection), selection.names)
    else:
        from onepass.io.frames import frame_feed, numbered

        with contextlib.ExitStack() as opened:
            feed = numbered(frame_feed(source, wanted, opened))
            yield Pass(job, partial(Fold, feed, threads=threads), feed.names)
