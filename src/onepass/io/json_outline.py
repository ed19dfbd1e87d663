"""Find the array of records within a JSON object, as in CloudTrail, GeoJSON and API replies."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Sequence
from typing import Any

from onepass.core.errors import InputError
from onepass.core.text import shown
from onepass.io.interface import Notes
from onepass.io.names import fold

Path = tuple[str, ...]

_DEEPEST = 8  # objects around an array
_ITEMS = 100  # of an array, whose names are looked at
_BLANKS = re.compile(r"[\s,:]*")


class Outline:
    """The names in a text's first object, which may stop short, and in its arrays of objects."""

    def __init__(self, head: bytes) -> None:
        self._text, self._at = head.decode(errors="surrogateescape"), 0
        self._decode = json.JSONDecoder(parse_int=str).raw_decode
        self.outer: list[str] = []
        self.arrays: dict[Path, list[str]] = {}
        self.complete = self.followed = False  # by another record
        try:
            if self._next() == "{":
                self._members(())
            self.complete, self.followed = True, bool(self._next())
        except (ValueError, RecursionError):  # the reading itself will name any fault
            pass

    def path(self, given: str) -> Path:
        """The names on the way to the array that `--records` gives, which may hold dots."""
        dotted = given.removesuffix("[]").strip(".")
        known = (
            path
            for spell in (str, fold)
            for path in self.arrays
            if spell(".".join(path)) == spell(dotted)
        )
        return next(known, tuple(dotted.split(".")) if dotted else ())

    def choose(self, names: Sequence[str], alone: bool, file: str, notes: Notes) -> Path:
        """The array that has the wanted `names`, or `()` for the outer objects themselves.

        `alone` says that the file seems to be one object, which is of little use as one record.
        """
        full = {path: known for path, known in self.arrays.items() if known}
        lacking = [name for name in names if not _has(self.outer, name)]
        wrapper = len(self.outer) == 1
        paths = [path for path in full if any(_has(full[path], name) for name in lacking or names)]
        if not paths and (alone or wrapper) and (lacking or not names):
            paths = list(full or (self.arrays if lacking else ()))
        listing = " or ".join(shown(".".join(path)) for path in paths[:5])
        if len(paths) == 1 and (lacking or not names):
            notes[
                f"read the records in the array {listing}; --records . reads the outer object"
            ] = 1
            return paths[0]
        if paths and lacking:
            raise InputError(f"{file}: the records may be in {listing}; choose with --records")
        if paths and alone:
            notes[f"took the outer object for one record; --records reads those in {listing}"] = 1
        return ()

    def _next(self) -> str:
        """The first character of the next token."""
        blanks = _BLANKS.match(self._text, self._at)
        self._at = blanks.end() if blanks else self._at
        return self._text[self._at : self._at + 1]

    def _value(self) -> Any:
        value, self._at = self._decode(self._text, self._at)
        return value

    def _members(self, path: Path) -> None:
        self._at += 1
        while self._next() != "}":
            here = (*path, str(self._value()))
            if self._next() == "{" and len(here) < _DEEPEST:
                self._members(here)
                continue
            self.outer.append(".".join(here))
            start = self._at
            if self._next() == "[":
                self._items(here)
            self._at = start
            self._value()
        self._at += 1

    def _items(self, path: Path) -> None:
        self._at += 1
        if self._next() in ("{", "]"):
            # The first record may be longer than the head, so this stands for its unseen names.
            names = self.arrays[path] = [""] * (self._next() == "{")
            for _ in range(_ITEMS):
                if self._next() == "{":
                    names += _names(self._value(), "")


def _names(value: dict[str, Any], above: str) -> Iterator[str]:
    for name, member in value.items():
        nested = isinstance(member, dict) and member
        yield from _names(member, f"{above}{name}.") if nested else [above + name]


def _has(known: Sequence[str], name: str) -> bool:
    """Whether a path is known, or lies within a known array, or is an object above known ones."""
    wanted = fold(name) + "."
    paths = (fold(one) + "." for one in dict.fromkeys(known) if one)
    return any(wanted.startswith(path) or path.startswith(wanted) for path in paths)
