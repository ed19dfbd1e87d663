"""Columns of keys and of figures, as Arrow arrays."""

import contextlib
import operator
from collections.abc import Callable, Sequence
from decimal import Decimal
from itertools import repeat
from typing import Any

import numpy as np
import pyarrow as pa

from onepass import _native
from onepass.core.encoding import Form, Kind
from onepass.core.errors import InputTypeError
from onepass.core.keys import Keys, key_column, one_key
from onepass.core.sequences import KeyValues
from onepass.core.text import key_string
from onepass.core.texts import is_spelled
from onepass.core.time_text import is_time

# In order of preference. Any of these may change a key without a word, so each result is checked.
_CONVERSIONS: list[Callable[[Sequence[Any]], Any]] = [
    pa.array,
    lambda keys: pa.array(keys, pa.timestamp("ns")),
    lambda keys: pa.array(keys, pa.timestamp("ns", "UTC")),
    lambda keys: pa.array(_each(lambda key: np.timedelta64(key, "ns"), keys), pa.duration("ns")),
    lambda keys: pa.array(_each(lambda key: int(one_key(key).words()[0]), keys), pa.time64("ns")),
    lambda keys: pa.array(_each(int, keys), pa.int64()),
    lambda keys: pa.array(_each(int, keys), pa.uint64()),
    lambda keys: pa.array(_each(lambda key: key.bytes, keys), pa.uuid()),
    lambda keys: pa.array(_each(_spelled, keys), pa.string()),
    lambda keys: pa.array(_each(_spelled, keys), pa.binary()),
    lambda keys: pa.array(_each(float, keys), pa.float64()),
    lambda keys: pa.array(_each(Decimal, keys)),
]

# By tag: the keys that came as `str`, and the types of those that are one word.
_STRINGS = {Form.STR << 4 | kind for kind in (Kind.INTEGER, Kind.LARGE, Kind.TEXT)}
_WORDS: dict[int, Any] = {
    Kind.INTEGER: pa.int64(),
    Kind.DATE: pa.date32(),
    Kind.NAIVE_US: pa.timestamp("us"),
    Kind.AWARE_US: pa.timestamp("us", "UTC"),
    Kind.DURATION_US: pa.duration("us"),
}


def key_array(keys: Sequence[Any]) -> Any:
    """An array from which a sketch would read these very keys."""
    if isinstance(keys, KeyValues):
        return key_array(keys.tolist()) if (array := _as_held(keys)) is None else array
    wanted = key_column(list(keys), "keys")
    present = [key for key in keys if key is not None]
    widths = {len(key) if isinstance(key, tuple) else 0 for key in present}
    if len(widths) == 1 and (width := max(widths)):
        fields = [key_array(_each(lambda key: key[n], keys)) for n in range(width)]  # noqa: B023
        names, missing = [str(n + 1) for n in range(width)], pa.array([key is None for key in keys])
        return pa.StructArray.from_arrays(fields, names, mask=missing)
    for convert in _CONVERSIONS:
        with contextlib.suppress(
            pa.ArrowException, ArithmeticError, AttributeError, TypeError, ValueError
        ):
            array = convert(keys)
            if not keys or _identity(key_column(array)) == _identity(wanted):
                return array
    sorts = {(type(key), isinstance(key, tuple) and len(key)): key for key in reversed(present)}
    examples = " and ".join(f"{key!r:.60}" for key in list(sorts.values())[:3])
    raise InputTypeError(
        f"no Arrow type holds all these keys unchanged, among them {examples}; "
        "pass keys_as_text=True to have them as they print"
    )


def _as_held(column: KeyValues) -> Any:
    """The same array with no Python value made, if the keys are of one common type."""
    keys, tags = column.keys, column.keys.tags()
    found = set(np.flatnonzero(np.bincount(tags)).tolist()) - {Kind.NULL}
    missing = None if tags.all() else tags == Kind.NULL
    if found == {Kind.TUPLE} and (members := column.members()):
        names = [str(n + 1) for n in range(len(members))]
        return pa.StructArray.from_arrays([*map(key_array, members)], names)
    if found and found <= _STRINGS:
        data, offsets = _native.pack_texts(keys, b"")
        valid = None if missing is None else pa.array(~missing).buffers()[1]
        buffers = [valid, pa.py_buffer(offsets), pa.py_buffer(data)]
        with contextlib.suppress(pa.ArrowException):  # such as for bytes that are not UTF-8
            return pa.Array.from_buffers(pa.large_binary(), len(keys), buffers).cast(pa.string())
    if len(found) == 1 and (tag := max(found)) in _WORDS:
        labelled = tag == Kind.AWARE_US and column.label
        words = keys.words().astype(np.int32) if tag == Kind.DATE else keys.words()
        if not labelled and (tag != Kind.DATE or (words == keys.words()).all()):
            return pa.array(words, mask=missing).view(_WORDS[tag])
    return None


def text_array(keys: Sequence[Any]) -> Any:
    if isinstance(keys, KeyValues) and is_spelled(keys.keys).all():
        with contextlib.suppress(pa.ArrowException):
            if (array := _as_held(keys)) is not None:
                return array.cast(pa.string())
    return pa.array(_each(key_string, keys), pa.string())


def figure_array(figures: Any) -> Any:
    if isinstance(figures, np.ndarray) and figures.dtype != object:
        return pa.array(figures)
    if isinstance(figures, KeyValues):
        return key_array(figures)
    values = np.fromiter(figures, object, len(figures))
    missing = np.fromiter(map(operator.is_, values, repeat(None)), bool, len(values))
    present = values[~missing]
    if any(map(is_time, present[:1])):
        return key_array(values.tolist())
    if len(present) and all(issubclass(one, int | np.integer) for one in set(map(type, present))):
        with contextlib.suppress(OverflowError):
            return pa.array(values.tolist(), pa.bool_() if type(present[0]) is bool else pa.int64())
    values[missing] = 0
    return pa.array(values.astype(np.float64), mask=missing)


def _each(convert: Callable[[Any], Any], values: Sequence[Any]) -> list[Any]:
    return [None if value is None else convert(value) for value in values]


def _spelled(key: Any) -> bytes:
    """Text, or an integer as its digits, which are the same key."""
    if isinstance(key, str):
        return key.encode(errors="surrogateescape")
    return key if isinstance(key, bytes) else b"%d" % key


def _identity(keys: Keys) -> list[bytes]:
    return [part.tobytes() for part in keys.encoded(typed=False)]
