"""Columns of numbers: the items of a numeric sketch, and weights."""

import enum
import math
import numbers
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from onepass.core.checks import INT64_MAX
from onepass.core.columns import Chunk, ChunkReader
from onepass.core.encoding import is_a, is_missing
from onepass.core.errors import CounterOverflowError, InputError, InputTypeError

# int64, unless some weight is a fraction. `None` stands for all ones.
Weights = NDArray[Any] | None

# Below this, what float64 takes from an integer is kept. It covers 64 bits of microseconds, as
# nanoseconds, and a float's top 42 bits times that remainder still fit a word.
EXACT_BELOW = 2**74


class Measure(enum.IntEnum):
    """What some numbers stand for. These codes are stored."""

    NUMBER = 0
    DURATION = 1
    FINE_DURATION = 2  # of which some are not whole microseconds
    DATE = 3
    NAIVE = 4
    AWARE = 5

    @property
    def is_duration(self) -> bool:
        return self in (Measure.DURATION, Measure.FINE_DURATION)

    def __str__(self) -> str:
        instants = ("instants with no zone", "instants with a zone")
        return ("numbers", "durations", "durations", "dates", *instants)[self]


class Tag(enum.IntEnum):
    """How to read the word that holds a number. These codes are stored."""

    FLOAT = 0
    INTEGER = 1  # one that no float64 equals
    ROUNDED = 2  # a float that stands for an integer. The tag also has 4 times the remainder


class Numbers:
    """A column of numbers, with the same `present` and `take` as `Keys`.

    `values` is int64 if they were all integers that fit, and otherwise float64. `rounded` marks
    the integers that float64 changed, and `remainders` has what must be added to get them back;
    it is 0 for those from `EXACT_BELOW` up. `missing` marks the nulls; NaN is missing too.
    If the `measure` is a time, the values are nanoseconds: since 1970, unless they are durations.
    """

    __slots__ = ("measure", "missing", "remainders", "rounded", "values")

    def __init__(
        self,
        values: NDArray[Any],
        missing: NDArray[np.bool_] | None = None,
        rounded: NDArray[np.bool_] | None = None,
        remainders: NDArray[np.int64] | None = None,
        measure: Measure = Measure.NUMBER,
    ) -> None:
        self.values, self.missing, self.measure = values, missing, measure
        self.rounded, self.remainders = rounded, remainders

    def __len__(self) -> int:
        return len(self.values)

    def present(self) -> NDArray[np.int64] | None:
        """The rows that are not missing, or `None` if that is all of them."""
        missing = self.missing
        if self.values.dtype.kind == "f" and len(self) and math.isnan(self.values.min()):
            missing = np.isnan(self.values) if missing is None else np.isnan(self.values) | missing
        return None if missing is None or not missing.any() else np.flatnonzero(~missing)

    def take(self, rows: NDArray[np.int64]) -> Self:
        missing = None if self.missing is None else self.missing[rows]
        rounded = None if self.rounded is None else self.rounded[rows]
        remainders = None if self.remainders is None else self.remainders[rows]
        return type(self)(self.values[rows], missing, rounded, remainders, self.measure)

    def floats(self) -> tuple[NDArray[np.float64], bool]:
        """The values as float64, and whether that rounded any integer."""
        if self.values.dtype.kind == "f":
            return self.values, self.rounded is not None and bool(self.rounded.any())
        floats = self.values.astype(np.float64)
        large = len(self) > 0 and max(-floats.min(), floats.max()) >= 2**53
        return floats, bool(large and rounds(self.values).any())

    def tagged(self) -> tuple[NDArray[np.int64], NDArray[np.int64] | None]:
        """Each value as a word and a `Tag`, whatever carried it. No tags means that all are 0."""
        floats, rounded = self.floats()
        words = (floats + 0.0 if floats is self.values else floats).view(np.int64)  # no -0.0
        if not rounded:
            return words, None
        if self.values.dtype.kind == "f":
            remainders = 0 if self.remainders is None else self.remainders << 2
            return words, np.where(self.rounded, Tag.ROUNDED + remainders, 0)  # type: ignore[arg-type]
        wide = rounds(self.values)
        return np.where(wide, self.values, words), wide * np.int64(Tag.INTEGER)


def as_numbers(chunk: Chunk) -> Numbers:
    """The numbers of one chunk. Missing values keep their places."""
    if isinstance(chunk, Numbers):
        if chunk.measure:
            raise InputTypeError(f"the values are {chunk.measure}, but numbers are needed")
        return chunk
    if isinstance(chunk, list):
        return _from_objects(chunk)
    if not isinstance(chunk, np.ndarray):
        if not is_a(chunk, "pyarrow", "Array"):
            raise InputTypeError("the items are keys, but numbers are needed")
        from onepass.core.arrow import arrow_numbers

        held, nulls = arrow_numbers(chunk)
        column = as_numbers(held)
        column.missing = column.missing if nulls is None else nulls
        return column
    if chunk.dtype.kind == "O":
        return _from_objects(chunk.tolist())
    if chunk.dtype.kind not in "iubf":
        raise InputTypeError(f"an array of {chunk.dtype} does not hold numbers")
    missing = np.ma.getmaskarray(chunk) if hasattr(chunk, "mask") else None
    values = np.asarray(chunk)
    if values.dtype.kind == "f":
        return Numbers(np.ascontiguousarray(values, np.float64), missing)
    if values.dtype.kind == "u" and values.max(initial=0) > INT64_MAX:
        floats = values.astype(np.float64)
        # Halves, because the largest round to 2**64. The difference is right modulo that.
        remainders = (values - 2 * (floats / 2).astype(np.uint64)).view(np.int64)
        remainders[floats < 2**53] = 0
        return Numbers(floats, missing, remainders != 0, remainders)
    return Numbers(np.ascontiguousarray(values, np.int64), missing)


