"""Printers of answers by group that are held as arrays. They write whole columns at a time.

What they print is, to the byte, what `GroupsPrinter` would from each group's own printer.
"""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from onepass import _native
from onepass.cli.printing import cells
from onepass.cli.printing.cells import Piece, Spelling, separated
from onepass.cli.printing.groups import GroupsPrinter
from onepass.cli.printing.shapes import Printer
from onepass.cli.printing.text import JsonText, json_text
from onepass.core.answers import Columns
from onepass.core.columnar import Columnar
from onepass.core.keys import Keys
from onepass.core.sequences import KeyValues, Rows
from onepass.core.text import key_json


class _Keys(NamedTuple):
    """A column of keys, as against one of figures. In JSON a missing key may be `null`."""

    column: KeyValues
    nullable: bool = False


class _Lists(NamedTuple):
    """For each group, a list of so many rows of `item`."""

    sizes: Rows
    item: Any


class ColumnarPrinter(GroupsPrinter):
    answer: Any

    def __init__(self, answer: Columnar, metadata: Mapping[str, Any], inner: type[Printer[Any]]):
        super().__init__(answer, metadata, inner)
        self._remarkable = answer.take(np.flatnonzero(answer.doubted))

    def fields(self) -> dict[str, Any]:
        return {"groups": JsonText(self._json())}

    def row_bytes(self, gap: str, *, on_screen: bool) -> Iterator[bytes]:
        spelling = cells.row_spelling(gap, on_screen=on_screen, verbatim=self.verbatim)
        for piece in self.answer.pieces():
            owners = piece.owners()
            groups = [] if self.verbatim else _texts(_Keys(piece.groups), spelling)
            own = [one for column in self._cells(piece) for one in _texts(column, spelling)]
            row = separated([*(one.take(owners) for one in groups), *own], gap.encode())
            yield _native.join_texts([*row, b"\n"], len(owners))[0].tobytes()

    def sheet_bytes(self, *, on_screen: bool) -> Iterator[bytes] | None:
        return None if self.verbatim else self._sheet(cells.csv_spelling(on_screen=on_screen))

    @abstractmethod
    def _cells(self, piece: Any) -> list[Any]:
        """The columns of the plain rows, after the group's."""

    @abstractmethod
    def _fields(self, piece: Any) -> dict[str, Any]:
        """Each group's fields for --json, with a column in place of each value."""

    def _json(self) -> Iterator[str]:
        spelling = cells.json_spelling()
        for place, piece in enumerate(self.answer.pieces()):
            fields = _json_pieces({"group": _Keys(piece.groups)} | self._fields(piece), spelling)
            text = _native.join_texts([b", ", *fields], len(piece.groups))[0].tobytes().decode()
            yield text if place else "[" + text.removeprefix(", ")
        yield "]" if self.answer.groups else "[]"

    def _sheet(self, spelling: Spelling) -> Iterator[bytes]:
        from onepass.display.tables import distinct_headings, named_columns

        own, done = named_columns({"group": self.answer.groups}, self.metadata), 0
        for piece in self.answer.pieces():
            table = named_columns(piece.table(), self.metadata)
            if not done:
                headings = [name for name, *_ in table]
                headings[:0] = distinct_headings([name for name, *_ in own], headings)
                line = ",".join(map(spelling.key, headings)) + "\r\n"
                yield line.encode(errors="surrogateescape")
            owners, places = piece.owners(), done + np.arange(len(piece.groups))
            row = [spelling.keys(column[places]).take(owners) for *_, column in own]
            row += [
                spelling.keys(column) if _holds_keys(column, is_key) else spelling.figures(column)
                for _, is_key, column in table
            ]
            yield _native.join_texts([*separated(row, b","), b"\r\n"], len(owners))[0].tobytes()
            done += len(places)


def _holds_keys(column: Any, is_key: bool) -> bool:
    """In CSV a key and a figure are written alike, so any `KeyValues` may go as keys."""
    return is_key or isinstance(column, KeyValues)


def _texts(column: Any, spelling: Spelling) -> list[Keys]:
    """A column's cells: several, for composite keys."""
    if not isinstance(column, _Keys):
        return [spelling.figures(column)]
    if (members := column.column.members()) is None:
        return [spelling.keys(column.column)]
    # A member is one cell, even if it is composite itself.
    single = spelling._replace(key=lambda member: spelling.key((member,)))
    return [*map(single.keys, members)]


