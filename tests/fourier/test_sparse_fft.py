import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from onepass.core.errors import InputError
from onepass.fourier import sparse_fft
from onepass.fourier.buckets import times_mod


def phases(rng, k):
    return np.exp(2j * np.pi * rng.random(k))


def stored(n, frequencies, amplitudes):
    spectrum = np.zeros(n, complex)
    spectrum[frequencies] = amplitudes
    return np.fft.ifft(spectrum, norm="forward")


def on_demand(n, frequencies, amplitudes):
    """A signal that counts its own reads. Products wrap, so n is small or a power of two."""

    def signal(t):
        assert t.min() >= 0
        assert t.max() < n
        signal.reads += len(t)
        pairs = zip(frequencies, amplitudes, strict=True)
        return sum(a * np.exp(2j * np.pi / n * (f * t % n)) for f, a in pairs)

    signal.reads = 0
    return signal


def white(rng, n):
    return (rng.normal(size=n) + 1j * rng.normal(size=n)) / np.sqrt(2)


def is_exact(found, n, frequencies, amplitudes):
    order = np.argsort(frequencies)
    return (
        found.converged
        and np.array_equal(found.frequencies, np.asarray(frequencies)[order])
        and np.abs(found.coefficients / n - np.asarray(amplitudes)[order]).max() <= 1e-9
    )


@given(st.integers(1, 2**44), st.integers(0, 2**44), st.integers(0, 2**44))
def test_products_are_exact_past_64_bits(n, a, b):
    assert times_mod(a % n, b % n, n)[0] == a * b % n


@pytest.mark.parametrize(("n", "k"), [(2**30, 50), (2**31 - 1, 8), (2**44, 8)])
def test_a_signal_too_long_to_store_is_recovered_from_few_samples(n, k):
    rng = np.random.default_rng(0)
    frequencies, amplitudes = rng.choice(n, k, replace=False), phases(rng, k)
    signal = on_demand(n, frequencies, amplitudes)
    found = sparse_fft(signal, k, n=n, seed=0)
    assert is_exact(found, n, frequencies, amplitudes)
    assert found.samples_read == signal.reads < 100_000
    assert found.method == "sparse"
    assert found.residual < 1e-9


