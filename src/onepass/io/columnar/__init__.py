"""Parquet, Arrow IPC, ORC and Delta, read by pyarrow.

Nothing here calls `pyarrow.array` or `pyarrow.scalar`: they import pandas, which takes longer than
reading most files.
"""

from onepass.io.interface import Reader, ReadOptions, Wanted
from onepass.io.streams import Input


def open_reader(input: Input, wanted: Wanted, options: ReadOptions) -> Reader:
    if options.format == "parquet":
        from onepass.io.columnar.parquet import ParquetReader

        return ParquetReader(input, wanted, options)
    from onepass.io.columnar.ipc import FileReader, StreamReader

    is_file = input.stream.peek(6) == b"ARROW1"
    return (FileReader if is_file else StreamReader)(input, wanted, options)
