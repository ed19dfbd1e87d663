"""Durations, dates and instants as the values of Quantiles, Summary and profiles."""

import datetime as dt
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

import onepass as op
from onepass.display.figures import bar_labels
from tests.cli.conftest import onepass  # noqa: F401
from tests.support import uniform, zipf

START = dt.datetime(2026, 3, 2)
STEPS = (zipf(3001, bits=30) + 7).tolist()
SORTS = {
    "durations": [dt.timedelta(microseconds=n) for n in STEPS],
    "dates": [START.date() + dt.timedelta(n % 9000) for n in STEPS],
    "naive": [START + dt.timedelta(microseconds=1001 * n) for n in STEPS],
    "aware": [START.replace(tzinfo=dt.UTC) + dt.timedelta(microseconds=1001 * n) for n in STEPS],
}
CARRIERS = {"list": list, "pandas": pd.Series, "polars": pl.Series, "arrow": pa.array}
SHARES = [0, 0.1, 0.5, 0.99, 1]


def of(sketch, values):
    sketch.update(values)
    return op.from_bytes(sketch.to_bytes())


def truths(values):
    places = np.quantile(range(len(values)), SHARES, method="inverted_cdf")
    return [sorted(values)[place] for place in places]


@pytest.mark.parametrize("carrier", CARRIERS)
@pytest.mark.parametrize("sort", SORTS)
def test_answers_are_exact_and_in_kind(sort, carrier):
    values = SORTS[sort]
    column = CARRIERS[carrier]([*values, None])
    quantiles, summary = of(op.Quantiles(), column), of(op.Summary(), column)
    found = quantiles.quantiles(SHARES)
    assert [x.value for x in found if x.exact] == truths(values)
    assert {type(x.value) for x in found} == {type(summary.mean)} == {type(values[0])}
    assert (
        (quantiles.min, quantiles.max) == (summary.min, summary.max) == (min(values), max(values))
    )
    assert quantiles.rank(values[5]).value == np.mean([x <= values[5] for x in values])
    offsets = [x - min(values) for x in values]
    unit = dt.timedelta(1) if sort == "dates" else dt.timedelta(microseconds=1)
    assert summary.mean == min(values) + round(sum(offsets, 0 * unit) / unit / len(values)) * unit
    assert summary.variance == pytest.approx(np.var([x.total_seconds() for x in offsets]))
    assert summary.sum == (sum(values, 0 * unit) if sort == "durations" else None)


@pytest.mark.parametrize("sort", SORTS)
def test_bounds_hold_after_a_merge_and_everything_can_be_shown(sort):
    values = SORTS[sort]
    sketch = of(op.Quantiles(bins=64), values[:900]) + of(op.Quantiles(bins=64), values[900:])
    found = sketch.quantiles(SHARES)
    assert all(x.lower <= truth <= x.upper for x, truth in zip(found, truths(values), strict=True))
    assert not found[3].exact
    assert " to " in str(found[3])
    assert op.to_arrow(found).column("upper").to_pylist() == [x.upper for x in found]
    assert "no answer" not in sketch._repr_html_() + of(op.Summary(), values)._repr_html_()
    assert op.to_arrow(of(op.Summary(), values)).column("max").to_pylist() == [max(values)]
    assert sketch.plot(ax=Figure().subplots()).has_data()
    exact = of(op.Quantiles(), values)
    counts, edges = exact.histogram(7)
    plain = np.array(
        [x.replace(tzinfo=None) if sort == "aware" else x for x in values], edges.dtype
    )
    assert counts.tolist() == np.histogram(plain.view("i8"), edges.view("i8"))[0].tolist()
    assert exact.histogram([min(values), values[0], max(values)])[0][0] == (plain < plain[0]).sum()


@given(st.lists(st.datetimes(), min_size=1))
def test_any_instants(values):
    summary, quantiles = of(op.Summary(), values), of(op.Quantiles(), values)
    assert (summary.min, summary.max) == (min(values), max(values))
    for x, truth in zip(quantiles.quantiles(SHARES), truths(values), strict=True):
        assert np.datetime64(x.lower) <= np.datetime64(truth) <= np.datetime64(x.upper)
    bars = quantiles._bars()
    assert (sum(bars.counts), len(bar_labels(bars))) == (len(values), len(bars.counts))
    assert "no answer" not in op.profile({"t": values}).to_html()


def test_times_are_printed_with_the_digits_that_matter():
    waits = (dt.timedelta(microseconds=n) for n in (3_723_456_789, 3_723_400_000, 3_723_500_001))
    assert str(op.Estimate(*waits, 1)) == "1h2m3.46s (1h2m3.4s to 1h2m3.5s)"
    instants = (START + dt.timedelta(seconds=n) for n in (2.5, 0.25, 4.75))
    assert str(op.Estimate(*instants, 1)).startswith("2026-03-02T00:00:02 (2026-03-02T00:00:00 to")


