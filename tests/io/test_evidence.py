"""Tables that a first guess gets wrong: they are read rightly, or else the doubt is said."""

import random

import duckdb
import pyarrow as pa
import pytest

from onepass.core.errors import InputError
from onepass.io import LINE
from tests.io.reading import number, read

SETTINGS = "".join(f"setting {n},{n}\n" for n in range(35))


def said(result, *words):
    return any(all(word in note for word in words) for note in result.notes)


@pytest.mark.parametrize(
    ("text", "wanted", "expected", "words"),
    [
        # A header in a comment, and opening comments.
        ("# name size\nx 1\nx 2\n", "name", ["x", "x"], "from a comment"),
        ("# about\n# name size\n# in cm\nx 1\n# gap\ny 2\n", "size", ["1", "2"], "from a comment"),
        ("# Columns: name size\nx 1\ny 2\n", "name", ["x", "y"], "from a comment"),
        ("# the size of things\nname size\nx 1\n", "size", ["1"], "1 opening comment"),
        ("# name size\n1 x 5\n2 y 6\n", "name", ["x", "y"], ""),
        ("#\tname\tsize\nx y\t1\nz\t2\n", "name", ["x y", "z"], ""),
        ("##v=1\n#CHROM\tPOS\nchr1\t5\nchr1\t9\n", 1, ["chr1", "chr1"], "2 opening comment"),
        ("##v=1\n#CHROM\tPOS\nchr1\t5\nchr1\t9\n", "POS", ["5", "9"], "above the table"),
        ("#CHROM\tPOS\nchr1\t5\nchr1\t9\n", 1, ["chr1", "chr1"], "comment"),
        ("#!build 38\n1\tgene\n###\n2\tgene\n", 1, ["1", "2"], "1 opening comment"),
        ("% sym unweighted\n1 2\n3 4\n", -1, ["2", "4"], "1 opening comment"),
        ("%%MatrixMarket matrix coordinate real\n% c\n9 9 2\n2 1 5\n", 1, ["2"], "'9 9 2'"),
        ("%fields|a|b\n1|2\n3|4\n", "a", ["1", "3"], ""),
        ("#fields ts proto\n1.5 tcp\n", "ts", ["1.5"], "from a comment"),
        ("##v=1\n#CHROM\tPOS\n", 1, [], "2 opening comment"),
        ("# in ms\n1\n2\n", number(LINE), [1, 2], "1 opening comment"),
        ("%%MatrixMarket matrix array real\n2 1\n5\n6\n", "value", ["5", "6"], "'2 1'"),
        # Stray quotes.
        ('tok\ttag\n"\tx\nhi\tx\n"\tx\nso\tx\n', "tok", ['"', "hi", '"', "so"], ""),
        ('tok\ttag\n"\tx\n\nhi\tx\n', "tok", ['"', "hi"], ""),
        ('a\tb\n"one\ntwo"\t1\n', "a", ["one\ntwo"], ""),
        ('a,b,c\n"x,1,2\ny,3,4\nz",5,6\n', "b", ["5"], "look like rows"),
        ('a,b\n"Weird" Al,1\n', "a", ["Weird Al"], "after a closing quote"),
        # Logs with commas.
        ("2026-03-02T10:00:01,123+0000 INFO up\n" * 2, 2, ["INFO"] * 2, ""),
        ("[2026-03-02 10:00:01,123] INFO a,b,c,d\n" * 2, 3, ["INFO"] * 2, ""),
        ('10:00:01 stdout F {"a":1,"b":2,"c":3,"d":4}\n' * 2, 2, ["stdout"] * 2, ""),
        ("2026-03-02 10:00:01 app got a,b,c,d,e,f\n" * 2, 3, ["app"] * 2, ""),
        ("INFO a=1,b=2,c=3\n" * 2, 1, ["INFO"] * 2, ""),
        ("Mar 2 10:00:01 UTC 2026,1,2,3,4\n" * 2, 2, ["1"] * 2, "split the lines at ','"),
        ("step 1 loss=[1,2,3,4,5]\n" * 2, 2, ["1"] * 2, ""),
        ("2026-03-02T10:00:01,123,up\n" * 2, 2, ["123"] * 2, ""),
        ("May 3, 2026;17;open;x\nMay 4, 2026;17;shut\n", 2, ["17", "17"], "split the lines at ';'"),
        # Totals.
        ("item,qty,cur\npen,5,EUR\ncup,7,EUR\nTotal,12,EUR\n", "qty", ["5", "7"], "a footer"),
        ("item,qty,cur\npen,5,EUR\ncup,7,EUR\nTotal,12,--\n", "qty", ["5", "7"], "a footer"),
        ("id,item,qty\n1,pen,5\n2,cup,7\n--,TOTAL,12\n", "qty", ["5", "7"], "a footer"),
        ("item;qty\npen;0,5\ncup;7,25\ntotal sales;7,75\n", "qty", ["0,5", "7,25"], "a footer"),
        ("firm,land,n\nBP,UK,1\nEni,IT,4\nTotal,FR,2\n", "n", ["1", "4", "2"], "may be a total"),
        # More of the header.
        (
            "id,likes\n,Response\n1,Yes\n2,No\n",
            "likes",
            ["Response", "Yes", "No"],
            "--header-rows 2",
        ),
        (
            "id,age,pet\nYour id,Your age,Pet?\n1,30,cat\n2,40,dog\n",
            "pet",
            ["cat", "dog"],
            "header",
        ),
        ('a,b\nWho?,Why?\n"{""ImportId"":""a""}",c\nx,y\n', "b", ["y"], "more of the header"),
        ("name,city\nann,Oslo\ncity,name\nOslo,cy\n", "city", ["Oslo", "cy"], "another order"),
        ("x,y\ny,x\n", "x", ["y"], ""),
        ('"name","city"\n"ann","Oslo","x"\n"bob","Oslo","y"\n', "city", ["x", "y"], "as R writes"),
        ("a,b,c\n1,2,3\n4,5\n", "c", ["3", None], "1 row with fewer fields"),
        ("ts user msg\n1 ann two words\n", "msg", ["two"], "do not line up"),
        (
            "Some,,,\nloose,,,text\n,on,top,\nwho,a,b,c\n" + "x,1,2,3\n" * 5 + "and,,,\n,,below,\n",
            1,
            ["x"] * 5,
            "a footer of 2 lines",
        ),
        # A preamble.
        (
            "Account:,Main\nBalance,100\n\nHistory\nDate,Text,Out\n"
            "2026-03-02,shop,5\n,more\n2026-03-03,shop,7\n,more\n",
            "Out",
            ["5", None, "7", None],
            "3 lines above",
        ),
        (SETTINGS + "time,volts\n0,1.5\n1,2.5\n", "volts", ["1.5", "2.5"], "35 lines above"),
        (SETTINGS * 9 + "t;v;w\n0;1;2\n1;2;3\n", "w", ["2", "3"], "315 lines above"),
        ("Mode: fast\n" * 35 + "who,town\nann,Oslo\n", "town", ["Oslo"], "35 lines above"),
        ("Linux 6.1 (box)\n\nDevice tps\nsda 1.5\nsdb 2\n", "tps", ["1.5", "2"], "1 line above"),
    ],
)
def test_a_misleading_table(ways, text, wanted, expected, words):
    result = ways(text, wanted)
    assert result.columns == [expected]
    assert said(result, words) if words else not said(result, "--")


