"""What is detected of a table or of plain text."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import field

from onepass.core.records import record
from onepass.io.blocks import Syntax
from onepass.io.dialect import Row
from onepass.io.interface import Column, Notes
from onepass.io.names import find_column, matches, unknown_column

RULE = "skipped a rule or a row of units: "


@record
class Form:
    format: str
    syntax: Syntax
    names: tuple[str, ...] = ()
    header: bytes | None = None
    width: int = 0  # of a table
    start: int = 0  # bytes of the head that lie above the first row
    comments: str = ""
    rows: Sequence[Row] = ()  # the first few of a table
    notes: Notes = field(default_factory=Counter)
    offered: Sequence[str] | None = None  # for an unknown column, if `names` may be no header

    def place_of(self, column: Column, file: str) -> int:
        """As `find_column`, whose error would offer the first row's values as names."""
        name = column.name if column.number is None else None
        if name is not None and self.offered is not None and not matches(name, self.names):
            raise unknown_column(name, self.offered, file)
        return find_column(column, self.names, file)
