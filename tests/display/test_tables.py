import datetime as dt
import uuid
from collections import Counter
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import onepass as op
from onepass.cli.app import invoke
from tests.contract.case import every_case

DAY, NOON = dt.date(2024, 2, 29), dt.datetime(2024, 2, 29, 12)
FINE = np.datetime64("2024-02-29T12:00:00.000000001")
NO_TABLE = {"BloomFilter", "CountMin", "CountSketch", "DyadicCountMin", "FrequentDirections"}


def filled(sketch, *columns, **more):
    sketch.update(*columns, **more)
    return sketch


def rows(result, **options):
    return [tuple(row.values()) for row in op.to_arrow(result, **options).to_pylist()]


@every_case()
def test_every_sketch_gives_a_table_or_names_its_query(case):
    empty, full = case.make(0), case.filled(case.full)
    stored = full.to_bytes()
    if full._kind in NO_TABLE or full._pan_private:
        with pytest.raises(TypeError, match=r"no table of its own: .* through \w+\("):
            op.to_arrow(full)
    else:
        table = op.to_arrow(full)
        assert table.to_pandas().shape == pl.from_arrow(table).shape == table.shape
        if full._kind != "MissingNumbers":  # too many are missing from an empty one
            assert op.to_arrow(empty).column_names == table.column_names
    assert full.to_bytes() == stored


def test_results_keep_their_fields():
    hit, rough = op.Hit("a", 3, 3, 5), op.Estimate(1.5, 1, 2, 0.9)
    assert op.to_arrow([hit]).to_pylist() == op.to_arrow(hit).to_pylist() == [hit._asdict()]
    fields = {"value": 1.5, "lower": 1, "upper": 2, "confidence": 0.9}
    assert op.to_arrow(rough).to_pylist() == op.to_arrow([rough]).to_pylist() == [fields]
    assert op.to_arrow({"a": rough}).to_pylist() == [{"key": "a"} | fields]
    assert op.to_arrow(Counter("aba")).to_pydict() == {"key": ["a", "b"], "count": [2, 1]}
    assert op.to_arrow(["x", "x"]).to_pydict() == {"key": ["x", "x"]}
    assert op.to_arrow([]).shape == (0, 1)
    many = op.Estimates(*np.array([[7, 2], [5, 2], [7, 2]]), 0.99, np.array([False, True]))
    assert rows(many) == rows(list(many)) == [(7, 5, 7, 0.99), (2, 2, 2, 1.0)]
    histogram = filled(op.Quantiles(), [0, 1, 4]).histogram(2)
    assert rows(histogram) == [(0, 2, 2), (2, 4, 1)]


def test_figures_are_integers_while_they_fit():
    assert rows({"a": 2**63 - 1}) == [("a", 2**63 - 1)]
    assert op.to_arrow({"a": 2**70, "b": 1})["count"] == pa.chunked_array([[2.0**70, 1.0]])
    assert rows({"a": 2**60, "b": 0.5}) == [("a", 2.0**60), ("b", 0.5)]


def test_main_answers():
    values = np.arange(1, 201)
    assert rows(filled(op.Distinct(), [1, 2, 2])) == [(2, 2, 2, 1.0)]
    assert rows(filled(op.Summary(), [1, 3])) == [(2, 4, 2.0, 1.0, 1, 3)]
    assert rows(filled(op.SparseRecovery(4), {"a": -2})) == [("a", -2)]
    assert rows(filled(op.GraphSketch(3), [(0, 2)])) == [(0, 0), (1, 1), (2, 0)]
    found = op.to_arrow(filled(op.Quantiles(), values)).to_pydict()
    assert found["value"] == np.quantile(values, found["q"], method="inverted_cdf").tolist()
    profile = op.profile({"n": values})
    assert op.to_arrow(profile) == profile.to_arrow()


