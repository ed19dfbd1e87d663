"""Keys stay text in every form of output, and a terminal gets tables."""

import json
import re

import pytest

from tests.support import zipf

AWKWARD = ["a\tb", "a\nb", "a\\tb", "\x1b[2Jx", "\x9b2J", "[bold]x[/]", ":smile:", "\u202eabc", "é"]
RECORDS = "".join(json.dumps({"key": key}) + "\n" for key in AWKWARD)


def plain(screen):
    return re.sub("\x1b\\[[0-9;]*m", "", screen)


def test_keys_can_be_recovered_from_tab_separated_rows(onepass):
    rows = onepass("top", "-c", "key", stdin=RECORDS).rows
    found = [key.encode("latin-1", "backslashreplace").decode("unicode_escape") for _, key in rows]
    assert sorted(found) == sorted(AWKWARD)
    assert not any(re.search("[\x00-\x1f\x7f-\x9f]", key) for _, key in rows)


def test_json_is_valid_whatever_the_keys_and_numbers(onepass):
    items = onepass("top", "-c", "key", "--json", stdin=RECORDS).json["items"]
    assert sorted(item["key"] for item in items) == sorted(AWKWARD)
    items = onepass("top", "--json", stdin=b"\xff\n\xff\n7\n").json["items"]
    assert [item["key"] for item in items] == ["\\xff", "7"]
    found = onepass("quantiles", "--json", stdin="-inf\n1\ninf\n").json
    assert (found["min"], found["max"]) == ("-Infinity", "Infinity")


@pytest.mark.parametrize(
    "arguments",
    [["top", "-c", "key"], ["sample", "-c", "key"], ["distinct", "-c", "key", "--by", "key"]],
    ids=" ".join,
)
def test_keys_cannot_drive_a_terminal(onepass, arguments):
    screen = plain(onepass(*arguments, stdin=RECORDS, terminal=True).out)
    assert not re.search("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202e]", screen)
    assert all(text in screen for text in ("\\x1b[2Jx", "[bold]x[/]", ":smile:", "a\\nb", "é"))


def test_a_message_is_one_harmless_line(onepass):
    onepass("top", "no\nsuch\x1b[2J").failed(1, "no\\nsuch\\x1b[2J")


def test_a_table_has_bars_and_bounds_only_when_inexact(onepass):
    heading, _, first, second = plain(
        onepass("top", stdin="a\n" * 2000 + "b\n" * 1000, terminal=True).out
    ).splitlines()
    assert heading.split() == ["line", "count", "share"]
    assert first.split()[:3] == ["a", "2,000", "66.7%"]
    assert first.count("█") == 2 * second.count("█") + second.count("▌") > 0
    keys = "".join(f"{key}\n" for key in zipf(9000))
    screen = plain(onepass("top", "--capacity", 10, stdin=keys, terminal=True).out)
    assert re.search(r"bounds.*\d+ to \d+", screen, re.DOTALL)


def test_a_long_key_does_not_push_its_count_off_the_screen(onepass):
    screen = plain(onepass("top", stdin=("x" * 300 + "\n") * 1234, terminal=True).out)
    assert (screen.count("x"), "1,234" in screen) == (300, True)


def test_the_histogram_has_the_right_shares(onepass):
    values = "".join(f"{value}\n" for value in [*range(1, 1000), 10**12])
    screen = plain(onepass("quantiles", stdin=values, terminal=True).out)
    bars = re.findall(r"([\d,]+) to ([\d,]+) +([\d.]+)%", screen)
    assert bars[:2] == [("1", "99", "9.9"), ("100", "199", "10.0")]
    assert bars[-1] == ("1,000", "1,000,000,000,000", "0.1")
    for odd in (
        "5\n",
        "inf\n-inf\n0\n",
        "1e308\n-1e308\n",
        "1\n1.0000000000000002\n",
        "0\n1.79e308\n",
    ):
        assert onepass("quantiles", stdin=odd, terminal=True).status == 0
