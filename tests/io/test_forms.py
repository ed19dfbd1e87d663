"""Files as they are saved or typed give the same rows as the clean file, named or piped."""

import codecs
import re
import unicodedata

import pytest

from onepass.core.errors import InputError
from onepass.io import LINE, RECORD, Column
from tests.io.reading import number, read

HEADER = "guest,Städte,paid\n"
BODY = 'Ann,Zürich,12.5\nBob,"Paris, FR",20\nCy,Besançon,3000\n'
CLEAN = HEADER + BODY
ROWS = [("Ann", "Zürich", 12.5), ("Bob", "Paris, FR", 20), ("Cy", "Besançon", 3000)]


def delimited(mark):
    return re.sub(",(?! )", mark, CLEAN)


FORMS = {
    "clean": CLEAN,
    "byte-order mark": "\ufeff" + CLEAN,
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16, big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "UTF-16, unmarked": CLEAN.encode("utf-16-le"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "a stray byte": CLEAN.encode().replace("ç".encode(), b"\xe7"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "mixed line ends": HEADER.replace("\n", "\r") + BODY.replace("\n", "\r\n", 1),
    "no last line end": CLEAN.rstrip(),
    "semicolons": delimited(";"),
    "tabs": delimited("\t"),
    "bars": delimited("|"),
    "padded commas": delimited(", "),
    "padded bars": delimited("  |  "),
    "decimal commas": delimited(";").replace("12.5", "12,5").replace("3000", "3.000"),
    "sep= line": "sep=;\r\n" + delimited(";"),
    "title": "Guests, by town\n\n" + CLEAN,
    "padded title": "Guests,,\n,,\n" + CLEAN,
    "title with no gap": "Guests\n" + CLEAN,
    "title above semicolons": "Guests, by town, 2024\n" + delimited(";"),
    "details": "Exported,2024-01-02\nBy,the front desk\n\n" + CLEAN,
    "groups of columns": "Who,,What\n" + CLEAN,
    "units": HEADER + ",,(€)\n" + BODY,
    "comments": '# one, "two\n# three\n' + CLEAN.replace("Cy", "# four, five, six\nCy"),
    "a comment among rows": CLEAN.replace("Cy", "# checked\nCy"),
    "many comments": "## a line about the file, or two\n" * 4000 + CLEAN,
    "commented header": "# " + CLEAN,
    "blank rows": "\n" + CLEAN.replace("Cy", "\n  \n,,\nCy") + "\n,,\n",
    "total": CLEAN + "Total,,3032.5\n",
    "source": CLEAN + "\nSource: the desk, 2024\n",
    "closing sentence": CLEAN + "\nPrices include tax,,\n",
    "end-of-file mark": CLEAN + "\x1a",
    "row count": CLEAN + "(3 rows)\n",
    "code fence": "```csv\n" + CLEAN + "```",
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "trailing delimiters in rows": HEADER + BODY.replace("\n", ",,\n"),
    "joined files": CLEAN.replace("Cy", "\ufeff" + HEADER + "Cy"),
    "names in capitals": HEADER.upper() + BODY,
    "names decomposed": unicodedata.normalize("NFD", HEADER) + BODY,
    "names padded": " guest,Städte ,\xa0paid\n" + BODY,
}


@pytest.fixture
def both(tmp_path):
    """Read text as a named file in small blocks and as a pipe, which must agree."""

    def read_both(text, *wanted, name="input.csv", **options):
        data = text if isinstance(text, bytes) else text.encode()
        (tmp_path / name).write_bytes(data)
        piped = read(data, *wanted, **options)
        named = read(tmp_path / name, *wanted, block_size=max(len(data) // 9, 1), **options)
        assert (named.columns, named.notes) == (piped.columns, piped.notes)
        return named

    return read_both


@pytest.mark.parametrize("form", FORMS)
def test_a_form_reads_as_the_clean_file(both, form):
    assert both(FORMS[form], "guest", "Städte", number("paid")).rows == ROWS
    assert both(FORMS[form], 1, 2, number(3)).rows == ROWS
    assert [row[:2] for row in both(FORMS[form]).rows] == [row[:2] for row in ROWS]


@pytest.mark.parametrize(
    ("form", "note"),
    [
        ("title", "skipped 1 line above the table, from 'Guests, by town'; --skip sets how many"),
        ("units", "skipped a rule or a row of units: ',,(€)'"),
        ("total", "skipped a footer of 1 line from 'Total,,3032.5'; --no-footer keeps it"),
        ("blank rows", "skipped 5 blank lines"),
        ("a comment among rows", "skipped 1 comment line"),
        ("joined files", "skipped 1 repeat of the header"),
        ("a stray byte", "read 1 byte of invalid UTF-8 as Windows-1252; --encoding names another"),
    ],
)
def test_what_is_left_out_or_assumed_is_said(both, form, note):
    assert both(FORMS[form], "guest").notes == [note]


@pytest.mark.parametrize("form", ["clean", "CRLF", "UTF-16", "trailing delimiters in rows"])
def test_nothing_is_said_of_a_regular_file(both, form):
    assert both(FORMS[form], "guest").notes == []


def test_a_pipe_is_as_a_file(both):
    """A pipe differs from a file."""
    assert both("h1;h2;h3\nx;a,b;y\n", "h2").rows == [("a,b",)]


@pytest.mark.parametrize(
    ("text", "wanted", "expected"),
    [
        ("colour,n\n#fff,1\n#000,2\n", "colour", ["#fff", "#000"]),
        ("tag\n#a\n#b\n", "tag", ["#a", "#b"]),
        ("firm,land,n\nBP,UK,1\nTotal,France,2\n", "firm", ["BP", "Total"]),
        ("who,a,b\nAnn Lee,1,2\nBob Ray\n", "who", ["Ann Lee", "Bob Ray"]),
        ("a,b,c\n1\n2\n3,4,5\n6\n", "a", ["1", "2", "3", "6"]),
        ("a,b,c\n1,2\n3,4,5,6\n", "c", [None, "5"]),
        ("who,town\nann,oslo\n\nbob,rome\ncy,1st\n", 1, ["ann", "bob", "cy"]),
        ("who,n\nann,1\n\nbob,x\ncy,2\ndi,3\n", 1, ["ann", "bob", "cy", "di"]),
        ("who,n\nann,1\n\nwho,x\ncy,2\ndi,3\n", "who", ["ann", "who", "cy", "di"]),
        ("who,town,note\nann,,\nbob,,\ncy,rome,hi\n", 1, ["ann", "bob", "cy"]),
        ("who,town,n\nann,,\nbob,oslo,x\ncy,rome,1\ndi,rome,2\n", 1, ["ann", "bob", "cy", "di"]),
        (",a\n0,x\n1,y\n", "a", ["x", "y"]),
        ('"a","b"\n"r1",1,2\n"r2",3,4\n', "a", ["1", "3"]),
        ("title\nHello, world\nBye, all\n", "title", ["Hello, world", "Bye, all"]),
        ("a,b\n x ,1\ny,2\n", "a", [" x ", "y"]),
        ("a,b\nNA,1\n", "a", ["NA"]),
        ('a\tb\n"Weird" Al\t1\n"x\t2\n', "a", ['"Weird" Al', '"x']),
        ('a\tb\n"x\ty"\t1\n', "a", ["x\ty"]),
        ("'a','b'\n'x,y','z'\n", "a", ["x,y"]),
        ('"a,b";"c,d"\n"1,2";"3,4"\n', "c,d", ["3,4"]),
        ('"a\nb",c\n1,2\n', "a b", ["1"]),
        ("#,who\n1,ann\n2,bob\n", "#", ["1", "2"]),
        ("#id,who\n1,ann\n2,bob\n", "#id", ["1", "2"]),
        ("#id,who\n1,ann\n2,bob\n", "id", ["1", "2"]),
        ("1,5;2,5\n3,5;4,5\n", 2, ["2,5", "4,5"]),
        ("a,1\nb,2\n", 1, ["a", "b"]),
        ("x,2\n7,8\n", Column.either("2"), ["2", "8"]),
        ("alice,bob\nbob,carol\n", 1, ["alice", "bob"]),
        ("1,New York City\n2,Rio de Janeiro\n", 2, ["New York City", "Rio de Janeiro"]),
        ("Report, 2024\nwho,n\nann,1\n", "who", ["ann"]),
        ("word,n\nthe,100\ntotal,7\n", "word", ["the", "total"]),
        ("who,n\nann,1\n\nSource: x, y\n", "who", ["ann"]),
        (" a | b \n---+---\n x | 1\n y | 2\n(2 rows)\n", "a", ["x", "y"]),
        pytest.param(f"1,{'x' * 300_000}\n2,{'y' * 9000}\nTotal,3\n", 1, ["1", "2"], id="long"),
        ("who,n\nAnn,1\nJean Claude van Damme,\n", "who", ["Ann", "Jean Claude van Damme"]),
        ("who,n\nAnn,1\nAll prices include tax.,\n", "who", ["Ann"]),
        ("film,year,note\nUp,2009,a\nEnd of Watch,2012,\n", "film", ["Up", "End of Watch"]),
        ("film,year\nUp,2009\n\nEnd of Watch,2012\n", "film", ["Up", "End of Watch"]),
        ("part,kind,note\nnut,a,b\nPrinted board,c,\n", "part", ["nut", "Printed board"]),
        ("film,year\r\r\nUp,2009\r\r\nIt,2017\r\r\nJaws,\r\r\n", "film", ["Up", "It", "Jaws"]),
        ("firm,n\nTotal,3\n", "firm", ["Total"]),
        ("#python,12\n#rust,3\n#go,5\n", 1, ["#python", "#rust", "#go"]),
        ("#python,12\n#rust,3\ngo,5\n", 1, ["#python", "#rust", "go"]),
        ("who,,age\nann,oslo,unknown\nbob,rome,2\ncy,rome,3\n", 1, ["ann", "bob", "cy"]),
        ("+---+---+\n| a | b |\n+---+---+\n| x | 1 |\n+---+---+\n1 row in set\n", "a", ["x"]),
        ("a,b\n", "a", []),
        ("", "a", []),
    ],
)
def test_rows_that_look_like_something_else(both, text, wanted, expected):
    assert both(text, wanted).columns == [expected]


def test_an_accent_that_comes_late(both):
    text = "town,n\n" + "Oslo,1\n" * 20_000 + "Besançon €,2\n"
    assert both(text.encode("cp1252"), "town").rows[-1] == ("Besançon €",)


def test_windows_1252_that_is_utf_8_by_chance(both):
    assert both("a,b\nä ö ü ä ö ü ä,„groß“\n".encode("cp1252"), "b").rows == [("„groß“",)]


def test_options_settle_the_form(both):
    assert both("город,n\nОмск,1\n".encode("cp1251"), "город", encoding="cp1251").rows == [
        ("Омск",)
    ]
    assert both("x,y\na:b\n1:2\n", "b", skip=1, delimiter=":").rows == [("2",)]
    assert both("k=a\nj=b\n", 1, delimiter="=").columns == [["k", "j"]]
    assert both(CLEAN, 1, header=False).rows[0] == ("guest",)
    assert both("1,2\n3,4\n", 1, header=True).rows == [("3",)]
    assert both(FORMS["total"], "guest", footer=False).rows[-1] == ("Total",)
    assert both('a,b\n"x,1\n', "a", quote="").rows == [('"x',)]
    assert both("a,b\nNA,1\n?,2\nx,3\n", "a", nulls=("NA", "?")).columns == [[None, None, "x"]]


def test_a_doubtful_header_is_said():
    result = read(b"ann,oslo\nbob,rome\n", 1)
    assert result.notes == ["took the first row for a header; if it is data, pass --no-header"]
    result = read(b"name,2020\nbob,7\n", 1)
    assert result.notes == ["took the first row for data; if it is a header, pass --header"]


@pytest.mark.parametrize(
    "text",
    [
        "Kansas City,US\nOslo,NO\nRome,IT\n",
        "colour,2020\nred,46.5\nblue,91.9\n",
        "ann,item\nbob,box\ncy,bag\n",
        "who,id\nann,x\nbob,id\n",
        "cy,unknown\nann,3\nbob,4\n",
        "a,b\n1,2,3,4,5\n6,7,8,9,0\n",
    ],
)
def test_a_first_row_that_could_be_either_is_never_judged_in_silence(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    (note,) = read(tmp_path / "a.csv", 1).notes
    assert note.startswith("took the first row for")


def test_a_row_that_is_too_long_is_said(both):
    assert "1 row with more fields" in both("a,b\n1,234,5\n6,7\n", "b").notes[0]


def test_lines(both):
    """Lines."""
    long = "x" * 2**20
    result = both(b"\xff\r\n\xfe\n\xe9\n\xc3\xa9\n" + long.encode() + b"\n a ", LINE, name="a.log")
    assert result.columns == [[b"\xff", b"\xfe", b"\xe9", "é", long, " a "]]
    assert result.notes == [
        "kept 3 bytes of invalid UTF-8 unchanged; --encoding names what the text is in"
    ]


@pytest.mark.parametrize("words", [["Zürich", "Besançon", "Málaga"], ["Oslo", "café", "Rome"]])
def test_plain_text_in_latin_1(both, words):
    data = "\n".join(words).encode("latin-1")
    result = both(data, LINE, name="a.txt")
    assert result.columns == [words]
    assert "as Windows-1252" in result.notes[0]
    assert both(data, LINE, name="a.txt", encoding="cp1252").notes == []


def test_a_late_accent_in_plain_text_is_kept_and_said(both):
    result = both(b"Oslo\n" * 20_000 + b"caf\xe9\n", LINE, name="a.txt")
    assert result.rows[-1] == (b"caf\xe9",)
    assert "--encoding" in result.notes[0]


@pytest.mark.parametrize(
    "text",
    [
        "name\nann\n# bob\nTotal 3\n",
        "#fff 1\n#000 2\nred 3\n",
        "2024-01-02 10:00:00,123 INFO started\n2024-01-02 10:00:01,456 WARN slow\n",
        "12:00 | INFO | up\n12:01 | WARN | slow\n",
        "Starting up, please wait\n10 done, 3 left\n11 done, 2 left\n",
        "hello, world\ngoodbye, all\n",
        'say "hi\nto "all" of\nthem\n',
        "a\tx\nb\ty\n",
    ],
)
def test_plain_text_is_read_as_awk_reads_it(both, text):
    lines = text.splitlines()
    assert both(text, LINE, name="a.log").columns == [lines]
    assert both(text, 1, name="a.log").columns == [[line.split()[0] for line in lines]]


def test_whole_rows_of_a_table_leave_out_its_header(both):
    for wanted in (LINE, RECORD):
        result = both(CLEAN, wanted)
        assert result.columns == [BODY.splitlines()]
        assert result.layout.header == HEADER.strip().encode()


def test_names_above_columns_of_blanks(both):
    assert both("  PID CMD\n    1 init\n   22 sh\n", "cmd", name="a").columns == [["init", "sh"]]


def test_a_web_servers_log(both):
    text = (
        '::1 - ann [17/May/2015:10:05:03 +0000] "GET /a b HTTP/1.1" 200 5 "-" "say \\"hi\\""\n'
        'site:80 ::2 - - [17/May/2015:10:05:04 +0000] "-" 408 -\n'
        "restarting\n"
        '::3 - - [17/May/2015:10:05:05 +0000] "GET /c HTTP/2" 404 7 "/a" "never closed\n'
    )
    result = both(text, "ip", "path", "status", number("bytes"), "agent", name="a.log")
    assert result.rows == [
        ("::1", "/a b", "200", 5, 'say \\"hi\\"'),
        ("::2", None, "408", None, None),
        (None,) * 5,
        ("::3", "/c", "404", 7, "never closed"),
    ]
    assert result.notes == ["found 1 line not in the format of a web server's log"]


@pytest.mark.parametrize(
    ("wanted", "message"),
    [
        ("gust", "no column 'gust'; did you mean 'guest'?"),
        ("Zürich", "no column 'Zürich'; the columns are 'guest', 'Städte', 'paid'"),
        (4, "there is no field 4"),
    ],
)
def test_an_unknown_column(wanted, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(FORMS["title"].encode(), wanted)


def test_names_that_differ_only_in_case():
    with pytest.raises(InputError, match=r"matches 'Ab' \(field 1\) and 'AB' \(field 2\)"):
        read(b"Ab,AB\n1,2\n", "ab")


def test_the_layout_tells_what_was_detected():
    text = "Title\n" + FORMS["decimal commas"]
    layout = read(text.replace("\n", "\r\n").encode("cp1252"), number("PAID")).layout
    assert (layout.format, layout.encoding, layout.delimiter) == ("csv", "cp1252", ";")
    assert (layout.columns, layout.selected) == (("guest", "Städte", "paid"), ("paid",))
    details = {"line ends": "CRLF", "rows start on line": "3", "decimal mark of paid": ","}
    assert details.items() <= dict(layout.details).items()
