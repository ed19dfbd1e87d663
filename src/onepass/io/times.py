"""Dates and instants as files have them: typed, written out, or as numbers since 1970."""

from __future__ import annotations

import contextlib
import datetime as dt
import enum
import re
import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from onepass import _native
from onepass.core.encoding import Form, Kind
from onepass.core.errors import InputError, QuestionError
from onepass.core.keys import Keys, as_keys, key_values
from onepass.core.text import key_text, shown
from onepass.core.texts import as_texts, once_each, packed
from onepass.core.zones import DAY, Zone
from onepass.io.interface import Notes
from onepass.io.numbers import REAL, WHOLE, Parsed, Spans

# `%~` is a clock and a zone, either of which may be absent. No text fits two of these.
_USUAL = (
    *("%Y-%m-%d%~", "%d/%b/%Y%~", "%Y/%m/%d%~", "%d-%b-%Y%~", "%d %b %Y%~", "%a, %d %b %Y%~"),
    *("%b %d%~", "%b %d %Y%~", "%b %d, %Y%~", "%a %b %d %H:%M:%S %Y", "%a %b %d %H:%M:%S.%f %Y"),
)
_DIRECTIVES = "YymbdjaHIMSfpz%"  # those of native/terms/times.cpp
_SYNONYMS = {"F": "%Y-%m-%d", "T": "%H:%M:%S", "R": "%H:%M", "D": "%m/%d/%y"}
_SYNONYMS |= {"B": "%b", "h": "%b", "A": "%a", "e": "%d", "Z": "%z"}

# Each unit's name and nanoseconds. Without a format, a number takes the first unit in which it is
# before the year 5138; in the next unit that same number is in 1973.
_UNITS = {"s": ("seconds", 10**9), "ms": ("milliseconds", 10**6), "us": ("microseconds", 1000)}
_UNITS |= {"ns": ("nanoseconds", 1)}
_IN_1970 = "read {n} time{s} as seconds since 1970, and so in that year; see --time-format"
_MOST_SECONDS = 10**11
_DATE = r"((19|20)\d\d|\d\d(?=\d{4}$))(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])([0-2]\d([0-5]\d){0,2})?"


class Written(enum.IntEnum):
    """How a time was written."""

    MISSING = 0
    AWARE = 1  # with its zone
    NAIVE = 2  # a date and a clock
    DATE = 3
    YEARLESS = 4  # as in syslog. It is taken to be within the last year.
    BAD = 5


_TYPED = {Kind.DATE: Written.DATE, Kind.NAIVE_US: Written.NAIVE, Kind.NAIVE_NS: Written.NAIVE}
_TYPED |= {Kind.AWARE_US: Written.AWARE, Kind.AWARE_NS: Written.AWARE}


class Times(NamedTuple):
    """Microseconds since 1970, in UTC if `written` is `AWARE` and otherwise on a local clock."""

    micros: NDArray[np.int64]
    written: NDArray[np.uint8]

    @classmethod
    def unread(cls, size: int) -> Times:
        return cls(np.zeros(size, np.int64), np.full(size, Written.BAD, np.uint8))

    def unread_rows(self) -> NDArray[np.bool_]:
        return self.are(Written.BAD)

    def are(self, written: Written) -> NDArray[np.bool_]:
        found: NDArray[np.bool_] = self.written == np.uint8(written)
        return found


def parse_times(keys: Keys, pattern: str | None = None) -> Times:
    """Typed times, and text that fits `pattern` or any usual one. A bare number is `BAD`.

    >>> parse_times(as_keys(["1970-01-02", "01/Jan/1970:01:00:07 +0100", "soon"])).micros // 10**6
    array([86400,     7,     0])
    """
    latest = int(time.time()) * 10**6 + 2 * DAY  # room for any zone, and for a clock that is off
    times = Times(*_native.parse_times(keys, [pattern] if pattern else _USUAL, latest))
    if len(rows := np.flatnonzero(times.are(Written.MISSING))):  # to the kernel, which reads text
        rest = keys.take(rows)
        kinds, words = rest.tags() & 15, rest.words()
        for kind in map(Kind, np.unique(kinds).tolist()):
            own = kinds == np.uint8(kind)
            fine = kind in (Kind.NAIVE_NS, Kind.AWARE_NS)
            scaled = words[own] * (DAY if kind is Kind.DATE else 1) // (1000 if fine else 1)
            times.micros[rows[own]] = scaled
            absent = kind in (Kind.NULL, Kind.TEXT)
            times.written[rows[own]] = _TYPED.get(kind, Written.MISSING if absent else Written.BAD)
    return times


