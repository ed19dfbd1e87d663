"""Every format, however it arrives, and the files that are not data."""

import bz2
import gzip
import io
import json
import lzma
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet
import pytest

RECORDS = [{"n": 1, "town": "Zürich"}, {"n": 2, "town": "Oslo"}, {"n": 3, "town": "Zürich"}]
ANSWER = "2\tZürich\n1\tOslo\n"


def columnar(new_writer):
    table, out = pa.Table.from_pylist(RECORDS), io.BytesIO()
    with new_writer(out, table.schema) as writer:
        writer.write_table(table)
    return out.getvalue()


FORMATS = {
    "csv": "n,town\n1,Zürich\n2,Oslo\n3,Zürich\n".encode(),
    "tsv": "town\tn\nZürich\t1\nOslo\t2\nZürich\t3\n".encode(),
    "txt": "n town\n1 Zürich\n2 Oslo\n3 Zürich\n".encode(),
    "jsonl": "\n".join(map(json.dumps, RECORDS)).encode(),
    "json": json.dumps(RECORDS, indent=2).encode(),
    "parquet": columnar(pyarrow.parquet.ParquetWriter),
    "arrow": columnar(pa.ipc.new_file),
    "arrows": columnar(pa.ipc.new_stream),
}
PACKINGS = {
    "": bytes,
    ".gz": gzip.compress,
    ".bz2": bz2.compress,
    ".xz": lzma.compress,
    ".zst": lambda data: pa.compress(data, "zstd", asbytes=True),
}


@pytest.mark.parametrize("packing", PACKINGS)
@pytest.mark.parametrize("format", FORMATS)
def test_a_format_is_told_by_its_content(onepass, format, packing):
    data = PACKINGS[packing](FORMATS[format])
    for name in (f"a.{format}{packing}", "unnamed"):
        Path(name).write_bytes(data)
        assert onepass("top", name, "-c", "town") == (0, ANSWER, "")
    assert onepass("top", "-c", "town", stdin=data) == (0, ANSWER, "")


@pytest.mark.parametrize("source", ["in", "in/**/a.*", "in/*"])
def test_a_folder_of_every_format(onepass, source):
    Path("in/deep").mkdir(parents=True)
    Path("in/deep/_SUCCESS").write_text("done")
    for format, data in FORMATS.items():
        Path(f"in/deep/a.{format}").write_bytes(data)
    assert onepass("top", source, "-c", "town") == (0, "16\tZürich\n8\tOslo\n", "")


@pytest.mark.parametrize("format", ["jsonl", "json"])
def test_json_is_told_below_skipped_lines(onepass, format):
    data = b"// exported today\n" + FORMATS[format]
    assert onepass("top", "-c", "town", "--skip", 1, stdin=data).out == ANSWER


def test_what_is_not_data_is_named(onepass):
    sheet = '<?xml version="1.0"?>\n<Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet">'
    onepass("top", stdin=sheet).failed(1, "a workbook", "export")
    onepass("distinct", "--save", "a.sketch", stdin="a\n")
    onepass("top", "a.sketch").failed(1, "a.sketch", "onepass show")


@pytest.mark.parametrize(
    ("data", "said"),
    [
        ("Zürich\r\n\r\nOslo".encode("utf-16"), "skipped 1 blank line"),
        ("Zürich\nOslo\n".encode("cp1252"), "as Windows-1252"),
        ("Zürich  \n Oslo\n".encode(), "dropped the spaces around 2 keys"),
    ],
)
def test_a_file_of_keys_as_people_save_it(onepass, data, said):
    Path("keys.txt").write_bytes(data)
    result = onepass("count", "-c", "town", "--keys", "keys.txt", stdin=FORMATS["csv"])
    assert (result.out, said in result.err) == (ANSWER, True)


def test_keys_come_from_a_pipe_but_not_from_a_binary_table(onepass):
    Path("a.parquet").write_bytes(FORMATS["parquet"])
    asked = "count", "a.parquet", "-c", "town", "--keys"
    assert onepass(*asked, "-", stdin="Zürich\nOslo\n").out == ANSWER
    onepass(*asked, "a.parquet").failed(1, "a key on each line")


def test_a_file_that_was_looked_at_is_not_found_again_by_its_name(onepass, tmp_path):
    """The name of a URL is for messages, and may not lead back to the file."""
    Path("parts").mkdir()
    Path("parts/a%20b.txt").write_text("1 2\n")
    Path("other.txt").write_text("1 3\n")
    url = (tmp_path / "parts").as_uri()
    assert onepass("diff", url, "other.txt").rows == [["-1", "1 2"], ["1", "1 3"]]
    assert onepass("graph", url, "--json").json["nodes"] == 2
    assert onepass("count", "other.txt", "--keys", url).rows == [["0", "1 2"]]


@pytest.mark.parametrize(("header", "told"), [("age,name", True), ("Name,Age", False)])
def test_a_sample_says_when_a_file_does_not_fit_the_header(onepass, header, told):
    Path("a.csv").write_text("name,age\nann,3\n")
    Path("b.csv").write_text(f"{header}\n4,5\n")
    result = onepass("sample", "a.csv", "b.csv")
    assert sorted(result.out.split()) == ["4,5", "ann,3", "name,age"]
    assert ("1 file whose columns" in result.err) == told
