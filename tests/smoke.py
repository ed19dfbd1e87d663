"""The main job, on an installed onepass with only its required dependencies.

It needs no pytest, so that every built wheel can run it: `python tests/smoke.py`.
"""

import csv
import gzip
import json
import os
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
import pyarrow.csv
import pyarrow.parquet

import onepass as op

TESTS = Path(__file__).resolve().parent
VISITS = TESTS.parent / "examples" / "visits.csv"


def onepass(*arguments):
    command = [sys.executable, "-m", "onepass", *map(str, arguments), "--json"]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


def main():
    with open(VISITS, encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    [(page, count)] = Counter(row["page"] for row in rows).most_common(1)
    users = len({row["user"] for row in rows} - {""})
    times = [int(row["ms"]) for row in rows if row["ms"].isdigit()]

    Path("visits.csv.gz").write_bytes(gzip.compress(VISITS.read_bytes()))
    nulls = pyarrow.csv.ConvertOptions(strings_can_be_null=True, null_values=[""])
    pyarrow.parquet.write_table(pyarrow.csv.read_csv(VISITS, convert_options=nulls), "v.parquet")
    for path in (VISITS, "visits.csv.gz", "v.parquet"):
        first = onepass("top", path, "-c", "page")["items"][0]
        assert (first["key"], first["count"]) == (page, count)
        assert onepass("distinct", path, "-c", "user", "--save", "users")["value"] == users
        median = onepass("quantiles", path, "-c", "ms", "-q", "0.5")["quantiles"][0]["value"]
        assert median == np.quantile(times, 0.5, method="inverted_cdf")
    assert onepass("merge", "users", "users")["value"] == users
    assert "<style>" in op.profile(VISITS).to_html()
    assert "<style>" in op.load("users")._repr_html_()
    for path in TESTS.glob("golden/*/*.sketch"):
        sketch, stored = op.load(path), path.read_bytes()
        again = sketch.to_bytes()
        assert op.from_bytes(again) == sketch, path
        if again[:5] == stored[:5]:  # which end with the version of the format
            assert again == stored, path
    print(f"onepass works with NumPy {np.__version__} and pyarrow {pyarrow.__version__}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        main()
        os.chdir(TESTS)  # Windows cannot remove the current folder
