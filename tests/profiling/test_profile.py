import datetime as dt
import io
import pickle
from collections import Counter
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import onepass as op
from onepass.analyses.profile import ProfileTarget
from onepass.engines.job import Job
from onepass.engines.targets import Target
from onepass.io import open_source
from tests.support import uniform, zipf


def of(values):
    return op.profile({"x": values})["x"]


def of_text(text, **options):
    return op.profile(io.BytesIO(text.encode()), **options)


def frame(n):
    sizes = np.where(zipf(n, 1) % 5 == 0, np.nan, (np.floor(uniform(n, 9) * 400) - 100) / 10)
    words = [f"w{k}" for k in zipf(n, 2, bits=5)]
    return pd.DataFrame({"id": zipf(n, 3, bits=9), "size": sizes, "word": words})


def assert_exact(profile, table):
    assert (profile.rows, profile.columns) == (len(table), list(table))
    for column in profile.describe():
        values = table[column.name].dropna()
        assert column.exact
        assert (column.count, column.missing) == (len(values), len(table) - len(values))
        assert column.distinct.value == values.nunique()
        assert [hit.count for hit in column.top] == values.value_counts().tolist()[:5]
        if column.name != "word":
            assert (column.min, column.max) == (values.min(), values.max())
            assert (column.mean, column.std) == pytest.approx((values.mean(), values.std()))
            for q, found in column.quantiles.items():
                assert found.value == np.quantile(values, q, method="inverted_cdf")
            counts, edges = column.histogram
            assert counts == np.histogram(values, edges)[0].tolist()
            assert sum(counts) == len(values)


@pytest.mark.parametrize("route", ["pandas", "polars", "arrow", "csv", "jsonl", "parquet"])
def test_every_route_gives_the_exact_answers(route, tmp_path):
    table, path = frame(3000), tmp_path / f"table.{route}"
    options = {"block_size": 8192, "threads": 2}
    if route == "csv":
        table.to_csv(path, index=False, na_rep="NA")
    elif route == "jsonl":
        table.to_json(path, orient="records", lines=True)
    elif route == "parquet":
        table.to_parquet(path, row_group_size=700)
    else:
        path = {"pandas": pd.DataFrame, "polars": pl.from_pandas, "arrow": pa.table}[route](table)
        options = {}
    profile = op.profile(path, **options)
    assert_exact(profile, table)
    assert [column.type for column in profile.describe()] == ["integer", "number", "text"]
    assert profile.metadata == {"rows": 3000, "skipped": 0}


@pytest.mark.parametrize(
    ("values", "type", "missing", "distinct"),
    [
        (["1", "2", "NA", "n/a", None], "integer", 3, 2),
        (["$1,200.50", "3", "-"], "number", 1, 2),
        (["1", "1.0", "1.00"], "number", 0, 3),  # text is counted as written, as by Distinct
        ([1.0, 2.0, float("nan")], "integer", 1, 2),
        ([Decimal("0.1"), Decimal("2")], "number", 0, 2),
        (["DE", "NA", "NA", "", None], "text", 1, 3),
        (["NA", "NA"], "text", 0, 1),
        ([None, None], "empty", 2, 0),
        ([1, "2.5", "oops", "NA"], "mixed", 1, 3),
        (["Emma", "Ulysses", "1984"], "text", 0, 3),
        (["02134", "90210", "10001"], "text", 0, 3),
        ([10**25, 10**25 + 1], "text", 0, 2),
        ([True, False, None], "boolean", 1, 2),
        (["TRUE", "false", "NA"], "boolean", 1, 2),
        ([dt.date(2024, 1, 2), "2024-01-03"], "date", 0, 2),
        (["2024-01-02T03:04:05Z", "2024-01-02 03:04", "2024-01-02"], "datetime", 0, 3),
        (["2024-01-02-final", "2024-01-02"], "text", 0, 2),
        (pa.array([[1], [1], None, []]), "text", 1, 2),
        (pd.Series(pd.to_timedelta([1, None, 1], "s")), "text", 1, 1),
    ],
)
def test_types(values, type, missing, distinct):
    column = of(values)
    assert (column.type, column.missing, column.distinct.value) == (type, missing, distinct)
    assert sum(hit.count for hit in column.top) == column.count == len(values) - missing


