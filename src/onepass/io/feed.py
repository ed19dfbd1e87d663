"""Tell what kind of source a caller gave, and open files as a `Feed`."""

from __future__ import annotations

import os
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

from onepass.core.encoding import is_a
from onepass.core.errors import InputError
from onepass.io.formats import FORMATS, format_by_name
from onepass.io.interface import Feed, ReadOptions, Wanted
from onepass.io.source import Source, open_source
from onepass.io.streams import Location


def refuse_options(source: Any, options: ReadOptions | None) -> None:
    if options not in (None, ReadOptions()):
        raise InputError(f"reading options are for files, not for a {type(source).__name__}")


def names_files(source: Any) -> bool:
    """Whether `source` is a path or a file, or a list of nothing else."""
    return all(map(_is_file, source)) if isinstance(source, list | tuple) else _is_file(source)


def file_feed(source: Source) -> Feed:
    layout, size = source.layout, source.size
    if layout.compression == "zip":  # its other members may be of any format
        one_type = False
    elif FORMATS[layout.format].schema:
        one_type = len(source.locations) == 1
    else:
        claims = {format_by_name(location.name) for location in source.locations}
        one_type = not layout.typed and len(claims) == 1
    small = size is not None and size < source.options.block_size // 64
    return Feed(source.parts(), layout.selected, one_type, most_threads=1 if small else None)


def recognised(source: Any) -> Any:
    """An iterator of paths as a list, and one of batches or frames as a table; all else as is."""
    if not isinstance(source, Iterator) or _is_file(source) or hasattr(source, "schema"):
        return source
    head = list(islice(source, 1))
    source = chain(head, source)
    if head and is_a(head[0], "pyarrow", "RecordBatch"):
        import pyarrow as pa

        return pa.RecordBatchReader.from_batches(head[0].schema, source)
    if head and is_a(head[0], "pandas", "DataFrame"):
        from onepass.io.frames import Chunked

        return Chunked(head[0], islice(source, 1, None))
    return list(source) if head and isinstance(head[0], os.PathLike) else source


def _is_file(source: Any) -> bool:
    if isinstance(source, Iterator) and type(source).__module__.startswith("pandas."):
        return False  # its `read` gives frames
    if is_a(source, "pyspark.sql", "DataFrame"):
        return False  # on Spark Connect, any attribute is a column
    return isinstance(source, str | os.PathLike | Location) or callable(
        getattr(source, "read", None)
    )


def open_files(source: Any, wanted: Wanted, options: ReadOptions | None) -> Source:
    try:
        return open_source(source, wanted, options)
    except InputError as error:
        if isinstance(source, list) and isinstance(error.__cause__, FileNotFoundError):
            error.args = (f"{error} (a list of strings names files; update() takes it as items)",)
        raise
