"""Pan-private discovery of the frequent keys, with no list of candidates."""

import contextlib
import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from onepass.contract.counter_sketch import net_counts
from onepass.contract.counter_table import Signs, Table, rounded_width
from onepass.core import checks
from onepass.core.hit import Hit, ranked
from onepass.core.keys import Keys, check_key_bytes, key_values
from onepass.core.numbers import Weights
from onepass.core.payload import Writer
from onepass.privacy import noise
from onepass.privacy.count_sketch import ReleasedCounts
from onepass.privacy.tables import NoisyTables

Words = NDArray[np.int64]

DEPTH = 3  # noise grows with the rows, so this is the least that has a median
# At most 2 / phi prefixes pass, so a false one meets them in two rows 3 times in 32**2: under once
# for each 256 children.
WIDTH_TIMES_PHI = 64
# Standard deviations of a cell's noise. A median passes this by chance 4 times in 10,000, so a
# prefix has 0.1 false children on average, and false lines die out.
NOISE_FLOOR = 2.5
KINDS = 16  # a key is spelled as a header, KINDS * size + kind, and then its bytes


class ReleasedHitters(list[Hit]):
    """The keys that `PrivateHeavyHitters.release` published: a list of `Hit`, largest first."""

    least_count: int
    """The least count that this release could have listed. It says nothing of any key below that.

    It is a share `phi` of the total, or the floor of the noise if that is higher. The floor grows
    with each release and each shard. A key is found reliably from about three times the floor.
    """

    def __init__(self, hits: Iterable[Hit] = (), least_count: int = 1) -> None:
        super().__init__(hits)
        self.least_count = least_count


