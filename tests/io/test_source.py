"""Compressed files, many files, and pipes."""

import bz2
import gzip
import io
import lzma
import os
import sys
import zipfile
import zlib

import pyarrow as pa
import pytest

from onepass.core.errors import InputError
from onepass.io import LINE, Column, ReadOptions, open_source
from onepass.io.compression import decompress
from tests.io.reading import number, plain, read

COMPRESSORS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lambda data: lzma.compress(data, preset=0),
    "lz4": lambda data: pa.compress(data, "lz4", asbytes=True),
    "zstd": lambda data: pa.compress(data, "zstd", asbytes=True),
}
TABLE = b"n,word\n" + b"".join(b"%d,some words\n" % n for n in range(30_000))


@pytest.mark.parametrize("name", COMPRESSORS)
def test_every_member_is_read(tmp_path, name):
    data = b"".join(map(COMPRESSORS[name], [TABLE[:1001], b"", TABLE[1001:]]))
    (tmp_path / "unnamed").write_bytes(data)
    for source in (data, tmp_path / "unnamed"):
        result = read(source, number("n"), block_size=10**5)
        assert result.columns == [list(range(30_000))]
        assert (result.layout.compression, result.nbytes) == (name, len(data))


@pytest.mark.parametrize("name", COMPRESSORS)
def test_a_truncated_file_is_refused(name):
    data = COMPRESSORS[name](TABLE)
    for size in (12, len(data) // 2, len(data) - 1):
        with pytest.raises(InputError, match=f"the {name} data is truncated"):
            read(data[:size], "n")


def test_a_damaged_file_is_refused():
    data = gzip.compress(TABLE)
    with pytest.raises(InputError, match="the gzip data is damaged"):
        read(data[:-8] + b"\1\2\3\4" + data[-4:], "n")


@pytest.fixture(params=["isal", "zlib"])
def inflate(request, monkeypatch):
    if request.param == "zlib":
        monkeypatch.setitem(sys.modules, "isal.isal_zlib", None)
    return lambda *chunks: b"".join(decompress("gzip", iter(chunks), "file"))


def gzip_with_every_header_field(text):
    header = b"\x1f\x8b\x08\x1e" + bytes(6) + b"\6\0BC\2\0ab" + b"name\0" + b"comment\0"
    return header + zlib.crc32(header).to_bytes(4, "little")[:2] + gzip.compress(text)[10:]


def test_gzip_may_come_in_any_two_pieces(inflate):
    data = gzip_with_every_header_field(TABLE[:300]) * 2 + bytes(3) + gzip.compress(b"end")
    for cut in range(len(data)):
        assert inflate(data[:cut], data[cut:]) == TABLE[:300] * 2 + b"end"


def test_gzip_that_is_cut_or_changed_anywhere_is_refused(inflate):
    data = gzip_with_every_header_field(TABLE[:300])
    for at in range(1, len(data)):
        with pytest.raises(InputError, match="the gzip data is truncated"):
            inflate(data[:at])
        with pytest.raises(InputError, match=r"the gzip data is (damaged|truncated)"):
            inflate(data[:at] + bytes([data[at] ^ 0xFF]) + data[at + 1 :])
    with pytest.raises(InputError, match="the gzip data is damaged"):
        inflate(data + b"junk")


def test_a_compressed_run_with_no_line_end_is_refused():
    with pytest.raises(InputError, match="line 1: a record is longer than the limit of 64 MiB"):
        read(gzip.compress(b"x" * 2**20) * 10_000, LINE)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "deeper").mkdir()
    (tmp_path / "a.csv").write_text("k,v\n1,x\n")
    (tmp_path / "b.csv").write_text("V;K\ny;2\n")
    (tmp_path / "deeper/c.csv.gz").write_bytes(gzip.compress(b"k\tv\n3\tz"))
    (tmp_path / "empty.csv").touch()
    (tmp_path / "_SUCCESS").write_text("done")
    (tmp_path / ".hidden").write_text("no")
    return tmp_path


@pytest.mark.parametrize("split", [None, 4])
def test_columns_are_matched_in_each_file(folder, split):
    assert read(folder, "k", split=split).columns == [["1", "2", "3"]]
    assert read(str(folder / "*.csv"), "k", split=split).columns == [["1", "2"]]
    assert read([folder / "b.csv", folder / "a.csv"], "v", split=split).columns == [["y", "x"]]


def test_a_deep_glob_reads_each_file_once(folder):
    assert read(str(folder / "**/*.csv*"), "k").columns == [["1", "2", "3"]]
    assert read(str(folder / "d*/**"), "k").columns == [["3"]]


def test_errors_name_the_file(folder):
    (folder / "z.csv").write_text("other,v\n1,2\n")
    with pytest.raises(InputError, match=r"z\.csv: no column 'k'"):
        read(folder, "k")
    with pytest.raises(InputError, match=r"absent\.csv: no such file"):
        read([folder / "a.csv", folder / "absent.csv"], "k")
    with pytest.raises(InputError, match="no file matches"):
        read(str(folder / "*.tsv"), "k")


def test_a_workbook_is_to_be_exported():
    with zipfile.ZipFile(file := io.BytesIO(), "w") as workbook:
        workbook.writestr("[Content_Types].xml", "<Types/>")
    with pytest.raises(InputError, match="export the sheet as CSV"):
        read(file.getvalue(), 1)


def test_a_file_that_shrinks_is_refused(tmp_path):
    (path := tmp_path / "a.csv").write_bytes(TABLE)
    with open_source(path, [LINE], ReadOptions(block_size=10**5)) as source:
        os.truncate(path, 200_000)
        with pytest.raises(InputError, match="shrank"):
            list(source.batches())


def test_a_live_pipe_delivers_each_line_as_it_comes():
    reader, writer = os.pipe()
    os.write(writer, b"k,v\n")
    with open(reader, "rb", buffering=0) as pipe:
        batches = open_source(pipe, [Column.named("k")], ReadOptions(live=True)).batches()
        assert next(batches).rows == 0
        os.write(writer, b"a,1\nb")
        assert plain(next(batches).columns[0]) == ["a"]
        os.write(writer, b"c,2\n")
        assert plain(next(batches).columns[0]) == ["bc"]
        os.close(writer)
        assert sum(batch.rows for batch in batches) == 0
