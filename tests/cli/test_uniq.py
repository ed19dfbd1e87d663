import random
import re

import pytest

LINES = [f"key {number}" for number in random.Random(0).choices(range(40_000), k=500_000)]
TEXT = "".join(f"{line}\n" for line in LINES)


def test_first_sightings_in_order_over_many_batches(onepass, tmp_path):
    (tmp_path / "lines").write_text(TEXT)
    assert onepass("uniq", "lines").out.splitlines() == list(dict.fromkeys(LINES))
    seen = set()
    repeats = [line for line in LINES if line in seen or seen.add(line)]
    assert onepass("uniq", "--repeats", stdin=TEXT).out.splitlines() == repeats


def test_rows_stay_as_written_below_their_header(onepass):
    text = 'id,note\n1,"a\nb"\n2,c\n1,d\n,e\n,e\nTotal,5\n'
    found = onepass("uniq", "-c", "id", stdin=text)
    assert (found.out, "2 rows with no key" in found.err) == (text.replace("1,d\n", ""), True)
    assert onepass("uniq", "-c", "id", "--repeats", stdin=text).out == "id,note\n1,d\n"


def test_a_key_is_new_once_in_each_group(onepass):
    assert onepass("uniq", "-f", 2, "--by", 1, stdin="a x\nb x\na x\n").out == "a x\nb x\n"


@pytest.mark.parametrize(("capacity", "status", "out"), [(2, 1, "a\nb\n"), (3, 0, "a\nb\nc\n")])
def test_it_stops_past_its_capacity(onepass, capacity, status, out):
    found = onepass("uniq", "--capacity", capacity, stdin="a\nb\na\nc\nb\n")
    assert (found.status, found.out, "--capacity" in found.err) == (status, out, bool(status))


@pytest.mark.parametrize("capacity", [40_000, 10_000])
def test_a_bloom_filter_says_how_many_it_may_have_dropped(onepass, capacity):
    found = onepass("uniq", "--error", 0.01, "--capacity", capacity, stdin=TEXT)
    kept, most = found.out.splitlines(), re.search(r"up to about ([\d,]+) rows", found.err)[1]
    assert len(set(kept)) == len(kept)
    assert 0 < len(set(LINES)) - len(kept) <= int(most.replace(",", ""))
    assert ("more keys than --capacity" in found.err) == (capacity == 10_000)


def test_a_terminal_gets_no_control_character(onepass):
    assert onepass("uniq", stdin="a\x1b[2Jb\n", terminal=True).out == "a\\x1b[2Jb\n"


def test_windows_line_ends_stay(onepass):
    assert onepass("uniq", "-c", "a", stdin="a,b\r\n1,2\r\n1,3\r\n").out == "a,b\r\n1,2\r\n"
