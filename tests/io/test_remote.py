"""A URL gives the files that a local path gives."""

import gzip

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from onepass import InputError
from tests.io.mock_s3 import serving
from tests.io.tables import read

ODD = {
    "run#2/a.txt": 4,
    "run/a.txt": 5,
    "k=New%20York/a.txt": 6,
    "Zürich/é.txt": 7,
    "a+b/ab.txt": 8,
}


@pytest.fixture(params=["file", "s3"])
def url(request, tmp_path, monkeypatch):
    (tmp_path / "t/day 2").mkdir(parents=True)
    (tmp_path / "t/a.jsonl.gz").write_bytes(gzip.compress(b'{"n":1}\n'))
    (tmp_path / "t/day 2/b.jsonl").write_text('{"n":2}\n')
    pq.write_table(pa.table({"n": [3]}), tmp_path / "t/day 2/c.parquet")
    (tmp_path / "t/_SUCCESS").write_text("done")
    for name, value in ODD.items():
        (tmp_path / "odd" / name).parent.mkdir(parents=True)
        (tmp_path / "odd" / name).write_text(f'{{"n":{value}}}\n')
    if request.param == "file":
        yield lambda path: f"file://{tmp_path}/{path}"
    else:
        with serving(tmp_path, monkeypatch) as url:
            yield url


@pytest.mark.parametrize(
    ("path", "expected"),
    [
        ("t", [1, 2, 3]),
        ("t/", [1, 2, 3]),
        ("t/*", [1, 2, 3]),
        ("t/a.jsonl.gz", [1]),
        ("t/day%202/c.parquet", [3]),
        ("t/day%202/*.jsonl", [2]),
        ("*/day%202/*.jsonl", [2]),
        ("t/day 2", [2, 3]),
        ("t/*/*.parquet", [3]),
        ("t/**/*.jsonl*", [1, 2]),
        ("t/[d]*", [2, 3]),
        ("odd/run#2/a.txt", [4]),
        ("odd/run%232/a.txt", [4]),
        ("odd/run/?.txt", [5]),
        ("odd/*/?.txt", [7, 6, 5, 4]),
        ("odd/k=New%20York/", [6]),
        ("odd/k=New%2520York/", [6]),
        ("*/k=New%20York/*", [6]),
        ("odd/Zürich/é.txt", [7]),
        ("odd/Z%C3%BCrich", [7]),
        ("odd/a+b", [8]),
    ],
)
def test_files_folders_and_globs(url, path, expected):
    assert read(url(path), "n") == read(url(path), "n", split=100) == expected


def test_errors_name_the_file(url):
    with pytest.raises(InputError, match="/t/gone: no such file"):
        read(url("t/gone"), "n")
    with pytest.raises(InputError, match=r"/t/\*\.csv: no file matches"):
        read(url("t/*.csv"), "n")
    with pytest.raises(InputError, match=r"/day 2/b\.jsonl: no column 'other'") as caught:
        read(url("t/d*"), "other")
    assert "dummy" not in str(caught.value)


def test_an_unknown_scheme_is_refused_without_showing_its_password():
    with pytest.raises(InputError, match=r"^nothing://place/a\.csv: ") as caught:
        read("nothing://me:hidden@place/a.csv?key=hidden", "n")
    assert "hidden" not in str(caught.value)
