"""The wanted columns of an Arrow schema. The fields of a struct are columns with dotted names."""

from __future__ import annotations

import copy
import csv
import io
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from onepass.core.errors import InputError
from onepass.core.records import record
from onepass.core.stated import restated, stated_schema
from onepass.core.tables import row_places
from onepass.core.text import shown
from onepass.io.columnar.cells import (
    ArrowCells,
    csv_lines,
    is_in_order,
    is_quantity,
    is_text,
    value_type,
)
from onepass.io.interface import (
    EVERY,
    Batch,
    Column,
    Layout,
    Notes,
    Order,
    ReadOptions,
    Wanted,
    chosen,
)
from onepass.io.names import find_column, matches
from onepass.io.numbers import NumberColumn, read_columns
from onepass.io.partitions import folder_columns
from onepass.io.streams import Input

BATCH_ROWS = 2**17


@record
class Leaf:
    """A column that is not a struct."""

    name: str
    type: pa.DataType
    top: int  # the place in the schema of the field that it is, or is within
    nested: bool  # a list, a map or a union: it has no one value in a row


def _leaves(name: str, kind: pa.DataType, top: int) -> Iterator[Leaf]:
    if pa.types.is_struct(kind):
        for field in kind:
            yield from _leaves(f"{name}.{field.name}", field.type, top)
    else:
        yield Leaf(name, kind, top, pa.types.is_nested(value_type(kind)))


def _flatten(arrays: Sequence[pa.Array]) -> Iterator[pa.Array]:
    for array in arrays:
        yield from _flatten(array.flatten()) if pa.types.is_struct(array.type) else [array]


def _repeated(text: str | None, rows: int) -> pa.Array:
    if text is None:
        return pa.nulls(rows, pa.string())
    data = text.encode(errors="surrogateescape")
    offsets = np.arange(rows + 1, dtype=np.int64) * len(data)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(data * rows)]
    return pa.Array.from_buffers(pa.large_string(), rows, buffers)


