"""Tables where they live: zip files, workbooks, ORC, Delta and partitioned folders."""

import datetime as dt
import gzip
import io
import json
import sys
import zipfile
from collections import Counter

import openpyxl
import pyarrow as pa
import pyarrow.orc
import pyarrow.parquet as pq
import pytest
from deltalake import DeltaTable, write_deltalake

import onepass as op
from onepass.core.errors import InputError
from onepass.io import LINE, RECORD, open_source
from tests.io.mock_s3 import serving
from tests.io.reading import number, read


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(file := io.BytesIO(), "w", method) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return file.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def refused(source, *wanted, match, **options):
    with pytest.raises(InputError, match=match) as caught:
        read(source, *wanted, **options)
    assert "\n" not in str(caught.value)


def rows_with_no_columns(source):
    with open_source(source, []) as opened:
        return sum(batch.rows for batch in opened.batches() if not batch.columns)


def test_a_zip_file_is_a_folder(ways, tmp_path):
    pq.write_table(pa.table({"k": ["4"]}), parquet := io.BytesIO())
    members = {
        "day=b/a.csv": "v;k\ny;3\n",
        "../../day=a/a.csv": "k,v\n1,x\n",
        "day=a/b.csv.gz": gzip.compress(b"k,v\n2,x\n"),
        "day=b/c.parquet": parquet.getvalue(),
        "day=b/d.xlsx": workbook(one=[["k"], ["5"]]),
        "__MACOSX/._a.csv": b"\0\5",
        "day=b/": "",
    }
    assert ways(zipped(members), "k", "day").rows == list(zip("12345", "aabbb", strict=True))
    assert [path.name for path in tmp_path.iterdir()] == ["input"]
    assert ways(zipped({"a": "x,y\n"}), LINE, format="text").rows == [("x,y",)]


def test_zip_files_that_are_refused():
    good = zipped({"a.csv": "k\n" + "1\n" * 9000}, zipfile.ZIP_STORED)
    refused(good[:-30], "k", match="damaged or truncated")
    refused(good.replace(b"1\n1", b"2\n1", 1), "k", match=r"a\.csv: .* damaged .*CRC")
    refused(zipped({}), "k", match="has no files")
    refused(zipped({"a.zip": good}), "k", match="within another")
    refused(zipped({"a": "1"}, zipfile.ZIP_BZIP2), "k", match="unzip -p")


@pytest.mark.parametrize("name", ["a.csv", "xl/workbook.xml"])
def test_a_zip_bomb_is_refused(name):
    archive = zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED)
    with archive, archive.open(name, "w") as member:
        member.writelines([b"1\n" * 2**19] * 257)
    refused(file.getvalue(), LINE, match="257 MiB, past the limit of 256 MiB")


DAY, NOON = dt.date(2026, 3, 2), dt.datetime(2026, 3, 3, 12)
SALES = [
    ["Sales, by day"],
    [],
    ["day", "qty", "paid", "note"],
    [DAY, 5.0, 1.5, "a,b"],
    [NOON, 7, "2,500.25", None],
    ["Total", 12],
]


def test_a_sheet_is_a_table_with_types(ways):
    result = ways(workbook(empty=[], sales=SALES), "day", "qty", number(3), -1, RECORD)
    assert result.rows == [
        (DAY, 5, 1.5, "a,b", '2026-03-02,5,1.5,"a,b"'),
        (NOON, 7, 2500.25, None, '2026-03-03 12:00:00,7,"2,500.25",'),
    ]
    assert list(map(type, result.rows[0][:2])) == [dt.date, int]
    assert result.layout.header == b"day,qty,paid,note"
    assert [note.split()[:3] for note in sorted(result.notes)] == [
        ["read", "the", "sheet"], ["skipped", "1", "line"], ["skipped", "a", "footer"],
    ]  # fmt: skip


def test_options_of_a_workbook(tmp_path):
    (path := tmp_path / "a.xlsx").write_bytes(
        workbook(sales=SALES, Big=[["n", *[None] * 30, "m"], *zip(range(3000))])
    )
    for sheet in ("big", 2, "2"):
        assert op.scan(path, op.Summary(), column="n", sheet=sheet).count == 3000
    assert read(path, 2, skip=3, header=False, footer=False, nulls="7").columns == [[5, None, 12]]
    assert op.profile(path)["qty"].type == "integer"
    assert rows_with_no_columns(path) == 2
    assert "read the sheet 'Big'; --sheet chooses 'sales'" in read(path, "n").notes
    refused(path, "z", match="sheet 'sales': no column 'z'.* --sheet chooses 'Big'")
    refused(path, "n", sheet="x", match="no sheet 'x'; its sheets are 'sales', 'Big'")
    refused(path, number("note"), match="sheet 'sales', row 4, column 'note'")


def test_an_open_document_sheet():
    cell = '<table:table-cell office:value-type="{0}" office:{1}="{2}"></table:table-cell>'
    rows = [("string", "string-value", "day"), ("date", "date-value", "2026-03-02")]
    table = "".join(f"<table:table-row>{cell.format(*row)}</table:table-row>" for row in rows)
    members = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest:manifest/>",
        "content.xml": f'<table:table table:name="a">{table}</table:table>',
    }
    assert read(zipped(members), "day").rows == [(DAY,)]


