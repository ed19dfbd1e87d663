"""The chunks of pandas' readers are scanned as one table."""

import contextlib
import sqlite3

import pandas as pd
import pytest

import onepass as op

FRAME = pd.DataFrame({"shop": [1, 2, 1, None, 3, 1, 2], "paid": [5, 1, 2, 9, 4, 3, 1]})


@pytest.fixture(params=["csv", "json", "sql"])
def chunks(request, tmp_path):
    if request.param == "sql":
        with contextlib.closing(sqlite3.connect(":memory:")) as database:
            FRAME.to_sql("sales", database, index=False)
            yield pd.read_sql("select * from sales", database, chunksize=3)
    elif request.param == "csv":
        FRAME.to_csv(tmp_path / "sales", index=False)
        with pd.read_csv(tmp_path / "sales", chunksize=3) as reader:
            yield reader
    else:
        FRAME.to_json(tmp_path / "sales", orient="records", lines=True)
        with pd.read_json(tmp_path / "sales", lines=True, chunksize=3) as reader:
            yield reader


def test_scan(chunks):
    shops = op.scan(chunks, op.TopK(), column="shop", weight="paid")
    assert {hit.key: hit.count for hit in shops.top()} == FRAME.groupby("shop").paid.sum().to_dict()
    assert (shops.metadata["rows"], shops.metadata["skipped"]) == (7, 1)


def test_profile(chunks):
    profile = op.profile(chunks)
    assert (profile.rows, profile["shop"].missing, profile["paid"].max) == (7, 1, 9)
