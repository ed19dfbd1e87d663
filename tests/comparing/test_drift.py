import datetime as dt
import math
import uuid
from collections import Counter
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import onepass as op
from tests.support import uniform, zipf

GOLDEN = Path(__file__).parents[1] / "golden" / "1"
NUMBERS = st.one_of(
    st.integers(-20, 20),
    st.floats(allow_nan=False),
    st.floats(100, 101),
    st.integers(2**60, 2**60 + 900),
)
WEIGHTS = st.sampled_from([1, 1, 2, 7, 2**55])


def of(sketch, items, weights=None):
    sketch.update(items, weights)
    return sketch


def shares(pairs):
    counts = Counter()
    for item, weight in pairs:
        counts[item] += Fraction(weight)
    total = counts.total()
    return Counter({item: weight / total for item, weight in counts.items()})


def kolmogorov_smirnov(a, b):
    gap, most = 0, 0
    for value in sorted({*a, *b}):
        gap += a[value] - b[value]
        most = max(most, abs(gap))
    return float(most)


def total_variation(a, b):
    return float(sum(abs(a[key] - b[key]) for key in {*a, *b}) / 2)


def filled(sketch, pairs):
    for item, weight in pairs:
        sketch.add(item, weight)
    return sketch


@settings(max_examples=300)
@given(
    *[st.lists(st.tuples(NUMBERS, WEIGHTS), min_size=1, max_size=40)] * 2,
    *[st.sampled_from([1, 3, 10, 4096])] * 2,
)
def test_the_bounds_hold_the_distance_between_numbers(a, b, a_bins, b_bins):
    ours, theirs = filled(op.Quantiles(0.1, bins=a_bins), a), filled(op.Quantiles(bins=b_bins), b)
    found = op.drift(ours, theirs)
    assert 0 <= found.value == found.lower <= kolmogorov_smirnov(shares(a), shares(b))
    assert kolmogorov_smirnov(shares(a), shares(b)) <= found.upper <= 1
    assert (found.confidence, op.drift(theirs, ours), op.drift(ours, ours).value) == (1, found, 0)
    if a_bins == b_bins == 4096 and all(isinstance(x, float) or x < 2**53 for x, _ in a + b):
        assert found.exact


@settings(max_examples=300)
@given(
    *[st.lists(st.tuples(st.integers(0, 30), WEIGHTS), min_size=1, max_size=90)] * 2,
    *[st.sampled_from([1, 2, 5, 40])] * 2,
)
def test_the_bounds_hold_the_distance_between_keys(a, b, a_capacity, b_capacity):
    ours = filled(op.TopK(1, capacity=a_capacity), a)
    theirs = sum(filled(op.TopK(1, capacity=b_capacity), half) for half in (b[::2], b[1::2]))
    found = op.drift(ours, theirs)
    assert 0 <= found.value == found.lower <= total_variation(shares(a), shares(b))
    assert total_variation(shares(a), shares(b)) <= found.upper <= 1
    assert (op.drift(theirs, ours), op.drift(ours, ours).value) == (found, 0)
    assert found.exact or min(a_capacity, b_capacity) < 40


@pytest.mark.parametrize(
    ("kind", "distance"), [(op.Quantiles, kolmogorov_smirnov), (op.TopK, total_variation)]
)
def test_fractional_weights(kind, distance):
    sides = [(zipf(500, seed, 6).tolist(), uniform(500, seed).tolist()) for seed in (1, 2)]
    found = op.drift(*(of(kind(), *side) for side in sides))
    exact = distance(*(shares(zip(*side, strict=True)) for side in sides))
    assert (found.lower, found.upper) == pytest.approx((exact, exact), abs=1e-12)


def test_the_bounds_are_close_on_long_streams():
    a, b = uniform(200_000, 1) * 100, uniform(200_000, 2) * 125
    found = op.drift(of(op.Quantiles(), a), of(op.Quantiles(), b))
    assert 0.195 < found.lower <= found.upper < 0.205
    a, b = zipf(200_000, 1, 14), zipf(200_000, 2, 14) * 2
    sketches = [of(op.TopK(capacity=4000), keys) for keys in (a, b)]
    found = op.drift(*sketches)
    assert found.lower <= total_variation(*(shares(Counter(x.tolist()).items()) for x in (a, b)))
    unseen = sum(1 - sum(hit.count for hit in one.top(8000)) / one.total for one in sketches)
    assert 0 < found.upper - found.lower <= unseen + 1e-12


