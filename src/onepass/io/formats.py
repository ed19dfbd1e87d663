"""Tell a file's format from its content and its name, and open the reader for it."""

import importlib
import re
from dataclasses import replace

from onepass.core.envelope import MAGIC
from onepass.core.errors import InputError
from onepass.io.compression import is_printable
from onepass.io.model import Reader, ReadOptions, Wanted
from onepass.io.streams import Input
from onepass.io.text import Text

# Each module has `open_reader(input, wanted, options)`, and finds its format in `options.format`.
# All other formats go to `delimited`.
_MODULES = {"jsonl": "jsonl", "json": "jsonl", "parquet": "columnar", "arrow": "columnar"}

_BINARY = {
    "parquet": rb"PAR[1E][\x00-\x08\x15]",
    "arrow": rb"ARROW1\x00\x00|\xff\xff\xff\xff..[\x00-\x08]\x00",
}

_WORKBOOK = "a workbook; export the sheet as CSV"
_REFUSED = {
    rb"PK\x03\x04.*(\[Content_Types\]\.xml|xl/|docProps/|opendocument\.spreadsheet)": _WORKBOOK,
    rb"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1": _WORKBOOK,
    rb"(\xef\xbb\xbf)?\s*<.*urn:schemas-microsoft-com:office:(spreadsheet|excel)": _WORKBOOK,
    re.escape(MAGIC) + rb"[\x00-\x08]": "a saved sketch; read it with `onepass show`",
    rb"PK\x03\x04": "a zip archive; unpack it, or pipe one file in with `unzip -p`",
    rb".{257}ustar(\x00|  \x00)": "a tar archive; unpack it, or pipe one file in with `tar -xO`",
    rb"7z\xbc\xaf|Rar!\x1a\x07": "an archive; unpack it",
    rb"\x04\x22\x4d\x18": "compressed with lz4; pipe it in with `lz4 -dc`",
    rb"\x1f\x8b\x08|\x28\xb5\x2f\xfd|\xfd7zXZ\x00": "compressed twice; decompress it once",
    rb"SQLite format 3\x00|.{8}DUCK.\x00": "a database; export the table as CSV",
    rb"%PDF-\d|\x89PNG\r\n|\xff\xd8\xff[\xdb\xe0-\xef]|\x7fELF|Obj\x01|\x93NUMPY": (
        "neither text nor a table that onepass reads"
    ),
}

_BY_ENDING = {
    "csv": "csv",
    "tsv": "tsv",
    "tab": "tsv",
    "jsonl": "jsonl",
    "ndjson": "jsonl",
    "json": "json",
    "parquet": "parquet",
    "arrow": "arrow",
    "feather": "arrow",
}


def format_by_name(name: str) -> str | None:
    """The format that a name such as `week.csv.gz` claims."""
    ending = re.search(r"\.(\w+?)(\.(gz|bz2|xz|zst|zstd))?$", name.lower())
    return _BY_ENDING.get(ending[1]) if ending else None


def open_reader(input: Input, wanted: Wanted, options: ReadOptions) -> Reader:
    format = options.format or binary_format(input, options) or _json_format(input, options)
    if format == "jsonl" and wanted is not None and all(column.whole_row for column in wanted):
        format = "text"
    module = importlib.import_module(f"onepass.io.{_MODULES.get(format or '', 'delimited')}")
    reader: Reader = module.open_reader(input, wanted, replace(options, format=format))
    return reader


def binary_format(input: Input, options: ReadOptions) -> str | None:
    head = input.stream.peek(4096, re.compile(b"[\r\n]").search if options.live else None)
    if not is_printable(head) or head.lstrip().startswith((b"%", b"<")):
        for format, magic in _BINARY.items():
            if re.match(magic, head, re.DOTALL):
                return format
        for magic, what in _REFUSED.items():
            if re.match(magic, head, re.DOTALL):
                raise InputError(f"{input.name}: this is {what}")
    claimed = format_by_name(input.name)
    return claimed if claimed in _BINARY else None


def _json_format(input: Input, options: ReadOptions) -> str | None:
    if options.delimiter:
        return None
    text = Text(input, options)
    head = text.head().split(text.newline.encode(), options.skip or 0)[-1].lstrip()
    claimed = format_by_name(input.name)
    if head[:1] == b"{" and re.match(rb'\{\s*("([^"\\\n]|\\.)*"\s*:|\}\s*(\{|$))', head[:4096]):
        return "jsonl"
    if head[:1] == b"[" and re.match(rb'\[\s*\{\s*["}]', head):
        return "json"
    return claimed if claimed in ("json", "jsonl") else None
