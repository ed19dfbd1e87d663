"""A report: an answer with its printer, and all that is said beside it."""

import importlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from onepass.cli.printing.shapes import Printer
from onepass.cli.printing.text import plain_number
from onepass.core.answers import Answer, ByGroup
from onepass.core.text import for_pipe, plural

_MOST_REMARKS = 20  # lines of bounds on standard error; --json has them all

# Each shape's printer, as its module here and its class. A module is loaded on first use.
_PRINTERS = {
    "Number": "shapes.NumberPrinter",
    "Hits": "shapes.HitsPrinter",
    "Distribution": "shapes.DistributionPrinter",
    "Sample": "shapes.SamplePrinter",
    "Facts": "shapes.FactsPrinter",
    "Description": "shapes.FactsPrinter",
    "Preview": "shapes.PreviewPrinter",
    "Changes": "changes.ChangesPrinter",
    "Components": "components.ComponentsPrinter",
    "ProfileAnswer": "profiles.ProfilePrinter",
    "ByGroup": "groups.GroupsPrinter",
}


def _printer_class(answer: Answer) -> Any:
    module, name = _PRINTERS[type(answer).__name__].split(".")
    return getattr(importlib.import_module(f"onepass.cli.printing.{module}"), name)


class Report:
    """An answer, the metadata of the sketch that gave it, and remarks on the reading."""

    def __init__(self, answer: Answer, metadata: Mapping[str, Any], remarks: Sequence[str] = ()):
        inner = [_printer_class(answer.like)] if isinstance(answer, ByGroup) else []
        self.printer: Printer[Any] = _printer_class(answer)(answer, metadata, *inner)
        self.metadata, self.remarks = metadata, remarks

    @property
    def partial(self) -> bool:
        return bool(self.metadata.get("partial"))

    def notes(self) -> list[str]:
        """All that belongs beside the answer, but for its bounds."""
        notes = [*abridged(self.printer.notes()), *self.remarks]
        rows, skipped = self.metadata.get("rows"), self.metadata.get("skipped")
        if skipped and isinstance(skipped, int) and isinstance(rows, int):
            hint = "; check the column and the delimiter" if skipped == rows else ""
            notes.append(f"skipped {skipped:,} of {plural(rows, 'row')} for a missing value{hint}")
        if self.partial:
            read = plural(rows, "row") if isinstance(rows, int) else "the rows"
            notes.append(f"partial answer, from {read} read before the input had ended")
        return notes

    def lines(self, gap: str = "\t") -> Iterable[str]:
        """The rows of the answer, with `gap` between their cells."""
        escape = str if self.printer.verbatim or gap != "\t" else for_pipe
        for row in self.printer.rows():
            yield gap.join([escape(c) if isinstance(c, str) else str(plain_number(c)) for c in row])


def abridged(lines: Iterable[str]) -> list[str]:
    """The first few of many remarks."""
    lines = list(lines)
    more = len(lines) - _MOST_REMARKS
    return lines if more <= 1 else [*lines[:_MOST_REMARKS], f"and {plural(more, 'more line')}"]
