"""The scanner against Python's `csv` and `bytes.split`, wherever the text is cut."""

import csv
import io
import os
import random
import re
import subprocess
import sys
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from onepass.core.errors import InputError
from onepass.io import EVERY, LINE, RECORD, Column, ReadOptions, open_source
from tests.io.reading import number, plain, read

AS_WRITTEN = {"delimiter": ",", "quote": '"', "header": False, "skip": 0, "footer": False}
LONG = "x" * 61  # carries what follows over the border of a 64-byte word

cells = st.lists(st.sampled_from(["a", "é", "7", '"', ",", "\n", "\r\n", "\r", LONG]), max_size=5)
quoted = cells.map(lambda parts: '"' + "".join(parts).replace('"', '""') + '"')
bare = st.sampled_from(
    ["", "a", 'a"', 'a"b"', 'a""b', '5" nail', '"a"b', '"a"b"c', LONG, LONG + '"']
)
records = st.lists(quoted | bare, min_size=1, max_size=4).map(",".join)
tables = st.lists(st.tuples(records, st.sampled_from(["\n", "\r\n", "\r"])), max_size=12).map(
    lambda rows: "".join(record + end for record, end in rows)
)
block_sizes = st.sampled_from([1, 2, 3, 7, 63, 64, 65, 200, 2**20])


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("scanner") / "input"


def by_csv(text, fields, **dialect):
    lines = list(io.StringIO(text, newline=""))
    reader, rows, taken = csv.reader(lines, **dialect), [], 0
    for row in reader:
        if "".join(lines[taken : reader.line_num]).strip(", \r\n"):  # else it is a blank row
            rows.append(tuple(row[f - 1] or None if f <= len(row) else None for f in fields))
        taken = reader.line_num
    return rows


@settings(max_examples=80)
@given(
    tables, st.booleans(), st.lists(st.integers(1, 5), min_size=1), block_sizes, st.integers(1, 3)
)
def test_tables_agree_with_csv(path, text, cut_last_end, fields, block_size, threads):
    text = text.rstrip("\r\n") if cut_last_end else text
    path.write_bytes(text.encode())
    options = AS_WRITTEN | {"block_size": block_size, "threads": threads}
    for result in (
        read(path, *fields, **options),
        read(text.encode(), *fields, **options),
        read(path, *fields, split=max(block_size, 9), **options),
    ):
        assert result.rows == by_csv(text, fields)
        assert result.nbytes == len(text.encode())


@given(st.lists(st.sampled_from(["a", "7", " ", "\t", "\n", "\r\n", '"', ",", LONG])), block_sizes)
def test_lines_and_words_agree_with_split(path, parts, block_size):
    text = "".join(parts)
    path.write_bytes(text.encode())
    lines = [line for line in text.splitlines() if line.strip()]
    expected = [(line, *[*line.split(), *[None] * 4][0:4:3]) for line in lines]
    for source in (path, text.encode()):
        assert read(source, LINE, 1, 4, format="text", block_size=block_size).rows == expected


def long_table(**dialect):
    """Some 100 KB, with quoted and quoteless runs longer than the scanner's stretch."""
    coins = random.Random(1)
    pieces = ["a", "bc", '"', ",", "\n", "\r\n", LONG]
    rows = [["".join(coins.choices(pieces, k=3)) for _ in range(9)] for _ in range(200)]
    rows[50:50] = [["plain"] * 9] * 200 + [["a\n," * 3000] * 2]
    file = io.StringIO(newline="")
    csv.writer(file, **dialect).writerows(rows)
    return file.getvalue()


@pytest.mark.parametrize("block_size", [100, 4095, 4096, 4097, 10_000, 2**20])
def test_a_long_table(path, block_size):
    path.write_bytes((text := long_table()).encode())
    result = read(path, 9, 1, 2, 5, **AS_WRITTEN, block_size=block_size, threads=4)
    assert result.rows == by_csv(text, [9, 1, 2, 5])


def test_quotes_escaped_by_backslashes():
    text = long_table(doublequote=False, escapechar="\\", quoting=csv.QUOTE_ALL)
    assert read(text.encode(), 1, 9, **AS_WRITTEN).rows == by_csv(text, [1, 9], escapechar="\\")


@pytest.mark.parametrize("cpu", ["baseline", "avx2"])
def test_every_cpu_variant(path, cpu):
    path.write_bytes((text := long_table()).encode())
    code = (
        f"from tests.io.reading import read; print(read({str(path)!r}, 1, 9, **{AS_WRITTEN}).rows)"
    )
    root = os.path.dirname(os.path.dirname(os.path.dirname(__file__)))
    environment = os.environ | {"ONEPASS_CPU": cpu}
    printed = subprocess.check_output([sys.executable, "-c", code], env=environment, cwd=root)
    assert printed.decode().strip() == repr(by_csv(text, [1, 9]))


