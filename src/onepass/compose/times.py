"""Times and durations, as whole microseconds. A time counts from 1970."""

import datetime as dt
import numbers
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from onepass.core import checks
from onepass.core.columns import Chunk
from onepass.core.encoding import Kind
from onepass.core.errors import InputError, InputTypeError
from onepass.core.keys import as_keys, key_values
from onepass.core.numbers import Numbers, as_numbers

SECOND = 10**6
FURTHEST = 2**62  # about 146,000 years
# So many seconds reach the year 5138, and so many milliseconds 1973, which is far likelier.
_MOST_SECONDS = 10**11

_SECONDS_IN = {"ms": 0.001, "s": 1, "m": 60, "h": 3600, "d": 86_400, "w": 604_800}
_LONG_UNITS = r"sec(?:ond)?s?|min(?:ute)?s?|h(?:ou)?rs?|days?|weeks?"
_MICROSECONDS_IN: dict[int, int] = {
    Kind.DATE: 86_400 * SECOND,
    Kind.NAIVE_US: 1,
    Kind.AWARE_US: 1,
}
_TERM = rf"\s*(\d+\.?\d*|\.\d+)\s*(ms|{_LONG_UNITS}|[smhdw]|$)\s*"


def duration(name: str, value: Any) -> int:
    """A positive length of time, given as seconds, a timedelta, or text such as "1h30m"."""
    if isinstance(value, str):
        terms = [(n, unit if unit == "ms" else unit[:1]) for n, unit in re.findall(_TERM, value)]
        if not terms or re.sub(_TERM, "", value) or (len(terms) > 1 and not terms[-1][1]):
            raise InputError(
                f"{name} is {value!r}; it must be like '90s', '5m' or '1h30m' "
                f"(the units are {', '.join(_SECONDS_IN)})"
            )
        seconds: Any = sum(float(size) * _SECONDS_IN[unit or "s"] for size, unit in terms)
    elif isinstance(value, dt.timedelta):
        seconds = value.total_seconds()
    elif isinstance(value, np.timedelta64):
        if np.datetime_data(value.dtype)[0] in ("Y", "M"):
            raise InputError(f"{name} is {value}, which has no fixed length; give it in days")
        seconds = value / np.timedelta64(1, "s")
    elif isinstance(value, numbers.Real):
        seconds = value
    else:
        raise InputTypeError(f"{name} is {value!r}; it must be seconds, a timedelta or text")
    if not 1 <= checks.real(name, seconds) * SECOND <= FURTHEST:
        raise InputError(f"{name} is {value!r}; it must be from a microsecond to 146,000 years")
    return round(float(seconds) * SECOND)


def as_times(chunk: Chunk) -> Numbers:
    """Seconds, dates or instants. An instant with no zone is taken to be in UTC."""
    if isinstance(chunk, Numbers) or (isinstance(chunk, np.ndarray) and chunk.dtype.kind in "iuf"):
        return _from_seconds(as_numbers(chunk))
    keys = as_keys(chunk)  # which knows every container, and every type of time
    kinds, words = keys.tags() & 15, keys.words()
    times = np.zeros(len(keys), np.int64)
    for kind in np.flatnonzero(np.bincount(kinds)).tolist():
        rows = np.flatnonzero(kinds == kind)
        if kind in _MICROSECONDS_IN:
            times[rows] = _scaled(words[rows], _MICROSECONDS_IN[kind])
        elif kind in (Kind.NAIVE_NS, Kind.AWARE_NS):
            times[rows] = words[rows] // 1000
        elif kind in (Kind.INTEGER, Kind.REAL):
            times[rows] = _of_seconds(words[rows].view("f8" if kind == Kind.REAL else "i8"))
        elif kind != Kind.NULL:
            times[rows] = _of_seconds(np.array([*map(_seconds, key_values(keys.take(rows)))]))
    return Numbers(times, kinds == Kind.NULL)


def _from_seconds(seconds: Numbers) -> Numbers:
    if (rows := seconds.present()) is None:
        return Numbers(_of_seconds(seconds.values))
    times, missing = np.zeros(len(seconds), np.int64), np.ones(len(seconds), bool)
    times[rows], missing[rows] = _of_seconds(seconds.values[rows]), False
    return Numbers(times, missing)


def _seconds(value: Any) -> float:
    if not hasattr(value, "as_integer_ratio"):
        raise InputTypeError(f"a time is {value!r:.60}; it must be seconds or a datetime")
    return float(min(max(value, -FURTHEST), FURTHEST))


def _of_seconds(seconds: NDArray[Any]) -> NDArray[np.int64]:
    if abs(far := _furthest(seconds)) >= _MOST_SECONDS:
        raise InputError(
            f"a time is {far:.6g}, over 3,000 years from 1970; a number must be in seconds, "
            "so divide milliseconds by 1e3, microseconds by 1e6 and nanoseconds by 1e9"
        )
    times = seconds * SECOND
    return np.asarray(np.rint(times) if times.dtype.kind == "f" else times, np.int64)


def _scaled(counts: NDArray[np.int64], unit: int) -> NDArray[np.int64]:
    """Microseconds, from counts of a unit that holds this many."""
    if abs(_furthest(counts)) * unit > FURTHEST:
        raise InputError("a time is over 146,000 years from 1970")
    return counts * unit


def _furthest(values: NDArray[Any]) -> Any:
    return max(values.min(initial=0).item(), values.max(initial=0).item(), key=abs)


def one_time(name: str, value: Any) -> int:
    """One time, which is not missing."""
    if isinstance(value, int | float) and abs(value) < _MOST_SECONDS:
        return round(value * SECOND)
    times = as_times([value])
    if times.present() is not None:
        raise InputError(f"{name} is {value!r}; it must be a time")
    return int(times.values[0])
