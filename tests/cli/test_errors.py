"""Bad data exits with 1 and bad usage with 2, after one line that names the cause."""

import gzip
import os
import zipfile
from pathlib import Path

import pytest

import onepass as op
from onepass.cli.app import COMMANDS, invoke

TABLE = "name,delay\nann,3\nbob,soon\n"


@pytest.fixture(autouse=True)
def _files(onepass):
    Path("table.csv").write_text(TABLE)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("top absent.csv", ["absent.csv", "no such file"]),
        ("top table.csv absent.csv", ["absent.csv"]),
        ("top *.log", ["*.log", "no file matches"]),
        ("top table.csv -c nmae", ["table.csv", "'nmae'", "'name'"]),
        ("top table.csv -c name --by dlay", ["'dlay'", "'delay'"]),
        ("quantiles table.csv -c delay", ["table.csv", "line 3", "'soon'"]),
        ("top table.csv -c name --weight delay", ["line 3", "'soon'"]),
        ("count table.csv --keys absent.txt", ["absent.txt"]),
        ("show absent.sketch", ["absent.sketch", "no such file"]),
        ("show table.csv", ["table.csv", "not a onepass sketch"]),
        ("show .", ["directory"]),
        ("top table.csv --save absent/top.sketch", ["absent/top.sketch", "folder"]),
        ("top table.csv --save .", ["folder"]),
        ("top table.csv --save ./table.csv", ["one of the files to read"]),
        ("top --save table.csv", ["table.csv", "holds data"]),
        ("profile --html table.csv", ["table.csv", "holds data"]),
        ("top *.csv --save table.csv", ["one of the files to read"]),
    ],
)
def test_bad_data(onepass, arguments, words):
    onepass(*arguments.split()).failed(1, *words)
    assert Path("table.csv").read_text() == TABLE


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("tpo", ["'tpo'", "did you mean top"]),
        ("top --colum name", ["--colum", "--column"]),
        ("top -k 0", ["-k", "0"]),
        ("top -k 20 --capacity 5", ["capacity is 5"]),
        ("top -f 0", ["-f", "0"]),
        ("top -f 3-4", ["'3-4'", "1,7"]),
        ("top -f name", ["'name'", "use -c"]),
        ("top -k ten", ["'ten'", "whole number"]),
        ("top --phi nan", ["nan"]),
        ("top -d ab", ["delimiter", "'ab'"]),
        ("top --encoding klingon", ["'klingon'"]),
        ("top --format xml", ["'xml'", "csv"]),
        ("top --window soon", ["'soon'", "5m"]),
        ("top --save -", ["'-'"]),
        ("top table.csv --exact --live", ["--exact", "--live"]),
        ("distinct --error 2", ["--error", "2"]),
        ("distinct --error nan", ["nan"]),
        ("distinct --error 1e-9", ["error"]),
        ("quantiles -q 101", ["'101'", "0.99"]),
        ("quantiles -q 0.5,99", ["mixes", "p99"]),
        ("quantiles -f 1 -f 2", ["one column"]),
        ("quantiles table.csv", ["table.csv", "2 columns", "-c"]),
        ("top --time 1", ["--time", "--window"]),
        ("sample --seed -1", ["seed is -1"]),
        ("count --keys -", ["standard input"]),
        ("count -f 1 -f 2 --key a", ["'a'", "2 parts"]),
        ("merge", ["SKETCHES"]),
    ],
)
def test_bad_usage(onepass, arguments, words):
    onepass(*arguments.split()).failed(2, *words)


def test_a_truncated_gzip_gives_no_answer_and_saves_nothing(onepass):
    packed = gzip.compress(b"".join(b"%d\n" % n for n in range(400_000)), 1)
    Path("cut.gz").write_bytes(packed[:-100])
    onepass("distinct", "cut.gz", "--save", "cut.sketch").failed(1, "cut.gz")
    assert not Path("cut.sketch").exists()


def test_the_first_bad_line_is_named_on_any_threads(onepass):
    Path("many.txt").write_text(("1.5\n" * 300_000 + "bad\n") * 4)
    for threads in (1, 4):
        onepass("quantiles", "many.txt", "--threads", threads).failed(1, "line 300,001", "'bad'")


def test_limits_and_forms_that_are_refused(onepass):
    with zipfile.ZipFile("book.xlsx", "w") as book:
        book.writestr("[Content_Types].xml", "")
    onepass("top", "book.xlsx").failed(1, "book.xlsx", "export")
    Path("run.gz").write_bytes(gzip.compress(b"x" * 2**20) * 80)
    onepass("top", "run.gz").failed(1, "run.gz", "64 MiB")
    onepass("top", "-c", "a", stdin='a,b\n1,2\n"3,4\n5,6\n').failed(1, "line 3", "quote")
    deep = '{"a":1,"b":' + "[" * 1100 + "]" * 1100 + "}\n"
    onepass("top", "-c", "a", stdin=deep).failed(1, "line 1", "1,000")
    onepass("quantiles", stdin="1,234\n2,345\n").failed(1, "'1,234'", "--decimal")
    onepass("top", "-f", 1, "--weight", 2, stdin="a 1\nb -2\n").failed(1, "-2", "negative")
    assert "TopK" not in onepass("top", "-f", 1, "--weight", 2, stdin="b -2\n").err


def test_merge_names_the_file_that_does_not_fit(onepass):
    for name, sketch in {"a": op.Distinct(), "seed": op.Distinct(seed=7), "top": op.TopK()}.items():
        sketch.save(name)
    Path("cut").write_bytes(Path("a").read_bytes()[:-1])
    onepass("merge", "a", "a", "seed", "-o", "out").failed(1, "seed does not", "seed=0", "seed=7")
    onepass("merge", "a", "top", "-o", "out").failed(1, "top does not fit", "TopK")
    onepass("merge", "a", "cut", "-o", "out").failed(1, "cut: ")
    onepass("show", "a", "-q", 0.5).failed(2, "Distinct", "-q")
    assert not Path("out").exists()


def test_a_failed_save_keeps_the_old_file_and_the_answer(onepass, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    op.Distinct().save("old.sketch")
    monkeypatch.setattr(os, "fsync", full)
    found = onepass("distinct", "table.csv", "-c", "name", "--save", "old.sketch")
    assert found == (1, "2\n", "onepass: old.sketch: no space left on device\n")
    assert op.load("old.sketch") == op.Distinct()
    assert sorted(os.listdir()) == ["old.sketch", "table.csv"]


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_examples(onepass, command):
    assert f"\n  {command} " in onepass("--help").out
    assert f"onepass {command}" in onepass(command, "--help").out.split("Examples:")[1]


@pytest.mark.parametrize("command", ["top", "show"])
def test_a_closed_standard_input_is_named(command, monkeypatch, capsys):
    monkeypatch.setattr("sys.stdin", None)
    assert invoke([command, "-"]) == 1
    assert capsys.readouterr().err == "onepass: standard input is closed\n"


def test_a_sketch_under_the_name_of_a_table_is_replaced(onepass):
    Path("users.json").touch()
    for lines, count in ("a\n", 1), ("a\nb\n", 2):
        assert onepass("distinct", "--save", "users.json", stdin=lines).status == 0
        assert op.load("users.json").estimate().value == count


def test_skipping_every_row_names_the_likely_causes(onepass):
    assert "delimiter" in onepass("top", "-f", 2, stdin="root:x:0\nbin:x:1\n").err
    assert "delimiter" not in onepass("top", "-f", 2, stdin="root x\nbin\n").err
