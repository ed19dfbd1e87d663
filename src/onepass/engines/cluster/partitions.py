"""Dask's data frames, series, arrays and bags, on whichever scheduler they would use themselves."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from typing import Any, NamedTuple

import dask
import numpy as np
from dask.base import get_scheduler
from dask.core import get_dependencies

from onepass.contract.sketch import AnySketch
from onepass.core.encoding import is_a
from onepass.core.errors import InputError
from onepass.engines.cluster.clients import connected
from onepass.engines.cluster.on_dask import DaskTree, Graph
from onepass.engines.cluster.tasks import Read, portable, unfit_workers_reported
from onepass.io import EVERY, Batch, Part
from onepass.io.frames import Selection, column_names, columns_feed, frame_feed
from onepass.io.interface import Wanted


class Partitions(NamedTuple):
    """A collection, cut down to the wanted columns, and how to read each of its partitions."""

    collection: Any
    names: tuple[str, ...]  # of the wanted columns
    read: Read


def partitions(source: Any, wanted: Wanted, client: Any) -> Partitions:
    if is_a(source, "dask.dataframe", "DataFrame"):
        selection = Selection.of([str(label) for label in source.columns], wanted)
        places = list(selection.places)
        # Dask passes a choice by label on to its readers, which then read nothing else.
        unique = source.columns.is_unique
        chosen = source[list(source.columns[places])] if unique else source.iloc[:, places]
        return Partitions(chosen, selection.names, partial(_read_frame, selection))
    if is_a(source, "dask.bag", "Bag"):
        if not all(column.whole_row for column in wanted):
            fields = first_fields(source, client)
            selection = Selection.of(fields, wanted, "the bag")
            return Partitions(source, selection.names, partial(_read_records, fields, wanted))
    elif is_a(source, "dask.array", "Array"):
        if source.ndim not in (1, 2):
            raise InputError(f"the array has shape {source.shape}; it must have 1 or 2 dimensions")
        if source.ndim == 2 and source.numblocks[1] > 1:
            source = source.rechunk({1: -1})
    selection = Selection.of(
        column_names(source) or ["value"], wanted, f"the {type(source).__name__}"
    )
    return Partitions(source, selection.names, partial(_read_column, wanted))


def client_for(source: Any, client: Any, processes: int | None) -> AbstractContextManager[Any]:
    """For a `with` block: the client that was named, or else the collection's own, or `None`."""
    client = _default_client(source) if client is None else client
    return nullcontext() if client is None else connected(client, processes)


def _default_client(source: Any) -> Any:
    """The `distributed.Client` that would compute a collection, if one would."""
    owner = getattr(get_scheduler(collections=[source]), "__self__", None)
    return owner if is_a(owner, "distributed", "Client") else None


class CollectionTree(DaskTree[AnySketch]):
    def __init__(
        self,
        source: Partitions,
        client: Any,
        sketch: AnySketch,
        fill: Callable[[AnySketch, Batch], None],
    ) -> None:
        super().__init__(sketch, fill)
        self._source, self._client = source, client

    def _compute(self, watch: Callable[[], None]) -> Sequence[bytes]:
        collection, _, read = self._source
        parts = collection.to_delayed()
        parts = list(parts.flat) if isinstance(parts, np.ndarray) else parts
        graph = dict(parts[0].dask)  # which they all share
        keys = [part.key for part in parts]
        # It leaves out the futures of partitions that a cluster holds already.
        graph |= {key: collection.dask[key] for key in keys if key not in graph}
        root, leaves = self._plant(graph, _inlined(graph, keys), read)
        if self._client is None:
            return [get_scheduler(collections=[collection])(graph, root)]
        return [self._follow(self._client, graph, root, leaves, watch)]


def _inlined(graph: Graph, keys: list[Any]) -> list[Any]:
    """For each key, its task, taken out of the graph; or the key, if that is data or is shared.

    One task then makes a partition and sketches it, so its rows have no cause to move.
    """
    uses = Counter([*keys, *(needed for key in graph for needed in get_dependencies(graph, key))])

    def take(key: Any) -> Any:
        task: Any = graph[key]
        if uses[key] > 1:
            return key
        if (target := getattr(task, "target", key)) != key and target in graph:  # another name
            del graph[key]
            return take(target)
        is_call = hasattr(task, "func") or type(task) is tuple
        return graph.pop(key) if is_call and dask.istask(task) else key

    return [*map(take, keys)]


def _read_frame(selection: Selection, frame: Any) -> Iterable[Part]:
    return columns_feed(selection, [frame.iloc[:, at] for at in range(frame.shape[1])]).parts


def _read_column(wanted: Wanted, column: Any) -> Iterable[Part]:
    return frame_feed(column, wanted).parts


def _read_records(fields: list[str], wanted: Wanted, items: Iterable[Any]) -> Iterable[Part]:
    records = list(map(_record, items))
    if EVERY in wanted:
        fields = list(dict.fromkeys([*fields, *_fields(records)]))
    selection = Selection.of(fields, wanted)
    columns = [[record.get(fields[place]) for record in records] for place in selection.places]
    return columns_feed(selection, columns).parts


def first_fields(bag: Any, client: Any) -> list[str]:
    """The columns of a bag are those of its first partition with any, as with files."""
    fields = dask.delayed(portable(_fields), name="fields", pure=False)
    with unfit_workers_reported():
        for part in bag.to_delayed():
            scheduler = client or get_scheduler(collections=[bag])
            if found := fields(part).compute(scheduler=scheduler):
                return list(found)
    return []


def _fields(items: Iterable[Any]) -> list[str]:
    return list(dict.fromkeys(name for item in items for name in _record(item)))


def _record(item: Any) -> Mapping[str, Any]:
    if isinstance(item, Mapping):
        return {str(name): value for name, value in item.items()}
    if isinstance(item, tuple | list):
        return {f"field {number}": value for number, value in enumerate(item, 1)}
    return {} if item is None else {"value": item}
