"""Row groups that a condition rules out are not read, and the answer is as if they had been."""

import datetime as dt
import io
import math
import pickle

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import onepass as op
from onepass.engines.job import Job
from onepass.engines.targets import Target
from onepass.io import ReadOptions, open_source

ROWS, GROUP = range(100), 10
DAY, NOON = dt.date(2024, 1, 1), dt.datetime(2024, 3, 27, 12)
TABLE = pa.table(
    {
        "id": ROWS,
        "n": pa.array([None if row % 7 == 0 else row - 50 for row in ROWS], pa.int8()),
        "big": pa.array([2**63 - 50 + row for row in ROWS], pa.uint64()),
        "x": [math.nan if row % 10 == 0 else row / 10 for row in ROWS],
        "narrow": pa.array([row / 10 for row in ROWS], pa.float32()),
        "digits": [str(row * 2) for row in ROWS],
        "word": pa.array([f"{'aé'[row // 50]}{row:02}" for row in ROWS]).dictionary_encode(),
        "day": [DAY + dt.timedelta(row) for row in ROWS],
        "at": pa.array([NOON + dt.timedelta(hours=row) for row in ROWS], pa.timestamp("s")),
        "inner": [{"n": row} for row in ROWS],
        "tags": [[row, 99 - row] for row in ROWS],
        "nothing": pa.nulls(100, pa.int64()),
    }
)
# Each condition, and how many row groups must be read.
CONDITIONS = {
    "id < 10": 1,
    "id <= 10": 2,
    "id > 99": 0,
    "id = 10.5": 1,
    "id in (5, 95)": 2,
    f"id in {tuple(range(20, 40))}": 2,
    "id != 5": 10,
    "not id >= 10": 1,
    "not (id < 80 or id >= 90)": 1,
    "id < 10 or word ~ 99": 10,
    "id < 10 and word ~ 9": 1,
    "id < '2'": 10,
    "id = '50'": 10,
    "n < -40": 1,
    "not n < 40": 1,
    "n is null": 10,
    "n < -40 or n is null": 10,
    f"big > {2**63 + 39}": 1,
    f"big = {2**63}": 1,
    "x >= 9": 1,
    "not x < 9": 1,
    "narrow = 0.9": 1,
    "narrow > 8.9": 1,
    "digits < 20": 10,
    "digits = 8": 10,
    "digits = '198'": 2,
    "word >= é": 5,
    "word in (a05, é95)": 2,
    "lower(word) = a05": 10,
    "day < 2024-01-11": 1,
    "day = 2024-01-11": 1,
    "at < 2024-03-27T22:00": 1,
    "at >= 2024-03-31T04:00Z": 2,
    "inner.n < 10": 1,
    "tags[] < 10": 10,
    "nothing < 5": 10,
    "year = 2023": 0,
    "year >= 2024": 10,
}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """The table with statistics, and without."""
    folder = tmp_path_factory.mktemp("skipping") / "year=2024"
    folder.mkdir()
    for name in ("with", "without"):
        pq.write_table(TABLE, folder / name, GROUP, write_statistics=name == "with")
    return folder / "with", folder / "without"


def groups_read(path, *wheres):
    job = Job([Target.choosing(column="id", where=where) for where in wheres])
    with open_source(path, job.wanted, job.skipping(ReadOptions())) as source:
        parts = pickle.loads(pickle.dumps(source.split(2**20)))
    batches = [batch for part in parts for batch in part.batches()]
    assert sum(batch.rows for batch in batches) == len(ROWS)
    assert sum(batch.nbytes for batch in batches) == path.stat().st_size
    return sum(batch.rows for batch in batches if not batch.ruled_out) / GROUP


@pytest.mark.parametrize("where", CONDITIONS)
def test_only_groups_that_may_pass_are_read(files, where):
    needed = CONDITIONS[where]
    assert groups_read(files[0], where) == needed
    assert groups_read(files[1], where) == (needed if "year" in where else 10)


@pytest.mark.parametrize("options", [{}, {"null": ["9", "a05"]}, {"zone": "Europe/Oslo"}])
@pytest.mark.parametrize("where", CONDITIONS)
def test_the_answer_is_that_of_reading_everything(files, where, options):
    ours, theirs = (op.scan(f, op.TopK(100), column="id", where=where, **options) for f in files)
    assert ours.top() == theirs.top()
    assert ours.metadata == theirs.metadata
    assert ours.metadata["filtered"] + ours.metadata["skipped"] + ours.total == len(ROWS)


def test_a_group_is_read_if_any_target_may_want_it(files):
    assert groups_read(files[0], "id < 10", "id >= 90") == 2
    assert groups_read(files[0], "id < 10", None) == 10


def test_a_message_counts_the_rows_that_were_skipped(files):
    with pytest.raises(op.InputError, match="row 91, column 'word'"):
        op.scan(files[0], op.Quantiles(), column="word", where="id >= 90")


def test_statistics_of_nan_bound_nothing():
    file = io.BytesIO()
    pq.write_table(pa.table({"x": [1.5, 7.25]}), file, use_dictionary=False)
    data, greatest, nan = file.getvalue(), *(pa.array([x]).buffers()[1] for x in (7.25, math.nan))
    footer = len(data) - 8 - int.from_bytes(data[-8:-4], "little")
    data = data[:footer] + data[footer:].replace(greatest.to_pybytes(), nan.to_pybytes())
    assert op.scan(io.BytesIO(data), op.Summary(), column="x", where="x > 5").count == 1


def test_damaged_statistics_are_an_input_error():
    file = io.BytesIO()
    pq.write_table(pa.table({"a": ["one", None], "n": [1, 2]}), file, store_schema=False)
    good, refused = file.getvalue(), 0
    for at in range(len(good) - 8 - int.from_bytes(good[-8:-4], "little"), len(good) - 8):
        try:
            data = io.BytesIO(good[:at] + b"\0" + good[at + 1 :])
            op.scan(data, op.Distinct(), column="a", where="a > b and n > 1", threads=1)
        except op.InputError:
            refused += 1
    assert refused > 20
