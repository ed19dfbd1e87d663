"""Terms: the columns that a job works out from a batch."""

import contextlib
import datetime as dt
import math
from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np

from onepass.core.encoding import Kind
from onepass.core.errors import InputError
from onepass.core.keys import Keys, KeyTable, as_keys, key_values
from onepass.core.numbers import as_numbers
from onepass.core.records import record
from onepass.core.text import shown
from onepass.io import Column

_MOST_SECONDS = 10**11  # the year 5138; as milliseconds, 1973


class Term(Protocol):
    """A column that is worked out from those of a batch."""

    @property
    def needs(self) -> Sequence[Column]:
        """The columns to read for it."""

    def values(self, batch: Mapping[Column, Any]) -> Any:
        """`Keys` or `Numbers`, with a value for each row."""


@record
class Plain:
    """A column as it was read."""

    column: Column

    @property
    def needs(self) -> Sequence[Column]:
        return [self.column]

    def values(self, batch: Mapping[Column, Any]) -> Any:
        values = batch[self.column]
        return as_numbers(values) if self.column.kind == "numbers" else values


@record
class Time(Plain):
    """A column of times."""

    def values(self, batch: Mapping[Column, Any]) -> Keys:
        return parse_times(batch[self.column])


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
    """The same column with times for its texts, each different one parsed once."""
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
