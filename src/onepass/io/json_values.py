"""The values at chosen paths in JSON records, as keys and as numbers.

`native/readers/json_values.hpp` does the parsing. pyarrow's reader is slower than the query engines
even when asked for one path, and it cannot take a path whose type varies, or a large integer.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from onepass import _native
from onepass._native import Keys
from onepass.core.encoding import Form
from onepass.core.records import record
from onepass.io.interface import ReadOptions
from onepass.io.numbers import NumberArray, NumberColumn, Parsed, Spans

NULL, TEXT, WHOLE, REAL, OTHER = range(5)  # OTHER is true, false, an object or an array

MAX_FIELDS = 10_000  # different paths, when all are wanted
RECORD_PATH = b""


def path_of(name: str) -> bytes:
    return b"." + name.encode(errors="surrogateescape")


def name_of(path: bytes) -> str:
    return path[1:].decode(errors="surrogateescape")


@record
class Values:
    """What one path holds in `size` records. Only the `rows` that have it take any memory."""

    size: int
    rows: NDArray[np.int64]
    types: NDArray[np.uint8]
    texts: Spans
    numbers: NumberColumn
    lists: None = None

    @classmethod
    def of_texts(cls, texts: Spans, numbers: NumberColumn) -> Values:
        size = len(texts.starts)
        return cls(size, np.arange(size), np.full(size, TEXT, np.uint8), texts, numbers)

    def written(self) -> Keys:
        """All as text, numbers too."""
        return Keys.from_spans(*self._spread(self.texts))

    def keys(self) -> Keys:
        """Numbers are numbers. Anything else is text: a string's own, or else its compact JSON."""
        whole, real = self.types == WHOLE, self.types == REAL
        keys = Keys.from_spans(*self.texts, form=Form.NATURAL if whole.all() else Form.STR)
        if real.any() or whole.any() != whole.all():
            size = len(keys)
            reals = Parsed.of(self._only(real), ".").reals
            wholes = Keys.from_spans(*self._only(whole), form=Form.NATURAL)
            texts = Keys.from_spans(*self._only(~(whole | real)))
            keys = Keys.concat([texts, wholes, Keys.from_reals(reals)])
            keys = keys.take(np.arange(size) + size * (whole + 2 * real))
        if len(self.rows) == self.size:
            return keys
        places = np.full(self.size, -1)
        places[self.rows] = np.arange(len(self.rows))
        return keys.take(places)

    def as_numbers(self, where: Callable[[int], str]) -> NumberArray:
        """Numbers, and strings that spell them. `where(row)` names the place of anything else."""
        # JSON's own numbers have a point, whatever mark the strings have.
        native = (self.types == WHOLE) | (self.types == REAL)
        ours = Parsed.of(self._spread(self._only(native)), ".").numbers()
        if native.all():
            return ours
        theirs = self.numbers.parse(self._spread(self._only(~native)), where)
        rows = self.rows[native]
        if "f" in (ours.dtype.kind, theirs.dtype.kind):
            ours, theirs = (np.ma.filled(part.astype(float), np.nan) for part in (ours, theirs))
        theirs[rows] = ours[rows]
        return theirs

    def _only(self, chosen: NDArray[np.bool_]) -> Spans:
        return self.texts._replace(starts=np.where(chosen, self.texts.starts, -1))

    def _spread(self, texts: Spans) -> Spans:
        """A text for every record."""
        if len(self.rows) == self.size:
            return texts
        starts, ends = np.full((2, self.size), -1)
        starts[self.rows], ends[self.rows] = texts.starts, texts.ends
        return Spans(texts.data, starts, ends)


class Scan:
    """The records at the start of `data`, and their values at `paths`, or also at `every` path.

    `newline`, `within` and `loose` are those of a `Framing`.
    Where records may span lines, the scan of a piece that is not the `last` resumes at `done`, in
    `place`. Where they are lines, those of `noise` and any `damaged` ones are counted.
    `numbers` keeps what the scans of one file learn of each path's decimal mark.
    """

    def __init__(
        self,
        data: NDArray[np.uint8],
        paths: Sequence[bytes],
        options: ReadOptions,
        newline: str = "",
        place: int = 0,
        last: bool = True,
        numbers: dict[bytes, NumberColumn] | None = None,
        every: bool = False,
        within: Sequence[str] = (),
        loose: bool = False,
    ) -> None:
        names = [name.encode(errors="surrogateescape") for name in within]

        def scan(given: Sequence[bytes], most: int) -> tuple[Any, ...]:
            how = ord(newline or "\0"), names, place, last, loose, options.skip_bad
            return _native.scan_json(data, [*dict.fromkeys(given)], most, *how)

        found = scan([], MAX_FIELDS + 1) if every else scan(paths, 0)
        fields, starts, ends, self.done, self.place, self.met, *ending = found
        self.fault, self.stop, self.noise, self.damaged = ending
        listed = len(fields)
        fields += scan(paths, 0)[0] if every and paths else []
        self.records = Spans(data, starts, ends)
        self.rows = len(starts)
        self.present: list[bytes] = []  # the paths that some record has, if only with a null
        self.values: dict[bytes, Values] = {}
        for at, (path, rows, types, text, borders) in enumerate(fields):
            count = int(np.searchsorted(rows, self.rows))  # not those of an unfinished record
            texts = Spans(
                np.frombuffer(text, np.uint8), borders[:count].copy(), borders[1:][:count]
            )
            texts.drop(options.nulls)
            kept = np.flatnonzero((types[:count] != NULL) & (texts.starts >= 0))
            texts = Spans(texts.data, texts.starts[kept], texts.ends[kept])
            reader = NumberColumn(options.decimal, options.nulls)
            reader = reader if numbers is None else numbers.setdefault(path, reader)
            self.values[path] = Values(self.rows, rows[kept], types[kept], texts, reader)
            if count and at < listed:
                self.present.append(path)