def test_flags_settle_them(ways):
    vcf = "##v=1\n#CHROM\tPOS\nchr1\t5\n"
    assert ways(vcf, LINE).columns == [vcf.splitlines()]
    assert ways(vcf, 1, format="text").columns == [["##v=1", "#CHROM", "chr1"]]
    survey = ways("id,likes\n,Response\n1,Yes\n2,No\n", "likes", header_rows=2)
    assert (survey.columns, survey.notes) == ([["Yes", "No"]], [])
    assert ways("ab,cd\ncd,ab\n", "ab", header_rows=1).columns == [["cd"]]
    assert ways('a\tb\n"x\t1\ny"\t2\n', "a", quote='"').columns == [["x\t1\ny"]]
    assert ways('a,b\n"12\\"",1\n', "a", escape=True).columns == [['12"']]


def late(rows, mark):
    lines = [f"name{mark}n", *(f"{rows.get(n, 'plain')}{mark}{n}" for n in range(1000))]
    return "\n".join(lines) + "\n"


def test_stray_quotes_that_come_late(ways):
    odd = {300: '"Half', 700: '12"', 800: '"Weird" Al', 900: '"a ""b"""', 950: '"one\ntwo"'}
    result = ways(late(odd, "\t"), "name", number(-1))
    names = odd | {900: 'a "b"', 950: "one\ntwo"}
    assert result.rows == [(names.get(n, "plain"), n) for n in range(1000)]
    assert said(result, "402 rows for plain text", "--quote")
    assert said(ways(late({300: '"Half', 700: '12"'}, ","), "n"), "look like rows", "--quote ''")


