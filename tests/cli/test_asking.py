"""Conditions, groups in order, counts of rows, `stats`, and CSV, on the command line."""

import csv
import io
import re
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

TABLE = """\
at,site,user,ms
2026-03-02T10:00:00Z,a,ann,10
2026-03-02T10:30:00Z,b,bob,300
2026-03-02T11:00:00Z,b,ann,
2026-03-02T11:59:59Z,b,ann,100
2026-03-02T13:00:00Z,c,,20
2026-03-02T13:00:01Z,,cy,1
"""


@pytest.fixture(autouse=True)
def table(onepass):
    Path("t.csv").write_text(TABLE)


def screen(result):
    return [line.split() for line in re.sub(r"\x1b\[[\d;]*m", "", result.out).splitlines()]


def test_filtered_rows_are_counted_apart_from_skipped_ones(onepass):
    found = onepass("distinct", "t.csv", "-c", "user", "--where", "ms >= 20", "--json").json
    assert [found[name] for name in ("rows", "filtered", "skipped", "value")] == [6, 3, 1, 2]
    assert "filtered" not in onepass("distinct", "t.csv", "--json").json


def test_no_row_passing_is_said(onepass):
    found = onepass("top", "t.csv", "-c", "user", "--where", "site = z")
    assert (found.rows, "none of 6 rows passed site = z" in found.err) == ([], True)


def test_grep_is_on_the_whole_line_even_beside_a_column_named_line(onepass):
    text = "line,word\n1,it's\n2,it's not\n3,no\n"
    found = onepass("top", "-c", "line", "--grep", "it's", "--vgrep", "not$", stdin=text)
    assert found.rows == [["1", "1"]]


@pytest.mark.parametrize(
    ("command", "rows"),
    [
        ("top -c user --exact --capacity 1 -k 1", [["2", "ann"]]),
        ("count -c user --key ann", [["2", "ann"]]),
        ("quantiles -c ms -q 1", [["1", "300"]]),
        ("sample -c ms", [["300"], ["100"]]),
        ("graph -c site,user", [["nodes", "3"], ["components", "1"], ["largest", "3"]]),
        ("uniq -c user", [[line] for line in TABLE.splitlines()[:4] if ",a," not in line]),
    ],
)
def test_every_command_takes_a_condition(onepass, command, rows):
    assert onepass(*command.split(), "t.csv", "--where", "site = b").rows == rows


def test_a_profile_takes_conditions_terms_and_buckets(onepass):
    found = onepass(
        "profile", "t.csv", "--where", "site = b", "--by", "length(user)", "--json"
    ).json
    (group,) = found["groups"]
    assert [(c["name"], c["count"]) for c in group["columns"]][2:] == [("user", 3), ("ms", 2)]
    hours = onepass("profile", "t.csv", "-c", "split(at, T)", "--every", "2h", "--time", "at").rows
    assert [row[:4] for row in hours] == [
        ["2026-03-02T10:00:00Z", "split(at, T)", "text", "8"],
        ["2026-03-02T12:00:00Z", "split(at, T)", "text", "4"],
    ]


def test_diff_takes_conditions_and_terms(onepass):
    Path("u.csv").write_text(TABLE.replace("bob", "BOB").replace("cy", "dee"))
    assert onepass("diff", "t.csv", "u.csv", "-c", "lower(user)", "--where", "ms > 5").rows == []


def test_a_saved_sketch_records_its_question(onepass):
    asked = ["-c", "lower(user)", "--where", "ms > 5", "--every", "1d", "--time", "at"]
    first = onepass("distinct", "t.csv", *asked, "--zone", "Europe/Oslo", "--save", "s")
    assert first.rows == onepass("show", "s").rows == [["2026-03-02T00:00:00+01:00", "2"]]
    metadata = onepass("show", "s", "--describe", "--json").json["metadata"]
    assert (metadata["columns"], metadata["where"]) == (["lower(user)"], ["ms > 5"])


