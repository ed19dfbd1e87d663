"""Streams and statistics that many tests share."""

import math

import numpy as np

from onepass.core.probability import binomial_tail

FALSE_ALARM = 1e-4  # the chance that one of the checks below fails a sketch that is right


def uniform(n, seed=0):
    """`n` floats in [0, 1). They are the same in every NumPy, so golden files can rest on them."""
    x = (np.arange(1, n + 1, dtype=np.uint64) + np.uint64(seed << 32)) * 0x9E3779B97F4A7C15
    x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9
    x = (x ^ x >> 27) * 0x94D049BB133111EB
    return ((x ^ x >> 31) >> 11) / 2**53


def zipf(n, seed=0, bits=20):
    """`n` integers below 2**`bits`, where k is about as likely as 1 / k."""
    octave = 1 << (uniform(n, 2 * seed) * bits).astype(np.int64)
    return octave + (uniform(n, 2 * seed + 1) * octave).astype(np.int64)


def shapes(n, seed=0):
    """Streams of `n` integer keys that stress a sketch in different ways."""
    return {
        "zipf": zipf(n, seed),
        "flat": (uniform(n, seed) * max(n // 4, 1)).astype(np.int64) << 20,
        "sequential": np.arange(n),
    }


def assert_rate_at_most(failures, trials, rate):
    """Fail if `failures` of `trials` independent tries is too many for that `rate`."""
    chance = binomial_tail(trials, rate, failures)
    assert chance > FALSE_ALARM, f"{failures} of {trials} failed; {rate:.3g} of them may"


def assert_uniform(counts, expected=None):
    """Fail if a chi-square test rejects these shares (default: equal) of the counts."""
    from scipy.stats import chisquare

    counts = np.asarray(counts, float)
    shares = np.ones(len(counts)) if expected is None else np.asarray(expected, float)
    assert chisquare(counts, shares * counts.sum() / shares.sum()).pvalue > FALSE_ALARM


def assert_mean(samples, expected):
    """Fail if the mean is over 3.9 standard errors from `expected`."""
    samples = np.asarray(samples, float)
    assert abs(samples.mean() - expected) <= 3.9 * samples.std(ddof=1) / math.sqrt(len(samples))
