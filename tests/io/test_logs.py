"""Each format of log, by example and against a few lines of plain Python at every block size."""

import json
import os
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from onepass.core.errors import InputError
from onepass.io import EVERY, LINE, OWN_TIME, RECORD, Column, ReadOptions, open_source
from tests.io.reading import number, plain, read
from tests.io.tables import everything

TIME, ISO = "02/Mar/2026:10:00:00 +0000", "2026-03-02T10:00:00.5Z"
WEB = f'192.0.2.1 - - [{TIME}] "GET /a HTTP/1.1" 200 512 "-" "curl/8"'
S3 = (
    f'owner pics [{TIME}] 192.0.2.1 - 3E57 REST.GET.OBJECT a.png "GET /a.png HTTP/1.1" 200 - 512 '
    '512 7 6 "-" "say "hi"!" - host SigV4'
)
CLASSIC = f'{ISO} lb 192.0.2.1:28 10.0.0.1:80 0 0.2 0 200 200 0 512 "GET /a HTTP/1.1" "curl/8" - -'
ALB = f'h2 {ISO} app 2001:db8::1:28 - -1 -1 -1 503 - 9 512 "GET /a HTTP/2.0" "a b" - - arn "R=1"'
NLB = f"tls 2.0 {ISO} net/lb/1 g3 192.0.2.1:28 10.0.0.1:443 5 2 98 512 - arn - A t - a.example"
ZEEK = "#separator \\x09\n#empty_field\tnone\n#unset_field\t?\n#fields\tts\tproto\n#types\tt\te\n"

# The lines above, a line, and some of its fields.
EXAMPLES = {
    "web": ("", WEB, {"ip": "192.0.2.1", "status": "200", "referrer": "-", OWN_TIME: TIME}),
    "web, timed": ("", WEB + " 0.137", {-1: "0.137", "agent": "curl/8"}),
    "web, pairs": ("", WEB + ' "a rt=9" rt=0.137 up="a b"', {"rt": "0.137", "up": "a b"}),
    "web, proxied": ("", WEB.replace(" ", ", 10.0.0.9, ::1 ", 1), {"ip": "192.0.2.1", "user": "-"}),
    "web, site first": ("", "a.example " + WEB.replace(" ", ", ::1 ", 1), {"ip": "192.0.2.1"}),
    "web, quoted proxies": ("", '"::2, ::3" ' + WEB, {"ip": "::2"}),
    "json, from Docker's file": ("", json.dumps({"log": '{"a":1}\n'}), {"log.a": 1}),
    "web, quoted site": ("", '"a.example" ' + WEB, {"ip": "192.0.2.1"}),
    "web, ISO time": ("", WEB.replace(TIME, ISO), {"status": "200", OWN_TIME: ISO}),
    "web, site second": ("", WEB.replace(" ", " a.example ", 1), {"ip": "192.0.2.1"}),
    "web, in compose": ("", "web-1  | " + WEB, {"ip": "192.0.2.1", "container": "web-1"}),
    "s3": ("", S3, {"key": "a.png", "ip": "192.0.2.1", "requester": None, OWN_TIME: TIME}),
    "s3, late fields": ("", S3, {"agent": 'say "hi"!', "path": "/a.png", "tls_version": None}),
    "classic": ("", CLASSIC, {"backend_processing_time": "0.2", "bytes": "512", OWN_TIME: ISO}),
    "alb": ("", ALB, {"ip": "2001:db8::1", "status": "503", "target": None, "trace_id": "R=1"}),
    "nlb": ("", NLB, {"client_port": "28", "domain_name": "a.example", OWN_TIME: ISO}),
    "logfmt": ("", f'ts={ISO} level=info msg="a \\"b\\" c=d"', {"msg": 'a "b" c=d', OWN_TIME: ISO}),
    "logfmt, after words": (
        "",
        "10:00:01,5 app[1]: ms=3 at=x",
        {"ms": "3", "AT": "x", 2: "app[1]:"},
    ),
    "logfmt, in a pod": ("", f"{ISO} stdout F a=1 b=", {"a": "1", "b": None, OWN_TIME: ISO}),
    "syslog": (
        "",
        "Mar  2 10:00:01 box sshd[7]: failed for user=ann",
        {"host": "box", "program": "sshd", "pid": "7", "user": "ann", OWN_TIME: "Mar  2 10:00:01"},
    ),
    "syslog, no tag": ("", "Mar 12 10:00:01 box said: it", {"app": "said", "message": "it"}),
    "syslog, in French": ("", "août 19 11:08:37 box app[7]: x", {"host": "box"}),
    "rsyslog": ("", f"{ISO} box kernel: [1.5] up", {"message": "[1.5] up", OWN_TIME: ISO}),
    "rfc 3164": ("", "<34>Oct 11 22:14:15 box su: x", {"facility": "auth", "severity": "crit"}),
    "rfc 5424": (
        "",
        f'<165>1 {ISO} box app - ID47 [a@1 x="1\\]" y="2"][b@1] \ufeffhi there',
        {"facility": "local4", "pid": None, "message": "hi there", "x": "1]", OWN_TIME: ISO},
    ),
    "iis": (
        "#Software: IIS\n#Version: 1.0\n#Fields: date time cs-uri-stem cs(Referer) sc-status\n",
        '2026-03-02 10:00:00 "/a - 200',
        {"path": '"/a', "cs(Referer)": None, -1: "200", OWN_TIME: ("2026-03-02", "10:00:00")},
    ),
    "w3c": ("#Version: 1.0\n#Fields: date path status\n", "2026-03-02 /a 200", {"path": "/a"}),
    "w3c, quoted": ("#Fields: a b c\n", '1 "x ""y""" 2', {"b": 'x "y"', "c": "2"}),
    "cloudfront": (
        "#Version: 1.0\n#Fields: date a b\n",
        "2026-03-02\tx y\t-",
        {"a": "x y", "b": None},
    ),
    "exchange": ("#Fields: date-time,a,b\n", f'{ISO},"x,y",2', {"a": "x,y", OWN_TIME: ISO}),
    "zeek": (ZEEK, "1.5\t?", {"ts": "1.5", "proto": None, OWN_TIME: "1.5"}),
    "zeek, bare": ("#fields\tts\tproto\n", "1.5\t(empty)", {"ts": "1.5", 2: None}),
    "json": ("", '{"ts":1.50,"level":"info"}', {"level": "info", OWN_TIME: "1.50"}),
    "json, in compose": ("", 'web-1  | {"level":"info"}', {"level": "info", "container": "web-1"}),
    "json, in a pod": ("", f'{ISO} stdout F {{"level":"info"}}', {"level": "info", OWN_TIME: ISO}),
    "json, from kubectl": ("", f'[pod/a/b] {ISO} {{"a":{{"b":1}}}}', {"a.b": 1, OWN_TIME: ISO}),
    "json, in syslog": ("", 'Mar  2 10:00:01 box app[1]: {"level":"info"}', {"level": "info"}),
}


