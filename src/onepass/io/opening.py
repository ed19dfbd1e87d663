"""Tell a file's format from its content and its name, and open the reader for it."""

import importlib
import re
from dataclasses import replace

from onepass.core.envelope import MAGIC
from onepass.core.errors import InputError
from onepass.io.formats import FORMATS, Signature, format_by_name, recognise
from onepass.io.interface import Reader, ReadOptions, Wanted
from onepass.io.streams import Input
from onepass.io.text import Text

_BINARY = {name: format.signatures for name, format in FORMATS.items() if format.signatures}
_ZIP, _OFFICE = b"PK\x03\x04", b"urn:schemas-microsoft-com:office:"
_REFUSED = {
    "a workbook; export the sheet as CSV": (
        Signature(
            _ZIP, _ZIP + rb".*(\[Content_Types\]\.xml|xl/|docProps/|opendocument\.spreadsheet)"
        ),
        Signature(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"),
        Signature(_OFFICE, rb"(\xef\xbb\xbf)?\s*<.*%b(spreadsheet|excel)" % _OFFICE),
    ),
    "a saved sketch; read it with `onepass show`": (Signature(MAGIC, MAGIC + rb"[\x00-\x08]"),),
    "a zip archive; unpack it, or pipe one file in with `unzip -p`": (Signature(_ZIP),),
    "a tar archive; unpack it, or pipe one file in with `tar -xO`": (
        Signature(b"ustar", rb".{257}ustar(\x00|  \x00)"),
    ),
    "an archive; unpack it": (Signature(b"7z\xbc\xaf"), Signature(b"Rar!\x1a\x07")),
    "compressed with lz4; pipe it in with `lz4 -dc`": (Signature(b"\x04\x22\x4d\x18"),),
    "compressed twice; decompress it once": tuple(
        map(Signature, (b"\x1f\x8b\x08", b"\x28\xb5\x2f\xfd", b"\xfd7zXZ\x00"))
    ),
    "a database; export the table as CSV": (
        Signature(b"SQLite format 3\x00"),
        Signature(b"DUCK", rb".{8}DUCK.\x00"),
    ),
    "neither text nor a table that onepass reads": (
        Signature(b"%PDF-", rb"%PDF-\d"),
        Signature(b"\xff\xd8\xff", rb"\xff\xd8\xff[\xdb\xe0-\xef]"),
        *map(Signature, (b"\x89PNG\r\n", b"\x7fELF", b"Obj\x01", b"\x93NUMPY")),
    ),
}


def open_reader(input: Input, wanted: Wanted, options: ReadOptions) -> Reader:
    format = options.format or binary_format(input, options) or _json_format(input, options)
    if format == "jsonl" and all(column.whole_row for column in wanted):
        format = "text"
    module = importlib.import_module(f"onepass.io.{FORMATS[format or 'text'].module}")
    reader: Reader = module.open_reader(input, wanted, replace(options, format=format))
    return reader


def binary_format(input: Input, options: ReadOptions) -> str | None:
    """The format of a file that is not text. One that onepass cannot read is refused."""
    head = input.stream.peek(4096, re.compile(b"[\r\n]").search if options.live else None)
    if format := recognise(head, _BINARY):
        return format
    if what := recognise(head, _REFUSED):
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
