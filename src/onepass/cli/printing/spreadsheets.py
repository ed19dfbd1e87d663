"""CSV for people and spreadsheets, with the quoting of RFC 4180."""

import re
from collections.abc import Iterator
from itertools import chain
from typing import Any

from onepass.cli.printing.shapes import Table
from onepass.cli.printing.text import plain_number
from onepass.core.text import for_screen, key_text

# Spreadsheets run what starts so, also after blanks and in full-width forms. A number is harmless.
_FORMULA = re.compile(r"[\t\r\n]|[\s\0]*[-=+@＝＋－＠]")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
# Where the list separator is a semicolon, an unquoted one would start a new cell.
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')


def csv_lines(table: Table, on_screen: bool) -> Iterator[str]:
    for row in chain([table.headings], table.rows):
        yield ",".join([csv_field(cell, on_screen) for cell in row]) or '""'


def csv_field(cell: Any, on_screen: bool) -> str:
    text = key_text(plain_number(cell))
    if isinstance(cell, int | float):
        return text
    text = for_screen(text) if on_screen else text
    if _FORMULA.match(text) and not _NUMBER.fullmatch(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
