"""The benchmarks' data. Files are made once and kept in ONEPASS_BENCH (default benchmarks/data).

The log and the table are made from `access.log.gz` and `flights.csv.gz` in ONEPASS_DATA.
"""

import functools
import gzip
import os
import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

ITEMS = 10_000_000
LOOP_ITEMS = 2_000_000  # for lists and loops


@functools.cache
def keys(count=ITEMS):
    """Zipf keys: 2 M different ones in 10 M."""
    ranks = np.exp(np.random.default_rng(0).random(count) * np.log(1e7)).astype(np.int64)
    return ranks * 2654435761 % 2**40


def as_text(integers, prefix="user-"):
    return pc.binary_join_element_wise(prefix, pa.array(integers).cast(pa.string()), "")


@functools.cache
def strings():
    return as_text(keys())


@functools.cache
def string_list():
    return strings()[:LOOP_ITEMS].to_pylist()


@functools.cache
def values(count=ITEMS):
    return np.random.default_rng(0).lognormal(size=count)


def kept(name):
    """Turn a function that writes a file into one that returns its path, and writes it once."""

    def decorate(write):
        def path():
            folder = Path(os.environ.get("ONEPASS_BENCH", Path(__file__).parent / "data"))
            if not (folder / name).exists():
                folder.mkdir(exist_ok=True)
                write(folder / f"{name}.part")
                (folder / f"{name}.part").rename(folder / name)
            return folder / name

        return path

    return decorate


def real(name):
    if "ONEPASS_DATA" not in os.environ:
        sys.exit(f"set ONEPASS_DATA to a folder that holds {name}")
    return Path(os.environ["ONEPASS_DATA"]) / name


@kept("access-4m.log")
def log(path):
    """4 M real lines (0.9 GB), each with a Zipf address."""
    with gzip.open(real("access.log.gz")) as lines:
        tails = [line.split(b" ", 1)[1] for line in lines]
    addresses = keys(4_000_000).astype(">u4").view(np.uint8).reshape(-1, len(tails), 4)
    with open(path, "wb") as file:
        for block in addresses:
            rows = zip(block.tolist(), tails, strict=True)
            file.write(b"".join(b"%d.%d.%d.%d %b" % (*address, tail) for address, tail in rows))


@kept("access-2m.log.gz")
def gzip_log(path):
    """The first half of the log, as `gzip` compresses it by default."""
    text = log().read_bytes()
    path.write_bytes(gzip.compress(text[: text.index(b"\n", len(text) // 2) + 1], 6))


@kept("flights-20.csv")
def table(path):
    """The flights 20 times over (621 MB)."""
    header, rows = gzip.decompress(real("flights.csv.gz").read_bytes()).split(b"\n", 1)
    with open(path, "wb") as file:
        file.writelines([header + b"\n", *[rows] * 20])


def _flights():
    import polars as pl

    return pl.read_csv(real("flights.csv.gz"), null_values="NA")


@kept("flights-60.parquet")
def parquet(path):
    """The flights 60 times over (20 M rows), in the row groups that pyarrow chooses."""
    import pyarrow.parquet as pq

    flights = _flights().to_arrow()
    pq.write_table(pa.concat_tables([flights] * 60), path)


@kept("flights-6.jsonl")
def json_lines(path):
    """The flights 6 times over (2 M rows, 0.6 GB)."""
    path.write_bytes(_flights().write_ndjson().encode() * 6)
