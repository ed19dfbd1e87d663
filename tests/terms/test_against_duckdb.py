"""Random conditions and terms give what DuckDB gives, on one table in every form."""

import csv
import datetime as dt
import json
import random
from collections import Counter

import duckdb
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import onepass as op
from onepass.core.text import key_text

ROWS, SEEDS = 400, range(120)
BIG = 2**53
WORDS = ["a", "ab", "Ab", "b c", "ÄÖ ü", "007", "7", "it's", 'say "x"', "/a?q=1", "x,y,,z", "日本"]
PATTERNS = [
    "a",
    "^a",
    "b$",
    "^ab$",
    "[A-Z]",
    "(?i)ä",
    r"\d+",
    "^[^?]*",
    "(a)(b)?",
    r"\?",
    "b|c",
    ".",
]
START = dt.datetime(2026, 3, 27, tzinfo=dt.UTC)  # two days before Europe's clocks change


def make_table():
    draw = random.Random(0)
    columns = {
        "n": lambda: draw.randrange(-20, 20),
        "big": lambda: BIG + draw.randrange(-2, 3),
        "x": lambda: draw.randrange(-40, 40) / 8,
        "word": lambda: draw.choice(WORDS),
        "two words": lambda: draw.choice(WORDS),
        "flag": lambda: draw.random() < 0.5,
        "at": lambda: START + dt.timedelta(seconds=draw.randrange(5 * 86_400)),
        "tags": lambda: [draw.choice([*WORDS[:4], None]) for _ in range(draw.randrange(4))],
    }
    table = {
        n: [None if draw.random() < 0.15 else f() for _ in range(ROWS)] for n, f in columns.items()
    }
    return pa.table({"id": range(ROWS)} | table)


TABLE = make_table()


