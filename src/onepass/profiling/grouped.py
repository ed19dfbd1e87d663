"""A profile for each group of rows."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Self

import numpy as np

from onepass.contract.sketch import Sketch, locked
from onepass.core import checks
from onepass.core.answers import Answer, ByGroup, Question
from onepass.core.errors import InputError
from onepass.core.files import FilePath, write_atomically
from onepass.core.interrupts import interruptible, uninterrupted
from onepass.core.keys import Keys, KeyTable, key_column, key_values, one_key, sort_order
from onepass.core.metadata import texts_in
from onepass.core.payload import Reader, Writer
from onepass.core.text import key_string, key_text
from onepass.profiling.profile import Cut, Profile, table_cuts
from onepass.profiling.report import arrow_table

GROUP_CAPACITY = 1024
MAX_GROUPS = 1000


class GroupedProfile(Sketch, Mapping[Any, Profile]):
    """A `Profile` for each group of a table's rows: a read-only mapping, in order of group.

    Each has the guarantees and the size of a `Profile` with this `capacity`, and looking one up
    gives a copy. A row with no group is skipped. More than `max_groups` is an `InputError`.
    `onepass.profile` makes one when it is given `by`.

    >>> by_page = GroupedProfile()
    >>> by_page.update(["/", "/a", "/"], {"ms": [30, 5, 20]})
    >>> {page: profile["ms"].mean for page, profile in by_page.items()}
    {'/': 25.0, '/a': 5.0}
    """

    _may_differ = ("capacity", "max_groups")

    def __init__(
        self, capacity: int = GROUP_CAPACITY, *, max_groups: int = MAX_GROUPS, seed: int = 0
    ) -> None:
        super().__init__()
        self._pattern = Profile(capacity, seed=seed)
        self._max_groups = checks.whole("max_groups", max_groups, 1, 2**30)
        self._groups = KeyTable()
        self._members: list[Profile] = []

    def add(self, group: Any, row: Mapping[str, Any]) -> None:
        """Take one row, as a mapping of column name to value."""
        self.update([group], [row])

    @uninterrupted
    def update(self, groups: Any, table: Any) -> None:
        """Take a table, as `Profile.update` does, and a column with the group of each row."""
        keys, new, done = key_column(groups, "groups"), self._blank(), 0
        for columns, rows in interruptible(table_cuts(table)):
            if done + rows <= len(keys):
                new._absorb(keys.take(np.arange(done, done + rows)), columns)
            done += rows
        if done != len(keys):
            raise InputError(f"there are {len(keys):,} groups for {done:,} rows")
        self.merge(new)

    @locked
    def __len__(self) -> int:
        """The number of groups."""
        return len(self._members)

    def __iter__(self) -> Iterator[Any]:
        """Each group in turn."""
        return (group for group, _ in self._sorted())

    @locked
    def __getitem__(self, group: Any) -> Profile:
        """A copy of one group's profile."""
        number = int(self._groups.find(one_key(group))[0])
        if number < 0:
            raise KeyError(group)
        return self._members[number].copy()

    @locked
    def to_arrow(self) -> Any:
        """As `Profile.to_arrow`, with a first column `group`, which is text."""
        import pyarrow as pa

        pairs = [(g, column) for g, member in self._sorted() for column in member.describe()]
        groups = pa.array([key_string(group) for group, _ in pairs], pa.string())
        return arrow_table([column for _, column in pairs]).add_column(0, "group", groups)

    @locked
    def to_html(self, path: FilePath | None = None, *, title: str = "Profile") -> str:
        """As `Profile.to_html`, with a section for each group."""
        from onepass.profiling.page import page

        text = page(title, self._sections(), self.metadata)
        if path is not None:
            write_atomically(path, text.encode())
        return text

    @locked
    def _repr_html_(self) -> str:
        from onepass.profiling.page import NOTEBOOK_GROUPS, fragment

        return fragment(self._sections(NOTEBOOK_GROUPS), len(self._members))

    def _answer(self, question: Question) -> Answer:
        answers = ((group, member._ask(question)) for group, member in self._sorted())
        return ByGroup.of(answers, self._pattern._answer(question))

    def _nesting(self) -> list[Any]:
        return [self, self._pattern]

    def _sections(self, most: int | None = None) -> list[tuple[str, Any]]:
        by = ", ".join(texts_in(self.metadata, "by") or ["group"])
        return [
            (f"{by}: {key_text(group)}", one._ask(Question()))
            for group, one in self._sorted()[:most]
        ]

    @locked
    def _sorted(self) -> list[tuple[Any, Profile]]:
        pairs = zip(key_values(self._groups.keys()), self._members, strict=True)
        return sorted(pairs, key=lambda pair: sort_order(pair[0]))

    def _absorb(self, groups: Keys, columns: Sequence[Cut]) -> int:
        """Take some rows, and return how many had a group. The lock must be held."""
        numbers = self._numbers(groups)
        order = np.argsort(numbers, kind="stable")
        order = order[np.count_nonzero(numbers < 0) :]
        for rows in np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1):
            if len(rows):
                own = [Cut(name, keys.take(rows), reader) for name, keys, reader in columns]
                self._members[numbers[rows[0]]]._absorb(own, len(rows))
        return len(order)

    def _numbers(self, groups: Keys) -> Any:
        """The number of each group, or -1 if it is missing; or raise, unchanged."""
        numbers, new = self._groups.find(groups), KeyTable()
        new.insert(groups.take(np.flatnonzero(numbers < 0)))
        if len(self._groups) + len(new) > self._max_groups:
            raise InputError(
                f"there are more than {self._max_groups:,} groups; group by something coarser, "
                "or raise the limit with max_groups (--max-groups)"
            )
        self._members += [self._pattern._blank() for _ in range(len(new))]
        return self._groups.insert(groups) if len(new) else numbers

    @uninterrupted
    def _settle(self) -> None:
        for member in self._members:
            member._settle()

    def _merge(self, other: Self) -> None:
        with self._all_or_nothing():
            self._max_groups = max(self._max_groups, other._max_groups)
            numbers = self._numbers(other._groups.keys())
            for number, member in zip(numbers, other._members, strict=True):
                self._members[number].merge(member)
            if other._pattern._capacity != self._pattern._capacity:
                self._pattern.merge(other._pattern)
                for member in self._members:
                    member.merge(self._pattern)

    def _parameters(self) -> dict[str, Any]:
        return self._pattern._parameters() | {"max_groups": self._max_groups}

    def _nbytes(self) -> int:
        return self._groups.nbytes + sum(member._nbytes() for member in self._members)

    def _write(self, out: Writer) -> None:
        """The groups as `keys`, in order of fingerprint at seed 0; then for each, end to end, the
        payload of a `Profile` with this `capacity` and `seed`."""
        groups = self._groups.keys()
        order = np.argsort(groups.fingerprints(0), kind="stable")
        out.keys(groups.take(order))
        for number in order:
            self._members[number]._write(out)

    def _read(self, source: Reader) -> None:
        groups = source.keys()
        self._numbers(groups)
        source.check(len(self._members) == len(groups), "a group comes twice")
        for member in self._members:
            member._read(source)
