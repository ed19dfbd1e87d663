import csv
import datetime as dt
import gzip
import io
import subprocess
import sys
import uuid
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest

import onepass as op
from onepass.core.keys import key_column
from onepass.io import EVERY, LINE, RECORD, Column, open_source, sentences
from tests.io.tables import everything, numbers, plain, read


def stored(table, format, rows=2**20):
    out = io.BytesIO()
    if format == "parquet":
        pq.write_table(table, out, row_group_size=rows)
    else:
        new = pa.ipc.new_file if "file" in format else pa.ipc.new_stream
        options = pa.ipc.IpcWriteOptions(compression="zstd" if "zstd" in format else None)
        with new(out, table.schema, options=options) as writer:
            writer.write_table(table, rows)
    return out.getvalue()


@pytest.fixture(params=["parquet", "file", "zstd file", "stream"])
def save(request, tmp_path):
    def save(columns, rows=2**20):
        path = tmp_path / "table"
        path.write_bytes(stored(pa.table(columns), request.param, rows))
        return path

    return save


def test_every_route(save):
    words = [None if n % 7 == 0 else f"w{n % 50}" for n in range(3000)]
    path = save({"n": range(3000), "Word": words}, rows=400)
    assert read(path, "word") == words
    assert read(path, Column.field(2), split=2000) == words
    assert read(io.BytesIO(path.read_bytes()), "Word") == words
    path.write_bytes(gzip.compress(path.read_bytes()))
    assert numbers(path, "n") == numbers(path, "n", split=2000) == list(range(3000))


def test_batches_are_bounded(save):
    with open_source(save({"n": np.arange(300_000)}), [Column.named("n").as_numbers()]) as source:
        batches = [plain(batch.columns[0]) for batch in source.batches() if batch.rows]
    assert max(map(len, batches)) <= 2**17
    assert np.array_equal(np.concatenate(batches), np.arange(300_000))


def test_row_groups_are_separate_parts(tmp_path):
    pq.write_table(pa.table({"n": np.zeros(300_000)}), tmp_path / "a", row_group_size=100_000)
    with open_source(tmp_path / "a", [Column.named("n")]) as source:
        parts = list(source.parts())
    assert [sum(batch.rows for batch in part.batches()) for part in parts[::-1]] == [100_000] * 3


def test_no_rows(save):
    path = save({"a": pa.array([], pa.string())})
    assert read(path, "a") == read(path, RECORD) == numbers(path, "a", split=10) == []


def test_types(save):
    columns = {
        "big": pa.array([2**64 - 1, None], pa.uint64()),
        "bytes": [b"\xff", b""],
        "day": [dt.date(2024, 2, 29), None],
        "price": [Decimal("1.10"), Decimal("2.00")],
        "flag": [True, None],
        "id": pa.array([uuid.UUID(int=5).bytes, None], pa.uuid()),
        "coded": pa.array(["x", None]).dictionary_encode(),
        "nothing": [None, None],
        "clock": [dt.time(1, 2), None],
        "wait": [dt.timedelta(seconds=3), None],
    }
    path = save(columns)
    for name, values in pa.table(columns).to_pydict().items():
        assert read(path, name) == values
    with pytest.raises(op.InputError, match=r"column 'id' is of type .*numbers are needed"):
        numbers(path, "id")


def test_nested_columns(save):
    users = [{"tags": [1], "id": 7, "home": {"city": "Oslo"}}, None]
    path = save({"pairs": [[{"p": 1, "q": 2}], []], "user": users, "a.b": ["x", "y"]})
    assert read(path, "user.home.city") == ["Oslo", None]
    assert read(path, "a.b") == ["x", "y"]
    assert everything(path) == {"user.id": [7], "user.home.city": ["Oslo"], "a.b": ["x", "y"]}
    with open_source(path, [EVERY]) as source:
        notes = [note for batch in source.batches() for note in sentences(batch.notes)]
    assert notes == ["left out 2 columns of lists or maps: 'pairs', 'user.tags'"]
    for name, message in {
        "user.tags": "column 'user.tags' is of type list",
        "pairs.p": "column 'pairs' is of type list",
        "user": "column 'user' is a struct; name one of its fields",
        "usr.id": "did you mean 'user.id'",
    }.items():
        with pytest.raises(op.InputError, match=message):
            read(path, name)


def test_text_as_numbers_and_nulls(save):
    path = save({"t": ["1,234.5", "NA", None, "?"], "n": [1, -999, 3, None], "x": [-9.9, 1, 2, 3]})
    nulls = ("?", "-999", "-9.9")
    assert numbers(path, "t", nulls=nulls) == [1234.5, None, None, None]
    assert read(path, "t", nulls=nulls) == ["1,234.5", "NA", None, None]
    assert read(path, "n", nulls=nulls) == numbers(path, "n", nulls=nulls) == [1, None, 3, None]
    assert read(path, "x", nulls=nulls) == numbers(path, "x", nulls=nulls) == [None, 1, 2, 3]


@pytest.mark.parametrize("split", [None, 1])
def test_a_bad_number_is_named_by_row(save, split):
    with pytest.raises(op.InputError, match="row 6, column 't': 'x' is not a number"):
        numbers(save({"t": [*"12345x7"]}, rows=2), "t", split=split)


