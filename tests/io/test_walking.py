"""Each file in a folder or a glob is read once, or else that is said."""

import gzip
import os

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from onepass.core.errors import InputError
from onepass.io import Column, ReadOptions, open_source
from tests.io.reading import read


@pytest.fixture
def logs(tmp_path):
    for day in ("02", "03"):
        (tmp_path / day).mkdir()
        (tmp_path / day / "a.log").write_text(f"{day}\n")
    return tmp_path


@pytest.mark.parametrize("split", [None, 2])
@pytest.mark.parametrize("pattern", ["", "/*", "/*/", "/*/a.log", "/**", "/**/*.log"])
@pytest.mark.parametrize(
    "links",
    [
        {"latest": "03"},
        {"01": "03"},
        {"03/b.log": "a.log"},
        {"02/up": "..", "03/up": "..", "03/here": "."},
    ],
)
def test_links_add_nothing(logs, links, pattern, split):
    for name, target in links.items():
        (logs / name).symlink_to(target)
    result = read(f"{logs}{pattern}", 1, split=split)
    assert result.columns == [["02", "03"]]
    assert all("read already" in note for note in result.notes)
    assert result.notes or pattern == "/*/a.log"


def test_a_link_to_elsewhere_is_followed(logs):
    (logs / "02/more").symlink_to("../03")
    result = read(logs / "02", 1)
    assert (result.columns, result.notes) == ([["02", "03"]], [])


def test_folders_that_overlap_and_hard_links(logs):
    (logs / "latest").symlink_to("03")
    os.link(logs / "03/a.log", logs / "03/b.log")
    assert read(sorted(logs.iterdir()), 1).columns == [["02", "03"]]
    assert read([logs, logs / "02", logs / "03/a.log"], 1).columns == [["02", "03"]]


def test_a_file_that_is_named_twice_is_read_twice_and_said(logs):
    result = read([logs / "02/a.log"] * 2, 1)
    assert result.columns == [["02", "02"]]
    assert "read 1 file again" in result.notes[0]


@pytest.mark.parametrize("pattern", ["", "/**"])
def test_a_pipe_in_a_folder_is_left_out(logs, pattern):
    os.mkfifo(logs / "02/pipe")
    # Held open with a line in it, so that a reader that takes it fails here and does not hang.
    with open(logs / "02/pipe", "r+b", buffering=0), open_source(f"{logs}{pattern}", []) as source:
        assert len(source.locations) == 2
    assert "left out 1 pipe" in read(f"{logs}{pattern}", 1).notes[0]


@pytest.mark.parametrize("pattern", ["", "/*/*.log", "/**/*.log"])
def test_a_folder_that_cannot_be_listed_is_an_error(logs, pattern, monkeypatch):
    def refusing(list_folder):  # permissions do not stop the superuser
        def call(path):
            if os.path.basename(str(path).rstrip("/")) == "03":
                raise PermissionError(13, "Permission denied")
            return list_folder(path)

        return call

    monkeypatch.setattr(os, "listdir", refusing(os.listdir))
    monkeypatch.setattr(os, "scandir", refusing(os.scandir))
    with pytest.raises(InputError, match="03: permission denied"):
        read(f"{logs}{pattern}", 1)


def test_markers_are_no_data_and_partitions_are(tmp_path):
    (tmp_path / "_day=1").mkdir()
    pq.write_table(table := pa.table({"n": [7]}), tmp_path / "_day=1/p.parquet")
    pq.write_metadata(table.schema, tmp_path / "_metadata")
    (tmp_path / "_SUCCESS").write_text("{}")
    for source in (tmp_path, f"{tmp_path}/*", sorted(tmp_path.iterdir())):
        assert read(source, "_day", "n").rows == [("1", 7)]


WRITERS = {
    "csv": lambda rows: b"n,m\n" + b"".join(b"%d,0\n" % n for n in rows),
    "jsonl": lambda rows: b"".join(b'{"n":%7d}\n' % n for n in rows),
    "gz": lambda rows: gzip.compress(WRITERS["csv"](rows), 0),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_logs_that_are_rotated_in_mid_run(tmp_path, kind):
    for name, rows in (("a", [1]), ("b", [2]), ("c", [3])):
        (tmp_path / name).write_bytes(WRITERS[kind](rows))
    with open_source(tmp_path, [Column.named("n")]) as source:
        os.replace(tmp_path / "b", tmp_path / "c")
        (tmp_path / "b").write_bytes(WRITERS[kind]([4, 5]))
        with pytest.raises(InputError, match=r"b: the file was replaced .* rotated"):
            list(source.batches())


@pytest.mark.parametrize("kind", WRITERS)
@pytest.mark.parametrize(("rows", "change"), [(0, "shrank"), (200_000, "was written anew")])
def test_a_file_that_is_emptied_in_mid_run(tmp_path, kind, rows, change):
    (path := tmp_path / "a").write_bytes(WRITERS[kind](range(100_000)))
    with open_source(path, [Column.named("n")], ReadOptions(block_size=2**14)) as source:
        batches = source.batches()
        next(batches)
        path.write_bytes(WRITERS[kind](range(7, rows)))
        with pytest.raises(InputError, match=change):
            list(batches)


def test_a_log_may_grow(tmp_path):
    (path := tmp_path / "a").write_bytes(WRITERS["jsonl"](range(100_000)))
    with open_source(path, [Column.named("n")]) as source, open(path, "ab", 0) as log:
        log.write(WRITERS["jsonl"]([1]))
        assert sum(batch.rows for batch in source.batches()) == 100_001