def test_workbooks_that_are_refused(monkeypatch):
    with zipfile.ZipFile(io.BytesIO(workbook(a=[["n"], [1]]))) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    sheet = members[name := "xl/worksheets/sheet1.xml"]
    refused(zipped(members | {name: sheet[:-60]}), "n", match="cannot be read as a workbook")
    refused(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(999), "n", match="as a workbook")
    if sys.platform == "linux":
        corner = sheet.replace(b'"A2"', b'"CA900000"').replace(b'r="2"', b'r="900000"')
        refused(zipped(members | {name: corner}), "n", match="past the limit of 512 MiB of memory")
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(ImportError, match=r"pip install .*\[excel\]"):
        read(zipped(members), "n")


@pytest.mark.parametrize("compression", ["uncompressed", "zstd"])
def test_orc(ways, compression):
    table = pa.table({"n": range(3000), "a.b": ["x"] * 3000, "s": [{"d": DAY}] * 3000})
    pyarrow.orc.write_table(table, file := io.BytesIO(), compression=compression, stripe_size=99)
    data = file.getvalue()
    assert ways(data, "s.d", number("n")).rows == [(DAY, n) for n in range(3000)]
    assert int(dict(read(data, "a.b").layout.details)["stripes"]) > (compression != "zstd")
    assert rows_with_no_columns(io.BytesIO(data)) == 3000
    refused(data[:-9], "n", match="cannot be read as ORC")


@pytest.mark.parametrize("split", [None, 3])
@pytest.mark.parametrize(
    ("name", "text"), [("p.csv", "n,m\n7,x\n"), ("p.jsonl", '{"n":"7"}\n'), ("p.log", "n=7 m=x\n")]
)
def test_the_folders_of_text_files_are_columns(tmp_path, name, text, split):
    for folder in ("day=a%20b/_hour=1", "day=__HIVE_DEFAULT_PARTITION__/_hour=2"):
        (tmp_path / folder).mkdir(parents=True)
        (tmp_path / folder / name).write_text(text)
    result = read(tmp_path, "DAY", "n", number("_hour"), split=split)
    assert result.rows == [(None, "7", 2), ("a b", "7", 1)]
    assert result.layout.selected == ("day", "n", "_hour")
    assert read(tmp_path, "day", split=split).columns == [[None, "a b"]]
    (tmp_path / "n=9").mkdir()
    (tmp_path / "n=9" / name).write_text(text)
    assert read(tmp_path / "n=9", "n").columns == [["7"]]


def people(*names, **more):
    return pa.table(
        {"name": names, "town": ["São Paulo/%"] * len(names), "day": [DAY] * len(names), **more}
    )


@pytest.fixture
def delta(tmp_path):
    path = tmp_path / "my table"
    write_deltalake(path, people("ann", "bob", "cy"), partition_by=["town", "day"])
    DeltaTable(path).delete("name = 'bob'")
    return path


def test_a_delta_table_gives_what_deltalake_reads(delta):
    for change in (
        lambda: None,
        lambda: write_deltalake(delta, people("di", "di"), mode="overwrite"),
        lambda: write_deltalake(delta, people("ed", age=[7]), mode="append", schema_mode="merge"),
        lambda: DeltaTable(delta).optimize.compact(),
        lambda: DeltaTable(delta).create_checkpoint(),
        lambda: DeltaTable(delta).delete(),
    ):
        change()
        table = pa.table(DeltaTable(delta).scan())
        expected = Counter(tuple(row.values()) for row in table.to_pylist())
        for source in (delta, f"{delta}/*", sorted(delta.iterdir()), delta.parent):
            assert Counter(read(source, *table.column_names).rows) == expected
        assert Counter(read(delta, split=1).rows) == expected
        assert rows_with_no_columns(delta) == len(table)


def test_a_delta_table_with_deletion_vectors_enabled(tmp_path):
    settings = {"delta.enableDeletionVectors": "true"}
    write_deltalake(tmp_path, people("ann", "bob"), configuration=settings)
    DeltaTable(tmp_path).delete("name = 'bob'")
    assert read(tmp_path, "day", "name", split=1).rows == [(DAY, "ann")]


def test_a_delta_table_in_a_store(delta, monkeypatch):
    with serving(delta.parent, monkeypatch) as url:
        assert sorted(read(url(delta.name), "name").rows) == [("ann",), ("cy",)]


def test_the_files_of_a_delta_table_are_said_to_be_so(delta):
    assert "2 files without their table's log" in read(f"{delta}/**/*.parquet", "name").notes[0]


def test_delta_tables_that_are_refused(delta, monkeypatch):
    for file in delta.rglob("part-*"):
        file.unlink()
    refused(delta, "name", match="cannot be read as a Delta table")
    min((delta / "_delta_log").iterdir()).write_text(json.dumps({"add": 1})[:-1])
    refused(delta, "name", match="cannot be read as a Delta table")
    monkeypatch.setitem(sys.modules, "deltalake", None)
    with pytest.raises(ImportError, match=r"pip install .*\[delta\]"):
        read(delta, "name")


@pytest.mark.parametrize(
    ("kind", "log"),
    [("Iceberg", "metadata/v1.metadata.json"), ("Hudi", ".hoodie/hoodie.properties")],
)
def test_other_tables_with_dead_files_are_refused(tmp_path, kind, log):
    for name in ("data/a.parquet", log):
        (tmp_path / "t" / name).parent.mkdir(parents=True)
        pq.write_table(people("ann"), tmp_path / "t" / name)
    for source in (tmp_path, tmp_path / "t", f"{tmp_path}/t/*"):
        refused(source, "name", match=f"Apache {kind}.* pass op.scan a frame")
    assert "without their table's log" in read(tmp_path / "t/data", "name").notes[0]