def rounds(integers: NDArray[Any]) -> NDArray[np.bool_]:
    """Which integers have more than 53 bits from their first 1 to their last."""
    size = np.abs(integers).astype(np.uint64)
    wide: NDArray[np.bool_] = size // np.maximum(size & -size, 1) >= 2**53
    return wide


def _from_objects(objects: list[Any]) -> Numbers:
    kinds = set(map(type, objects))
    if kinds <= {float}:
        return Numbers(np.array(objects, np.float64))
    if kinds <= {int, bool, float} and all(-(2**53) <= end(objects) <= 2**53 for end in (min, max)):
        return Numbers(np.array(objects, np.float64 if float in kinds else np.int64))
    missing = np.array([is_missing(value) for value in objects])
    values = [0 if gone else _number(value) for value, gone in zip(objects, missing, strict=True)]
    if all(isinstance(value, int) and -(2**63) <= value <= INT64_MAX for value in values):
        return Numbers(np.array(values, np.int64), missing)
    try:
        floats = [float(value) for value in values]
    except OverflowError:
        raise CounterOverflowError("a number is too large for a 64-bit float") from None
    rounded = np.array([a != b for a, b in zip(floats, values, strict=True)])
    remainders = np.zeros(len(values), np.int64)
    for row in np.flatnonzero(rounded).tolist():
        if abs(floats[row]) < EXACT_BELOW:
            remainders[row] = values[row] - int(floats[row])
    return Numbers(np.array(floats), missing, rounded, remainders)


def _number(value: Any) -> int | float:
    if is_a(value, "pyarrow", "Scalar"):
        return _number(value.as_py()) if value.is_valid else math.nan
    if isinstance(value, numbers.Integral | np.bool_) and not isinstance(value, np.timedelta64):
        return int(value)
    if is_a(value, "decimal", "Decimal"):
        whole = value.is_finite() and value.adjusted() < 309 and value == value.to_integral_value()
        return int(value) if whole else float(value)
    if isinstance(value, numbers.Real) and not isinstance(value, np.timedelta64):
        return float(value)
    raise InputTypeError(f"{value!r:.60} is of type {type(value).__name__}; a number is needed")


def wholes_within(column: Numbers, name: str, low: int, high: int) -> NDArray[np.int64]:
    """The values, which must all be whole numbers from `low` to `high`; `name` is one of them."""
    values = column.values
    if column.present() is not None:
        raise InputError(f"{name} is missing")
    wrong = (values < low) | (values > high)
    if values.dtype.kind == "f":
        wrong |= (values != np.trunc(values)) | (np.abs(values) >= 2**53)
    if wrong.any():
        raise InputError(f"{name} is {values[wrong][0]}; it must be whole, from {low} to {high:,}")
    return values.astype(np.int64, copy=False)


class Weighing(enum.Flag):
    """The weights that a sketch takes. One that takes any takes whole ones from 0 up."""

    NONE = 0
    WHOLE = enum.auto()
    NEGATIVE = enum.auto()
    FRACTIONS = enum.auto()


def as_weights(chunk: Chunk, rule: Weighing, owner: str) -> NDArray[Any]:
    """Check one chunk of weights against the rule of the sketch named `owner`."""
    column = as_numbers(chunk)
    values = column.values
    if column.present() is not None:
        raise InputError("a weight is missing or NaN; drop those rows, or give them a weight")
    if len(values) == 0:
        return values.astype(np.int64)
    low, high = values.min().item(), values.max().item()
    if low < 0 and Weighing.NEGATIVE not in rule:
        raise InputError(f"a weight is {low}, but {owner} cannot take negative weights")
    if math.isinf(low) or math.isinf(high):
        raise InputError(f"a weight is {low if math.isinf(low) else high}; it must be finite")
    if max(-low, high) > INT64_MAX:
        raise CounterOverflowError(
            f"a weight is {max(low, high, key=abs):.4g}; it must fit 64 bits"
        )
    if not rule and not low == high == 1:
        raise InputTypeError(f"{owner} takes no weights")
    if values.dtype.kind == "i":
        return values
    wholes = values.astype(np.int64)
    fractions = values[wholes != values]
    if len(fractions) == 0:
        if column.rounded is not None and column.rounded.any():
            raise InputError("integer weights above 2**53 cannot be mixed with floats")
        return wholes
    if Weighing.FRACTIONS not in rule:
        raise InputError(f"a weight is {fractions[0]}, but {owner} takes only whole weights")
    return values


def weight_column(weights: Any, rule: Weighing, owner: str) -> NDArray[Any]:
    """All the weights of any container, checked, as one array."""
    parts = [
        as_weights(chunk, rule, owner) for chunk in ChunkReader(weights, "weights", scale=2**31)
    ]
    return parts[0] if len(parts) == 1 else np.concatenate([np.empty(0, np.int64), *parts])


def total_weight(weights: Weights, size: int) -> int | float:
    """The sum of a batch's weights, which is exact if they are whole."""
    if weights is None:
        return size
    if weights.dtype.kind == "f":
        return float(weights.sum())
    if max(-int(weights.min(initial=0)), int(weights.max(initial=0))) * len(weights) <= INT64_MAX:
        return int(weights.sum())
    # Halves cannot overflow below 2**31 rows.
    return (int((weights >> 32).sum()) << 32) + int((weights & 0xFFFFFFFF).sum())


def checked_total(total: int | float, owner: str) -> int | float:
    """Return `total`, if a 64-bit counter can hold it."""
    if not -INT64_MAX <= total <= INT64_MAX:
        raise CounterOverflowError(f"{owner}'s total weight would be {total:,}, beyond 64 bits")
    return total
