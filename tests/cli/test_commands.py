"""Each command's answers, against exact ones."""

import datetime as dt
from collections import Counter
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import onepass as op
from tests.support import zipf

SALES = "shop,item,price\nb,tea,3\na,tea,2.5\na,pie,4\nb,tea,\na,,1\n,pie,9\n"


def lines(items):
    return "".join(f"{item}\n" for item in items)


def test_top_lists_counts_then_keys_with_ties_in_order(onepass):
    assert onepass("top", stdin="b\nc\na\nc\n") == (0, "2\tc\n1\ta\n1\tb\n", "")


def test_top_as_json(onepass):
    assert onepass("top", "-c", "item", "-k", 1, "--json", stdin=SALES).json == {
        "rows": 6,
        "skipped": 1,
        "exact": True,
        "items": [{"key": "tea", "count": 3, "lower": 3, "upper": 3}],
    }


def test_top_with_weights_composite_keys_and_phi(onepass):
    weighed = onepass("top", "-c", "item", "--weight", "price", stdin=SALES)
    assert weighed.rows == [["13", "pie"], ["5.5", "tea"]]
    assert "skipped 2 of 6 rows" in weighed.err
    pair = ("top", "-c", "shop", "-c", "item", "-k", 1)
    assert onepass(*pair, stdin=SALES).rows == [["2", "b", "tea"]]
    assert onepass(*pair, "--json", stdin=SALES).json["items"][0]["key"] == ["b", "tea"]
    assert onepass("top", "-c", "item", "--phi", 0.5, stdin=SALES).rows == [["3", "tea"]]


@pytest.mark.parametrize("command", ["top", "distinct", "quantiles"])
def test_ten_thousand_different_values_are_exact(onepass, command):
    found = onepass(command, "--json", stdin=lines(np.arange(10_000).repeat(2) * 1.000001))
    assert found.json["exact"]


def test_an_inexact_top_has_bounds_that_hold(onepass):
    keys = zipf(20_000).tolist()
    truth = Counter(map(str, keys))
    found = onepass("top", "--capacity", 20, "-k", 20, "--json", stdin=lines(keys)).json
    assert not found["exact"]
    assert all(hit["lower"] <= truth[hit["key"]] <= hit["upper"] for hit in found["items"])
    piped = onepass("top", "--capacity", 20, "-k", 20, stdin=lines(keys))
    assert piped.rows == [[str(hit["count"]), hit["key"]] for hit in found["items"]]
    loose = next(hit for hit in found["items"] if hit["lower"] < hit["upper"])
    assert f"{loose['key']}: {loose['lower']:,} to {loose['upper']:,}" in piped.err


def test_a_list_is_not_exact_while_a_purged_key_could_belong_in_it(onepass):
    keys = ["a"] * 5 + ["b"] * 3 + [*range(40), "b", *range(40, 80)]
    truth = [key for key, _ in Counter(keys).most_common(2)]
    for capacity in range(2, 50):
        found = onepass("top", "-k", 2, "--capacity", capacity, "--json", stdin=lines(keys)).json
        if found["exact"]:
            assert [(hit["key"], hit["count"]) for hit in found["items"]] == [("a", 5), ("b", 4)]
    assert (found["exact"], truth) == (True, ["a", "b"])


def test_flat_data(onepass):
    """Flat data."""
    found = onepass("top", "--capacity", 50, "--json", stdin=lines(range(5000)))
    assert "no key stands out" in found.err
    assert (found.json["rows"], found.json["exact"]) == (5000, False)
    assert all(hit["lower"] <= 1 <= hit["upper"] for hit in found.json["items"])


@pytest.mark.parametrize("by", [[], ["--by", 2]], ids=["whole", "by"])
@pytest.mark.parametrize("question", [["-k", 3], ["--phi", 0.02]], ids=["k", "phi"])
def test_the_second_pass_is_exact(onepass, question, by):
    rows = [f"{key} g{at % 2}" for at, key in enumerate([*range(9000, 12_000), *zipf(9000, 0, 12)])]
    Path("keys.txt").write_text(lines([*rows, "1 small"]))
    arguments = ("top", "keys.txt", "-f", 1, *question, *by, "--json")
    assert not onepass(*arguments, "--capacity", 100).json["exact"]
    assert onepass(*arguments, "--capacity", 100, "--exact").json == (
        onepass(*arguments, "--capacity", 10_000).json
    )


def test_the_second_pass_names_a_capacity_that_would_do(onepass):
    Path("flat.txt").write_text(lines(range(500)))
    onepass("top", "flat.txt", "--capacity", 10, "--exact").failed(1, "capacity of 500")
    onepass("top", "--exact", stdin="a\n").failed(2, "--exact", "pipe")