class Selection:
    """Matches `wanted` with a schema, and makes batches. `needed` are places in `leaves`."""

    def __init__(self, schema: pa.Schema, wanted: Wanted, options: ReadOptions, file: str) -> None:
        self.leaves = [
            leaf
            for top, field in enumerate(stated_schema(schema))
            for leaf in _leaves(field.name, field.type, top)
        ]
        self._names = [leaf.name for leaf in self.leaves]
        self._row = row_places(self._names)
        self._every, self._options, self._file = EVERY in wanted, options, file
        self._folders = {
            k: v for k, v in folder_columns(file).items() if not matches(k, self._names)
        }
        self._all_names = [*self._names, *self._folders]
        self._wanted = chosen(wanted)
        # Places in `_all_names`; `None` is the whole row.
        self._places = [self._find(column, schema) for column in self._wanted]
        if self._every:
            self._places += [place for place, leaf in enumerate(self.leaves) if not leaf.nested]
        self.names = tuple("line" if at is None else self._all_names[at] for at in self._places)
        self._numbers = [NumberColumn(options.decimal, options.nulls) for _ in self._places]
        places = set(self._places)
        self.needed = [at for at in range(len(self.leaves)) if None in places or at in places]
        if (
            self.leaves and not self.needed and (places or not self._every)
        ):  # the rows must still be counted
            self.needed = [0]

    def within(self, piece: str) -> Selection:
        """The same, for rows whose messages count from the start of this piece of the table."""
        selection = copy.copy(self)
        selection._file = piece
        return selection

    def layout(self, input: Input, format: str, *details: tuple[str, str]) -> Layout:
        header = io.StringIO()
        csv.writer(header).writerow(self._names)
        return Layout(
            input.name,
            format,
            input.compression,
            columns=tuple(self._names),
            selected=self.names,
            header=header.getvalue().removesuffix("\r\n").encode(),
            details=details,
            typed_keys=any(map(self._has_typed_keys, self._wanted, self._places)),
        )

    def _has_typed_keys(self, column: Column, place: int | None) -> bool:
        if column.kind != "keys" or place is None or place >= len(self.leaves):  # or a folder's
            return False
        kind = value_type(self.leaves[place].type)
        return not (is_text(kind) or pa.types.is_integer(kind) or pa.types.is_null(kind))

    def may_pass(self, ends_of: Callable[[int, pa.DataType], pa.Array | None]) -> bool:
        """Whether to read some rows. `ends_of` gives a leaf's two extremes in them, if it can."""

        def extremes(column: Column, order: Order) -> ArrowCells | None:
            if (place := self._places[self._wanted.index(column)]) is None:
                return None
            if place >= len(self.leaves):
                ends = _repeated(self._folders[self._all_names[place]], 2)
            else:
                kind = self.leaves[place].type
                ends = ends_of(place, kind.value_type if pa.types.is_dictionary(kind) else kind)
            if ends is None or not is_in_order(ends, order):
                return None
            return ArrowCells(ends, (), NumberColumn(self._options.decimal))

        return self._options.may_pass is None or self._options.may_pass(extremes)

    def closing(self, nbytes: int, with_notes: bool) -> Iterator[Batch]:
        """A batch of no rows, if there are bytes to report or notes on the whole file."""
        notes: Notes = Counter()
        nested = [shown(leaf.name) for leaf in self.leaves if leaf.nested]
        if with_notes and nested and self._every:
            listed = ", ".join(nested[:5]) + (", ..." if nested[5:] else "")
            notes[f"left out {{n}} column{{s}} of lists or maps: {listed}"] = len(nested)
        if nbytes or notes:
            nothing = pa.RecordBatch.from_arrays([pa.nulls(0)] * len(self._names), self._names)
            yield replace(
                self.batch(nothing, range(len(self._names)), 0), nbytes=nbytes, notes=notes
            )

    def batch(self, rows: pa.RecordBatch, held: Sequence[int], first_row: int) -> Batch:
        """`held` are the places of the leaves that `rows` has, and `first_row` counts from 0."""
        stored = zip(held, _flatten(rows.columns), strict=True)
        arrays = {at: restated(array, self.leaves[at].type) for at, array in stored}
        columns = read_columns(
            partial(self._column, at, arrays, first_row) for at in range(len(self.names))
        )
        notes = sum((reader.take_notes() for reader in self._numbers), Counter[str]())
        return Batch(columns, self.names, rows.num_rows, 0, notes, partial(self._where, first_row))

    def _where(self, first_row: int, row: int) -> str:
        return f"{self._file}, row {first_row + row + 1:,}"

    def _column(self, at: int, arrays: dict[int, pa.Array], first_row: int) -> Any:
        def where(row: int) -> str:
            return f"{self._where(first_row, row)}, column {shown(self.names[at])}"

        if (place := self._places[at]) is None:
            return csv_lines([arrays[n] for n in (arrays if self._wanted[at].raw else self._row)])
        if place < len(self.leaves):
            array = arrays[place]
        else:
            array = _repeated(self._folders[self.names[at]], len(next(iter(arrays.values()))))
        cells = ArrowCells(array, self._options.nulls, self._numbers[at])
        kind = self._wanted[at].kind if at < len(self._wanted) else "cells"
        if kind in ("cells", "lists"):
            return cells
        return cells.as_numbers(where) if kind == "numbers" else cells.keys()

    def _find(self, column: Column, schema: pa.Schema) -> int | None:
        if not self.leaves:
            raise InputError(f"{self._file}: there are no columns")
        if column.whole_row:
            alone = len(self._row) == 1 and not self.leaves[self._row[0]].nested
            if column.kind == "keys" and (column.raw or not alone):
                return None
            if not alone:
                raise InputError(f"{self._file}: there are several columns; name one with --column")
            column = Column(number=self._row[0] + 1, kind=column.kind)
        place = self._place(column, schema)
        if place >= len(self.leaves):
            return place
        leaf = self.leaves[place]
        what = f"{self._file}: column {shown(leaf.name)} is of type {str(leaf.type)[:80]}"
        if leaf.nested and column.kind != "lists":
            raise InputError(
                f"{what}; only a column with one value in each row can be read, "
                f"or the members of a list, as {shown(leaf.name + '[]')}"
            )
        kind = value_type(leaf.type)
        if column.kind == "numbers" and not (is_quantity(kind) or is_text(kind)):
            raise InputError(f"{what}; numbers are needed")
        return place

    def _place(self, column: Column, schema: pa.Schema) -> int:
        name = column.name
        if name is not None and not matches(name, self._names):
            for place, leaf in enumerate(self.leaves):
                if leaf.nested and name.startswith(leaf.name + "."):
                    return place
                if matches(name, [leaf.name[: len(name)]]) and leaf.name[len(name) :][:1] == ".":
                    raise InputError(
                        f"{self._file}: column {shown(name)} is a struct; "
                        f"name one of its fields, such as {shown(leaf.name)}"
                    )
        # A column with a dot in its own name comes before a struct's field, as in JSON.
        if name in self._names and schema.names.count(name) == 1:
            top = schema.names.index(name)
            return next(place for place, leaf in enumerate(self.leaves) if leaf.top == top)
        return find_column(column, self._all_names, self._file)