@pytest.mark.parametrize("end", ["\n", "\r\n"])
@pytest.mark.parametrize("name", EXAMPLES)
def test_a_log_is_told_by_its_content(ways, name, end):
    above, line, fields = EXAMPLES[name]
    text = (above + f"{line}\n" * 3).replace("\n", end)
    result = ways(text, *fields, *fields, LINE, RECORD)
    assert result.rows == [(*fields.values(), *fields.values(), line, line)] * 3
    assert not [note for note in result.notes if note.startswith(("found", "skipped"))]
    for column, value in fields.items():
        assert isinstance(column, int) or read(text.encode(), column).columns == [[value] * 3]
    assert read(text.encode(), LINE).columns == [text.splitlines()]


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_live_log_with_no_columns_and_with_all(name):
    above, line, fields = EXAMPLES[name]
    names = [column for column in fields if isinstance(column, str)]
    for wanted in ([], [EVERY], [Column(names[0], kind="lists")]):
        reader, writer = os.pipe()
        os.write(writer, f"{above}{line}\n".encode())
        with open(reader, "rb", buffering=0) as pipe:
            source = open_source(pipe, wanted, ReadOptions(live=True))
            os.close(writer)
            (batch,) = (batch for batch in source.batches() if batch.rows)
        assert (batch.rows, batch.names) == (1, source.layout.selected)
        assert len(batch.columns) == len(batch.names) >= len(wanted)
    assert plain(batch.columns[0]) == [fields[names[0]]]


@pytest.mark.parametrize(
    ("line", "wanted"),
    [
        (WEB.replace(" 200", " 0.004 200"), "status"),
        (WEB.replace(" 200", " 137 200"), "status"),
        (WEB.replace(" 512", " 0.004 512"), "bytes"),
        (WEB.replace(' "GET', ' "a.example" "GET'), "path"),
        (WEB.replace(' "GET', ' a.example "GET'), "status"),
        (WEB.replace(' "-"', ' 0.004 "-"'), "agent"),
        (WEB.replace(' "-"', ' "10.0.0.9" "-"'), "agent"),
        ("10.0.0.9 " + WEB, "ip"),
        (WEB + " 0.137", "request_time"),
    ],
)
def test_another_layout_is_refused(line, wanted):
    with pytest.raises(InputError, match="--log-format"):
        read(f"{line}\n".encode() * 2, wanted)