def _json_pieces(value: Any, spelling: Spelling) -> list[Piece]:
    if isinstance(value, dict):
        pieces: list[Piece] = []
        for name, member in value.items():
            label = f"{', ' if pieces else '{'}{json_text(name)}: "
            pieces += [label.encode(), *_json_pieces(member, spelling)]
        return [*pieces, b"}"] if pieces else [b"{}"]
    if isinstance(value, _Lists):
        item = [b", ", *_json_pieces(value.item, spelling)]
        data, offsets = _native.join_texts(item, int(value.sizes.sum()))
        borders = offsets[np.append(0, value.sizes.cumsum())]
        starts = np.minimum(borders[:-1] + len(", "), borders[1:])
        return [b"[", Keys.from_spans(data, starts, borders[1:]), b"]"]
    if isinstance(value, _Keys):
        return _json_keys(value, spelling)
    return [value if isinstance(value, bytes) else spelling.figures(value)]


def _json_keys(keys: _Keys, spelling: Spelling) -> list[Piece]:
    if (members := keys.column.members()) is not None:
        single = spelling._replace(key=lambda member: spelling.key((member,))[1:-1])
        return [b"[", *separated([*map(single.keys, members)], b", "), b"]"]
    if keys.nullable:
        spell = spelling.key
        spelling = spelling._replace(key=lambda key: "null" if key is None else spell(key))
    return [spelling.keys(keys.column)]


def _with_keys(table: Columns, *, nullable: bool = False) -> Columns:
    return table | {"key": _Keys(table["key"], nullable)} if "key" in table else table


class NumbersPrinter(ColumnarPrinter):
    def _cells(self, piece: Any) -> list[Any]:
        return [piece.fields["estimate"].value]

    def _fields(self, piece: Any) -> dict[str, Any]:
        return dict(piece.table())


class HitsPrinter(ColumnarPrinter):
    def _cells(self, piece: Any) -> list[Any]:
        table = piece.table()
        return [table["count"], _Keys(table["key"])]

    def _fields(self, piece: Any) -> dict[str, Any]:
        return {"items": _Lists(piece.sizes(), _with_keys(piece.table()))}


class DistributionsPrinter(ColumnarPrinter):
    def _cells(self, piece: Any) -> list[Any]:
        table = piece.table()
        return [table["q"], table["value"]]

    def _fields(self, piece: Any) -> dict[str, Any]:
        figures = {name: piece.fields[name] for name in ("count", "min", "max")}
        found = piece.fields["quantiles"].flat().columns
        return figures | {"quantiles": _Lists(piece.sizes(), found)}


class SamplesPrinter(ColumnarPrinter):
    @property
    def exact(self) -> bool:
        return bool(self.answer.fields["exact"].all())

    def row_bytes(self, gap: str, *, on_screen: bool) -> Iterator[bytes]:
        if self.verbatim and (header := self.metadata.get("header")) is not None:
            line = cells.row_spelling(gap, on_screen=on_screen, verbatim=True).key(header) + "\n"
            yield line.encode(errors="surrogateescape")
        yield from super().row_bytes(gap, on_screen=on_screen)

    def _cells(self, piece: Any) -> list[Any]:
        return [_Keys(piece.table()["key"])]

    def _fields(self, piece: Any) -> dict[str, Any]:
        header = self.metadata.get("header")
        head = {} if header is None else {"header": json_text(key_json(header)).encode()}
        return head | {"sample": _Lists(piece.sizes(), *self._cells(piece))}


class StatsPrinter(ColumnarPrinter):
    def _cells(self, piece: Any) -> list[Any]:
        tops = {name for name, own in piece.answers.items() if "key" in own}
        return [_Keys(own) if name in tops else own for name, own in piece.values().items()]

    def _fields(self, piece: Any) -> dict[str, Any]:
        if piece.like.answers is None:
            return {"count": piece.fields["count"]}
        answers = {
            name: {end: column for end, column in own.items() if end != "confidence"}
            for name, own in piece.answers.items()
        }
        marked = {name: _with_keys(own, nullable=True) for name, own in answers.items()}
        return {"count": piece.fields["count"], "answers": marked}
