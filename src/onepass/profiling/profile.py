"""`Profile`: a summary of every column of a table."""

from __future__ import annotations

import contextlib
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Self

from onepass.contract.sketch import Sketch, locked
from onepass.core import checks
from onepass.core.answers import Answer, Question
from onepass.core.errors import InputError, InputTypeError
from onepass.core.files import FilePath, write_atomically
from onepass.core.interrupts import interruptible, uninterrupted
from onepass.core.keys import Keys
from onepass.core.numbers import checked_total
from onepass.core.payload import Reader, Writer
from onepass.io.interface import EVERY, Cells
from onepass.io.names import matches, unknown_column
from onepass.io.numbers import NumberColumn
from onepass.profiling.column import ColumnSketch
from onepass.profiling.report import QUANTILES, TOP, ColumnProfile, ProfileAnswer, arrow_table

CAPACITY = 10_000
_LEAST_CAPACITY = 16
WIDE = 500  # columns, beyond which a batch has few rows
MAX_COLUMNS = 50_000  # at about 10 kB each while they are nearly empty


class Cut(NamedTuple):
    """Some rows of one column."""

    name: str
    keys: Keys
    reader: NumberColumn | None


class Profile(Sketch):
    """For each column of a table: its type, its missing and distinct counts, its top values, and
    if it holds numbers or times their range, quantiles and histogram. `onepass.profile` makes one.

    A column with up to `capacity` different values is summarised exactly. Beyond that, counts of
    rows, min, max and mean stay exact; top values and quantiles have the guaranteed bounds of
    `TopK` and `Quantiles`, and the distinct count has the asymptotic one of `Distinct`, 2% at
    worst. Profiles merge by column name. A column is missing in the rows of a table that lacks it.

    A column takes about 10 kB, and up to 300 bytes more for each of `capacity` values.

    >>> visits = Profile()
    >>> visits.update({"page": ["/", "/a", "/"], "ms": [30, None, 20]})
    >>> visits.add({"page": "/b", "ms": "NA"})
    >>> ms = visits["ms"]
    >>> ms.type, ms.missing, ms.mean, visits["page"].top[0].key
    ('integer', 2, 25.0, '/')
    """

    _asks = ("k", "q")
    _may_differ = ("capacity",)

    def __init__(self, capacity: int = CAPACITY, *, seed: int = 0) -> None:
        super().__init__()
        self._capacity = checks.whole("capacity", capacity, _LEAST_CAPACITY, 2**24)
        self._seed = checks.seed(seed)
        self._rows = 0
        self._columns: dict[str, ColumnSketch] = {}

    def add(self, row: Mapping[str, Any]) -> None:
        """Take one row, as a mapping of column name to value. `update` is far quicker for many."""
        if not isinstance(row, Mapping):
            raise InputTypeError(f"row is of type {type(row).__name__}; it must be a mapping")
        self.update([row])

    @uninterrupted
    def update(self, table: Any) -> None:
        """Take a data frame, Arrow data, a dict of columns, or a list of rows as dicts.

        If this raises, nothing was applied.
        """
        new = self._blank()
        for columns, rows in interruptible(table_cuts(table)):
            new._absorb(columns, rows)
        self.merge(new)

    @property
    @locked
    def rows(self) -> int:
        """The number of rows."""
        return self._rows

    @property
    @locked
    def columns(self) -> list[str]:
        """The names of the columns, in the order in which they came."""
        return list(self._columns)

    @locked
    def __getitem__(self, name: str) -> ColumnProfile:
        """One column, as `describe` gives it by default."""
        names = list(self._columns)
        found = matches(str(name), names)
        if len(found) != 1:
            raise KeyError(str(unknown_column(str(name), names, "the profile")))
        name = names[found[0]]
        return self._columns[name].report(name, self._rows, TOP, QUANTILES)

    def __iter__(self) -> Iterator[str]:
        """The name of each column in turn."""
        return iter(self.columns)

    @locked
    def describe(self, k: int = TOP, qs: Iterable[float] = QUANTILES) -> list[ColumnProfile]:
        """Every column, with its `k` top values and its quantiles at `qs`."""
        k, shares = checks.whole("k", k), [checks.fraction("q", q, closed=True) for q in qs]
        return [
            sketch.report(name, self._rows, k, shares) for name, sketch in self._columns.items()
        ]

    def to_arrow(self) -> Any:
        """A `pyarrow.Table` with a row for each column. Keys are text, and figures float64."""
        return arrow_table(self.describe())

    def to_html(self, path: FilePath | None = None, *, title: str = "Profile") -> str:
        """One HTML page that needs no other file and no network. With a `path`, also write it."""
        from onepass.profiling.page import page

        text = page(title, [("", self._ask(Question()))], self.metadata)
        if path is not None:
            write_atomically(path, text.encode())
        return text

    def _repr_html_(self) -> str:
        from onepass.profiling.page import fragment

        return fragment([("", self._ask(Question()))])

    def _answer(self, question: Question) -> Answer:
        shares = question.q or QUANTILES
        profiles = self.describe(question.k or TOP, shares)
        return ProfileAnswer(profiles, self._rows, shares, bool(question.q))

    def _absorb(self, columns: Sequence[Cut], rows: int) -> None:
        """Take `rows` rows of some columns. The lock must be held."""
        self._rows = int(checked_total(self._rows + rows, "Profile"))
        for name, keys, reader in columns:
            self._column(name).update(keys, reader, wait=len(columns) > WIDE)

    def _with_columns(self, names: Sequence[str]) -> Self:
        vars(self).update(_needs_one_lane=len(names) > WIDE)  # a second would only take memory
        for name in unique(names):
            self._column(name)
        return self

    def _column(self, name: str) -> ColumnSketch:
        if name not in self._columns:
            self._check_width(len(self._columns) + 1)
            self._columns[name] = ColumnSketch(self._capacity, self._seed)
        return self._columns[name]

    @staticmethod
    def _check_width(columns: int) -> None:
        if columns > MAX_COLUMNS:
            raise InputError(
                f"there are more than the limit of {MAX_COLUMNS:,} columns; "
                "name the wanted ones with column= (--column)"
            )

    @uninterrupted
    def _settle(self) -> None:
        for column in self._columns.values():
            column.settle()

    def _merge(self, other: Self) -> None:
        self._check_width(len(self._columns.keys() | other._columns.keys()))
        self._rows = int(checked_total(self._rows + other._rows, "Profile"))
        if other._capacity < self._capacity:
            self._capacity = other._capacity
            for column in self._columns.values():
                column.merge(ColumnSketch(self._capacity, self._seed))
        for name, column in other._columns.items():
            self._column(name).merge(column)

    def _key_bytes(self) -> int:
        return sum(column.top._key_bytes() for column in self._columns.values())

    def _halved(self) -> Self | None:
        capacity = self._capacity // 2
        return type(self)(capacity, seed=self._seed) if capacity >= _LEAST_CAPACITY else None

    def _parameters(self) -> dict[str, Any]:
        return {"capacity": self._capacity, "seed": self._seed}

    def _nbytes(self) -> int:
        return sum(column.nbytes for column in self._columns.values())

    def _write(self, out: Writer) -> None:
        """`uint` rows, `uint` n, and for each of n columns:

        - a `blob`, its name in UTF-8;
        - eight `uint`, how many of its values are markers such as NA, whole numbers, other
          numbers, codes of digits, booleans, dates, datetimes and anything else;
        - six payloads, end to end: a `Distinct` of all but the markers, with this seed and the
          least precision from 11 up that has 2 `capacity` registers; a `TopK` of the same, and
          one of the markers, each with this `capacity`; a `TopK` with capacity 64 of what is
          neither a marker nor a number; a `Summary` of the numbers; and their `Quantiles`, with
          error 0.01 and `capacity` bins;
        - but for version 1: a second such `Quantiles`, of its dates and instants as plain numbers
          of microseconds since 1970; and `uint` 1 if any of those had a zone, else 0.
        """
        out.uint(self._rows)
        out.uint(len(self._columns))
        for name, column in self._columns.items():
            out.blob(name.encode(errors="surrogatepass"))
            column.write(out)

    def _read(self, source: Reader) -> None:
        self._rows = source.uint(checks.INT64_MAX)
        for _ in range(source.uint(MAX_COLUMNS)):
            name = source.blob().decode(errors="surrogatepass")
            source.check(name not in self._columns, "two columns have one name")
            self._column(name).read(source, self._rows)


