"""One job fills any number of sketches, and a pass records what they came from."""

import pickle
import re
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import onepass as op
from onepass.core.catalogue import MODULES
from onepass.engines.job import Job
from onepass.engines.passes import Reading, run_job
from onepass.engines.targets import Target
from onepass.io import Column, ReadOptions, open_source, sentences

ASKED = [
    (op.Distinct(), {"column": "user"}),
    (op.Quantiles(), {"column": "ms", "by": "page"}),
    (op.Reservoir(5, seed=1), {"column": "user", "weight": "ms"}),
]


@pytest.mark.parametrize("threads", [1, 3])
def test_each_sketch_of_a_job_is_that_of_its_own_scan(tmp_path, threads):
    rows = (f"u{n % 70},/{n % 3},{n if n % 9 else ''}\n" for n in range(3000))
    (path := tmp_path / "a.csv").write_text("user,page,ms\n\n" + "".join(rows))
    job = Job([Target.choosing(**terms).filling(sketch) for sketch, terms in ASKED])
    done = run_job(job, Reading(path, ReadOptions(block_size=999), threads))
    for filled, (sketch, terms) in zip(done.sketches, ASKED, strict=True):
        assert filled.to_bytes() == op.scan(path, sketch, **terms).to_bytes()
    assert [filled.metadata["skipped"] for filled in done.sketches] == [0, 334, 334]
    assert done.sketches[0].metadata["notes"] == ["skipped 1 blank line"]


def test_a_file_read_on_another_machine_is_compared_with_the_first(tmp_path):
    (tmp_path / "a.csv").write_text("x\n2.5\n")
    pq.write_table(pa.table({"x": [2.5]}), tmp_path / "b.parquet")
    with open_source(tmp_path, [Column.named("x")]) as source:
        file = pickle.loads(pickle.dumps(source.whole_files()[1]))
    with file.open() as source:
        for parts in ([file], source.split(1)):
            notes = [n for part in parts for b in part.batches() for n in sentences(b.notes)]
            assert ["may be two keys" in note for note in notes] == [True]


def test_no_code_branches_on_the_name_of_a_kind():
    branch = re.compile(rf"""(==|!=| in \(?) ?"({"|".join(MODULES)})"|_kind in """)
    files = Path(op.__file__).parent.rglob("*.py")
    assert [path.name for path in files if branch.search(path.read_text())] == []
