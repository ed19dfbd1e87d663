"""The keys that --key and --keys ask about."""

from collections import Counter
from collections.abc import Sequence
from operator import ne
from typing import Any

import click

from onepass.cli.printing.text import say
from onepass.core.errors import InputError
from onepass.core.keys import key_values
from onepass.io import LINE, Notes, ReadOptions, open_source, sentences
from onepass.io.peek import peeking
from onepass.io.source import locate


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


def _split(key: str | bytes, width: int) -> tuple[str | None, ...]:
    text = key.decode(errors="surrogateescape") if isinstance(key, bytes) else key
    for separator in ("\t", "\\t", ","):
        if len(members := text.split(separator)) == width:
            return tuple(member or None for member in members)
    raise click.UsageError(
        f"the key {text!r:.80} must have {width} parts, joined by tabs or commas"
    )
