"""The columns of a DuckDB relation, as Arrow arrays of the values that `fetchall` would give."""

from __future__ import annotations

import threading
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

import pyarrow as pa

from onepass.core.stated import Path, restated, retyped, stated_schema

_HUGE = ("hugeint", "uhugeint", "bignum", "varint")
# DuckDB hands these types to Arrow in its own binary form, or wrapped around, or without their
# zone. So it is asked for their text, which is then read as the type here, if any.
_THROUGH_TEXT = {
    **dict.fromkeys(["bit", "bignum", "varint"]),
    **dict.fromkeys(["hugeint", "uhugeint"], pa.decimal256(39)),
    "uuid": pa.uuid(),
    # These are refused as keys, and a profile takes them as they print.
    "time with time zone": pa.opaque(pa.string(), "TIMETZ", "DuckDB"),
    "variant": pa.opaque(pa.string(), "VARIANT", "DuckDB"),
}


class RelationReader(Iterator[list[Any]]):
    """The columns at `places`, `rows` at a time. Until it is closed, its connection is busy."""

    def __init__(self, relation: Any, places: Sequence[int], rows: int) -> None:
        stated: dict[Path, Any] = {}
        columns, kinds = [], relation.types
        for place in places:
            known, name = len(stated), f"c{place}"
            asked = _asked_type(kinds[place], (name,), stated)
            column = f"#{place + 1}" if len(stated) == known else f"cast(#{place + 1} as {asked})"
            columns.append(f"{column} as {name}")
        # Straight after a join, `#n` would count the copy of its key that `columns` leaves out.
        query = relation.project("*").project(", ".join(columns))
        renamed = hasattr(type(query), "to_arrow_reader")  # in DuckDB 1.5
        self._reader = (query.to_arrow_reader if renamed else query.fetch_arrow_reader)(rows)
        schema = stated_schema(self._reader.schema)
        self._types = retyped(schema, lambda field, path: stated.get(path) or field.type).types
        self._huge = [kinds[place].id in _HUGE for place in places]
        self._reading = threading.Lock()  # after an error, one thread closes as another reads

    def __next__(self) -> list[Any]:
        with self._reading:
            if self._reader is None:
                raise StopIteration
            arrays = self._reader.read_next_batch().columns
        return [
            _integers(array) if huge else restated(array, kind)
            for array, kind, huge in zip(arrays, self._types, self._huge, strict=True)
        ]

    def close(self) -> None:
        with self._reading:
            if self._reader is not None:
                self._reader.close()
            self._reader = None


def _integers(digits: pa.Array) -> Any:
    try:
        return digits.cast(pa.int64())
    except pa.ArrowException:
        return [text and int(Decimal(text)) for text in digits.to_pylist()]


def _asked_type(kind: Any, path: Path, stated: dict[Path, Any]) -> str:
    """The SQL type to cast to. The Arrow type of whatever it turns into text goes in `stated`."""
    if kind.id in _THROUGH_TEXT:
        stated[path] = _THROUGH_TEXT[kind.id]
        return "varchar"
    if kind.id in ("list", "array"):
        return _asked_type(kind.children[0][1], path, stated) + "[]"
    if kind.id in ("struct", "tuple"):
        names = [name or f"element{n}" for n, (name, _) in enumerate(kind.children, 1)]
        fields = (
            '"{}" {}'.format(name.replace('"', '""'), _asked_type(child, (*path, name), stated))
            for name, (_, child) in zip(names, kind.children, strict=True)
        )
        return f"struct({', '.join(fields)})"
    return str(kind)
