"""Readers: any source, files or frames, as batches of the wanted columns. They know no sketch.

    with open_source("flights.csv.gz", [Column.named("dest")]) as source:
        for part in source.parts():       # in order, by one thread at a time
            for batch in part.batches():  # on any thread
                (dest,) = batch.columns

`interface` has the types. `locating` finds the files, `opening` chooses a reader for each from the
table in `formats`, `source` reads them in turn, and `frames` reads data in memory. Readers share
`streams` (decompressed bytes), `text` and `blocks` (runs of whole records), `scanner` (their
fields), `findings` (the evidence against a guess), `names` and `numbers`.
"""

from onepass.io.formats import FORMATS
from onepass.io.interface import (
    EVERY,
    LINE,
    OWN_TIME,
    RECORD,
    Batch,
    Cells,
    Column,
    Layout,
    Notes,
    Part,
    ReadOptions,
    sentences,
)
from onepass.io.source import Source, open_source

__all__ = [
    "EVERY",
    "FORMATS",
    "LINE",
    "OWN_TIME",
    "RECORD",
    "Batch",
    "Cells",
    "Column",
    "Layout",
    "Notes",
    "Part",
    "ReadOptions",
    "Source",
    "open_source",
    "sentences",
]
