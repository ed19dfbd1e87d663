import gzip

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from onepass import InputError
from tests.io.tables import read


@pytest.fixture
def url(tmp_path):
    (tmp_path / "day 2").mkdir()
    (tmp_path / "a.jsonl.gz").write_bytes(gzip.compress(b'{"n":1}\n'))
    (tmp_path / "day 2" / "b.jsonl").write_text('{"n":2}\n')
    pq.write_table(pa.table({"n": [3]}), tmp_path / "day 2" / "c.parquet")
    (tmp_path / "_SUCCESS").write_text("done")
    return tmp_path.as_uri()


@pytest.mark.parametrize("split", [None, 100])
@pytest.mark.parametrize(
    ("path", "expected"),
    [
        ("", [1, 2, 3]),
        ("/", [1, 2, 3]),
        ("/a.jsonl.gz", [1]),
        ("/day%202/c.parquet", [3]),
        ("/day 2", [2, 3]),
        ("/*/*.parquet", [3]),
        ("/**/*.jsonl*", [1, 2]),
        ("/[d]*", [2, 3]),
    ],
)
def test_files_folders_and_globs(url, path, expected, split):
    assert read(url + path, "n", split=split) == expected


def test_errors_name_the_url(url):
    with pytest.raises(InputError, match=f"{url}/gone: no such file"):
        read(url + "/gone", "n")
    with pytest.raises(InputError, match=r"\*\.csv: no file matches"):
        read(url + "/*.csv", "n")
    with pytest.raises(InputError, match=r"/day 2/b\.jsonl: no column 'other'"):
        read(url + "/d*", "other")


def test_an_unknown_scheme_is_refused_without_showing_its_password():
    with pytest.raises(InputError, match=r"^nothing://place/a\.csv: ") as caught:
        read("nothing://me:hidden@place/a.csv?key=hidden", "n")
    assert "hidden" not in str(caught.value)
