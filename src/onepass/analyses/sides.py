"""The two sides of a comparison. Each is a sketch, a saved one, or data to be sketched."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from onepass.contract.sketch import Sketch, merge_named
from onepass.core.envelope import MAGIC
from onepass.core.errors import CorruptError, IncompatibleError, QuestionError
from onepass.core.images import image_kind
from onepass.core.loading import from_bytes
from onepass.core.metadata import count_in, texts_in
from onepass.core.text import plural
from onepass.engines.headers import SourceHeader
from onepass.engines.job import Job
from onepass.engines.passes import Reading, Runner, run_job
from onepass.engines.targets import Target
from onepass.io.feed import names_files, recognised
from onepass.io.peek import Peeked, peeking
from onepass.io.source import locate
from onepass.terms.arguments import Arguments, listed


class Side:
    """One of the two things compared. If it is a sketch, that is `saved`.

    It keeps its first file open in `stack`. `terms` are the arguments of `Target.choosing`, and
    `times` those of `Arguments`. A `label` names a source that is no file.
    """

    def __init__(
        self,
        reading: Reading,
        terms: dict[str, Any],
        stack: ExitStack,
        run: Runner = run_job,
        times: tuple[Any, ...] = (),
        label: str = "",
    ) -> None:
        self.notes: list[str] = []
        self.typed: bool | None = None  # once it has been read
        self.saved: Any = None
        self.terms, self._stack, self._run, self._times = terms, stack, run, times
        source = (
            reading.source if isinstance(reading.source, Sketch) else recognised(reading.source)
        )
        self._reading = reading._replace(source=source)
        self._first: Peeked | None = None
        if names_files(source):
            self._open_files()
        else:
            self.name = label or f"the {type(source).__name__}"
            self.saved = source.copy() if isinstance(source, Sketch) else None
            self.rereadable = self.saved is None and not _is_one_shot(source)

    def _open_files(self) -> None:
        location, *more = locate(self._reading.source)
        self._first = first = self._stack.enter_context(peeking(location))
        self.name = str(self._reading.source) if more else first.input.name
        if (head := first.head(len(MAGIC))) == MAGIC or image_kind(head):
            self.saved = _loaded(first)
            for other in more:
                with peeking(other) as file:
                    merge_named(self.saved, first.input.name, _loaded(file), file.input.name)
        piped = any(one.size is None for one in (location, *more))
        self.rereadable = self.saved is None and not piped
        self._reading = self._reading._replace(source=[first.source, *more])

    def chosen(self, *, keyed: bool = True) -> Target:
        """The rows and columns to read. If `keyed`, and no column is named, that is whole lines."""
        options, whole_lines = self._reading.options, keyed and not any(self.terms.values())
        if whole_lines and self._first and not options.format and self._first.has_lines(options):
            # A guess at a header could go differently for the same lines in another order.
            self._reading = self._reading._replace(options=replace(options, format="text"))
        header = self._stack.enter_context(SourceHeader(self._reading))
        target = Target.choosing(Arguments(header, *self._times), **self.terms)
        self._reading = header.reading
        return target

    def read(self, target: Target) -> Any:
        """The sketch of a target that was made from `chosen`, filled."""
        done = self._run(Job([target]), self._reading)
        if done.sketches[0].metadata.get("partial"):  # a part and a whole cannot be compared
            raise KeyboardInterrupt
        self.notes, self.typed = [f"{self.name}: {n}" for n in done.notes], done.layout.typed
        return done.sketches[0]


def follow_saved(sides: Sequence[Side]) -> list[str]:
    """Let data be read by the columns and groups of a saved side, unless others were chosen."""
    data = [side for side in sides if side.saved is None]
    saved = [side for side in sides if side.saved is not None]
    if not data and any(listed(sides[0].terms.get(name)) for name in ("where", "weight", "every")):
        raise QuestionError(
            f"{sides[0].name} and {sides[1].name} are both sketches, so it is too late for a "
            "condition, a weight or time buckets"
        )
    if not data or not saved:
        return []
    terms, metadata, taken = data[0].terms, saved[0].saved.metadata, {}
    if not (listed(terms["column"]) or listed(terms["field"])):
        columns = texts_in(metadata, "columns")
        taken["column"] = [] if columns in (["line"], ["row"], ["value"]) else columns
    if not (listed(terms.get("by")) or "every" in metadata):
        taken["by"] = texts_in(metadata, "by")
    bucketed = "every" in metadata and "every" in terms and not terms["every"]
    if bucketed and not listed(terms.get("by")):
        taken |= {"by": texts_in(metadata, "by")[1:], "every": [str(metadata["every"])]}
        taken["time"] = [] if listed(terms["time"]) else texts_in(metadata, "time")
        given = [*data[0]._times, None, None]
        data[0]._times = given[0] or metadata.get("zone"), given[1] or metadata.get("time_format")
    taken = {name: own for name, own in taken.items() if own and name in terms}
    data[0].terms = terms | {
        name: [re.sub(r"^field (-?\d+)$", r"$\1", one) for one in own]
        for name, own in taken.items()
    }
    if "every" in taken:
        (data[0].terms["every"],) = taken["every"]
    told = " ".join(f"--{name} {one}" for name, own in taken.items() for one in own)
    return [f"read {data[0].name} as {saved[0].name} was made, with {told}"] if taken else []


def check_kinds(sides: Sequence[Side]) -> None:
    """Refuse two sketches of different kinds."""
    kinds = [side.saved._nesting()[-1]._kind for side in sides if side.saved is not None]
    if len(set(kinds)) > 1:
        raise misfit(sides, f"cannot compare {kinds[0]} and {kinds[1]}")


def misfit(sides: Sequence[Side], cause: object) -> IncompatibleError:
    return IncompatibleError(f"{sides[0].name} and {sides[1].name} do not fit together: {cause}")


def remarks_on(sides: Sequence[Side], sketches: Sequence[Any]) -> list[str]:
    """What the readers said, and how the questions of the two sketches differ."""
    remarks = [note for side in sides for note in side.notes]
    (a, b), (ours, theirs) = (side.name for side in sides), (one.metadata for one in sketches)
    for what in ("columns", "weight", "by", "where"):
        recorded = "columns" if what == "columns" else "rows"
        if ours.get(what) != theirs.get(what) and recorded in ours.keys() & theirs.keys():
            one, other = (_told(what, own.get(what)) for own in (ours, theirs))
            remarks.append(f"{a} was read {one}, and {b} {other}")
    return remarks


def _told(what: str, given: Any) -> str:
    name = {"columns": "columns", "weight": "weight", "by": "groups", "where": "condition"}[what]
    spelt = ", ".join(map(str, given)) if isinstance(given, list) else given
    return f"with the {name} {spelt!s:.200}" if given else f"with no {name}"


def shortfalls(sides: Sequence[Side], sketches: Sequence[Any]) -> list[str]:
    """Remarks on the rows that are not in each side's sketch."""
    remarks = []
    for side, sketch in zip(sides, sketches, strict=True):
        rows, skipped = (count_in(sketch.metadata, name) for name in ("rows", "skipped"))
        if skipped:
            counts = f"{skipped:,} of {plural(rows, 'row')}"
            remarks.append(f"{side.name}: skipped {counts} for a missing value")
        if rows and rows == count_in(sketch.metadata, "filtered"):
            remarks.append(f"{side.name}: none of {plural(rows, 'row')} passed the condition")
        if sketch.metadata.get("partial"):
            remarks.append(f"{side.name} was saved before its input had ended")
    return remarks


def both_counts(sketches: Sequence[Any]) -> dict[str, Any]:
    """The metadata of an answer about two sketches: their rows added up, and the first's names."""
    ours, theirs = (one.metadata for one in sketches)
    counts = ("rows", "skipped", "filtered")
    known = counts[: 2 + any("filtered" in own for own in (ours, theirs))]
    added = {name: count_in(ours, name) + count_in(theirs, name) for name in known}
    names = {name: (theirs | ours).get(name) for name in ("columns", "by", "every", "zone")}
    named = {name: value for name, value in names.items() if value}
    return named | added if "rows" in ours and "rows" in theirs else named


def _loaded(file: Peeked) -> Any:
    try:
        return from_bytes(b"".join(file.input.stream.chunks()))
    except CorruptError as error:
        raise CorruptError(f"{file.input.name}: {error}") from None


def _is_one_shot(source: Any) -> bool:
    """Whether reading a source that is no file uses it up."""
    columns = source.values() if isinstance(source, Mapping) else [source]
    spent = type(source).__name__ in ("Chunked", "RecordBatchReader", "Scanner")
    return spent or any(isinstance(column, Iterator) for column in columns)
