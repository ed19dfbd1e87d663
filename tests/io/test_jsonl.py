import gzip
import io
import json
import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from onepass import InputError
from onepass.io import LINE, RECORD, Column, ReadOptions, open_source
from onepass.io.json_values import MAX_FIELDS, Scan
from tests.io.tables import everything, numbers, plain, read


def stream(text):
    return io.BytesIO(text if isinstance(text, bytes) else text.encode())


def lines(*records):
    return stream("".join(json.dumps(record) + "\n" for record in records))


NAMES = st.sampled_from(["a", "b", "ab", "é", '"', "", "\U0001f600"])
SCALARS = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=20)
VALUES = st.recursive(
    SCALARS, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(NAMES, inner), max_leaves=6
)
RECORDS = st.lists(st.dictionaries(NAMES, VALUES), min_size=1, max_size=6)


def expected_key(value, path, ascii):
    for name in path:
        value = value.get(name) if isinstance(value, dict) else None
    if isinstance(value, bool | list | dict):
        return json.dumps(value, separators=(",", ":"), ensure_ascii=ascii)
    return None if value != value else value


@settings(max_examples=60)
@given(
    RECORDS,
    st.lists(NAMES, min_size=1, max_size=2),
    st.sampled_from(["lines", "array", "indented array", "indented"]),
    st.booleans(),
    st.sampled_from([3, 17, 2**20]),
)
def test_agrees_with_json(records, path, shape, ascii, block_size):
    first = {path[0]: {path[1]: 0} if path[1:] else 0}
    records = [first, *records]
    style = {"ensure_ascii": ascii, "indent": 1 if "indented" in shape else None}
    if "array" in shape:
        text = json.dumps(records, **style)
    else:
        text = "\n".join(json.dumps(record, **style) for record in records)
    found = read(Trickle(text.encode(), block_size), ".".join(path), block_size=block_size)
    assert found == [expected_key(record, path, ascii) for record in records]


class Trickle(io.BytesIO):
    def __init__(self, data, most):
        super().__init__(data)
        self.most = most

    def read1(self, size):
        return super().read1(min(size, self.most))


def test_accepts_just_what_json_accepts():
    """Every deletion of a byte, and every change and insertion from a telling alphabet."""
    good = r'{"a": [1, -0.5e+3, true, null, {}], "bé":{"c":"x\n\"\u00e9 longer"},"d":-Infinity}'
    texts = {
        good[:at] + new + good[at + gone :]
        for at in range(1, len(good))
        for gone in (0, 1)
        for new in ["", *'{}[]",:\\0-+.eEu \t\0x']
    }
    for text in texts:
        try:
            valid = json.loads(text) is not None
        except ValueError:
            valid = False
        for paths in (None, [b".z"]):
            scan = Scan(
                np.frombuffer(text.encode(), np.uint8),
                paths or [],
                ReadOptions(),
                "\n",
                every=paths is None,
            )
            assert (scan.fault is None) == valid, text


TOKENS = [*'{}[]",:\\ \t\0-.e01', '"a"', '"a":', "true", "null", "NaN", "\\u", "d83d", "é"]


@settings(max_examples=150)
@given(VALUES, st.lists(st.tuples(st.integers(0, 60), st.sampled_from(TOKENS)), max_size=3))
def test_damaged_records_are_judged_as_by_json(value, insertions):
    text = json.dumps(value)
    for at, token in insertions:
        text = text[:at] + token + text[at:]
    text = f'{{"z":{text},"last":7}}'
    try:
        expected = [json.loads(text).get("last")]
    except ValueError as error:
        assume("Extra data" not in str(error))  # we take a second record on the same line
        with pytest.raises(InputError, match="bad JSON"):
            read(stream(text), "last", format="jsonl")
    else:
        assert read(stream(text), "last", format="jsonl") == expected


