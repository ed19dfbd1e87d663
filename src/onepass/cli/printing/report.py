"""A report: an answer with its printer, and all that is said beside it."""

import functools
import importlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from onepass.cli.printing.shapes import Printer
from onepass.cli.printing.text import key_cells, plain_number
from onepass.core.answers import Answer, ByGroup
from onepass.core.metadata import count_in, labelled, texts_in
from onepass.core.ordering import natural_order, ranked_groups
from onepass.core.text import for_pipe, plural

_MOST_REMARKS = 20  # lines of bounds on standard error; --json has them all

# Each shape's printer, as its module here and its class. A module is loaded on first use.
_PRINTERS = {
    "Number": "shapes.NumberPrinter",
    "Hits": "shapes.HitsPrinter",
    "Distribution": "shapes.DistributionPrinter",
    "Stats": "stats.StatsPrinter",
    "Sample": "shapes.SamplePrinter",
    "Facts": "shapes.FactsPrinter",
    "Description": "shapes.FactsPrinter",
    "Preview": "shapes.PreviewPrinter",
    "Changes": "changes.ChangesPrinter",
    "OverlapAnswer": "overlaps.OverlapPrinter",
    "DriftAnswer": "drifts.DriftPrinter",
    "Components": "components.ComponentsPrinter",
    "ProfileAnswer": "profiles.ProfilePrinter",
    "ByGroup": "groups.GroupsPrinter",
    "FactsByGroup": "groups.GroupsPrinter",
    "NumbersByGroup": "columnar.NumbersPrinter",
    "HitsByGroup": "columnar.HitsPrinter",
    "DistributionsByGroup": "columnar.DistributionsPrinter",
    "SamplesByGroup": "columnar.SamplesPrinter",
    "StatsByGroup": "columnar.StatsPrinter",
}


def _printer_class(answer: Answer) -> Any:
    module, name = _PRINTERS[type(answer).__name__].split(".")
    return getattr(importlib.import_module(f"onepass.cli.printing.{module}"), name)


class Style(NamedTuple):
    """How an answer is to be printed. The fields are flags, but for `latest`."""

    json: bool = False
    csv: bool = False
    sort: bool = False
    limit: int | None = None
    latest: int | None = None  # how many time buckets to keep, if groups are in their own order


class Report:
    """An answer in a `Style`, the metadata of its sketch, and remarks on the reading."""

    def __init__(
        self,
        answer: Answer,
        metadata: Mapping[str, Any],
        remarks: Sequence[str] = (),
        style: Style = Style(),  # noqa: B008
    ) -> None:
        self.metadata, self.remarks, self.style = metadata, list(remarks), style
        self.whole, inner = answer, []  # before any groups are left out
        if isinstance(answer, ByGroup):
            answer, inner = self._arranged(answer), [_printer_class(answer.like)]
        if "zone" in metadata:
            answer = answer.with_keys(functools.partial(labelled, metadata))
        self.answer = answer
        self.printer: Printer[Any] = _printer_class(answer)(answer, metadata, *inner)

    @property
    def follows_time(self) -> bool:
        """Whether its last rows are the latest."""
        return "every" in self.metadata and not (self.style.sort or self.style.limit)

    def _arranged(self, answer: ByGroup) -> ByGroup:
        answer = answer.take(natural_order(answer.groups))
        answer, style = replace(answer, groups=labelled(self.metadata, answer.groups)), self.style
        self.whole = answer
        if style.sort or style.limit:
            count, (answer, doubt) = len(answer.groups), ranked_groups(answer, style.limit)
            self.remarks += [doubt] if doubt else []
            if len(answer.groups) < count:
                self.remarks.append(f"these are the first {style.limit:,} of {count:,} groups")
        elif style.latest and self.follows_time:
            times = [key_cells(group)[0] for group in answer.groups]
            kept = {*[*dict.fromkeys(times)][-style.latest :]}
            answer = answer.take([at for at, time in enumerate(times) if time in kept])
        return answer

    @property
    def partial(self) -> bool:
        return bool(self.metadata.get("partial"))

    def notes(self) -> list[str]:
        """All that belongs beside the answer, but for its bounds."""
        notes = [*abridged(self.printer.notes()), *self.remarks]
        rows, skipped = self.metadata.get("rows"), self.metadata.get("skipped")
        filtered = count_in(self.metadata, "filtered")
        if filtered and filtered == rows:
            where = " and ".join(texts_in(self.metadata, "where")) or "the condition"
            hint = "NA is text without --null NA; " * ("is null" in where.lower()) + "try --preview"
            notes.append(f"none of {plural(filtered, 'row')} passed {where[:200]}; {hint}")
        if skipped and isinstance(skipped, int) and isinstance(rows, int):
            hint = "; check the column and the delimiter" if skipped + filtered == rows else ""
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
