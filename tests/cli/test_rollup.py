from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

DAILY = ("--every", "1d", "--time", "day", "--by", "country")


@pytest.fixture(autouse=True)
def files(onepass):
    rows = (f"2026-0{1 + n % 2}-0{1 + n % 5},{'aab'[n % 3]},u{n % 47},{n}\n" for n in range(300))
    Path("raw.csv").write_text("day,country,user,ms\n" + "".join(rows))


@pytest.mark.parametrize(
    ("command", "asking"),
    [
        (("distinct", "-c", "user"), ()),
        (("quantiles", "-c", "ms"), ("-q", "0.9")),
        (("top", "-c", "user"), ("-k", "2")),
    ],
)
@pytest.mark.parametrize(
    "question",
    [
        (),
        ("--by", "country", "--sort", "--csv"),
        ("--every", "1mo", "--time", "day", "--where", "country = a"),
    ],
)
def test_it_answers_as_the_raw_rows_do(onepass, command, asking, question):
    onepass(*command, "raw.csv", *DAILY, "--save-table", "t.parquet")
    found = onepass("rollup", "t.parquet", *question, *asking)
    assert (found.out, found.err) == (onepass(*command, "raw.csv", *question, *asking).out, "")


def test_tables_of_one_row_in_folders(onepass):
    for country in "ab":
        Path(f"t/country={country}").mkdir(parents=True)
        where, table = f"country = {country}", f"t/country={country}/all.parquet"
        onepass("count", "raw.csv", "-c", "user", "--where", where, "--save-table", table)
    found = onepass("rollup", "t", "--by", "country", "--key", "u0", "--save", "both.sketch")
    assert found.rows == [["a", "5", "u0"], ["b", "2", "u0"]]
    assert onepass("show", "both.sketch", "--key", "u0").rows == found.rows


def test_only_a_table_of_sketches_is_replaced(onepass):
    pq.write_table(pa.table({"sketch": [b"mine"]}), "mine.parquet")
    for path in ("mine.parquet", "raw.csv"):
        before = Path(path).read_bytes()
        onepass("distinct", "--save-table", path, stdin="a\n").failed(1, "cannot save there")
        assert Path(path).read_bytes() == before
    for keys in ("a\n", "a\nb\n"):
        onepass("distinct", "--save-table", "t.parquet", stdin=keys)
    assert onepass("rollup", "t.parquet").rows == [["2"]]
    onepass("rollup", "t.parquet", "--save-table", "t.parquet").failed(1, "one of the files")


def test_bad_input(onepass):
    pq.write_table(pa.table({"sketch": [b"mine"]}), "mine.parquet")
    onepass("rollup", "mine.parquet").failed(1, "mine.parquet, row 1", "not a onepass sketch")
    onepass("rollup", "raw.csv").failed(1, "sketch")
    onepass("rollup", "raw.csv", "-c", "user").failed(1, "raw.csv", "line 2", "not a stored sketch")
    onepass("top", "raw.csv", "--window", "1m", "--save-table", "t").failed(2, "window")
    onepass("top", "raw.csv", "--save", "t", "--save-table", "t").failed(2, "one file")


def test_counts_of_rows(onepass):
    found = onepass("count", "raw.csv", "--by", "country", "--save-table", "t.parquet")
    assert found.rows == [["a", "200"], ["b", "100"]]
    assert ["sum", "300"] in onepass("rollup", "t.parquet").rows
