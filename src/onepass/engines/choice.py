"""Choose the engine for a source: the threads of this machine, Dask or Spark."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from onepass.core.encoding import is_a
from onepass.core.errors import InputTypeError
from onepass.engines.feed import names_files, open_feed, open_files, recognised, refuse_options
from onepass.engines.fold import Fold
from onepass.io import ReadOptions
from onepass.io.model import Wanted

if TYPE_CHECKING:
    from onepass.engines.cluster.tasks import Tree

_DASK = {"dask.dataframe": ("DataFrame", "Series"), "dask.array": ("Array",), "dask.bag": ("Bag",)}


class Engine(NamedTuple):
    """An open source. `work(sketch, fill).run()` reads it, once."""

    names: tuple[str, ...]  # of the wanted columns
    work: Callable[..., Fold[Any] | Tree[Any]]


@contextlib.contextmanager
def open_engine(
    source: Any, wanted: Wanted, options: ReadOptions, threads: int | None, client: Any
) -> Iterator[Engine]:
    """An engine is imported only when a source needs it."""
    source = recognised(source)
    if any(is_a(source, module, name) for module in _DASK for name in _DASK[module]):
        from onepass.engines.cluster.clients import connected
        from onepass.engines.cluster.partitions import CollectionTree, default_client, partitions

        refuse_options(source, options)
        client = default_client(source) if client is None else client
        with contextlib.nullcontext() if client is None else connected(client, threads) as client:
            cut = partitions(source, wanted, client)
            yield Engine(cut.names, partial(CollectionTree, cut, client))
    elif client is not None:
        from onepass.engines.cluster.files import FileTree

        if not names_files(source):
            raise InputTypeError(
                f"client is for files and Dask collections, not for a {type(source).__name__}"
            )
        with open_files(source, wanted, options) as files:
            yield Engine(files.layout.selected, partial(FileTree, files, client, threads))
    elif is_a(source, "pyspark.sql", "DataFrame"):
        from onepass.engines.cluster.on_spark import SparkTree
        from onepass.engines.frames import Selection

        refuse_options(source, options)
        selection = Selection.of(source.columns, wanted)
        yield Engine(selection.names, partial(SparkTree, source, selection))
    else:
        with open_feed(source, wanted, options) as feed:
            yield Engine(feed.names, partial(Fold, feed, threads=threads))
