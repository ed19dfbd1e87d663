"""Tell a file's format from its content and its name, and open the reader for it."""

import importlib
import re
from dataclasses import replace

from onepass.core.envelope import MAGIC
from onepass.core.errors import InputError
from onepass.io.formats import FORMATS, Signature, format_by_name, recognise
from onepass.io.interface import Reader, ReadOptions, Wanted, only_whole_rows
from onepass.io.sniffing import text_format
from onepass.io.streams import Input, TableFolder
from onepass.io.text import Text

_BINARY = {name: format.signatures for name, format in FORMATS.items() if format.signatures}
_CONTAINERS = {name: _BINARY[name] for name, format in FORMATS.items() if format.container}
_OFFICE = b"urn:schemas-microsoft-com:office:"
_UNPACK = "compressed in a way that onepass does not read; decompress it, and pipe it in"
_REFUSED = {
    "a workbook in XML or HTML; save it as .xlsx, or export the sheet as CSV": (
        Signature(_OFFICE, rb"(\xef\xbb\xbf)?\s*<.*%b(spreadsheet|excel)" % _OFFICE),
    ),
    "a saved sketch; read it with `onepass show`": (Signature(MAGIC, MAGIC + rb"[\x00-\x08]"),),
    "a tar archive; unpack it, or pipe one file in with `tar -xO`": (
        Signature(b"ustar", rb".{257}ustar(\x00|  \x00)"),
    ),
    "an archive; unpack it": (Signature(b"7z\xbc\xaf"), Signature(b"Rar!\x1a\x07")),
    "compressed with snappy; decompress it, and pipe it in": (
        Signature(b"\xff\x06\x00\x00sNaPpY"),
        Signature(b"\x82SNAPPY\x00"),
    ),
    _UNPACK: tuple(map(Signature, (b"\x02\x21\x4c\x18", b"\x1f\x9d", b"\x89LZO\x00", b"LZIP\x01"))),
    "compressed twice; decompress it once": tuple(
        map(Signature, (b"\x1f\x8b\x08", b"\x28\xb5\x2f\xfd", b"\xfd7zXZ\x00", b"\x04\x22\x4d\x18"))
    ),
    "a database; export the table as CSV or Parquet": (
        Signature(b"SQLite format 3\x00"),
        Signature(b"DUCK", rb".{8}DUCK..\x00\x00"),
    ),
    "neither text nor a table that onepass reads": (
        Signature(b"%PDF-", rb"%PDF-\d"),
        Signature(b"\xff\xd8\xff", rb"\xff\xd8\xff[\xdb\xe0-\xef]"),
        *map(Signature, (b"\x89PNG\r\n", b"\x7fELF", b"Obj\x01", b"\x93NUMPY")),
    ),
}
_UNSIGNED = (".br", ".snappy", ".sz", ".deflate", ".lzma")  # compressions with no signature
# All but the control characters that no text has. Tabs, line ends, colours and bells are text.
_TEXT_BYTES = bytes([7, 8, 9, 10, 11, 12, 13, 26, 27, *range(32, 256)])


def open_reader(input: Input, wanted: Wanted, options: ReadOptions) -> Reader:
    if format := _container(input, options):
        # What it holds has the format that the user gave, or else its own.
        options = replace(options, format=None) if options.format == format else options
    else:
        format = options.format or binary_format(input, options)
        format = format or text_format(Text(input, options), wanted, options)
        if format == "jsonl" and only_whole_rows(wanted) and options.records is None:
            format = "text"
        options = replace(options, format=format)
    module = importlib.import_module(f"onepass.io.{FORMATS[format or 'text'].module}")
    reader: Reader = module.open_reader(input, wanted, options)
    return reader


def binary_format(input: Input, options: ReadOptions) -> str | None:
    """The format of a file that is not text. One that onepass cannot read is refused."""
    head = _head(input, options)
    if format := _container(input, options) or recognise(head, _BINARY):
        return format
    if what := recognise(head, _REFUSED):
        raise InputError(f"{input.name}: this is {what}")
    if (claimed := format_by_name(input.name)) in _BINARY and FORMATS[claimed].schema:
        return claimed
    if options.delimiter is None and options.encoding is None and _is_binary(input, options):
        what = (
            _UNPACK
            if input.name.endswith(_UNSIGNED)
            else "binary data, of no kind that onepass reads"
        )
        raise InputError(f"{input.name}: this is {what}; --format text takes it for lines")
    return None


def _container(input: Input, options: ReadOptions) -> str | None:
    if isinstance(input.location, TableFolder):
        return input.location.format
    return recognise(_head(input, options), _CONTAINERS)


def _head(input: Input, options: ReadOptions) -> bytes:
    return input.stream.peek(4096, re.compile(b"[\r\n]").search if options.live else None)


def _is_binary(input: Input, options: ReadOptions) -> bool:
    """A text may have a control character or two, as separators. Binary data has many."""
    if not _head(input, options).translate(None, _TEXT_BYTES):
        return input.name.endswith(_UNSIGNED) and not _head(input, options).isascii()
    head = Text(input, options).head(4096)
    controls = head.translate(None, _TEXT_BYTES)
    if input.name.endswith(_UNSIGNED):
        return bool(controls)
    # Hive parts fields and their members with the first three, and ASCII has four separators.
    odd = set(controls) - {0, 1, 2, 3, 28, 29, 30, 31}
    return len(odd) >= min(3, 1 + len(head) // 64) and 50 * len(controls) > len(head)
