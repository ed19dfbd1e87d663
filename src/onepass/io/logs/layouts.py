"""How the lines of a log are split into fields, by the scanners in native/readers/logs.hpp."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import field
from enum import IntEnum
from typing import NamedTuple, Protocol

from onepass import _native
from onepass.core.records import record
from onepass.io.numbers import Spans

SLOTS = 4  # for each step of a `Pattern`: its field, and then the parts of that


class Splitter(Protocol):
    def split(self, lines: Spans, slots: Sequence[int]) -> tuple[list[Spans], int]:
        """The fields in some slots, and how many lines do not fit, which have no fields."""


class Builtin(NamedTuple):
    """A layout with a scanner of its own."""

    name: str

    def split(self, lines: Spans, slots: Sequence[int]) -> tuple[list[Spans], int]:
        starts, ends, misfits = _native.split_log(*lines, slots, self.name)
        return Spans(lines.data, starts, ends).columns(len(slots)), misfits


class Kind(IntEnum):
    """What a step's field must be. A request and an address also have parts."""

    TEXT = 0
    STATUS = 1
    NUMBER = 2
    REQUEST = 3  # its method, path and protocol
    ADDRESS = 4  # its host and port


class Step(NamedTuple):
    """One field of a `Pattern`."""

    kind: Kind = Kind.TEXT
    until: bytes = b""  # the text that follows it
    blanks: int = 0  # that it always holds
    quoted: bool = False


class Pattern(NamedTuple):
    """A layout of fields between fixed texts."""

    lead: bytes
    steps: Sequence[Step]
    least: int  # steps that a line must have
    wrapped: bool = False  # blanks part all fields, and any may be in quotes or brackets

    def split(self, lines: Spans, slots: Sequence[int]) -> tuple[list[Spans], int]:
        data, starts, ends = lines
        starts, ends, misfits = _native.split_pattern(data, starts, ends, slots, *self)
        return Spans(lines.data, starts, ends).columns(len(slots)), misfits


class Doubt(NamedTuple):
    """If most lines match `pattern`, these fields cannot be told from what stands beside them."""

    fields: Sequence[str]
    pattern: bytes


@record
class LogFormat:
    """The named fields of a log that has one entry on each line."""

    name: str  # in `FORMATS`
    what: str  # "a web server's log"
    splitter: Splitter | None = None
    fields: Mapping[str, int] = field(default_factory=dict)  # the slot of each
    time: str | None = None  # the field of `OWN_TIME`
    rest: int | None = None  # the slot in which further fields stand as `key=value`
    unset: str | None = None  # the text of a missing field
    other_names: Mapping[str, str] = field(default_factory=dict)
    derived: Mapping[str, Callable[[Spans], Spans]] = field(default_factory=dict)  # from its slot
    doubts: Sequence[Doubt] = ()
    remedy: str = ""  # for lines that do not fit
