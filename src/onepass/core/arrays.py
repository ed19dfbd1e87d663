"""Keys from Python lists and NumPy arrays."""

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from onepass._native import Keys
from onepass.core.encoding import Form, Kind, duration_words, encode, time_words
from onepass.core.errors import InputTypeError


def object_keys(objects: list[Any], start: int = 0, stop: int = sys.maxsize) -> Keys:
    """The keys of a list, or of a slice of it."""
    return Keys.from_objects(objects, start, stop, encode)


def numpy_keys(array: NDArray[Any], *, aware: bool = False) -> Keys:
    """The keys of a NumPy array; its instants are in UTC if `aware`."""
    if type(array) is not np.ndarray and hasattr(array, "mask"):
        missing = np.ma.getmaskarray(array)
        if array.dtype.kind == "O" or array.dtype.names:
            return object_keys(array.tolist())
        return without(numpy_keys(np.asarray(array)), missing)
    kind = array.dtype.kind
    if kind in "ib" or (kind == "u" and array.itemsize < 8):
        form = Form.BOOL if kind == "b" else Form.NATURAL
        return Keys.from_words(_packed(array, np.int64), Kind.INTEGER, form)
    if kind == "u":
        words = _packed(array, np.uint64).view(np.int64)
        return Keys.from_words(words, kinds=(words < 0) + np.uint8(Kind.INTEGER))
    if kind == "f" and array.itemsize <= 8:
        return Keys.from_reals(_packed(array, np.float64))
    if kind in "Mm":
        times = _packed(array, array.dtype.newbyteorder("="))
        words, kinds = time_words(times, aware=aware) if kind == "M" else duration_words(times)
        return without(Keys.from_words(words, kinds=kinds), np.isnat(times))
    if kind in "OUST":
        return object_keys(array.tolist())
    if kind == "f":  # wider than float64, which `tolist` might round
        return object_keys(list(array))
    if array.dtype.names:
        return Keys.tuples([numpy_keys(array[name]) for name in array.dtype.names])
    raise InputTypeError(f"an array of {array.dtype} cannot be keys")


def without(keys: Keys, missing: NDArray[np.bool_]) -> Keys:
    """The same column, with these rows missing."""
    return keys.take(np.arange(len(keys)) | -missing.view(np.int8)) if missing.any() else keys


def _packed(array: NDArray[Any], dtype: Any) -> NDArray[Any]:
    packed = np.ascontiguousarray(array, dtype)
    return packed if packed.flags.aligned else packed.copy()
