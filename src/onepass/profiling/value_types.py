"""The type of each value in a column, and the type that those give the column."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from onepass.core.encoding import Form, Kind
from onepass.core.keys import Keys, KeyTable, key_column
from onepass.io import numbers
from onepass.io.numbers import NumberColumn, Parsed, Spans
from onepass.io.times import Written, parse_times


class ValueType(IntEnum):
    """What a value is. A profile stores a count of each, in this order."""

    MARKER = 0  # NA and its like, which are missing values in any column but one of text
    WHOLE = 1
    REAL = 2
    CODE = 3  # digits that name something: with a leading zero, or too many for 64 bits
    BOOLEAN = 4
    DATE = 5
    DATETIME = 6
    TEXT = 7  # and anything else


NUMERIC_TYPES = ("integer", "number", "mixed")
TIME_TYPES = ("date", "datetime")

_OF_KIND = np.full(16, ValueType.TEXT, np.uint8)
_OF_KIND[[Kind.INTEGER, Kind.LARGE]] = ValueType.WHOLE
_OF_KIND[[Kind.REAL, Kind.RATIO]] = ValueType.REAL
_OF_KIND[Kind.DATE] = ValueType.DATE
_OF_KIND[Kind.NAIVE_US : Kind.AWARE_NS + 1] = ValueType.DATETIME

_OF_PARSED = np.zeros(4, np.uint8)
_OF_PARSED[[numbers.WHOLE, numbers.REAL, numbers.BAD]] = (
    ValueType.WHOLE,
    ValueType.REAL,
    ValueType.TEXT,
)

_BOOLEANS = KeyTable()
_BOOLEANS.insert(key_column(["true", "True", "TRUE", "false", "False", "FALSE"]))


class Typed(NamedTuple):
    """Each key's type. A whole number is in `wholes`, as unsigned unless it `fits`; and any other
    number is in `reals`. A date or an instant that could be read is `timed`, and is in `wholes` as
    microseconds since 1970."""

    types: NDArray[np.uint8]
    fits: NDArray[np.bool_]
    wholes: NDArray[np.int64]
    reals: NDArray[np.float64]
    timed: NDArray[np.bool_]
    zoned: bool  # whether any instant has a zone


def value_types(keys: Keys, reader: NumberColumn) -> Typed:
    """The type of each key. Text is read as it is in a file, whatever carried it."""
    tags, wholes = keys.tags(), keys.words()
    kinds = tags & 15
    types = np.where(tags >> 4 == Form.BOOL, np.uint8(ValueType.BOOLEAN), _OF_KIND[kinds])
    reals = wholes.view(np.float64).copy()
    if len(rows := np.flatnonzero(kinds == Kind.RATIO)):
        reals[rows] = _quotients(_payloads(keys.take(rows)))
        types[rows[np.isnan(reals[rows])]] = ValueType.TEXT
    if len(rows := np.flatnonzero(kinds == Kind.TEXT)):
        texts = keys.take(rows)
        spans = _payloads(texts)
        parsed = reader.read(spans)
        wholes[rows], reals[rows] = parsed.wholes, parsed.reals
        types[rows] = _text_types(texts, spans, _OF_PARSED[parsed.kinds])
        types[rows[tags[rows] >> 4 >= Form.FLOAT]] = ValueType.REAL  # huge, and so held as digits
    timed, zoned = np.zeros(len(keys), np.bool_), False
    if len(rows := np.flatnonzero(types >= ValueType.DATE)):
        times = parse_times(keys.take(rows))
        dates, aware = times.are(Written.DATE), times.are(Written.AWARE)
        read = dates | aware | times.are(Written.NAIVE)  # a year that is not written is not guessed
        rows, zoned = rows[read], bool(aware.any())
        types[rows] = np.where(dates[read], ValueType.DATE, ValueType.DATETIME)
        wholes[rows], timed[rows] = times.micros[read], True
    fits = (types == ValueType.WHOLE) & (kinds != Kind.LARGE)
    return Typed(types, fits, wholes, reals, timed, zoned)


def column_type(counts: list[int]) -> str:
    """The type of a column with so many values of each sort."""
    values = sum(counts) - counts[ValueType.MARKER]
    if not values:
        return "text" if counts[ValueType.MARKER] else "empty"
    numeric = counts[ValueType.WHOLE] + counts[ValueType.REAL]
    for name, count in (
        ("integer", counts[ValueType.WHOLE]),
        ("number", numeric),
        ("boolean", counts[ValueType.BOOLEAN]),
        ("date", counts[ValueType.DATE]),
        ("datetime", counts[ValueType.DATE] + counts[ValueType.DATETIME]),
    ):
        if count == values:
            return name
    # Most postcodes and account numbers look like numbers. It is the few that give them away.
    return "mixed" if 2 * numeric >= values > 100 * counts[ValueType.CODE] else "text"


def _payloads(keys: Keys) -> Spans:
    data, offsets = keys.encoded(typed=False)
    return Spans(data, offsets[:-1] + 1, offsets[1:])


def _quotients(ratios: Spans) -> NDArray[np.float64]:
    slashes = np.flatnonzero(ratios.data == ord("/"))
    above = Parsed.of(ratios._replace(ends=slashes), ".").reals
    with np.errstate(invalid="ignore"):
        return above / Parsed.of(ratios._replace(starts=slashes + 1), ".").reals


def _text_types(texts: Keys, spans: Spans, types: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """Tell codes from numbers, and booleans and ISO 8601 dates from other text."""
    sizes = spans.ends - spans.starts
    rows = np.flatnonzero((types == ValueType.WHOLE) | ((types == ValueType.REAL) & (sizes >= 20)))
    if len(rows):  # digits that are a plain integer of 64 bits never come as text
        others = np.add.reduceat(spans.data - ord("0") > 9, spans.starts - 1, dtype=np.int32)
        types[rows[others[rows] == 1]] = ValueType.CODE  # the one is the key's tag
    rows = np.flatnonzero((types == ValueType.TEXT) & (sizes <= len("false")))
    types[rows[_BOOLEANS.find(texts.take(rows)) >= 0]] = ValueType.BOOLEAN
    rows = _starting(spans, np.flatnonzero(types == ValueType.TEXT), b"0000-00-00")
    types[rows[sizes[rows] == 10]] = ValueType.DATE
    for shape in (b"0000-00-00T00:00", b"0000-00-00 00:00"):
        types[_starting(spans, rows, shape)] = ValueType.DATETIME
    return types


def _starting(spans: Spans, rows: NDArray[np.intp], shape: bytes) -> NDArray[np.intp]:
    """Those of `rows` whose text starts in this shape, in which 0 stands for any digit."""
    rows = rows[spans.ends[rows] - spans.starts[rows] >= len(shape)]
    for at, byte in enumerate(shape):
        if len(rows):
            found = spans.data[spans.starts[rows] + at]
            rows = rows[found - ord("0") <= 9 if byte == ord("0") else found == byte]
    return rows