def test_a_mixed_column_keeps_its_numbers_and_names_the_rest():
    column = of([*range(300), "007", "oops", "oops"])
    assert (column.type, column.numbers, column.max, column.mean) == ("mixed", 300, 299, 149.5)
    assert [(hit.key, hit.count) for hit in column.not_numbers] == [("oops", 2), ("007", 1)]


def test_extreme_numbers():
    column = of([2**63 - 1, 2**53 + 1])
    assert (column.min, column.max, column.exact) == (2**53 + 1, 2**63 - 1, False)
    assert of(np.array([2**64 - 1, 1], np.uint64)).max == 2**64 - 1
    assert of([Decimal("0.1"), Decimal("-1.3")]).min == -1.3
    for values in ([-np.inf, 1, np.inf], [np.inf], [1e308, -1e308], [5e-324], [1e300] * 2):
        profile = op.profile({"x": values})
        assert (profile["x"].min, profile["x"].max) == (min(values), max(values))
        assert sum(profile["x"].histogram[0]) == len(values)
        assert "<article " in profile.to_html()


def test_decimal_marks_are_those_of_each_file(tmp_path):
    (tmp_path / "a.csv").write_text("name;Price\nx;1,5\ny;1.200\n")
    (tmp_path / "b.csv").write_text("price,name\n1.200,x\n2.5,y\n")
    for chosen in (None, "price"):
        column = op.profile(tmp_path, column=chosen)["price"]
        assert (column.count, column.mean) == (4, pytest.approx((1.5 + 1200 + 1.2 + 2.5) / 4))


def test_beyond_its_capacity_the_bounds_hold():
    values = zipf(100_000)
    profile = op.profile({"x": values, "id": np.arange(len(values))}, capacity=100)
    column, counts = profile["x"], Counter(values.tolist())
    assert not column.exact
    assert (column.min, column.max, column.mean) == (values.min(), values.max(), values.mean())
    assert abs(column.distinct.value / len(counts) - 1) < 0.035  # four standard errors
    assert column.top[0].key == 1
    assert all(hit.lower <= counts[hit.key] <= hit.upper for hit in column.top)
    for q, found in column.quantiles.items():
        assert found.lower <= np.quantile(values, q, method="inverted_cdf") <= found.upper
    assert profile["id"].distinct.upper <= len(values)
    assert profile.nbytes < 200_000


def test_profiles_merge_by_name_and_down_to_the_smaller():
    both = op.profile({"a": [1, "NA"], "b": ["NA", "NA"]}, capacity=2000)
    both.merge(op.profile([{"c": 1.5, "b": 4}], capacity=20))
    both = op.from_bytes(both.to_bytes())
    found = [(column.name, column.type, column.missing) for column in both.describe()]
    assert found == [("a", "integer", 2), ("b", "integer", 2), ("c", "number", 2)]
    assert "capacity=20," in repr(both)


def test_odd_tables():
    assert of_text("a,b\n", format="csv", header=True)["b"].type == "empty"
    assert of_text("").describe() == []
    assert of_text("a,a,a (2)\n1,2,3\n").columns == ["a", "a (3)", "a (2)"]
    assert of_text('{"a":1}\n{"b":{"c":2}}\n')["b.c"].missing == 1
    assert of_text("1\n2\n3\n")["line"].mean == 2
    with pytest.raises(KeyError, match="did you mean 'user'"):
        op.profile({"user": [1]})["usr"]


def test_a_wide_table_shares_its_capacity():
    profile = op.profile({f"c{n}": np.array([n, n + 2]) for n in range(600)})
    assert "capacity=500," in repr(profile)
    assert profile["c599"].mean == 600


