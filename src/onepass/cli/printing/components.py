"""A printer of a graph's components."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from onepass.cli.printing.shapes import Printer, Table
from onepass.core.answers import Components
from onepass.core.text import key_string, key_text


class ComponentsPrinter(Printer[Components]):
    def fields(self) -> dict[str, Any]:
        fields: dict[str, Any] = dict(self.answer.sizes)
        if self.answer.connected is not None:
            fields["connected"] = self.answer.connected
        if self.answer.forest is not None:
            fields["forest"] = [list(map(key_string, edge)) for edge in self.answer.forest]
        return fields

    def rows(self) -> Iterator[Sequence[Any]]:
        if self.answer.connected is not None:
            yield [key_text(self.answer.connected)]
        if self.answer.forest is not None:
            yield from (list(map(key_text, edge)) for edge in self.answer.forest)
        if self.answer.connected is None and self.answer.forest is None:
            yield from self.answer.sizes.items()

    def table(self, names: Sequence[str]) -> Table | None:
        if self.answer.connected is None and self.answer.forest is None:
            return Table(list(self.answer.sizes), [list(self.answer.sizes.values())])
        return None

    def sheet(self) -> Table:
        if self.answer.forest is not None:
            return Table(["from", "to"], self.answer.forest)
        fields = self.fields()
        return Table(list(fields), [list(fields.values())])

    def notes(self) -> Iterable[str]:
        return (f"no edge names the node {name!r}" for name in self.answer.absent)
