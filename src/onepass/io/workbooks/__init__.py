"""Workbooks: .xlsx, .xlsb, .xls and .ods, read by python-calamine. Those that are zip files come
here by way of `archives`."""

from onepass.io.interface import Reader, ReadOptions, Wanted
from onepass.io.streams import Input, seekable_file
from onepass.io.workbooks.reader import open_sheet

__all__ = ["open_reader", "open_sheet"]


def open_reader(input: Input, wanted: Wanted, options: ReadOptions) -> Reader:
    return open_sheet(input, seekable_file(input), wanted, options)