def test_whole_rows_are_csv(save):
    path = save({"a,b": ['say "x"\n', None], "n": [1, 2], "list": [["é"], None]})
    with open_source(path, [RECORD]) as source:
        text = "\n".join([source.layout.header.decode(), *read(path, RECORD)])
    rows = [["a,b", "n", "list"], ['say "x"\n', "1", '["é"]'], ["", "2", ""]]
    assert list(csv.reader(io.StringIO(text))) == rows
    assert read(path, LINE) == read(path, RECORD)
    with pytest.raises(op.InputError, match="name one with --column"):
        read(path, LINE.as_numbers())
    assert read(save({"only": [1.5, None]}), LINE.as_numbers()) == [1.5, None]


@pytest.mark.parametrize("format", ["parquet", "file", "stream"])
def test_damage_is_an_input_error(format):
    good = stored(pa.table({"a": ["one", None, "three"]}), format)
    damaged = [good[:at] + b"\x7f" + good[at + 1 :] for at in range(8, len(good), 3)]
    refused = 0
    for data in [good[:-20], good[:30], *damaged]:
        try:
            read(io.BytesIO(data), "a", format="parquet" if format == "parquet" else "arrow")
        except op.InputError as error:
            refused += str(error).startswith("the stream") and "\n" not in str(error)
    assert refused > 20


@pytest.mark.parametrize("format", ["file", "stream"])
def test_offsets_are_validated(format):
    good = stored(pa.table({"a": ["one", "two", "three"]}), format)
    offsets = [np.array([0, middle, 6, 11], "<i4").tobytes() for middle in (3, 2**30)]
    with pytest.raises(op.InputError, match="cannot be read as Arrow"):
        read(io.BytesIO(good.replace(*offsets)), "a")


def test_a_second_stream_is_not_ignored():
    with pytest.raises(op.InputError, match="more follows the end"):
        read(io.BytesIO(stored(pa.table({"a": [1]}), "stream") * 2), "a")


def test_heavy_modules_stay_unloaded(tmp_path):
    pq.write_table(pa.table({"a": ["x", None], "n": [1, None]}), tmp_path / "a.parquet")
    script = """
import sys
from onepass.io import RECORD, Column, open_source
list(open_source(sys.argv[1], [Column.named("a"), Column.named("n").as_numbers()]).batches())
assert not {"pyarrow.compute", "pyarrow.fs"} & set(sys.modules)
list(open_source(sys.argv[1], [RECORD]).batches())
assert not {"pandas", "pyarrow.dataset"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script, tmp_path / "a.parquet"], check=True)


def test_parquet_testing(data):
    folder = data / "parquet-testing"
    expected = pyarrow.csv.read_csv(
        folder / "EXPECTED.tsv", parse_options=pyarrow.csv.ParseOptions(delimiter="\t")
    )
    for file in expected.to_pylist():
        path = folder / file["file"]
        table = pq.ParquetFile(path, coerce_int96_timestamp_unit="us").read()
        assert table.shape == (file["rows"], file["columns"])
        table = table.flatten()
        for name, column in zip(table.column_names, table.columns, strict=True):
            if pa.types.is_nested(column.type):
                with pytest.raises(op.InputError, match=f"column '{name}' is of type"):
                    read(path, name)
            elif pa.types.is_timestamp(column.type):  # some are beyond the years of `datetime`
                zone = "UTC" if path.name == "int96_from_spark.parquet" else column.type.tz
                instants = column.cast(pa.timestamp(column.type.unit, zone))
                assert read(path, name) == plain(key_column(instants))
            else:
                assert read(path, name) == column.to_pylist(), (path, name)


@pytest.mark.slow
def test_flights_gives_equal_sketches_in_every_format(data, tmp_path):
    table = pyarrow.csv.read_csv(data / "flights.csv.gz").select(["flight", "dest"])
    pq.write_table(table, tmp_path / "f.parquet")
    table.to_pandas().to_json(tmp_path / "f.jsonl", orient="records", lines=True)
    for name in table.column_names:
        expected = op.Distinct()
        expected.update(table[name])
        for path in (data / "flights.csv.gz", tmp_path / "f.parquet", tmp_path / "f.jsonl"):
            sketch = op.Distinct()
            with open_source(path, [Column.named(name)]) as source:
                for batch in source.batches():
                    sketch.update(batch.columns[0])
            assert sketch == expected


@pytest.mark.parametrize(("column", "keys", "warned"), [("id", 2, False), ("share", 4, True)])
def test_keys_that_differ_between_text_and_types_are_said_to(tmp_path, column, keys, warned):
    (tmp_path / "a.csv").write_text("id,share\n1,0.5\n2,1.5\n")
    pq.write_table(pa.table({"id": [1, 2], "share": [0.5, 1.5]}), tmp_path / "b.parquet")
    both = op.scan(tmp_path, op.Distinct(), column=column)
    assert both.estimate().value == keys
    assert ("may be two keys" in str(both.metadata.get("notes"))) == warned
    assert "notes" not in op.scan(tmp_path, op.Summary(), column=column).metadata
