"""Whole columns from any source, as plain lists."""

import pickle

from onepass.io import EVERY, Column, ReadOptions, open_source
from tests.io.reading import plain


def read(source, column, split=None, **options):
    """One column. With `split`, by way of pickled parts of that many bytes."""
    column = Column.named(column) if isinstance(column, str) else column
    with open_source(source, [column], ReadOptions(**options)) as opened:
        parts = pickle.loads(pickle.dumps(opened.split(split))) if split else list(opened.parts())
    batches = [batch for part in parts for batch in part.batches()]
    assert all(len(batch.columns[0]) == batch.rows for batch in batches)
    assert opened.size in (None, sum(batch.nbytes for batch in batches))
    return [value for batch in batches for value in plain(batch.columns[0])]


def numbers(source, name, **options):
    return read(source, Column.named(name).as_numbers(), **options)


def everything(source, **options):
    """Every column's keys, less the missing ones."""
    columns = {}
    with open_source(source, [EVERY], ReadOptions(**options)) as opened:
        for batch in opened.batches():
            for name, cells in zip(batch.names, batch.columns, strict=True):
                found = [key for key in plain(cells.keys()) if key is not None]
                columns.setdefault(name, []).extend(found)
    return columns
