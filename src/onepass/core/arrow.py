"""Keys and numbers from Arrow arrays, read in place wherever the layout allows."""

import contextlib
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from onepass._native import Keys
from onepass.core.arrays import numpy_keys, object_keys
from onepass.core.encoding import Form, Kind, clock_words
from onepass.core.errors import InputError, InputTypeError

types = pa.types


def arrow_keys(array: pa.Array) -> Keys:
    """The keys of an array. The rows of a struct are tuples, unless it has just one field."""
    kind = array.type
    if len(array) == 0 or types.is_null(kind):
        return object_keys([None] * len(array))
    if types.is_dictionary(kind):
        indices = array.indices
        rows = _fixed_width(indices).astype(np.int32, copy=False)
        values = arrow_keys(array.dictionary)
        # Views are copied, because only other storages have their values hashed just once.
        copied = str(kind.value_type).endswith("_view") and len(array) >= 2 * len(values)
        values = Keys.concat([values]) if copied else values
        return values.indexed(rows, _validity(indices), indices.offset)
    if types.is_run_end_encoded(kind):
        positions = np.arange(array.offset, array.offset + len(array))
        runs = np.searchsorted(_fixed_width(array.run_ends), positions, side="right")
        return arrow_keys(array.values).take(runs)
    keys = _slots(array)
    return keys.indexed(None, _validity(array), array.offset) if array.null_count else keys


def arrow_numbers(array: pa.Array) -> tuple[NDArray[Any] | list[Any], NDArray[np.bool_] | None]:
    """The values of an array of numbers, and any mask of the slots that are null."""
    kind = array.type
    if types.is_struct(kind) and kind.num_fields == 1:
        return arrow_numbers(array.flatten()[0])
    if types.is_null(kind):
        return np.full(len(array), np.nan), None
    if types.is_dictionary(kind) or types.is_run_end_encoded(kind):
        import pyarrow.compute as pc

        decode = pc.dictionary_decode if types.is_dictionary(kind) else pc.run_end_decode
        with contextlib.suppress(pa.ArrowNotImplementedError):  # as for views of text
            return arrow_numbers(decode(array))
    if types.is_decimal(kind):
        unscaled = _unscaled(array)
        if unscaled is None or (kind.scale and np.abs(unscaled).max(initial=0) > 2**53):
            return list(array.to_pylist()), None
        values = unscaled / 10**kind.scale if kind.scale else unscaled  # correctly rounded
    elif types.is_integer(kind) or types.is_floating(kind) or types.is_boolean(kind):
        values = _fixed_width(array)
    else:
        raise InputTypeError(f"a column of type {kind} does not hold numbers")
    return values, _nulls(array) if array.null_count else None


def valid_keys(array: pa.Array) -> Keys:
    """The keys of an array, less its nulls where that is quicker than marking them."""
    if not array.null_count or types.is_null(array.type) or hasattr(array.type, "value_type"):
        return arrow_keys(array)
    return _slots(array).without_nulls(_buffer(array, 0, np.uint8), array.offset)


def valid_values(array: pa.Array) -> NDArray[Any]:
    """The integers or floats that are not null."""
    values = _fixed_width(array)
    return values.compress(_bits(array, 0)) if array.null_count else values


