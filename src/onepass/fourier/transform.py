"""The sparse FFT: rounds of hashing, locating and refitting, until a fresh round is empty."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from onepass.core import checks
from onepass.fourier.buckets import Buckets, energies, fit, noise_ceiling, samples_needed
from onepass.fourier.signal import Signal
from onepass.fourier.spectrum import (
    GAP,
    MIN_SHARE,
    ROUNDING,
    SparseSpectrum,
    dense_spectrum,
    strongest,
)

# Buckets per tone: at the start, before noise may be called flat, and before giving up.
FIRST_BUCKETS, FLAT_BUCKETS, MOST_BUCKETS = 4, 16, 256
# However small k is, noise is called flat only in this many buckets and then in twice as many. A
# tone then shows if it has about 1% of the noise's energy.
LEAST_FLAT_BUCKETS = 512
# How fast shifts grow. A step tolerates a phase error of pi / growth, so noise needs small ones.
CLEAN_GROWTH, NOISY_GROWTH = 16, 4
MAX_ROUNDS = 32
# A failed search is redone in full only for a stored signal up to this long: 2 GiB of work space.
DENSE_RETRY = 2**25


def sparse_fft(
    signal: ArrayLike | Callable[[NDArray[np.int64]], ArrayLike],
    k: int,
    *,
    n: int | None = None,
    seed: int | None = None,
    fallback: bool = True,
) -> SparseSpectrum:
    """Find the `k` largest coefficients of `numpy.fft.fft(signal)` without reading all of it.

    `signal` is an array, or a function from an array of indices to the samples there, with its
    length given as `n`. Noise needs no setting, and `k` may be an overestimate. With `fallback`,
    a full FFT is taken where it is cheaper, and for a stored signal on which the search fails.

    `converged` is checked on fresh random buckets, so it is a probabilistic statement, and one
    that is tested rather than proven. It cannot cover a click in a sample that was never read.

    Samples and memory grow as k log(n / k).

    >>> import numpy as np
    >>> n = 2**30
    >>> def chord(t):
    ...     return sum(np.exp(2j * np.pi * (f * t % n) / n) for f in (440, 10**9))
    >>> found = sparse_fft(chord, 2, n=n, seed=1)
    >>> found.frequencies.tolist(), found.converged, found.samples_read < 10_000
    ([440, 1000000000], True, True)

    The method is in the family of Hassanieh, Indyk, Katabi and Price, "Nearly optimal sparse
    Fourier transform" (2012). We use a Gaussian window and fit all rounds jointly, so their
    theorems do not carry over as they stand.
    """
    source = Signal(signal, n)
    k = min(checks.whole("k", k), source.n)
    rng = np.random.default_rng(None if seed is None else checks.seed(seed))
    found = _search(source, k, rng, budget=source.n if fallback else math.inf)
    retry = fallback and source.stored and source.n <= DENSE_RETRY
    if found is None or (retry and not found.converged):
        return dense_spectrum(source, k)
    return found


def _search(
    signal: Signal, k: int, rng: np.random.Generator, budget: float
) -> SparseSpectrum | None:
    """Run the rounds; return `None` if they would read more than `budget` samples."""
    scale = max(k, 4)  # a tone reaches 9 buckets, so there must be more than that
    size, growth = FIRST_BUCKETS * scale, CLEAN_GROWTH
    if 4 * samples_needed(signal.n, size, growth) > budget:  # a search takes 4 rounds or so
        return None
    frequencies, coefficients = np.empty(0, np.int64), np.empty(0, np.complex128)
    rounds: list[Buckets] = []
    flat_rounds = 0

    while True:
        needed = samples_needed(signal.n, size, growth)
        if signal.samples_read + needed > budget:
            return None
        checks.fits_in_memory(f"a search for k={k:,} tones", 64 * needed)
        buckets = Buckets(signal, size, growth, rng)
        rounds.append(buckets)

        # These buckets had no part in the fit so far, which makes them a fair test of it.
        rest = buckets.without(frequencies, coefficients)
        energy = energies(rest)
        rounding = ROUNDING * energies(buckets.values).max()
        threshold = max(rounding, noise_ceiling(energy))
        flat = energy.max() <= threshold and size >= max(FLAT_BUCKETS * scale, LEAST_FLAT_BUCKETS)
        flat_rounds = flat_rounds + 1 if flat else 0
        known = np.sort(np.abs(coefficients) ** 2)
        remainder = float(energy.mean()) / buckets.noise_gain
        # A tone on the edge of a bucket shows 1 / e of its energy.
        outranked = len(known) >= k and math.e * energy.max() <= GAP * known[-k]
        # A constant term can be of any size, and says nothing of how well the rest was searched.
        varying = float(np.sum(np.abs(coefficients[frequencies != 0]) ** 2))
        only_noise = flat_rounds >= 2 and varying >= MIN_SHARE * (varying + remainder)
        # Samples that are all zero prove nothing: a lone click looks the same.
        complete = len(known) > 0 and (energy.max() <= rounding or outranked or only_noise)

        new = np.setdiff1d(buckets.locate(rest, threshold), frequencies)
        frequencies = np.concatenate([frequencies, new])
        coefficients = fit(rounds, frequencies, np.pad(coefficients, (0, len(new))))
        # A misplaced tone fits no other round, so the joint fit shrinks it to nothing.
        real = np.abs(coefficients) ** 2 > threshold / 2
        progress = real[len(known) :].any()
        frequencies, coefficients = frequencies[real], coefficients[real]

        if not progress:
            size, growth = 2 * size, NOISY_GROWTH
        if complete or size > MOST_BUCKETS * scale or len(rounds) == MAX_ROUNDS:
            return strongest(
                signal,
                k,
                frequencies,
                coefficients,
                remainder=remainder,
                complete=complete,
                method="sparse",
            )