N = 2**16
HARD_SPECTRA = {
    "comb": lambda rng: (N, 5 + np.arange(16) * (N // 16), np.ones(16)),
    "part of a comb": lambda rng: (N, rng.choice(64, 16, replace=False) * (N // 64), np.ones(16)),
    "run": lambda rng: (N, 1000 + np.arange(16), phases(rng, 16)),
    "opposites": lambda rng: (N, np.array([77, 77 + N // 2]), np.array([1.0, -1.0])),
    "ends": lambda rng: (N, np.array([0, N - 1]), phases(rng, 2)),
    "prime": lambda rng: (65_537, rng.choice(65_537, 16, replace=False), phases(rng, 16)),
    "120 dB": lambda rng: (N, rng.choice(N, 16, replace=False), np.geomspace(1, 1e-6, 16)),
}


@pytest.mark.parametrize("seeds", [4, pytest.param(100, marks=pytest.mark.slow)])
@pytest.mark.parametrize("kind", HARD_SPECTRA)
def test_hard_spectra_need_no_fallback(kind, seeds):
    failures = 0
    for seed in range(seeds):
        n, frequencies, amplitudes = HARD_SPECTRA[kind](np.random.default_rng(seed))
        signal = stored(n, frequencies, amplitudes)
        found = sparse_fft(signal, len(frequencies), seed=seed, fallback=False)
        failures += not is_exact(found, n, frequencies, amplitudes)
    assert failures <= seeds // 100


@pytest.mark.parametrize("seeds", [1, pytest.param(20, marks=pytest.mark.slow)])
@pytest.mark.parametrize("asked", [16, 24])
@pytest.mark.parametrize("decibels", [20, 10, 0])
def test_noise_costs_little_more_than_the_best_k_terms(decibels, asked, seeds):
    n, k = 2**18, 16
    for seed in range(seeds):
        rng = np.random.default_rng(seed)
        frequencies = rng.choice(n, k, replace=False)
        noise = white(rng, n) * np.sqrt(k / 10 ** (decibels / 10))
        signal = stored(n, frequencies, phases(rng, k)) + noise
        found = sparse_fft(signal, asked, seed=seed, fallback=False)
        spectrum = np.fft.fft(signal)
        best = np.linalg.norm(np.sort(np.abs(spectrum))[:-asked])
        assert found.converged
        assert found.frequencies.tolist() == sorted(frequencies)
        assert found.residual == pytest.approx(best / np.linalg.norm(spectrum), rel=0.15)
        spectrum[found.frequencies] -= found.coefficients
        assert np.linalg.norm(spectrum) <= 1.5 * best


@pytest.mark.parametrize("fallback", [True, False])
@pytest.mark.parametrize(("large", "noise"), [(0, 1), (0, 3), (70_001, 1)])
def test_a_large_term_does_not_hide_a_tone(large, noise, fallback):
    n = 2**18
    turns, expected = 2 * np.pi * np.arange(n) / n, sorted({large, -large % n, 1234, n - 1234})
    for seed in range(5):
        rest = 0.3 * np.cos(1234 * turns) + np.random.default_rng(seed).normal(0, noise, n)
        signal = 100 * np.cos(large * turns) + rest
        found = sparse_fft(signal, len(expected), seed=seed, fallback=fallback)
        assert found.frequencies.tolist() == expected or not (found.converged or fallback)


T = np.arange(N)


def test_a_tone_with_under_a_third_of_the_energy_needs_the_right_k():
    signal = stored(N, [99], [0.5]) + white(np.random.default_rng(0), N)
    right, too_large = (sparse_fft(signal, k, seed=0) for k in (1, 2))
    assert (right.converged, right.frequencies.tolist()) == (True, [99])
    assert not too_large.converged


NOT_SPARSE = {
    "white noise": lambda rng: white(rng, N),
    "ten times the tones": lambda rng: stored(N, rng.choice(N, 40, replace=False), phases(rng, 40)),
    "one tone more": lambda rng: stored(N, rng.choice(N, 5, replace=False), phases(rng, 5)),
    "a long comb": lambda rng: stored(N, np.arange(1024) * 64, np.ones(1024)),
    "chirp": lambda rng: np.exp(1j * np.pi * T**2 / N),
    "click": lambda rng: (rng.integers(N) == T) * 1.0,
    "off the grid": lambda rng: np.exp(2j * np.pi * 1000.4 * T / N),
}


@pytest.mark.parametrize("seeds", [1, pytest.param(20, marks=pytest.mark.slow)])
@pytest.mark.parametrize("fallback", [False, True])
@pytest.mark.parametrize("kind", NOT_SPARSE)
def test_a_signal_that_is_not_sparse_is_flagged(kind, fallback, seeds):
    for seed in range(seeds):
        signal = NOT_SPARSE[kind](np.random.default_rng(seed))
        found = sparse_fft(signal, 4, seed=seed, fallback=fallback)
        assert not found.converged
        assert len(found.frequencies) <= 4
        if fallback:
            largest = np.sort(np.abs(np.fft.fft(signal)))[-4:]
            np.testing.assert_allclose(np.sort(np.abs(found.coefficients)), largest)


@pytest.mark.parametrize("fallback", [False, True])
@pytest.mark.parametrize("n", [1, 2, 3, 10, 97, 1000])
def test_short_signals(n, fallback):
    frequencies = np.unique([0, n // 2, n - 1])
    amplitudes = 1.0 + np.arange(len(frequencies))
    found = sparse_fft(stored(n, frequencies, amplitudes), 5, seed=0, fallback=fallback)
    assert is_exact(found, n, frequencies, amplitudes)
    assert found.method == ("dense" if fallback else "sparse")


def test_silence_is_certain_only_after_reading_all_of_it():
    assert not sparse_fft(np.zeros(N), 2, seed=0, fallback=False).converged
    found = sparse_fft(np.zeros(N), 2, seed=0)
    assert (found.converged, found.method, len(found.frequencies)) == (True, "dense", 0)


@pytest.mark.parametrize(
    ("dtype", "size"), [("float32", 1), ("int16", 3e4), ("float64", 1e-200), ("float64", 1e200)]
)
def test_a_real_sinusoid_is_two_tones_at_any_scale(dtype, size):
    signal = (size * np.cos(2 * np.pi * 441 * T / N)).astype(dtype)
    found = sparse_fft(signal, 2, seed=0)
    assert (found.converged, found.method) == (True, "sparse")
    assert found.frequencies.tolist() == [441, N - 441]
    np.testing.assert_allclose(found.coefficients, size * N / 2, rtol=1e-4)


def test_a_stored_signal_is_neither_copied_nor_scanned():
    found = sparse_fft(np.broadcast_to(np.float32(2), 2**40), 1, seed=0)
    assert is_exact(found, 2**40, [0], [2])


def test_a_seed_repeats_the_run():
    signal = stored(N, [3, 999], [1, 1]) + 0.1 * white(np.random.default_rng(0), N)
    first, again, other = (sparse_fft(signal, 2, seed=s).coefficients for s in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize(
    ("signal", "options", "message"),
    [
        ([], {}, "not empty"),
        (np.ones((4, 4)), {}, r"shape \(4, 4\)"),
        ([1, np.nan], {}, r"signal\[1\] is nan"),
        ([1, 2], {"k": 0}, "k is 0"),
        ([1, 2], {"n": 3}, "n is 3"),
        (np.cos, {}, "given as n"),
        (np.cos, {"n": 2**60}, "at most"),
        (np.cos, {"n": 2**40, "k": 2**30}, "GiB"),
        (lambda t: t[:1], {"n": N}, "one sample for each"),
    ],
)
def test_bad_input_is_named(signal, options, message):
    with pytest.raises(InputError, match=message):
        sparse_fft(signal, **{"k": 1, **options})


def test_text_is_not_a_signal():
    with pytest.raises(TypeError, match="must hold numbers"):
        sparse_fft(["1", "2"], 1)
