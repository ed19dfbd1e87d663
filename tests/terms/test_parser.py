import contextlib
import io
import random

import pytest

import onepass as op
from fuzz.terms import PIECES, try_text

TABLE = {
    "id": [1, 2, 3, 4],
    "code": ["007", "7", "7.0", "seven"],
    "not": [1, 0, 1, 0],
    "sum(x)": [5, 6, 7, 8],
    "line": ["p", "q", "r", "s"],
    "a,b": ["ab", "ab", "ab", "ab"],
    "ok": ["TRUE", "false", "True", None],
    "path": ["/a,b", "/f(x)", "x=1", "/"],
}


def ids(where, table=TABLE, **options):
    found = op.scan(table, op.TopK(100), column="id", where=where, **options)
    return sorted(int(hit.key) for hit in found.top())


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ("code = 7", [1, 2, 3]),
        ("code = 007", [1]),
        ("code = '7'", [2]),
        ("code != 7", []),
        ("code in (7, seven)", [1, 2, 3, 4]),
        ("code > '7'", [3, 4]),
        ("not = 1", [1, 3]),
        ("not not = 1", [2, 4]),
        ("not(id=1)or(id=1)", [1, 2, 3, 4]),
        ("id = 1 or id = 2 and id = 3", [1]),
        ("sum(x) > 6", [3, 4]),
        ("line = q", [2]),
        ("$1 >= 3 and $-1 = /", [4]),
        ("ok = true", [1, 3]),
        ("ok != TRUE", [2]),
        ("ok = 'true'", []),
        ("path=/a,b", [1]),
        ("(path = /f(x))", [2]),
        ("path=x=1", [3]),
        ("path ~ ^/(a|f)", [1, 2]),
        (["id > 1", "id < 4"], [2, 3]),
    ],
)
def test_what_a_condition_means(where, expected):
    assert ids(where) == expected


