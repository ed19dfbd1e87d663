"""A column of every type of pandas, Polars, DuckDB and Arrow, and its values in plain Python.

Each column holds two different values, the first of them twice, and a missing one if it can.
A type that the installed version of its library lacks is left out.
"""

import datetime as dt
import uuid
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa


class Case(NamedTuple):
    make: Callable[[], Any]
    values: list[Any] | None  # `None` if they cannot be keys


def rows(a, b):
    return [a, None, b, a]


DAY, NOON = dt.date(2026, 3, 2), dt.datetime(2026, 3, 2, 12)
UTC_NOON, SECOND = NOON.replace(tzinfo=dt.UTC), dt.timedelta(seconds=1)
UUIDS = rows(uuid.UUID(int=5), uuid.UUID(int=2**128 - 2))
INTEGERS, FLOATS, BOOLEANS = rows(7, 100), rows(0.5, -2.0), rows(True, False)
TEXTS, BYTES = rows("é, and more than twelve bytes", "12"), rows(b"\xff\0", b"ab")
DECIMALS, DATES = rows(Decimal("0.10"), Decimal("-7.00")), rows(DAY, dt.date(1969, 12, 31))
NAIVE, AWARE = (rows(noon, noon + SECOND) for noon in (NOON, UTC_NOON))
DURATIONS, TIMES = rows(SECOND, -90_000 * SECOND), rows(dt.time(12), dt.time(23, 59, 59))
MONTHS = rows("2026-01", "2026-02")
SIZES, UNITS = (8, 16, 32, 64), ("s", "ms", "us", "ns")
# Arrow's guess at one type for any of these would change a value.
OBJECTS = {
    "uuids": UUIDS,
    "dates among instants": [DAY, NOON, NOON + SECOND],
    "zones among none": rows(NOON, UTC_NOON),
    "integers among floats": rows(2**53 + 1, 0.5),
    "huge integers": rows(2**70, -1),
    "text among numbers": rows("a", 1),
    "stray bytes": rows("\udcff", "a"),
    "fractions": rows(Fraction(1, 3), Decimal("0.1")),
    "times": rows(dt.time(12), SECOND),
}


CONNECTIONS = [duckdb.connect(config={"threads": 1}) for _ in ("usual", "lossless")]


def extremes(kind):
    return rows(int(np.iinfo(kind).max), int(np.iinfo(kind).min))


def pandas_cases():
    def case(values, dtype, given=None):
        return Case(lambda: pd.Series(values if given is None else given, dtype=dtype), values)

    def full(values):
        return [value for value in values if value is not None]

    def same(column, values):
        return Case(lambda: pd.Series(column), values)

    for name in (f"{sign}Int{size}" for sign in ("", "U") for size in SIZES):
        yield name, case(extremes(name.lower()), name)
        yield name.lower(), case(full(extremes(name.lower())), name.lower())
    for name in ("float16", "float32", "float64", "Float32", "Float64", "Sparse[float64]"):
        yield name, case(FLOATS, name)
    for name in ("str", "string[python]", "string[pyarrow]", "category"):
        yield name, case(full(TEXTS), name)
    for unit in UNITS:
        yield f"datetime {unit}", case(NAIVE, f"M8[{unit}]")
        yield f"zoned {unit}", case(AWARE, f"datetime64[{unit}, Asia/Tokyo]")
        yield f"timedelta {unit}", case(DURATIONS, f"m8[{unit}]")
    for name, values in OBJECTS.items():
        yield name, case(values, object)
        coded = pd.CategoricalDtype(pd.Index(dict.fromkeys(full(values)), dtype=object))
        codes = [-1 if one is None else list(coded.categories).index(one) for one in values]
        yield f"categories of {name}", same(pd.Categorical.from_codes(codes, dtype=coded), values)
    yield "bool", case(full(BOOLEANS), bool)
    yield "boolean", case(BOOLEANS, "boolean")
    yield "stray bytes in a string", case(OBJECTS["stray bytes"], "string[python]")
    yield "sparse integers", case([0, 2**53 + 1, 0], "Sparse[int64]")
    yield "categories of integers", case(rows(2**53 + 1, 1), pd.CategoricalDtype([1, 2**53 + 1]))
    yield "categories of instants", same(pd.Categorical(AWARE), AWARE)
    yield "period", case(MONTHS, "period[M]")
    yield "quarter", case(rows("2026Q1", "1969Q4"), "period[Q]")
    yield "categories of periods", same(pd.Categorical(pd.PeriodIndex(MONTHS, freq="M")), MONTHS)
    cut = pd.cut([1, np.nan, 2, 1], [0, 1, 2])
    yield "categories of intervals", same(cut, rows("(0, 1]", "(1, 2]"))
    yield "interval", same(pd.interval_range(0, 2), ["(0, 1]", "(1, 2]"])
    yield "complex", Case(lambda: pd.Series([1j, 2j, 1j]), None)
    yield "lists", Case(lambda: pd.Series(rows([1], [2])), None)
    for name, (make, values) in arrow_cases():
        yield f"arrow {name}", Case(lambda make=make: arrow_backed(make()), values)