def test_a_preview_shows_the_terms_and_which_rows_pass(onepass):
    text = "word,ms\n" + "No,oops\n" * 20 + "Yes,5\n"
    asked = ["-c", "ms", "--by", "lower(word)", "--where", "word = Yes", "--preview"]
    found = onepass("quantiles", *asked, stdin=text).rows
    assert found[-2:] == [
        ["row 10", "", "no", "No", "filtered"],
        ["row 21", "5", "yes", "Yes", "passes"],
    ]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["top", "--where", "ms >"], ["at its end"]),
        (["top", "--grep", "("], ["regular expression"]),
        (["top", "-c", "upper(user)"], ["no function 'upper'"]),
        (["top", "--every", "1h"], ["--time"]),
        (["top", "--time", "at"], ["--every"]),
        (["top", "--zone", "Mars"], ["'Mars'"]),
        (["top", "--limit", "3"], ["--by"]),
        (["top", "--csv", "--json"], ["one of"]),
        (["uniq", "-c", "split(at)"], ["several keys"]),
        (["stats", "-q", "p99"], ["--quantiles"]),
        (["stats", "--max", "ms", "--fail-if", "mx(ms) > 1"], ["did you mean 'max(ms)'"]),
        (["stats", "--fail-if", "cout > 1"], ["did you mean 'count'"]),
    ],
)
def test_bad_usage(onepass, arguments, words):
    onepass(*arguments, "t.csv").failed(2, *words)


def test_habits(onepass):
    expected = onepass("top", "t.csv", "-c", "site", "-c", "user", "-k", 1).rows
    for habit in ("-c site,user", "-f 2,3", "-f -3,-2", "-c $2,$-2"):
        assert (
            onepass("top", "t.csv", *habit.split(), "-n", 1).rows == expected == [["2", "b", "ann"]]
        )
    shares = [row[0] for row in onepass("quantiles", "t.csv", "-c", "ms", "-q", "1,50,99.9").rows]
    assert shares == ["0.01", "0.5", "0.999"]
    assert len(onepass("count", "t.csv", "--time", "at", "--every", "5min").rows) == 5


def test_count_counts_rows(onepass):
    assert onepass("count", "t.csv", "--json").json == {
        "rows": 6,
        "skipped": 0,
        "exact": True,
        "count": 6,
    }
    assert onepass("count", stdin="").rows == [["0"]]
    assert onepass("count", "t.csv", "-c", "user").rows == [["5"]]
    assert onepass("count", "-c", "split(line)", stdin="a b c\nd\n").rows == [["4"]]
    assert onepass("count", "--weight", 1, stdin="2.5\n-1\n").rows == [["1.5"]]
    groups = onepass("count", "t.csv", "--by", "site", "--weight", "ms", "--json").json["groups"]
    assert [tuple(one.values()) for one in groups] == [("a", 10), ("b", 400), ("c", 20)]


@pytest.mark.parametrize(
    ("command", "order"),
    [
        ("count", "bac"),
        ("distinct -c at", "bac"),
        ("quantiles -c ms -q 0", "bca"),
        ("top -c user --weight ms -k 1", "ba"),
        ("stats --min ms", "bac"),
    ],
)
def test_groups_are_ranked_by_their_first_answer(onepass, command, order):
    asked = [*command.split(), "t.csv", "--by", "site"]
    assert "".join(row[0] for row in onepass(*asked, "--sort").rows) == order
    assert "".join(row[0] for row in onepass(*asked, "--limit", 2).rows) == order[:2]


def test_an_order_that_the_bounds_leave_open_is_said(onepass):
    def ranked(sizes):
        text = "".join(
            f"{group} {group}{n}\n" for group, size in sizes.items() for n in range(size)
        )
        return onepass("distinct", "-f", 2, "--by", 1, "--limit", 1, stdin=text).err

    assert "in doubt" in ranked({"a": 5000, "b": 5001})
    assert "in doubt" not in ranked({"a": 5000, "b": 9000}) + ranked({"a": 5, "b": 5})