class PrivateHeavyHitters(NoisyTables):
    """Which keys make up a share `phi` of the stream, without showing whether any event happened?

    Privacy is that of `PrivateCountSketch`, and is proven. Keys are never stored. They are spelled
    out again at release, a byte at a time, from one noisy table for each length of prefix. So a
    key may have at most `key_bytes` bytes (numbers have 8), and no net count may be negative.

    A key is found reliably once its count is a little over a share `phi`, and also over
    40 (`key_bytes` + 3) `contribution` / `epsilon`, which is 760 / `epsilon` by default, in the
    first release of one shard. That much is tested, not proven. Rarely, a light or absent key
    borrows the counts of heavy ones and is listed too. It holds 192 (`key_bytes` + 3) / `phi`
    counters of 8 bytes: 2.9 MB by default.

    >>> searches = PrivateHeavyHitters(epsilon=1, phi=0.1)
    >>> searches.update({"weather": 9000, "news": 5000, "a rare illness": 1})
    >>> [hit.key for hit in searches.release()]
    ['weather', 'news']

    The search is that of Cormode and Muthukrishnan (2005), with medians in place of minima, which
    would pick out the most negative noise.
    """

    _signs = Signs.NONE  # other keys then only add to a prefix, and cannot hide it

    def __init__(
        self,
        epsilon: float,
        phi: float = 0.01,
        *,
        key_bytes: int = 16,
        contribution: int = 1,
        seed: int = 0,
    ) -> None:
        self._phi = checks.fraction("phi", phi)
        self._key_bytes = checks.whole("key_bytes", key_bytes, 8, 255)
        width = rounded_width("PrivateHeavyHitters", WIDTH_TIMES_PHI / self._phi)
        super().__init__(epsilon, contribution, (self._key_bytes + 3, DEPTH, width), seed)

    def release(self, confidence: float = 0.95) -> ReleasedHitters:
        """Publish the heavy keys, largest first. Each one's bounds hold at `confidence`.

        Whole numbers come back as `int`, and text as `str` (`bytes` if it is not UTF-8). This can
        be repeated: each time costs noise, not privacy. The result's `least_count` says how much.
        """
        confidence = checks.fraction("confidence", confidence)
        (root, *levels, whole), layers = self._release(lambda: (self._publish(), self._layers - 1))
        floor = NOISE_FLOOR * math.sqrt(layers * noise.laplace_variance(self._scale))
        share = self._phi * root.median(Keys.from_words(np.zeros(1, np.int64))).item()
        spellings, names = self._search(levels, max(share - floor - 1, floor))
        # The last table had no part in the search, so its counts are not flattered by it.
        counts = ReleasedCounts(whole, confidence).estimate_many(Keys.from_words(names))
        least = max(math.ceil(share), math.floor(floor) + 1)
        hits = ranked(
            Hit(key, count.value, count.lower, count.upper)
            for spelling, count in zip(spellings, counts, strict=True)
            if count.value >= least
            for key in _read_key(spelling)
        )
        return ReleasedHitters(hits, least)

    def _search(self, levels: list[Table], threshold: float) -> tuple[Words, Words]:
        """Grow the prefixes that pass `threshold`. Return the whole spellings, and their names."""
        spellings, names = np.empty((1, 0), np.int64), np.zeros(1, np.int64)
        most = math.ceil(8 / self._phi)  # four times as many as can truly pass
        for level, table in enumerate(levels):
            symbols = 256 if level else KINDS * (self._key_bytes + 1)
            children = self._extend(names[:, None], np.arange(symbols))
            counts = table.median(Keys.from_words(children))
            passed = np.flatnonzero(counts > threshold)
            passed = passed[np.argsort(-counts[passed])[:most]]
            spellings = np.column_stack([spellings[passed // symbols], passed % symbols])
            names = children[passed]
        return spellings, names

    def _extend(self, names: Words, symbols: NDArray[Any]) -> Words:
        """The names of prefixes that are one symbol longer."""
        return Keys.from_words((names ^ symbols).ravel()).fingerprints(self._seed).view(np.int64)

    def _prefixes(self, keys: Keys) -> Iterator[Keys]:
        """For each table, what it counts these keys as."""
        data, offsets = keys.encoded(typed=False)
        starts, sizes = offsets[:-1], np.diff(offsets) - 1
        names = np.zeros(len(keys), np.int64)
        yield Keys.from_words(names)
        names = self._extend(names, KINDS * sizes + data[starts])
        yield Keys.from_words(names)
        for place in range(1, self._key_bytes + 1):
            names = self._extend(names, data.take(starts + place, mode="clip") * (place <= sizes))
            yield Keys.from_words(names)
        yield Keys.from_words(names)

    def _absorb(self, items: Keys, weights: Weights) -> None:
        check_key_bytes(items, self._key_bytes)
        keys, counts = net_counts(items, weights)
        self._update_tables(self._prefixes(keys), counts, len(keys))

    def _parameters(self) -> dict[str, Any]:
        return {
            "epsilon": self._epsilon,
            "phi": self._phi,
            "key_bytes": self._key_bytes,
            "contribution": self._contribution,
            "seed": self._seed,
        }

    def _write(self, out: Writer) -> None:
        """As `PrivateCountSketch`, with `key_bytes` + 3 tables of 3 x ceil(64 / `phi`), unsigned.

        A key's symbols are 16 times the size of its payload plus its kind, and then the payload's
        bytes, padded with zeros to `key_bytes`. Table t counts it as the integer key n(t), where
        n(0) is 0 and n(t + 1) is the fingerprint under `seed` of n(t) XOR symbol t, all as int64.
        The last table counts the same integer as the one before it.
        """
        super()._write(out)


def _read_key(spelling: Words) -> list[Any]:
    """The key that these symbols spell; or none, if noise made them up and they spell nothing."""
    size, kind = divmod(int(spelling[0]), KINDS)
    if kind and not spelling[1 + size :].any():
        encoded = np.array([kind, *spelling[1 : 1 + size]], np.uint8)
        with contextlib.suppress(ValueError, ArithmeticError):
            return key_values(Keys.from_encoded(encoded, np.array([0, len(encoded)])))
    return []
