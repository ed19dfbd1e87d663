"""The table of file formats. No other folder lists them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple


class Signature(NamedTuple):
    """How a file or a line begins: with `text`, or as `pattern` says, which must contain `text`.

    A pattern is compiled only if its text is there, which keeps a short run short.
    """

    text: bytes
    pattern: bytes | None = None

    def matches(self, head: bytes) -> bool:
        if self.pattern is None:
            return head.startswith(self.text)
        return self.text in head and bool(re.match(self.pattern, head, re.DOTALL))


class Format(NamedTuple):
    """A file format. Its `module`, in this folder, has `open_reader(input, wanted, options)`."""

    module: str
    endings: tuple[str, ...] = ()
    typed: bool = False  # whether its values have types; otherwise all are text
    schema: bool = False  # whether a column has one type throughout a file
    lines: bool = True  # whether it is text with a row on each line
    signatures: tuple[Signature, ...] = ()  # of a binary file
    container: bool = False  # its signature outranks `--format`, which is for what it holds
    opening: Signature | None = None  # of a text that declares its format
    entries: tuple[Signature, ...] = ()  # of the lines of a log

    def has_entries(self, lines: Sequence[bytes]) -> bool:
        """Whether most of some lines are entries of this log. Indented ones go on with another."""
        lines = unindented(lines)
        found = sum(any(entry.matches(line) for entry in self.entries) for line in lines)
        return 2 * found > len(lines)


def unindented(lines: Sequence[bytes]) -> Sequence[bytes]:
    return [line for line in lines if not line[:1].isspace()] or lines


def _columnar(module: str, endings: tuple[str, ...], *signatures: Signature) -> Format:
    return Format(module, endings, typed=True, schema=True, lines=False, signatures=signatures)


def _log(module: str, *entries: tuple[bytes, bytes]) -> Format:
    return Format(f"logs.{module}", entries=tuple(Signature(*entry) for entry in entries))


_ISO, _WEB_TIME = rb"\d{4}-\d\d-\d\dT[\d:.,]+\S*", rb"\[\d\d/\w+/\d{4}:[^]]*\]"
_LEVEL = rb"(?i:trace|debug|info|notice|warn|warning|error|fatal|critical|stdout|stderr)"
_PAIR = rb'[\w.@/-]+=("([^"\\]|\\.)*"|[^\s"]*)'

# Where two formats match a text, the earlier is taken.
FORMATS = {
    "text": Format("delimited"),
    "csv": Format("delimited", ("csv",)),
    "tsv": Format("delimited", ("tsv", "tab")),
    "mtx": Format("delimited", opening=Signature(b"MatrixMarket", rb"%+MatrixMarket +matrix ")),
    "w3c": Format("logs.headed", opening=Signature(b"#Fields:", rb"(#[^\r\n]*+\s++)*?#Fields:")),
    "zeek": Format("logs.headed", opening=Signature(b"#fields", rb"(#[^\r\n]*+\s++)*?#fields\t")),
    "s3": _log("aws", (b"] ", rb"\S+ \S+ %b \S+ \S+ \S+ [A-Z0-9]+\.\S+ " % _WEB_TIME)),
    "elb": _log(
        "aws",
        (b"Z ", rb"(\w+ )?%b \S+ \S+:\d+ \S+( -?[\d.]+){3} " % _ISO),
        (b"tls ", rb"tls \d\.\d %b net/" % _ISO),
    ),
    "syslog": _log(
        "syslog",
        (b">1 ", rb"<\d{1,3}>1 (%b|-) " % _ISO),
        (
            b":",
            rb"(<\d{1,3}>)?([A-Z][a-z]{2}|[a-z\x80-\xff]{3,6}\.?) [ \d]?\d "
            rb"(\d{4} )?\d\d:\d\d:\d\d[.\d]* +(?!%b\b)[^\s,;|]+ (?!\d{4}[,;|\t])" % _LEVEL,
        ),
        (b": ", rb"(<\d{1,3}>)?%b (?!%b )\w[\w.:-]* [^\s:=]+: " % (_ISO, _LEVEL)),
    ),
    "clf": _log("web", (b"] ", rb'(\S+ ){1,8}(%b |\[%b\] "[A-Z]+ )' % (_WEB_TIME, _ISO))),
    "logfmt": _log("logfmt", (b"=", rb"%b[ \t]+[\w.@/-]+=" % _PAIR)),
    "jsonl": Format("jsonl", ("jsonl", "ndjson"), typed=True),
    "json": Format("jsonl", ("json", "geojson"), typed=True, lines=False),
    "parquet": _columnar("columnar", ("parquet",), Signature(b"PAR", rb"PAR[1E][\x00-\x08\x15]")),
    "arrow": _columnar(
        "columnar",
        ("arrow", "feather"),
        Signature(b"ARROW1\0\0"),
        Signature(b"\xff" * 4, rb"\xff{4}..[\x00-\x08]\x00"),
    ),
    "orc": _columnar("columnar.orc", ("orc",), Signature(b"ORC", rb"ORC.{0,40}?[\x00-\x08]")),
    "delta": _columnar("columnar.delta", ()),  # a folder, which `walking` tells by its log
    "excel": Format(
        "workbooks",
        ("xlsx", "xlsm", "xlsb", "ods"),
        typed=True,
        lines=False,
        signatures=(Signature(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"),),  # others are zip files
        container=True,
    ),
    "zip": Format(
        "archives",
        ("zip",),
        lines=False,
        signatures=(Signature(b"PK\x03\x04"), Signature(b"PK\x05\x06")),
        container=True,
    ),
}


def format_by_name(name: str) -> str | None:
    """The format that a name such as `week.csv.gz` claims."""
    ending = re.search(r"\.(\w+?)(\.(gz|bz2|xz|zst|zstd|lz4))?$", name.lower())
    return next((f for f in FORMATS if ending and ending[1] in FORMATS[f].endings), None)


def recognise(head: bytes, kinds: Mapping[str, Iterable[Signature]]) -> str | None:
    """The first of some kinds of file that begins with these bytes."""
    return next((kind for kind in kinds if any(one.matches(head) for one in kinds[kind])), None)
