"""Durations, dates and instants as text, for programs and for people."""

import datetime as dt
from typing import Any

import numpy as np

from onepass.core.encoding import is_a

_SECOND = 10**9


def is_duration(value: Any) -> bool:
    return isinstance(value, dt.timedelta | np.timedelta64)


def is_time(value: Any) -> bool:
    """Whether a value is a duration, a date or an instant."""
    kinds = dt.date | dt.timedelta | np.datetime64 | np.timedelta64
    return isinstance(value, kinds) or is_a(value, "pyarrow", "TimestampScalar")


def iso_text(time: Any) -> str:
    """ISO 8601: `2026-03-02T09:30:00Z`, `2026-03-02`, or for a duration `PT90.5S`."""
    if is_duration(time):
        nanoseconds = _nanoseconds(time)
        return f"{'-' * (nanoseconds < 0)}PT{_decimal(abs(nanoseconds), _SECOND)}S"
    if isinstance(time, dt.date):
        return time.isoformat().replace("+00:00", "Z")
    if isinstance(time, np.datetime64):
        return str(time)
    return f"{np.datetime64(time.value, time.type.unit)}Z"


def readable_time(time: Any, spread: Any = 0) -> str:
    """The same, but for durations, which are like `1h2m3.5s` and `250ms`.

    It leaves out the digits that mean nothing in an interval `spread` long.
    """
    width = _nanoseconds(spread) if is_duration(spread) else 0
    if not is_duration(time):
        coarse = width >= _SECOND and isinstance(time, dt.datetime)
        return iso_text(time.replace(microsecond=0) if coarse else time)
    nanoseconds = round(_nanoseconds(time), -min(max(len(str(width)) - 2, 0), 9))
    text, rest = "-" * (nanoseconds < 0), abs(nanoseconds)
    for name, size in (("ns", 1), ("us", 1000), ("ms", 10**6)):
        if 0 < rest < 1000 * size:
            return f"{text}{_decimal(rest, size)}{name}"
    for name, seconds in (("d", 86_400), ("h", 3600), ("m", 60)):
        whole, rest = divmod(rest, seconds * _SECOND)
        text += f"{whole}{name}" if whole else ""
    return f"{text}{_decimal(rest, _SECOND)}s" if rest or not nanoseconds else text


def _nanoseconds(duration: Any) -> int:
    if isinstance(duration, np.timedelta64):
        return int(duration.astype("m8[ns]").astype(np.int64))
    return int(duration // dt.timedelta(microseconds=1)) * 1000


def _decimal(count: int, unit: int) -> str:
    whole, part = divmod(count, unit)
    return f"{whole}.{str(unit + part)[1:]}".rstrip("0").removesuffix(".")
