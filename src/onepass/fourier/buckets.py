"""One round of the sparse FFT: hash the spectrum into buckets, and read tones from them.

With x[t] = sum of c[f] exp(2 pi i f t / n), reading x at times `stride * t + offset` moves tone f
to position p = stride * f mod n. A Gaussian window, folded and transformed, then gives

    values[shift, b] = sum of c[f] exp(2 pi i (f offset + p shift) / n) exp(-2 (p B / n - b)**2)

for B buckets. Buckets are intervals of p. Plain subsampling would make them residues of f, and
no stride separates the teeth of a comb there.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from onepass.core.errors import import_extra
from onepass.fourier.signal import Signal

# The window is cut at 2.6 B samples each way, where it is exp(-(2.6 pi)**2 / 2) = 3e-15.
HALF_WINDOW = 2.6
# A tone reaches 4 buckets each way; beyond them its response is under exp(-2 * 4.5**2) = 3e-18.
REACH = np.arange(-4, 5)
# With fewer shifts than this, the energies of pure noise are too uneven to be called flat.
MIN_STEPS = 7
# A bucket holds one tone if a single frequency explains this share of its energy.
COHERENCE = 0.8


def times_mod(a: Any, b: Any, n: int) -> NDArray[np.int64]:
    """Return `a * b % n` exactly, though the product may not fit in 64 bits."""
    a, b = np.atleast_1d(a), np.atleast_1d(b)
    # The quotient is right to within a few units, so the wrapped difference is the true one.
    quotient = (a * (b / n)).astype(np.int64)
    remainder: NDArray[np.int64] = (a * b - quotient * n) % n
    return remainder


def nominal_shifts(n: int, size: int, growth: int) -> NDArray[np.float64]:
    """Return shifts that grow from resolving a bucket to resolving one frequency."""
    first = min(size / 4, n / 2)
    steps = max(MIN_STEPS, 1 + math.ceil(math.log(n / 2 / first, growth)))
    return np.geomspace(first, n / 2, steps)


def samples_needed(n: int, size: int, growth: int) -> int:
    """Return how many samples one round reads."""
    return (1 + len(nominal_shifts(n, size, growth))) * (2 * int(HALF_WINDOW * size) + 1)


class Buckets:
    """The spectrum hashed into `size` buckets, at shifts up to `growth` times apart."""

    def __init__(self, signal: Signal, size: int, growth: int, rng: np.random.Generator) -> None:
        n = self.n = signal.n
        self.size = size
        self.offset = int(rng.integers(n))
        self.stride = int(rng.integers(n))
        while math.gcd(self.stride, n) != 1:
            self.stride = int(rng.integers(n))
        nominal = nominal_shifts(n, size, growth)
        jittered = np.maximum(1, nominal * rng.uniform(0.75, 1, len(nominal)))
        self.shifts = np.concatenate([[0], np.sort(jittered)]).astype(np.int64)

        half = int(HALF_WINDOW * size)
        t = np.arange(-half, half + 1)
        window = np.exp(-0.5 * (np.pi * t / size) ** 2)
        window /= window.sum()
        self.noise_gain = float(window @ window)

        starts = times_mod(self.shifts, self.stride, n) + self.offset
        times = (starts[:, None] + times_mod(t % n, self.stride, n)) % n
        periods = math.ceil(HALF_WINDOW)
        padded = np.zeros((len(starts), 2 * periods * size), np.complex128)
        padded[:, periods * size - half : periods * size + half + 1] = signal.read(times) * window
        self.values = np.fft.fft(padded.reshape(len(starts), -1, size).sum(axis=1))

    def response(self, frequencies: NDArray[np.int64]) -> Any:
        """Return the sparse matrix that takes coefficients to `values.ravel()`."""
        n, size = self.n, self.size
        positions = times_mod(frequencies, self.stride, n)[:, None]
        turns = times_mod(positions, self.shifts, n)
        turns += times_mod(frequencies, self.offset, n)[:, None]
        centres = positions * (size / n)
        near = np.rint(centres).astype(np.int64) + REACH
        gains = np.exp(-2 * (centres - near) ** 2)
        entries = np.exp(2j * np.pi / n * turns)[:, :, None] * gains[:, None, :]
        rows = size * np.arange(len(self.shifts))[:, None] + (near % size)[:, None, :]
        starts = np.arange(len(frequencies) + 1) * (len(self.shifts) * len(REACH))
        return import_extra("scipy.sparse", "science").csc_array(
            (entries.ravel(), rows.ravel(), starts), shape=(self.values.size, len(frequencies))
        )

    def without(
        self, frequencies: NDArray[np.int64], coefficients: NDArray[np.complex128]
    ) -> NDArray[np.complex128]:
        """Return the buckets as they would be without the given tones."""
        known = (self.response(frequencies) @ coefficients).reshape(self.values.shape)
        rest: NDArray[np.complex128] = self.values - known
        return rest

    def locate(self, rest: NDArray[np.complex128], threshold: float) -> NDArray[np.int64]:
        """Return the frequencies that dominate a bucket of `rest` with energy above `threshold`."""
        n = self.n
        energy = energies(rest)
        peaks = (energy >= np.roll(energy, 1)) & (energy >= np.roll(energy, -1))
        chosen = np.flatnonzero(peaks & (energy > threshold))
        values = rest[:, chosen]

        # A shift turns the phase in proportion to the position. Each longer shift gives more
        # digits, and those known so far settle how many whole turns it made.
        positions = chosen * (n / self.size)
        for shift, turned in zip(self.shifts[1:], values[1:] * values[0].conj(), strict=True):
            expected = np.exp(-2j * np.pi * (positions * (shift / n) % 1))
            positions = positions + np.angle(turned * expected) * (n / (2 * np.pi * shift))
        whole = np.rint(positions).astype(np.int64) % n

        unturned = values * np.exp(-2j * np.pi / n * times_mod(self.shifts[:, None], whole, n))
        alone = np.abs(unturned.mean(axis=0)) ** 2 >= COHERENCE * energy[chosen]
        nearby = np.abs(positions * (self.size / n) - chosen) <= 0.8
        return times_mod(whole[alone & nearby], pow(self.stride, -1, n), n)


def energies(values: NDArray[np.complex128]) -> NDArray[np.float64]:
    """Return each bucket's energy, averaged over the shifts."""
    energy: NDArray[np.float64] = (values.real**2 + values.imag**2).mean(axis=0)
    return energy


def noise_ceiling(energy: NDArray[np.float64]) -> float:
    """Return an energy that noise alone seldom gives any bucket."""
    # The tail of a bucket's noise is about exponential, with a mean of half the lower quartile. So
    # the largest grows with the logarithm of the number of buckets.
    return float(np.quantile(energy, 0.25)) * (3 + math.log(len(energy)) / 2)


def fit(
    rounds: list[Buckets], frequencies: NDArray[np.int64], start: NDArray[np.complex128]
) -> NDArray[np.complex128]:
    """Return the coefficients that best explain the buckets of all rounds together."""
    if not len(frequencies):
        return start
    sparse = import_extra("scipy.sparse", "science")
    lsqr = import_extra("scipy.sparse.linalg", "science").lsqr
    # The noise in a bucket has variance proportional to 1 / size.
    matrix = sparse.vstack([r.response(frequencies) * math.sqrt(r.size) for r in rounds])
    values = np.concatenate([r.values.ravel() * math.sqrt(r.size) for r in rounds])
    solved = lsqr(matrix, values, x0=start, atol=1e-15, btol=1e-15, iter_lim=40)
    return np.asarray(solved[0], np.complex128)
