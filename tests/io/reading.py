"""Read a source whole, into plain Python values."""

import io
import pickle
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from onepass.core.keys import key_values
from onepass.core.numbers import Numbers
from onepass.io import EVERY, Column, Layout, ReadOptions, open_source, sentences


@dataclass
class Result:
    columns: list
    notes: list
    nbytes: int
    layout: Layout

    @property
    def rows(self):
        return list(zip(*self.columns, strict=True))


def plain(column):
    """Keys as text or bytes, and numbers as they are; `None` for what is missing."""
    if isinstance(column, Numbers):
        column = np.ma.MaskedArray(column.values, column.missing is not None and column.missing)
    if isinstance(column, np.ndarray):
        return [None if value != value else value for value in column.tolist()]
    keys = column.keys() if hasattr(column, "keys") else column
    return key_values(keys)


def column(spec):
    if isinstance(spec, str):
        return Column.named(spec)
    return Column.field(spec) if isinstance(spec, int) else spec


def number(spec):
    return column(spec).as_numbers()


def read(source, *specs, threads=1, split=None, **options):
    """The columns given by name, number or `Column`; all if none is. Bytes are read as a pipe."""
    source = io.BytesIO(source) if isinstance(source, bytes) else source
    with open_source(source, list(map(column, specs)) or [EVERY], ReadOptions(**options)) as opened:
        parts = pickle.loads(pickle.dumps(opened.split(split))) if split else opened.parts()
        if threads == 1:
            batches = [batch for part in parts for batch in part.batches()]
        else:
            with ThreadPoolExecutor(threads) as pool:
                groups = pool.map(lambda part: list(part.batches()), parts)
                batches = [batch for group in groups for batch in group]
    columns = [[] for _ in opened.layout.selected]
    for batch in (batch for batch in batches if batch.rows):
        for values, more in zip(columns, batch.columns, strict=True):
            assert len(plain(more)) == batch.rows
            values += plain(more)
    notes = sum((batch.notes for batch in batches), Counter())
    return Result(columns, sentences(notes), sum(b.nbytes for b in batches), opened.layout)


def every_way(path, data, *specs, **options):
    """Read bytes as a pipe, as a file in small blocks on threads, and split. All must agree."""
    data = data.encode() if isinstance(data, str) else data
    path.write_bytes(data)
    size = max(len(data) // 7, 1)
    piped = read(data, *specs, **options)
    for way in ({"block_size": size, "threads": 2}, {"split": size}):
        other = read(path, *specs, **way, **options)
        assert (other.columns, sorted(other.notes)) == (piped.columns, sorted(piped.notes)), way
        assert other.nbytes == len(data)
    return piped