def test_nanoseconds_are_kept_or_bounded():
    waits = np.array([1500, 3000, 20], "m8[ns]")
    assert of(op.Quantiles(), waits).quantile(0.5) == op.Estimate(*waits[[0, 0, 0]], 1)
    assert of(op.Summary(), waits).sum == waits.sum()
    instants = np.datetime64("2026-03-02") + waits
    assert of(op.Summary(), instants).min == instants.min()
    median = of(op.Quantiles(), instants).quantile(0.5)
    assert np.datetime64(median.lower) < instants[0] < np.datetime64(median.upper)


@pytest.mark.parametrize("kind", [op.Quantiles, op.Summary])
@pytest.mark.parametrize("wrap", ["alone", "groups", "window"])
@pytest.mark.parametrize("other", [2.5, dt.timedelta(1), START.replace(tzinfo=dt.UTC)], ids=str)
def test_sorts_do_not_mix(kind, wrap, other):
    def give(sketch, value, place):
        extra = {"window": {"time": 60 * place}}.get(wrap, {})
        sketch.add(*[place] * (wrap == "groups"), value, **extra)
        return sketch

    def new():
        return {"groups": op.Grouped(kind()), "window": op.Windowed(kind(), "1h")}.get(wrap, kind())

    for first, second in ((START, other), (other, START)):
        sketch = op.from_bytes(give(new(), first, 0).to_bytes())
        before = sketch.to_bytes()
        with pytest.raises(TypeError, match="cannot be mixed with"):
            give(sketch, second, 20)
        with pytest.raises(op.IncompatibleError, match="cannot be mixed with"):
            sketch.merge(give(new(), second, 20))
        assert sketch.to_bytes() == before == (new() + sketch).to_bytes()


def test_other_sketches_and_weights_refuse_times():
    for refuse in (
        lambda: op.scan({"t": SORTS["durations"]}, op.KLL(), column="t"),
        lambda: op.scan({"t": SORTS["durations"]}, op.TopK(), column="t", weight="t"),
        lambda: of(op.Quantiles(), [START, 5]),
        lambda: of(op.Quantiles(), [START]).rank(5),
    ):
        with pytest.raises(TypeError):
            refuse()
    assert of(op.Summary(), [START.date(), START + dt.timedelta(hours=1)]).min == START


@pytest.mark.parametrize("sort", SORTS)
def test_scans_groups_and_commands(sort, onepass):  # noqa: F811
    values, groups = SORTS[sort], (uniform(3001) ** 9 * 20).astype(int)
    pq.write_table(table := pa.table({"t": values, "g": groups}), "t.parquet")
    for source in (table, "t.parquet"):
        assert op.scan(source, op.Summary(), column="t") == of(op.Summary(), values)
        by_group = op.scan(source, op.Quantiles(), column="t", by="g", where="g < 15")
        for group, sketch in op.from_bytes(by_group.to_bytes()).items():
            assert sketch == of(op.Quantiles(), table["t"].filter(groups == group))
    (row,) = onepass("quantiles", "t.parquet", "-c", "t", "-q", "1").rows
    read = pd.Timedelta if sort == "durations" else type(values[0]).fromisoformat
    assert read(row[1]) == max(values)
    stats = ("stats", "t.parquet", "--max", "t", "--mean", "t", "--quantiles", "t")
    assert onepass(*stats, "--json").json["answers"]["max(t)"]["value"] == row[1]
    for command in (stats, ("quantiles", "t.parquet", "-c", "t"), ("profile", "t.parquet")):
        for flags in ([], ["--by", "g"], ["--csv"]):
            assert onepass(*command, *flags, terminal=True).status == 0


def test_a_profile_gives_the_times_of_a_web_log_and_of_a_table(onepass):  # noqa: F811
    line = '192.0.2.1 - - [0{}/Mar/2026:10:00:00 +0100] "GET / HTTP/1.1" 200 5\n'
    log = "".join(map(line.format, (4, 2, 3)))
    (time,) = onepass("profile", "-c", "time", "-q", "0.5", "--json", stdin=log).json["columns"]
    assert (time["type"], time["min"]) == ("datetime", "2026-03-02T09:00:00Z")
    assert (time["quantiles"][0]["value"], time["max"]) == tuple(
        f"2026-03-0{n}T09:00:00Z" for n in (3, 4)
    )
    assert (sum(time["histogram"]["counts"]), time["histogram"]["edges"][0]) == (3, time["min"])

    Path("t.csv").write_text("day,odd\n2026-01-31,0000-00-00\nNA,2026-01-01\n9999-12-31,\n")
    day, odd = op.from_bytes(op.profile("t.csv").to_bytes()).describe()
    assert (day.min, day.max, day.missing) == (dt.date(2026, 1, 31), dt.date.max, 1)
    assert (odd.type, odd.min, sum(day.histogram[0])) == ("date", None, 2)
