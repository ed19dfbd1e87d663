"""Plain Python for the counter tables' hashes, and streams whose exact counts are known."""

import numpy as np

from onepass.core.coins import splitmix
from tests.support import shapes, uniform

SHAPES = ["zipf", "flat", "sequential"]


def place(seed, row, fingerprint, places):
    a, b, c = (splitmix(seed, 5 * row + i) for i in (2, 3, 4))
    high, low = divmod(fingerprint, 2**32)
    return (((a + high) * (b + low) + c) % 2**64 >> 32) * places >> 32


def field_product(x, y):
    """In GF(2)[t] / (t**60 + t + 1)."""
    product = 0
    for bit in reversed(range(60)):
        product <<= 1
        product ^= (product >> 60) * (2**60 + 3) ^ (y >> bit & 1) * x
    return product


def counted(shape, n=4000, seed=0, *, signed=False):
    """The different keys of a stream, and their counts; half of them negative if `signed`."""
    keys, counts = np.unique(shapes(n, seed)[shape], return_counts=True)
    return keys, np.where(signed & (uniform(len(keys), seed + 7) < 0.5), -counts, counts)


def filled(sketch, items, weights=None):
    sketch.update(items, weights)
    return sketch


def covers(answer, truth):
    return answer.lower <= truth <= answer.upper


def with_borderline_keys(shape, phi, error, seed=0, *, signed=False):
    """Counts of that shape, with two more keys just above `phi` and three just below its error."""
    keys, counts = counted(shape, seed=seed, signed=signed)
    shares = np.array([phi * 1.01] * 2 + [(phi - error) * 0.99] * 3)
    planted = np.round(shares * np.abs(counts).sum() / (1 - shares.sum())).astype(np.int64)
    planted[::2] *= -1 if signed else 1
    return np.append(keys, 2**31 + 999 * np.arange(5) + 1), np.append(counts, planted)


def is_right_list(hits, keys, counts, phi, error):
    """Whether it has all keys above `phi`, none below `phi - error`, and bounds that hold."""
    shares = np.abs(counts) / np.abs(counts).sum()
    exact = dict(zip(keys.tolist(), counts.tolist(), strict=True))
    listed = {hit.key for hit in hits}
    needed, allowed = (set(keys[shares >= least].tolist()) for least in (phi, phi - error))
    return needed <= listed <= allowed and all(covers(hit, exact[hit.key]) for hit in hits)
