"""Columns of keys: from any container to `Keys`, which the kernels read, and back."""

import contextlib
import datetime as dt
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from onepass._native import Keys, KeyTable
from onepass.core.arrays import object_keys
from onepass.core.columns import ChunkReader, as_keys
from onepass.core.encoding import Kind, decode, encode
from onepass.core.errors import InputError
from onepass.core.text import key_text

__all__ = [
    "KeyTable",
    "Keys",
    "as_keys",
    "check_key_bytes",
    "key_column",
    "key_values",
    "one_key",
    "overlong",
    "readings",
    "sort_order",
]


def key_column(items: Any, name: str = "items") -> Keys:
    """All the keys of any container, as one column. Missing values keep their places."""
    with ChunkReader(items, name, scale=2**31) as chunks:
        parts = [*map(as_keys, chunks)]
    return parts[0] if len(parts) == 1 else Keys.concat(parts)


def one_key(item: Any) -> Keys:
    """A column that holds just `item`."""
    return object_keys([item])


def key_values(keys: Keys) -> list[Any]:
    """The keys as Python values, each of the type that it went in as."""
    return keys.to_list(decode)


def overlong(keys: Keys, key_bytes: int) -> NDArray[np.int64]:
    """The rows whose keys have more than `key_bytes` bytes. Keys of one word are never too long."""
    rows = np.flatnonzero(keys.sizes() > key_bytes)
    kinds = keys.take(rows).tags() & 15
    return rows[(kinds >= Kind.TEXT) & (kinds <= Kind.TUPLE)]


def check_key_bytes(keys: Keys, key_bytes: int) -> None:
    """Refuse keys that a sketch which spells its keys out has no room for."""
    long = keys.take(overlong(keys, key_bytes))
    if len(long):
        longest = long.take(np.array([long.sizes().argmax()]))
        raise InputError(
            f"the key {key_values(longest)[0]!r:.60} has {longest.sizes()[0]:,} bytes, but "
            f"key_bytes is {key_bytes:,}; make the sketch with a larger key_bytes"
        )


def sort_order(value: Any) -> tuple[Any, ...]:
    """A sort key for values of any mix of types: missing, numbers, text, tuples, the rest."""
    if isinstance(value, str):
        value = value.encode("utf-8", "surrogateescape")
    if isinstance(value, bytes):
        return (2, value)
    if isinstance(value, tuple):
        return (3, *map(sort_order, value))
    if value is None or hasattr(value, "as_integer_ratio"):
        return (0,) if value is None else (1, value)
    encoded = encode(value)
    if encoded[0] == Kind.UUID:
        return (5, encoded)
    kind, word = encoded[0], int.from_bytes(encoded[1:], "little", signed=True)
    if kind in (Kind.NAIVE_NS, Kind.AWARE_NS, Kind.DURATION_NS):  # among their coarser kind
        return (4, kind - 1, *divmod(word, 1000))
    return (4, kind, word, 0)


def readings(key: Any) -> list[Any]:
    """A key as it was typed, and as any date, time, duration or fraction that it spells."""
    if isinstance(key, tuple):
        return list(product(*map(readings, key)))
    times = (kind.fromisoformat for kind in (dt.date, dt.datetime, dt.time))
    for read in (float, *times, _read_duration):
        with contextlib.suppress(ValueError, TypeError, OverflowError):
            value = read(key)
            if key_text(value) == key and not (isinstance(value, float) and value.is_integer()):
                encode(value)  # which refuses a time of day with a zone
                return [key, value]
    return [key]


def _read_duration(text: str) -> dt.timedelta:
    """Undo `str`, which gives such as "2 days, 0:00:03"."""
    days, _, clock = str(text).rpartition(", ")
    hours, minutes, seconds = map(float, clock.split(":"))
    return dt.timedelta(int(days.partition(" ")[0] or 0), seconds, minutes=minutes, hours=hours)
