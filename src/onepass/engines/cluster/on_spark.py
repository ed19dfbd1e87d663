"""The tree of tasks on Spark: rows reach Python in Arrow batches, and each level is a shuffle."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

from onepass.contract.sketch import AnySketch
from onepass.core.encoding import is_a
from onepass.engines.cluster.tasks import FAN_IN, Tree, merged, portable
from onepass.io import Batch, Part
from onepass.io.frames import ChunkPart, Selection

_SHARES = "number long, share binary"
_CONNECT_LEVELS = 2  # which leave the caller one share for every FAN_IN ** 2 partitions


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
        if is_a(self._frame, "pyspark.sql.connect.dataframe", "DataFrame"):
            return _merged_by_query(self._leaves())
        level = self._leaves().rdd
        while level.getNumPartitions() > FAN_IN:
            level = _merges(level)
        return [bytes(share) for _, share in level.collect()]

    def _leaves(self) -> Any:
        """A frame of each partition's number and share."""
        leaf = self._leaf(partial(_read, self._selection))

        def fill(batches: Iterator[Any]) -> Iterator[Any]:
            import pyarrow as pa
            from pyspark import TaskContext

            number = TaskContext.get().partitionId()
            yield pa.record_batch({"number": [number], "share": [leaf(number, batches)]})

        # By place, since names may repeat, or hold the dots and backticks of Spark's own syntax.
        names = [f"c{place}" for place in range(len(self._frame.columns))]
        chosen = self._frame.toDF(*names).select([names[at] for at in self._selection.places])
        return chosen.mapInArrow(fill, _SHARES)


def _merges(level: Any) -> Any:
    """The level above. `treeReduce` would merge in order of arrival, which no seed repeats."""
    merge, fan_in = portable(merged), FAN_IN

    def merge_in_order(number: int, pairs: Iterable[Any]) -> Iterator[tuple[int, bytes]]:
        if shares := [bytes(share) for _, share in sorted(pairs)]:
            yield number, merge(*shares)

    count = math.ceil(level.getNumPartitions() / FAN_IN)
    runs = level.partitionBy(count, lambda number: number // fan_in)
    return runs.mapPartitionsWithIndex(merge_in_order)


def _merged_by_query(level: Any) -> list[bytes]:
    """For Spark Connect. It has no RDDs, so how many partitions there are does not show."""
    merge, fan_in = portable(merged), FAN_IN

    def merge_in_order(run):  # type: ignore[no-untyped-def]  # Spark would act on type hints
        import pyarrow as pa

        run = run.sort_by("number")
        number = run["number"][0].as_py() // fan_in
        return pa.table({"number": [number], "share": [merge(*run["share"].to_pylist())]})

    for _ in range(_CONNECT_LEVELS):
        runs = level.selectExpr("*", f"number div {fan_in} as run").groupBy("run")
        level = runs.applyInArrow(merge_in_order, _SHARES)
    return [bytes(share) for _, share in sorted(level.collect())]


def _read(selection: Selection, batches: Iterable[Any]) -> Iterator[Part]:
    return (ChunkPart(selection, batch.columns) for batch in batches)
