"""One Arrow column as keys, as numbers or as CSV, by the rules that hold for text files."""

import contextlib
import json
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa

from onepass.core.arrays import object_keys, without
from onepass.core.arrow import arrow_keys
from onepass.core.keys import Keys, KeyTable
from onepass.core.numbers import Numbers
from onepass.core.quantities import as_quantities
from onepass.core.stated import Period
from onepass.io.interface import Order
from onepass.io.numbers import NumberArray, NumberColumn, Spans

types = pa.types

_FIRST_DAY, _LAST_DAY = -719_162, 2_932_896  # of the years 1 to 9999, since 1970


def value_type(kind: pa.DataType) -> pa.DataType:
    """The type of the values, however they are packed."""
    while True:
        if isinstance(kind, Period):
            return pa.string()
        if types.is_dictionary(kind) or types.is_run_end_encoded(kind):
            kind = kind.value_type
        elif isinstance(kind, pa.BaseExtensionType) and kind.extension_name != "arrow.uuid":
            kind = kind.storage_type
        else:
            return kind


def is_text(kind: pa.DataType) -> bool:
    return str(kind).removeprefix("large_").removesuffix("_view") in ("string", "binary")


def is_number(kind: pa.DataType) -> bool:
    tests = types.is_integer, types.is_floating, types.is_decimal, types.is_null
    return any(test(kind) for test in tests)


def is_quantity(kind: pa.DataType) -> bool:
    tests = is_number, types.is_boolean, types.is_duration, types.is_date, types.is_timestamp
    return any(test(kind) for test in tests)


class ArrowCells:
    """An Arrow column as `Cells`."""

    def __init__(self, array: pa.Array, nulls: Sequence[str], numbers: NumberColumn) -> None:
        while isinstance(array, pa.ExtensionArray) and array.type != value_type(array.type):
            array = array.storage
        self._array = self.lists = array
        self._type = value_type(array.type)
        self._nulls = nulls
        self.numbers = numbers

    def keys(self) -> Keys:
        keys = arrow_keys(self._array)
        return without(keys, self._is_null(keys)) if self._nulls else keys

    def as_numbers(self, where: Callable[[int], str]) -> NumberArray | Numbers:
        """Numbers, times, and texts that spell numbers. `where(row)` places any other text."""
        if is_text(self._type):
            texts = _spans(self._array)
            texts.drop(self._nulls)
            return self.numbers.parse(texts, where)
        column = as_quantities(self._array)
        if self._nulls:
            nulls = self._is_null(arrow_keys(self._array))
            column.missing = nulls if column.missing is None else column.missing | nulls
        return column

    def _is_null(self, keys: Keys) -> Any:
        nulls: list[Any] = list(self._nulls)
        for text in self._nulls if is_number(self._type) else ():
            with contextlib.suppress(ValueError):
                nulls += [Decimal(text), float(text)] if abs(float(text)) < 2**53 else []
        table = KeyTable()
        table.insert(object_keys(nulls))
        return table.find(keys) >= 0


def is_in_order(ends: pa.Array, order: Order) -> bool:
    """Whether all values between these two, as their type orders them, are so in `order` too."""
    if is_text(ends.type):
        least, greatest = ends.view(pa.large_binary()).to_pylist()
        # One value is in any order, but a decimal mark is told from the rest of its column.
        return order == "texts" or (least == greatest and not set(least or b"") & set(b".,"))
    if types.is_date32(ends.type):  # as text, those of four-digit years are
        days = np.frombuffer(ends.buffers()[1], np.int32)
        return order != "numbers" and days.min() >= _FIRST_DAY and days.max() <= _LAST_DAY
    return order == ("times" if types.is_timestamp(ends.type) else "numbers")


def csv_lines(arrays: Sequence[pa.Array]) -> Keys:
    """Each row as a line of CSV. Nested values are written as JSON."""
    import pyarrow.compute as pc

    quote, comma, empty = binary([b'"', b",", b""])
    fields = []
    for array in arrays:
        field = written(array).cast(pa.large_binary())
        if not is_number(array.type):
            escaped = pc.replace_substring(field, '"', '""')
            quoted = pc.binary_join_element_wise(quote, escaped, quote, empty)
            field = pc.if_else(pc.match_substring_regex(field, '[",\r\n]'), quoted, field)
        fields.append(field)
    lines = pc.binary_join_element_wise(*fields, comma, null_handling="replace")
    return Keys.from_spans(*_spans(lines))


def written(array: pa.Array) -> pa.Array:
    """The values as text or as bytes."""
    if types.is_dictionary(array.type):
        return written(array.dictionary).take(array.indices)
    if is_text(array.type) or types.is_fixed_size_binary(array.type):
        return array.cast(pa.large_binary())
    if not types.is_duration(array.type) and not isinstance(array, pa.ExtensionArray):
        with contextlib.suppress(pa.ArrowNotImplementedError):
            return array.cast(pa.large_string())
    texts = [None if value is None else _written(value) for value in array.to_pylist()]
    return binary(texts, pa.large_string())


def _written(value: Any) -> bytes:
    nested = isinstance(value, list | dict)
    return (json.dumps(value, ensure_ascii=False, default=str) if nested else str(value)).encode()


def binary(texts: Sequence[bytes | None], kind: pa.DataType | None = None) -> pa.Array:
    valid = np.packbits([text is not None for text in texts] or [False], bitorder="little")
    borders = np.cumsum([0, *(len(text or b"") for text in texts)], dtype=np.int64)
    buffers = [pa.py_buffer(part) for part in (valid, borders, b"".join(filter(None, texts)))]
    return pa.Array.from_buffers(kind or pa.large_binary(), len(texts), buffers)


def _spans(array: pa.Array) -> Spans:
    array = written(array)
    if len(array) == 0:
        return Spans.of([])
    valid, offsets, data = array.buffers()
    borders = np.frombuffer(offsets, np.int64, len(array) + 1, 8 * array.offset)
    starts = borders[:-1].copy()
    if array.null_count:
        bits = np.unpackbits(np.frombuffer(valid, np.uint8), bitorder="little")
        starts[bits[array.offset :][: len(array)] == 0] = -1
    return Spans(np.frombuffer(data or b"", np.uint8), starts, borders[1:])
