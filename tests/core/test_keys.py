"""One value is one key, whatever carried it."""

import datetime as dt
import itertools
import uuid
from collections import Counter
from decimal import Decimal
from fractions import Fraction

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import onepass as op
from onepass.core.encoding import TimeOfDay, encode
from onepass.core.keys import as_keys, key_column, key_values, readings, sort_order

UTC_NOON = dt.datetime(2024, 3, 1, 12, tzinfo=dt.UTC)
NOON = UTC_NOON.replace(tzinfo=None)
SECOND = dt.timedelta(seconds=1)


def distinct(items):
    sketch = op.Distinct()
    sketch.update(items)
    return sketch


def counts(items):
    sketch = op.TopK(1000)
    sketch.update(items)
    return {hit.key: hit.count for hit in sketch.top()}


def strided(values):
    view = np.repeat(values, 2)[::2]
    view.flags.writeable = False
    return view


def chunked_and_sliced(values, kind=None):
    padded = pa.array([None, values[0], None, *values, None], kind)
    return pa.chunked_array([padded[3:11], padded[11:11], padded[11:-1]])


def unaligned(values):
    return np.frombuffer(b"\0" + np.array(values).tobytes(), np.int64, offset=1)


CONTAINERS = {
    "list": list,
    "tuple": tuple,
    "generator": lambda values: (value for value in values),
    "mapping": Counter,
    "array": np.array,
    "objects": lambda values: np.array(values, object),
    "strided": strided,
    "arrow": pa.array,
    "chunked": chunked_and_sliced,
    "dictionary": lambda values: pa.array(values).dictionary_encode(),
    "table": lambda values: pa.table({"x": values}),
    "pandas": pd.Series,
    "pandas index": pd.Index,
    "pandas frame": lambda values: pd.DataFrame({"x": values}),
    "categorical": lambda values: pd.Series(values, dtype="category"),
    "polars": pl.Series,
    "polars frame": lambda values: pl.DataFrame({"x": values}),
    "duckdb": lambda values: duckdb.from_arrow(pa.table({"x": values})),
}
INTEGER_CONTAINERS = {
    "range": lambda values: range(len(values)),
    "uint64": lambda values: np.array(values, np.uint64),
    "big-endian": lambda values: np.array(values, ">i4"),
    "unaligned": unaligned,
    "floats": lambda values: np.array(values, float),
    "digits": lambda values: pa.array(values).cast(pa.string()),
    "decimals": lambda values: pa.array(values).cast(pa.decimal128(25, 2)),
    "nullable": lambda values: pd.Series([*values, None], dtype="Int32"),
}
TEXT_CONTAINERS = {
    "bytes": lambda values: [value.encode() for value in values],
    "strings": lambda values: np.array(values, "T"),
    "large": lambda values: chunked_and_sliced(values, pa.large_string()),
    "views": lambda values: pa.array([None, *values], pa.string_view())[1:],
    "binary": lambda values: pa.array(values, pa.binary()),
    "polars categorical": lambda values: pl.Series(values, dtype=pl.Categorical),
}


def one_by_one(values):
    sketch = op.Distinct()
    for value in values:
        sketch.add(value)
    return sketch.to_bytes()


