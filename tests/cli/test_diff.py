import gzip
import os
import random
import re
from collections import Counter
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import onepass as op

LONG = "é" * 40_000
OLD = [*(f"row {n} " + "x" * (n % 150) for n in range(600)), "twice", "twice", LONG + "old", "7"]
NEW = [*OLD[2:-3], LONG + "new", "# fresh", "007"]
SMALL = ("--capacity", 20)


def write(name, lines):
    Path(name).write_text("".join(f"{line}\n" for line in lines), "utf-8")
    return name


def expected(old, new):
    counts = Counter(new)
    counts.subtract(old)
    return {key: change for key, change in counts.items() if change}


def changes(result):
    return {item["key"]: item["change"] for item in result.json["items"]}


@pytest.fixture
def files(onepass):
    return write("old", OLD), write("new", random.Random(0).sample(NEW, len(NEW)))


def test_files_in_any_order_with_lines_of_any_length(onepass, files):
    result = onepass("diff", *files, "--json")
    assert changes(result) == expected(OLD, NEW)
    assert (result.json["rows"], result.json["exact"], result.err) == (1206, True, "")
    rows = onepass("diff", *files).rows
    assert rows[:3] == [["-1", "7"], ["1", "# fresh"], ["1", "007"]]
    assert LONG + "new" in onepass("diff", *files, terminal=True).out


def test_a_header_is_a_line_wherever_it_is(onepass):
    lines = ["id,amount", *(f"{n},{n * n}" for n in range(30)), "Total,8555"]
    result = onepass("diff", write("a.csv", lines), write("b.csv", sorted(lines)))
    assert (result.rows, result.err) == ([], "")
    assert "nothing differs" in onepass("diff", "a.csv", "b.csv", terminal=True).err


def test_line_ends_compression_and_stray_bytes(onepass):
    Path("a").write_bytes(b"one\r\ntwo\r\n\xff")
    Path("b.gz").write_bytes(gzip.compress(b"two\n\none\n\xfe\n"))
    assert onepass("diff", "a", "b.gz").rows == [["1", "\udcfe"], ["-1", "\udcff"]]


def test_columns_and_weights_across_formats(onepass):
    write("a.csv", ["shop,item,n", "1,tea,5", "1,jam,2", "2,tea,1", "2,tea,1", "3,jam,"])
    table = {"item": ["tea", "jam", "tea"], "shop": [1, 1, 2], "n": [5, -4, 2]}
    pq.write_table(pa.table(table), "b.parquet")
    result = onepass(
        "diff", "a.csv", "b.parquet", "-c", "shop", "-c", "item", "--weight", "n", "--json"
    )
    assert result.json["items"] == [{"key": ["1", "jam"], "change": -6}]
    assert (result.json["rows"], result.json["skipped"]) == (8, 1)


def test_sketches_made_apart_say_what_they_cannot_show(onepass, files):
    for name in files:
        assert onepass("diff", name, "--save", f"{name}.sketch", *SMALL).rows == []
    result = onepass("diff", "old.sketch", "new.sketch", "--json")
    whole = {i["key"]: i["change"] for i in result.json["items"] if "truncated" not in i}
    assert whole == {key: n for key, n in expected(OLD, NEW).items() if len(key) < 128}
    cut = [item for item in result.json["items"] if item.get("truncated")]
    assert sorted(item["change"] for item in cut) == [-1, 1]
    assert all(re.fullmatch(r"é{54}…\[[0-9a-f]{8}\]", item["key"]) for item in cut)
    assert "2 long keys" in result.err

    mixed = onepass("diff", "old.sketch", "new", "--json")
    assert changes(mixed)[LONG + "new"] == 1
    assert "1 long key;" in mixed.err
    piped = onepass("diff", "-", "new", "--json", stdin=Path("old.sketch").read_bytes())
    assert piped.json == mixed.json


def test_a_long_composite_key_shows_its_first_members(onepass):
    write("a", [f"7 {'y' * 99} z"])
    onepass("diff", "a", "-f", 1, "-f", 2, "-f", 3, "--save", "s", "--key-bytes", 42, *SMALL)
    ((change, first, second),) = onepass("show", "s").rows
    assert (change, first, second[:6]) == ("1", "7", "yyyy…[")


def test_pipes(onepass):
    reader, writer = os.pipe()
    os.write(writer, b"a\nb\n" + b"c" * 300)
    os.close(writer)
    result = onepass("diff", f"/dev/fd/{reader}", "-", stdin=gzip.compress(b"b\nd\n"))
    os.close(reader)
    assert result.rows == [["-1", "a"], ["-1", "c" * 300], ["1", "d"]]


@pytest.mark.parametrize(("size", "about"), [(21, "21 lines"), (9000, "about")])
def test_over_capacity_it_says_how_many_and_what_to_pass(onepass, size, about):
    write("a", range(size + 50)), write("b", range(50))
    result = onepass("diff", "a", "b", *SMALL)
    result.failed(1, about, "--heavy")
    said = int(re.search(r"([\d,]+) lines", result.err)[1].replace(",", ""))
    assert said == pytest.approx(size, rel=0.17)  # four standard errors
    advised = re.search(r"pass --capacity (\d+)", result.err)[1]
    assert len(onepass("diff", "a", "b", "--capacity", advised).rows) == size


