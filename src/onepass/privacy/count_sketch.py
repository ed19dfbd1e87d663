"""Pan-private counts of given keys."""

from typing import Any

from onepass.contract.counter_table import MOST_DEPTH, Signs, Table
from onepass.core import checks
from onepass.core.estimate import Estimate
from onepass.core.estimates import Estimates
from onepass.core.keys import Keys, key_column, one_key
from onepass.core.numbers import Weights
from onepass.core.probability import median_row_failure
from onepass.frequency.point import around_median
from onepass.privacy.tables import NoisyTables


class ReleasedCounts:
    """Counts as `PrivateCountSketch.release` published them. Queries cost no further privacy.

    An interval covers both the noise and the other keys, and is read from the noisy table itself.
    It is proven, taking the hash to be random. A missing value is a key that never came.
    """

    __iter__ = None  # or Python would iterate by asking for keys 0, 1, 2, ... for ever

    def __init__(self, table: Table, confidence: float) -> None:
        self._table, self._confidence = table, confidence
        self._row_failure = median_row_failure(table.depth, 1 - confidence)

    def __getitem__(self, key: Any) -> int:
        """The estimated count of `key`, with no interval."""
        return int(self.estimate(key))

    def estimate(self, key: Any) -> Estimate:
        """The count of `key`, with its interval."""
        return self.estimate_many(one_key(key))[0]

    def estimate_many(self, keys: Any) -> Estimates:
        """`estimate` for each of `keys`, which may be in any container that `update` takes."""
        counts = self._table.median(key_column(keys, "keys"))
        lower, upper = around_median(self._table, counts, self._row_failure)
        return Estimates(counts, lower, upper, self._confidence)

    def __repr__(self) -> str:
        return f"<ReleasedCounts at confidence {self._confidence}>"


class PrivateCountSketch(NoisyTables):
    """How often did a given key come, without showing whether any one event happened?

    The state at one intrusion and every `release()` are together `epsilon`-differentially private,
    for streams that differ by added or removed weights of total size `contribution`. That is
    proven. To protect people rather than events, the caller must keep each to that total.

    A count is off by a few times `depth * contribution / epsilon` from noise, and by about the L2
    norm of the counts over the root of `width` from other keys. It holds `depth * width` counters
    of 8 bytes. No seed repeats its noise.

    >>> pages = PrivateCountSketch(epsilon=1)
    >>> pages.update(["/home"] * 5000 + ["/about"] * 10)
    >>> round(pages.release()["/home"], -3)
    5000

    After Zhao and others, "Differentially private linear sketches" (2022), who add noise at the
    start. We add it at each release too, or an intruder could subtract the state from the release.
    """

    _signs = Signs.PAIRWISE

    def __init__(
        self,
        epsilon: float,
        *,
        contribution: int = 1,
        width: int = 4096,
        depth: int = 5,
        seed: int = 0,
    ) -> None:
        shape = 1, checks.whole("depth", depth, 1, MOST_DEPTH), checks.whole("width", width)
        super().__init__(epsilon, contribution, shape, seed)

    def release(self, confidence: float = 0.95) -> ReleasedCounts:
        """Publish the counts so far. This can be repeated: each time costs noise, not privacy."""
        confidence = checks.fraction("confidence", confidence)
        return ReleasedCounts(self._release(self._publish)[0], confidence)

    def _absorb(self, items: Keys, weights: Weights) -> None:
        self._update_tables([items], weights, len(items))

    def _parameters(self) -> dict[str, Any]:
        _, depth, width = self._cells.shape
        return {
            "epsilon": self._epsilon,
            "contribution": self._contribution,
            "width": width,
            "depth": depth,
            "seed": self._seed,
        }