@settings(max_examples=100)
@given(
    *[st.lists(st.none() | st.integers(0, 3000), min_size=1, max_size=200)] * 2,
    st.sampled_from([16, 1000]),
)
def test_the_bounds_of_a_column_hold(a, b, capacity):
    tables = [{"n": own, "t": [x if x is None else f"k{x}" for x in own]} for own in (a, b)]
    report = op.drift(*(op.profile(table, capacity=capacity) for table in tables))
    gap = float(abs(Fraction(a.count(None), len(a)) - Fraction(b.count(None), len(b))))
    present = [shares((x, 1) for x in own if x is not None) for own in (a, b)]
    for name, distance in {"n": kolmogorov_smirnov, "t": total_variation}.items():
        exact = max(gap, distance(*present) if all(present) else 0)
        assert report[name].drift.lower <= exact <= report[name].drift.upper
    assert "nan" not in report.to_html().lower().split("</style>")[1]


def test_times():
    hours = [dt.datetime(2026, 3, 2, hour) for hour in range(20)]
    assert op.drift(of(op.Quantiles(), hours[:10]), of(op.Quantiles(), hours[3:13])) == 0.3
    assert op.drift({"at": hours[:10]}, {"at": hours[3:13]})["at"].moved == [
        ("quantile", 0.5, hours[4], hours[7])
    ]
    with pytest.raises(op.IncompatibleError, match="a and b do not fit"):
        op.drift(of(op.Quantiles(), hours), of(op.Quantiles(), [1]))


def typed_table(rows):
    n = zipf(rows, 1, 16)
    return pa.table(
        {
            "whole": pa.array(n, mask=n % 7 == 0),
            "round": (n % 5).astype(float),
            "real": uniform(rows) * 1e-3,
            "single": (n % 50 / 10).astype(np.float32),
            "odd": np.array([math.inf, -math.inf, math.nan, -0.0, 1e300])[n % 5],
            "money": [Decimal(int(x) % 300) / 100 for x in n],
            "flag": pa.array(n % 3 == 0, mask=n % 11 == 0),
            "day": (n % 400).astype("M8[D]"),
            "at": (n * 1001).astype("M8[ms]"),
            "zoned": pa.array((n * 3600).astype("M8[s]"), pa.timestamp("s", "Europe/Oslo")),
            "clock": [dt.time(int(x) % 24, 30) for x in n],
            "name": pa.array([f"k{x}" for x in n], mask=n % 13 == 0),
            "blank": [("", "a", None)[x % 3] for x in n],
            "code": [f"{x % 900:04}" for x in n],
            "nothing": pa.nulls(rows, pa.float64()),
        }
    )


@pytest.mark.parametrize("rows", [300, 60_000])
@pytest.mark.parametrize("writer", ["arrow", "pandas", "duckdb", "polars"])
def test_a_csv_file_beside_parquet_shows_no_drift(rows, writer, tmp_path):
    table, text = typed_table(rows), tmp_path / "t.csv"
    pq.write_table(table, tmp_path / "t.parquet")
    if writer == "arrow":
        pyarrow.csv.write_csv(table, text)
    elif writer == "pandas":
        table.to_pandas().to_csv(text, index=False)
    elif writer == "polars":
        pytest.importorskip("polars").from_arrow(table).write_csv(text)
    else:
        pytest.importorskip("duckdb").from_arrow(table).write_csv(str(text))
    report = op.drift(text, tmp_path / "t.parquet")
    found = {name: (one.status, one.drift.value) for name, one in report.items()}
    assert found == dict.fromkeys(table.column_names, ("both", 0))
    assert report.to_html().count("<article") == table.num_columns


def test_typed_keys_equal_their_text():
    keys = [uuid.UUID(int=n % 9) for n in range(100)]
    assert op.drift({"u": keys}, {"u": [*map(str, keys)]})["u"].drift == 0
    assert op.drift({"b": [True, False]}, {"b": ["TRUE", "false"]})["b"].drift == 0
    assert op.drift({"b": [True, False]}, {"b": ["TRUE", "true"]})["b"].drift == 0.5


def test_each_status():
    a = {"same": [1, 2], "gone": [1, 2], "word": [1, 2], "real": [1, 2], "void": [1, 2]}
    b = {"same": [2, 1], "new": [1, 2], "word": ["x", "y"], "real": [1, 2.5], "void": [None] * 2}
    found = {name: (one.status, one.drift) for name, one in op.drift(a, b).items()}
    assert [*found.items()] == [
        ("gone", ("removed", 1)),
        ("word", ("retyped", 1)),
        ("new", ("added", 1)),
        ("void", ("both", 1)),
        ("real", ("both", 0.5)),
        ("same", ("both", 0)),
    ]


def test_a_few_strays_retype_a_column_but_move_it_little():
    (column,) = op.drift({"n": [1, 2] * 50}, {"n": [1, 2] * 49 + ["?", "?"]}).values()
    assert (column.status, column.drift, column.summary) == (
        "retyped",
        0.02,
        "integer to mixed; new: ? (2.0%)",
    )