def test_over_the_capacity_of_a_sketch(onepass):
    onepass("diff", write("a", range(3000)), "--save", "a.sketch", *SMALL)
    onepass("diff", "a.sketch", write("b", [])).failed(1, "about", "again with --capacity")
    assert "too many to list" in onepass("show", "a.sketch").err


def test_heavy_lists_the_largest_changes_among_many(onepass):
    truth = {"/a/long/path" * 9: 900, "/fell": -500, "/rose": 200}
    write("a", [*range(4000), *["/fell"] * 600, *["/steady"] * 2000])
    rises = [key for key, change in truth.items() for _ in range(change)]
    write("b", [*range(2000, 6000), *["/fell"] * 100, *["/steady"] * 2000, *rises])
    heavy = ("--heavy", "--phi", 0.03, "-k", 3, "--json")
    result = onepass("diff", "a", "b", *heavy)
    assert list(changes(result).items()) == list(truth.items())
    assert not result.json["exact"]

    onepass("diff", "a", "--save", "a.sketch", *heavy)
    items = onepass("diff", "a.sketch", "b", "--json").json["items"]
    assert [item["key"] for item in items] == list(truth)
    assert all(item["lower"] <= truth[item["key"]] <= item["upper"] for item in items)


def test_sketches_merge_and_pass_to_and_from_the_library(onepass):
    for name, lines in {"a": ["x", "y"], "b": ["z"]}.items():
        onepass("diff", write(name, lines), "--save", f"{name}.sketch", *SMALL)
    onepass("merge", "a.sketch", "b.sketch", "-o", "both.sketch")
    onepass("diff", "both.sketch", write("c", ["z", "x", "w"]), "--save", "change.sketch")
    assert op.load("change.sketch").recover() == {"w": 1, "y": -1}
    assert changes(onepass("show", "change.sketch", "--json")) == {"w": 1, "y": -1}

    sampler = op.L0Sampler()
    sampler.add("only", -4)
    sampler.save("sampler")
    assert onepass("show", "sampler").rows == [["-4", "only"]]


def test_what_cannot_be_compared(onepass):
    write("a", ["x"])
    onepass("diff", "a").failed(2, "two files", "--save")
    onepass("diff", "-", "-").failed(2, "standard input")
    onepass("diff", "a", "a", "-k", 3).failed(2, "--heavy")
    onepass("diff", "a", "absent").failed(1, "absent")
    onepass("diff", "a", "--save", "a").failed(1, "one of the files")
    op.Distinct().save("distinct")
    onepass("diff", "a", "distinct").failed(1, "distinct", "Distinct")
    op.SparseRecovery(5).save("five"), op.SparseRecovery(6).save("six")
    onepass("diff", "five", "six").failed(1, "five", "six", "capacity")
    onepass("diff", "five", "a", *SMALL).failed(1, "--capacity 5")
    Path("cut").write_bytes(Path("five").read_bytes()[:-9])
    onepass("diff", "cut", "a").failed(1, "cut")


def test_changes_by_group(onepass):
    Path("a.csv").write_text("shop,item,size\nx,nut,1\nx,bolt,2\ny,nut,1\nz,nut,1\n")
    Path("b.csv").write_text("shop,item,size\ny,nut,1\ny,nut,1\nx,nut,1\nz,nut,1\n,cog,3\n")
    asked = "-c", "item", "--by", "shop"
    expected = [["x", "-1", "bolt"], ["y", "1", "nut"]]
    assert onepass("diff", "a.csv", "b.csv", *asked).rows == expected
    assert onepass("diff", "a.csv", "b.csv", *asked, "--heavy").rows == expected
    assert onepass("diff", "a.csv", *asked, "--save", "a.sketch").status == 0
    assert onepass("diff", "a.sketch", "b.csv", *asked).rows == expected
    assert onepass("diff", "a.csv", "a.csv", *asked, "--json").json["groups"] == []
    found = onepass("diff", "a.csv", "b.csv", *asked, "-c", "size", "--json").json
    assert found["groups"][0] == {"group": "x", "items": [{"key": ["bolt", "2"], "change": -1}]}
    assert onepass("diff", "a.csv", "b.csv", "--by", "shop").rows[0] == ["x", "-1", "x,bolt,2"]


def test_text_against_typed_values_is_warned_of(onepass):
    write("a.csv", ["id,price", "1,2.5"])
    write("b.csv", ["id,price", "1,3.5"])
    pq.write_table(pa.table({"id": [1], "price": [2.5]}), "a.parquet")
    assert "a.parquet has types" in onepass("diff", "a.csv", "a.parquet", "-c", "price").err
    assert onepass("diff", "a.csv", "a.parquet", "-c", "id") == (0, "", "")
    assert onepass("diff", "a.csv", "b.csv", "-c", "price").err == ""
