import re
from pathlib import Path

import pytest

TABLE = "city,ms,note\nOslo,10,a\nOslo,NA,NA\nRome,30,\x1b[2J[bold]\nRome,20,\x1b[2J[bold]\n"


def test_a_pipe_gets_a_row_for_each_column(onepass):
    result = onepass("profile", "-q", "0.5", stdin=TABLE)
    assert result.rows == [
        ["city", "text", "4", "0", "2", "Oslo", "2", "", "", "", ""],
        ["ms", "integer", "3", "1", "3", "10", "1", "10", "30", "20", "20"],
        ["note", "text", "4", "0", "3", "\\x1b[2J[bold]", "2", "", "", "", ""],
    ]
    assert "'note' is text, so NA is a value" in result.err


def test_json(onepass):
    answer = onepass("profile", "-c", "ms", "-k", "1", "-q", "1", "--json", stdin=TABLE).json
    (column,) = answer.pop("columns")
    assert answer == {"rows": 4, "skipped": 0, "exact": True}
    assert sum(column.pop("histogram")["counts"]) == 3
    assert column == {
        "name": "ms",
        "type": "integer",
        "count": 3,
        "missing": 1,
        "distinct": {"value": 3, "lower": 3, "upper": 3, "confidence": 1},
        "top": [{"key": "10", "count": 1, "lower": 1, "upper": 1}],
        "numbers": 3,
        "min": 10,
        "max": 30,
        "mean": 20,
        "std": 10,
        "quantiles": [{"q": 1, "value": 30, "lower": 30, "upper": 30}],
        "not_numbers": [],
    }


@pytest.mark.parametrize("by", [[], ["--by", "city"]])
def test_a_terminal_gets_bars_and_no_escapes_from_the_data(onepass, by):
    out = onepass("profile", *by, stdin=TABLE, terminal=True).out
    assert "▇" in out
    assert "[bold]" in out
    assert "\x1b[2J" not in out


def screen(onepass, columns, *flags):
    lines = [",".join(map(str, row)) for row in (columns, *zip(*columns.values(), strict=True))]
    out = onepass("profile", *flags, stdin="\n".join(lines), terminal=True).out
    return re.sub(r"\x1b\[[\d;]*m", "", out)


@pytest.mark.parametrize("flags", [[], ["-q", "0.1,0.2,0.3,0.4,0.5,0.6,0.7,0.8,0.9"]])
def test_names_can_be_told_apart_at_80_columns(onepass, flags):
    stem = "kubernetes.container.resources"
    ends = ["requests.bytes", "limits.bytes"]
    names = [f"{stem}.{end}" for end in ends] + [f"pod_{x}.{stem}.bytes" for x in "ab"]
    out = screen(onepass, {name: [n * 10**12 for n in range(1, 50)] for name in names}, *flags)
    assert max(map(len, out.splitlines())) <= 80
    for table in out.split("\n\n"):
        shown = [line.split()[0] for line in table.splitlines()[2:] if line[0] != " "]
        parts = [*(end[-11:] for end in ends), "pod_a", "pod_b"]
        assert [part in name for part, name in zip(parts, shown, strict=True)] == [True] * 4


def test_a_year_has_no_thousands_mark(onepass):
    out = screen(onepass, {"year": [2013, 2014, 2018], "miles": [17, 2013, 4983]})
    assert re.search(r"year .* 2013 to 2018", out)
    assert re.search(r"year +2015 +2013 +2014", out)
    assert re.search(r"miles +2,338 +17 +2,013", out)


def test_groups(onepass):
    groups = onepass("profile", "--by", "1", "--json", stdin=TABLE).json["groups"]
    found = [(group["group"], group["rows"], group["columns"][0]["mean"]) for group in groups]
    assert found == [("Oslo", 2, 10), ("Rome", 2, 25)]
    onepass("profile", "--by", "city", "--max-groups", "1", stdin=TABLE).failed(1, "--max-groups")
    onepass("profile", "--by", "town", stdin=TABLE).failed(1, "no column 'town'")


@pytest.mark.parametrize("by", [[], ["--by", "city"]])
def test_saved_profiles_merge_and_make_a_page(onepass, by):
    Path("a.csv").write_text(TABLE)
    direct = onepass("profile", "a.csv", "a.csv", *by, "--json").json
    assert onepass("profile", "a.csv", *by, "--save", "a.sketch", "--html", "a.html").status == 0
    assert "<title>a.csv</title>" in Path("a.html").read_text()
    assert onepass("merge", "a.sketch", "a.sketch", "-o", "b.sketch").status == 0
    assert onepass("show", "b.sketch", "--json", "--html", "b.html").json == direct
    assert "<article " in Path("b.html").read_text()


def test_a_page_is_refused_where_it_cannot_be(onepass):
    Path("a.csv").write_text(TABLE)
    onepass("profile", "a.csv", "--html", "a.csv").failed(1, "one of the files to read")
    onepass("profile", "a.csv", "--html", "gone/a.html").failed(1, "no such folder")
    onepass("profile", "a.csv", "--html", "x", "--save", "./x").failed(2, "its own file")
    onepass("top", "a.csv", "--save", "top.sketch")
    onepass("show", "top.sketch", "--html", "a.html").failed(2, "--html is for profiles")


def test_doubts_go_to_standard_error(onepass):
    numbers = "".join(f"{n},x\n" for n in range(3000))
    err = onepass("profile", "--capacity", "16", stdin=f"n,t\n{numbers}oops,x\n").err
    assert "n: about " in err
    assert "column 'n' has no number in 1 of its rows: 'oops'" in err
    assert "--decimal" in onepass("profile", stdin='n,t\n"1,234",x\n"5,678",y\n').err


def test_preview(onepass):
    assert onepass("profile", "--preview", "--json", stdin=TABLE).json["first"][0][1] == "10"


def test_the_page_says_what_was_left_out(onepass):
    onepass("profile", "--html", "page.html", stdin="name,age\nann,3\nbob,4\nTotal,7\n")
    assert "Skipped a footer of 1 line" in Path("page.html").read_text()
