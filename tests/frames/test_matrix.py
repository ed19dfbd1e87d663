"""Every type of column, by every route, gives the keys of its plain Python values.

One that cannot be keys, or numbers, gives an error of our own.
"""

import numbers
from collections import Counter
from decimal import Decimal

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq
import pytest

import onepass as op
from tests.frames import dtypes


class Stream:
    """A table of some other library, which has only Arrow's stream interface."""

    def __init__(self, table):
        self.__arrow_c_stream__ = table.__arrow_c_stream__


def arrow_table(column):
    return pa.table({"x": column, "one": [1] * len(column)})


def pandas_frame(column):
    return pd.DataFrame({"x": column, "one": 1})


def polars_frame(column):
    return column.to_frame().with_columns(one=1)


# For each library: its cases, the forms of one column, and those of a table of "x" and "one".
LIBRARIES = {
    "pandas": (
        dtypes.pandas_cases,
        [lambda x: x, lambda x: x.array, lambda x: x.to_frame()],
        [pandas_frame, lambda x: {"x": x, "one": [1] * len(x)}],
    ),
    "polars": (
        dtypes.polars_cases,
        [lambda x: x, lambda x: x.to_frame()],
        [polars_frame, lambda x: polars_frame(x).lazy()],
    ),
    "duckdb": (dtypes.duckdb_cases, [lambda x: x], [lambda x: x.project("x, 1 as one")]),
    "arrow": (
        dtypes.arrow_cases,
        [
            lambda x: x,
            lambda x: pa.chunked_array([x[:1], x[1:1], x[1:]]),
            lambda x: pa.table({"x": x}),
        ],
        [
            arrow_table,
            lambda x: arrow_table(x).to_batches()[0],
            lambda x: arrow_table(x).to_reader(),
            lambda x: Stream(arrow_table(x)),
            lambda x: ds.dataset(arrow_table(x)),
        ],
    ),
}
MATRIX = [
    pytest.param(case, columns, tables, id=f"{library}: {name}")
    for library, (cases, columns, tables) in LIBRARIES.items()
    for name, case in cases()
]


def updated(sketch, *columns):
    sketch.update(*columns)
    return sketch


def counts(sketch):
    return {hit.key: hit.count for hit in sketch.top(10)}


def assert_keys(route, values):
    """`route(sketch)` fills a sketch. Python's own equality says which keys are right."""
    if values is None:
        with pytest.raises(op.OnepassError, match=r"cannot be (a key|keys)"):
            route(op.TopK())
        return
    assert route(op.Distinct()) == updated(op.Distinct(), values)
    assert counts(route(op.TopK())) == counts(updated(op.TopK(), values))
    assert sorted(counts(route(op.TopK())).values()) == tallies(values)


def tallies(values):
    return sorted(Counter(value for value in values if value is not None).values())


@pytest.mark.parametrize(("case", "columns", "tables"), MATRIX)
def test_keys(case, columns, tables):
    column, values = case.make(), case.values
    pairs = values and [(value, 1) for value in values]
    for form in columns:
        assert_keys(lambda sketch, form=form: updated(sketch, form(column)), values)
        assert_keys(lambda sketch, form=form: op.scan(form(column), sketch), values)
    for form in tables:
        assert_keys(lambda sketch, form=form: op.scan(form(column), sketch, column="x"), values)
        assert_keys(lambda sketch, form=form: op.scan(form(column), sketch), pairs)
        if not isinstance(form(column), dict):  # which to `update` is a mapping to weights
            assert_keys(lambda sketch, form=form: updated(sketch, form(column)), pairs)


@pytest.mark.parametrize(("case", "columns", "tables"), MATRIX)
def test_groups_and_profiles(case, columns, tables):
    column, values = case.make(), case.values
    for form in tables:
        found = op.profile(form(column))["x"]
        assert updated(op.Profile(), form(column))["x"] == found
        if values is None:  # they are then taken as they print
            assert [hit.count for hit in found.top] == [2, 1]
            continue
        assert found == op.profile({"x": values})["x"]
        groups = op.scan(form(column), op.Distinct(), column="one", by="x")
        assert groups == updated(op.Grouped(op.Distinct()), values, [1] * len(values))


@pytest.mark.parametrize(("case", "columns", "tables"), MATRIX)
def test_numbers(case, columns, tables):
    column, values = case.make(), case.values
    routes = [lambda form=form: updated(op.Quantiles(), form(column)) for form in columns]
    routes += [
        lambda form=form: op.scan(form(column), op.Quantiles(), column="x") for form in tables
    ]
    sure = values and all(isinstance(one, numbers.Real | Decimal | None) for one in values)
    for route in routes:
        try:
            found = route()
        except op.OnepassError:
            assert not sure
        else:
            assert found == updated(op.Quantiles(), values)


@pytest.mark.parametrize(
    "case",
    [
        pytest.param(case, id=name)
        for name, case in dtypes.arrow_cases()
        if case.values and name != "dictionary of periods"  # which pyarrow cannot read back
    ],
)
def test_files_give_the_same_keys(case, tmp_path):
    table = arrow_table(case.make())
    if pa.types.is_struct(table["x"].type):
        table, case = (
            table.flatten().rename_columns(["a", "x", "one"]),
            case._replace(values=[value and value[1] for value in case.values]),
        )
    with pa.ipc.new_file(tmp_path / "t.arrow", table.schema) as file:
        file.write(table)
    assert_keys(lambda sketch: op.scan(tmp_path / "t.arrow", sketch, column="x"), case.values)
    try:
        pq.write_table(table, tmp_path / "t.parquet")
    except pa.ArrowException:  # Parquet lacks this type
        return
    stored = pq.read_table(tmp_path / "t.parquet")
    for source in (tmp_path / "t.parquet", stored):
        assert_keys(lambda sketch, source=source: op.scan(source, sketch, column="x"), case.values)


@pytest.mark.parametrize("kind", ["uuid", "interval", "time", "timestamptz", "decimal(18, 2)"])
def test_a_file_that_duckdb_wrote_gives_the_keys_of_its_relation(kind, tmp_path):
    case, path = dict(dtypes.duckdb_cases())[kind], str(tmp_path / "t.parquet")
    case.make().project("[x] as before, {'y': x} as inside, x").write_parquet(path)
    for source in (path, duckdb.read_parquet(path)):
        assert_keys(lambda sketch, source=source: op.scan(source, sketch, column="x"), case.values)
    assert_keys(lambda sketch: op.scan(path, sketch, column="inside.y"), case.values)


def test_polars_does_not_say_which_bytes_are_uuids(tmp_path):
    """The limit that docs/keys.md states."""
    path = str(tmp_path / "t.parquet")
    dict(dtypes.duckdb_cases())["uuid"].make().write_parquet(path)
    as_bytes = [one and one.bytes for one in dtypes.UUIDS]
    assert_keys(lambda sketch: op.scan(pl.scan_parquet(path), sketch), as_bytes)
