"""The answer of a sparse FFT, and the rules for calling it converged."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from onepass.core import checks
from onepass.fourier.signal import Signal

# Energy below this share of the strongest tone's is rounding: 1e-11 in amplitude.
ROUNDING = 1e-22
# The k-th tone is clear of the rest if none has over this share of its energy: half its amplitude.
GAP = 0.25
# Fewer than k tones over flat noise count as the spectrum if they hold this share of the energy.
MIN_SHARE = 1 / 3


@dataclass(frozen=True, eq=False)
class SparseSpectrum:
    """The largest Fourier coefficients of a signal.

    Attributes:
        frequencies: At most k indices into `numpy.fft.fft(signal)`, ascending.
        coefficients: The values at those indices.
        samples_read: How many samples were fetched, repeats included.
        converged: Whether the signal is these tones plus a remainder in which nothing rivals
            them. If false, the tones are only the strongest that were found.
        residual: The norm of all that was left out, as a share of the signal's norm.
        method: "dense" if a full FFT was taken, and otherwise "sparse".
    """

    frequencies: NDArray[np.int64]
    coefficients: NDArray[np.complex128]
    samples_read: int
    converged: bool
    residual: float
    method: Literal["sparse", "dense"]


def strongest(
    signal: Signal,
    k: int,
    frequencies: NDArray[np.int64],
    coefficients: NDArray[np.complex128],
    *,
    remainder: float,
    complete: bool,
    method: Literal["sparse", "dense"],
) -> SparseSpectrum:
    """Report the k strongest tones.

    `remainder` is the energy outside the given tones, and `complete` says that it hides no rival.
    """
    energy = np.abs(coefficients) ** 2
    order = np.argsort(-energy, kind="stable")
    kept, dropped = order[:k], order[k:]
    clear = not len(dropped) or energy[dropped[0]] <= GAP * energy[kept[-1]]
    total = remainder + energy.sum()
    kept = kept[np.argsort(frequencies[kept])]
    return SparseSpectrum(
        frequencies=frequencies[kept],
        coefficients=coefficients[kept] * signal.unit * signal.n,
        samples_read=signal.samples_read,
        converged=bool(complete and clear),
        residual=math.sqrt((remainder + energy[dropped].sum()) / total) if total else 0.0,
        method=method,
    )


def dense_spectrum(signal: Signal, k: int) -> SparseSpectrum:
    """Read every sample, take the full FFT, and judge it as the sparse search would."""
    n = signal.n
    checks.fits_in_memory(f"a full FFT of {n:,} samples", 64 * n)
    coefficients = np.fft.fft(signal.read(np.arange(n)), norm="forward")
    energy = np.abs(coefficients) ** 2
    ranked = np.argpartition(-energy, min(k, n - 1))
    top, others = ranked[: k + 1], ranked[k:]
    top = top[energy[top] > ROUNDING * energy.max()]

    # Energies of white noise are exponential: the largest of n passes this with chance e**-10.
    noise = np.median(energy[others]) / math.log(2) * (math.log(n) + 10) if len(others) else 0
    standing = top[energy[top] > noise]
    if len(standing) <= k and energy[standing].sum() >= MIN_SHARE * energy.sum():
        top = standing
    energy[top] = 0
    return strongest(
        signal, k, top, coefficients[top], remainder=energy.sum(), complete=True, method="dense"
    )
