"""Workbooks: .xlsx, .xlsb, .xls and .ods, read by python-calamine. Those that are zip files come
here by way of `archives`."""

from onepass.io.interface import Reader, ReadOptions, Wanted
from onepass.io.streams import Input, seekable_file
from onepass.io.workbooks.reader import SheetReader

__all__ = ["SheetReader", "open_reader"]


def open_reader(input: Input, wanted: Wanted, options: ReadOptions) -> Reader:
    return SheetReader(input, seekable_file(input), wanted, options)
