"""A term's values as numbers or as instants. They are read only in the rows that are in play."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from onepass import _native
from onepass.core.encoding import Form, Kind
from onepass.core.errors import InputTypeError
from onepass.core.keys import Keys, key_values
from onepass.core.numbers import Numbers, as_numbers, rounds
from onepass.core.quantities import as_quantities, times_of
from onepass.core.records import record
from onepass.core.texts import as_texts, only, packed, present_mask
from onepass.io.numbers import BAD, DURATIONS, NumberColumn, Spans, Suffix
from onepass.terms.base import Function, Term
from onepass.terms.scope import Scope, Values

if TYPE_CHECKING:
    from onepass.io.times import TimeReader, Times


@record
class AsNumbers(Function):
    """A term whose values must be numbers."""

    gives_numbers = True

    def evaluate(self, scope: Scope) -> Numbers:
        return read_numbers(self.of, scope)


@record
class AsInstants(Function):
    """A term whose values must be times."""

    reader: TimeReader

    def evaluate(self, scope: Scope) -> Values:
        return instant_values(*self.read(scope))

    def read(self, scope: Scope) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
        """Microseconds since 1970, and which rows have them."""
        read = self.reader.strictly if scope.strict else self.reader.leniently
        times = read(scope[self.of].keys(), scope.notes, partial(scope.where, self.of))
        return known_times(times, self.of, scope)


@record
class AsOrdered(Function):
    """A term whose values must be numbers or times. Its first value in a batch says which."""

    reader: TimeReader
    gives_numbers = True

    def evaluate(self, scope: Scope) -> Numbers:
        keys = scope[self.of].keys()
        first = keys.take(np.flatnonzero(present_mask(keys))[:1])
        written = first.tags() & 15 == np.uint8(Kind.TEXT)
        if (written & self.reader.written_out(first)[1]).any():
            return as_quantities(scope[AsInstants(self.of, self.reader)].keys())
        return read_numbers(self.of, scope)


@record
class Joined(Term):
    """Several terms as one text with blanks between them, such as a date and a time of day."""

    terms: tuple[Term, ...]

    @property
    def parts(self) -> Sequence[Term]:
        return self.terms

    def evaluate(self, scope: Scope) -> Values:
        columns = [as_texts(scope[term].keys()) for term in self.terms]
        whole = np.logical_and.reduce([column.tags() != 0 for column in columns])
        return Values(only(Keys.tuples(columns), whole))

    def __str__(self) -> str:
        return " ".join(map(str, self.terms))


def known_times(
    times: Times, term: Term, scope: Scope
) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    """The microseconds, and which rows have them. Those that could not be read are counted."""
    unread = times.unread_rows()
    count_unread(scope, term, "time", unread)
    return times.micros, (times.written != 0) & ~unread


def instant_values(micros: NDArray[np.int64], known: NDArray[np.bool_]) -> Values:
    return Values(only(Keys.from_words(micros, Kind.AWARE_US), known))


def count_unread(scope: Scope, term: Term, what: str, unread: NDArray[np.bool_]) -> None:
    note = f"could not read {{n}} value{{s}} of {str(term)!r} as a {what}, so could not compare"
    scope.count(note, int(np.count_nonzero(unread)))


def read_numbers(term: Term, scope: Scope) -> Numbers:
    """A term's numbers, typed or written. Anything else is an error, or missing in a condition."""
    values: Values = scope[term]
    if not (values.typed is None or isinstance(values.typed, list) or scope.options.nulls):
        with contextlib.suppress(InputTypeError):  # then they may be numbers as text
            return _picked(as_numbers(values.typed), values.rows)
    keys = values.keys()
    if scope.strict and (times := times_of(keys)) is not None:
        return times
    tags, words = keys.tags(), keys.words()
    kinds = tags & 15
    whole, missing = kinds == np.uint8(Kind.INTEGER), kinds == np.uint8(Kind.NULL)
    if scope.strict:  # the reader must see every text, to tell if `5` stands among `12ms`
        whole &= tags >> 4 != np.uint8(Form.STR)
    numbers = Numbers(words, missing)
    if (whole | missing).all():
        return numbers
    real = kinds == np.uint8(Kind.REAL)
    rare = (kinds == np.uint8(Kind.LARGE)) | (kinds == np.uint8(Kind.RATIO))
    rare &= ~np.isin(tags >> 4, (Form.STR, Form.BYTES))
    if len(rows := np.flatnonzero(real)):
        numbers = _with_rows(numbers, rows, Numbers(words[rows].view(np.float64)))
    if len(rows := np.flatnonzero(rare)):
        numbers = _with_rows(numbers, rows, as_numbers(key_values(keys.take(rows))))
    if len(rows := np.flatnonzero(~(whole | missing | real | rare))):
        numbers = _with_rows(numbers, rows, _written(term, scope, keys, rows))
    return numbers


