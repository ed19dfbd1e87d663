"""Times that a file spells as text."""

import contextlib
import datetime as dt
import math

import numpy as np

from onepass.core.encoding import Kind
from onepass.core.errors import InputError
from onepass.core.keys import Keys, KeyTable, as_keys, key_values
from onepass.io.names import shown

_MOST_SECONDS = 10**11  # the year 5138; as milliseconds, 1973


def parse_times(times: Keys) -> Keys:
    """The same column with its texts read as times. Milliseconds since 1970 are refused."""
    times = _without_text(times)
    kinds, words = times.tags() & 15, times.words()
    for kind, seconds in (Kind.INTEGER, words), (Kind.REAL, words.view(np.float64)):
        if (latest := seconds[kinds == np.uint8(kind)].max(initial=0)) >= _MOST_SECONDS:
            raise InputError(
                f"a time is {latest}, which as seconds since 1970 is after the year 5000; "
                "if it is in milliseconds or less, convert it to seconds or ISO 8601"
            )
    return times


def _without_text(times: Keys) -> Keys:
    """Each different text is parsed once."""
    if not (times.tags() & 15 == np.uint8(Kind.TEXT)).any():
        return times
    table = KeyTable()
    rows = table.insert(times)
    values = key_values(table.keys())
    return as_keys([_parse(v) if isinstance(v, str) else v for v in values]).take(rows)


def _parse(text: str) -> float | dt.datetime:
    with contextlib.suppress(ValueError):
        if math.isfinite(seconds := float(text)):
            return seconds
    with contextlib.suppress(ValueError):
        return dt.datetime.fromisoformat(text.strip())
    with contextlib.suppress(ValueError):
        return dt.datetime.strptime(text.strip("[] "), "%d/%b/%Y:%H:%M:%S %z")
    raise InputError(
        f"a time is {shown(text)}; it must be seconds since 1970, ISO 8601 such as "
        "2026-03-02T09:30:00Z, or as in a web server's log"
    )
