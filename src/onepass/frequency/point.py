"""Point queries: the count of any given key, from a counter table."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from onepass.contract.counter_table import Table
from onepass.contract.linear import Cells
from onepass.contract.sketch import locked
from onepass.core.answers import Answer, Hits, Question
from onepass.core.checks import INT64_MAX
from onepass.core.estimate import Estimate
from onepass.core.estimates import Estimates
from onepass.core.keys import Keys, key_column, one_key
from onepass.moments.table_sketch import TableSketch


class PointSketch(TableSketch):
    """A table that can be asked about any key. A missing value has a count of 0."""

    _asks = ("keys",)
    __iter__ = None  # or Python would iterate by asking for keys 0, 1, 2, ... for ever

    @abstractmethod
    def _counts(self, keys: Keys) -> Cells:
        """The estimated count of each key."""

    @abstractmethod
    def _bounded(self, counts: Cells) -> Estimates:
        """Those counts, with their intervals."""

    @locked
    def __getitem__(self, key: Any) -> int:
        """The estimated count of `key`, with no interval."""
        keys = one_key(key)
        count: int = self._counts(keys).item()
        return count if keys.present() is None else 0

    def estimate(self, key: Any) -> Estimate:
        """The count of `key`, with its interval.

        The first interval after a change takes one pass over the table; `sketch[key]` takes none.
        """
        return self._estimates(one_key(key))[0]

    def estimate_many(self, keys: Any) -> Estimates:
        """`estimate` for each of `keys`, which may be in any container that `update` takes."""
        return self._estimates(key_column(keys, "keys"))

    def _answer(self, question: Question) -> Answer:
        if question.keys:
            return Hits.of_keys(question.keys, self.estimate, self.total)
        return self._description("it answers through estimate_many(keys)", "total", hint="count")

    @locked
    def _estimates(
        self, keys: Keys, bounded: Callable[[Cells], Estimates] | None = None
    ) -> Estimates:
        answers = (bounded or self._bounded)(self._counts(keys))
        if (present := keys.present()) is not None:
            missing = np.ones(len(keys), np.bool_)
            missing[present] = False
            for column in (answers.value, answers.lower, answers.upper):
                column[missing] = 0
            answers.exact |= missing
        return answers


def around_median(table: Table, counts: Cells, row_failure: float) -> tuple[Cells, Cells]:
    """The lower and upper bounds of counts that are the table's medians."""
    noise = table.median_noise(row_failure)
    room = INT64_MAX - noise
    return np.maximum(counts, -room) - noise, np.minimum(counts, room) + noise
