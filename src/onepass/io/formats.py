"""The table of file formats. No other folder lists them."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple


class Signature(NamedTuple):
    """How a kind of file begins: with `text`, or as `pattern` says, which must contain `text`.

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
    signatures: tuple[Signature, ...] = ()


_PARQUET = (Signature(b"PAR", rb"PAR[1E][\x00-\x08\x15]"),)
_ARROW = (Signature(b"ARROW1\0\0"), Signature(b"\xff" * 4, rb"\xff{4}..[\x00-\x08]\x00"))
FORMATS = {
    "text": Format("delimited"),
    "csv": Format("delimited", ("csv",)),
    "tsv": Format("delimited", ("tsv", "tab")),
    "clf": Format("delimited"),
    "jsonl": Format("jsonl", ("jsonl", "ndjson"), typed=True),
    "json": Format("jsonl", ("json",), typed=True, lines=False),
    "parquet": Format(
        "columnar", ("parquet",), typed=True, schema=True, lines=False, signatures=_PARQUET
    ),
    "arrow": Format(
        "columnar", ("arrow", "feather"), typed=True, schema=True, lines=False, signatures=_ARROW
    ),
}


def format_by_name(name: str) -> str | None:
    """The format that a name such as `week.csv.gz` claims."""
    ending = re.search(r"\.(\w+?)(\.(gz|bz2|xz|zst|zstd))?$", name.lower())
    return next((f for f in FORMATS if ending and ending[1] in FORMATS[f].endings), None)


def recognise(head: bytes, kinds: Mapping[str, Iterable[Signature]]) -> str | None:
    """The first of some kinds of file that begins with these bytes."""
    return next((kind for kind in kinds if any(one.matches(head) for one in kinds[kind])), None)
