"""A sketch of the recent past."""

import datetime as dt
import numbers
import time as clock
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import Any, Self, cast

import numpy as np

from onepass import _native
from onepass.compose.base import Batch, Chunks, Combinator, Member, take, write_nested
from onepass.compose.grouped import Grouped
from onepass.compose.times import FURTHEST, SECOND, as_times, duration, one_time
from onepass.contract.sketch import locked
from onepass.contract.stream import StreamSketch
from onepass.core import checks
from onepass.core.answers import Answer, Question
from onepass.core.errors import InputError, InputTypeError
from onepass.core.numbers import Measure
from onepass.core.payload import Reader, Writer
from onepass.core.quantities import joined

_MOST_SLICES = 2**20


class Windowed(Combinator[Member]):
    """A sketch like `sketch` of the events in the last `window` of time.

    `window` is seconds, a `timedelta`, or text such as "5m" or "1h30m". It is cut into `slices`,
    and moves a whole slice at a time: it holds nothing as old as `window`, and may lack up to a
    slice at its old end. `span` is the time really covered, and for that time `current` has the
    guarantee of `sketch`. Only the parameters of `sketch` are used, not what it holds.

    Time is that of the events, which may come in any order. One that is already outside the window
    when it comes is dropped, and counted in `late`. A time is seconds since 1970, a date or an
    instant (in UTC, if it has no zone), and is kept to the microsecond.

    It takes one sketch for each slice that has events.

    >>> from onepass import Distinct
    >>> users = Windowed(Distinct(), "1m")
    >>> users.update(["ann", "bob", "cy"], times=[0, 30, 70])
    >>> int(users.current().estimate()), users.span()
    (2, (11.0, 70.0))
    >>> int(users.current(at=200).estimate())
    0

    The slices are the panes of Li, Maier, Tufte, Papadimos and Tucker (2005).
    """

    _may_differ = ("parameters",)
    _needs_one_lane = True  # to tell which events came too late
    _needs = "times"

    _counting = False  # whether new slices count their rows

    def __init__(
        self, sketch: Member, window: float | dt.timedelta | str, *, slices: int = 60
    ) -> None:
        if not isinstance(sketch, StreamSketch | Grouped):
            raise InputTypeError(
                f"sketch is {sketch!r:.80}; Windowed needs a Grouped, or a sketch of keys or of "
                "numbers, such as Distinct()"
            )
        super().__init__(cast(Member, sketch))
        self._template.copy().merge(self._template)  # a sketch with no merge says so now
        self._columns = ("groups", "items") if isinstance(sketch, Grouped) else ("items",)
        self._window = duration("window", window)
        most = min(_MOST_SLICES, self._window, checks.INT64_MAX // self._window)
        self._slices = checks.whole("slices", slices, 1, most)
        self._members: dict[int, Any] = {}
        self._latest: int | None = None
        self._late = 0

    def update(self, *columns: Any, times: Any = None, weights: Any = None, **named: Any) -> None:
        """Take many events: `update(items)`, or around a `Grouped`, `update(groups, items)`.

        `times` is a column, or one time for all, and by default is now. An event whose time is
        missing is skipped. If this raises, nothing was applied, except from a one-shot iterator:
        then the error says how many leading events were.
        """
        columns += tuple(named.pop(name) for name in self._columns[len(columns) :] if name in named)
        if named:
            raise InputTypeError(f"this Windowed's update has no use for {', '.join(named)}")
        if len(columns) != len(self._columns):
            raise InputTypeError(
                f"this Windowed takes its {' and '.join(self._columns)}, and all else by name, "
                f"such as the time; {len(columns)} came without a name"
            )
        named = dict(zip(self._columns, columns, strict=True))
        times = clock.time() if times is None else times
        if isinstance(times, numbers.Number | dt.date | np.datetime64):
            self._update(named, weights, time=as_times([times]))
        else:
            self._update(named | {"times": times}, weights)

    def add(self, *row: Any, time: Any = None, weight: float = 1) -> None:
        """Take one event: `add(item)`, or around a `Grouped`, `add(group, item)`."""
        time = clock.time() if time is None else time
        plain = type(weight) is int and weight == 1
        usual = plain and len(row) == len(self._columns) and all(map(_is_plain, row))
        if usual and type(time) in (int, float) and time == time:
            moment = one_time("time", time)
            if self._lock.call(self._add_to_slice, row, moment):
                return
        self.update(*([value] for value in row), times=[time], weights=None if plain else [weight])

    def _add_to_slice(self, row: tuple[Any, ...], moment: int) -> bool:
        """A shortcut for the usual event, whose slice is already there."""
        if (member := self._members.get(self._slice_of(moment))) is None:
            return False
        latest = moment if self._latest is None or moment > self._latest else self._latest
        simple = len(row) == 1 and not member._checks_items
        # Holding interrupts off would take longer than all the rest.
        if not (simple and _native.note_and_set(member, row[0], self, "_latest", latest)):
            _native.uninterrupted(self._add_held, member, row, latest)
        return True

    def _add_held(self, member: Any, row: tuple[Any, ...], latest: int) -> None:
        (member.add if len(row) > 1 or member._checks_items else member._add_now)(*row)
        self._latest = latest

    @property
    @locked
    def late(self) -> int:
        """The number of events that were dropped because they came too late."""
        return self._late

    @locked
    def current(self, at: Any = None) -> Member:
        """A new sketch of the window that ends `at` a time, by default that of the latest event."""
        merged = self._template.copy()
        if (reach := self._reach(at)) is not None:
            first, last, _ = reach
            for number in sorted(self._members):
                if first <= number <= last:
                    merged.merge(self._members[number])
        return cast(Member, merged)

    @locked
    def span(self, at: Any = None) -> tuple[float, float] | None:
        """The start and the end of what `current(at)` covers, in seconds since 1970.

        Before the latest event, the start is that of the oldest slice still held, and the end is
        that of the slice around `at`. With neither events nor `at`, there is no span.
        """
        if (reach := self._reach(at)) is None:
            return None
        return self._start_of(reach[0]) / SECOND, reach[2] / SECOND

    def _answer(self, question: Question) -> Answer:
        answer = self.current(question.now)._ask(question)
        if (span := self.span(question.now)) is None:
            return answer
        ends = (str(np.datetime64(round(1e6 * end), "us")).removesuffix(".000000") for end in span)
        about = {"window": " to ".join(ends).replace("T", " ") + " UTC", "late": self._late}
        return replace(answer, about={**(answer.about or {}), **about})

    def _reach(self, at: Any) -> tuple[int, int, int] | None:
        """The first and the last slice of a window, and the time at which it ends."""
        end = self._latest if at is None else one_time("at", at)
        if end is None:
            return None
        latest = end if self._latest is None else max(end, self._latest)
        first, last = self._oldest(latest), self._slice_of(end)
        if last < first:
            raise InputError(
                f"at is {at}, but nothing is held from before {self._start_of(first) / SECOND}"
            )
        return first, last, min(latest, self._start_of(last + 1))

    def _slice_of(self, times: Any) -> Any:
        """`times * slices // window`, in steps that keep an array within 64 bits."""
        windows = times // self._window
        rest = times - windows * self._window
        return windows * self._slices + rest * self._slices // self._window

    def _start_of(self, number: int) -> int:
        return -(-number * self._window // self._slices)

    def _oldest(self, latest: int) -> int:
        return int(self._slice_of(latest)) - self._slices + 1

    def _converted(self, chunks: Chunks) -> list[Any]:
        if "time" in chunks:
            times = chunks["time"].take(np.zeros(len(chunks["items"]), np.int64))
        else:
            times = as_times(chunks["times"])
        if isinstance(self._template, Grouped):
            return [*self._template._converted(chunks), times]
        return [self._template._convert(chunks["items"]), times]

    def _apply_all(self, batches: Iterator[Batch]) -> None:
        members, latest, late = dict(self._members), self._latest, self._late
        ahead = list(islice(batches, 2))
        for (*columns, times), weights in chain(ahead, batches):
            _check_measure(members, getattr(columns[-1], "measure", None))
            numbers = self._slice_of(times.values)
            newest = np.maximum.accumulate(numbers)
            if latest is not None:
                newest = np.maximum(newest, self._slice_of(latest))
            late += int((numbers <= newest - self._slices).sum())
            latest = _later(latest, int(times.values.max()))
            oldest = self._oldest(latest)
            members = {number: member for number, member in members.items() if number >= oldest}
            parts = list(self._by_slice((columns, weights), numbers, oldest))
            for number, (part, part_weights) in parts:
                if number not in members:
                    members[number] = self._new_member(number)
                elif members[number] is self._members.get(number) and len(ahead) + len(parts) > 2:
                    # A later part may yet fail. One that is alone undoes itself.
                    members[number] = members[number].copy()
                members[number].update(*part, part_weights)
        self._members, self._latest, self._late = members, latest, late

    def _by_slice(self, batch: Batch, numbers: Any, oldest: int) -> Iterator[tuple[int, Batch]]:
        """The rows of each slice from the oldest on."""
        if (first := int(numbers.min())) == numbers.max():
            yield from [(first, batch)] * (first >= oldest)
            return
        places = np.maximum(numbers, oldest - 1) - (oldest - 1)  # 0 for all that are too old
        order, starts = _native.partition(places.astype(np.int32), self._slices + 1)
        for place in (np.flatnonzero(np.diff(starts[1:])) + 1).tolist():
            yield oldest - 1 + place, take(batch, order[starts[place] : starts[place + 1]])

    def _new_member(self, number: int) -> Any:
        member = self._template._blank(number % 2**64)
        if self._counting:
            member._count_rows()
        return member

    def _count_rows(self) -> None:
        self._counting = True

    def _counted(self) -> Any:
        """That of each slice, from the oldest."""
        counts = [self._members[number]._counted() for number in sorted(self._members)]
        return counts if any(count is not None for count in counts) else None

    def _restore_counted(self, counted: Any) -> None:
        self._counting = True
        for number, count in zip(sorted(self._members), counted, strict=True):
            if count is not None:
                self._members[number]._restore_counted(count)

    def _merge(self, other: Self) -> None:
        with self._all_or_nothing():
            _check_measure(self._members, _measure_of(other._members))
            if (smaller := self._smaller_template(other)) is not None:
                self._members = {number: old + smaller for number, old in self._members.items()}
                self._template = smaller
            self._late += other._late
            self._counting |= other._counting
            if other._latest is None:
                return
            self._latest = _later(self._latest, other._latest)
            oldest, ours = self._oldest(self._latest), self._members
            self._members = {n: member for n, member in ours.items() if n >= oldest}
            for number, member in other._members.items():
                if number >= oldest:
                    self._members.setdefault(number, self._new_member(number)).merge(member)

    def _settings(self) -> dict[str, Any]:
        return {"window": self._window / SECOND, "slices": self._slices}

    def _nbytes(self) -> int:
        return sum(member.nbytes for member in self._members.values())

    def _write(self, out: Writer) -> None:
        """The parameters `sketch` and `parameters` give the slices' kind and their parameters, and
        `window` is in seconds. In microseconds, time t is in slice floor(t * slices / window).

        A `blob`, the payload of an empty slice; `uint` late; `uint` n, the number of slices with
        events. If n is not 0: `sint` the latest time, in microseconds since 1970; and for each
        slice from the oldest, `uint` how many slices it is behind the latest and a `blob` of its
        payload.
        """
        write_nested(out, self._template)
        out.uint(self._late)
        out.uint(len(self._members))
        if self._latest is not None:
            out.sint(self._latest)
            for number in sorted(self._members):
                out.uint(self._slice_of(self._latest) - number)
                write_nested(out, self._members[number])

    def _read(self, source: Reader) -> None:
        self._late, count = source.uint(checks.INT64_MAX), source.uint(self._slices)
        if count:
            self._latest = source.sint()
            source.check(abs(self._latest) <= FURTHEST, "its latest time is impossible")
            for _ in range(count):
                number = self._slice_of(self._latest) - source.uint(self._slices - 1)
                self._members[number] = self._read_member(source)
            source.check(len(self._members) == count, "a slice comes twice")


def _measure_of(slices: dict[int, Any]) -> Measure | None:
    """What the values in these slices are, if there are any and they are numbers or times."""
    return next((getattr(one._nesting()[-1], "_measure", None) for one in slices.values()), None)


def _check_measure(slices: dict[int, Any], measure: Measure | None) -> None:
    """Refuse values that a slice of their own would take, but that could not merge with these."""
    if measure is not None and (held := _measure_of(slices)) is not None:
        joined(held, measure)


def _is_plain(value: Any) -> bool:
    """Whether a value is of a common type, and not missing."""
    return type(value) in (str, int, float, bytes) and value == value


def _later(time: int | None, other: int) -> int:
    return other if time is None else max(time, other)
