"""Checks of parameters, and the one limit on how much memory they may ask for."""

import math
import numbers
import operator
import os
import sys
from contextvars import ContextVar
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from onepass.core.errors import InputError, InputTypeError

INT64_MAX = 2**63 - 1

_MOST_MEMORY = 8 * 2**30
# Lowered while a sketch loads, so that a few stored bytes cannot ask for a huge table.
memory_limit: ContextVar[int] = ContextVar("memory_limit", default=_MOST_MEMORY)

Scalar = TypeVar("Scalar", bound=np.generic)


def whole(name: str, value: Any, low: int = 1, high: int = INT64_MAX) -> int:
    """Return `value` as an `int` from `low` to `high`, both included."""
    try:
        number = operator.index(value)
    except TypeError:
        error = InputError if isinstance(value, float) else InputTypeError
        raise error(f"{name} is {value!r}; it must be a whole number") from None
    if not low <= number <= high:
        allowed = f"at least {low:,}" if number < low else f"at most {high:,}"
        raise InputError(f"{name} is {number:,}; it must be {allowed}")
    return number


def real(name: str, value: Any) -> float:
    """Return `value` as a `float` that is not NaN."""
    if not isinstance(value, numbers.Real):
        raise InputTypeError(f"{name} is {value!r}; it must be a number")
    if value != value:
        raise InputError(f"{name} is nan; it must be a number")
    try:
        return float(value)
    except OverflowError:  # an integer or a fraction beyond all floats
        return -math.inf if value < 0 else math.inf


def positive(name: str, value: Any) -> float:
    """Return `value` as a finite `float` above 0."""
    number = real(name, value)
    if not 0 < number < math.inf:
        raise InputError(f"{name} is {value!r}; it must be above 0 and finite")
    return number


def fraction(name: str, value: Any, *, closed: bool = False) -> float:
    """Return `value` as a `float` between 0 and 1; the ends are allowed if `closed`."""
    number = real(name, value)
    if not (0 <= number <= 1 if closed else 0 < number < 1):
        allowed = "from 0 to 1" if closed else "above 0 and below 1"
        raise InputError(f"{name} is {value!r}; it must be {allowed}")
    return number


def level(confidence: Any, default: float) -> float:
    """Return the `confidence` that a query asked for, or else the sketch's own."""
    return default if confidence is None else fraction("confidence", confidence)


def flag(name: str, value: Any) -> bool:
    """Return `value` as a `bool`, which it must already be, or 0 or 1."""
    if not isinstance(value, int | np.bool_) or value not in (0, 1):
        raise InputTypeError(f"{name} is {value!r}; it must be True or False")
    return bool(value)


def seed(value: Any) -> int:
    """Return `value` as a 64-bit seed."""
    return whole("seed", value, 0, 2**64 - 1)


def thread_count(threads: int | None) -> int:
    """Return `threads`, or else the number of cores that this process may use."""
    if threads is not None:
        return whole("threads", threads, 1, 1024)
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def accuracy_or_shape(accuracy: dict[str, Any], shape: dict[str, Any]) -> bool:
    """Say whether an explicit shape was given; `None` stands for an argument left out."""
    asked = [name for name, value in accuracy.items() if value is not None]
    given = [name for name, value in shape.items() if value is not None]
    if asked and given:
        raise InputError(
            f"{asked[0]} and {given[0]} were both given; size a sketch by its accuracy "
            f"({', '.join(accuracy)}) or by its shape ({', '.join(shape)})"
        )
    return bool(given)


def fits_in_memory(what: str, nbytes: float, *, later: bool = False) -> None:
    """Refuse parameters, described by `what`, that need more than the memory limit.

    Memory that is taken only `later`, as data arrives, is exempt from the lower limit of loading.
    """
    limit = _MOST_MEMORY if later else memory_limit.get()
    if nbytes > limit:
        needed = nbytes / 2**30 if nbytes < 1e300 else math.inf
        raise InputError(f"{what} needs {needed:.3g} GiB; the limit is {limit / 2**30:.3g} GiB")


def charge(nbytes: int) -> None:
    """While a sketch loads, leave that much less memory for the rest of it.

    A reader that expands its bytes must call this, or each of many members could take the limit.
    """
    if (limit := memory_limit.get()) < _MOST_MEMORY:
        memory_limit.set(limit - nbytes)


def zeros(what: str, shape: tuple[int, ...], dtype: type[Scalar]) -> NDArray[Scalar]:
    """Allocate a sketch's table, if it fits in the memory limit."""
    fits_in_memory(what, math.prod(shape) * np.dtype(dtype).itemsize)
    return np.zeros(shape, dtype)
