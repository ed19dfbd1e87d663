"""What the commands answer, from Python."""

import io
import pickle
import random
import sys
from collections import Counter

import networkx
import pandas as pd
import polars as pl
import pytest

import onepass as op
from tests.cli.conftest import Terminal

VISITS = {"user": ["ann", "bob", "ann", None], "site": ["a", "a", "b", "b"], "ms": [5, 900, 7, 1]}


def test_many_queries_read_a_pipe_once():
    text = io.BytesIO(pd.DataFrame(VISITS).to_csv(index=False).encode())
    queries = {
        "users": op.Query(op.Distinct(), column="user"),
        "quick": op.Query(op.Summary(), column="ms", where="ms < 100", by="user"),
        3: op.TopK(),
    }
    found = op.scan(text, queries, column="site", where="ms > 1")
    assert found["users"].estimate() == 2
    assert {user: one.sum for user, one in found["quick"].items()} == {"ann": 12}
    assert found[3].top() == [("a", 2, 2, 2), ("b", 1, 1, 1)]
    assert [one.metadata["filtered"] for one in found.values()] == [1, 2, 1]
    assert pickle.loads(pickle.dumps(queries))["users"].column == "user"


def test_one_query_gives_one_sketch():
    assert op.scan(VISITS, op.Query(op.Summary(), column="ms")).sum == 913


@pytest.mark.parametrize("queries", [{}, {"a": "user"}, {"a": op.Query(op.TopK(), where=3)}])
def test_bad_queries(queries):
    with pytest.raises(op.OnepassError):
        op.scan(VISITS, queries)


def test_progress_is_drawn_only_on_a_terminal(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    for kind in (Terminal, io.TextIOWrapper):
        monkeypatch.setattr(sys, "stderr", stream := kind(io.BytesIO(), "utf-8"))
        assert op.scan(VISITS, op.Summary(), column="ms", progress=True).count == 4
        stream.flush()
        assert (b"4 rows" in stream.buffer.getvalue()) == (kind is Terminal)


@pytest.mark.parametrize("carrier", ["file", "pipe", "frame", "iterator"])
def test_diff(carrier, tmp_path):
    draw = random.Random(0)
    before = [f"{draw.randrange(3000)}-{'long' * 30}" for _ in range(5000)]
    after = [*draw.sample(before, 4950), "new", "new"]

    def carried(keys, name):
        text = "".join(f"{key}\n" for key in ["key", *keys])
        (tmp_path / name).write_text(text)
        pipe, frame = io.BytesIO(text.encode()), pl.DataFrame({"key": keys})
        forms = {"file": tmp_path / name, "pipe": pipe, "frame": frame}
        return forms.get(carrier, {"key": iter(keys)})

    expected = Counter(after)
    expected.subtract(before)
    found = op.diff(carried(before, "a.csv"), carried(after, "b.csv"), column="key")
    assert found == {key: change for key, change in expected.items() if change}


def test_diff_of_groups_of_sketches_and_of_too_much():
    other = VISITS | {"ms": [5, 1, 7, 1]}
    assert op.diff(VISITS, other, column="user", by="site", weight="ms") == {("a", "bob"): -899}
    sketch = op.scan(VISITS, op.SparseRecovery(100), column="site")
    assert op.diff(sketch, {"site": list("aab")}, column="site") == {"b": -1}
    many, heavy = {"n": range(50_000)}, {"n": [7] * 30_001}
    with pytest.raises(op.RecoveryError, match="capacity"):
        op.diff(many, heavy)
    assert op.diff(many, heavy, heavy=True, k=1) == {7: 30_000}


def test_what_a_dict_cannot_hold_is_a_warning():
    with pytest.warns(UserWarning, match="cut short"):
        op.diff({"k": iter(["x" * 600])}, {"k": iter([])})


def test_components(tmp_path):
    graph = networkx.gnm_random_graph(300, 200, seed=1)
    graph.remove_nodes_from(list(networkx.isolates(graph)))
    expected = sorted(networkx.connected_components(graph), key=min)
    (tmp_path / "edges").write_text("".join(f"{u} {v}\n" for u, v in graph.edges))
    for source in (tmp_path / "edges", pd.DataFrame(graph.edges), graph.edges, [*graph.edges]):
        found = [set(map(int, nodes)) for nodes in op.components(source)]
        assert sorted(found, key=min) == expected
        assert list(map(len, found)) == sorted(map(len, expected), reverse=True)


def test_components_after_removals_and_a_condition():
    edges = {"u": list("abbx"), "v": list("bccy"), "change": [1, 1, -1, 1]}
    found = op.components(edges, column=["u", "v"], weight="change", where="u != x")
    assert found == [{"a", "b"}, {"c"}]


def test_to_arrow_with_a_question_and_the_sources_names():
    table = VISITS | {"count": VISITS["site"]}
    found = op.scan(table, op.TopK(), column=["user", "count"], by="site", weight="ms")
    assert op.to_arrow(found, k=1, names=True).to_pydict() == {
        "site": ["a", "b"],
        "user": ["bob", "ann"],
        "count (2)": ["a", "b"],
        **{name: [900, 7] for name in ("count", "lower", "upper")},
    }
    delays = op.scan(VISITS, op.Quantiles(), column="ms")
    assert op.to_arrow(delays, q=[0, 1])["value"].to_pylist() == [1, 900]
    with pytest.raises(TypeError, match="k is for a sketch of top keys"):
        op.to_arrow(delays, k=1)
