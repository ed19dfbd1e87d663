import csv
import io
import os
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def files(onepass):
    rows = (f"{n},{n % 10},{'ab'[n % 2]},x\n" for n in range(100))
    Path("old.csv").write_text("id,ms,page,gone\n" + "".join(rows))
    rows = (f"{n + 100},{n % 10 + 2},{'abab=c'[n % 4] if n else '=c'}\n" for n in range(100))
    Path("new.csv").write_text("id,ms,page\n" + "".join(rows))


def test_a_pipe_gets_the_most_drifted_first(onepass):
    expected = [["gone", "removed", "1"], ["ms", "both", "0.2"], ["page", "both", "0.01"]]
    expected.append(["id", "both", "1"])
    onepass("profile", "old.csv", "--save", "old.sketch")
    for old in ("old.csv", "old.sketch"):
        result = onepass("drift", old, "-", stdin=Path("new.csv").read_text())
        assert ([row[:3] for row in result.rows], result.err) == (expected, "")
    assert [row[0] for row in onepass("drift", "old.sketch", "new.csv", "-c", "ms").rows] == ["ms"]


def test_json_csv_and_a_terminal(onepass):
    found = onepass("drift", "old.csv", "new.csv", "--json").json
    gone, ms, page, serial = found["columns"]
    assert (found["rows"], found["exact"], gone["b"], serial["identifier"]) == (
        200,
        True,
        None,
        True,
    )
    assert ms["drift"] == {"value": 0.2, "lower": 0.2, "upper": 0.2}
    assert (page["a"]["missing"], page["b"]["distinct"]["value"]) == (0, 3)
    assert page["moved"][0] == {"kind": "new", "key": "=c", "a": 0, "b": 0.01}
    rows = [*csv.DictReader(io.StringIO(onepass("drift", "old.csv", "new.csv", "--csv").out))]
    assert [rows[1][name] for name in ("name", "upper", "type_b")] == ["ms", "0.2", "integer"]
    screen = onepass("drift", "old.csv", "new.csv", terminal=True).out
    assert "only in old.csv" in screen
    assert "2 to 3" in screen


@pytest.mark.parametrize(
    ("command", "column", "drift"), [("quantiles", "ms", 0.2), ("top", "page", 0.01)]
)
def test_a_sketch_of_one_column(onepass, command, column, drift):
    for name in ("old", "new"):
        onepass(command, f"{name}.csv", "-c", column, "--save", name)
    for new in ("new", "new.csv"):
        (found,) = onepass("drift", "old", new, "--json", "--html", "page").json["columns"]
        assert (found["name"], found["drift"]["value"]) == (column, drift)


@pytest.mark.parametrize(
    ("condition", "failed"),
    [
        ("drift > 0.1", "gone, ms"),
        ("drift > 0.2 and status = both", ""),
        ("status in (added, removed)", "gone"),
        ("type = text and distinct_b > 2", "page"),
        ("identifier = true", "id"),
    ],
)
def test_a_gate(onepass, condition, failed):
    result = onepass("drift", "old.csv", "new.csv", "--fail-if", condition)
    assert result.out.count("\n") == 4
    said = f"onepass: failed, since {condition} for {failed}\n"
    assert (result.status, result.err) == ((3, said) if failed else (0, ""))


def test_noise_in_a_sketch_fails_no_one(onepass):
    Path("many.csv").write_text("word\n" + "".join(f"w{n * n % 4001}\n" for n in range(20_000)))
    command = "drift", "many.csv", "many.csv", "--capacity", 16, "--fail-if", "drift > 0"
    assert onepass(*command, "--json").json["columns"][0]["drift"]["upper"] > 0.5
    assert "word: 0 (0 to" in onepass(*command).err


def test_a_closed_pipe_does_not_hide_a_failed_gate():
    reader, writer = os.pipe()
    os.close(reader)
    command = "-m", "onepass", "drift", "old.csv", "new.csv", "--fail-if", "drift > 0.1"
    done = subprocess.run([sys.executable, *command], stdout=writer, stderr=subprocess.DEVNULL)
    os.close(writer)
    assert done.returncode == 3


def test_a_page_replaces_only_a_page(onepass):
    for _ in range(2):
        assert onepass("drift", "old.csv", "new.csv", "--html", "page.html").status == 0
    assert Path("page.html").read_text().count("<article") == 4
    Path("notes").write_text("keep")
    onepass("drift", "old.csv", "new.csv", "--html", "notes").failed(1, "would be lost")


def test_bad_input(onepass):
    onepass("profile", "old.csv", "--save", "profile")
    onepass("top", "old.csv", "-c", "page", "--save", "top")
    onepass("distinct", "old.csv", "--save", "distinct")
    Path("none.csv").write_text("id,ms\n")
    onepass("drift", "profile", "top").failed(1, "profile and top", "Profile and TopK")
    onepass("drift", "distinct", "new.csv").failed(1, "distinct is a Distinct sketch")
    onepass("drift", "old.csv", "none.csv").failed(1, "none.csv has no rows")
    onepass("drift", "old.csv", "new.csv", "--where", "ms > 10").failed(
        1, "old.csv has no rows that"
    )
    onepass("drift", "profile", "profile", "-c", "mss").failed(1, "profile", "'ms'")
    onepass("drift", "old.csv", "new.csv", "--fail-if", "drft > 1").failed(2, "'drift'")
    onepass("drift", "old.csv").failed(2, "two files")