class TimeReader:
    """Reads a column of times, batch by batch, as instants.

    `format` is a unit of time since 1970, or a `strptime` pattern. `zone` is that of times which
    state none.
    """

    def __init__(self, format: str | None = None, zone: Zone | None = None) -> None:
        self.zone = zone or Zone()
        self._unit = "s" if format == "%s" else format if format in _UNITS else None
        self._pattern = None if format is None or self._unit else _checked(format)
        self._holds_no_dates = format is not None  # such as 20260301, which may be seconds too

    def written_out(self, keys: Keys) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
        """The times in UTC of the keys that are typed or written in a usual way, and which are."""
        times = self._in_utc(parse_times(keys), Notes())
        return times.micros, (times.written != 0) & ~times.unread_rows()

    def leniently(self, keys: Keys, notes: Notes, where: Callable[[int], str]) -> Times:
        """As `read`, for a column that may not be the one which the format describes."""
        times = self.read(keys, notes, where)
        if self._pattern and len(rows := np.flatnonzero(times.unread_rows())):
            usual = TimeReader("s", self.zone).read(keys.take(rows), notes, where)
            times.micros[rows], times.written[rows] = usual
        return times

    def strictly(self, keys: Keys, notes: Notes, where: Callable[[int], str]) -> Times:
        """As `read`, but what is no time is an error. `where(row)` names its place."""
        times = self.read(keys, notes, where)
        for row in np.flatnonzero(times.are(Written.BAD))[:1].tolist():
            if self._pattern or self._unit:
                cause = "does not fit --time-format (time_format=)"
            else:
                cause = (
                    "is not a time in ISO 8601, as logs write it, or in seconds since 1970; give "
                    "its layout with --time-format (time_format=), such as '%d/%m/%Y %H:%M'"
                )
            raise InputError(f"{where(row)}: {shown(_text_at(keys, row))} {cause}")
        return times

    def read(self, keys: Keys, notes: Notes, where: Callable[[int], str]) -> Times:
        """The times in UTC. Whatever is assumed on the way is counted in `notes`."""
        times = parse_times(keys, self._pattern)
        for read in () if self._pattern else (self._numbers, _rarer_iso):
            if len(rows := np.flatnonzero(times.are(Written.BAD))):
                found = read(keys.take(rows), notes, partial(_among, where, rows))
                times.micros[rows], times.written[rows] = found
        return self._in_utc(times, notes)

    def _in_utc(self, times: Times, notes: Notes) -> Times:
        if yearless := int(times.are(Written.YEARLESS).sum()):
            notes["took {n} time{s} with no year to be within the last twelve months"] += yearless
        local = (times.written > np.uint8(Written.AWARE)) & ~times.are(Written.BAD)
        if not self.zone.is_utc and local.any():
            times.micros[local], twice = self.zone.to_utc(times.micros[local])
            notes["took {n} time{s} that the clocks showed twice for the first of the two"] += twice
        return times

    def _numbers(self, keys: Keys, notes: Notes, where: Callable[[int], str]) -> Times:
        """Numbers as times since 1970."""
        tags, wholes = keys.tags(), keys.words()
        whole = (tags & 15 == np.uint8(Kind.INTEGER)) & (tags >> 4 != np.uint8(Form.BOOL))
        reals = np.where(tags & 15 == np.uint8(Kind.REAL), wholes.view(np.float64), np.nan)
        if len(rows := np.flatnonzero(~whole & np.isnan(reals))):
            parsed = Parsed.of(Spans(*packed(as_texts(keys.take(rows)))), ".")
            reals[rows] = np.where(np.isin(parsed.kinds, (WHOLE, REAL)), parsed.reals, np.nan)
        sizes = np.abs(np.where(whole, wholes, reals))
        self._refuse_dates(keys, sizes, where)
        if not self._unit:  # such as years, or months written as 202603
            notes[_IN_1970] += int(np.count_nonzero((sizes >= 1900) & (sizes < 365 * 86_400)))
        times = Times.unread(len(keys))
        for unit in [self._unit] if self._unit else _UNITS:
            name, nanos = _UNITS[unit]
            fits = times.are(Written.BAD) & (sizes < _MOST_SECONDS * 10.0**9 / nanos)
            ours, theirs = fits & whole, fits & ~whole
            times.micros[ours] = wholes[ours] * max(nanos // 1000, 1) // max(1000 // nanos, 1)
            times.micros[theirs] = np.rint(reals[theirs] * (nanos / 1000))
            times.written[fits] = Written.AWARE
            if unit not in ("s", self._unit):
                notes[f"read {{n}} time{{s}} as {name} since 1970"] += int(fits.sum())
        return times

    def _refuse_dates(self, keys: Keys, sizes: NDArray[Any], where: Callable[[int], str]) -> None:
        """Refuse numbers of which most spell dates, unless most of an earlier batch did not."""
        rows = np.flatnonzero(np.isfinite(sizes) & (sizes > 0))
        if self._holds_no_dates or not len(rows):
            return
        rows = rows[:: len(rows) // 1000 + 1]
        data, _ = _native.pack_texts(as_texts(keys.take(rows)), b"\n")
        texts = data.tobytes().decode(errors="replace").split("\n")
        dates = [pair for pair in zip(rows, texts, strict=False) if re.fullmatch(_DATE, pair[1])]
        if 2 * len(dates) <= len(rows):
            self._holds_no_dates = True
            return
        row, text = dates[0]
        pattern = "%y%m%d" if len(text) == 6 else "%Y%m%d%H%M%S"[: len(text) - 2]
        raise InputError(
            f"{where(int(row))}: {shown(text)} may be a date or a count of seconds; "
            f"pass --time-format (time_format=) {pattern} or s"
        )


def _rarer_iso(keys: Keys, notes: Notes, where: Callable[[int], str]) -> Times:
    """The forms of ISO 8601 that only Python reads, such as `2026-W10-1` and `20260302T10`."""

    def parse(text: Any) -> dt.datetime | str:
        with contextlib.suppress(ValueError, TypeError, AttributeError):
            if not key_text(text).strip().isdigit():
                return dt.datetime.fromisoformat(text.strip())
        return "no time"

    likely = (_native.compare_texts(keys, b"1") >= 0) & (_native.compare_texts(keys, b"3") < 0)
    times = Times.unread(len(keys))
    if len(rows := np.flatnonzero(likely)):
        typed = once_each(keys.take(rows), lambda own: as_keys([*map(parse, key_values(own))]))
        times.micros[rows], times.written[rows] = parse_times(typed)
    return times


def _checked(pattern: str) -> str:
    """A `strptime` pattern in the directives of the kernel."""

    def usual(found: re.Match[str]) -> str:
        if found[1] and found[1] in _DIRECTIVES:
            return f"%{found[1]}"
        if found[1] in _SYNONYMS:
            return _SYNONYMS[found[1]]
        known = " ".join(f"%{letter}" for letter in sorted([*_DIRECTIVES[:-1], *_SYNONYMS]))
        raise QuestionError(f"the time format has {found[0]!r}; it may have {known}")

    if not isinstance(pattern, str) or "%" not in pattern or not pattern.isprintable():
        raise QuestionError(
            f"the time format is {pattern!r:.60}; it must be {', '.join(_UNITS)}, "
            "or a strptime pattern such as '%d/%m/%Y %H:%M'"
        )
    return re.sub("%-?(.?)", usual, pattern)


def _among(where: Callable[[int], str], rows: NDArray[np.int64], row: int) -> str:
    return where(rows[row])


def _text_at(keys: Keys, row: int) -> str:
    (key,) = key_values(keys.take(np.array([row])))
    return " ".join(map(key_text, key)) if isinstance(key, tuple) else key_text(key)
