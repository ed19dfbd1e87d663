"""Columns of keys and of figures, as Arrow arrays."""

import contextlib
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa

from onepass.core.errors import InputTypeError
from onepass.core.keys import Keys, key_column, one_key
from onepass.core.text import key_string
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


def key_array(keys: Sequence[Any]) -> Any:
    """An array from which a sketch would read these very keys."""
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


def text_array(keys: Sequence[Any]) -> Any:
    return pa.array(_each(key_string, keys), pa.string())


def figure_array(figures: Any) -> Any:
    if isinstance(figures, np.ndarray) and figures.dtype != object:
        return pa.array(figures)
    present = [figure for figure in figures if figure is not None]
    if any(map(is_time, present[:1])):
        return key_array(figures)
    if present and all(isinstance(figure, int | np.integer) for figure in present):
        with contextlib.suppress(OverflowError):
            return pa.array(figures, pa.bool_() if type(present[0]) is bool else pa.int64())
    return pa.array(_each(float, figures), pa.float64())


def _each(convert: Callable[[Any], Any], values: Sequence[Any]) -> list[Any]:
    return [None if value is None else convert(value) for value in values]


def _spelled(key: Any) -> bytes:
    """Text, or an integer as its digits, which are the same key."""
    if isinstance(key, str):
        return key.encode(errors="surrogateescape")
    return key if isinstance(key, bytes) else b"%d" % key


def _identity(keys: Keys) -> list[bytes]:
    return [part.tobytes() for part in keys.encoded(typed=False)]
