"""logfmt: `key=value` pairs between blanks. A value may be quoted, with JSON's escapes."""

from onepass.io.interface import Reader, ReadOptions, Wanted
from onepass.io.logs.layouts import LogFormat
from onepass.io.logs.lines import LogReader
from onepass.io.streams import Input


def open_reader(input: Input, wanted: Wanted, options: ReadOptions) -> Reader:
    return LogReader(input, wanted, options, lambda _: LogFormat("logfmt", "key=value pairs"))
