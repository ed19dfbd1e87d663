"""The tail bounds by which sketches are sized."""

import functools
import math


@functools.lru_cache(maxsize=64)
def normal_width(confidence: float) -> float:
    """The z for which a normal variable is within z standard deviations, at `confidence`."""
    # Newton's method on the logarithm of the tail, which is concave, so it converges from above.
    target = math.log1p(-confidence)
    z = math.sqrt(-2 * target)
    for _ in range(8):
        tail = math.erfc(z / math.sqrt(2))
        z += (math.log(tail) - target) * tail * math.sqrt(math.pi / 2) * math.exp(z * z / 2)
    return z


@functools.lru_cache(maxsize=64)
def student_width(freedom: int, failure: float) -> float:
    """The t that Student's variable exceeds in size with a chance of `failure`, from 1e-12 up."""

    def within(angle: float) -> float:
        # For t = sqrt(freedom) tan(angle), this is a finite series in the cosine.
        odd, total, term = freedom % 2, 0.0, math.cos(angle) ** (freedom % 2)
        for power in range(odd, freedom - 1, 2):
            total, term = total + term, term * math.cos(angle) ** 2 * (power + 1) / (power + 2)
        return (angle + math.sin(angle) * total) * 2 / math.pi if odd else math.sin(angle) * total

    low, high = 0.0, math.pi / 2
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if within(middle) < 1 - failure else (low, middle)
    return math.sqrt(freedom) * math.tan(high)


def count_bounds(count: float, variance: float, confidence: float) -> tuple[int, int]:
    """Whole bounds on a count whose logarithm is near normal, with this `variance`."""
    factor = math.exp(normal_width(confidence) * math.sqrt(variance))
    return math.floor(count / factor), math.ceil(count * factor) + poisson_margin(confidence)


def poisson_margin(confidence: float) -> int:
    """What to add to the upper bound of a count, beyond rounding it up. It is 0 up to 99%.

    While a sketch has overlooked few items, their number is Poisson, whose upper tail is longer
    than the normal one: by (z**2 - 1) / 6 items, in the expansion of Cornish and Fisher.
    """
    return int((normal_width(confidence) ** 2 - 1) / 6)


def binomial_tail(trials: int, chance: float, least: int) -> float:
    """The probability of at least `least` successes."""
    if least <= 0 or chance >= 1:
        return float(least <= trials)
    if chance <= 0:
        return 0.0
    ways = math.lgamma(trials + 1)
    hit, miss = math.log(chance), math.log1p(-chance)
    terms = (
        ways - math.lgamma(k + 1) - math.lgamma(trials - k + 1) + k * hit + (trials - k) * miss
        for k in range(least, trials + 1)
    )
    return min(1.0, math.fsum(map(math.exp, terms)))


def median_failure(rows: int, row_failure: float) -> float:
    """The chance that the median of independent rows is wrong: half of them must be."""
    return binomial_tail(rows, row_failure, (rows + 1) // 2)


def median_rows(row_failure: float, confidence: float) -> int:
    """The least odd number of rows whose median is right at `confidence`; `row_failure` < 1/2."""
    rows = 1
    while median_failure(rows, row_failure) > 1 - confidence:
        rows += 2
    return rows


def median_row_failure(rows: int, failure: float) -> float:
    """How often a row may be wrong, if the median of `rows` may be with a chance of `failure`."""
    low, high = 2.0**-70, 1.0
    for _ in range(40):  # bisection, on a logarithmic scale
        middle = math.sqrt(low * high)
        low, high = (middle, high) if median_failure(rows, middle) <= failure else (low, middle)
    return low
