"""Whether a study's trials miss more often than they say that they will."""

import numpy as np
from scipy.stats import binom

FALSE_ALARM = 0.001  # the most chance that a whole run fails, if every stated confidence is true

# Narrow groups find a fault that shows in one place; wide ones find a slight one everywhere.
_GROUPINGS = [(), ("shape_",), ("items",), ("merged",), ("shape_", "items", "merged")]


def groups(trials, *fields):
    """Each combination of values of these fields, with its trials, in order of appearance."""
    rows = {}
    for row, values in enumerate(zip(*(trials[name].tolist() for name in fields), strict=True)):
        rows.setdefault(values, []).append(row)
    return [(values, trials[chosen]) for values, chosen in rows.items()]


def too_far(trials):
    """Which answers are further from the truth than the promised error, beyond rounding."""
    return np.abs(trials.error) > trials.bound * (1 + 1e-12)


def faults(trials, false_alarm):
    """A line for each group of trials that fails a binomial test. They share `false_alarm`."""
    tests = []
    for fields in _GROUPINGS:
        for values, group in groups(trials, "question", *fields):
            pairs = zip(fields, values[1:], strict=True)
            place = ", ".join([values[0], *(f"{name.strip('_')}={value}" for name, value in pairs)])
            tests.append((f"{place}: missed", group.missed, group.confidence))
            if np.isfinite(group.bound).any():
                tests.append((f"{place}: past its error", too_far(group), group.confidence))
    return [
        f"{what} {wrong.sum():,} times in {len(wrong):,}, at {confidence.mean():.2%} confidence"
        for what, wrong, confidence in tests
        if _chance(wrong, confidence) < false_alarm / len(tests)
    ]


def _chance(wrong, confidence):
    """At most how likely so many wrong answers are. Certain ones lend the others no credit."""
    certain = confidence == 1
    if wrong[certain].any():
        return 0
    if not wrong.any():
        return 1
    # Where confidences differ, the tail at their mean is the heavier (Hoeffding, 1956).
    return binom.sf(wrong.sum() - 1, np.sum(~certain), 1 - confidence[~certain].mean())
