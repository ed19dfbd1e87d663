"""Readers: tell a file's form and yield batches of the wanted columns. They know no sketch.

    with open_source("flights.csv.gz", [Column.named("dest")]) as source:
        for part in source.parts():       # in order, by one thread at a time
            for batch in part.batches():  # on any thread
                (dest,) = batch.columns

`model` is the interface, and `source` finds the files and chooses a reader for each. Readers share
`streams` (decompressed bytes), `text` and `blocks` (runs of whole records), `names` and `numbers`.
"""

from onepass.io.model import (
    FORMATS,
    LINE,
    RECORD,
    Batch,
    Cells,
    Column,
    Layout,
    Notes,
    Numbers,
    Part,
    ReadOptions,
    sentences,
)
from onepass.io.source import Source, open_source

__all__ = [
    "FORMATS",
    "LINE",
    "RECORD",
    "Batch",
    "Cells",
    "Column",
    "Layout",
    "Notes",
    "Numbers",
    "Part",
    "ReadOptions",
    "Source",
    "open_source",
    "sentences",
]