def test_a_failed_update_applies_nothing():
    profile = op.profile({"a": [1]})
    before = profile.to_bytes()
    with pytest.raises(op.InputError, match="only 1 values of field 2"):
        profile.update({"a": [1, 2], "b": [1]})
    assert profile.to_bytes() == before


@pytest.mark.parametrize("chosen", [None, ["id", "size"]])
def test_groups(chosen):
    table = frame(2000)
    table.loc[:9, "word"] = None
    groups = op.from_bytes(op.profile(table, by="WORD", column=chosen).to_bytes())
    assert groups.metadata == {"rows": 2000, "skipped": 10, "by": ["word"]}
    assert list(groups) == sorted(table["word"].dropna().unique())
    for word in ("w1", "w30"):
        assert_exact(groups[word], table[table["word"] == word][["id", "size"]])
    assert groups.to_arrow()["group"].to_pylist()[:3] == ["w1", "w1", "w10"]


def test_composite_groups_and_their_limit():
    table = {"a": [1, 1, 2], "b": ["x", None, "x"], "v": [5, 6, 7]}
    groups = op.profile(table, by=["a", 2])
    assert {g: p["v"].max for g, p in groups.items()} == {(1, None): 6, (1, "x"): 5, (2, "x"): 7}
    with pytest.raises(op.InputError, match="more than 2 groups"):
        op.profile(table, by="v", max_groups=2)
    with pytest.raises(op.InputError, match="no column 'c'"):
        op.profile(table, by="c")
    with pytest.raises(op.InputError, match="2 groups for 3 rows"):
        op.GroupedProfile().update([1, 2], table)


def test_to_arrow():
    text, number = op.profile({"t": [b"\xff", None], "n": [1, 3]}).to_arrow().to_pylist()
    assert (text["column"], text["missing"], text["mean"]) == ("t", 1, None)
    assert text["top"] == [{"key": "\\xff", "count": 1, "lower": 1, "upper": 1}]
    assert (number["mean"], number["median"], number["histogram_counts"]) == (2, 1, [1, 0, 1])
    assert op.Profile().to_arrow().num_rows == 0


def test_a_job_runs_on_parts_sent_elsewhere(tmp_path):
    table = frame(2000)
    pq.write_table(pa.table(table), tmp_path / "a.parquet", row_group_size=500)
    job = Job([ProfileTarget.of(Target.choosing(), None, 1)])
    with open_source(tmp_path / "a.parquet", job.wanted) as source:
        job, parts = job.matched(source.layout, "a", source.options), source.split(1)
    filled = []
    for sent, part in pickle.loads(pickle.dumps([(job, part) for part in parts])):
        filled.append(job.start().copy())
        for batch in part.batches():
            sent.fill(filled[-1], batch)
    assert len(filled) == 4
    assert_exact(sum(pickle.loads(pickle.dumps(filled))).members[0], table)


def test_flights(data):
    profile = op.profile(
        data / "flights.csv.gz", column=["dep_delay", "dest", "tailnum"], null="NA"
    )
    delay, dest, tailnum = profile.describe()
    assert (profile.rows, delay.missing, tailnum.distinct.value) == (336_776, 8255, 4043)
    assert [delay.quantiles[q].value for q in (0.5, 0.9, 0.99)] == [-2, 49, 191]
    assert [hit[:2] for hit in dest.top[:2]] == [("ORD", 17_283), ("ATL", 17_215)]


def test_messy_files(data):
    bikes = op.profile(data / "messy" / "montreal_bikes.csv")
    assert (bikes.rows, bikes["Côte-Sainte-Catherine"].quantiles[0.5].value) == (310, 1261)
    people = op.profile(data / "messy" / "worldbank_population.csv")
    assert (people.rows, people["Country Code"].distinct.value) == (264, 264)
    assert op.profile(data / "housing.csv.gz")["total_bedrooms"].missing == 207


def test_a_field_may_be_a_numpy_integer():
    assert op.profile({"a": [1], "b": [2]}, field=np.int64(2)).columns == ["b"]
