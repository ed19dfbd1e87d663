"""Times and durations, as whole microseconds. A time counts from 1970."""

import datetime as dt
import numbers
import re
from typing import Any

import numpy as np

from onepass.core import checks
from onepass.core.columns import Chunk
from onepass.core.encoding import Kind
from onepass.core.errors import InputError, InputTypeError
from onepass.core.keys import as_keys, key_values
from onepass.core.numbers import Numbers

SECOND = 10**6
FURTHEST = 2**62  # about 146,000 years

_SECONDS_IN = {"ms": 0.001, "s": 1, "m": 60, "h": 3600, "d": 86_400, "w": 604_800}
_TERM = r"\s*(\d+\.?\d*|\.\d+)\s*(ms|[smhdw]|$)\s*"


def duration(name: str, value: Any) -> int:
    """A positive length of time, given as seconds, a timedelta, or text such as "1h30m"."""
    if isinstance(value, str):
        terms = re.findall(_TERM, value)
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
    if isinstance(chunk, Numbers):
        chunk = np.ma.masked_array(chunk.values, False if chunk.missing is None else chunk.missing)
    keys = as_keys(chunk)  # which knows every container, and every type of time
    kinds, words = keys.tags() & 15, keys.words()
    times = np.zeros(len(keys), np.int64)
    for kind in np.flatnonzero(np.bincount(kinds)):
        rows = np.flatnonzero(kinds == kind)
        if kind in (Kind.NAIVE_NS, Kind.AWARE_NS):
            times[rows] = words[rows] // 1000
            continue
        values, unit = words[rows], SECOND
        if kind in (Kind.NAIVE_US, Kind.AWARE_US, Kind.DATE):
            unit = 86_400 * SECOND if kind == Kind.DATE else 1
        elif kind == Kind.REAL:
            values = values.view(np.float64)
        elif kind == Kind.RATIO:
            values = np.array(key_values(keys.take(rows)), np.float64)
        elif kind > Kind.LARGE:
            raise InputTypeError(
                f"a time is {key_values(keys.take(rows[:1]))[0]!r:.60}; it must be a number of "
                "seconds or a datetime"
            )
        far = (np.abs(values.astype(np.float64)) > FURTHEST / unit) | (kind == Kind.LARGE)
        if far.any():
            raise InputError(
                f"a time is {key_values(keys.take(rows[far][:1]))[0]}, over 146,000 years from "
                "1970; a number must be in seconds"
            )
        times[rows] = np.rint(values * unit) if values.dtype.kind == "f" else values * unit
    return Numbers(times, kinds == Kind.NULL)


def one_time(name: str, value: Any) -> int:
    times = as_times([value])
    if times.present() is not None:
        raise InputError(f"{name} is {value!r}; it must be a time")
    return int(times.values[0])
