"""The types that a source states for its columns, where Arrow's own type says less.

A UUID may arrive as text or as bytes, a pandas period as a count of months, and one of Spark's
instants without its zone. Each would then be another key than the same value from elsewhere. So a
reader works out the stated type of a column once, and passes each array through `restated`.
"""

from __future__ import annotations

import contextlib
import json
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from onepass.core.errors import MissingExtraError

types = pa.types

Path = tuple[str, ...]  # of a column, and then of the fields of structs within it
Rule = Callable[[pa.Field, Path], pa.DataType]

_PERIOD = "pandas.period"
_SPARK_SCHEMA = b"org.apache.spark.sql.parquet.row.metadata"


class Period(pa.ExtensionType):  # type: ignore[misc]
    """pandas' periods, which `restated` turns into text. Only pandas may register this name."""

    def __init__(self, settings: bytes) -> None:
        self.settings = settings  # JSON, such as {"freq": "M"}
        super().__init__(pa.int64(), _PERIOD)

    def __arrow_ext_serialize__(self) -> bytes:
        return self.settings

    @classmethod
    def __arrow_ext_deserialize__(cls, storage: pa.DataType, settings: bytes) -> Period:
        return cls(settings)


def stated_schema(schema: pa.Schema) -> pa.Schema:
    """A schema with the types that pandas and Spark note in its metadata."""
    instants: set[Path] = set()
    with contextlib.suppress(LookupError, TypeError, ValueError):  # no such note, or a damaged one
        instants = set(_spark_instants(json.loads(schema.metadata[_SPARK_SCHEMA]), ()))

    def rule(field: pa.Field, path: Path) -> pa.DataType:
        kind, notes = field.type, field.metadata or {}
        if types.is_dictionary(kind) and _is_period(kind.value_type):
            kind = kind.value_type
        if path in instants and types.is_timestamp(kind):
            return pa.timestamp(kind.unit, "UTC")
        if _is_period(kind):
            return Period(kind.__arrow_ext_serialize__())
        if notes.get(b"ARROW:extension:name") == _PERIOD.encode() and types.is_int64(kind):
            return Period(notes.get(b"ARROW:extension:metadata", b""))
        return pa.bool_() if kind == pa.bool8() else kind

    return retyped(schema, rule)


def _is_period(kind: pa.DataType) -> bool:
    return getattr(kind, "extension_name", None) == _PERIOD


def _spark_instants(kind: Any, path: Path) -> Iterator[Path]:
    """Spark stores a `timestamp` in UTC, but by default as INT96, which has no mark of that."""
    if kind == "timestamp":
        yield path
    elif isinstance(kind, dict):
        yield from _spark_instants(kind.get("elementType"), path)
        for field in kind.get("fields", ()):
            yield from _spark_instants(field["type"], (*path, field["name"]))


def retyped(schema: pa.Schema, rule: Rule) -> pa.Schema:
    """`schema` with the type that `rule` gives, in order, to each field but structs and lists."""

    def walk(field: pa.Field, path: Path) -> pa.Field:
        kind = field.type
        if types.is_struct(kind):
            return field.with_type(pa.struct([walk(one, (*path, one.name)) for one in kind]))
        if _is_list(kind):
            return field.with_type(_list_like(kind, walk(kind.value_field, path)))
        return field.with_type(rule(field, path))

    return pa.schema([walk(field, (field.name,)) for field in schema], schema.metadata)


def restated(array: pa.Array, kind: pa.DataType) -> pa.Array:
    """An array in the type that `retyped` gave to its field, or as text if that is a period."""
    own = array.type
    if isinstance(kind, Period):
        return array if types.is_null(own) else _period_texts(array, kind)
    if types.is_null(own) or types.is_dictionary(own):
        return array
    if types.is_struct(kind):
        fields = array.flatten()
        stated = [restated(one, field.type) for one, field in zip(fields, kind, strict=True)]
        if all(new is old for new, old in zip(stated, fields, strict=True)):
            return array
        return pa.StructArray.from_arrays(stated, [one.name for one in kind], mask=array.is_null())
    if _is_list(kind):
        members = restated(values := array.values, kind.value_type)
        if members is values:
            return array
        kind = _list_like(own, own.value_field.with_type(members.type))
        buffers = array.buffers()[: own.num_buffers]
        return pa.Array.from_buffers(kind, len(array), buffers, -1, array.offset, [members])
    return array if own == kind else _converted(array, kind)


def _converted(array: pa.Array, kind: pa.DataType) -> pa.Array:
    if kind == pa.uuid() and not types.is_fixed_size_binary(array.type):
        spelled = _slots(array.cast(pa.binary()).fill_null(b"0" * 36).cast(pa.binary(36)))
        digits = np.delete(spelled, [8, 13, 18, 23], axis=1).tobytes().decode()
        return _with_slots(array, bytes.fromhex(digits), pa.binary(16)).view(kind)
    if kind == pa.month_day_nano_interval():  # from Parquet's months, days and milliseconds
        parts = _slots(array).view("<u4")
        nanoseconds = parts[:, 2:].astype(np.int64) * 10**6
        return _with_slots(array, np.hstack([parts[:, :2], nanoseconds.view("<u4")]), kind)
    if types.is_boolean(kind) or types.is_decimal(kind):
        return getattr(array, "storage", array).cast(kind)
    if isinstance(kind, pa.BaseExtensionType):
        return kind.wrap_array(array.cast(kind.storage_type))
    return array.view(kind)


def _slots(array: pa.Array) -> Any:
    """A row of bytes for each value of a fixed width."""
    width = array.type.byte_width
    data = np.frombuffer(array.buffers()[1] or b"", np.uint8)
    return data[width * array.offset :][: width * len(array)].reshape(-1, width)


def _with_slots(array: pa.Array, data: Any, kind: pa.DataType) -> pa.Array:
    """New values of a fixed width, which are null where `array` is."""
    bits = np.packbits(array.is_valid().to_numpy(zero_copy_only=False), bitorder="little")
    return pa.Array.from_buffers(kind, len(array), [pa.py_buffer(bits), pa.py_buffer(data)])


def _period_texts(array: pa.Array, kind: Period) -> pa.Array:
    try:
        import pandas as pd
    except ImportError:
        raise MissingExtraError("a column holds pandas periods; run: pip install pandas") from None
    if types.is_dictionary(array.type):
        return _period_texts(array.dictionary, kind).take(array.indices)
    coded = getattr(array, "storage", array).dictionary_encode()
    frequency = json.loads(kind.settings)["freq"]
    periods = pd.PeriodIndex.from_ordinals(coded.dictionary.to_numpy(), freq=frequency)
    return pa.array(map(str, periods), pa.string()).take(coded.indices)


def _is_list(kind: pa.DataType) -> bool:
    return bool(types.is_list(kind) or types.is_large_list(kind) or types.is_fixed_size_list(kind))


def _list_like(kind: pa.DataType, member: pa.Field) -> pa.DataType:
    if types.is_large_list(kind):
        return pa.large_list(member)
    return pa.list_(member, kind.list_size if types.is_fixed_size_list(kind) else -1)
