"""`top --exact`: a second pass that counts just the keys which the first one kept."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import click
import numpy as np

from onepass.cli.answers import Answer, Counts
from onepass.cli.groups import grouped
from onepass.cli.options import Shared
from onepass.cli.questions import Query
from onepass.cli.reading import Reading
from onepass.cli.run import Run
from onepass.core.keys import KeyTable, key_column, key_values
from onepass.engines.job import take
from onepass.frequency.hit import Hit, ranked
from onepass.frequency.tally import Tally
from onepass.frequency.top_k import TopK
from onepass.io import Batch
from onepass.io.source import locate


class TwoPasses(Run):
    def __init__(self, shared: Shared, sketch: TopK, query: Query) -> None:
        super().__init__(shared, sketch, query)
        if shared.live or shared.window:
            raise click.UsageError("--exact cannot be used with --live or --window")
        for location in locate(shared.files or "-"):
            if location.size is None:
                raise click.UsageError(
                    f"--exact reads twice, so it needs a file, not a pipe ({location.name})"
                )

    def final_answer(self, sketch: Any) -> Answer:
        first = self.answer(sketch)
        if first.exact or sketch.metadata.get("partial"):
            return first
        members = dict(sketch.items()) if self.job.by else {None: sketch}
        unsure = {group: one for group, one in members.items() if not self.answer(one).exact}
        tallies = [one._candidates() for one in unsure.values()]
        # The router fills the tallies of this process.
        shared = self.shared._replace(cluster=None) if self.job.by else self.shared
        with Reading(shared, self.job.wanted) as reading:
            if self.job.by:
                reading.fold(Tally(key_column([])), self._router(list(unsure), tallies))
            else:
                tallies = [reading.fold(tallies[0], self.job.fill)]
        if reading.signal:
            self.signal = reading.signal
            return first
        answers = {group: self.answer(one) for group, one in members.items()}
        for (group, one), tally in zip(unsure.items(), tallies, strict=True):
            answers[group] = Counts(self._confirmed(one, tally), one.total)
        return grouped(answers.items(), sketch.metadata) if self.job.by else answers[None]

    def _router(self, groups: list[Any], tallies: list[Tally]) -> Callable[[Any, Batch], None]:
        """What gives each group's rows to its tally. Few groups are too large to be exact."""
        table = KeyTable()
        table.insert(key_column(groups))

        def route(lane: Tally, batch: Batch) -> None:
            if batch.rows:
                columns = self.job.whole_rows(batch)
                numbers = table.find(columns.pop("groups"))
                order = np.argsort(numbers)
                borders = np.searchsorted(numbers[order], np.arange(len(groups) + 1))
                for tally, (start, stop) in zip(tallies, pairwise(borders), strict=True):
                    self.job.absorb(tally, take(columns, order[start:stop]))

        return route

    def _confirmed(self, sketch: TopK, tally: Tally) -> list[Hit]:
        if not self.query.phi:
            return sketch._confirm(tally)
        counts = zip(key_values(tally.keys), tally.counts().tolist(), strict=True)
        heavy = (Hit(key, n, n, n) for key, n in counts if n / tally.total >= self.query.phi)
        return ranked(heavy)[: self.query.k]