def test_distinct_puts_the_bounds_of_an_estimate_on_standard_error(onepass):
    assert onepass("distinct", stdin="a\nb\na\n") == (0, "2\n", "")
    found = onepass("distinct", "--json", "--error", 0.05, stdin=lines(range(5000))).json
    assert list(found) == ["rows", "skipped", "exact", "value", "lower", "upper", "confidence"]
    expected = op.scan(range(5000), op.Distinct(0.05)).estimate()
    assert op.Estimate(*list(found.values())[3:]) == expected
    piped = onepass("distinct", "--error", 0.05, stdin=lines(range(5000)))
    assert (piped.rows, str(expected) in piped.err) == ([[str(expected.value)]], True)


def test_count_is_exact_in_the_order_asked(onepass):
    Path("keys.txt").write_bytes(b"7\r\n007\r\nnone\r\n")
    found = onepass("count", "--key", "x", "--keys", "keys.txt", stdin="7\n007\n7\nx\ny\n")
    assert found.rows == [["1", "x"], ["2", "7"], ["1", "007"], ["0", "none"]]
    pair = onepass("count", "-c", "shop", "-c", "item", "--key", "b,tea", stdin=SALES)
    assert pair.rows == [["2", "b", "tea"]]


def test_count_saves_a_sketch_that_knows_every_key(onepass):
    onepass("count", "-c", "item", "--key", "tea", "--save", "items.sketch", stdin=SALES)
    found = onepass("show", "items.sketch", "--key", "pie", "--json").json
    (pie,) = found["items"]
    assert (found["rows"], found["skipped"], pie["key"], pie["count"]) == (6, 1, "pie", 2)
    assert "--key" in onepass("show", "items.sketch").err


def test_quantiles_are_numpys(onepass):
    values, shares = zipf(999) / 8 - 50, [0, 0.1, 0.5, 1]
    found = onepass("quantiles", "-q", "0,0.1", "-q", "0.5,1", "--json", stdin=lines(values)).json
    expected = np.quantile(values, shares, method="inverted_cdf")
    assert found == {
        "rows": 999,
        "skipped": 0,
        "exact": True,
        "count": 999,
        "min": values.min(),
        "max": values.max(),
        "quantiles": [
            {"q": q, "value": x, "lower": x, "upper": x}
            for q, x in zip(shares, expected, strict=True)
        ],
    }


def test_a_sample_is_rows_as_written_below_the_header(onepass):
    text = 'id,note\n1,"a,\nb"\n2,c\\\td\n'
    assert onepass("sample", "--format", "csv", stdin=text).out == text
    assert onepass("sample", "-c", "id", stdin=text).out == "1\n2\n"
    onepass("sample", "--format", "csv", "--save", "rows.sketch", stdin=text)
    assert onepass("show", "rows.sketch").out == text


def test_a_seeded_sample_repeats_on_any_threads_and_from_a_pipe(onepass):
    text = lines(f"{number:0100}" for number in range(40_000))
    Path("rows.txt").write_text(text)
    sample = onepass("sample", "--seed", 5, stdin=text).out
    assert len(set(sample.split()) & set(text.split())) == 10
    for threads in (1, 2, 3):
        assert onepass("sample", "rows.txt", "--seed", 5, "--threads", threads).out == sample
    assert onepass("sample", "rows.txt", "--seed", 6).out != sample
    assert onepass("sample", "rows.txt").out != onepass("sample", "rows.txt").out


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["top", "-c", "item"], "a\t1\tpie\na\t1\ttea\nb\t2\ttea\n"),
        (["distinct", "-c", "item"], "a\t2\nb\t1\n"),
        (["count", "-c", "item", "--key", "pie"], "a\t1\tpie\nb\t0\tpie\n"),
        (["quantiles", "-c", "price", "-q", 0.5], "a\t0.5\t2.5\nb\t0.5\t3\n"),
        (["sample"], "shop,item,price\na,tea,2.5\na,pie,4\na,,1\nb,tea,3\nb,tea,\n"),
    ],
    ids=["top", "distinct", "count", "quantiles", "sample"],
)
def test_every_command_groups(onepass, arguments, expected):
    assert onepass(*arguments, "--by", "shop", stdin=SALES).out == expected
    whole = onepass(*arguments, "--json", stdin=SALES).json
    found = onepass(*arguments, "--by", 1, "--json", stdin=SALES).json
    assert list(found) == ["rows", "skipped", "exact", "groups"]
    assert [group.pop("group") for group in found["groups"]] == ["a", "b"]
    assert list(found["groups"][0]) == list(whole)[3:]
    onepass(*arguments, "--by", "shop", "--max-groups", 1, stdin=SALES).failed(1, "--max-groups")


