"""A printer of how two sets of keys overlap."""

from collections.abc import Iterable, Sequence
from typing import Any

from onepass.cli.printing.shapes import Bar, Figure, Printer, Table, bounds_cell, lead_bar
from onepass.comparing.overlap import PARTS, OverlapAnswer
from onepass.core.estimate import readable
from onepass.core.metadata import texts_in
from onepass.display.figures import give_or_take, shortened

_LONGEST_NAME = 28


class OverlapPrinter(Printer[OverlapAnswer]):
    def fields(self) -> dict[str, Any]:
        ends, parts = ("value", "lower", "upper"), self.answer.overlap._parts().items()
        found = {name: {end: getattr(one, end) for end in ends} for name, one in parts}
        return found | {"confidence": min(one.confidence for _, one in parts)}

    def rows(self) -> Iterable[Sequence[Any]]:
        return [[name, one.value] for name, one in self.answer.overlap._parts().items()]

    def table(self, names: Sequence[str]) -> Table:
        a, b = shortened(texts_in(self.metadata, "sides") or ["a", "b"], _LONGEST_NAME)
        labels = "in both", f"only in {a}", f"only in {b}", "in either", "Jaccard"
        rows = [
            [
                label,
                Figure(readable(one.value, one.upper - one.lower)),
                bounds_cell(one.lower, one.upper, one.confidence),
                Bar(0 if name == "jaccard" else one.value),
            ]
            for label, (name, one) in zip(labels, self.answer.overlap._shown().items(), strict=True)
        ]
        return Table([", ".join(names) or "keys", "distinct", "bounds", ""], rows)

    def line(self, names: Sequence[str]) -> Table:
        cells = [Figure(give_or_take(one)) for one in self.answer.overlap._shown().values()]
        return Table([*PARTS, "both"], [[*cells, lead_bar(self.answer)]])

    def bounds(self) -> Iterable[str]:
        parts = self.answer.overlap._parts().items()
        return (f"{name}: about {one}" for name, one in parts if not one.exact)
