"""Intervals from a binomial count, which hold however small the count is.

Zubkov and Serov (2012) prove that a binomial tail is at most the normal tail at the signed root of
the deviance, taken one success nearer to the mean.
"""

import math
from collections.abc import Callable

from onepass.core.estimate import Estimate
from onepass.core.probability import normal_width


def boundary(holds: Callable[[float], bool], low: float, high: float) -> float:
    """Where `holds`, which is true up to some point between `low` and `high`, turns false."""
    while high - low > 1e-13 * high + 1e-30:
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low


def estimate_trials(successes: int, chance: float, confidence: float) -> Estimate:
    """How many trials there were, given that each succeeds with this `chance`."""
    z, value = normal_width(confidence), successes / chance
    far = (2 * successes + 2 * z * z + 4) / chance
    lower = boundary(lambda n: _excess(successes - 1, n, chance) > z, successes, value)
    upper = boundary(lambda n: _excess(successes + 1, n, chance) > -z, value, far)
    return Estimate(value, math.floor(lower), math.ceil(upper), confidence)


def estimate_chance(successes: int, trials: int, confidence: float) -> Estimate:
    """The chance that a trial succeeds."""
    z, value = normal_width(confidence), successes / max(trials, 1)
    lower = boundary(lambda p: _excess(successes - 1, trials, p) > z, 0, value)
    spared = boundary(lambda p: _excess(trials - successes - 1, trials, p) > z, 0, 1 - value)
    return Estimate(value, lower, 1 - spared, confidence)


def _excess(successes: int, trials: float, chance: float) -> float:
    """The signed root of the deviance: about how many standard deviations above the mean."""
    if not 0 <= successes <= trials:
        return math.copysign(math.inf, successes)
    surplus = successes - trials * chance
    deviance = 0.0
    for seen, over in ((successes, surplus), (trials - successes, -surplus)):
        if seen:  # seen * log(seen / expected), in a form that keeps its digits when they are close
            deviance -= 2 * seen * math.log1p(-over / seen) if over < seen else -math.inf
    return math.copysign(math.sqrt(max(deviance, 0)), surplus)
