"""The keys that --key and --keys ask about."""

from collections.abc import Sequence
from typing import Any

import click

from onepass.core.keys import key_values
from onepass.io import LINE, ReadOptions, open_source


def given_keys(texts: Sequence[str], file: str | None, width: int) -> list[Any]:
    """The keys in order, each once. With a `width` of several columns they are tuples."""
    keys: list[Any] = list(texts)
    if file is not None:
        with open_source(file, [LINE], ReadOptions(format="text")) as source:
            keys += (key for batch in source.batches() for key in key_values(batch.columns[0]))
    return list(dict.fromkeys(key if width == 1 else _split(key, width) for key in keys))


def _split(key: str | bytes, width: int) -> tuple[str | None, ...]:
    text = key.decode(errors="surrogateescape") if isinstance(key, bytes) else key
    for separator in ("\t", "\\t", ","):
        if len(members := text.split(separator)) == width:
            return tuple(member or None for member in members)
    raise click.UsageError(
        f"the key {text!r:.80} must have {width} parts, joined by tabs or commas"
    )
