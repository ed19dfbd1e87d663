"""The flags of the newer formats, and those formats through the other commands."""

import json
from pathlib import Path

from deltalake import DeltaTable, write_deltalake

from tests.io.test_containers import SALES, people, workbook, zipped


def test_the_size_line_of_a_matrix_is_no_edge(onepass):
    matrix = "%%MatrixMarket matrix coordinate pattern symmetric\n% by me\n9 9 2\n2 1\n4 3\n"
    assert onepass("graph", "--json", stdin=matrix).json["nodes"] == 4


def test_the_flags(onepass):
    Path("a.xlsx").write_bytes(workbook(other=[["qty"], [1]], sales=SALES))
    assert onepass("top", "a.xlsx", "-c", "qty", "--sheet", "sales").rows == [
        ["1", "5"],
        ["1", "7"],
    ]
    for flags, text in [
        (["--log-format", "$b|$a"], "1|x\n"),
        (["--records", "new"], json.dumps({"old": [{"a": "y"}], "new": [{"a": "x"}]})),
        (["--skip-bad"], '{"a":"x"}\n{"a":\n'),
        (["--header-rows", 2], "a,b\nsay,it\nx,1\n"),
        (["--escape"], 'a,b\nx,"1\\""\n'),
        (["--format", "logfmt"], "a=x\n"),
    ]:
        assert onepass("top", "-c", "a", *flags, stdin=text).rows == [["1", "x"]]


def test_rows_of_a_log_are_passed_on_below_its_list_of_fields(onepass):
    log = "#Version: 1.0\n#Fields: a b\n1 2\n1 3\n"
    assert onepass("uniq", "-c", "a", stdin=log).out == "#Fields: a b\n1 2\n"


def test_tables_in_containers_are_counted_and_compared(onepass):
    write_deltalake("table", people("ann", "bob", "cy"))
    DeltaTable("table").delete("name = 'bob'")
    Path("a.zip").write_bytes(zipped({"a.csv": "name,n\nann,1\n", "b.csv": "name,n\ndi,2\n"}))
    for source in ("table", "a.zip"):
        assert onepass("count", source, "--json").json["count"] == 2
        assert onepass("top", source, "-c", "lower(name)", "--where", "name = ann").rows == [
            ["1", "ann"]
        ]
    assert {row[-1] for row in onepass("diff", "table", "a.zip", "-c", "name").rows} == {"cy", "di"}
