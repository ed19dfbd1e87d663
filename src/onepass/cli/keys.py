"""The keys that --key and --keys ask about."""

import contextlib
import datetime as dt
from collections import Counter
from collections.abc import Sequence
from itertools import product
from operator import ne
from typing import Any

import click
import numpy as np
from numpy.typing import NDArray

from onepass.cli.peeking import peeking
from onepass.cli.text import say
from onepass.core.encoding import Form, Kind
from onepass.core.errors import InputError
from onepass.core.keys import Keys, KeyTable, key_column, key_values
from onepass.core.text import key_text
from onepass.io import LINE, Notes, ReadOptions, open_source, sentences
from onepass.io.source import locate

# The tags of the keys that equal the text that they are printed as.
_SPELLED = [
    form << 4 | kind
    for form in (Form.NATURAL, Form.STR, Form.BYTES)
    for kind in (Kind.INTEGER, Kind.LARGE, Kind.TEXT)
]


def given_keys(texts: Sequence[str], file: str | None, width: int) -> list[Any]:
    """The keys in order, each once. With a `width` of several columns they are tuples."""
    keys = [*texts, *(() if file is None else _listed(file))]
    return list(dict.fromkeys(key if width == 1 else _split(key, width) for key in keys))


def _listed(file: str) -> list[Any]:
    """The lines of a file, less the spaces that editors leave at their ends."""
    lines: list[Any] = []
    notes: Notes = Counter()
    for location in locate(file):
        with peeking(location) as peeked:
            if not peeked.has_lines(ReadOptions()):
                raise InputError(f"{location.name}: --keys needs text with a key on each line")
            with open_source(peeked.source, [LINE], ReadOptions(format="text")) as source:
                for batch in source.batches():
                    lines += key_values(batch.columns[0])
                    notes += batch.notes
    keys = [line.strip(" " if isinstance(line, str) else b" ") for line in lines]
    notes["dropped the spaces around {n} key{s}; --key keeps them"] = sum(map(ne, keys, lines))
    for sentence in sentences(notes):
        say(f"{file}: {sentence}")
    return keys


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