def as_table(source: Any) -> Any:
    """A list of rows as a dict of columns, and anything else as it is."""
    if not isinstance(source, list | tuple) or not source:
        return source
    if not all(isinstance(row, Mapping) for row in source):
        return source
    names = dict.fromkeys(name for row in source for name in row)
    return {name: [row.get(name) for row in source] for name in names}


def table_cuts(table: Any) -> Iterator[tuple[list[Cut], int]]:
    """Data in memory, some rows at a time, and how many."""
    from onepass.io.frames import frame_feed

    with contextlib.ExitStack() as opened:  # or a query that fails would keep its connection
        for part in frame_feed(as_table(table), [EVERY], opened).parts:
            yield from ((cuts(batch.columns, batch.names), batch.rows) for batch in part.batches())


def cuts(columns: Sequence[Cells], names: Sequence[str]) -> list[Cut]:
    """Columns under these names, which are made to differ."""
    return [Cut(n, one.keys(), one.numbers) for n, one in zip(unique(names), columns, strict=True)]


def unique(names: Sequence[str]) -> Sequence[str]:
    """Names made to differ: a second "id" is "id (2)"."""
    taken = set(names)
    if len(taken) == len(names):
        return names
    seen: Counter[str] = Counter()
    distinct = []
    for name in names:
        seen[name] += 1
        while seen[name] > 1 and f"{name} ({seen[name]})" in taken:
            seen[name] += 1
        distinct.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return distinct