def test_what_moved():
    a = {"status": [200] * 90 + [404] * 10, "ms": [*range(1, 51)] * 2, "page": [*"aabc"] * 25}
    b = {
        "status": [200] * 95 + [503] * 5,
        "ms": [n / 1000 for n in a["ms"]],
        "page": [*"abbc"] * 25,
    }
    report = op.drift(a, b)
    assert report["ms"].summary == "about 0.001 times as large; median 25 to 0.025"
    assert report["status"].moved[:2] == [("vanished", 404, 0.1, 0), ("new", 503, 0, 0.05)]
    assert report["page"].summary == "a: 50.0% to 25.0%; b: 25.0% to 50.0%"
    table = op.to_arrow(report).select(["name", "drift", "distinct_b"]).to_pylist()
    assert table[1] == {"name": "page", "drift": 0.25, "distinct_b": 3}


@pytest.mark.parametrize("rows", [500, 40_000])
def test_identifiers_are_marked_and_come_last(rows):
    def table(day):
        serial = np.arange(rows) + day * rows
        cents = (uniform(rows, day) * 1e9 * (1 + day)).astype(int)
        return {"n": serial, "ref": [f"r{n}" for n in serial], "cents": cents, "k": serial * 0}

    report = op.drift(table(0), table(1))
    assert [(name, one.identifier) for name, one in report.items()] == [
        ("cents", False),
        ("k", False),
        ("n", True),
        ("ref", True),
    ]


def test_rare_values_do_not_hide_a_change():
    a, b = ([f"k{n}" for n in (uniform(20_000, seed) * 3000).astype(int)] for seed in (1, 2))
    assert op.drift({"k": a}, {"k": b})["k"].rare_values
    changed = op.drift({"k": a}, {"k": ["other"] * 300 + b[300:]})["k"]
    assert (changed.rare_values, changed.moved[0]) == (False, ("new", "other", 0, 0.015))
    assert not op.drift({"k": a}, {"k": [key + "x" for key in b]})["k"].rare_values


@pytest.fixture(scope="module")
def halves(data):
    flights = pd.read_csv(data / "flights.csv.gz")
    chosen = uniform(len(flights)) < 0.5
    return op.profile(flights[chosen]), flights[~chosen]


def test_two_halves_of_the_flights_are_alike(halves):
    report = op.drift(*halves)
    assert [(name, one.rare_values) for name, one in report.items() if one.drift.upper > 0.05] == [
        ("tailnum", True)
    ]


def test_changes_planted_in_the_flights_come_first(halves):
    first, second = halves
    draws = uniform(len(second), 1)
    second = second.drop(columns="hour").assign(
        air_time=second["air_time"] * 60,
        carrier=second["carrier"].mask(draws < 0.02, "ZZ"),
        dep_delay=second["dep_delay"].mask(draws > 0.97),
    )
    report = op.drift(first, second)
    assert [*report][:4] == ["hour", "air_time", "dep_delay", "carrier"]
    starts = "only in a", "about 60 times as large", "missing: 2.", "new: ZZ (2.0%)"
    assert all(map(str.startswith, (one.summary for one in report.values()), starts))


@pytest.mark.parametrize("kind", ["Profile", "Quantiles", "TopK"])
def test_sketches_of_the_first_release(kind):
    small, full = (GOLDEN / f"{kind}.{size}.sketch" for size in ("small", "full"))
    same, other = op.drift(full, op.load(full)), op.drift(small, full)
    if kind == "Profile":
        assert same.to_html().count("<article") == len(op.load(full).columns)
        same, other = (max(one.drift for one in report.values()) for report in (same, other))
    assert same.value == 0 < other.value


@pytest.mark.parametrize(
    ("a", "b", "error", "words"),
    [
        (op.Quantiles(), op.TopK(), op.IncompatibleError, "a and b .*Quantiles and TopK"),
        (op.KLL(), op.KLL(), TypeError, "a is a KLL sketch; drift needs"),
        (op.Grouped(op.TopK()), op.TopK(), TypeError, "a is a Grouped of TopK"),
        (of(op.TopK(), [1]), op.TopK(), op.InputError, "b has no rows"),
        (op.Quantiles(), of(op.Quantiles(), [1]), op.InputError, "a has no rows"),
        ({"x": [1]}, {"x": []}, op.InputError, "b has no rows"),
    ],
)
def test_what_cannot_be_compared(a, b, error, words):
    with pytest.raises(error, match=words):
        op.drift(a, b)


def test_text_among_numbers_drifts_too():
    a, b = ({"x": ["200"] * 900 + [word] * 100} for word in ("timeout", "refused"))
    found = op.drift(a, b)["x"]
    assert found.drift.lower == pytest.approx(0.1) == found.drift.upper
    assert {move[:2] for move in found.moved} == {("vanished", "timeout"), ("new", "refused")}
    assert op.drift(a, a)["x"].drift == 0
    assert op.drift(a, {"x": [200] * 50})["x"].summary.count("vanished: timeout (10.0%)") == 1