def arrow_backed(array):
    return pd.Series(pd.arrays.ArrowExtensionArray(array))


def polars_cases():
    def case(values, dtype):
        return Case(lambda: pl.Series("x", values, dtype), values)

    for name in (f"{sign}Int{size}" for sign in ("", "U") for size in SIZES):
        yield name, case(extremes(name.lower()), getattr(pl, name))
    for name, values in {
        "Int128": rows(2**100, -1),
        "UInt128": rows(2**128 - 1, 1),
        **dict.fromkeys(["Float16", "Float32", "Float64"], FLOATS),
        **dict.fromkeys(["String", "Categorical"], TEXTS),
        "Boolean": BOOLEANS,
        "Binary": BYTES,
        "Date": DATES,
        "Time": TIMES,
        "Null": [None, None],
    }.items():
        if hasattr(pl, name):
            yield name, case(values, getattr(pl, name))
    for unit in UNITS[1:]:
        yield f"Datetime {unit}", case(NAIVE, pl.Datetime(unit))
        yield f"zoned {unit}", case(AWARE, pl.Datetime(unit, "UTC"))
        yield f"Duration {unit}", case(DURATIONS, pl.Duration(unit))
    for name, values in OBJECTS.items():
        yield name, case(values, pl.Object)
    yield "Decimal", case(DECIMALS, pl.Decimal(20, 2))
    yield "Enum", case(TEXTS, pl.Enum(["unused", TEXTS[0], TEXTS[2]]))
    pairs = rows({"a": 1, "b": "x"}, {"a": 2, "b": None})
    yield "Struct", Case(lambda: pl.Series("x", pairs), rows((1, "x"), (2, None)))
    for name, dtype in {"List": pl.List(pl.Int8), "Array": pl.Array(pl.Int8, 1)}.items():
        yield name, case(rows([1], [2]), dtype)._replace(values=None)
    yield "List of Int128", case(rows([1], [2]), pl.List(pl.Int128))._replace(values=None)
    if hasattr(pl, "Extension"):
        period = pl.Extension("pandas.period", pl.Int64, '{"freq": "M"}')
        yield "period", Case(lambda: pl.Series("x", rows(672, 673)).ext.to(period), MONTHS)


def arrow_cases():
    def case(values, kind, given=None):
        given = given or values  # sliced, so that its buffers start before it does
        return Case(lambda: pa.array([None, given[0], None, *given], kind)[3:], values)

    def wrapped(inner, wrap):
        return Case(lambda: wrap(inner.make()), inner.values)

    decimals = [f"decimal{bits}" for bits in (32, 64, 128, 256) if hasattr(pa, f"decimal{bits}")]
    integers = [f"{sign}int{size}" for sign in ("", "u") for size in SIZES]
    for values, kinds in [
        *((extremes(name), [getattr(pa, name)()]) for name in integers),
        ([None, None], [pa.null()]),
        (BOOLEANS, [pa.bool_()]),
        (FLOATS, [pa.float32(), pa.float64()]),
        (TEXTS, [pa.string(), pa.large_string(), pa.string_view()]),
        (BYTES, [pa.binary(), pa.large_binary(), pa.binary_view(), pa.binary(2)]),
        (DECIMALS, [getattr(pa, name)(9, 2) for name in decimals]),
        (DATES, [pa.date32(), pa.date64()]),
        (NAIVE, map(pa.timestamp, UNITS)),
        (AWARE, [pa.timestamp(unit, "+01:00") for unit in UNITS]),
        (DURATIONS, map(pa.duration, UNITS)),
        (TIMES, [*map(pa.time32, UNITS[:2]), *map(pa.time64, UNITS[2:])]),
    ]:
        yield from ((str(kind), case(values, kind)) for kind in kinds)
    yield "halffloat", wrapped(case(FLOATS, pa.float32()), lambda array: array.cast(pa.float16()))
    yield "uuid", case(UUIDS, pa.uuid(), [one and one.bytes for one in UUIDS])
    yield "bool8", case(BOOLEANS, pa.bool8(), rows(2, 0))
    spans = rows((0, 0, 10**9), (1, -1, 0))
    yield "interval", case(rows(SECOND, dt.timedelta(29)), pa.month_day_nano_interval(), spans)
    yield "period", Case(lambda: pa.array(pd.array(MONTHS, "period[M]")), MONTHS)
    yield (
        "dictionary of periods",
        Case(lambda: coded(pa.array(pd.array(MONTHS, "period[M]"))), MONTHS),
    )
    if hasattr(pa, "json_"):
        yield "json", case(rows("[1]", "{}"), pa.json_())
    for name, inner in {
        "integers": case(INTEGERS, pa.int64()),
        "text": case(TEXTS, pa.string()),
        "views": case(TEXTS, pa.string_view()),
        "times": case(TIMES, pa.time64("us")),
    }.items():
        yield f"dictionary of {name}", wrapped(inner, coded)
        yield f"runs of {name}", wrapped(inner, in_runs)
    pair = pa.struct({"a": pa.int8(), "b": pa.duration("s")})
    yield "struct", case(rows((1, SECOND), (2, None)), pair)
    for kind in (
        *(of(pa.int8()) for of in (pa.list_, pa.large_list, pa.list_view, pa.large_list_view)),
        pa.list_(pa.int8(), 1),
        pa.fixed_shape_tensor(pa.int8(), [1]),
    ):
        yield str(kind), case(None, kind, rows([1], [2]))
    yield "map", case(None, pa.map_(pa.string(), pa.int8()), rows({"a": 1}, {"a": 2}))
    yield "opaque", case(None, pa.opaque(pa.binary(), "theirs", "someone"), BYTES)
    members = pa.array([0, 1, 0], pa.int8()), [pa.array([1, 1, 1]), pa.array(["a"] * 3)]
    yield "union", Case(lambda: pa.UnionArray.from_sparse(*members), None)