def test_a_backslash_before_a_quote_that_comes_late(ways):
    result = ways(late({500: r'"say \"hi\", twice"', 600: r'"C:\dir\"'}, ","), "name", "n")
    assert [result.rows[500], result.rows[600]] == [
        ('say "hi", twice', "500"),
        ("C:\\dir\\", "600"),
    ]
    assert [note[:6] for note in result.notes] == ["took \\"]
    with pytest.raises(InputError, match=r"line 502: .* --escape"):
        ways(late({500: r'"12\""'}, ","), "name")


def test_a_total_below_a_long_table(ways):
    text = "item,qty,cur\n" + "pen,5,EUR\n" * 3000 + "Total,15000,EUR\n"
    assert ways(text, number("qty")).columns == [[5] * 3000]


@pytest.mark.parametrize(
    ("text", "listed"),
    [
        (
            "Account:,Main\nBalance,100\n\nDate,Text,Out\n2026-03-02,shop,5\n,more\n",
            "'Date', 'Text'",
        ),
        ("mode,fast\nuser,ann\nt,v\n0,1\n1,2\n", "'t', 'v'"),
        ("1,ann,5\n2,bob,6\n", "there is no header"),
        ("10:00 INFO up\n10:01 WARN slow\n", "there is no header"),
        ("hello there\ngood morning\n", "there is no header"),
        ("PID CMD\n1 init\n", "'PID', 'CMD'"),
    ],
)
def test_an_unknown_column_is_never_offered_data(text, listed):
    with pytest.raises(InputError, match=f"no column 'zzz'.*{listed}"):
        read(text.encode(), "zzz")


def test_a_profile_finds_a_table_between_blanks(ways):
    for top in ("src bytes", "# src bytes"):
        result = ways(top + "\n10.0.0.1 40\n10.0.0.2 60\n")
        assert (result.layout.selected, result.columns[1]) == (("src", "bytes"), ["40", "60"])
    assert said(ways("who town\nann oslo\n"), "--header")


def compressed(codec):
    coins = random.Random(0)
    text = "".join(f"{coins.randrange(10**6)},word\n" for _ in range(3000))
    return pa.compress(text.encode(), codec, asbytes=True)


@pytest.mark.parametrize("codec", ["snappy", "brotli", "lz4_raw"])
def test_a_stream_with_no_signature_is_refused(codec):
    with pytest.raises(InputError, match="binary data"):
        read(compressed(codec), LINE)
    assert read(compressed(codec), LINE, format="text").rows


def test_other_binary_files_are_refused(tmp_path):
    (tmp_path / "a.br").write_bytes(pa.compress(b"a\nb\n", "brotli", asbytes=True))
    with duckdb.connect(tmp_path / "store") as database:
        database.sql("create table t as select 1")
    for source, words in [
        (tmp_path / "a.br", "decompress it"),
        (tmp_path / "store", "a database"),
        (b"\xff\x06\x00\x00sNaPpY\x01", "snappy"),
    ]:
        with pytest.raises(InputError, match=words):
            read(source, LINE)


def test_text_may_have_control_characters_and_late_zeros_are_said(ways):
    for text in ("a\x01b\x02c\n", "\x1b[31mred\x1b[0m\x07\n", "ORCID,n\n"):
        assert ways(text * 9, LINE).columns == [[text.strip("\n")] * 9]
    assert said(ways("line\n" * 20_000 + "\0\0\0more\n", LINE), "3 zero bytes")


def test_a_long_zstd_window_is_not_called_damaged():
    frame = bytes.fromhex("28b52ffd 00 90 110000") + b"a\n"  # its window is 2**28 bytes
    with pytest.raises(InputError, match=r"zstd -dc --long=31"):
        read(frame, LINE)
    assert read(frame.replace(b"\x90", b"\x88"), LINE).rows == [("a",)]
