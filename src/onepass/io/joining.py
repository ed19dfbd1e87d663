"""Read many small tables with one header as one text.

Detecting a file's form takes longer than reading a thousand rows. So a small file that starts with
the header of the table before it takes that table's form, provided that nothing in it calls for a
judgement: no odd row, no footer and no doubtful number. Any other file is detected as usual.
"""

from __future__ import annotations

import bisect
import re
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate

import numpy as np

from onepass.core.errors import InputError
from onepass.core.records import record
from onepass.io.blocks import Block, Origin
from onepass.io.dialect import DELIMITERS, read_row
from onepass.io.encodings import Encoding
from onepass.io.footers import ends_no_footer
from onepass.io.form import Form
from onepass.io.formats import format_by_name
from onepass.io.headers import is_figure, is_rule
from onepass.io.interface import Part, ReadOptions, Wanted
from onepass.io.numbers import NumberColumn
from onepass.io.partitions import asked_folders
from onepass.io.scanner import Scanner, TextPart
from onepass.io.streams import LocalFile, Location

_SMALL = 2**16  # bytes
_CONTROLS = r"\x00-\x08\n-\x1f"
_OPENS_FIGURE = r"""[" ]*+[-+($€£¥.,]*+\d"""
_DURATION = r"""[-+" ]*+[\d%s]++ ?[nuµμmshd]"""  # with a decimal mark


def is_plain(form: Form, options: ReadOptions) -> bool:
    """Whether a table is a header and rows, about which nothing was guessed or skipped."""
    syntax = form.syntax
    if form.notes or form.comments or options.skip or options.header_rows or options.live:
        return False
    usual = (syntax.newline, syntax.quote, syntax.escape, syntax.trim) == ("\n", '"', False, False)
    marks = {mark for mark in DELIMITERS if mark.encode() in (form.header or b"")}
    named = len(form.names) > 1 and all(map(str.strip, form.names))
    return usual and named and marks == {syntax.delimiter}


class Joiner:
    """Reads the files that are like a plain table, whose `scanner` is given."""

    def __init__(self, form: Form, scanner: Scanner, wanted: Wanted, options: ReadOptions) -> None:
        self._syntax, self._width = form.syntax, form.width
        self._wanted, self._options = wanted, options
        mark = re.escape(form.syntax.delimiter)
        bare = f'(?! )[^"{mark}{_CONTROLS}]*+(?<! )'
        cell = f'(?:(?:"[^"{_CONTROLS}]*+")++|{bare})'
        row = rf"(?!#|{mark}*+[\r\n]){cell}(?:{mark}{cell}){{{form.width - 1}}}\r?\n"
        self._header = (form.header or b"").decode(errors="surrogateescape")
        self._rows = re.compile(f"(?:{row})++")
        self._figure = re.compile(f"[{mark}\n]{_OPENS_FIGURE}")
        # Each file settles the decimal mark and the unit of its own numbers.
        doubts = [f"[{mark}\n]{_DURATION % (options.decimal or '.')}"]
        if not options.decimal and form.syntax.delimiter == ",":
            doubts += [r'[,\n]"[^",]*+,\d', r"\.\d{3}\."]
        elif not options.decimal:
            doubts += [r",\d", r"\.\d{3}(?!\d)"]
        numeric = any(one.column.kind != "keys" for one in scanner.selections)
        self._doubts = [*map(re.compile, doubts)] if numeric else []
        selections = [
            replace(one, numbers=NumberColumn(options.decimal or ".", options.nulls))
            for one in scanner.selections
        ]
        self._scanner = replace(scanner, selections=selections, footer=False)

    def parts(self, waiting: deque[Location]) -> Iterator[Part]:
        """Take files from the front of `waiting`, for as long as they are alike."""
        while True:
            files: list[Location] = []
            texts: list[bytes] = []
            nbytes = 0
            while waiting and nbytes < self._options.block_size // 4:
                if (rows := self._rows_of(waiting[0])) is None:
                    break
                nbytes += waiting[0].size or 0
                files.append(waiting.popleft())
                texts.append(rows)
            if not files:
                return
            yield TextPart(self._scanner, _Joined.of(files, texts, nbytes), Counter(), None)

    def _rows_of(self, file: Location) -> bytes | None:
        """The text below the header, if the file is alike."""
        if not isinstance(file, LocalFile) or not 0 < (file.size or 0) <= _SMALL or file.notes:
            return None
        claimed = self._options.format or format_by_name(file.name)
        if claimed != ("tsv" if self._syntax.delimiter == "\t" else "csv"):
            return None
        try:
            with file.open() as opened:
                data = opened.read(_SMALL + 1)
            header, _, text = data.decode().removeprefix("\ufeff").partition("\n")
        except (OSError, InputError, UnicodeDecodeError):  # the usual way will say why
            return None
        if len(data) != file.size or header.removesuffix("\r") != self._header:
            return None
        text += "" if text.endswith("\n") else "\n"
        if asked_folders(file.name, self._wanted) or not self._rows.fullmatch(text):
            return None
        rows = text.encode()
        return rows if self._are_all_data("\n" + text, rows) else None

    def _are_all_data(self, text: str, rows: bytes) -> bool:
        """Whether regular rows have no more of the header, no footer and no doubtful number."""
        first = read_row(rows, 0, self._syntax)
        # A row of units or of further names is told only from figures below it, and has none.
        if not any(is_figure(cell.strip()) for cell in first.cells[:100]) and (
            self._figure.search(text) or is_rule(first.raw)
        ):
            return False
        last = read_row(rows, rows.rfind(b"\n", 0, -1) + 1, self._syntax)
        if self._options.footer and not ends_no_footer(last, self._width):
            return False
        return "ImportId" not in text and not any(doubt.search(text) for doubt in self._doubts)


@record
class _Joined(Block):
    """The rows of several files, each of which has one line above them."""

    files: Sequence[Location] = ()
    texts: Sequence[bytes] = ()

    @classmethod
    def of(cls, files: Sequence[Location], texts: Sequence[bytes], nbytes: int) -> _Joined:
        raw = np.frombuffer(bytearray().join(texts), np.uint8)
        origin = Origin(files[0], 0, "\n")
        # As for ASCII, there is nothing to mend.
        return cls(
            raw, origin, Encoding("utf-8"), 2, True, False, nbytes=nbytes, files=files, texts=texts
        )

    def where(self, lines_before: int) -> str:
        firsts = [0, *accumulate(text.count(b"\n") for text in self.texts)]
        place = bisect.bisect(firsts, lines_before) - 1
        return Origin(self.files[place], 0, "\n").where(2 + lines_before - firsts[place])
