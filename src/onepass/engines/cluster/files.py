"""Files on a Dask cluster. Workers open them under the names that they have on this machine."""

from __future__ import annotations

import pickle
from collections.abc import Callable, Sequence
from typing import Any

from onepass.contract.sketch import AnySketch
from onepass.core.errors import OnepassError
from onepass.engines.cluster.clients import connected
from onepass.engines.cluster.on_dask import DaskTree, Graph
from onepass.engines.cluster.tasks import portable
from onepass.io import Batch, Part, Source
from onepass.io.source import WholeFile

# Blocks in a partition: 64 MiB by default. It owes nothing to the size of the cluster, so that a
# seeded sample is the same on any.
_BLOCKS = 16


class FileTree(DaskTree[AnySketch]):
    """`client` and `processes` are as for `connected`."""

    def __init__(
        self,
        source: Source,
        client: Any,
        processes: int | None,
        sketch: AnySketch,
        fill: Callable[[AnySketch, Batch], None],
    ) -> None:
        super().__init__(sketch, fill)
        self._files = source.whole_files()
        self._size = _BLOCKS * source.options.block_size
        self._client, self._processes = client, processes

    def _compute(self, watch: Callable[[], None]) -> Sequence[bytes]:
        with connected(self._client, self._processes) as client:
            graph: Graph = {}
            root, leaves = self._plant(graph, self._partitions(client), _unpickled)
            return [self._follow(client, graph, root, leaves, watch)]

    def _partitions(self, client: Any) -> list[bytes]:
        """Pickled parts. Workers do the splitting, since it may take a reading of the file."""
        files = [pickle.dumps(file) for file in self._files]
        large = [at for at, f in enumerate(self._files) if (f.location.size or 0) > self._size]
        split = portable(_split, self._size)
        futures = client.map(split, [files[at] for at in large], key="split", pure=False)
        parts = dict(zip(large, client.gather(futures), strict=True))
        return [part for at, file in enumerate(files) for part in parts.get(at, [file])]


def _split(size: int, pickled: bytes) -> list[bytes]:
    file: WholeFile = pickle.loads(pickled)
    try:
        with file.open() as source:
            return [pickle.dumps(part) for part in source.split(size)]
    except OnepassError:  # reading it whole will find that fault again, or one that comes before
        return [pickled]


def _unpickled(pickled: bytes) -> list[Part]:
    return [pickle.loads(pickled)]