@pytest.mark.parametrize(
    ("values", "containers"),
    [
        (list(range(100_000)), INTEGER_CONTAINERS),
        ([f"é{'-' * (n % 19)}{n}" for n in range(20_000)], TEXT_CONTAINERS),
    ],
    ids=["integers", "text"],
)
def test_every_container_gives_the_same_bytes(values, containers):
    """The container changes the answer."""
    expected = one_by_one(values)
    for name, container in (CONTAINERS | containers).items():
        assert distinct(container(values)).to_bytes() == expected, name


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([1, 1.0, True, np.int8(1), "1", b"1", Decimal("1.00"), Fraction(1), np.float16(1)], 1),
        ([2**53, 2**53 + 1], 2),
        ([0.0, -0.0, "0", False], 1),
        ([7, "007"], 2),
        ([7, "+7", "7.0", " 7", 0, "-0", "-"], 7),
        ([-1, 2**64 - 1], 2),
        ([2**64 - 1, str(2**64 - 1), np.uint64(2**64 - 1)], 1),
        ([2**64, str(2**64), 2.0**64, Decimal(2**64)], 1),
        ([-(2**63) - 1, str(-(2**63) - 1), -(2**63), str(-(2**63))], 2),
        ([10**5000, Decimal("1e5000"), "1" + "0" * 5000], 1),
        ([1e300, int(1e300)], 1),
        ([0.5, Decimal("0.5"), Fraction(1, 2), np.float32(0.5)], 1),
        ([0.1, Decimal("0.1"), Fraction(1, 10)], 2),
        ([float("inf"), Decimal("inf"), -float("inf")], 2),
        (["", "", "a"], 2),
        ([b"\xff", b"\xfe"], 2),
        (["a", "a\0"], 2),
        (["é", "é".encode()], 1),
        ([NOON, np.datetime64(NOON, "ns"), np.datetime64(NOON, "s"), pd.Timestamp(NOON)], 1),
        ([UTC_NOON, pd.Timestamp(UTC_NOON).tz_convert("Asia/Tokyo")], 1),
        (
            [dt.date(1970, 1, 1), dt.datetime(1970, 1, 1), dt.datetime.fromtimestamp(0, dt.UTC), 0],
            4,
        ),
        (
            [
                SECOND,
                np.timedelta64(10**9, "ns"),
                pd.Timedelta("1s"),
                pa.scalar(1, pa.duration("s")),
            ],
            1,
        ),
        (
            [
                dt.time(12),
                pa.scalar(dt.time(12), pa.time64("ns")),
                pa.scalar(dt.time(12), pa.time32("s")),
            ],
            1,
        ),
        ([SECOND, dt.time(0, 0, 1), 1, 10**6, 10**9, dt.datetime(1970, 1, 1, 0, 0, 1)], 6),
        ([pd.Timedelta(1), pd.Timedelta(1000), pa.scalar(1, pa.time64("ns")), dt.time(0)], 4),
        ([pd.Period("2026-01"), "2026-01", pd.Interval(0, 1), "(0, 1]"], 2),
        ([uuid.UUID(int=5), uuid.UUID(int=5).bytes], 2),
        ([(1, "a"), ("1", b"a"), (1.0, "a")], 1),
        ([("a", "b"), ("ab", ""), ("a", None), ("a",), "a", (("a",),), ()], 7),
    ],
)
def test_which_values_are_one_key(values, expected):
    """The type changes the answer. Odd strings."""
    assert distinct(values).estimate().value == expected == len(counts(values))
    assert one_by_one(values) == distinct(values).to_bytes()


@pytest.mark.parametrize(
    "items",
    [
        ["a", "b", "a", None, float("nan")],
        ["a", "b", pd.NA, pd.NaT, np.datetime64("NaT", "s"), Decimal("nan"), np.float32("nan")],
        np.array(["a", "b", "a", None, float("nan")], object),
        np.array([1.5, 2.5, np.nan]),
        np.array(["2020-01-01", "2020-01-02", "NaT"], "M8[s]"),
        np.ma.masked_array([1, 2, 3], [False, False, True]),
        pd.Series(["a", "b", "a", None, float("nan")]),
        pd.Series(["a", "b", None], dtype=pd.CategoricalDtype(["a", "b", "unused"])),
        pl.Series(["a", "b", "a", None]),
        pl.Series([1.5, 2.5, None, float("nan")]),
        pa.array(["x"] * 9 + [None, "a", None, "b", "y"])[9:-1],
        pa.DictionaryArray.from_arrays([0, 1, None, 3], ["a", "b", "unused", None]),
        pa.RunEndEncodedArray.from_arrays([2, 3, 5, 9], ["x", "a", None, "b"])[2:],
    ],
    ids=lambda items: type(items).__name__,
)
def test_missing_values_are_skipped(items):
    """Missing values."""
    assert distinct(items).estimate().value == 2 == len(counts(items))


@pytest.mark.parametrize(
    ("items", "key"),
    [
        (pd.Series([1, 1, 1]), 1),
        (["1", 1, 1.0], "1"),
        ([True, 1, 1], True),
        (np.array([2.0] * 3), 2.0),
        (pa.array([b"a"] * 3), b"a"),
        (pl.Series(["12"] * 3), "12"),
        ([10**30] * 3, 10**30),
        (pa.array([Decimal("0.10")] * 3), Decimal("0.1")),
        (pl.Series([NOON.date()] * 3), NOON.date()),
        (pd.Series([UTC_NOON] * 3).dt.tz_convert("Europe/Paris"), UTC_NOON),
        (pa.array([uuid.UUID(int=5).bytes] * 3, pa.uuid()), uuid.UUID(int=5)),
        (pl.DataFrame({"a": ["1"] * 3, "b": [None] * 3}), ("1", None)),
    ],
)
def test_keys_come_back_as_they_first_went_in(items, key):
    """Keys come back mangled."""
    sketch = op.TopK()
    sketch.update(items)
    for (hit,) in (sketch.top(), op.from_bytes(sketch.to_bytes()).top()):
        assert (repr(hit.key), hit.count) == (repr(key), 3)


