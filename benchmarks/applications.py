"""Least squares, low rank and the sparse FFT, beside the exact methods that they replace.

`lstsq` gets as many threads as the peers' BLAS: all cores, unless OPENBLAS_NUM_THREADS is set.
"""

import functools
import os
from collections.abc import Iterator

import numpy as np
import scipy.fft
import scipy.linalg
import scipy.sparse

from benchmarks.harness import Job
from onepass.fourier import sparse_fft
from onepass.linalg import LeastSquares, low_rank, lstsq

BATCH = 10_000
THREADS = int(os.environ.get("OPENBLAS_NUM_THREADS", 0)) or None


@functools.lru_cache(maxsize=1)
def regression(rows, features, density):
    rng = np.random.default_rng(0)
    if density < 1:
        A = scipy.sparse.random_array((rows, features), density=density, format="csr", rng=rng)
    else:
        A = rng.standard_normal((rows, features))
    return A, A @ rng.standard_normal(features) + rng.standard_normal(rows)


def normal_equations(A, b):
    """Quick, and exact enough on this data; but it squares the condition number."""
    gram = A.T @ A
    return np.linalg.solve(gram.toarray() if scipy.sparse.issparse(gram) else gram, A.T @ b)


@functools.cache
def least_residual(*problem):
    A, b = regression(*problem)
    return np.linalg.norm(A @ normal_equations(A, b) - b)


def excess(problem, x):
    A, b = regression(*problem)
    return abs((np.linalg.norm(A @ x - b) / least_residual(*problem)) ** 2 - 1)


def whole_matrix(*problem):
    A, b = regression(*problem)
    return {
        "onepass lstsq": lambda: lstsq(A, b, seed=0, threads=THREADS),
        "numpy.linalg.lstsq": lambda: np.linalg.lstsq(A, b)[0],
        "normal equations": lambda: normal_equations(A, b),
    }


def one_pass(*problem):
    A, b = regression(*problem)
    batches = [(A[at : at + BATCH], b[at : at + BATCH]) for at in range(0, len(b), BATCH)]
    features = A.shape[1]

    def sketch():
        fit = LeastSquares(features, seed=0)
        for X, y in batches:
            fit.update(X, y)
        return fit.solve()

    def streaming_qr():
        R = np.zeros((features + 1, features + 1), order="F")
        for X, y in batches:
            rows = np.empty((len(y), features + 1), order="F")
            rows[:, :-1], rows[:, -1] = X.toarray() if scipy.sparse.issparse(X) else X, y
            block = min(32, features)
            R = scipy.linalg.lapack.dtpqrt(0, block, R, rows, overwrite_a=1, overwrite_b=1)[0]
        return scipy.linalg.solve_triangular(R[:-1, :-1], R[:-1, -1])

    return {"onepass LeastSquares": sketch, "streaming QR": streaming_qr}


@functools.lru_cache(maxsize=1)
def decaying(rows, columns, density):
    """A matrix whose singular values fall as 1 / sqrt(i), and their squares, largest first."""
    A = regression(rows, columns, density)[0]
    A = A @ scipy.sparse.diags_array(1 / np.sqrt(1 + np.arange(columns)))
    gram = A.T @ A
    return A, np.linalg.eigvalsh(gram.toarray() if density < 1 else gram)[::-1]


def rank_20(*problem):
    from sklearn.utils.extmath import randomized_svd

    A = decaying(*problem)[0]
    return {
        "onepass low_rank": lambda: low_rank(A, 20, seed=0)[1],
        "randomized_svd": lambda: randomized_svd(A, 20, random_state=0)[1],
        "randomized_svd, n_iter=4": lambda: randomized_svd(A, 20, n_iter=4, random_state=0)[1],
    }


def missed_energy(problem, values):
    """The share of the best rank-20 form's sum of squares that was not found."""
    return 1 - values @ values / decaying(*problem)[1][:20].sum()


def tones(n, k, noise):
    rng = np.random.default_rng(0)
    frequencies = np.sort(rng.choice(n, k, replace=False))
    spectrum = np.zeros(n, complex)
    spectrum[frequencies] = np.exp(2j * np.pi * rng.random(k))
    signal = scipy.fft.ifft(spectrum, norm="forward")
    signal += noise * np.sqrt(k) * rng.standard_normal(n)

    def ours():
        found = sparse_fft(signal, k, seed=0)
        assert found.converged
        assert np.array_equal(found.frequencies, frequencies)

    return {"onepass sparse_fft": ours, "scipy.fft": lambda: scipy.fft.fft(signal)}


def matrix_job(title, contenders, error, problem, **options):
    rows, columns, density = problem
    form = "dense" if density == 1 else f"{density:.0%} filled"
    return Job(
        f"{title}, {rows:,} x {columns:,}, {form}",
        functools.partial(contenders, *problem),
        error=functools.partial(error, problem),
        **options,
    )


def jobs() -> Iterator[Job]:
    tall, narrow, thin = (200_000, 500, 1), (2_000_000, 10, 1), (200_000, 500, 0.01)
    for problem, target in ((tall, 2.5), (narrow, None)):
        yield matrix_job(
            "lstsq", whole_matrix, excess, problem, target=target, references=["normal equations"]
        )
    for problem in (tall, narrow, thin):
        yield matrix_job("one-pass regression", one_pass, excess, problem)
    for problem in ((50_000, 500, 1), (200_000, 2000, 0.01)):
        yield matrix_job("rank 20", rank_20, missed_energy, problem)
    yield Job("sparse FFT, 50 tones in 2^24", lambda: tones(2**24, 50, 0), target=20)
    yield Job("sparse FFT, 50 tones in 2^24 at 20 dB", lambda: tones(2**24, 50, 0.1))
    yield Job("sparse FFT, 50 tones in 2^18", lambda: tones(2**18, 50, 0))
