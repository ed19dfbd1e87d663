"""Columns of keys as text, for what searches, cuts or parses them."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from onepass import _native
from onepass.core.encoding import Form, Kind
from onepass.core.keys import Keys, KeyTable, as_keys, key_values
from onepass.core.text import key_text

# By tag: whether the kernels read such a key as the text that it is printed as.
_SPELT = np.zeros((16, 16), bool)
_SPELT[:, [Kind.NULL, Kind.INTEGER, Kind.LARGE, Kind.TEXT]] = True
_SPELT[Form.BOOL] = False
# By tag: whether it is an integer or a text, and came as such or as text.
_PLAIN = _SPELT & np.isin(np.arange(16), [Form.NATURAL, Form.STR, Form.BYTES])[:, None]
_PLAIN[:, Kind.NULL] = False


def is_spelled(keys: Keys) -> NDArray[np.bool_]:
    """Which keys are printed as just their own bytes or digits."""
    return _PLAIN.ravel()[keys.tags()]


def are_texts(keys: Keys) -> bool:
    """Whether each key equals the text that it is printed as."""
    return bool(_SPELT.ravel()[keys.tags()].all())


def as_texts(keys: Keys) -> Keys:
    """The same column, with each boolean, fraction, date or the like as it is printed."""
    spelt = _SPELT.ravel()[keys.tags()]
    if spelt.all():
        return keys
    rows = np.flatnonzero(~spelt)
    printed = once_each(keys.take(rows), lambda own: as_keys([*map(key_text, key_values(own))]))
    return with_rows(keys, rows, printed)


def once_each(keys: Keys, work: Callable[[Keys], Keys]) -> Keys:
    """Do some slow work on each different key once. A missing key stays missing."""
    table = KeyTable()
    numbers = table.insert(keys)
    return work(table.keys()).take(numbers) if len(table) else keys


def with_rows(keys: Keys, rows: NDArray[np.int64], others: Keys) -> Keys:
    """A column with `others` in place of these rows."""
    if len(rows) == len(keys):
        return others
    places = np.arange(len(keys))
    places[rows] = len(keys) + np.arange(len(rows))
    return Keys.concat([keys, others]).take(places)


def only(keys: Keys, kept: NDArray[np.bool_]) -> Keys:
    """The same column, with the rows that are not `kept` missing."""
    return keys if kept.all() else keys.take(np.where(kept, np.arange(len(keys)), -1))


def present_mask(column: Any) -> NDArray[np.bool_]:
    """Which rows of `Keys` or `Numbers` are not missing."""
    rows = column.present()
    mask = np.full(len(column), rows is None)
    if rows is not None:
        mask[rows] = True
    return mask


def packed(texts: Keys) -> tuple[NDArray[np.uint8], NDArray[np.int64], NDArray[np.int64]]:
    """The texts in one buffer, with their starts and ends. A missing one starts at -1."""
    data, offsets = _native.pack_texts(texts, b"")
    return data, np.where(present_mask(texts), offsets[:-1], -1), offsets[1:]
