"""Whole commands on all cores, start-up included, beside the query engines.

Each engine gets the quickest query that we found for it, and prints its whole answer.
"""

import shlex
from functools import partial

import numpy as np

import onepass as op
from benchmarks import workloads
from benchmarks.harness import ONEPASS, Command, Job, python

READING = "reading alone (wc -l)"


def duckdb(query):
    copy = f"COPY ({query}) TO '/dev/stdout' (DELIMITER '\t', USE_TMP_FILE false)"
    quiet = "duckdb.sql('SET enable_progress_bar = false')"
    return python(f"import duckdb; {quiet}; duckdb.sql({copy!r})")


def clickhouse(query):
    return python(f"import chdb; print(chdb.query({query!r}, 'TSV'))")


def polars(frame):
    field = "field = lambda n: line.str.splitn(' ', n + 1).struct.field(f'field_{n - 1}')"
    return python(
        f"import polars as pl; line = pl.col('line'); {field}; "
        f"print(pl.{frame}.collect(engine='streaming').write_csv())"
    )


# How ClickHouse, DuckDB and Polars read each file.
_LINES = (
    "file('{}', LineAsString)",
    "read_csv('{}', delim='\x01', quote='', header=false, columns={{'line': 'VARCHAR'}})",
    "scan_csv('{}', separator='\\x01', has_header=False, quote_char=None, new_columns=['line'])",
)
FILES = {
    "log": (workloads.log, *_LINES),
    "gzip": (workloads.gzip_log, *_LINES),
    "CSV": (
        workloads.table,
        "file('{}', CSVWithNames)",
        "'{}'",
        "scan_csv('{}', infer_schema=False)",
    ),
    "Parquet": (workloads.parquet, "file('{}', Parquet)", "'{}'", "scan_parquet('{}')"),
    "JSON Lines": (workloads.json_lines, "file('{}', JSONEachRow)", "'{}'", "scan_ndjson('{}')"),
}

# Our arguments, and the same question for ClickHouse, DuckDB and Polars.
_TOP = ".len().top_k(10, by='len')"
_QUANTILES = [0.25, 0.5, 0.75, 0.9, 0.99]
QUERIES = {
    "top -f 1": (
        "SELECT topK(10)(substringIndex(line, ' ', 1)) FROM {}",
        "SELECT approx_top_k(split_part(line, ' ', 1), 10) FROM {}",
        ".group_by(field(1))" + _TOP,
    ),
    "distinct -f 1 --by 7": (
        "SELECT f[7], uniq(f[1]) FROM (SELECT splitByChar(' ', line, 7) AS f FROM {}) GROUP BY 1",
        "SELECT split_part(line, ' ', 7), approx_count_distinct(split_part(line, ' ', 1)) "
        "FROM {} GROUP BY 1",
        ".group_by(field(7)).agg(field(1).approx_n_unique())",
    ),
    "top -c path --where 'status >= 400'": (
        "SELECT topK(10)(f[7]) FROM (SELECT splitByChar(' ', line, 9) AS f FROM {}) "
        "WHERE toUInt16OrZero(f[9]) >= 400",
        "SELECT approx_top_k(split_part(line, ' ', 7), 10) FROM {} "
        "WHERE try_cast(split_part(line, ' ', 9) AS INT) >= 400",
        ".filter(field(9).cast(pl.Int32, strict=False) >= 400).group_by(field(7))" + _TOP,
    ),
    "distinct -c ip --every 1h": (
        "SELECT substring(line, position(line, '[') + 1, 14) AS hour, "
        "uniq(substringIndex(line, ' ', 1)) FROM {} GROUP BY hour",
        "SELECT substr(split_part(line, ' ', 4), 2, 14), "
        "approx_count_distinct(split_part(line, ' ', 1)) FROM {} GROUP BY 1",
        ".group_by(field(4).str.slice(1, 14)).agg(field(1).approx_n_unique())",
    ),
    "top -c ip --grep Googlebot": (
        "SELECT topK(10)(substringIndex(line, ' ', 1)) FROM {} WHERE line LIKE '%Googlebot%'",
        "SELECT approx_top_k(split_part(line, ' ', 1), 10) FROM {} WHERE line LIKE '%Googlebot%'",
        ".filter(line.str.contains('Googlebot', literal=True)).group_by(field(1))" + _TOP,
    ),
    "top -c \"extract(path, '^[^?]*')\"": (
        "SELECT topK(10)(cutQueryString(splitByChar(' ', line, 7)[7])) FROM {}",
        "SELECT approx_top_k(split_part(split_part(line, ' ', 7), '?', 1), 10) FROM {}",
        ".group_by(field(7).str.splitn('?', 2).struct.field('field_0'))" + _TOP,
    ),
    "top -c tailnum": (
        "SELECT topK(10)(tailnum) FROM {}",
        "SELECT approx_top_k(tailnum, 10) FROM {}",
        ".group_by('tailnum')" + _TOP,
    ),
    "top -c origin -c dest": (
        "SELECT origin, dest, count() AS n FROM {} GROUP BY 1, 2 ORDER BY n DESC LIMIT 10",
        "SELECT origin, dest, count(*) AS n FROM {} GROUP BY 1, 2 ORDER BY n DESC LIMIT 10",
        ".group_by('origin', 'dest')" + _TOP,
    ),
    "top -c dest --by tailnum -k 3": (
        "SELECT tailnum, topK(3)(dest) FROM {} GROUP BY 1",
        "SELECT tailnum, approx_top_k(dest, 3) FROM {} GROUP BY 1",
        ".group_by('tailnum', 'dest').len().group_by('tailnum')"
        ".agg(pl.col('dest').top_k_by('len', 3).str.join(','))",
    ),
    "distinct -c tailnum": (
        "SELECT uniq(tailnum) FROM {}",
        "SELECT approx_count_distinct(tailnum) FROM {}",
        ".select(pl.col('tailnum').approx_n_unique())",
    ),
    "distinct -c tailnum --by dest": (
        "SELECT dest, uniq(tailnum) FROM {} GROUP BY 1",
        "SELECT dest, approx_count_distinct(tailnum) FROM {} GROUP BY 1",
        ".group_by('dest').agg(pl.col('tailnum').approx_n_unique())",
    ),
    "quantiles -c dep_delay --by dest": (
        f"SELECT dest, quantiles{tuple(_QUANTILES)}(dep_delay) FROM {{}} GROUP BY 1",
        f"SELECT dest, approx_quantile(dep_delay, {_QUANTILES}) FROM {{}} GROUP BY 1",
        ".group_by('dest').agg(pl.col('dep_delay').quantile(q).alias(str(q)) "
        f"for q in {_QUANTILES})",
    ),
}
# Counting every key exactly is quicker than `approx_top_k` where the keys are few.
_EXACT_TOP = "SELECT tailnum, count(*) AS n FROM {} GROUP BY 1 ORDER BY n DESC LIMIT 10"

