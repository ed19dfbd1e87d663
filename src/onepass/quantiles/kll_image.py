"""The DataSketches image of a KLL sketch of numbers.

Eight bytes come first: the preamble's length in 4-byte words, the version, the family (15), flags,
k in 2 bytes, the least width of a level (8), and an unused byte. An empty sketch ends there, and a
sketch of one value (version 2) holds just that. Otherwise (version 1) there follow the count in 8
bytes; the least k of any merged sketch in 2; the number of levels; an unused byte; where each level
starts, in 4 bytes, within an array of the sketch's whole capacity that the levels fill to its end;
the minimum; the maximum; and the values, from level 0 up.

Nothing says what type the values are. Their width follows from the image's length.
"""

import functools
import struct
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from onepass.core.errors import CorruptError, InputError
from onepass.core.images import Image

LEAST_WIDTH, MOST_K, MOST_LEVELS = 8, 2**16 - 1, 64

_TYPES = ("float32", "float64", "int32", "int64")
_EMPTY, _SINGLE = 1, 4


class Contents(NamedTuple):
    """A value of level h stands for 2**h. Levels are sorted; an image's first need not be."""

    k: int
    least_k: int
    extremes: tuple[float, float]
    levels: list[NDArray[np.float64]]


@functools.lru_cache(maxsize=32)
def level_widths(k: int) -> tuple[int, ...]:
    """The capacity of a level by its depth below the top: k (2/3)**depth, rounded, at least 8."""
    halves = ((2 * k << depth) // 3**depth for depth in range(MOST_LEVELS))
    return tuple(max(LEAST_WIDTH, (half + 1) // 2) for half in halves)


def total_weight(levels: list[NDArray[np.float64]]) -> int:
    return sum(len(level) << height for height, level in enumerate(levels))


def value_type(dtype: Any) -> str:
    """The name of a type of value that an image can hold."""
    try:
        name = str(np.dtype(dtype).name)
    except TypeError:
        name = ""
    if name not in _TYPES:
        raise InputError(f"dtype is {dtype!r}; it must be one of {', '.join(_TYPES)}")
    return name


def read(data: bytes, dtype: str | None) -> tuple[Contents, str | None]:
    """The contents, and the type of the values: `dtype`, or else floats of the width that fits."""
    source = Image(data, "KLL")
    preamble, version, flags, k, least_width = source.fields("BBxBHBx")
    if version == 3:
        raise CorruptError("the KLL image is an updatable one; only compact ones can be read")
    source.check(k >= least_width == LEAST_WIDTH, f"its k is {k}, its least width {least_width}")
    short = flags & (_EMPTY | _SINGLE)
    source.check(preamble == (2 if short else 5), "its preamble does not fit its flags")
    if flags & _EMPTY:
        source.finish()
        return Contents(k, k, (np.inf, -np.inf), [np.empty(0)]), dtype
    if flags & _SINGLE:
        values, dtype = _read_values(source, 1, dtype)
        return Contents(k, k, (values.item(), values.item()), [values]), dtype

    count, least_k, height = source.fields("QHBx")
    source.check(LEAST_WIDTH <= least_k <= k, f"its least k is {least_k}")
    source.check(0 < height < MOST_LEVELS, f"it has {height} levels")
    starts = np.array([*source.fields(f"{height}I"), sum(level_widths(k)[:height])])
    source.check((np.diff(starts) >= 0).all(), "its levels overlap")
    values, dtype = _read_values(source, 2 + int(starts[-1] - starts[0]), dtype)
    (low, high), values = values[:2].tolist(), values[2:]
    levels = np.split(values, starts[1:-1] - starts[0])
    source.check(0 < count == total_weight(levels) < 2**63, "its levels do not add up to its count")
    source.check(low <= values.min() and values.max() <= high, "a value is beyond its extremes")
    source.check(all((a[1:] >= a[:-1]).all() for a in levels[1:]), "a level is out of order")
    levels[0].sort()
    return Contents(k, least_k, (low, high), levels), dtype


def _read_values(source: Image, count: int, dtype: str | None) -> tuple[NDArray[np.float64], str]:
    name = dtype or ("float32" if source.left == 4 * count else "float64")
    values = source.array(name, count)
    source.check(source.left == 0, f"{source.left:,} bytes follow its end")
    if np.isnan(values).any() or (not dtype and _were_integers(values)):  # NaN if negative
        raise CorruptError(
            f"the KLL image does not hold {name} values: it is damaged, or it holds integers "
            "and KLL.from_datasketches needs their dtype"
        )
    return values.astype(np.float64) + 0.0, name  # which turns -0.0 into 0.0


def _were_integers(floats: NDArray[Any]) -> bool:
    """Whether these are mostly far too small for real data, or are float32 and any is subnormal.

    Read as float32, an integer below 8 million is subnormal, and one below 500 million is under
    1e-19. Read as float64, one below 2e18 is under 1e-154.
    """
    sizes, tiny = np.sort(abs(floats[floats != 0])), np.finfo(floats.dtype).tiny
    if len(sizes) == 0:
        return False
    return bool(
        sizes[len(sizes) // 2] < np.sqrt(tiny) or (floats.itemsize == 4 and sizes[0] < tiny)
    )


def write(contents: Contents, dtype: str) -> bytes:
    k, least_k, extremes, levels = contents
    count = total_weight(levels)

    def header(preamble: int, version: int, flags: int) -> bytes:
        return struct.pack("<4BHBx", preamble, version, 15, flags, k, LEAST_WIDTH)

    if count == 0:
        return header(2, 1, _EMPTY)
    if count == 1:
        return header(2, 2, _SINGLE) + _as_type(levels[0], dtype)
    sizes = np.array([len(level) for level in levels])
    starts = sum(level_widths(k)[: len(levels)]) - sizes[::-1].cumsum()[::-1]
    return (
        header(5, 1, 0)
        + struct.pack(f"<QHBx{len(levels)}I", count, least_k, len(levels), *starts)
        + _as_type(np.concatenate((extremes, *levels)), dtype)
    )


def _as_type(values: NDArray[np.float64], dtype: str) -> bytes:
    with np.errstate(over="ignore", invalid="ignore"):
        stored = values.astype(dtype)
    spoilt = np.isinf(stored) != np.isinf(values) if stored.dtype.kind == "f" else stored != values
    if spoilt.any():
        raise InputError(f"the value {values[spoilt][0]} does not fit {dtype}; use dtype='float64'")
    return stored.tobytes()
