"""A pan-private count of distinct keys, which protects all of a key's appearances at once."""

import math
from fractions import Fraction
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from onepass.core import checks
from onepass.core.errors import InputError
from onepass.core.estimate import Estimate
from onepass.core.keys import Keys
from onepass.core.numbers import Weights
from onepass.core.payload import Reader, Writer
from onepass.core.probability import normal_width
from onepass.privacy import ledger, noise
from onepass.privacy.base import PrivateSketch

LEVELS = 32
# The share of keys at each level: a half, a quarter, ..., and the rest at the last.
LEVEL_SHARES = 0.5 ** np.minimum(np.arange(1, LEVELS + 1), LEVELS - 1)
# Of epsilon. A release hides one bit among thousands, so it needs far less than the state.
RELEASE_SHARE = Fraction(1, 10)

_made: dict[int, int] = {}  # for each origin, the releases of it that this process knows of


class PrivateDistinct(PrivateSketch):
    """How many different people came, without showing whether any one of them did?

    The state at one intrusion and up to `releases` calls of `release()` are together
    `epsilon`-differentially private, for streams that differ in one key, however often it comes.
    That is proven. Intervals are asymptotic. For large counts, the standard error is 3.3% at an
    `epsilon` of 1 and 1.7% at 2; it halves with four times the `buckets`, of 32 bytes each.

    Merging adds much noise: at an `epsilon` of 2, eight shards have an error of 10%.

    >>> visitors = PrivateDistinct(epsilon=2)
    >>> visitors.update(range(100_000))
    >>> round(visitors.release().value, -5)
    100000

    The bitmap and its merge are from Hehir, Ting and Cormode, "Sketch-Flip-Merge" (2023), who flip
    the bits once, at the end. We draw a key's bit anew each time that it comes, as do Dwork, Naor,
    Pitassi, Rothblum and Yekhanin, "Pan-private streaming algorithms" (2010).
    """

    def __init__(
        self, epsilon: float, *, releases: int = 1, buckets: int = 4096, seed: int = 0
    ) -> None:
        super().__init__(epsilon, seed)
        self._releases, self._released = checks.whole("releases", releases), 0
        self._buckets = checks.whole("buckets", buckets)
        self._scale = noise.laplace_scale(self._releases / RELEASE_SHARE, self._epsilon)
        # The chance that a bit lies about whether its cell was hit, in parts of `noise.WORDS`.
        self._flip = flip_chance(self._epsilon * (1 - RELEASE_SHARE))
        what = f"PrivateDistinct with {self._buckets:,} buckets"
        self._bits = checks.zeros(what, (LEVELS, self._buckets), np.bool_)
        for level in self._bits:
            level[:] = noise.words(self._buckets) < self._flip

    def release(self, confidence: float = 0.95) -> Estimate:
        """Publish the count so far. This uses up one of the sketch's `releases`.

        It also uses up one of each sketch that this was copied or summed from.
        """
        confidence = checks.fraction("confidence", confidence)
        ones, flip = self._release(lambda: (self._publish(), self._flip))
        variance = noise.laplace_variance(self._scale)
        return fit_count(ones, self._buckets, flip / noise.WORDS, variance, confidence)

    def _publish(self) -> NDArray[np.int64]:
        """The ones at each level, under noise that hides a change in any one bit."""
        sources = ledger.account(self).sources
        made = {name: max(_made.get(name, 0), source.progress) for name, source in sources.items()}
        if max(self._released, *made.values()) >= self._releases:
            raise InputError(
                f"PrivateDistinct has used up releases={self._releases:,}, counting those of its "
                "copies and of sums that hold it, and another would exceed epsilon; keep each "
                "answer, or make the sketch with more releases"
            )
        _made.update({origin: count + 1 for origin, count in made.items()})
        for one in ledger.kin(self):
            one._released = max(one._released, *(_made.get(name, 0) for name in one._origins))
        ones: NDArray[np.int64] = self._bits.sum(axis=1)
        return ones + noise.laplace(self._scale, LEVELS)

    def _cells(self, keys: Keys) -> NDArray[np.int64]:
        prints = keys.fingerprints(self._seed)
        low = prints | 1 << (LEVELS - 1)
        levels = np.bitwise_count(~low & (low - 1)).astype(np.int64)  # its trailing zeros
        buckets = ((prints >> 32) * self._buckets >> 32).view(np.int64)
        cells: NDArray[np.int64] = levels * self._buckets + buckets
        return cells

    def _absorb(self, items: Keys, weights: Weights) -> None:
        cells = self._cells(items)
        if len(cells) > self._buckets:  # only a cell's last draw counts
            cells = np.flatnonzero(np.bincount(cells))
        # Drawn anew, whatever it was. With OR, a frequent key's bit would become certain.
        self._bits.put(cells, noise.words(len(cells)) >= self._flip)

    def _parameters(self) -> dict[str, Any]:
        return {
            "epsilon": self._epsilon,
            "releases": self._releases,
            "buckets": self._buckets,
            "seed": self._seed,
        }

    def _add_state(self, other: Self) -> None:
        flip, chances = noisy_or(*(Fraction(s._flip, noise.WORDS) for s in (self, other)))
        parts = np.array([int(chance * (noise.WORDS - 1)) for chance in chances], np.uint64)
        pairs = 2 * self._bits.astype(np.uint8) + other._bits
        self._bits = noise.words(pairs.size).reshape(pairs.shape) < parts[pairs]
        self._flip = math.ceil(flip * noise.WORDS)
        self._released = max(self._released, other._released)

    def _write(self, out: Writer) -> None:
        """`uint` number of origins, and an `array` of those random names as ascending uint64;
        `uint` releases made; `uint` the chance that a bit lies, times 2**64; then an `array` of
        4 `buckets` bytes, with the 32 levels of bits one after another, low bit first.

        A key with fingerprint x under `seed` is in bucket `(x >> 32) * buckets >> 32`. Its level is
        the number of trailing zeros of x, or 31 if that is less.
        """
        super()._write(out)
        out.uint(self._released)
        out.uint(self._flip)
        out.array(np.packbits(self._bits, bitorder="little"))

    def _read(self, source: Reader) -> None:
        super()._read(source)
        self._released = source.uint(self._releases)
        least, self._flip = self._flip, source.uint(noise.WORDS // 2)
        # Platforms may round the exponential differently, by far less than its margin.
        source.check(self._flip >= least - (least >> 44), "it has less noise than epsilon needs")
        bits = np.unpackbits(source.array(np.uint8, self._bits.size // 8), bitorder="little")
        self._bits = bits.astype(np.bool_).reshape(self._bits.shape)
        self._enter_stored(self._released)

    def _nbytes(self) -> int:
        return self._bits.nbytes + 8 * len(self._origins)


def flip_chance(epsilon: float) -> int:
    """1 / (1 + e**epsilon) in parts of `noise.WORDS`, rounded up by more than floats can err."""
    odds = math.exp(-epsilon)
    return 1 + int(odds / (1 + odds) * (1 + 2**-40) * noise.WORDS)


def noisy_or(p: Fraction, q: Fraction) -> tuple[Fraction, list[Fraction]]:
    """From two bits that lie with chances p and q, make one that tells their OR.

    Return the chance that it lies, and its chance of being 1 given the bits 00, 01, 10 and 11.
    """
    scale = 1 - 2 * p * q
    flip = (p + q - 3 * p * q) / scale
    return flip, [1 - flip - (1 - p - u) * (1 - q - v) / scale for u in (0, 1) for v in (0, 1)]


def fit_count(
    ones: NDArray[np.int64], buckets: int, flip: float, variance: float, confidence: float
) -> Estimate:
    """The likeliest count, and those that a likelihood-ratio test cannot tell from it."""
    # A level's ones are binomial plus noise. With mean M, their variance is in proportion to
    # (M + pad) (buckets - M + pad), so the quasi-likelihood is that of a padded binomial.
    pad = 2 * variance / (1 + math.sqrt(1 + 4 * variance / buckets))
    seen = np.clip(ones, -pad, buckets + pad)
    hazards = np.log1p(-LEVEL_SHARES / buckets)
    most = 32 * buckets / LEVEL_SHARES[-1]  # by then even the last level is full
    low, high = 0.0, math.log1p(most)
    for _ in range(3):  # each grid spans what the one before could not rule out
        grid = np.linspace(low, high, 256)
        counts = np.expm1(grid)
        misses = counts[:, None] * hazards
        on = buckets * (flip - (1 - 2 * flip) * np.expm1(misses)) + pad
        off = buckets * (flip + (1 - 2 * flip) * np.exp(misses)) + pad
        fits = np.log(on) @ (seen + pad) + np.log(off) @ (buckets - seen + pad)
        deviances = 2 * (fits.max() - fits) * buckets / (buckets + 2 * pad)
        plausible = np.flatnonzero(deviances <= normal_width(confidence) ** 2)
        low, high = grid[max(plausible[0] - 1, 0)], grid[min(plausible[-1] + 1, len(grid) - 1)]
    upper = math.inf if high == math.log1p(most) else math.ceil(math.expm1(high))
    return Estimate(round(counts[fits.argmax()]), math.floor(math.expm1(low)), upper, confidence)
