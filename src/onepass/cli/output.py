"""Print an answer as JSON, as tab-separated rows in a pipe, or as a table on a terminal."""

import errno
import math
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from onepass.cli.answers import Answer, abridged
from onepass.cli.text import plain_number, say
from onepass.core.text import for_pipe, for_screen, plural


class Report(NamedTuple):
    """An answer, the metadata of the sketch that gave it, and remarks on the reading."""

    answer: Answer
    metadata: Mapping[str, Any]
    remarks: Sequence[str] = ()

    @property
    def partial(self) -> bool:
        return bool(self.metadata.get("partial"))

    def notes(self) -> list[str]:
        """All that belongs beside the answer, but for its bounds."""
        notes = [*abridged(self.answer.notes()), *self.remarks]
        rows, skipped = self.metadata.get("rows"), self.metadata.get("skipped")
        if skipped and isinstance(skipped, int) and isinstance(rows, int):
            hint = "; check the column and the delimiter" if skipped == rows else ""
            notes.append(f"skipped {skipped:,} of {plural(rows, 'row')} for a missing value{hint}")
        if self.partial:
            read = plural(rows, "row") if isinstance(rows, int) else "the rows"
            notes.append(f"partial answer, from {read} read before the input had ended")
        return notes


def print_report(report: Report, *, json: bool) -> None:
    """Print the answer in the form that suits standard output, and the rest on standard error."""
    notes = report.notes()
    if print_answer(report, json=json):
        notes = [*abridged(report.answer.bounds()), *notes]
    for note in notes:
        say(note)


def print_answer(report: Report, *, json: bool) -> bool:
    """Print just the answer, and say whether its bounds were left out."""
    if json:
        write(_json(report), end="")
        return False
    if on_terminal():
        from onepass.cli.terminal import print_tables

        if print_tables(report):
            return False
    write(map(for_screen, lines(report.answer, "  ")) if on_terminal() else lines(report.answer))
    return True


def on_terminal() -> bool:
    return sys.stdout is not None and sys.stdout.isatty()


def lines(answer: Answer, gap: str = "\t") -> Iterable[str]:
    """The rows of an answer, with `gap` between their cells."""
    escape = str if answer.verbatim or gap != "\t" else for_pipe
    for row in answer.rows():
        yield gap.join([escape(c) if isinstance(c, str) else str(plain_number(c)) for c in row])


def write(lines: Iterable[str], end: str = "\n") -> None:
    """Write UTF-8 whatever the locale, and stray bytes as they came."""
    if sys.stdout is None:
        raise OSError(errno.EBADF, "standard output is closed")
    out = sys.stdout.buffer
    out.writelines((line + end).encode(errors="surrogateescape") for line in lines)
    out.flush()


def _json(report: Report) -> Iterator[str]:
    """One line, in pieces. A field that is an iterator becomes a list, and is never held whole."""
    import json

    head = {name: report.metadata.get(name) for name in ("rows", "skipped")}
    head["exact"] = report.answer.exact and not report.partial
    if report.partial:
        head["partial"] = True
    for place, (name, value) in enumerate((head | report.answer.fields()).items()):
        yield f"{', ' if place else '{'}{json.dumps(name)}: "
        if isinstance(value, Iterator):
            yield "["
            yield from (", " * bool(at) + json.dumps(_valid(one)) for at, one in enumerate(value))
            yield "]"
        else:
            yield json.dumps(_valid(value))  # all ASCII, so that no key can drive a terminal
    yield "}\n"


def _valid(value: Any) -> Any:
    """JSON has no infinities. These strings are what `float` and `Number` read as them."""
    if isinstance(value, dict):
        return {name: _valid(member) for name, member in value.items()}
    if isinstance(value, list | tuple | Iterator):
        return [_valid(member) for member in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
    return plain_number(value)