def test_another_layout_that_comes_late_is_said(ways):
    result = ways(f"{WEB}\n" * 1000 + WEB.replace(" 200", " 0.004 200"), "status")
    assert result.columns == [["200"] * 1000 + [None]]
    assert result.notes == ["found 1 line not in the format of a web server's log"]


NGINX = (
    '$remote_addr [$time_local] $host "$request" $request_time $status $upstream_addr "$http_x_id"'
)
APACHE = r"%a %t %v \"%r\" %{ms}T %>s %{UP}e \"%{X-Id}i\""
OWN = f'::1 [{TIME}] a.example "GET /a b HTTP/1.1" 4 200 a:1, b:2 : c:3 "say \\"hi\\""\n'


@pytest.mark.parametrize(
    ("format", "names"),
    [
        (NGINX, ["request_time", "upstream_addr"]),
        (f"log_format main '{NGINX[:13]}'\n  '{NGINX[13:]}';", ["$request_time", "upstream_addr"]),
        (APACHE, ["duration_ms", "up"]),
        (f'LogFormat "{APACHE}" mine', ["%{ms}T", "%{UP}e"]),
    ],
)
def test_the_servers_own_format(ways, format, names):
    result = ways(
        OWN * 2 + "oops\n", "ip", "path", "status", "x-id", OWN_TIME, *names, log_format=format
    )
    row = ("::1", "/a b", "200", 'say \\"hi\\"', TIME, "4", "a:1, b:2 : c:3")
    assert result.rows == [row, row, (None,) * 7]
    with pytest.raises(InputError, match="most lines are not in the format of --log-format"):
        read(WEB.encode(), "status", log_format=format)


def test_formats_with_bare_times_and_joined_variables():
    line = f"{TIME} GET /a?b HTTP/1.1 /a?b|200\n".encode()
    format = "$time_local $request $uri$is_args$args|$status"
    assert read(line, OWN_TIME, "method", "uri", log_format=format).rows == [(TIME, "GET", "/a?b")]
    with pytest.raises(InputError, match="single quotes"):
        read(line, "status", log_format=" - [] ")


def test_a_message_of_syslog_may_go_on_over_lines(ways):
    result = ways("Mar  2 10:00:01 box app: notice\n\tone\n\ttwo\n", "app")
    assert result.columns == [["app", None, None]]


def test_fields_that_change_in_the_middle_of_a_log(ways):
    text = "#Fields: a b\n" + "1 x\n" * 50 + "#Date: now\n#Fields: c b a\n" + "9 y 2\n" * 50
    result = ways(text + "#Fields: b\nz\n", "a", "b")
    assert result.rows == [("1", "x")] * 50 + [("2", "y")] * 50 + [(None, "z")]
    assert result.notes == ["found 1 row below a list of fields that lacks 'a'"]
    assert ways(text, "c").columns == [[None] * 50 + ["9"] * 50]
    with pytest.raises(InputError, match="line 104, column 'a'"):
        ways(text + "9 y bad\n", number("a"))


def test_keys_of_logfmt_may_come_late(ways, tmp_path):
    text = "a=1 b=2\n" * 10_000 + "panic!\nlate=12ms\n"
    result = ways(text, number("late"))
    assert result.columns == [[None] * 10_001 + [0.012]]
    assert "found 1 line not in the format of key=value pairs" in result.notes
    assert {name: len(values) for name, values in everything(tmp_path / "input").items()} == {
        "a": 10_000, "b": 10_000, "late": 1,
    }  # fmt: skip
    for options in ({}, {"block_size": 999, "threads": 2}, {"split": 999}):
        with pytest.raises(InputError, match="no column 'never'; the columns are 'a', 'b'"):
            read(tmp_path / "input", "never", **options)


@pytest.mark.parametrize(
    "line", [WEB.replace('"', ""), "a=1 b=2", 'x {"id":1}', "Mar  2 10:00:01 a b: c"]
)
def test_a_table_may_hold_a_log_in_a_column(ways, line):
    assert ways("entry\tid\n" + f"{line}\t7\n" * 3, "id").columns == [["7"] * 3]


# Property tests.

LONG = "x" * 15  # carries what follows over the border of a 16-byte search
block_sizes = st.sampled_from([1, 2, 3, 7, 16, 63, 64, 65, 200, 2**20])
words = st.lists(st.sampled_from(["a", "é", "7", "/", LONG]), min_size=1, max_size=3).map("".join)