@pytest.mark.parametrize("indent", [None, 2])
def test_a_long_array_is_cut_anywhere(indent):
    values = [[n, -n / 7, f"é{n}\U0001f600", None][n % 4] for n in range(3000)]
    text = json.dumps([{"v": v, "t": True} for v in values], indent=indent, ensure_ascii=False)
    assert read(Trickle(text.encode(), 61), "v", block_size=50) == values


def test_types_vary_and_nothing_is_guessed():
    values = [1, "x", 2.5, 2**64 - 1, 10**30 + 1, "2024-01-02T03:04:05Z", "007", "7", ""]
    found = read(lines(*({"a": value} for value in values), {"a": None}, {}, 5), "a")
    assert found == [*values, None, None, None]
    assert list(map(type, found[:9])) == list(map(type, values))
    assert read(lines({"a": True}, {"a": [1, {"b": " "}]}), "a") == ["true", '[1,{"b":" "}]']


def test_dotted_paths():
    records = [{"a": {"b": 1}}, {"a.b": 2}, {"a.b": 3, "a": {"b": 0}}, {"a": {"b": 0}, "a.b": 4}]
    assert read(lines(*records, {"a": 5}), "a.b") == [1, 2, 3, 4, None]
    assert read(lines({"k8s": {"app.io/name": "x"}}), "k8s.app.io/name") == ["x"]
    assert read(lines({"tags": ["p", {"id": "q"}]}, {"tags": []}), "tags.1.id") == ["q", None]
    assert read(stream('{"a":1,"a":2}'), "a") == [2]


def test_names_match_as_in_a_header():
    assert read(lines({" User": {"ID": 1}}), "user.id") == [1]
    assert read(lines({"ID": 1, "id": 2}), "id") == [2]
    assert read(lines({"p": 1, "q": 2}, {"q": 3}), Column.field(2)) == [2, 3]
    assert read(lines({"p": "x" * 200_000, "q": 2}), Column.field(2)) == [2]
    with pytest.raises(InputError, match="no column 'usr'; did you mean 'user'"):
        read(lines({"user": 1}), "usr")


@pytest.mark.parametrize("array", [False, True])
def test_a_field_may_first_come_late(array):
    records = [{"a": "x" * 100}] * 2000 + [{"Late": 1}]
    source = stream(json.dumps(records)) if array else lines(*records)
    assert read(source, "late", block_size=2**14) == [None] * 2000 + [1]


def test_numbers():
    source = lines({"a": 2**53 + 1}, {"a": "12"}, {"a": "NA"}, {"a": None}, {})
    assert numbers(source, "a") == [2**53 + 1, 12, None, None, None]
    source = lines({"a": 1.234}, {"a": "1.234,5"}, {"a": -1}, {"a": math.inf}, {"a": 10**30})
    assert numbers(source, "a", decimal=",", nulls=("-1",)) == [1.234, 1234.5, None, math.inf, 1e30]
    with pytest.raises(InputError, match="line 3, column 'a': 'true' is not a number"):
        numbers(stream('{"a":1}\n\n{"a":true}\n'), "a")


@given(st.lists(st.floats(allow_nan=False), min_size=1))
def test_floats_are_read_to_the_last_bit(values):
    assert numbers(lines(*({"a": value} for value in values)), "a") == values


@pytest.mark.parametrize("bad", ['{"a":', '{"a":1,}', "{'a':1}", '{"a":"x', 'a":1}'])
@pytest.mark.parametrize("split", [None, 5000])
def test_a_bad_line_is_named(tmp_path, bad, split):
    path = tmp_path / "a.jsonl"
    path.write_text('{"a":1}\n' * 2999 + bad + '\n{"a":2}\n' * 999)
    with pytest.raises(InputError, match=r"a\.jsonl, line 3,000: bad JSON"):
        read(path, "a", split=split, block_size=4096)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[{"a":1},\n{"a":2}', r"line 2: .* the end of the text: '\]' is needed"),
        ('[{"a":1},\n{"a":2},]', "line 2: .* a value is needed"),
        ('[{"a":1}\n{"a":2}]', r"line 2: .* ',' or '\]' is needed"),
        ('[\n{"a":1,\n"b" 2}]', "line 3: .* the record starts on line 2"),
    ],
)
def test_a_bad_array(text, message):
    with pytest.raises(InputError, match=message.replace(" the record", ".the record")):
        read(stream(text), "a")