def coded(array):
    return pa.DictionaryArray.from_arrays(pa.array(range(len(array)), pa.int8()), array)


def in_runs(array):
    return pa.RunEndEncodedArray.from_arrays(range(1, len(array) + 1), array)


def duckdb_cases():
    """DuckDB's own Python values, where it has a type for them."""

    def case(kind, values, texts=None, lossless=False):
        def make():
            connection = CONNECTIONS[lossless]
            connection.execute(f"set arrow_lossless_conversion = {lossless}")
            connection.execute(f"create or replace table t (x {kind})")
            for text in texts or values:
                connection.execute(
                    "insert into t values (?)", [None if text is None else str(text)]
                )
            return connection.table("t")

        return Case(make, values)

    known = {
        name.lower() for (name,) in duckdb.sql("select type_name from duckdb_types()").fetchall()
    }
    if duckdb.__version__.startswith("1.4"):  # which cannot yet store the one, or export the other
        known -= {"variant", "time_ns"}
    sized = dict(zip(["tinyint", "smallint", "integer", "bigint"], SIZES, strict=True))
    records = rows(f"{{a: 1, 'b c': {UUIDS[0]}}}", "{a: 2, 'b c': NULL}")
    for kind, *values in [
        *((name, extremes(f"int{size}")) for name, size in sized.items()),
        *((f"u{name}", extremes(f"uint{size}")) for name, size in sized.items()),
        ("hugeint", rows(2**127 - 1, -1)),
        ("uhugeint", rows(2**128 - 1, 1)),
        ("varint", rows(10**50, -1)),
        ("bignum", rows(10**90, -1)),
        ("boolean", BOOLEANS),
        ("float", FLOATS),
        ("double", FLOATS),
        *((f"decimal({digits}, 2)", DECIMALS) for digits in (4, 9, 18, 38)),
        ("varchar", TEXTS),
        ("json", rows("[1]", "{}")),
        ("blob", BYTES, rows(r"\xff\x00", "ab")),
        ("bit", rows("0101", "00")),
        ("uuid", UUIDS),
        ("enum('unused', 'a', 'b')", rows("a", "b")),
        ("date", DATES),
        *((f"timestamp{unit}", NAIVE) for unit in ("_s", "_ms", "", "_ns")),
        ("timestamptz", AWARE),
        ("time", TIMES),
        ("time_ns", TIMES),
        ("interval", rows(SECOND, dt.timedelta(362)), rows("1 second", "1 year 2 days")),
        ('struct(a int, "b c" uuid)', rows((1, UUIDS[0]), (2, None)), records),
        ("struct(a hugeint)", rows(2**40, 1), rows(f"{{a: {2**40}}}", "{a: 1}")),
        ("timetz", None, rows("12:00:00+01", "12:00:00+02")),
        ("variant", None, rows("a", "b")),
        ("uuid[]", None, rows(f"[{UUIDS[0]}]", "[]")),
        ("int[1]", None, rows("[1]", "[2]")),
        ("map(varchar, int)", None, rows("{a=1}", "{a=2}")),
        ("union(a int, b varchar)", None, rows("a", "b")),
    ]:
        if kind in known or not kind.replace("_", "").isalpha() or kind == "json":
            yield kind, case(kind, *values)
            if kind in ("boolean", "hugeint", "uuid", "json", "timetz", "bit"):
                yield f"lossless {kind}", case(kind, *values, lossless=True)