def texts(*more):
    return st.lists(st.sampled_from(["a", "é", " ", "=", LONG, *more]), max_size=5).map("".join)


@pytest.fixture(scope="module")
def agrees(tmp_path_factory):
    path = tmp_path_factory.mktemp("logs") / "input"

    def check(lines, names, expected, block_size, **options):
        path.write_bytes(data := "".join(f"{line}\n" for line in lines).encode())
        expected = [tuple(value or None for value in row) for row in expected]
        for source, way in ((data, {}), (path, {"threads": 2}), (path, {"split": block_size + 40})):
            assert read(source, *names, block_size=block_size, **way, **options).rows == expected

    return check


quick = settings(max_examples=25, deadline=None)
pairs = st.tuples(
    st.sampled_from(["a", "aa", "b.a"]), words | texts('"', "\\", "\n", " a=1").map(json.dumps)
)


@quick
@given(st.lists(st.lists(pairs, min_size=1, max_size=4), max_size=6), block_sizes)
def test_logfmt_agrees(agrees, rows, block_size):
    lines = ["a=0 aa=0"] + [" ".join(f"{key}={value}" for key, value in row) for row in rows]
    found = [dict(re.findall(r'(\S+?)=("(?:\\.|[^"\\])*"|\S*)', line)[::-1]) for line in lines]
    values = [[row.get(key, "") for key in ("aa", "a")] for row in found]
    expected = [[json.loads(v) if v.startswith('"') else v for v in row] for row in values]
    agrees(lines, ["aa", "a"], expected, block_size)


@quick
@given(
    st.lists(
        st.tuples(st.booleans(), words, words, st.just("") | words, texts(":", "[1]")),
        min_size=1,
        max_size=6,
    ),
    block_sizes,
)
def test_syslog_agrees(agrees, rows, block_size):
    lines = [
        f'<7>1 {ISO} {host} {app} {pid or "-"} - [a b="] "] {message}'
        if new
        else f"<7>Mar  2 10:00:01 {host} {app}{pid and f'[{pid}]'}: {message}"
        for new, host, app, pid, message in rows
    ]
    agrees(lines, ["host", "app", "pid", "message"], [row[1:] for row in rows], block_size)


@quick
@given(
    st.lists(
        st.tuples(words, words, texts('\\"', "\\\\", "[", "]"), words), min_size=1, max_size=6
    ),
    block_sizes,
)
def test_web_logs_and_patterns_agree(agrees, rows, block_size):
    lines = [f'{a} - - [{TIME}] "GET {b} HTTP/1.1" 200 5 "-" "{c}" rt={d}' for a, b, c, d in rows]
    format = '$remote_addr - - [$time_local] "$request" $status 5 "-" "$http_user_agent" rt=$rt'
    for log_format in (None, format):
        agrees(lines, ["ip", "path", "agent", "rt"], rows, block_size, log_format=log_format)
    lines = [
        f'{ISO} {a} b:1 c:2 0 0 0 200 200 0 5 "GET {b} HTTP/1.1" "{c}" {d}' for a, b, c, d in rows
    ]
    agrees(lines, ["elb", "path", "agent", "ssl_cipher"], rows, block_size)


sections = st.tuples(
    st.permutations("abc"),
    st.lists(st.fixed_dictionaries(dict.fromkeys("abc", words | st.just("-"))), max_size=4),
)


@quick
@given(st.lists(sections, min_size=1, max_size=4), st.booleans(), block_sizes)
def test_headed_logs_agree(agrees, sections, zeek, block_size):
    gap, mark = ("\t", "#fields") if zeek else (" ", "#Fields:")
    lines, expected = [], []
    for order, rows in sections:
        lines += [gap.join([mark, *order]), *(gap.join(map(row.get, order)) for row in rows)]
        expected += [[row[name].strip("-") for name in "ca"] for row in rows]
    agrees(lines, "ca", expected, block_size)


@quick
@given(
    st.lists(
        st.tuples(words, st.none() | texts("[", '"', "7 ").map("!{}".format)),
        min_size=1,
        max_size=6,
    ),
    st.sampled_from(["", "web-1  | ", f"{ISO} stderr F ", "INFO:root:"]),
    block_sizes,
)
def test_json_among_noise_agrees(agrees, rows, prefix, block_size):
    lines = [
        prefix + line for word, noise in rows for line in (noise, json.dumps({"k": word})) if line
    ]
    agrees(lines, ["k"], [[word] for word, _ in rows], block_size)
