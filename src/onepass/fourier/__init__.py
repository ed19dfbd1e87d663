"""The few large Fourier coefficients of a long signal, from a small part of its samples."""

from onepass.fourier.spectrum import SparseSpectrum
from onepass.fourier.transform import sparse_fft

__all__ = ["SparseSpectrum", "sparse_fft"]