def test_groups_and_windows():
    groups, items = ["x", "y", "x", "x"], ["a", "a", "b", "b"]
    assert rows(filled(op.Grouped(op.Distinct()), groups, items)) == [
        ("x", 2, 2, 2, 1.0),
        ("y", 1, 1, 1, 1.0),
    ]
    top = op.Grouped(op.TopK())
    assert rows(filled(top, groups, items)) == [
        ("x", "b", 2, 2, 2),
        ("x", "a", 1, 1, 1),
        ("y", "a", 1, 1, 1),
    ]
    recent = filled(op.Windowed(top, 60), groups, items, times=[0, 0, 0, 100])
    assert rows(recent) == [("x", "b", 1, 1, 1)]


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        (["a", ""], pa.string()),
        (["a", 7], pa.string()),
        ([True, 7], pa.int64()),
        (["a", b"\xff", 7], pa.binary()),
        ([2**64 - 1, 0], pa.uint64()),
        ([2**64 - 1, -1], pa.string()),
        ([10**40], pa.string()),
        ([1, 0.5, Fraction(1, 4), float("inf")], pa.float64()),
        ([Decimal("0.1"), 2], pa.decimal128(2, 1)),
        ([2**53 + 1, 0.5], pa.decimal128(17, 1)),
        ([DAY], pa.date32()),
        ([NOON], pa.timestamp("us")),
        ([NOON, FINE], pa.timestamp("ns")),
        ([NOON.replace(tzinfo=dt.UTC), pd.Timestamp(FINE, tz="UTC")], pa.timestamp("ns", "UTC")),
        ([uuid.UUID(int=5)], pa.uuid()),
        ([("a", 1), (None, 2)], pa.struct({"1": pa.string(), "2": pa.int64()})),
        ([((1, 2), 3)], pa.struct({"1": pa.struct(dict.fromkeys("12", "int64")), "2": "int64"})),
    ],
    ids=repr,
)
def test_keys_come_out_as_the_same_keys(keys, expected):
    column = op.to_arrow(filled(op.TopK(), keys))["key"]
    assert column.type == expected
    assert filled(op.Distinct(), column) == filled(op.Distinct(), keys)


@pytest.mark.parametrize(
    "keys",
    [
        ["a", 0.5],
        ["a", DAY],
        [DAY, NOON],
        [NOON, DAY],
        [1, FINE],
        [FINE, 1],
        [NOON, NOON.replace(tzinfo=dt.UTC)],
        [10**80 + 1, 0.5],
        [Fraction(1, 3)],
        [(1, 2), (1,)],
        [(1, 2), 3],
    ],
    ids=repr,
)
def test_keys_that_no_type_holds_are_refused_or_printed(keys):
    with pytest.raises(TypeError, match=r"among them .*keys_as_text=True"):
        op.to_arrow(keys)
    assert len(set(op.to_arrow(keys, keys_as_text=True)["key"].to_pylist())) == len(keys)


def test_keys_as_text():
    assert rows([DAY, b"\xff", ("a", 1)], keys_as_text=True) == [
        ("2024-02-29",),
        ("\\xff",),
        ("(a, 1)",),
    ]


@pytest.mark.parametrize(
    "result", [None, "text", 3, ("a", 1), {"a": "b"}, [op.Hit("a", 1, 1, 1), 2], [object()]]
)
def test_what_is_no_result_is_refused(result):
    with pytest.raises(op.OnepassError, match=r"must be a sketch|cannot be a key"):
        op.to_arrow(result)


def test_a_table_and_the_command_line_keep_their_own_defaults(tmp_path, capsys):
    def shown(sketch):
        sketch.save(tmp_path / "s")
        assert invoke(["show", str(tmp_path / "s")]) == 0
        return [line.split("\t")[0] for line in capsys.readouterr().out.splitlines()]

    values, users, graph = op.Quantiles(), op.Grouped(op.Distinct()), op.GraphSketch(2)
    values.update([1])
    assert op.to_arrow(values)["q"].to_pylist() == [0, 0.01, 0.25, 0.5, 0.75, 0.9, 0.99, 1]
    assert shown(values) == ["0.25", "0.5", "0.75", "0.9", "0.99"]
    users.update(["10", "9"], [1, 1])
    assert op.to_arrow(users)["group"].to_pylist() == ["10", "9"]
    assert shown(users) == ["9", "10"]
    assert op.to_arrow(graph).column_names == ["node", "component"]
    assert shown(graph) == ["nodes", "components", "largest"]
    assert (op.to_arrow(op.Summary()).num_columns, shown(op.Summary())) == (6, ["count"])
    assert op.to_arrow(op.linalg.LeastSquares(2)).column_names == ["feature", "coefficient"]
    assert shown(op.linalg.LeastSquares(2))[0] == "kind"


@pytest.mark.parametrize("kind", [pa.time64("ns"), pa.duration("ns")], ids=str)
def test_nanoseconds_print_and_go_back_to_arrow(kind):
    sketch = op.TopK()
    sketch.update(pa.array([1, 1, 1, 2, 2, 1000], kind))
    assert op.to_arrow(sketch)["key"].combine_chunks() == pa.array([1, 2, 1000], kind)
    assert len(set(op.to_arrow(sketch, keys_as_text=True)["key"].to_pylist())) == 3
