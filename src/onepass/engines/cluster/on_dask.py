"""The tree of tasks as a Dask graph, in which a task is a tuple of a function and its arguments."""

from __future__ import annotations

import pickle
import threading
import uuid
from collections.abc import Callable, Sequence
from typing import Any

from onepass.contract.sketch import AnySketch
from onepass.engines.cluster.tasks import FAN_IN, Read, Share, Tree, merged, portable, receipt

Graph = dict[Any, Any]

_TICK = 0.1  # seconds between calls of `watch`


class DaskTree(Tree[AnySketch]):
    """A subclass says what the partitions are, and has the graph run."""

    def _plant(self, graph: Graph, partitions: Sequence[Any], read: Read) -> tuple[Any, list[Any]]:
        """Add a leaf for each partition, and the merges. Return the keys of the root and leaves."""
        token, leaf, merge = uuid.uuid4().hex, self._leaf(read), portable(merged)
        level = leaves = [(f"sketch-{token}", number) for number in range(len(partitions))]
        for key, partition in zip(leaves, partitions, strict=True):
            graph[key] = (leaf, key[1], partition)
        while len(level) > 1:
            runs = [level[at : at + FAN_IN] for at in range(0, len(level), FAN_IN)]
            level = [(f"merge-{len(runs)}-{token}", number) for number in range(len(runs))]
            for key, run in zip(level, runs, strict=True):
                graph[key] = (merge, *run)
        return level[0], leaves

    def _follow(
        self, client: Any, graph: Graph, root: Any, leaves: list[Any], watch: Callable[[], None]
    ) -> bytes:
        """Run a graph on a cluster. Each leaf sends a receipt, for progress and to fail early."""
        tell, keys = portable(receipt), [(f"receipt-{name}", number) for name, number in leaves]
        for key, leaf in zip(keys, leaves, strict=True):
            graph[key] = (tell, leaf)
        whole, *receipts = client.get(graph, [root, *keys], sync=False)
        awaited = dict(enumerate(receipts))
        failed: dict[int, Exception] = {}
        ended = threading.Event()
        whole.add_done_callback(lambda _: ended.set())
        try:
            while not ended.wait(_TICK):
                for number, share in _collect(client, awaited).items():
                    self.rows, self.nbytes = self.rows + share.rows, self.nbytes + share.nbytes
                    if share.error:
                        failed[number] = share.error
                if failed and min(failed) < min(awaited, default=len(leaves)):
                    raise failed[min(failed)]
                watch()
            return bytes(whole.result())
        finally:
            for future in (whole, *awaited.values()):  # which cancels what has not run
                future.release()


def _collect(client: Any, awaited: dict[int, Any]) -> dict[int, Share]:
    """Take out the receipts that are ready. Once released, they are not made again if lost."""
    ready = {number: awaited.pop(number) for number in list(awaited) if awaited[number].done()}
    shares = client.gather(list(ready.values()))
    for future in ready.values():
        future.release()
    return dict(zip(ready, map(pickle.loads, shares), strict=True))