def _slots(array: pa.Array) -> Keys:
    """A key for every slot. Those of null slots mean nothing, and must never be read."""
    kind, start, size = array.type, array.offset, len(array)
    if types.is_integer(kind) or types.is_floating(kind) or types.is_boolean(kind):
        return numpy_keys(_fixed_width(array))
    text = types.is_string(kind) or types.is_large_string(kind) or types.is_string_view(kind)
    form = Form.STR if text else Form.BYTES
    if types.is_string(kind) or types.is_binary(kind):
        offsets = _buffer(array, 1, np.int32)[start : start + size + 1]
        return Keys.from_offsets(_buffer(array, 2, np.uint8), offsets, form)
    if types.is_large_string(kind) or types.is_large_binary(kind):
        offsets = _buffer(array, 1, np.int64)[start : start + size + 1]
        data = _buffer(array, 2, np.uint8)
        return Keys.from_spans(data, offsets[:-1], offsets[1:], Kind.TEXT, form)
    if types.is_string_view(kind) or types.is_binary_view(kind):
        views, *buffers = (_view(buffer, np.uint8) for buffer in array.buffers()[1:])
        return Keys.from_views(views[16 * start : 16 * (start + size)], buffers, form)
    if types.is_fixed_size_binary(kind):
        return _fixed_bytes(array, Kind.TEXT, form)
    if types.is_timestamp(kind):
        times = _words(array, np.int64).view(f"M8[{kind.unit}]")
        return numpy_keys(times, aware=kind.tz is not None)
    if types.is_duration(kind):
        return numpy_keys(_words(array, np.int64).view(f"m8[{kind.unit}]"))
    if types.is_time(kind):
        ticks = _words(array, f"i{kind.byte_width}")
        return Keys.from_words(clock_words(ticks, kind.unit), Kind.TIME)
    if kind == pa.month_day_nano_interval():
        return numpy_keys(_interval_lengths(array))
    if types.is_date32(kind):
        return Keys.from_words(_words(array, np.int32).astype(np.int64), Kind.DATE)
    if types.is_date64(kind):
        return Keys.from_words(_words(array, np.int64) // 86_400_000, Kind.DATE)
    if types.is_decimal(kind):
        return _decimal_keys(array)
    if types.is_struct(kind) and kind.num_fields:
        fields = [arrow_keys(field) for field in array.flatten()]
        return fields[0] if len(fields) == 1 else Keys.tuples(fields)
    extension = getattr(kind, "extension_name", None)
    if extension == "arrow.uuid":
        return _fixed_bytes(array.storage, Kind.UUID, Form.NATURAL)
    if extension == "arrow.json":
        return _slots(array.storage)
    raise InputTypeError(f"a column of type {kind} cannot be keys; cast it to text or numbers")


def _view(buffer: pa.Buffer | None, dtype: Any) -> NDArray[Any]:
    if buffer is None or buffer.size == 0:
        return np.zeros(1, dtype)[:0]
    return np.frombuffer(buffer, dtype, buffer.size // np.dtype(dtype).itemsize)


def _buffer(array: pa.Array, index: int, dtype: Any) -> NDArray[Any]:
    return _view(array.buffers()[index], dtype)


def _bits(array: pa.Array, index: int) -> NDArray[np.bool_]:
    first, skip = divmod(array.offset, 8)
    packed = _buffer(array, index, np.uint8)[first:]
    return np.unpackbits(packed, count=skip + len(array), bitorder="little")[skip:].view(np.bool_)


def _validity(array: pa.Array) -> NDArray[np.uint8] | None:
    return _buffer(array, 0, np.uint8) if array.null_count else None


def _nulls(array: pa.Array) -> NDArray[np.bool_]:
    return ~_bits(array, 0)


def _fixed_width(array: pa.Array) -> NDArray[Any]:
    kind = array.type
    if types.is_boolean(kind):
        return _bits(array, 1)
    letter = "f" if types.is_floating(kind) else "i" if types.is_signed_integer(kind) else "u"
    return _buffer(array, 1, f"{letter}{kind.byte_width}")[array.offset :][: len(array)]


def _words(array: pa.Array, dtype: Any, width: int = 1) -> NDArray[Any]:
    """The `width` words of each slot, with zeros for nulls, whose slots may hold anything."""
    words = _buffer(array, 1, dtype)[width * array.offset :][: width * len(array)]
    return np.where(_nulls(array).repeat(width), 0, words) if array.null_count else words


def _fixed_bytes(array: pa.Array, kind: Kind, form: Form) -> Keys:
    edges = np.arange(array.offset, array.offset + len(array) + 1) * array.type.byte_width
    return Keys.from_spans(_buffer(array, 1, np.uint8), edges[:-1], edges[1:], kind, form)


def _interval_lengths(array: pa.Array) -> NDArray[np.timedelta64]:
    """SQL's intervals as durations. A month is 30 days, as it is when DuckDB compares them."""
    parts = _words(array, np.int64, 2).view([("months", "i4"), ("days", "i4"), ("ns", "i8")])
    days = parts["months"].astype(np.int64) * 30 + parts["days"]
    unit, step = ("ns", 1) if (parts["ns"] % 1000).any() else ("us", 1000)
    day, ticks = 86_400 * 10**9 // step, parts["ns"] // step
    if np.abs(days * float(day) + ticks).max() >= 2**63 - 2**12:  # the margin is for rounding
        raise InputError(f"an interval is too long to be counted in 64 bits of {unit}")
    lengths: NDArray[np.timedelta64] = (days * day + ticks).view(f"m8[{unit}]")
    return lengths


def _unscaled(array: pa.Array) -> NDArray[np.int64] | None:
    """A decimal array's digits without their point, if they and 10**scale fit in 64 bits."""
    if not 0 <= array.type.scale <= 18:
        return None
    if array.type.byte_width == 4:
        return _words(array, np.int32).astype(np.int64)
    width = array.type.byte_width // 8
    words = _words(array, np.int64, width).reshape(-1, width)
    low = np.ascontiguousarray(words[:, 0])
    fits = (words[:, 1:] == (low >> 63)[:, None]).all() and (low > -(2**63)).all()
    return low if fits else None


def _decimal_keys(array: pa.Array) -> Keys:
    """Each decimal as the integer or the float that it equals, or else as a ratio."""
    unscaled = _unscaled(array)
    if unscaled is None:
        return object_keys(array.to_pylist())
    common = np.gcd(unscaled, 10**array.type.scale)
    numerator, denominator = unscaled // common, 10**array.type.scale // common
    whole = denominator == 1
    real = (denominator & (denominator - 1) == 0) & (np.abs(numerator) < 2**53)
    words = np.where(whole, numerator, (numerator / denominator).view(np.int64))
    kinds = np.where(whole, Kind.INTEGER, Kind.REAL).astype(np.uint8)
    keys = Keys.from_words(words, form=Form.DECIMAL, kinds=kinds)
    ratios = np.flatnonzero(~(whole | real))
    if len(ratios) == 0:
        return keys

    import pyarrow.compute as pc

    parts = (pa.array(part[ratios]).cast(pa.large_string()) for part in (numerator, denominator))
    text = pc.binary_join_element_wise(*parts, pa.scalar("/", pa.large_string()))
    edges = _buffer(text, 1, np.int64)[: len(text) + 1]
    data = _buffer(text, 2, np.uint8)
    rest = Keys.from_spans(data, edges[:-1], edges[1:], Kind.RATIO, Form.DECIMAL)
    rows = np.arange(len(keys))
    rows[ratios] = len(keys) + np.arange(len(rest))
    return Keys.concat([keys, rest]).take(rows)
