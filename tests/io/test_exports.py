"""What other tools write under their default settings."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.dataset
import pytest

from onepass.core.errors import InputError
from onepass.io import LINE
from onepass.io.detection import DOUBTFUL_DATA, DOUBTFUL_HEADER, SHIFTED
from tests.io.reading import number, read

WHOLE = np.arange(30).reshape(10, 3) * 7


@pytest.mark.parametrize(
    ("values", "index", "notes"),
    [
        (WHOLE, True, []),
        (WHOLE[:, :1], True, []),
        (WHOLE / 4, True, []),
        (WHOLE / 4, False, [DOUBTFUL_HEADER]),
    ],
)
def test_the_numbered_columns_of_pandas_are_no_row(tmp_path, values, index, notes):
    pd.DataFrame(values).to_csv(path := tmp_path / "frame.csv", index=index)
    for source in (path, path.read_bytes()):
        result = read(source, number(1 + index))
        assert (result.columns, result.notes) == ([values[:, 0].tolist()], notes)


@pytest.mark.parametrize(
    ("text", "notes"),
    [
        (b"0,1,2\n5,3,8\n", [DOUBTFUL_DATA]),
        (b"0,1\n5,0.28\n", [DOUBTFUL_DATA]),
        (b"0,1\n5,3\n", []),
    ],
)
def test_a_row_that_only_looks_like_them_is_kept(text, notes):
    result = read(text, number(1))
    assert (result.columns, result.notes) == ([[0, 5]], notes)


def test_a_series_with_a_gap(tmp_path):
    pd.Series([1.5, None, 4], name="paid").to_csv(path := tmp_path / "paid.csv", index=False)
    assert '""' in path.read_text()
    assert [value for value in read(path, number(LINE)).columns[0] if value] == [1.5, 4]


def test_numbers_between_blanks_in_a_file_called_csv(tmp_path):
    (path := tmp_path / "gym.csv").write_text("Chins Situps\n5 162\n2 110\n")
    assert read(path, number("Situps")).columns == [[162, 110]]
    np.savetxt(path, WHOLE)
    assert read(path, number(2)).columns == [WHOLE[:, 1].tolist()]
    path.write_text("Full Name\nAnn Lee\nBob Ray\n")
    with pytest.raises(InputError, match="no column 'Name'"):
        read(path, "Name")


def test_aligned_columns_that_blanks_split_wrongly_are_said():
    text = (
        b"id  n  city      paid\n--  -  --------  ----\n1   7  New York  20\n2   8  Oslo      5\n"
    )
    before = read(text, "n")
    assert before.columns == [["7", "8"]]
    assert SHIFTED not in before.notes
    assert SHIFTED in read(text, "paid").notes


@pytest.mark.parametrize("format", ["parquet", "arrow"])
def test_the_columns_of_a_partitioned_table(tmp_path, format):
    rows = [("São Paulo", 2025, 1), ("São Paulo", 2025, 2), ("a/b=c", 2026, 3), (None, 2026, 4)]
    table = pa.table(list(zip(*rows, strict=True)), names=["city", "year", "paid"])
    folders = {"partitioning": ["city", "year"], "partitioning_flavor": "hive"}
    pyarrow.dataset.write_dataset(table, tmp_path, format=format, **folders)
    for split in (None, 1):
        assert set(read(tmp_path, "city", number("year"), "paid", split=split).rows) == set(rows)
    assert sorted(read(tmp_path, number("year")).columns[0]) == [2025, 2025, 2026, 2026]
    with pytest.raises(InputError, match="did you mean 'city'"):
        read(tmp_path, "cty")


def test_a_stored_column_comes_before_its_folder(tmp_path):
    (folder := tmp_path / "day=monday").mkdir()
    pd.DataFrame({"day": [7]}).to_parquet(folder / "part.parquet")
    assert read(tmp_path, "day").columns == [[7]]
