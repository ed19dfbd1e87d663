"""Whole columns as the text of their cells, for answers with a great many rows.

A kernel copies the cells that need no care. Any other goes through the function that prints it when
it is alone, once for each different key.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from onepass import _native
from onepass.cli.printing.text import json_text, key_cells, plain_number
from onepass.core.encoding import Form, Kind
from onepass.core.keys import Keys, KeyTable, key_column
from onepass.core.sequences import KeyValues, listed, taken
from onepass.core.text import for_pipe, for_screen, key_json, key_text
from onepass.core.texts import is_spelled, with_rows

Piece = bytes | Keys  # of a row: the same in all, or one for each

_BYTES = np.arange(256)
_PRINTABLE = (_BYTES >= 0x20) & (_BYTES < 0x7F)
_BEYOND_ASCII = _BYTES >= 0x80


def _but(allowed: NDArray[np.bool_], barred: bytes) -> NDArray[np.bool_]:
    return allowed & ~np.isin(_BYTES, list(barred))


class Spelling(NamedTuple):
    """How one form of output writes a key and a figure.

    Text is as it stands, between two of `quote`, if its bytes are `allowed` and its `first` is too.
    """

    key: Callable[[Any], str]
    figure: Callable[[Any], str]
    allowed: NDArray[np.bool_]
    first: NDArray[np.bool_]
    quote: bytes = b""

    def keys(self, column: KeyValues) -> Keys:
        keys = column.keys
        plain = is_spelled(keys) & _native.spelt_with(keys, self.allowed, self.first)
        texts = joined([self.quote, keys, self.quote], len(keys)) if self.quote else keys
        return _mended(texts, column, plain, self.key)

    def figures(self, column: Any) -> Keys:
        if isinstance(column, KeyValues):  # times
            return _mended(column.keys, column, np.zeros(len(column), bool), self.figure)
        numeric = isinstance(column, np.ndarray) and column.dtype != object
        keys = key_column(column if numeric else listed(column))
        tags, words = keys.tags(), keys.words()
        plain = (tags == Kind.INTEGER) | (tags == Kind.LARGE)
        plain |= (tags == Form.FLOAT << 4 | Kind.INTEGER) & (words.clip(-(2**53), 2**53) == words)
        plain |= (tags == Form.FLOAT << 4 | Kind.REAL) & np.isfinite(words.view(np.float64))
        return _mended(keys, column, plain, self.figure)


def row_spelling(gap: str, *, on_screen: bool, verbatim: bool) -> Spelling:
    """Of plain rows, with `gap` between their cells."""
    escape: Callable[[str], str] = for_screen if on_screen else str if verbatim else for_pipe
    in_a_pipe = _BYTES >= 0 if verbatim else _but(_PRINTABLE | _BEYOND_ASCII, b"\\\xc2")
    allowed = _PRINTABLE if on_screen else in_a_pipe
    return Spelling(
        lambda key: gap.join(map(escape, key_cells(key))),
        lambda figure: key_text(plain_number(figure)),
        allowed,
        allowed,
    )


def csv_spelling(*, on_screen: bool) -> Spelling:
    from onepass.cli.printing.spreadsheets import csv_field

    field = partial(csv_field, on_screen=on_screen)
    allowed = _but(_PRINTABLE | (_BEYOND_ASCII & (not on_screen)), b'",;')
    return Spelling(field, field, allowed, _but(_PRINTABLE, b" -=+@"))


def json_spelling() -> Spelling:
    allowed = _but(_PRINTABLE, b'"\\')
    return Spelling(lambda key: json_text(key_json(key)), json_text, allowed, allowed, b'"')


def separated(pieces: Sequence[Piece], gap: bytes) -> list[Piece]:
    return [one for piece in pieces for one in (gap, piece)][1:]


def joined(pieces: Sequence[Piece], rows: int) -> Keys:
    """One text for each row."""
    data, offsets = _native.join_texts(pieces, rows)
    return Keys.from_spans(data, offsets[:-1], offsets[1:])


def _mended(
    texts: Keys, column: Any, plain: NDArray[np.bool_], spell: Callable[[Any], str]
) -> Keys:
    """The texts, but that `spell` writes each value of the column that is not `plain`."""
    if not len(rows := np.flatnonzero(~plain)):
        return texts
    column, places = taken(column, rows), np.arange(len(rows))
    if isinstance(column, KeyValues):
        data, offsets = column.keys.encoded(typed=True)  # since 1 and True are one key
        places = KeyTable().insert(Keys.from_spans(data, offsets[:-1], offsets[1:]))
        column = column[np.unique(places, return_index=True)[1]]
    spelt = [spell(value).encode(errors="surrogateescape") for value in listed(column)]
    return with_rows(texts, rows, key_column(spelt).take(places))
