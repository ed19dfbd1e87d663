"""JSON records among other text, and within an object."""

import gzip
import io
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import onepass as op
from onepass.core.errors import InputError
from onepass.io import RECORD
from tests.io.reading import read
from tests.io.test_jsonl import Trickle

INFO = '{"level":"info"}\n'


@pytest.mark.parametrize(
    "noise",
    ["starting", "[INFO] up", "2026-03-02 x", '  File "a.py", line 3', 'bad: {"level":"x"}'],
)
def test_noise_is_skipped_and_counted(ways, noise):
    result = ways(f"{noise}\n{INFO}" * 2, "level")
    assert result.columns == [["info"] * 2]
    assert result.notes == ["skipped 2 lines of text among the JSON records"]


@pytest.mark.parametrize("options", [{}, {"block_size": 999, "threads": 2}, {"split": 50_000}])
def test_noise_must_be_a_minority_of_the_whole_file(tmp_path, options):
    (path := tmp_path / "a").write_text(INFO + "oops\n" * 300 + INFO * 300)
    assert len(read(path, "level", **options).rows) == 301
    path.write_text(INFO * 5000 + "oops\n" * 30_000)
    with pytest.raises(InputError, match=r"lines are not JSON; --skip-bad"):
        read(path, "level", **options)
    assert len(read(path, "level", skip_bad=True, **options).rows) == 5000


@pytest.mark.parametrize("prefix", ["", "web-1 | "])
@pytest.mark.parametrize("bad", ['{"level":"warn","a":', '{"level":"warn"} x', 'vel":"warn"}'])
def test_a_damaged_record_is_an_error_unless_skipped(ways, prefix, bad):
    text = "".join(prefix + line for line in (INFO, bad + "\n", INFO))
    with pytest.raises(InputError, match=r"line 2: bad JSON .* --skip-bad"):
        ways(text, "level")
    result = ways(text, "level", skip_bad=True)
    assert result.columns == [["info"] * 2]
    assert "skipped 1 damaged record" in result.notes


def test_a_long_line_that_kubernetes_has_cut_up(ways):
    parts = ["out F " + INFO, 'out P {"lev\n', "err F oops\n", 'out P el":"wa\n', 'out F rn"}\n']
    text = "".join("2026-03-02T10:00:01Z std" + part for part in parts * 3)
    assert ways(text, "level").columns == [["info", "warn"] * 3]


OPS = [{"op": "Get", "at": {"n": 1}}, {"op": "Put", "at": {"n": 2}}]


@pytest.mark.parametrize("indent", [None, 1])
@pytest.mark.parametrize(
    ("document", "path"),
    [
        ({"Records": OPS}, "Records"),
        (
            {"n": 2, "box": [1, 2], "errors": [], "data": {"a.b": OPS, "z": {}}, "more": 1},
            "data.a.b",
        ),
        ({"links": [{"to": "x"}], "items": OPS}, "items"),
    ],
)
def test_records_within_an_object(ways, document, path, indent):
    text = json.dumps(document, indent=indent)
    for copies in (1, 2):
        found = ways("\n".join([text] * copies), "op", "at.n")
        assert found.rows == [("Get", 1), ("Put", 2)] * copies
        assert f"in the array {path!r}" in found.notes[0]
    told = ways(text, RECORD, records=path)
    assert ([json.loads(row) for (row,) in told.rows], told.notes) == (OPS, [])


def test_comments_above_a_document(tmp_path):
    (path := tmp_path / "a.json").write_text("// exported\n" + json.dumps({"a": OPS}, indent=1))
    result = read(path, "op")
    assert (result.columns, result.notes[0]) == ([["Get", "Put"]], "skipped 1 comment line")


def test_a_profile_of_them_and_a_folder_with_an_empty_one(tmp_path):
    (tmp_path / "a.json").write_text('{"Records":[]}')
    (tmp_path / "b.json").write_text(json.dumps({"Records": OPS}))
    assert read(tmp_path, "op").columns == [["Get", "Put"]]
    assert op.profile(tmp_path / "b.json")["op"].count == 2


def test_the_outer_object_is_read_if_it_has_the_column(ways):
    text = json.dumps({"op": "List", "items": OPS})
    assert ways(text, "items.1.op").columns == [["Put"]]
    result = ways(text, "op")
    assert result.columns == [["List"]]
    assert "--records reads those in 'items'" in result.notes[0]
    assert ways(text, "op", records=".").notes == []
    assert ways(f"{text}\n{text}\n").layout.selected == ("op", "items")


def test_what_is_unclear_is_refused(ways):
    with pytest.raises(InputError, match="may be in 'old' or 'new'; choose with --records"):
        ways(json.dumps({"old": OPS, "new": OPS}), "op")
    with pytest.raises(InputError, match="there is no array 'gone'"):
        ways(json.dumps({"new": OPS}), "op", records="gone")
    with pytest.raises(InputError, match="bad JSON at the end of the text"):
        ways(json.dumps({"new": OPS})[:-1], "op")


def test_an_object_past_the_limit_of_a_record_is_streamed():
    records = gzip.compress((json.dumps({"op": "Get", "pad": "x" * 2**14}) + ",").encode() * 64)
    data = gzip.compress(b'{"Records":[') + records * 70 + gzip.compress(b'{"op":"Put"}]}')
    assert read(data, "op").columns == [["Get"] * 64 * 70 + ["Put"]]


values = st.recursive(
    st.none() | st.integers() | st.text('a"]}\\'),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from("abk"), inner),
    max_leaves=5,
)


@settings(max_examples=60, deadline=None)
@given(st.lists(st.integers()), values, values, st.sampled_from([None, 1]), st.integers(1, 70))
def test_they_agree_with_json_wherever_the_text_is_cut(keys, before, after, indent, size):
    document = {
        "x": before,
        "a": {"y": after, "b": [{"k": k, "b": after} for k in keys]},
        "z": after,
    }
    source = Trickle(json.dumps(document, indent=indent).encode(), size)
    assert read(source, "k", records="a.b", block_size=size).columns == [keys]


def test_a_live_log_may_start_with_a_banner():
    class Slow(io.RawIOBase):
        lines = iter([b"starting\n", None, INFO.encode(), b""])

        def readinto(self, buffer):
            if (line := next(self.lines) if len(buffer) else b"") is None:
                return None  # idle
            buffer[: len(line)] = line
            return len(line)

    assert read(Slow(), "level", live=True).columns == [["info"]]
