"""What the scanners count as they read, most of it evidence against a guess, and what it means."""

import threading
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from enum import Enum

from onepass.io.interface import Batch, Notes


class Finding(Enum):
    """Each count of `split_rows` and its note, in the order of native/readers/scanner_rows.hpp."""

    BLANK = "skipped {n} blank line{s}"
    COMMENT = "skipped {n} comment line{s}"
    HEADER = "skipped {n} repeat{s} of the header"
    REORDERED = (
        "skipped {n} repeat{s} of the header in another order, and read the rows below in the "
        "first order; pass joined files one by one, or --header-rows 1 if it is data"
    )
    WIDE = (
        "found {n} row{s} with more fields than the table has columns, and read them from the left"
    )
    NARROW = "found {n} row{s} with fewer fields than the table has columns; their last are missing"
    LITERAL = (
        "took the quotes of {n} row{s} for plain text, since they enclose no field; "
        "--quote '\"' or --quote '' settles it"
    )
    ESCAPED = (
        'took \\" for a quote within a field in {n} row{s}; --escape or --no-escape settles it'
    )
    TRAILING = (
        "found {n} row{s} with text after a closing quote, and dropped the quotes; "
        "if quotes are plain text, pass --quote ''"
    )
    SWALLOWING = (
        "found {n} quoted field{s} whose several lines look like rows; "
        "if quotes are plain text, pass --quote ''"
    )
    ZERO = "found {n} zero byte{s}, so some of the input may be damaged, or be no text"


_FINDINGS = list(Finding)


def note_findings(counts: Sequence[int], notes: Notes, expected: Sequence[Finding]) -> None:
    for finding, count in zip(_FINDINGS, counts, strict=True):
        if count and finding not in expected:
            notes[finding.value] += count


class Tally:
    """Counts that only a whole file can be judged by, although its parts are read in any order.

    `judge` gets their sums, and raises if it must, on the thread that adds the last.
    """

    def __init__(self, judge: Callable[[Counter[str]], None]) -> None:
        self._judge, self._lock = judge, threading.Lock()
        self._counts: Counter[str] = Counter()
        self._awaited = 1  # the reader's last part, which comes when it has handed out the others

    def expect(self) -> None:
        with self._lock:
            self._awaited += 1

    def add(self, counts: Counter[str]) -> None:
        with self._lock:
            self._counts += counts
            self._awaited -= 1
            last = not self._awaited
        if last:
            self._judge(self._counts)

    def batches(self) -> Iterator[Batch]:
        """As the reader's last part."""
        self.add(Counter())
        yield from ()
