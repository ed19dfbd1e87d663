"""The keys that differ between two inputs, as an answer."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from onepass.cli.answers import Answer, Bar, Figure, Table, bounds_cell, key_headings, padded
from onepass.cli.text import key_cells, key_json
from onepass.core.keys import sort_order
from onepass.core.text import key_text, plural
from onepass.recovery.abridging import beginning


class Change(NamedTuple):
    key: Any
    change: int
    lower: int
    upper: int
    truncated: bool = False

    def shown(self, key_bytes: int) -> "Change":
        """The same, with a key that a sketch abridged made fit to print."""
        start = beginning(self.key, key_bytes)
        return self if start is None else self._replace(key=start, truncated=True)


class Changes(Answer):
    """All the changes, by key; or with a `doubt`, the largest that were found, by size."""

    def __init__(self, changes: Sequence[Change], doubt: str = "", confidence: float = 1) -> None:
        self.changes, self.doubt, self.confidence = changes, doubt, confidence
        self.exact = not doubt

    @classmethod
    def by_key(cls, changes: Iterable[Change]) -> "Changes":
        return cls(sorted(changes, key=lambda one: sort_order(one.key)))

    def by_group(self) -> list[tuple[Any, "Changes"]]:
        """Changes to pairs of a group and a key, as each group's changes to its keys."""
        groups = defaultdict(list)
        for one in self.changes:
            groups[one.key[0]].append(one._replace(key=one.key[-1]))
        return [(g, Changes(some, self.doubt, self.confidence)) for g, some in groups.items()]

    def fields(self) -> dict[str, Any]:
        return {"items": list(map(self._item, self.changes))}

    def _item(self, one: Change) -> dict[str, Any]:
        item: dict[str, Any] = {"key": key_json(one.key), "change": one.change}
        if self.confidence < 1:
            item |= {"lower": one.lower, "upper": one.upper}
        return item | {"truncated": True} if one.truncated else item

    def rows(self) -> Iterable[Sequence[Any]]:
        return ([one.change, *key_cells(one.key)] for one in self.changes)

    def table(self, names: Sequence[str]) -> Table | None:
        if any(len(cell) > 200 for one in self.changes for cell in key_cells(one.key)):
            return None  # a table would cut a long line short, perhaps before what differs
        widest = max((one.key for one in self.changes), key=lambda k: len(key_cells(k)), default="")
        keys = key_headings(names, widest)
        rows = [
            [
                Figure(f"{one.change:+,}"),
                bounds_cell(one.lower, one.upper, self.confidence),
                *padded(key_cells(one.key), len(keys)),
                *([Bar(abs(one.change))] if self.doubt else []),
            ]
            for one in self.changes
        ]
        return Table(["change", "bounds", *keys, *([""] if self.doubt else [])], rows)

    def bounds(self) -> Iterator[str]:
        for one in self.changes if self.confidence < 1 else ():
            yield f"{key_text(one.key)[:80]}: {bounds_cell(one.lower, one.upper, self.confidence)}"

    def notes(self) -> Iterator[str]:
        if self.doubt:
            yield self.doubt
        if cut := sum(one.truncated for one in self.changes):
            yield (
                f"only the start and a [hash] can be shown of {plural(cut, 'long key')}; "
                "to see all, compare the files themselves, or sketch with a larger --key-bytes"
            )