def test_stats_leaves_a_row_out_of_one_answer_only(onepass):
    asked = "--by site --top user --mean ms --distinct user --quantiles ms -q p50 --sum ms --max ms"
    found = onepass("stats", "t.csv", *asked.split())
    assert found.rows == [
        ["a", "1", "1", "10", "ann", "10", "10", "10"],
        ["b", "3", "2", "100", "ann", "400", "200", "300"],
        ["c", "1", "0", "20", "", "20", "20", "20"],
    ]
    assert "left 1 row out of the answers on ms" in found.err


def test_stats_says_when_a_key_was_first_and_last_seen(onepass):
    asked = [
        "--by",
        "user",
        "--min",
        "at",
        "--max",
        "at",
        "--fail-if",
        "max(at) < 2026-03-02T11:00",
    ]
    found = onepass("stats", "t.csv", *asked)
    first, last = "2026-03-02T10:00:00Z", "2026-03-02T11:59:59Z"
    assert found.out.splitlines()[0] == f"ann\t3\t{first}\t{last}"
    assert (found.status, "for bob\n" in found.err) == (3, True)


def test_stats_in_json(onepass):
    found = onepass(
        "stats", "t.csv", "--top", "user", "--min", "ms", "--where", "ms is null", "--json"
    )
    assert (found.json["count"], found.json["answers"]) == (
        1,
        {
            "top(user)": {"key": "ann", "count": 1, "lower": 1, "upper": 1},
            "min(ms)": {"value": None, "lower": None, "upper": None},
        },
    )


def test_stats_gives_the_bounds_of_what_is_not_exact(onepass):
    text = "".join(f"{n}\n" for n in range(50_000))
    found = onepass(
        "stats", "--distinct", 1, "--quantiles", 1, "-q", 0.5, "--json", stdin=text
    ).json
    assert not found["exact"]
    for name, truth in {"distinct(1)": 50_000, "p50(1)": 24_999}.items():
        assert found["answers"][name]["lower"] <= truth <= found["answers"][name]["upper"]


@pytest.mark.parametrize(
    ("gate", "status"),
    [
        ("max(ms) > 299", 3),
        ("max(ms) > 300", 0),
        ("site = a and count > 1", 0),
        ("site = b and top(user) = ann", 3),
        ("top(user) is null", 3),
    ],
)
def test_a_gate(onepass, gate, status):
    asked = ["--by", "site", "--max", "ms", "--top", "user", "--fail-if", gate]
    found = onepass("stats", "t.csv", *asked)
    assert (found.status, found.out.count("\n"), "failed" in found.err) == (status, 3, status == 3)


@pytest.mark.parametrize("command", ["quantiles -c ms", "stats --max ms", "top -c user", "count"])
def test_a_terminal_has_a_row_and_a_bar_for_each_bucket(onepass, command):
    found = onepass(*command.split(), "t.csv", "--every", "1h", "--time", "at", terminal=True)
    rows = screen(found)[2:]
    assert [row[0] for row in rows] == [f"2026-03-02T{hour}:00:00Z" for hour in (10, 11, 13)]
    assert "█" in rows[0][-1]


def test_a_wide_table_is_cut_in_parts_and_loses_nothing(onepass):
    asked = "--every 1d --time at --by site --quantiles ms --top user --min at --max at --mean ms"
    found = screen(onepass("stats", "t.csv", *asked.split(), terminal=True))
    rows = [row for row in found if row[1:2] == ["b"]]
    assert {row[0] for row in rows} == {"2026-03-02T00:00:00Z"}
    assert [cell for row in rows for cell in row[2:] if "█" not in cell] == [
        *("3", "100", "100", "300", "300", "300", "ann", "(2)", "200"),
        *("2026-03-02T10:30:00Z", "2026-03-02T11:59:59Z"),
    ]


def test_years_have_no_thousands_mark(onepass):
    assert "2,0" not in onepass("quantiles", stdin="2010\n2013\n", terminal=True).out


def test_a_gate_that_cannot_compare_does_not_pass(onepass):
    found = onepass("stats", "t.csv", "--max", "ms", "--fail-if", "max(ms) > 500ms")
    assert (found.status, "cannot judge" in found.err) == (1, True)


