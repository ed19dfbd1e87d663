"""Counted random access to a signal that is stored, or computed on demand."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from onepass.core import checks
from onepass.core.errors import InputError, InputTypeError

# A tone is located in float64, which leaves a phase error of about n / 2**53 turns.
MAX_LENGTH = 2**44


class Signal:
    """Reads samples and checks those alone: a scan or a cast of the whole would cost O(n)."""

    def __init__(self, source: Any, n: int | None) -> None:
        self.stored = not callable(source)
        if self.stored:
            array = np.asarray(source)
            if array.ndim != 1 or not array.size:
                raise InputError(
                    f"signal has shape {array.shape}; it must be one-dimensional and not empty"
                )
            if n is not None and n != array.size:
                raise InputError(f"n is {n!r}; it must be the signal's length, {array.size:,}")
            source, n = array.__getitem__, array.size
        elif n is None:
            raise InputError("signal is a function, so its length must be given as n")
        self._source = source
        self.n = checks.whole("n", n, 1, MAX_LENGTH)
        self.samples_read = 0
        self.unit = 0.0

    def read(self, times: NDArray[np.int64]) -> NDArray[np.complex128]:
        """Return the samples at `times`, divided by `unit` so that their squares stay in range."""
        flat = times.ravel()
        samples = np.asarray(self._source(flat))
        if samples.dtype.kind not in "biufc":
            raise InputTypeError(f"signal has dtype {samples.dtype}; it must hold numbers")
        if samples.shape != flat.shape:
            raise InputError(
                f"signal returned shape {samples.shape} for {flat.size:,} indices; "
                "it must return one sample for each"
            )
        finite = np.isfinite(samples)
        if not finite.all():
            at = finite.argmin()
            raise InputError(f"signal[{flat[at]}] is {samples[at]}; samples must be finite")
        self.samples_read += flat.size
        values = samples.astype(np.complex128).reshape(times.shape)
        self.unit = self.unit or float(np.abs(values).max())
        values /= self.unit or 1.0
        return values