@pytest.mark.parametrize("by", [[], ["--by", 1]], ids=["whole", "by"])
@pytest.mark.parametrize("command", ["top", "distinct", "quantiles", "sample"])
def test_no_input_is_an_answer(onepass, command, by):
    found = onepass(command, *by, "--json").json
    assert (found["rows"], found["skipped"], found["exact"]) == (0, 0, True)
    assert onepass(command, *by).out == ("0\n" if command == "distinct" and not by else "")
    assert onepass(command, *by, terminal=True).status == 0


def test_a_pipe_is_read_as_a_file_is(onepass):
    """A pipe differs from a file."""
    text = "h1;h2;h3\nx;a,b;y\n"
    Path("table").write_text(text)
    assert onepass("top", "-c", "h2", stdin=text).out == "1\ta,b\n"
    assert onepass("top", "table", "-c", "h2").out == "1\ta,b\n"


def test_lines(onepass):
    """Lines."""
    long = b"x" * 2**20
    found = onepass("top", stdin=b"a\r\nb\r\n\xff\xfe\r\n" + long + b"\r\na")
    assert found.out.encode(errors="surrogateescape") == (
        b"2\ta\n1\tb\n1\t" + long + b"\n1\t\xff\xfe\n"
    )


def test_preview_shows_the_form_and_the_first_rows(onepass):
    text = "Name;Preis\nMüller;1,5\nNA;\n".encode("cp1252")
    found = onepass(
        "top", "-c", "name", "--weight", "preis", "--preview", "--json", stdin=text
    ).json
    assert (found["delimiter"], found["columns"]) == (";", ["Name", "Preis"])
    assert found["first"] == [["Müller", "1.5"], ["NA", None]]
    for terminal in (False, True):
        assert "Müller" in onepass("top", "-f", 1, "--preview", stdin=text, terminal=terminal).out


def test_groups_that_are_numbers_come_in_numeric_order(onepass):
    for command in ("distinct", "top"):
        rows = onepass(command, "-f", 1, "--by", 1, stdin="10\nx\n9\n-1\n09\n").rows
        assert [row[0] for row in rows] == ["-1", "9", "09", "10", "x"]


@pytest.mark.parametrize(
    "spell",
    ["{}.5", "2026-03-02T00:{:02}:00Z", "[02/Mar/2026:00:{:02}:00 +0100]"],
    ids=["seconds", "ISO", "log"],
)
def test_a_window_can_go_by_the_times_in_a_column(onepass, spell):
    text = "at;key\n" + lines(f"{spell.format(at)};{key}" for at, key in enumerate("aaabbc"))
    window = "3s" if spell == "{}.5" else "3m"
    found = onepass("top", "-c", "key", "--window", window, "--time", "at", stdin=text)
    assert found.rows == [["2", "b"], ["1", "c"]]
    onepass("top", "--window", window, "--time", "key", stdin=text).failed(1, "'a'", "ISO 8601")


@pytest.mark.parametrize("at", ["1772443800000", "1772443800000.5"])
def test_milliseconds_are_not_taken_for_seconds(onepass, at):
    for text in (f"at,key\n{at},a\n", f'{{"at": {at}, "key": "a"}}\n'):
        found = onepass("count", "--every", "1h", "--time", "at", stdin=text)
        assert (found.rows, "milliseconds" in found.err) == ([["2026-03-02T09:00:00Z", "1"]], True)


def test_count_nets_negative_weights(onepass):
    found = onepass(
        "count", "-f", 1, "--weight", 2, "--key", "a", "--key", "b", stdin="a 5\nb -2\na -1\nc 1\n"
    )
    assert found.rows == [["4", "a"], ["-2", "b"]]


def test_a_key_is_found_as_top_prints_it_whatever_its_type(onepass):
    day = dt.datetime(2026, 3, 2, 9, 30)
    values = {"date": day.date(), "at": day, "real": 1.5, "whole": 2.0, "flag": True, "text": "1"}
    pl.DataFrame([values] * 3).write_parquet("typed.parquet")
    for names in (*zip(values), ("date", "real")):
        reading = ["typed.parquet", *(part for name in names for part in ("-c", name))]
        (row,) = onepass("top", *reading).rows
        key = ["--key", "\t".join(row[1:])]
        assert onepass("count", *reading, *key, "--save", "typed.sketch").rows == [row]
        if names not in (("whole",), ("flag",)):  # a stored sketch knows these as 2 and 1
            assert onepass("show", "typed.sketch", *key).rows == [row]
    assert onepass("count", "typed.parquet", "-c", "text", "--key", "1.0").rows == [["0", "1.0"]]