def test_a_key_that_a_term_makes_can_be_counted(onepass):
    for term, row in {"at, 1d": ["6", "2026-03-02T00:00:00Z"], "ms, 7.5": ["1", "7.5"]}.items():
        assert onepass("count", "t.csv", "-c", f"bucket({term})", "--key", row[1]).rows == [row]


def test_a_dash_in_a_web_log_is_null(onepass):
    line = '10.0.0.1 - - [02/Mar/2026:10:00:00 +0000] "GET / HTTP/1.1" 304 -\n'
    assert (
        onepass("count", "--where", "bytes is null and status is not null", stdin=line).out == "1\n"
    )


def test_a_weight_heads_its_column(onepass):
    found = onepass("top", "t.csv", "-c", "user", "--weight", "ms", terminal=True)
    assert screen(found)[0][:2] == ["user", "ms"]


def sheet(result):
    assert result.out.endswith("\r\n"), result
    return list(csv.reader(io.StringIO(result.out, newline="")))


@pytest.mark.parametrize(
    ("command", "headings", "first"),
    [
        ("top -c site,user", "site,user,count,lower,upper", "b,ann,2,2,2"),
        ("distinct -c user --by site", "site,value,lower,upper,confidence", "a,1,1,1,1"),
        ("quantiles -c ms -q 1", "q,value,lower,upper,confidence", "1,300,300,300,1"),
        ("count --every 1d --time at", "at,count", "2026-03-02T00:00:00Z,6"),
        ("stats --sum ms", "count,sum(ms),sum(ms) lower,sum(ms) upper", "6,431,431,431"),
        ("graph -c site,user --connected a b", "nodes,components,largest,connected", "4,1,4,true"),
        ("graph -c site,user --forest", "from,to", "a,ann"),
        ("diff empty.csv -c site", "site,change,lower,upper", "a,1,1,1"),
        ("sample --by site", "at,site,user,ms", "2026-03-02T10:00:00Z,a,ann,10"),
    ],
)
def test_csv(onepass, command, headings, first):
    Path("empty.csv").write_text("site,user\n")
    found = sheet(onepass(*command.split(), "t.csv", "--csv"))
    assert [",".join(row) for row in found[:2]] == [headings, first]


def test_csv_of_a_profile_has_a_row_for_each_column(onepass):
    headings, *rows = sheet(onepass("profile", "t.csv", "--csv"))
    ms = dict(zip(headings, rows[-1], strict=True))
    assert [ms[name] for name in ("column", "missing", "max", "median upper")] == [
        "ms",
        "1",
        "300",
        "20",
    ]


@pytest.mark.parametrize(
    "command", ["top -c =k", "sample", "count --by =k", "stats --by =k --top =k"]
)
def test_csv_holds_no_formula(onepass, command):
    keys = ["=1+1", "+a", "-a", "@a", "\tx", " =1", '=a("b,c")', "a\n=1", "a;=1", "-5"]
    text = io.StringIO()
    csv.writer(text).writerows([["=k", "n"], *([key, 1] for key in keys)])
    found = onepass(*command.split(), "--format", "csv", "--csv", stdin=text.getvalue())
    cells = {cell for row in sheet(found) for cell in row}
    assert cells >= {"'=k", *(f"'{key}" for key in keys[:7]), *keys[7:]}
    assert not cells & set(keys[:7])
    assert '"a;=1"' in found.out


@pytest.mark.parametrize(
    "command", ["top -c at", "profile", "count --time at --every 1w --zone +05"]
)
@pytest.mark.parametrize("form", [[], ["--json"], ["--csv"]])
def test_instants_beyond_pythons_years_are_printed(onepass, command, form):
    far = np.array(["12026-03-04", "0001-01-01", "9999-12-31T23"], "M8[us]")
    pq.write_table(pa.table({"at": pa.array(far, pa.timestamp("us", "UTC"))}), "far.parquet")
    assert "12026-0" in onepass(*command.split(), "far.parquet", *form).out
