"""The members of a column of lists: Arrow's, Python's, or JSON arrays in text."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from itertools import chain
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from onepass import _native
from onepass.core.encoding import is_a, is_missing
from onepass.core.errors import InputError
from onepass.core.keys import Keys, key_values
from onepass.core.numbers import as_numbers
from onepass.core.records import record
from onepass.core.text import shown
from onepass.core.texts import as_texts, only, present_mask
from onepass.io.interface import Cells, ReadOptions
from onepass.io.names import matches, unknown_column
from onepass.io.numbers import NumberColumn

Rows = NDArray[np.int64]
Where = Callable[[int], str]

_SEQUENCES = (list, tuple, set, frozenset, np.ndarray)


class Members(Protocol):
    """The members of some lists, end to end."""

    def cells(self, path: str) -> Cells | Keys:
        """The field of each at a dotted path; or for "", the members themselves."""


def list_members(cells: Cells, options: ReadOptions, where: Where) -> tuple[Rows, Members, int]:
    """The row of each member, the members, and how many rows hold something that is no list."""
    lists = cells.lists
    if is_a(lists, "pyarrow", "Array") and hasattr(lists.type, "value_field"):
        import pyarrow.compute as pc

        sizes = as_numbers(pc.list_value_length(lists))
        counts = sizes.values if sizes.missing is None else np.where(sizes.missing, 0, sizes.values)
        return np.arange(len(lists)).repeat(counts), _Arrow(lists.flatten(), options, where(0)), 0
    if isinstance(lists, list | np.ndarray) and any(isinstance(one, _SEQUENCES) for one in lists):
        own = [one if isinstance(one, _SEQUENCES) else () for one in lists]
        others = sum(not isinstance(one, _SEQUENCES) and not is_missing(one) for one in lists)
        rows = np.arange(len(own)).repeat([*map(len, own)])
        return rows, _Python([*chain.from_iterable(own)]), others
    texts = as_texts(cells.keys())
    arrays = _native.find_text(texts, b"[", True, False) & _native.find_text(
        texts, b"]", False, True
    )
    rows, lines, _ = _native.split_json_arrays(only(texts, arrays))
    others = int(np.count_nonzero(present_mask(texts) & ~arrays))
    return rows, _Json(lines, options, lambda at: _quoted(texts, int(rows[at]), where)), others


def taken(values: Any, rows: Rows) -> Any:
    """Some rows of an Arrow array or of a Python sequence. A negative row is missing."""
    if not is_a(values, "pyarrow", "Array"):
        return [values[row] if row >= 0 else None for row in rows.tolist()]
    import pyarrow as pa

    if str(values.type).count("_view"):  # which Arrow cannot take from
        return taken(values.to_pylist(), rows)
    buffers = np.packbits(rows >= 0, bitorder="little"), np.maximum(rows, 0)
    return values.take(pa.Array.from_buffers(pa.int64(), len(rows), [*map(pa.py_buffer, buffers)]))


def _quoted(texts: Keys, row: int, where: Where) -> str:
    return f"{where(row)}: {shown(key_values(texts.take(np.array([row])))[0])}"


@record
class _Arrow:
    array: Any
    options: ReadOptions
    owner: str

    def cells(self, path: str) -> Cells:
        import pyarrow as pa

        from onepass.io.columnar.cells import ArrowCells

        array, rest = self.array, path
        while rest and not pa.types.is_null(array.type):
            names = array.type.names if pa.types.is_struct(array.type) else []
            name = rest if matches(rest, names) else rest.partition(".")[0]
            if not names:
                raise InputError(f"{self.owner}: its members have no fields, and so no {name!r}")
            if not (found := matches(name, names)):
                raise unknown_column(name, names, self.owner)
            array, rest = array.flatten()[found[0]], rest[len(name) + 1 :]
        nulls = self.options.nulls
        return ArrowCells(array, nulls, NumberColumn(self.options.decimal, nulls))


@record
class _Python:
    values: Sequence[Any]

    def cells(self, path: str) -> Cells:
        from onepass.io.frames import ChunkCells

        values = list(self.values)
        for name in path.split(".") if path else ():
            values = [one.get(name) if isinstance(one, Mapping) else None for one in values]
        return ChunkCells(values)


class _Json:
    """Members as lines of `{"m":member}`. `quoted(line)` names and quotes the list of one."""

    def __init__(self, lines: NDArray[np.uint8], options: ReadOptions, quoted: Where) -> None:
        self._lines, self._options, self._quoted = lines, options, quoted

    def cells(self, path: str) -> Cells:
        from onepass.io.json_values import Scan, path_of

        wanted = path_of(f"m.{path}" if path else "m")
        scan = Scan(self._lines, [wanted], self._options, "\n")
        if scan.fault:
            raise InputError(f"{self._quoted(scan.rows)} is no JSON array: {scan.fault}")
        return scan.values[wanted]