@pytest.mark.parametrize("wrap", ["{}", "[{}]"])
def test_depth_limit(wrap):
    def nested(depth):
        return stream(wrap.format('{"a":1,"b":' + "[" * (depth - 1) + "]" * (depth - 1) + "}"))

    assert read(nested(1000), "a") == [1]
    for depth in (1001, 1_000_000):
        with pytest.raises(InputError, match=r"line 1: .* deeper than the limit of 1,000"):
            read(nested(depth), "a")


@pytest.mark.parametrize("start", [b'{"a":1}\n{"a":"', b'[{"a":1},\n{"a":"'])
def test_record_limit(start):
    bomb = gzip.compress(start) + gzip.compress(b"x" * 2**20) * 10_000
    with pytest.raises(InputError, match="line 2: a record is longer than the limit of 64 MiB"):
        read(stream(bomb), "a")


def test_a_first_record_over_the_limit_costs_no_more_than_the_limit():
    class Endless(io.RawIOBase):
        offered = given = 0

        def readinto(self, buffer):
            piece = (b"x" * 2**16 if self.given else b'{"a":"')[: len(buffer)]
            buffer[: len(piece)] = piece
            self.offered, self.given = self.offered + len(buffer), self.given + len(piece)
            return len(piece)

    with pytest.raises(InputError, match="line 1: a record is longer than the limit of 64 MiB"):
        read(source := Endless(), "a")
    assert source.given < 2**26 + 2**20
    assert source.offered < 2 * source.given  # buffers are cleared, so their size is work


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("form", ['{"a":"é"}\n\n{"a":"b"}', '[\n{"a":"é"},\n{"a":"b"}]\n'])
def test_as_saved(encoding, newline, form):
    assert read(stream(form.replace("\n", newline).encode(encoding)), "a") == ["é", "b"]


def test_joined_files():
    assert read(stream('{"a":1}{"a":2}\n\ufeff{"a":3}'), "a") == [1, 2, 3]
    assert read(stream('[{"a":1}][]\n[{"a":2}]'), "a") == [1, 2]


def test_no_records():
    assert read(stream("[]"), "a", format="json") == []
    assert read(stream(""), "a", format="jsonl") == []


@pytest.mark.parametrize("text", ['{"a":1}', '[{"a":1}]'])
def test_skip(text):
    assert read(stream("a title\n" + text), "a", format="json", skip=1) == [1]


def test_whole_records():
    assert read(stream('[\n {"a": 1},\n {"a":\n "x y"}]'), RECORD) == ['{"a":1}', '{"a":"x y"}']
    assert read(stream("[1, 22.5]"), LINE.as_numbers(), format="json") == [1, 22.5]
    with open_source(stream('{"w": 2}\r\n'), [RECORD, Column.named("w").as_numbers()]) as source:
        assert list(map(plain, next(source.batches()).columns)) == [['{"w": 2}'], [2]]


def test_all_columns():
    source = lines({"a": 1, "u": {"id": "x", "tags": [1]}}, {"b": None, "a": 2.5})
    assert everything(source) == {"a": [1, 2.5], "u.id": ["x"], "u.tags": ["[1]"], "b": []}
    with pytest.raises(InputError, match="limit of 10,000 different fields"):
        everything(lines(*({f"id{n}": 1} for n in range(MAX_FIELDS + 1))))


def test_split(tmp_path):
    path = tmp_path / "a.jsonl"
    path.write_bytes(lines(*({"a": n} for n in range(5000))).read())
    with open_source(path, [Column.named("a")]) as source:
        assert len(source.split(10_000)) > 3
    assert read(path, "a", split=10_000) == list(range(5000))