plain_keys = (
    st.integers()
    | st.integers(-(2**64) - 2, 2**64 + 2).map(str)
    | st.floats(allow_nan=False)
    | st.text()
    | st.text("-0123456789", max_size=21)
    | st.binary()
    | st.booleans()
    | st.decimals(allow_nan=False, allow_infinity=False)
    | st.fractions()
    | st.dates()
    | st.datetimes(timezones=st.none() | st.just(dt.UTC))
    | st.times()
    | st.timedeltas(-dt.timedelta(10**8), dt.timedelta(10**8))
    | st.uuids()
)
pairs = st.tuples(plain_keys, st.none() | plain_keys)
any_key = plain_keys | pairs | st.tuples(pairs, plain_keys)


@given(st.lists(any_key, min_size=10, max_size=30))
def test_the_kernel_encodes_as_python_does_and_decoding_undoes_it(values):
    keys = key_column(values)
    assert keys.encoded(typed=True)[0].tobytes() == b"".join(map(encode, values))
    assert [(type(value), value) for value in key_values(keys)] == [(type(v), v) for v in values]


@given(st.lists(st.decimals(-(10**20), 10**20, places=3) | st.decimals(-9, 9, places=3)))
def test_an_arrow_decimal_is_its_python_value(values):
    assert distinct(pa.array(values, pa.decimal128(30, 3))) == distinct(values)


@pytest.mark.parametrize(
    "items",
    [
        [[1]],
        [1j],
        [dt.time(1, tzinfo=dt.UTC)],
        [np.timedelta64(1, "M")],
        [{1}],
        np.array([1j]),
        pa.array([[1]]),
        5,
        None,
    ],
    ids=lambda items: repr(items).split(" object at")[0],
)
def test_other_types_are_refused(items):
    with pytest.raises(TypeError) as caught:
        distinct(items)
    assert isinstance(caught.value, op.OnepassError)


TIMES = [-SECOND, np.timedelta64(1, "ns"), SECOND, dt.time(0), TimeOfDay(1), dt.time(23, 59)]


@pytest.mark.parametrize("make", [op.TopK, lambda: op.SparseRecovery(10, key_bytes=8)])
def test_durations_and_times_of_day_are_stored_and_come_back(make):
    sketch = make()
    sketch.update(TIMES[::-1])
    sketch = op.from_bytes(sketch.to_bytes())
    found = sketch.recover() if hasattr(sketch, "recover") else [hit.key for hit in sketch.top()]
    assert list(map(repr, sorted(found, key=sort_order))) == list(map(repr, TIMES))


@pytest.mark.parametrize("key", [dt.time(9, 30), -SECOND / 4, 10**6 * SECOND], ids=str)
def test_a_time_is_found_by_how_it_prints(key):
    assert readings(str(key)) == [str(key), key]


@pytest.mark.parametrize(
    "items",
    [
        [dt.timedelta.max],
        np.array([2**62], "m8[s]"),
        np.array([1], "m8[ps]"),
        pa.array([86_401], pa.time32("s")),
        pa.array([(2**31 - 1, 0, 0)], pa.month_day_nano_interval()),
    ],
    ids=lambda items: type(items).__name__,
)
def test_a_time_that_no_word_holds_is_refused(items):
    with pytest.raises(op.InputError, match=r"duration|time of day|interval"):
        distinct(items)


def test_a_matrix_is_refused_by_its_shape():
    with pytest.raises(op.InputError, match=r"\(2, 3\)"):
        distinct(np.zeros((2, 3)))


@pytest.mark.parametrize("index", [None, pa.int8(), pa.uint16(), pa.int32(), pa.int64()])
@pytest.mark.parametrize("share", [0, 0.02, 0.5, 1])
def test_nulls_are_found_in_every_slice_of_a_bitmap(index, share):
    coins = np.random.default_rng(0)
    values = [None if coins.random() < share else f"v{coins.integers(9)}" for _ in range(300)]
    array = pa.array(values, pa.string())
    array = array.dictionary_encode().cast(pa.dictionary(index, pa.string())) if index else array
    for start, size in itertools.product(range(18), (1, 31, 55, 56, 57, 64, 113, 300)):
        keys, wanted = as_keys(array.slice(start, size)), values[start : start + size]
        assert key_values(keys) == wanted
        present = [row for row, value in enumerate(wanted) if value is not None]
        assert list(range(len(keys)) if keys.present() is None else keys.present()) == present


def test_an_index_is_checked_unless_its_slot_is_null():
    keys, indices = as_keys(["a", "b"]), np.array([1, 99, 0], np.int32)
    assert key_values(keys.indexed(indices, np.array([0b101], np.uint8), 0)) == ["b", None, "a"]
    with pytest.raises(ValueError, match="outside the keys"):
        keys.indexed(indices, None, 0)
    with pytest.raises(ValueError, match="one bit for each slot"):
        keys.indexed(indices, np.array([255], np.uint8), 6)
