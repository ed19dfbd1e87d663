"""`Distinct` on one thread, for each way that real keys are spelt, beside Polars.

Each column is given both as an Arrow array and as a Polars Series.
"""

import functools
import gzip
import uuid

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

import onepass as op
from benchmarks.harness import Job
from benchmarks.library import batch
from benchmarks.shapes import ITEMS, KEYS, LONG_ITEMS, zipf
from benchmarks.workloads import as_text, real


def addresses():
    parts = (pa.array(zipf() >> shift & 255).cast(pa.string()) for shift in (24, 16, 8, 0))
    return pc.binary_join_element_wise(*parts, ".")


def paths():
    with gzip.open(real("access.log.gz"), "rt") as lines:
        found = pa.array([line.split(" ")[6] for line in lines])
    return found.take(np.arange(ITEMS) % len(found))


def uuids():
    different, rows = np.unique(zipf(), return_inverse=True)
    noise = np.random.default_rng(0).bytes(16 * len(different))
    texts = [str(uuid.UUID(bytes=noise[at : at + 16])) for at in range(0, len(noise), 16)]
    return pa.array(texts).take(rows)


COLUMNS = {
    "int64": zipf,
    "1,000 different int64": KEYS["1,000 keys"],
    "5,000 different int64": KEYS["5,000 keys"],
    "float64": lambda: zipf() / 7,
    "whole float64": lambda: zipf().astype(float),
    "user-<n>": lambda: as_text(zipf()),
    "/p/<n>": lambda: as_text(zipf(), "/p/"),
    "IPv4 addresses": addresses,
    "digits": lambda: as_text(zipf(), ""),
    "paths of a web log": paths,
    "UUIDs as text": uuids,
    "a dictionary": KEYS["dictionary"],
    "int64, a tenth nulls": KEYS["nulls"],
    "text, a tenth nulls": lambda: pc.if_else(KEYS["nulls"]().is_null(), None, as_text(zipf())),
    "5 bytes": KEYS["5-byte strings"],
    "200 bytes": KEYS["200-byte strings"],
}


@functools.lru_cache(maxsize=1)
def column(name):
    return pa.array(COLUMNS[name]())


def contenders(name, container):
    import polars as pl

    series = pl.Series(column(name))
    given = column(name) if container == "Arrow" else series
    return {
        "onepass": batch(op.Distinct, given, op.Distinct.estimate),
        "Polars approx_n_unique": series.approx_n_unique,
    }


def jobs():
    for name in COLUMNS:
        for container in ("Arrow", "Polars"):
            yield Job(
                f"distinct, {name}, from {container}",
                functools.partial(contenders, name, container),
                LONG_ITEMS if name == "200 bytes" else ITEMS,
                1.4 if name == "int64" else 1,
                repeats=7,
            )
