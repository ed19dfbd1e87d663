"""The tree of tasks on Spark: rows reach Python in Arrow batches, and each level is a shuffle."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

from onepass.contract.sketch import AnySketch
from onepass.engines.cluster.tasks import FAN_IN, Tree, merged, portable
from onepass.io import Batch, Part
from onepass.io.frames import ChunkPart, Selection


class SparkTree(Tree[AnySketch]):
    """Spark is given only nested functions that use no name of this module; see `portable`."""

    def __init__(
        self,
        frame: Any,
        selection: Selection,
        sketch: AnySketch,
        fill: Callable[[AnySketch, Batch], None],
    ) -> None:
        super().__init__(sketch, fill)
        self._frame, self._selection = frame, selection

    def _compute(self, watch: Callable[[], None]) -> Sequence[bytes]:
        level = self._leaves()
        while level.getNumPartitions() > FAN_IN:
            level = _merges(level)
        return [bytes(share) for _, share in level.collect()]

    def _leaves(self) -> Any:
        """An RDD of each partition's number and share."""
        leaf = self._leaf(partial(_read, self._selection))

        def fill(batches: Iterator[Any]) -> Iterator[Any]:
            import pyarrow as pa
            from pyspark import TaskContext

            number = TaskContext.get().partitionId()
            yield pa.record_batch({"number": [number], "share": [leaf(number, batches)]})

        # By place, since names may repeat, or hold the dots and backticks of Spark's own syntax.
        names = [f"c{place}" for place in range(len(self._frame.columns))]
        chosen = self._frame.toDF(*names).select([names[at] for at in self._selection.places])
        return chosen.mapInArrow(fill, "number long, share binary").rdd


def _merges(level: Any) -> Any:
    """The level above. `treeReduce` would merge in order of arrival, which no seed repeats."""
    merge, fan_in = portable(merged), FAN_IN

    def merge_in_order(number: int, pairs: Iterable[Any]) -> Iterator[tuple[int, bytes]]:
        if shares := [bytes(share) for _, share in sorted(pairs)]:
            yield number, merge(*shares)

    count = math.ceil(level.getNumPartitions() / FAN_IN)
    runs = level.partitionBy(count, lambda number: number // fan_in)
    return runs.mapPartitionsWithIndex(merge_in_order)


def _read(selection: Selection, batches: Iterable[Any]) -> Iterator[Part]:
    return (ChunkPart(selection, batch.columns) for batch in batches)
