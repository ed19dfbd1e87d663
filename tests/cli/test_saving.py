"""No command loses a file, and a merge says when it may mislead."""

import gzip
import os
import signal
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import onepass as op

TABLE = "x,y,status,ms\n1,2,200,2.5\n3,4,500,1\n"


@pytest.fixture(autouse=True)
def files(onepass):
    Path("t.csv").write_text(TABLE)
    onepass("profile", "t.csv", "--save", "profile", "--html", "page")


@pytest.mark.parametrize(
    "data", [b"a line\n", gzip.compress(b"a\n"), b"SQLite format 3\0", b"\2\1\7 only like an image"]
)
@pytest.mark.parametrize(
    "command",
    [
        "top t.csv --save",
        "diff t.csv --save",
        "distinct t.csv --live --save",
        "merge profile -o",
        "profile t.csv --html",
        "show profile --html",
    ],
)
def test_a_file_of_another_kind_is_not_replaced(onepass, command, data):
    Path("part-00000").write_bytes(data)
    onepass(*command.split(), "part-00000").failed(1, "part-00000", "would be lost")
    assert Path("part-00000").read_bytes() == data


def test_a_page_and_a_sketch_replace_only_their_own_kind(onepass):
    Path("index.html").write_text("<!doctype html>\n<title>Mine</title>")
    op.HyperLogLog().save("hll")
    assert onepass("merge", "hll", "--datasketches", "-o", "image").status == 0
    for flag, name, status in [
        *(("--html", "page", 0), ("--html", "profile", 1), ("--html", "index.html", 1)),
        *(("--save", "page", 1), ("--save", "profile", 0), ("--save", "image", 0)),
    ]:
        assert onepass("profile", "t.csv", flag, name).status == status, (flag, name)


@pytest.mark.parametrize(
    "command",
    [
        "top -c x --by status",
        "distinct -c x --live",
        "quantiles -c ms --where x>0",
        "sample -k 10 --seed 1",
        "profile",
        "top -c y --window 1h --time x",
    ],
)
def test_resume_gives_the_answer_of_all_the_input(onepass, command):
    asked = [*command.split(), "--json"]
    assert "starts anew" in onepass(*asked, "t.csv", "--save", "s", "--resume").err
    second = onepass(*asked, "t.csv", "--save", "s", "--resume")
    assert (
        second.json == onepass(*asked, "t.csv", "t.csv").json == onepass("show", "s", "--json").json
    )
    assert not Path("s.1").exists()


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("top -c y", ["['x']", "['y']"]),
        ("top -c x --weight y", ["--weight"]),
        ("top -c x --by y", ["--by"]),
        ("top -c x --where y>0", ["--where"]),
        ("top -c x --window 1h", ["Windowed"]),
        ("distinct -c x", ["Distinct"]),
    ],
)
def test_resume_refuses_another_question(onepass, command, words):
    onepass("top", "t.csv", "-c", "x", "--save", "s")
    before = Path("s").read_bytes()
    onepass(*command.split(), "t.csv", "--save", "s", "--resume").failed(
        1, "another question", *words
    )
    assert Path("s").read_bytes() == before


def test_resume_refuses_a_profile_of_other_columns(onepass):
    onepass("profile", "t.csv", "-c", "x", "--save", "profile", "--resume").failed(1, "['x']")


def test_resume_goes_by_what_is_meant(onepass):
    def resumed(asked):
        return onepass("top", "t.csv", "--save", "s", "--resume", *asked.split("|")).status

    assert resumed("--where|x>0|--where|y > 0|--time|x|--every|1h") == 0
    assert resumed("--where|y>0|--where|x > 0|--time|x|--every|60m") == 0
    assert resumed("--where|y>0|--where|x > 0|--time|x|--every|1h|--time-format|ms") == 1


def test_a_restart_keeps_the_old_checkpoint(onepass):
    for lines in ("a\n", "a\nb\n", "a\nb\nc\n"):
        found = onepass("distinct", "--live", "--save", "s", stdin=lines)
    assert "as s.2" in found.err
    assert [op.load(name).estimate() for name in ("s.1", "s.2", "s")] == [1, 2, 3]


def test_a_merge_that_may_count_twice_says_so(onepass):
    onepass("top", "--save", "a", stdin="x\n")
    onepass("top", "--save", "b", stdin="y\n")
    Path("copy").write_bytes(Path("a").read_bytes())
    os.symlink("a", "link")
    assert onepass("merge", "a", "b", "-o", "week") == (0, "", "")
    for arguments in ("a b week -o week", "a a", "a link", "a b copy"):
        assert "counted twice" in onepass("merge", *arguments.split()).err, arguments


@pytest.mark.parametrize(
    ("one", "other", "word"),
    [
        ("top t.csv -c x --by status", "top t.csv -c x --by y", "--by"),
        ("top t.csv -c x", "top t.csv -c x --weight y", "--weight"),
        ("top t.csv -c x", "top t.csv -c x --where y>2", "--where"),
        ("sample t.csv", "sample swapped.csv", "header"),
        ("distinct t.csv -c ms", "distinct t.parquet -c ms", "two keys"),
        ("distinct t.csv -c ms", "distinct t.jsonl -c ms", "two keys"),
        ("distinct t.csv -c x", "distinct t.parquet -c x", None),
        ("quantiles t.csv -c ms", "quantiles t.parquet -c ms", None),
    ],
)
def test_a_merge_of_unlike_sketches_says_so(onepass, one, other, word):
    Path("swapped.csv").write_text(TABLE.replace("x,y", "y,x"))
    Path("t.jsonl").write_text('{"ms": 2.5}\n')
    pq.write_table(pa.table({"x": [1], "ms": [2.5]}), "t.parquet")
    onepass(*one.split(), "--save", "a")
    onepass(*other.split(), "--save", "b")
    said = onepass("merge", "a", "b", "-o", "both").err
    assert word in said if word else said == ""


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT, signal.SIGHUP])
@pytest.mark.parametrize("command", ["top t.csv --save", "diff t.csv --save", "merge profile -o"])
def test_a_signal_waits_for_the_save(onepass, monkeypatch, command, number):
    def arrived(*_):
        assert op.load("new").metadata["rows"] >= 2
        raise KeyboardInterrupt

    monkeypatch.setattr(os, "fsync", lambda descriptor: signal.raise_signal(number))
    before = signal.signal(number, arrived)
    try:
        assert onepass(*command.split(), "new").status in (130, 128 + number)
    finally:
        signal.signal(number, before)
    assert "partial" not in op.load("new").metadata
    assert sorted(os.listdir()) == ["new", "page", "profile", "t.csv"]
