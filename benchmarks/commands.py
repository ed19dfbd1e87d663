"""Whole commands on all cores, start-up included, beside the query engines."""

import shlex
from functools import partial

import numpy as np

import onepass as op
from benchmarks import workloads
from benchmarks.harness import ONEPASS, Command, Job, python

READING = "reading alone (wc -l)"


def duckdb(query):
    return python(f"import duckdb; print(duckdb.sql({query!r}).fetchall())")


def clickhouse(query):
    return python(f"import chdb; print(chdb.query({query!r}, 'TSV'))")


def polars_top(scan, column):
    count = f".group_by({column!r}).len().top_k(10, by='len').collect(engine='streaming')"
    return python(f"import polars as pl; print(pl.{scan}{count})")


def top_of_log():
    path = workloads.log()
    as_lines = "separator='\\x01', has_header=False, quote_char=None, new_columns=['line']"
    first = "pl.col('line').str.splitn(' ', 2).struct.field('field_0')"
    return {
        "onepass": Command([*ONEPASS, "top", path, "-f", "1"]),
        "ClickHouse": clickhouse(
            f"SELECT topK(10)(substringIndex(line, ' ', 1)) FROM file('{path}', LineAsString)"
        ),
        "Polars": polars_top(f"scan_csv('{path}', {as_lines}).select({first})", "field_0"),
        "DuckDB": duckdb(
            f"SELECT approx_top_k(split_part(line, ' ', 1), 10) FROM read_csv('{path}', "
            "delim='\x01', quote='', header=false, columns={'line': 'VARCHAR'})"
        ),
        "cut | sort | uniq": Command(
            [
                "sh",
                "-c",
                f"export LC_ALL=C; cut -d' ' -f1 '{path}' | sort | uniq -c | sort -rn | head",
            ]
        ),
        READING: Command(["wc", "-l", path]),
    }


def asked_of_log(arguments, clickhouse_query, duckdb_query, polars_query):
    """A filtered question. Each engine gets the quickest query that we found for it."""
    path = workloads.log()
    lines = (
        f"read_csv('{path}', delim='\x01', quote='', header=false, columns={{'line': 'VARCHAR'}})"
    )
    as_lines = "separator='\\x01', has_header=False, quote_char=None, new_columns=['line']"
    field = "field = lambda n: line.str.splitn(' ', n + 1).struct.field(f'field_{n - 1}')"
    return {
        "onepass": Command([*ONEPASS, *arguments, path]),
        "ClickHouse": clickhouse(clickhouse_query.format(f"file('{path}', LineAsString)")),
        "DuckDB": duckdb(duckdb_query.format(lines)),
        "Polars": python(
            f"import polars as pl; line = pl.col('line'); {field}; "
            f"print(pl.scan_csv('{path}', {as_lines}){polars_query}.collect(engine='streaming'))"
        ),
        READING: Command(["wc", "-l", path]),
    }


_TOP = ".len().top_k(10, by='len')"
ASKED = {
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
}


def top_of_column(path, polars_scan, clickhouse_format):
    return {
        "onepass": Command([*ONEPASS, "top", path, "-c", "tailnum"]),
        "Polars": polars_top(polars_scan.format(repr(str(path))), "tailnum"),
        "ClickHouse": clickhouse(
            f"SELECT topK(10)(tailnum) FROM file('{path}', {clickhouse_format})"
        ),
        "DuckDB": duckdb(f"SELECT approx_top_k(tailnum, 10) FROM '{path}'"),
        READING: Command(["wc", "-l", path]),
    }


def profile():
    path = workloads.table()
    return {
        "onepass": Command([*ONEPASS, "profile", path]),
        "DuckDB SUMMARIZE": duckdb(f"SUMMARIZE FROM read_csv('{path}', nullstr='NA')"),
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
    rows = [
        ("top -f 1, log", top_of_log, 2, 100),
        (
            "top -c tailnum, CSV",
            lambda: top_of_column(
                workloads.table(), "scan_csv({}, infer_schema=False)", "CSVWithNames"
            ),
            1.5,
            100,
        ),
        (
            "top -c tailnum, Parquet",
            lambda: top_of_column(workloads.parquet(), "scan_parquet({})", "Parquet"),
            1,
            None,
        ),
        (
            "top -c tailnum, JSON Lines",
            lambda: top_of_column(workloads.json_lines(), "scan_ndjson({})", "JSONEachRow"),
            1,
            None,
        ),
        ("profile, CSV", profile, 4, 233),
    ]
    for asked, queries in ASKED.items():
        rows.append(
            (f"{asked}, log", partial(asked_of_log, shlex.split(asked), *queries), 1.5, 150)
        )
    for name, contenders, target, memory in rows:
        repeats = 2 if contenders is profile else 7
        yield Job(name, contenders, None, target, memory, references=[READING], repeats=repeats)
    yield Job("growth", growth, most_memory=100, references=["onepass, the log once"], repeats=1)
    yield Job("start-up", start_up, target=1 / 1.3, repeats=40)

    scans = {
        "distinct, int64 array": lambda: threads(np.tile(workloads.keys(), 10), op.Distinct()),
        "top, Arrow strings": lambda: threads(workloads.strings(), op.TopK(100)),
        "top, log": lambda: threads(workloads.log(), op.TopK(), field=1),
        "distinct, CSV": lambda: threads(workloads.table(), op.Distinct(), column="tailnum"),
    }
    for name, contenders in scans.items():
        yield Job(f"scan on two threads: {name}", contenders, target=1.7, repeats=10)
