"""The known answers for real files, which were computed with pandas and NumPy."""

import gzip
import shutil

import pyarrow.csv
import pyarrow.parquet
import pytest

import onepass as op


@pytest.fixture(scope="module")
def flights(data, tmp_path_factory):
    """Decompressed once, for speed."""
    path = tmp_path_factory.mktemp("flights") / "flights.csv"
    with gzip.open(data / "flights.csv.gz") as packed, path.open("wb") as plain:
        shutil.copyfileobj(packed, plain)
    return path


def test_the_access_log(onepass, data):
    log = data / "access.log.gz"
    assert onepass("distinct", log, "-f", 1).rows == [["1753"]]
    assert onepass("top", log, "-f", 1, "-k", 2).out == "482\t198.18.0.4\n364\t198.18.0.8\n"
    assert onepass("distinct", log, "-f", 7).rows == [["1498"]]
    assert onepass("count", log, "-f", 7, "--key", "/favicon.ico").out == "807\t/favicon.ico\n"
    sizes = onepass("quantiles", log, "-f", 10, "-q", "0.5,0.99", "--json").json
    assert (sizes["rows"], sizes["skipped"], sizes["exact"]) == (10_000, 669, True)
    assert [found["value"] for found in sizes["quantiles"]] == [12_292, 1_199_558]


def test_flights(onepass, data, flights):
    dest = onepass("top", data / "flights.csv.gz", "-c", "dest", "-k", 3, "--json").json
    assert (dest["rows"], dest["exact"]) == (336_776, True)
    found = [(item["key"], item["count"]) for item in dest["items"]]
    assert found == [("ORD", 17_283), ("ATL", 17_215), ("LAX", 16_174)]
    assert onepass("distinct", flights, "-c", "tailnum", "--null", "NA").rows == [["4043"]]
    assert onepass("distinct", flights, "-c", "tailnum").rows == [["4044"]]
    delays = onepass("quantiles", flights, "-c", "dep_delay", "-q", "0.5,p90,99%")
    assert delays.rows == [["0.5", "-2"], ["0.9", "49"], ["0.99", "191"]]
    assert "skipped 8,255 of 336,776 rows" in delays.err
    miles = onepass("top", flights, "-c", "carrier", "--weight", "distance", "-k", 1)
    assert miles.rows == [["89705524", "UA"]]


def test_flights_by_origin(onepass, flights):
    found = onepass("distinct", flights, "-c", "dest", "--by", "origin")
    assert found.out == "EWR\t86\nJFK\t70\nLGA\t68\n"


@pytest.mark.parametrize(
    ("name", "arguments", "rows", "answer"),
    [
        ("montreal_bikes", ["quantiles", "-c", "Côte-Sainte-Catherine", "-q", 0.5], 310, 1261),
        ("worldbank_population", ["distinct", "-c", "Country Code"], 264, 264),
        ("oecd_bli_2015", ["distinct", "-c", "LOCATION"], 3292, 37),
    ],
)
def test_messy_files(onepass, data, name, arguments, rows, answer):
    path = data / "messy" / f"{name}.csv"
    found = onepass(*arguments, path, "--json").json
    assert (found["rows"], found.get("quantiles", [found])[0]["value"]) == (rows, answer)
    assert onepass(*arguments, "--json", stdin=path.read_bytes()).json == found


@pytest.mark.parametrize(
    "question",
    [
        ["top", "-c", "tailnum"],
        ["distinct", "-c", "tailnum", "-c", "dest"],
        ["quantiles", "-c", "dep_delay"],
        ["distinct", "-c", "dest", "--by", "origin"],
    ],
    ids=" ".join,
)
def test_halves_merge_to_the_whole(onepass, flights, tmp_path, question):
    header, *rows = flights.read_bytes().splitlines(keepends=True)
    for name, half in (("a", rows[:150_000]), ("b", rows[150_000:])):
        (tmp_path / f"{name}.csv").write_bytes(header + b"".join(half))
        assert onepass(*question, f"{name}.csv", "--save", f"{name}.sketch").status == 0
    assert onepass("merge", "a.sketch", "b.sketch", "-o", "both.sketch") == (0, "", "")
    whole = onepass(*question, flights, "--json").json
    assert onepass("show", "both.sketch", "--json").json == whole


def test_csv_json_lines_and_parquet_give_equal_sketches(onepass, flights, tmp_path):
    import polars as pl

    table = pyarrow.csv.read_csv(flights).select(["flight", "dest"])
    pyarrow.parquet.write_table(table, tmp_path / "flights.parquet", row_group_size=100_000)
    pl.from_arrow(table).write_ndjson(tmp_path / "flights.jsonl")
    for column in table.column_names:
        for path in (flights, "flights.jsonl", "flights.parquet"):
            assert onepass("distinct", path, "-c", column, "--save", "one.sketch").status == 0
            assert op.load("one.sketch") == op.scan(table, op.Distinct(precision=15), column=column)
