"""Times that a file spells as text."""

import contextlib
import datetime as dt
import math

import numpy as np

from onepass.core.encoding import Kind
from onepass.core.errors import InputError
from onepass.core.keys import Keys, KeyTable, as_keys, key_values
from onepass.io.names import shown


def parse_times(times: Keys) -> Keys:
    """The same column with its texts read as times. Each different text is parsed once."""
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
