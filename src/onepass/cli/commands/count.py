"""`onepass count`."""

from functools import cached_property
from typing import Any

import click

from onepass.cli.answers import Answer, Counts
from onepass.cli.keys import find_keys, given_keys
from onepass.cli.options import Command, Shared, key_option, keys_option, shared_options
from onepass.cli.questions import Query
from onepass.cli.reading import Reading
from onepass.cli.run import Run
from onepass.core.keys import Keys, KeyTable, key_column
from onepass.core.loading import sketch_class
from onepass.core.numbers import Numbers
from onepass.core.sketch import Sketch
from onepass.frequency.hit import Hit
from onepass.frequency.top_k import TopK

_ERROR = 0.0001  # of the total, for the stored table: about 1 MB


class _Counting(Run):
    """Each key is replaced by twice its place in the query, plus 1 if its weight is negative.

    All other keys share place -1. A `TopK` with room for those few numbers counts them exactly,
    also by group or in a window.
    """

    def __init__(self, shared: Shared, keys: list[Any]) -> None:
        room = 2 * len(keys) + 2
        super().__init__(shared, TopK(room, capacity=room), Query(keys=keys))
        self.question = self._counts
        self._places = self._table.find(key_column(keys)).tolist()
        self._stored = None
        if shared.save is not None:
            count_min = sketch_class("CountMin")
            self._stored = self.wrap(count_min() if shared.by else count_min(_ERROR))

    @cached_property
    def _table(self) -> KeyTable:
        table = KeyTable()
        table.insert(key_column(self.query.keys))
        return table

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_table"}

    def absorb(self, sketch: Sketch, columns: dict[str, Any]) -> None:
        if self._stored is not None and self.shared.cluster is None:
            super().absorb(self._stored, columns)
        typed = self.layout.format in ("json", "jsonl", "parquet", "arrow")
        places = 2 * find_keys(self._table, columns["items"], typed=typed)
        if (weights := columns.get("weights")) is not None:
            places += weights.values < 0
            columns = columns | {"weights": Numbers(abs(weights.values), None, weights.rounded)}
        super().absorb(sketch, columns | {"items": Keys.from_words(places)})

    def save(self, sketch: Sketch) -> None:
        if self._stored is not None:
            if self.shared.cluster is not None:  # where a pass fills just one sketch
                with Reading(self.shared, self.job.wanted) as reading:
                    self._stored = reading.fold(self._stored, self.job.fill)
            self._stored.metadata = sketch.metadata
            super().save(self._stored)

    def _counts(self, sketch: TopK, query: Query) -> Answer:
        found = {hit.key: hit.count for hit in sketch.top()}
        counts = (found.get(2 * place, 0) - found.get(2 * place + 1, 0) for place in self._places)
        hits = [Hit(key, n, n, n) for key, n in zip(query.keys, counts, strict=True)]
        return Counts(hits, None if any(number % 2 for number in found) else sketch.total)


@click.command(
    "count",
    cls=Command,
    epilog="""
        onepass count flights.csv -c dest --key ORD --key LAX
        onepass count access.log.gz -f 1 --keys suspects.txt
        onepass count access.log.gz -f 7 --save pages.sketch && onepass show pages.sketch --key /
    """,
)
@key_option
@keys_option
@shared_options()
def command(shared: Shared, key: tuple[str, ...], keys: str | None) -> None:
    """How often some given keys occur.

    The counts are exact, and weights may be negative. --save stores a Count-Min sketch, which
    `show --key` can later ask about any key. With neither -c nor -f the key is the whole line, and
    with no FILES standard input is read.
    """
    if not (key or keys or shared.save or shared.preview):
        raise click.UsageError("name the keys to count with --key or --keys, or use --save")
    if keys == "-" and "-" in (shared.files or "-"):
        raise click.UsageError("the keys and the data cannot both come from standard input")
    width = len(shared.column) + len(shared.field) or 1
    _Counting(shared, given_keys(key, keys, width)).main()
