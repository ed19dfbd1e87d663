"""The columns that a partitioned table keeps in its folders' names, as in `day=2026-03-02/`."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from onepass.core.records import record
from onepass.io.interface import Batch, Part, Reader, ReadOptions, Wanted
from onepass.io.names import matches
from onepass.io.numbers import NumberColumn, Spans
from onepass.io.scanner import Selection, text_column

Item = TypeVar("Item")


def folder_columns(file: str) -> dict[str, str | None]:
    """The name and the value of each, for one file.

    >>> folder_columns("sales/city=New%20York/part-0.csv")
    {'city': 'New York'}
    """
    if "=" not in file:
        return {}
    from urllib.parse import unquote

    pairs = re.findall(r"(?:^|(?<=[/\\]))([^/\\=]+)=([^/\\]*)[/\\]", file)
    return {
        unquote(name): None if value == "__HIVE_DEFAULT_PARTITION__" else unquote(value)
        for name, value in pairs
    }


def asked_folders(file: str, wanted: Wanted) -> dict[int, tuple[str, str | None]]:
    """The name and value of each wanted column that a folder gives, by its place in `wanted`."""
    folders = list(folder_columns(file).items())
    names = [name for name, _ in folders]
    return {
        at: folders[found[0]]
        for at, column in enumerate(wanted)
        if names and column.name is not None and (found := matches(column.name, names))
    }


class WithFolders:
    """A reader of a file with no schema, which was opened without the folders' columns.

    Those with a schema see from it which columns they lack, and add them themselves.
    """

    def __init__(
        self,
        reader: Reader,
        folders: Mapping[int, tuple[str, str | None]],
        wanted: Wanted,
        options: ReadOptions,
    ) -> None:
        self._reader = reader
        self._constants = {
            at: (
                Selection(wanted[at], name, 0, NumberColumn(options.decimal, options.nulls)),
                "" if value is None or value in options.nulls else value,
            )
            for at, (name, value) in folders.items()
        }
        names = {at: name for at, (name, _) in folders.items()}
        self.layout = replace(
            reader.layout, selected=tuple(_inserted(reader.layout.selected, names))
        )

    def parts(self) -> Iterator[Part]:
        return map(self._part, self._reader.parts())

    def split(self, size: int) -> Sequence[Part] | None:
        parts = self._reader.split(size)
        return parts and list(map(self._part, parts))

    def _part(self, part: Part) -> Part:
        return _Part(part, self._constants, self.layout.name)


@record
class _Part:
    part: Part
    constants: Mapping[int, tuple[Selection, str]]
    file: str

    def batches(self) -> Iterator[Batch]:
        names = {at: selection.name for at, (selection, _) in self.constants.items()}
        for batch in self.part.batches():
            columns = {at: self._column(*one, batch.rows) for at, one in self.constants.items()}
            yield replace(
                batch,
                columns=_inserted(batch.columns, columns),
                names=tuple(_inserted(batch.names, names)),
            )

    def _column(self, selection: Selection, value: str, rows: int) -> Any:
        text = Spans.of([value.encode(errors="surrogateescape")])
        spans = Spans(text.data, np.full(rows, 0 if value else -1), np.full(rows, len(text.data)))
        return text_column(selection, spans, lambda _: f"{self.file}, folder {selection.name!r}")


def _inserted(items: Sequence[Item], more: Mapping[int, Item]) -> list[Item]:
    result = list(items)
    for at in sorted(more):
        result.insert(at, more[at])
    return result
