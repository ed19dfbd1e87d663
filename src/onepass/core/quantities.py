"""Durations, dates and instants as numbers, and back. The numbers count nanoseconds."""

import datetime as dt
from typing import Any

import numpy as np
from numpy.typing import NDArray

from onepass.core.columns import Chunk
from onepass.core.encoding import Kind
from onepass.core.errors import IncompatibleError, InputTypeError
from onepass.core.keys import Keys, as_keys, key_values
from onepass.core.numbers import Measure, Numbers, as_numbers
from onepass.core.sequences import KeyValues

MICROSECOND = 1000
DAY = 86_400 * 10**9

# Each kind of key that is a time: what it measures, and the nanoseconds in one unit of its word.
_TIMES = {
    Kind.DURATION_US: (Measure.DURATION, MICROSECOND),
    Kind.DURATION_NS: (Measure.FINE_DURATION, 1),
    Kind.DATE: (Measure.DATE, DAY),
    Kind.NAIVE_US: (Measure.NAIVE, MICROSECOND),
    Kind.NAIVE_NS: (Measure.NAIVE, 1),
    Kind.AWARE_US: (Measure.AWARE, MICROSECOND),
    Kind.AWARE_NS: (Measure.AWARE, 1),
}
# Each of these can stand among the other, which is finer.
_FINER = {Measure.DURATION: Measure.FINE_DURATION, Measure.DATE: Measure.NAIVE}


class _MixedError(InputTypeError, IncompatibleError):
    """A wrong type to an update, and an incompatibility to a merge."""


def as_quantities(chunk: Chunk) -> Numbers:
    """The numbers of one chunk, or its times with their `measure`."""
    if isinstance(chunk, Numbers):
        return chunk
    try:
        return as_numbers(chunk)
    except InputTypeError as no_numbers:
        try:
            keys = as_keys(chunk)  # which knows every container, and every type of time
        except InputTypeError:
            raise no_numbers from None
        if (times := times_of(keys)) is None:
            raise
        return times


def times_of(keys: Keys) -> Numbers | None:
    """Keys that are times as numbers; or `None`, if none is a time and some are other things."""
    kinds, words = keys.tags() & 15, keys.words()
    missing = kinds == np.uint8(Kind.NULL)
    found = [Kind(kind) for kind in np.flatnonzero(np.bincount(kinds)).tolist() if kind]
    if not found:
        return Numbers(np.zeros(len(keys), np.int64), missing)
    if not any(kind in _TIMES for kind in found):
        return None
    if strays := [kind for kind in found if kind not in _TIMES]:
        (stray,) = key_values(keys.take(np.flatnonzero(kinds == np.uint8(strays[0]))[:1]))
        raise InputTypeError(f"{stray!r:.60} is among times, and is not one")
    measure, units = _TIMES[found[0]][0], np.zeros(16, np.int64)
    for kind in found:
        measure, units[kind] = joined(measure, _TIMES[kind][0]), _TIMES[kind][1]
    scales = units[kinds]
    if (far := np.abs(words * scales.astype(float)).max()) < 2**63 - 2**12:
        numbers = Numbers(words * scales, missing)
    elif far < 2**63 * MICROSECOND:  # before 1678 or after 2262, which only Python's integers hold
        numbers = as_numbers(words.astype(object) * scales.astype(object))
    else:
        raise InputTypeError("a date must be within 292,000 years of 1970")
    numbers.missing, numbers.measure = missing, measure
    return numbers


def joined(held: Measure, new: Measure) -> Measure:
    """What values of both measures are together, if they can be ordered."""
    if held in (new, _FINER.get(new)):
        return held
    if _FINER.get(held) is new:
        return new
    raise _MixedError(f"{new} cannot be mixed with {held}")


def step_of(measure: Measure) -> int:
    """The nanoseconds between two neighbouring values of the usual Python type."""
    return {Measure.FINE_DURATION: 1, Measure.DATE: DAY}.get(measure, MICROSECOND)


def nearest(nanoseconds: Any, step: int, divisor: Any = 1) -> Any:
    """The multiple of `step` that is nearest to a quotient, or to each of an array of them."""
    return (2 * nanoseconds + step * divisor) // (2 * step * divisor) * step


def as_time(nanoseconds: int, measure: Measure) -> Any:
    """A `timedelta`, a `date` or a `datetime`; or a wider type, for what those cannot hold."""
    if measure is Measure.FINE_DURATION and abs(nanoseconds) < 2**63:
        return np.timedelta64(nanoseconds, "ns")
    if measure.is_duration:
        return dt.timedelta(microseconds=nanoseconds // MICROSECOND)
    if measure is Measure.DATE:
        kind, word = Kind.DATE, nanoseconds // DAY
    else:
        kind = Kind.AWARE_US if measure is Measure.AWARE else Kind.NAIVE_US
        word = min(max(nanoseconds // MICROSECOND, 1 - 2**63), 2**63 - 1)
        if nanoseconds % MICROSECOND and abs(nanoseconds) < 2**63:
            kind, word = Kind(kind + 1), nanoseconds
    return key_values(Keys.from_words(np.array([word]), kind))[0]


def as_times(nanoseconds: NDArray[Any], measure: Measure) -> Any:
    """A column of `as_time`, for an array of Python's integers."""
    if measure is Measure.FINE_DURATION or np.abs(nanoseconds).max(initial=0) >= 2**63:
        return np.fromiter((as_time(one, measure) for one in nanoseconds), object)
    words = nanoseconds.astype(np.int64)
    kind = next(kind for kind, (held, _) in _TIMES.items() if held is measure)
    fine = (words % MICROSECOND != 0) & (measure in (Measure.NAIVE, Measure.AWARE))
    words = np.where(fine, words, words // _TIMES[kind][1])
    return KeyValues(Keys.from_words(words, kind, kinds=(fine + int(kind)).astype(np.uint8)))
