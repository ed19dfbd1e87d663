"""Commands on inputs of awkward shapes: tiny groups, long keys, wide tables and small files."""

import shlex
from functools import partial

import numpy as np

from benchmarks.commands import duckdb
from benchmarks.harness import ONEPASS, Command, Job
from benchmarks.workloads import kept

LONG_KEYS, KEY_BYTES = 20_000, 10_000


@kept("tiny-groups.csv")
def tiny_groups(path):
    """1,000,000 groups of three rows, shuffled."""
    coins = np.random.default_rng(0)
    users = coins.permutation(3_000_000) // 3
    rows = zip(users.tolist(), coins.integers(1, 100_000, len(users)).tolist(), strict=True)
    path.write_text("user,ms\n" + "".join(f"u{user},{ms}\n" for user, ms in rows))


@kept("long-keys.csv")
def long_keys(path):
    coins = np.random.default_rng(0)
    with open(path, "w") as file:
        file.write("id,body\n")
        file.writelines(f"{row},{coins.bytes(KEY_BYTES // 2).hex()}\n" for row in range(LONG_KEYS))


@kept("wide.csv")
def wide(path):
    """5,000 columns of 2,000 numbers (59 MB)."""
    table = np.random.default_rng(0).integers(0, 100_000, (2_000, 5_000))
    rows = [[f"c{place}" for place in range(5_000)], *table.tolist()]
    path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows))


@kept("small-files")
def small_files(folder):
    """10,000 CSV files of 20 rows (3.7 MB)."""
    folder.mkdir(exist_ok=True)
    table = np.random.default_rng(0).integers(0, [5_000, 300, 1_000], (10_000, 20, 3))
    for number, rows in enumerate(table.tolist()):
        lines = "".join(f"u{user},/p/{page},{ms / 10}\n" for user, page, ms in rows)
        (folder / f"{number:05}.csv").write_text("user,page,ms\n" + lines)


def beside_duckdb(arguments, make, query=None):
    path = make()
    ours = {"onepass": Command([*ONEPASS, *shlex.split(arguments), path])}
    source = f"'{path}/*.csv'" if path.is_dir() else f"'{path}'"
    return ours | ({"DuckDB": duckdb(query.format(source))} if query else {})


_BY_USER = {
    "quantiles": "quantile_disc(ms, [0.25, 0.5, 0.75, 0.9, 0.99])",
    "top": "histogram(ms)",
    "sample": "arg_min(ms, random(), 10)",
}
_SMALL_FILES = {
    "top -c page": "SELECT approx_top_k(page, 10) FROM {}",
    "profile": "FROM (SUMMARIZE FROM {})",
}


def jobs():
    for command, aggregate in _BY_USER.items():
        query = f"SELECT user, {aggregate} FROM {{}} GROUP BY 1"
        contenders = partial(beside_duckdb, f"{command} -c ms --by user", tiny_groups, query)
        yield Job(f"{command} --by, 1,000,000 groups of three rows", contenders, None, 0.5, 500)
    for arguments in ("top -c body", "profile"):
        name = f"{arguments}, 20,000 keys of 10 kB"
        memory = 2.5 * LONG_KEYS * KEY_BYTES / 1e6
        yield Job(name, partial(beside_duckdb, arguments, long_keys), None, None, memory, repeats=1)
    contenders = partial(beside_duckdb, "profile", wide)
    yield Job("profile, 5,000 columns", contenders, most_memory=400, repeats=1)
    for arguments, query in _SMALL_FILES.items():
        contenders = partial(beside_duckdb, arguments, small_files, query)
        yield Job(f"{arguments}, 10,000 small files", contenders, target=1, repeats=2)
