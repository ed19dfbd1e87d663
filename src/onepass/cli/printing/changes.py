"""A printer of the keys that differ between two inputs."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from onepass.cli.printing.shapes import (
    Bar,
    Figure,
    Printer,
    Table,
    bounds_cell,
    key_headings,
    padded,
)
from onepass.cli.printing.text import key_cells
from onepass.core.answers import Change, Changes
from onepass.core.text import key_json, key_text, plural


class ChangesPrinter(Printer[Changes]):
    def fields(self) -> dict[str, Any]:
        return {"items": list(map(self._item, self.answer.changes))}

    def _item(self, one: Change) -> dict[str, Any]:
        item: dict[str, Any] = {"key": key_json(one.known), "change": one.change}
        if self.answer.confidence < 1:
            item |= {"lower": one.lower, "upper": one.upper}
        return item | {"truncated": True} if one.start is not None else item

    def rows(self) -> Iterable[Sequence[Any]]:
        return ([one.change, *key_cells(one.known)] for one in self.answer.changes)

    def table(self, names: Sequence[str]) -> Table | None:
        if any(len(cell) > 200 for one in self.answer.changes for cell in key_cells(one.known)):
            return None  # a table would cut a long line short, perhaps before what differs
        widest = max(
            (one.known for one in self.answer.changes), key=lambda k: len(key_cells(k)), default=""
        )
        keys = key_headings(names, widest)
        rows = [
            [
                Figure(f"{one.change:+,}"),
                bounds_cell(one.lower, one.upper, self.answer.confidence),
                *padded(key_cells(one.known), len(keys)),
                *([Bar(abs(one.change))] if self.answer.caveat else []),
            ]
            for one in self.answer.changes
        ]
        return Table(["change", "bounds", *keys, *([""] if self.answer.caveat else [])], rows)

    def sheet(self) -> Table:
        changes = self.answer.changes
        figures = {
            end: [getattr(one, end) for one in changes] for end in ("change", "lower", "upper")
        }
        return self._named({"key": [one.known for one in changes]} | figures)

    def bounds(self) -> Iterator[str]:
        for one in self.answer.changes if self.answer.confidence < 1 else ():
            bounds = bounds_cell(one.lower, one.upper, self.answer.confidence)
            yield f"{key_text(one.known)[:80]}: {bounds}"

    def notes(self) -> Iterator[str]:
        yield from super().notes()
        if cut := sum(one.start is not None for one in self.answer.changes):
            yield (
                f"only the start and a [hash] can be shown of {plural(cut, 'long key')}; "
                "to see all, compare the files themselves, or sketch with a larger --key-bytes"
            )
