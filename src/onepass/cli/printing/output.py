"""Print an answer as JSON, as CSV, as tab-separated rows in a pipe, or as a table on a terminal."""

import errno
import math
import sys
from collections.abc import Iterable, Iterator
from typing import Any

from onepass.cli.printing.report import Report, abridged
from onepass.cli.printing.text import plain_number, say
from onepass.core.text import for_screen


def print_report(report: Report) -> None:
    """Print the answer in the form that suits standard output, and the rest on standard error."""
    notes = report.notes()
    if print_answer(report):
        notes = [*abridged(report.printer.bounds()), *notes]
    for note in notes:
        say(note)


def print_answer(report: Report) -> bool:
    """Print just the answer, and say whether its bounds were left out."""
    if report.style.json:
        write(_json(report), end="")
        return False
    if report.style.csv:
        from onepass.cli.printing.spreadsheets import csv_lines

        write(csv_lines(report.printer.sheet(), on_terminal()), end="\r\n")
        return False
    if on_terminal():
        from onepass.cli.printing.terminal import print_tables

        if print_tables(report):
            return False
    write(map(for_screen, report.lines("  ")) if on_terminal() else report.lines())
    return True


def on_terminal() -> bool:
    return sys.stdout is not None and sys.stdout.isatty()


def write(lines: Iterable[str], end: str = "\n") -> None:
    """Write UTF-8 whatever the locale, and stray bytes as they came."""
    write_bytes((line + end).encode(errors="surrogateescape") for line in lines)


def write_bytes(pieces: Iterable[bytes]) -> None:
    if sys.stdout is None:
        raise OSError(errno.EBADF, "standard output is closed")
    out = sys.stdout.buffer
    out.writelines(pieces)
    out.flush()


def _json(report: Report) -> Iterator[str]:
    """One line, in pieces. A field that is an iterator becomes a list, and is never held whole."""
    import json

    head = {name: report.metadata.get(name) for name in ("rows", "skipped")}
    if "filtered" in report.metadata:
        head["filtered"] = report.metadata["filtered"]
    head["exact"] = report.printer.exact and not report.partial
    if report.partial:
        head["partial"] = True
    for place, (name, value) in enumerate((head | report.printer.fields()).items()):
        yield f"{', ' if place else '{'}{json.dumps(name)}: "
        if isinstance(value, Iterator):
            yield "["
            yield from (", " * bool(at) + json.dumps(_valid(one)) for at, one in enumerate(value))
            yield "]"
        else:
            yield json.dumps(_valid(value))  # all ASCII, so that no key can drive a terminal
    yield "}\n"


def _valid(value: Any) -> Any:
    """A value as JSON can hold it. An infinity is the string that `float` reads as one."""
    if isinstance(value, dict):
        return {name: _valid(member) for name, member in value.items()}
    if isinstance(value, list | tuple | Iterator):
        return [_valid(member) for member in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
    return plain_number(value)
