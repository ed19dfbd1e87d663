import io
import json
import tracemalloc
from collections import Counter

import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import onepass as op

ANN, BOB = {"name": "ann"}, {"name": 'b,o]b"\\'}
COMMITS = [
    {"author": ANN, "size": 1, "files": ["a", "b"]},
    {"author": BOB, "size": 20, "files": ["a"]},
    {"author": None, "size": 3, "files": None},
    {"author": ANN, "size": 40, "files": ["c"]},
]
EVENTS = [
    {"id": 1, "commits": COMMITS[:2]},
    {"id": 2, "commits": []},
    {"id": 3, "commits": None},
    {"id": 4, "commits": COMMITS[2:]},
]


@pytest.fixture(params=["jsonl", "json", "csv", "parquet", "arrow", "polars", "pandas"])
def events(request, tmp_path):
    table, path = pa.Table.from_pylist(EVENTS), tmp_path / f"events.{request.param}"
    if request.param in ("arrow", "polars", "pandas"):
        return {"arrow": table, "polars": pl.from_arrow(table), "pandas": pd.DataFrame(EVENTS)}[
            request.param
        ]
    if request.param == "parquet":
        pq.write_table(table, path)
    elif request.param == "csv":
        cells = [
            None if e["commits"] is None else json.dumps(e["commits"], indent=1) for e in EVENTS
        ]
        pd.DataFrame({"id": table["id"], "commits": cells}).to_csv(path, index=False)
    else:
        lines = "".join(json.dumps(event) + "\n" for event in EVENTS)
        path.write_text(lines if request.param == "jsonl" else json.dumps(EVENTS, indent=2))
    return path


def counts(source, **options):
    found = op.scan(source, op.TopK(100), **options)
    tally = [found.metadata.get(name) for name in ("rows", "filtered", "skipped")]
    return {str(hit.key): hit.count for hit in found.top()}, tally


def test_a_row_for_each_member(events):
    expected = {"ann": 2, BOB["name"]: 1}, [4, None, 2]
    assert counts(events, column="commits[].author.name") == expected
    assert counts(events, column="commits[].files[]") == ({"a": 2, "b": 1, "c": 1}, [4, None, 2])


def test_the_terms_of_one_member_stay_together(events):
    found = counts(events, column="commits[].files[]", weight="commits[].size")
    assert found[0] == {"a": 21, "b": 1, "c": 40}
    sizes = op.scan(events, op.Summary(), column="commits[].size", by="commits[].author.name")
    assert {name: one.sum for name, one in sizes.items()} == {"ann": 41, BOB["name"]: 20}


def test_a_condition_on_the_same_list_keeps_members(events):
    found = counts(events, column="commits[].size", where="commits[].author.name = ann")
    assert found == ({"1": 1, "40": 1}, [4, 2, 0])


@pytest.mark.parametrize(
    ("where", "ids"),
    [
        ("commits[].size > 0", "14"),
        ("commits[].author.name = ann and commits[].size > 10", "4"),
        (["commits[].author.name = ann", "commits[].size > 10"], "14"),
        ("commits[].author.name != ann", "1"),
        ("not commits[].files[] = a", "234"),
        ("commits[].files[] = c or id = 2", "24"),
    ],
)
def test_a_condition_on_another_list_needs_some_member(events, where, ids):
    assert counts(events, column="id", where=where)[0] == dict.fromkeys(ids, 1)


def test_two_lists_are_refused():
    with pytest.raises(op.InputError, match=r"split\(b\) and split\(a\) .* the same list"):
        op.scan({"a": ["x y"], "b": ["z"]}, op.TopK(), column="split(a)", by="split(b)")


def test_what_is_no_list_is_said():
    found = op.scan(io.BytesIO(b'{"tags": "a"}\n{"tags": ["b"]}\n'), op.TopK(), column="tags[]")
    assert found.metadata["notes"] == ["took 1 value of 'tags' for missing, being no list"]


def test_a_damaged_array_is_an_error_only_in_a_row_that_passes():
    text = b'id,tags\n1,"[""a""]"\n2,[oops]\n'
    assert counts(io.BytesIO(text), column="tags[]", where="id = 1")[0] == {"a": 1}
    with pytest.raises(op.InputError, match=r"line 3, column 'tags': '\[oops\]' is no JSON array"):
        counts(io.BytesIO(text), column="tags[]")


def test_an_unknown_field_of_typed_members_gets_near_names():
    with pytest.raises(op.InputError, match="did you mean 'author'"):
        counts(pa.Table.from_pylist(EVENTS), column="commits[].autor.name")


@pytest.mark.parametrize("separator", [None, ",", "::", "é"])
def test_split_as_python_does(separator):
    texts = ["", " a  b\tc ", ",a,,b,", "x::y:::z", "éaébé", "12 007", "one"]
    term = "split(t)" if separator is None else f"split(t, '{separator}')"
    expected = Counter(piece for text in texts for piece in text.split(separator) if piece)
    assert counts({"t": texts}, column=term)[0] == expected


def test_a_million_pieces_take_memory_in_proportion_to_their_record():
    line = b"a b " * 500_000 + b"\n"
    tracemalloc.start()
    found = op.scan(io.BytesIO(line), op.TopK(), column="split(line)", by="length(lower(line))")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found[2_000_000].top() == [("a", *[500_000] * 3), ("b", *[500_000] * 3)]
    assert peak < 100 * len(line)


def test_a_long_key_beside_many_pieces_is_given_in_slices(monkeypatch):
    monkeypatch.setattr("onepass.engines.targets._SLICE", 10_000)
    given, take = [], op.TopK._take

    def watched(sketch, items):
        given.append(int(items.sizes().sum()))
        take(sketch, items=items)

    monkeypatch.setattr(op.TopK, "_take", watched)
    found = op.scan({"t": ["a b " * 250]}, op.TopK(), column=["t", "split(t)"])
    assert [hit.count for hit in found.top()] == [250, 250]
    assert max(given) < 12_000