# The question, the file, the least ratio, and the most memory in MB.
ROWS = [
    ("top -f 1", "log", 2.5, 100),
    ("distinct -f 1 --by 7", "log", 1.8, None),
    ("top -c path --where 'status >= 400'", "log", 1.5, 150),
    ("distinct -c ip --every 1h", "log", 1.5, 150),
    ("top -c ip --grep Googlebot", "log", 1.5, 150),
    ("top -c \"extract(path, '^[^?]*')\"", "log", 1.5, 150),
    ("top -f 1", "gzip", 1.5, 100),
    ("top -c tailnum", "CSV", 1.5, 100),
    ("top -c origin -c dest", "CSV", 1.8, 100),
    ("top -c dest --by tailnum -k 3", "CSV", 1.5, 200),
    ("top -c tailnum", "Parquet", 1, None),
    ("distinct -c tailnum", "Parquet", 1, None),
    ("distinct -c tailnum --by dest", "Parquet", 1, None),
    ("quantiles -c dep_delay --by dest", "Parquet", 2, None),
    ("top -c tailnum", "JSON Lines", 1, None),
]


def asked(question, file):
    make, *readers = FILES[file]
    path = make()
    for_clickhouse, for_duckdb, for_polars = (reader.format(path) for reader in readers)
    queries = QUERIES[question]
    contenders = {
        "onepass": Command([*ONEPASS, *shlex.split(question), path]),
        "ClickHouse": clickhouse(queries[0].format(for_clickhouse)),
        "DuckDB": duckdb(queries[1].format(for_duckdb)),
        "Polars": polars(for_polars + queries[2]),
    }
    if (question, file) == ("top -c tailnum", "Parquet"):
        contenders["DuckDB, exactly"] = duckdb(_EXACT_TOP.format(for_duckdb))
    return contenders | {READING: Command(["wc", "-l", path])}


def profile():
    path = workloads.table()
    return {
        "onepass": Command([*ONEPASS, "profile", path]),
        "DuckDB SUMMARIZE": duckdb(f"FROM (SUMMARIZE FROM read_csv('{path}', nullstr='NA'))"),
        READING: Command(["wc", "-l", path]),
    }


def growth():
    path = workloads.log()
    return {
        "onepass, the log ten times": Command([*ONEPASS, "top", *[path] * 10, "-f", "1"]),
        "onepass, the log once": Command([*ONEPASS, "top", path, "-f", "1"]),
    }


@workloads.kept("ten-lines.txt")
def ten_lines(path):
    path.write_text("".join(f"line {number % 4}\n" for number in range(10)))


def start_up():
    return {
        "onepass": Command([*ONEPASS, "top", ten_lines()]),
        "import numpy": python("import numpy"),
    }


def threads(source, sketch, **options):
    return {
        "two threads": lambda: op.scan(source, sketch, threads=2, **options),
        "one thread": lambda: op.scan(source, sketch, threads=1, **options),
    }


def jobs():
    for question, file, target, memory in ROWS:
        contenders = partial(asked, question, file)
        name = f"{question}, {file}"
        yield Job(name, contenders, None, target, memory, references=[READING], repeats=4)
    yield Job("profile, CSV", profile, None, 4, 233, references=[READING], repeats=1)
    yield Job("growth", growth, most_memory=100, references=["onepass, the log once"], repeats=1)
    yield Job("start-up", start_up, target=0.77, repeats=20)

    scans = {
        "distinct, int64 array": lambda: threads(np.tile(workloads.keys(), 10), op.Distinct()),
        "top, Arrow strings": lambda: threads(workloads.strings(), op.TopK(100)),
        "top, log": lambda: threads(workloads.log(), op.TopK(), field=1),
        "distinct, CSV": lambda: threads(workloads.table(), op.Distinct(), column="tailnum"),
    }
    for name, contenders in scans.items():
        yield Job(f"scan on two threads: {name}", contenders, target=1.7, repeats=5)