def _written(term: Term, scope: Scope, keys: Keys, rows: NDArray[np.int64]) -> Numbers:
    texts, reader = Spans(*packed(as_texts(keys.take(rows)))), scope.number_reader(term)
    if scope.strict:
        numbers = reader.parse(texts, lambda row: scope.where(term, rows[row]))
    else:
        parsed = reader.read(texts)
        numbers, unread = parsed.numbers(), parsed.kinds == BAD
        if unread.any() and (timed := ~np.isnan(seconds := _durations(texts, reader, False))).any():
            numbers, unread = np.where(timed, seconds, parsed.reals), unread & ~timed
            scope.count(DURATIONS, int(timed.sum()))
        count_unread(scope, term, "number", unread)
    scope.notes.update(reader.take_notes())
    return as_numbers(numbers)


def read_durations(term: Term, scope: Scope) -> NDArray[np.float64]:
    """A term's durations in seconds, typed or written as `12ms`. Anything else is NaN."""
    keys = scope[term].keys()
    kinds, seconds = keys.tags() & 15, np.full(len(keys), np.nan)
    if len(rows := np.flatnonzero(kinds == np.uint8(Kind.TEXT))):
        texts = Spans(*packed(keys.take(rows)))
        seconds[rows] = _durations(texts, scope.number_reader(term), True)
    for kind, parts in ((Kind.DURATION_US, 1e6), (Kind.DURATION_NS, 1e9)):
        if len(rows := np.flatnonzero(kinds == np.uint8(kind))):
            seconds[rows] = keys.take(rows).words() / parts
    count_unread(scope, term, "duration", np.isnan(seconds) & (kinds != np.uint8(Kind.NULL)))
    return seconds


def written_duration(text: str) -> float | None:
    """The seconds of a text such as `100ms` or `1m30s`, if it is one."""
    (seconds,) = _durations(Spans.of([text.encode(errors="replace")]), NumberColumn("."), True)
    return float(seconds) if abs(seconds) < 1e18 else None


def _durations(texts: Spans, reader: NumberColumn, expected: bool) -> NDArray[np.float64]:
    """Seconds, or NaN. `5m` and `12 s` are durations only where those are `expected`."""
    seconds, suffixes = np.empty(len(texts.starts)), np.empty(len(texts.starts), np.uint8)
    data, starts, ends = texts
    _native.parse_suffixes(data, starts, ends.copy(), reader.decimal or ".", seconds, suffixes)
    doubtful = [Suffix.MINUTES, Suffix.FLAG_OR_SECONDS] if expected else []
    return np.where(np.isin(suffixes, [Suffix.DURATION, *doubtful]), seconds, np.nan)


def _picked(numbers: Numbers, rows: NDArray[np.int64] | None) -> Numbers:
    if rows is None:
        return numbers
    if not len(numbers):  # every list is empty
        return Numbers(np.zeros(len(rows), np.int64), np.ones(len(rows), bool))
    numbers = numbers.take(rows)
    if rows.min(initial=0) < 0:
        numbers.missing = rows < 0 if numbers.missing is None else numbers.missing | (rows < 0)
    return numbers


def _with_rows(ours: Numbers, rows: NDArray[np.int64], theirs: Numbers) -> Numbers:
    """`ours` with `theirs` in these rows, as floats if either has any."""
    if ours.values.dtype.kind == "i" and theirs.values.dtype.kind == "f":
        ours = Numbers(ours.values.astype(np.float64), ours.missing, rounds(ours.values))
    ours.values[rows] = theirs.values
    if ours.missing is not None and theirs.missing is not None:
        ours.missing[rows] = theirs.missing
    if ours.rounded is not None:
        inexact = rounds(theirs.values) if theirs.values.dtype.kind == "i" else theirs.rounded
        ours.rounded[rows] = False if inexact is None else inexact
    return ours
