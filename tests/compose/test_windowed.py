import datetime as dt
import math
import time
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import onepass as op


def filled(sketch, items, times, window=60, **settings):
    recent = op.Windowed(sketch, window, **settings)
    recent.update(items, times=times)
    return recent


def test_events_leave_the_window():
    """Windows by hand."""
    users = filled(op.Distinct(), ["a", "b", "c"], [0, 30, 70])
    assert [int(users.current(at).estimate()) for at in (None, 70, 89.9, 90, 200)] == [
        2,
        2,
        2,
        1,
        0,
    ]
    assert [users.span(at) for at in (None, 200, 40.5)] == [(11, 70), (141, 200), (11, 41)]
    assert int(users.current(40.5).estimate()) == 1
    with pytest.raises(op.InputError, match="nothing is held from before 11"):
        users.current(5)


@given(st.lists(st.integers(-40, 40), min_size=1), st.integers(1, 7), st.integers(0, 30))
def test_it_agrees_with_plain_python(times, slices, cut):
    recent = filled(op.Reservoir(100), range(len(times))[:cut], times[:cut], 21, slices=slices)
    recent.update(range(len(times))[cut:], times=times[cut:])
    numbers = [moment * slices // 21 for moment in times]
    inside = [row for row, number in enumerate(numbers) if number > max(numbers) - slices]
    assert sorted(recent.current().sample()) == inside
    assert recent.late == sum(n <= max(numbers[: i + 1]) - slices for i, n in enumerate(numbers))
    start, end = recent.span()
    assert inside == [row for row, moment in enumerate(times) if start <= moment <= end]
    assert 21 - 21 / slices - 1e-6 <= end - start < 21


SECONDS = np.array([1_700_000_000, 1_700_000_030, 1_700_000_070])
INSTANTS = SECONDS.astype("M8[s]")
ZONED = pd.Series(INSTANTS).dt.tz_localize("UTC").dt.tz_convert("Asia/Kolkata")


@pytest.mark.parametrize(
    "times",
    [
        SECONDS.astype(float),
        [Decimal(int(second)) + Decimal("1e-7") for second in SECONDS],
        iter(SECONDS.tolist()),
        INSTANTS,
        INSTANTS.astype("M8[ns]") + np.timedelta64(1, "ns"),
        INSTANTS.tolist(),
        ZONED,
        list(ZONED),
        pd.DatetimeIndex(ZONED),
        pa.array(INSTANTS),
        pl.Series(INSTANTS.astype("M8[ms]")),
    ],
)
def test_every_kind_of_time_agrees(times):
    """The container changes the answer."""
    assert filled(op.Summary(), [1, 2, 3], times) == filled(op.Summary(), [1, 2, 3], SECONDS)


def test_dates_one_time_for_all_and_missing_times():
    days = filled(op.Summary(), [1, 2], dt.date(2024, 1, 1), "1w", slices=7)
    days.update([32], times=np.array([math.nan]))
    days.add(math.nan, time=1_704_100_000)
    days.update([4, 8, 16], times=[dt.date(2024, 1, 7), None, math.nan])
    assert (days.current().sum, days.current(dt.date(2024, 1, 8)).sum, days.late) == (7, 4, 0)


def test_the_default_time_is_now(monkeypatch):
    recent = op.Windowed(op.TopK(), "5m")
    assert (recent.span(), recent.current().top()) == (None, [])
    monkeypatch.setattr(time, "time", lambda: 1000.5)
    recent.add("a", weight=2)
    recent.update({"a": 3})
    assert (recent.span(), recent.current().total) == ((705, 1000.5), 5)


@pytest.mark.parametrize(
    "window",
    [
        "90m",
        "1h30m",
        "1.5h",
        " 1h 1800000ms",
        "5400",
        dt.timedelta(hours=1.5),
        np.timedelta64(90, "m"),
    ],
)
def test_every_spelling_of_a_window_agrees(window):
    assert op.Windowed(op.Distinct(), window) == op.Windowed(op.Distinct(), 5400)


@pytest.mark.parametrize(
    "window", [0, -1, math.nan, math.inf, "", "5x", "1h30", "-5m", None, np.timedelta64(1, "M")]
)
def test_a_bad_window_is_named(window):
    with pytest.raises(op.OnepassError, match="window is"):
        op.Windowed(op.Distinct(), window)


@pytest.mark.parametrize(
    ("items", "settings", "message"),
    [
        ([1, 2], {"times": [10, "noon"]}, "a time is 'noon'"),
        ([1, 2], {"times": [10, 1.7e18]}, "must be in seconds"),
        ([1, 2], {"times": [10, math.inf]}, "a time is inf"),
        ([1, 2], {"times": [10]}, "only 1 times"),
        ([1, 2], {"times": [10, 20], "weights": [1, 2**63 - 1]}, "64 bits"),
        ([1] * 9000 + ["x"], {"times": 20}, "a number is needed"),
        ([1] * 9000 + ["x"], {"times": 500}, "a number is needed"),
    ],
)
def test_a_failed_update_applies_nothing(items, settings, message):
    """A failed batch is half applied."""
    recent = filled(op.Summary(), [1, 2], [10, 20])
    before = recent.to_bytes()
    with pytest.raises(op.OnepassError, match=message):
        recent.update(items, **settings)
    assert recent.to_bytes() == before


def test_times_are_never_mistaken_for_weights():
    with pytest.raises(TypeError, match="by name"):
        op.Windowed(op.TopK(), 60).update(["a"], [30])


def test_merging_moves_the_window_and_goes_down_to_the_smaller():
    """Mismatched merges."""
    old = filled(op.Distinct(0.01), ["a", "b", "late"], [0, 50, -100])
    new = filled(op.Distinct(0.1), ["c"], [70])
    expected = filled(op.Distinct(0.1), ["b", "c", "late"], [50, 70, 0])
    assert old + new == new + old == expected
    with pytest.raises(op.IncompatibleError, match=r"window=60.*window=30"):
        old.merge(op.Windowed(op.Distinct(), 30))


def test_around_groups():
    pages = op.Windowed(op.Grouped(op.Distinct()), "1m")
    pages.update(["/", "/old", "/"], ["ann", "bob", "bob"], times=[20, 0, 40])
    pages.add("/new", "cy", time=65)
    assert {k: int(v.estimate()) for k, v in pages.current().items()} == {"/": 2, "/new": 1}
    assert repr(pages).startswith("<Windowed(Grouped(Distinct(")


def test_columns_may_be_given_by_name():
    named, plain = (op.Windowed(op.Grouped(op.Distinct()), 60) for _ in range(2))
    named.update(items=["ann"], groups=["/"], times=5)
    named.update(["/"], items=["bob"], times=6)
    plain.update(["/", "/"], ["ann", "bob"], times=[5, 6])
    assert named == plain
    with pytest.raises(TypeError, match="no use for time"):
        named.update(["/"], ["cy"], time=7)
    with pytest.raises(TypeError, match="groups and items"):
        named.update(items=["cy"], times=7)


MILLISECONDS = 1767225600000


@pytest.mark.parametrize(
    "call",
    [
        lambda w, t: w.update(range(1000), times=t + 1000 * np.arange(1000)),
        lambda w, t: w.update([1, 2], times=[0, t]),
        lambda w, t: w.update([1, 2], times=[None, t + 0.5]),
        lambda w, t: w.update([1], times=t),
        lambda w, t: w.add(1, time=t),
        lambda w, t: w.add(1, time=float(t)),
        lambda w, t: w.current(at=t),
    ],
)
@pytest.mark.parametrize("time", [MILLISECONDS, -MILLISECONDS, 1000 * MILLISECONDS])
def test_milliseconds_do_not_pass_for_seconds(call, time):
    window = op.Windowed(op.Distinct(), "1h")
    with pytest.raises(op.InputError, match="must be in seconds, so divide milliseconds"):
        call(window, time)
    assert window.span() is None


def test_an_instant_may_be_later_than_a_number_of_seconds():
    window = op.Windowed(op.Distinct(), "1h")
    window.add("ann", time=np.datetime64("9999-01-01"))
    assert window.current().estimate().value == 1


@pytest.mark.parametrize("times", [{5: 1, 6: 2}, {5, 6}])
def test_a_mapping_or_a_set_is_no_column_of_times(times):
    with pytest.raises(TypeError, match="times is a"):
        op.Windowed(op.Distinct(), 60).update([5, 6], times=times)


def test_every_add_is_one_event_even_around_morris():
    window = op.Windowed(op.Morris(error=0.001, seed=1), 60)
    for item in (1000, 1000, "ann"):
        window.add(item, time=0)
    assert round(window.current().estimate().value) == 3