@pytest.mark.parametrize(
    ("where", "words"),
    [
        ("", ["at its end", "column's name"]),
        ("id >", ["at its end", "expected a value"]),
        ("id => 3", ["character 5", "expected a value"]),
        ("id 3", ["character 4", "expected =, !="]),
        ("id like 3", ["did you mean ~"]),
        ("id = 1 adn id = 2", ["character 8", "did you mean 'and'"]),
        ("(id = 1", ["at its end", "')'"]),
        ("id = 1)", ["character 7"]),
        ("id = 'one", ["character 6", "never closed"]),
        ("id in 1", ["list of values"]),
        ("id in (1,)", ["expected a value"]),
        ("id > 1,000", ["without its commas"]),
        ("5 < id", ["the term comes first", "$7"]),
        ("id is 3", ["'null'"]),
        ("id = null", ["is null"]),
        ("id ~ '('", ["character 6", "regular expression"]),
        (r"id ~ '(a)\1'", ["regular expression"]),
        ("id < 2026-02-30", ["no such date"]),
        ("id < 1e999", ["too large"]),
        ("lowr(code) = a", ["no function 'lowr'", "did you mean 'lower'"]),
        ("sum(y) = 1", ["did you mean 'sum(x)'"]),
        ("__import__('os') = 1", ["no function '__import__'", "lower, length"]),
        ("extract(code) = a", ["extract(x, 'regex')"]),
        (r"replace(code, a, '\1') = a", ["replacement"]),
        ("split(code, '') = a", ["separator is empty"]),
        ("bucket(id, 0) = 1", ["above 0"]),
        ("bucket(id, soon) = 1", ["'soon'", "mo"]),
        ("$0 = 1", ["count from 1"]),
        ("tags[]x = 1", ["tags[]"]),
        ("(" * 101 + "id = 1" + ")" * 101, ["over 100 deep"]),
        ("not " * 101 + "id = 1", ["over 100 deep"]),
        ("lower(" * 101 + "code" + ")" * 101 + " = a", ["over 100 deep"]),
        ("id" + "[]" * 101 + " = a", ["over 100 deep"]),
        ("id = 1 or " * 7000 + "id = 1", ["70,006 bytes", "64,000"]),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_slip_is_pointed_at(where, words):
    with pytest.raises(op.InputError) as raised:
        ids(where)
    assert all(word in str(raised.value) for word in words), raised.value
    assert len(str(raised.value)) < 400


def test_a_slip_is_found_before_a_pipe_is_read():
    class Silent(io.RawIOBase):
        def readinto(self, buffer):
            assert not len(buffer), "it was read"
            return 0

    with pytest.raises(op.InputError, match="regular expression"):
        op.scan(Silent(), op.TopK(), where="lower(line) ~ '('")


def test_the_limits_themselves_are_allowed():
    assert ids("(" * 100 + "id = 1" + ")" * 100) == [1]
    assert ids("not " * 100 + "id = 1") == [1]
    assert ids("lower(" * 100 + "code" + ")" * 100 + " = seven") == [4]
    assert ids(" or ".join(f"id={n}" for n in range(3, 5000))) == [3, 4]
    assert ids(f"id in ({','.join(map(str, range(4, 10_000)))})") == [4]


@pytest.mark.parametrize(
    "name", ["line", "sum(x)", "a,b", "$2", "tags[]", "lower(id)", "'q'", "a (b"]
)
def test_a_real_column_wins(name, tmp_path):
    text = f'id,"{name}"\n1,real\n2,real\n'
    (tmp_path / "t.csv").write_text(text)
    for source in (
        {"id": [1, 2], name: ["real"] * 2},
        tmp_path / "t.csv",
        io.BytesIO(text.encode()),
    ):
        assert op.scan(source, op.TopK(), column=name).top() == [("real", 2, 2, 2)]


@pytest.mark.parametrize("text", [b"line one\nline two\n", b"the line\nof a poem\n"])
def test_the_word_line_in_prose_is_no_header(text):
    found = op.scan(io.BytesIO(text), op.TopK(), column="split(line)")
    assert found.total == len(text.split())


def test_a_table_between_blanks_may_have_a_column_named_line():
    found = op.scan(io.BytesIO(b"file line\na.py 3\nb.py 3\n"), op.TopK(), column="line")
    assert found.top() == [("3", 2, 2, 2)]


def test_an_empty_first_file_says_nothing_of_the_columns(tmp_path):
    (tmp_path / "a.csv").touch()
    (tmp_path / "b.csv").write_text("line,price (usd)\n7,5\n")
    for name, key in {"line": "7", "price (usd)": "5"}.items():
        assert op.scan(tmp_path, op.TopK(), column=name).top()[0].key == key
    assert op.scan(io.BytesIO(), op.TopK(), column="price (usd)").total == 0


def test_taking_line_for_the_whole_record_is_said():
    text = b'{"a": 1}\n' * 200_000 + b'{"line": 7}\n'
    (note,) = op.scan(io.BytesIO(text), op.TopK(), column="line").metadata["notes"]
    assert '"line"' in note
    assert op.scan(io.BytesIO(text), op.TopK(), column='"line"').top() == [(7, 1, 1, 1)]


def test_commas_join_names_and_terms():
    found = op.scan({"a b": ["X"], "c": ["Y,Z"]}, op.TopK(), column="a b, split(lower(c), ',')")
    assert [hit.key for hit in found.top()] == [("X", "y"), ("X", "z")]
    assert found.metadata["columns"] == ["a b", "split(lower(c), ',')"]


def test_a_hostile_pattern_takes_no_time():
    assert ids("text ~ '^(a+)+$'", {"id": [1, 2], "text": ["a" * 50_000 + "b", "aa"]}) == [2]


def test_random_text_raises_only_our_own_errors():
    draw, understood = random.Random(0), 0
    for _ in range(1500):
        with contextlib.suppress(op.OnepassError):
            understood += try_text("".join(draw.choices(PIECES, k=draw.randrange(1, 6))))
    assert understood > 50
