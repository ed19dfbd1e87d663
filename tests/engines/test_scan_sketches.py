"""`scan` fills every kind of sketch, from frames and from files, as `update` would."""

import gzip
import io

import numpy as np
import pandas as pd
import pytest

import onepass as op
from onepass.contract.stream import KeySketch, StreamSketch
from tests.contract.case import every_case
from tests.support import zipf

SMALL = {"block_size": 700}  # so that a small file has many parts


def takes_one_column(case):
    is_graph = case.name == "GraphSketch"
    return isinstance(case.make(0), StreamSketch) and len(case.stream(1, 0)) == 1 and not is_graph


@every_case(where=takes_one_column)
def test_every_sketch_of_a_column(case, monkeypatch):
    monkeypatch.setattr("onepass.io.frames.PART_ROWS", 1)
    monkeypatch.setattr("onepass.core.columns.COLUMN_ROWS", max(case.full // 7, 1))
    (items,) = case.stream(case.full, 0)
    one, many = (op.scan({"items": items}, case.make(0), threads=n) for n in (1, 3))
    assert many.metadata.get("rows") == (None if case.name.startswith("Private") else len(items))
    if case.rounds:
        assert case.answer(many) == pytest.approx(case.answer(one))
    elif many._order_free or case.coins or "merge" in case.departs:
        assert many == one
    else:
        case.holds(many, items)
    if isinstance(one, KeySketch) and one._order_free and not case.rounds:
        assert one == case.filled(case.full)


@pytest.fixture
def visits(tmp_path):
    n = 2000
    frame = pd.DataFrame(
        {
            "at": pd.to_datetime(np.arange(n), unit="s"),
            "site": zipf(n, 1, bits=4),
            "user": zipf(n),
            "ms": np.arange(n) % 17,
        }
    )
    frame.to_csv(tmp_path / "visits.csv", index=False)
    frame.to_parquet(tmp_path / "visits.parquet", row_group_size=300)
    return frame


def test_every_way_to_name_files(visits, tmp_path):
    text = (tmp_path / "visits.csv").read_bytes()
    (tmp_path / "days").mkdir()
    for day in "12":
        (tmp_path / "days" / f"{day}.csv.gz").write_bytes(gzip.compress(text))
    expected = op.scan(pd.concat([visits, visits]), op.CountMin(), column="user")
    for source in (
        tmp_path / "days",
        f"{tmp_path}/days/*.gz",
        (tmp_path / "days").glob("*.gz"),
        [tmp_path / "visits.parquet", io.BytesIO(text)],
    ):
        found = op.scan(source, op.CountMin(), column="user", threads=3, **SMALL)
        assert (found, found.metadata) == (expected, expected.metadata)


def test_reading_options_and_notes():
    file = io.BytesIO(b"a|NA\n# note\nb|2\n")
    options = {"delimiter": "|", "header": False, "null": "NA", "comments": "#"}
    found = op.scan(file, op.TopK(), field=2, **options)
    assert (found.top()[0].key, found.metadata["rows"], found.metadata["skipped"]) == ("2", 2, 1)
    assert "comment" in found.metadata["notes"][0]


@pytest.mark.parametrize("threads", [1, 3])
def test_groups(visits, tmp_path, threads):
    expected = op.Grouped(op.Quantiles())
    expected.update(visits["site"], visits["user"], visits["ms"])
    options = {"column": "user", "by": "site", "weight": "ms", "threads": threads}
    assert op.scan(visits, op.Quantiles(), **options) == expected
    from_file = op.scan(tmp_path / "visits.csv", op.Grouped(op.Quantiles()), **options, **SMALL)
    assert dict(from_file.items()) == {str(site): one for site, one in expected.items()}
    with pytest.raises(op.InputError, match="more than 3 groups"):
        op.scan(tmp_path / "visits.csv", op.Quantiles(), max_groups=3, **options, **SMALL)


def test_keys_keep_the_type_of_the_first_file(visits, tmp_path):
    paths = [tmp_path / "visits.parquet", tmp_path / "visits.csv"]
    for order, kind in ((paths, int), (paths[::-1], str)):
        top = op.scan(order, op.TopK(20), column="site", threads=3, **SMALL)
        groups = op.scan(order, op.Distinct(), column="user", by="site", threads=3, **SMALL)
        assert {type(hit.key) for hit in top.top()} == set(map(type, groups)) == {kind}


def test_windows(visits, tmp_path):
    recent = op.Windowed(op.Distinct(), "1m")
    for source in (visits, tmp_path / "visits.csv", tmp_path / "visits.parquet"):
        found = op.scan(source, recent, column="user", time="at")
        assert int(found.current().estimate()) == visits["user"][-60:].nunique()


def test_edges():
    file = io.BytesIO(b"0 1\n3 4\n2\n" * 200)
    graph = op.scan(file, op.GraphSketch(5), threads=2, **SMALL)
    assert (graph.components().tolist(), graph.metadata["skipped"]) == ([0, 0, 1, 2, 2], 200)
    assert op.scan(np.array([[0, 1], [3, 4]]), op.GraphSketch(5)).connected(4, 3)
    changes = {"change": [1, 1, -1], "u": [0, 1, 1], "v": [1, 2, 0]}
    graph = op.scan(changes, op.GraphSketch(3), column=["u", "v"], weight="change")
    assert graph.components().tolist() == [0, 1, 1]
