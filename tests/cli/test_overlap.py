import csv
import io
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import onepass as op

FIVE = [["both", "2"], ["only_a", "1"], ["only_b", "2"], ["either", "5"], ["jaccard", "0.4"]]


@pytest.fixture(autouse=True)
def files(onepass):
    Path("mon.csv").write_text("user,country\nann,NO\nbob,NO\ncy,SE\nann,NO\n")
    Path("tue.csv").write_text("country,user\nNO,bob\nDK,cy\nNO,di\nNO,ed\n")


def test_files_pipes_and_sketches_give_one_answer(onepass):
    for day in ("mon", "tue"):
        onepass("distinct", f"{day}.csv", "-c", "user", "--save", f"{day}.sketch")
    for a, b in [("mon.csv", "tue.csv"), ("mon.sketch", "tue.csv"), ("mon.sketch", "tue.sketch")]:
        result = onepass("overlap", a, b, "-c", "user")
        assert (result.rows, result.err) == (FIVE, "")
    for name in ("tue.csv", "tue.sketch"):
        assert onepass("overlap", "mon.sketch", "-", stdin=Path(name).read_bytes()).rows == FIVE
    assert onepass("overlap", "*.sketch", "mon.sketch").rows[:3] == [
        ["both", "3"],
        ["only_a", "2"],
        ["only_b", "0"],
    ]


def test_a_sketch_of_a_numbered_field_lends_it(onepass):
    Path("a.txt").write_text("x ann\ny bob\n")
    onepass("distinct", "a.txt", "-f", "2", "--save", "a.sketch")
    result = onepass("overlap", "a.sketch", "-", stdin="z bob\nz cy\n")
    assert result.rows[0] == ["both", "1"]
    assert result.err.count("\n") == 1


def test_json_csv_and_a_terminal(onepass):
    command = "overlap", "mon.csv", "tue.csv", "-c", "user"
    found = onepass(*command, "--json").json
    assert (found["rows"], found["exact"]) == (8, True)
    for name, value in FIVE:
        assert found[name] == dict.fromkeys(("value", "lower", "upper"), float(value))
    (row,) = csv.DictReader(io.StringIO(onepass(*command, "--csv").out))
    assert (row["both"], row["only_b upper"]) == ("2", "2")
    assert "only in tue.csv" in onepass(*command, terminal=True).out


def test_for_each_group(onepass):
    command = "overlap", "mon.csv", "tue.csv", "-c", "user", "--by", "country"
    groups = onepass(*command, "--json").json["groups"]
    found = {
        g["group"]: [g[name]["value"] for name in ("both", "only_a", "only_b")] for g in groups
    }
    assert found == {"DK": [0, 0, 1], "NO": [1, 1, 2], "SE": [0, 1, 0]}
    assert onepass(*command, "--limit", 1).rows[0] == ["NO", "both", "1"]
    assert "jaccard" in onepass(*command, terminal=True).out
    onepass("distinct", "mon.csv", *command[3:], "--save", "mon.sketch")
    assert onepass("overlap", "mon.sketch", "tue.csv", "--json").json["groups"] == groups


def test_bounds_go_to_standard_error(onepass):
    for name, keys in {"a": range(60_000), "b": range(40_000, 90_000)}.items():
        sketch = op.HyperLogLog()
        sketch.update(keys)
        Path(name).write_bytes(sketch.to_datasketches())
    both = onepass("overlap", "a", "b", "--json").json["both"]
    assert both["lower"] <= 20_000 <= both["upper"]
    assert (
        f"both: about {both['value']:,} ({both['lower']:,} to" in onepass("overlap", "a", "b").err
    )


def test_what_may_mislead_is_said(onepass):
    Path("a.csv").write_text("price,n\n2.5,1\n,2\n")
    pq.write_table(pa.table({"price": [2.5]}), "b.parquet")
    said = onepass("overlap", "a.csv", "b.parquet", "-c", "price").err
    assert "only b.parquet has typed fractions" in said
    assert "a.csv: skipped 1 of 2 rows" in said
    onepass("distinct", "mon.csv", "-c", "country", "--save", "mon.sketch")
    assert "the columns country" in onepass("overlap", "mon.sketch", "tue.csv", "-c", "user").err


def test_an_empty_file_is_an_answer(onepass):
    Path("none.csv").write_text("user,country\n")
    found = onepass("overlap", "none.csv", "tue.csv", "-c", "user", "--json").json
    assert [found[name]["value"] for name, _ in FIVE] == [0, 0, 4, 4, 0]


def test_bad_input(onepass):
    op.Distinct().save("plain")
    op.Distinct(seed=1).save("seeded")
    op.Theta().save("theta")
    op.TopK().save("top")
    Path("cut").write_bytes(Path("plain").read_bytes()[:-1])
    onepass("overlap", "plain", "seeded").failed(1, "plain and seeded", "seed=0", "seed=1")
    onepass("overlap", "plain", "theta").failed(1, "plain and theta", "Distinct and Theta")
    onepass("overlap", "plain", "top").failed(1, "plain and top", "Distinct and TopK")
    onepass("overlap", "top", "mon.csv").failed(1, "top is a TopK sketch")
    onepass("overlap", "plain", "cut").failed(1, "cut: ", "truncated")
    onepass("overlap", "plain", "mon.csv", "--by", "country").failed(1, "plain has no groups")
    onepass("overlap", "plain", "plain", "--where", "a = 1").failed(2, "too late")
    onepass("overlap", "mon.csv").failed(2, "two files")
    onepass("overlap", "-", "-").failed(2, "only one")
    onepass("overlap", "mon.csv", "tue.csv", "-c", "usr").failed(1, "mon.csv", "'user'")
    onepass("overlap", "mon.csv", "tue.csv", "--error", "1e-9").failed(2, "error")


def test_a_file_is_read_in_the_buckets_of_a_sketch(onepass):
    Path("t.csv").write_text("at,g,k\n2026-03-01T23:00Z,a,1\n2026-03-02T23:00Z,a,2\n")
    asked = ("-c", "k", "--every", "1d", "--time", "at", "--by", "g", "--zone", "Asia/Tokyo")
    onepass("distinct", "t.csv", *asked, "--save", "t.sketch")
    found = onepass("overlap", "t.sketch", "t.csv")
    assert found.rows == onepass("overlap", "t.csv", "t.csv", *asked).rows
    assert "--every 1d --time at" in found.err
