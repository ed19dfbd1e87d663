"""Print an answer as JSON, as CSV, as tab-separated rows in a pipe, or as a table on a terminal."""

import errno
import sys
from collections.abc import Iterable, Iterator

from onepass.cli.printing.report import Report, abridged
from onepass.cli.printing.text import JsonText, json_text, say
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

        if sheet := report.printer.sheet_bytes(on_screen=on_terminal()):
            write_bytes(sheet)
        else:
            write(csv_lines(report.printer.sheet(), on_terminal()), end="\r\n")
        return False
    if on_terminal():
        from onepass.cli.printing.terminal import print_tables

        if print_tables(report):
            return False
    if rows := report.printer.row_bytes("  " if on_terminal() else "\t", on_screen=on_terminal()):
        write_bytes(rows)
    else:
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
    head = {name: report.metadata.get(name) for name in ("rows", "skipped")}
    if "filtered" in report.metadata:
        head["filtered"] = report.metadata["filtered"]
    head["exact"] = report.printer.exact and not report.partial
    if report.partial:
        head["partial"] = True
    for place, (name, value) in enumerate((head | report.printer.fields()).items()):
        yield f"{', ' if place else '{'}{json_text(name)}: "
        if isinstance(value, JsonText):
            yield from value.pieces
        elif isinstance(value, Iterator):
            yield "["
            yield from (", " * bool(at) + json_text(one) for at, one in enumerate(value))
            yield "]"
        else:
            yield json_text(value)
    yield "}\n"