def test_parts_can_be_read_in_any_order_and_after_closing(path):
    path.write_bytes((text := long_table()).encode())
    options = ReadOptions(**AS_WRITTEN, block_size=40)
    with open_source(path, [Column.field(2)], options) as source:
        parts = list(source.parts())
    groups = [list(part.batches()) for part in reversed(parts)]
    values = [(v,) for group in groups[::-1] for batch in group for v in plain(batch.columns[0])]
    assert values == by_csv(text, [2])


def test_a_record_stays_as_written_beside_its_fields():
    result = read(b'name,note\r\nann,"say ""hi""\nnow"\r\n', RECORD, "note")
    assert result.rows == [('ann,"say ""hi""\nnow"', 'say "hi"\nnow')]
    assert result.layout.header == b"name,note"


def test_a_wide_table_of_short_rows_comes_in_small_batches():
    text = ",".join(f"c{i}" for i in range(1000)) + "\n" + "1,2\n" * 1000
    with open_source(io.BytesIO(text.encode()), [EVERY], ReadOptions(format="csv")) as source:
        sizes = [batch.rows for batch in source.batches()]
    assert sum(sizes) == 1000
    assert max(sizes) * 1000 <= 2**18


@pytest.mark.parametrize("options", [{}, {"block_size": 50, "threads": 3}, {"split": 300}])
@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ("x,twelve", "line 2,004, column 'n': 'twelve' is not a number"),
        ('"x,1', "line 2,004: a quote is opened and not closed"),
        ('"x,1\n"y",2', "line 2,004: a quote is opened and not closed"),
    ],
)
def test_errors_name_the_line(path, options, bad, message):
    path.write_text("Title\n\nname,n\n" + '"a ""b""\nc",1\n' * 1000 + bad + "\nz,3\n" * 900)
    with pytest.raises(InputError, match=re.escape(f"{path}, {message}")):
        read(path, "name", number("n"), **options)


@pytest.mark.parametrize("piped", [False, True])
@pytest.mark.parametrize(
    ("start", "cause"), [(b"", "no line end"), (b'"', "a quote that is never")]
)
def test_a_record_over_the_limit_is_refused(path, piped, start, cause):
    path.write_bytes(b"a,b\n" + b"1,2\n" * 9 + start)
    os.truncate(path, 2**32)  # sparse: reading it all would show as a hang
    with open(path, "rb") as file, pytest.raises(InputError, match=f"line 11: .* 64 MiB.*{cause}"):
        read(file if piped else path, "a")
    path.unlink()


def test_a_long_record_is_surveyed_in_linear_time(path, monkeypatch):
    from onepass import _native

    surveyed, survey = [], _native.survey
    monkeypatch.setattr(
        _native, "survey", lambda data, syntax: surveyed.append(len(data)) or survey(data, syntax)
    )
    path.write_bytes(b"a\n" + b"x" * 2**18 + b"\nb\n")
    for source in (path, path.read_bytes()):
        surveyed.clear()
        assert [len(line) for line in read(source, LINE, block_size=256).columns[0]] == [
            1,
            2**18,
            1,
        ]
        assert sum(surveyed) < 4 * 2**18


def test_split_covers_a_file_with_ranges(path):
    path.write_bytes(b"".join(b"%d x\n" % i for i in range(5000)))
    with open_source(path, [Column.field(1).as_numbers()]) as source:
        firsts = [next(part.batches()).columns[0][0] for part in source.split(2000)]
    assert len(firsts) >= 8
    assert all(a < b for a, b in pairwise(firsts))
    assert read(path, number(1), split=2000).columns == [list(range(5000))]


@given(
    rows=st.lists(
        st.lists(st.text("ab", min_size=1, max_size=70), min_size=1, max_size=5), min_size=1
    ),
    gap=st.sampled_from([" ", "  \t", ","]),
)
def test_fields_from_the_right_are_counted_in_each_row(rows, gap):
    form = {"delimiter": ",", "header": False, "skip": 0} if gap == "," else {"format": "text"}
    dress = '"{}"'.format if gap == "," else str
    data = "".join(gap.join(map(dress, row)) + "\n" for row in rows).encode()
    expected = [(row[-1], row[-2] if row[1:] else None, row[0]) for row in rows]
    assert read(data, -1, -2, 1, footer=False, **form).rows == expected
