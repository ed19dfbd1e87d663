"""Checks of the matrices and vectors that the numerical subpackages take."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from onepass.core.encoding import is_a
from onepass.core.errors import InputError, InputTypeError, import_extra

# The largest value that a sketch takes: no stream is long enough to overflow a sum of its squares.
LARGEST = 1e100
_FINITE = float(np.finfo(np.float64).max)


def is_sparse(value: Any) -> bool:
    """Say whether `value` is a SciPy sparse matrix, without importing SciPy."""
    return hasattr(value, "tocsr")


def floats(name: str, value: Any) -> NDArray[np.float64]:
    """Return `value` as a dense float64 array, copied only if it is not one already."""
    if is_a(value, "numpy.ma", "MaskedArray"):  # NumPy would ignore the mask
        value = np.where(np.ma.getmaskarray(value), np.nan, value)
    try:
        array = np.asarray(value.toarray() if is_sparse(value) else value)
    except ValueError:
        raise InputError(f"the rows of {name} differ in length") from None
    # Data frames with columns of mixed types arrive as objects.
    if array.dtype.kind in "biufO":
        try:
            return array.astype(np.float64, copy=False)
        except (TypeError, ValueError, OverflowError):
            pass
    raise InputTypeError(
        f"{name} has dtype {array.dtype}; it must hold real numbers, with none missing"
    )


def matrix(name: str, value: Any, columns: int | None = None) -> Any:
    """Return `value` as a float64 matrix: CSR if it was sparse, and an array otherwise."""
    if is_sparse(value):
        value = import_extra("scipy.sparse", "science").csr_array(value)
        value.data = floats(name, value.data)
    else:
        value = floats(name, value)
    if value.ndim != 2 or not value.shape[1] or columns not in (None, value.shape[1]):
        wanted = "columns" if columns is None else columns
        raise InputError(f"{name} has shape {value.shape}; it must be (rows, {wanted})")
    return value


def batch(name: str, value: Any, columns: int) -> Any:
    """Return `value` as a matrix that a sketch can take."""
    rows = matrix(name, value, columns)
    require_rows(name, rows)
    require_finite(name, rows, LARGEST)
    return rows


def one_row(name: str, value: Any, columns: int) -> NDArray[np.float64]:
    """Return `value` as a batch of one row."""
    return vector(name, value, columns, LARGEST)[None]


def vector(name: str, value: Any, length: int, largest: float = _FINITE) -> NDArray[np.float64]:
    """Return `value` as `length` finite numbers, side by side in memory."""
    array = floats(name, value)
    if array.shape != (length,):
        raise InputError(f"{name} has shape {array.shape}; it must be ({length},)")
    require_finite(name, array, largest)
    return np.ascontiguousarray(array)


def require_rows(name: str, value: Any) -> None:
    """Refuse a matrix with no rows."""
    if not value.shape[0]:
        raise InputError(f"{name} is empty; it must have at least one row")


def require_finite(name: str, value: Any, largest: float = _FINITE) -> None:
    """Refuse a dense or sparse array that holds NaN or a value beyond `largest`, and say where."""
    entries = value.data if is_sparse(value) else value
    if -largest <= entries.min(initial=0) and entries.max(initial=0) <= largest:
        return
    first = int((np.abs(entries) <= largest).argmin())
    if is_sparse(value):
        place = [axis[first] for axis in value.tocoo().coords]
    else:
        place = list(np.unravel_index(first, value.shape))
    allowed = "finite" if largest == _FINITE else f"finite, and within {largest:g} of zero"
    raise InputError(
        f"{name}[{', '.join(map(str, place))}] is {entries.flat[first]}; values must be {allowed}"
    )
