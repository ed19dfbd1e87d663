"""The keys that --key and --keys ask about."""

import contextlib
import datetime as dt
from collections.abc import Sequence
from itertools import product
from typing import Any

import click
import numpy as np
from numpy.typing import NDArray

from onepass.core.encoding import Form, Kind
from onepass.core.keys import Keys, KeyTable, key_column, key_values
from onepass.core.text import key_text
from onepass.io import LINE, ReadOptions, open_source

# The tags of the keys that equal the text that they are printed as.
_SPELLED = [
    form << 4 | kind
    for form in (Form.NATURAL, Form.STR, Form.BYTES)
    for kind in (Kind.INTEGER, Kind.LARGE, Kind.TEXT)
]


def given_keys(texts: Sequence[str], file: str | None, width: int) -> list[Any]:
    """The keys in order, each once. With a `width` of several columns they are tuples."""
    keys: list[Any] = list(texts)
    if file is not None:
        with open_source(file, [LINE], ReadOptions(format="text")) as source:
            keys += (key for batch in source.batches() for key in key_values(batch.columns[0]))
    return list(dict.fromkeys(key if width == 1 else _split(key, width) for key in keys))


def find_keys(table: KeyTable, keys: Keys, *, typed: bool) -> NDArray[np.int64]:
    """As `table.find`. In a `typed` file, a date or a float is also found by how it is printed."""
    places = table.find(keys)
    if typed and len(rows := np.flatnonzero((places < 0) & ~np.isin(keys.tags(), _SPELLED))):
        different = KeyTable()
        numbers = different.insert(keys.take(rows))
        printed = [_printed(key) for key in key_values(different.keys())]
        places[rows] = table.find(key_column(printed))[numbers]
    return places


def readings(key: Any) -> list[Any]:
    """A key as it was typed, and as any date, instant or fraction that it spells."""
    if isinstance(key, tuple):
        return list(product(*map(readings, key)))
    for read in (float, dt.date.fromisoformat, dt.datetime.fromisoformat):
        with contextlib.suppress(ValueError, TypeError):
            value = read(key)
            if key_text(value) == key and not (isinstance(value, float) and value.is_integer()):
                return [key, value]
    return [key]


def _printed(key: Any) -> Any:
    return tuple(map(_printed, key)) if isinstance(key, tuple) else key_text(key) or None


def _split(key: str | bytes, width: int) -> tuple[str | None, ...]:
    text = key.decode(errors="surrogateescape") if isinstance(key, bytes) else key
    for separator in ("\t", "\\t", ","):
        if len(members := text.split(separator)) == width:
            return tuple(member or None for member in members)
    raise click.UsageError(
        f"the key {text!r:.80} must have {width} parts, joined by tabs or commas"
    )