@pytest.fixture(scope="module")
def forms(tmp_path_factory):
    folder, rows = tmp_path_factory.mktemp("forms"), TABLE.to_pylist()
    with open(folder / "t.csv", "w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(TABLE.column_names)
        for row in rows:
            writer.writerow(
                json.dumps(v) if isinstance(v, list) else key_text(v) for v in row.values()
            )
    lines = (json.dumps(row, default=dt.datetime.isoformat) + "\n" for row in rows)
    (folder / "t.jsonl").write_text("".join(lines))
    pq.write_table(TABLE, folder / "t.parquet", row_group_size=150)
    return {
        "csv": (folder / "t.csv", {"block_size": 9000}),
        "jsonl": (folder / "t.jsonl", {"block_size": 20_000}),
        "parquet": (folder / "t.parquet", {}),
        "polars": (pl.from_arrow(TABLE), {}),
        "dict": (TABLE.to_pydict(), {}),
    }


@pytest.fixture(scope="module")
def sql():
    with duckdb.connect() as connection:
        connection.register("t", TABLE)
        connection.execute("set timezone = 'UTC'")
        yield lambda query: connection.sql(query).to_arrow_table().to_pylist()


def quoted(text, mark="'"):
    return mark + text.replace(mark, mark * 2) + mark


def text_term(draw, depth=0):
    """A term of text, as ours and as SQL."""
    if depth == 3 or draw.random() < 0.4:
        return draw.choice(
            [("word", "word"), (quoted("two words", draw.choice("'\"")), '"two words"')]
        )
    ours, theirs = text_term(draw, depth + 1)
    pattern = quoted(found := draw.choice(PATTERNS))
    group = int(found.startswith("(a)"))
    extract = f"regexp_extract({theirs}, {pattern}, {group})"
    new = quoted(draw.choice(["", "_", r"<\0>"]))
    return draw.choice(
        [
            (f"lower({ours})", f"lower({theirs})"),
            (
                f"extract({ours},{pattern})",
                f"if(regexp_matches({theirs}, {pattern}), {extract}, null)",
            ),
            (
                f"replace({ours}, {pattern}, {new})",
                f"regexp_replace({theirs}, {pattern}, {new}, 'g')",
            ),
        ]
    )


def number_term(draw):
    ours, theirs = text_term(draw)
    width = draw.choice([1, 3, 10, 0.25, 2.5])
    name = draw.choice(["n", "x"])
    return draw.choice(
        [
            (name, name),
            (f"length({ours})", f"length({theirs})"),
            (f"bucket({name}, {width})", f"floor({name} / {width}) * {width}"),
        ]
    )


def comparison(draw):
    sign, gap = draw.choice(["=", "==", "!=", "<>", "<", "<=", ">", ">="]), draw.choice(["", " "])
    negation = draw.choice(["", "not "])
    (text, text_sql), (number, number_sql) = text_term(draw), number_term(draw)
    word, pattern = draw.choice(WORDS), quoted(draw.choice(PATTERNS))
    value, large = draw.choice([0, 3, -5, 2.5, -0.125, "1e1"]), BIG + draw.randrange(-1, 2)
    words = ", ".join(map(quoted, draw.sample(WORDS, 3)))
    instant = (START + dt.timedelta(hours=draw.randrange(120))).isoformat()
    column, truth = draw.choice(["n", "x", "word", "flag", "at"]), draw.choice(["true", "FALSE"])
    some = f"coalesce(len(list_filter(tags, lambda tag: tag {sign} {quoted(word)})), 0) > 0"
    return draw.choice(
        [
            (f"{number}{gap}{sign}{gap}{value}", f"{number_sql} {sign} {value}"),
            (f"big{gap}{sign}{gap}{large}", f"big {sign} {large}"),
            (f"big {negation}in ({large}, 1)", f"big {negation}in ({large}, 1)"),
            (f"{number} {negation}in (1,2.5, -3)", f"{number_sql} {negation}in (1, 2.5, -3)"),
            (f"{text}{gap}{sign}{gap}{quoted(word, chr(34))}", f"{text_sql} {sign} {quoted(word)}"),
            (f"{text} {negation.upper()}IN ({words})", f"{text_sql} {negation}in ({words})"),
            (f"{text}{gap}~{gap}{pattern}", f"regexp_matches({text_sql}, {pattern})"),
            (f"{text} !~ {pattern}", f"not regexp_matches({text_sql}, {pattern})"),
            (f"{column} is {negation}null", f'"{column}" is {negation}null'),
            (f"{text} Is {negation}Null", f"{text_sql} is {negation}null"),
            (f"flag = {truth}", f"flag = {truth}"),
            (f"at {sign} {instant}", f""" "at" {sign} timestamptz '{instant}'"""),
            ("at < 2026-03-29", """ "at" < timestamptz '2026-03-29'"""),
            (f"tags[] {sign} {quoted(word)}", some),
        ]
    )


def condition(draw, depth=0):
    if depth == 3 or draw.random() < 0.3:
        ours, theirs = comparison(draw)
        return ours, f"({theirs})"
    (a, a_sql), (b, b_sql) = condition(draw, depth + 1), condition(draw, depth + 1)
    if "tags[]" in a and "tags[]" in b:  # these would have to hold for one and the same member
        return a, a_sql
    return draw.choice(
        [
            (f"not ({a})", f"not ({a_sql})"),
            (f"NOT {a}", f"not {a_sql}"),
            (f"({a}) And ({b})", f"({a_sql}) and ({b_sql})"),
            (f"{a} and {b}", f"{a_sql} and {b_sql}"),
            (f"{a} or {b}", f"{a_sql} or {b_sql}"),
        ]
    )


def counts(form, **options):
    source, reading = form
    sketch = op.scan(source, op.TopK(5000, capacity=5000), **options, **reading)
    assert sketch.metadata["rows"] == ROWS
    return Counter({hit.key: hit.count for hit in sketch.top()}), sketch.metadata


@pytest.mark.parametrize("seed", SEEDS)
def test_conditions(seed, forms, sql):
    ours, theirs = condition(random.Random(seed))
    expected = {row["id"] for row in sql(f"select id from t where {theirs}")}
    for name, form in forms.items():
        found, metadata = counts(form, column="id", where=ours)
        assert set(map(int, found)) == expected, (name, ours)
        assert (metadata["filtered"], metadata["skipped"]) == (ROWS - len(expected), 0)


@pytest.mark.parametrize("seed", SEEDS)
def test_terms(seed, forms, sql):
    draw = random.Random(seed)
    text, text_sql = text_term(draw)
    pieces = "unnest(list_filter(string_split({}, {}), lambda piece: piece != ''))"
    ours, theirs = draw.choice(
        [
            (text, text_sql),
            number_term(draw),
            (f"split({text})", pieces.format(text_sql, "' '")),
            (f"length(split({text}, ','))", "length(" + pieces.format(text_sql, "','") + ")"),
            ("lower(tags[])", "lower(unnest(tags))"),
        ]
    )
    ours, theirs = ("bucket(x, 0.5)", "floor(x * 2) / 2") if ours == "x" else (ours, theirs)
    where, where_sql = comparison(draw)
    where, where_sql = ("n > 0", "n > 0") if "tags[]" in where else (where, where_sql)
    rows = sql(f"select id, {theirs} as key from t where {where_sql}")
    keyed = [row for row in rows if row["key"] is not None]
    expected = Counter(printed(row["key"]) for row in keyed)
    for name, form in forms.items():
        found, metadata = counts(form, column=ours, where=where)
        assert Counter({printed(key): n for key, n in found.items()}) == expected, (
            name,
            ours,
            where,
        )
        taken = ROWS - metadata["filtered"] - metadata["skipped"]
        assert taken == len({row["id"] for row in keyed})


def printed(key):
    return key if isinstance(key, str) else f"{float(key) + 0:g}"


@pytest.mark.parametrize("zone", ["UTC", "Europe/Oslo", "Asia/Kathmandu", "America/St_Johns"])
@pytest.mark.parametrize(("every", "part"), [("1d", "day"), ("1w", "week"), ("1mo", "month")])
def test_time_buckets(forms, sql, zone, every, part):
    start = f"""timezone('{zone}', date_trunc('{part}', timezone('{zone}', "at")))"""
    rows = sql(f'select {start} as start, sum(n) as n from t where "at" is not null group by 1')
    for source, reading in forms.values():
        found = op.scan(
            source, op.Summary(), column="n", time="at", every=every, zone=zone, **reading
        )
        sums = [(start, summary.sum) for start, summary in found.items()]
        assert sums == sorted((row["start"], row["n"]) for row in rows)
