"""A uniform sample of the distinct keys."""

from typing import Any, Self

import numpy as np

from onepass.contract.distinct_counter import DistinctCounter
from onepass.contract.sketch import locked
from onepass.core import checks
from onepass.core.answers import Answer, Question, Sample
from onepass.core.binomial import estimate_trials
from onepass.core.estimate import Estimate, exactly
from onepass.core.keys import Keys, KeyTable, key_column, key_values
from onepass.core.numbers import Weighing, Weights
from onepass.core.payload import Reader, Writer


class DistinctSample(DistinctCounter):
    """Which keys are there? A sample of `k` in which a rare key is as likely as a common one.

    It keeps the keys of least hash, so the sample is uniform over the distinct keys (if hashes are
    random), and one seed picks the same keys from every stream that has them. For a sample of the
    rows, see `Reservoir`. Samples of different sizes merge down to the smaller.

    It holds `k` keys, and the next one, whose hash tells how many there are.

    >>> pages = DistinctSample(3)
    >>> pages.update(["/"] * 1000 + ["/help", "/about"])
    >>> sorted(pages.sample())
    ['/', '/about', '/help']

    Broder, "On the resemblance and containment of documents" (1997).
    """

    _weighing = Weighing.WHOLE
    _order_free = True
    _may_differ = ("k",)

    def __init__(self, k: int, *, seed: int = 0) -> None:
        super().__init__()
        self._k, self._seed = checks.whole("k", k, 1, 2**28), checks.seed(seed)
        self._keys, self._hashes = key_column([]), np.empty(0, np.uint64)  # by rising hash

    @property
    def k(self) -> int:
        """The most keys that are kept."""
        return self._k

    @locked
    def sample(self) -> list[Any]:
        """Up to `k` keys, by rising hash: so each leading part is a uniform sample too."""
        return key_values(self._keys)[: self._k]

    @locked
    def estimate(self, confidence: float = 0.95) -> Estimate:
        """The number of distinct keys: exact up to `k`, and then to about 1 / sqrt(k)."""
        confidence = checks.fraction("confidence", confidence)
        if len(self._keys) <= self._k:
            return exactly(len(self._keys))
        raw = estimate_trials(self._k, (int(self._hashes[-1]) + 1) / 2**64, confidence)
        return self._capped(
            Estimate(raw.value, min(raw.lower + 1, raw.value), raw.upper + 1, confidence)
        )

    def _absorb(self, items: Keys, weights: Weights) -> None:
        if len(self._keys) > self._k:
            items = items.take(np.flatnonzero(items.fingerprints(self._seed) < self._hashes[-1]))
        if len(items):
            self._keep_least(items)

    def _merge(self, other: Self) -> None:
        self._k = min(self._k, other._k)
        self._keep_least(other._keys)

    def _keep_least(self, more: Keys) -> None:
        table = KeyTable()
        table.insert(self._keys)
        table.insert(more)
        keys = table.keys()
        hashes = keys.fingerprints(self._seed)
        rows = np.argsort(hashes)[: self._k + 1]
        self._keys, self._hashes = Keys.concat([keys.take(rows)]), hashes[rows]

    def _has_room(self) -> bool:
        return True

    def _answer(self, question: Question) -> Answer:
        return Sample(self.sample(), title="sample")

    def _parameters(self) -> dict[str, Any]:
        return {"k": self._k, "seed": self._seed}

    def _nbytes(self) -> int:
        return 24 * len(self._keys) + int(self._keys.sizes().sum())

    def _write(self, out: Writer) -> None:
        """`keys`: up to k + 1, by rising fingerprint under the seed. The first k are the sample."""
        out.keys(self._keys)

    def _read(self, source: Reader) -> None:
        keys = source.keys()
        self._keep_least(keys)
        source.check(len(self._keys) == len(keys), "it has too many keys, or a repeated one")
