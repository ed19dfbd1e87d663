"""Any container of items, read in chunks of a few plain types.

A chunk is a list, a NumPy array (perhaps masked), a pyarrow array, `Keys` or `Numbers`.
"""

import contextlib
from collections.abc import Iterable, Iterator
from itertools import islice
from types import GeneratorType
from typing import Any, Self

import numpy as np

from onepass._native import Keys
from onepass.core.arrays import numpy_keys, object_keys
from onepass.core.carriers import carrier
from onepass.core.encoding import is_a
from onepass.core.errors import InputError, InputTypeError
from onepass.core.series import from_pandas, from_polars
from onepass.core.tables import Table, row_places, table_of

Chunk = Any

# Rows in a chunk: enough to hide the Python around a kernel, few enough to stay in the cache.
COLUMN_ROWS = 2**17
OBJECT_ROWS = 2**13


class ChunkReader:
    """Reads `items` from the front. `scale` is the least size worth cutting a container into.

    If the items are `keys`, the chunks of a list come as `Keys`, which saves slicing it.
    Use it in a `with` block, which ends any query that it started, even if it was not read through.
    """

    def __init__(self, items: Any, name: str = "items", scale: int = 0, keys: bool = False) -> None:
        self._objects: Iterator[Any] | None = None
        self._pieces: Iterator[Chunk] = iter(())
        self._piece: Chunk = ()
        self._at = 0
        self.name = name
        self._scale, self._keys = scale, keys
        self.one_shot = False
        self._opened: contextlib.ExitStack | None = None

        if _is_piece(items):
            self._piece = items
        elif isinstance(items, GeneratorType):
            self._objects, self.one_shot = items, True
        elif table := table_of(items):
            self._opened, self.one_shot = contextlib.ExitStack(), table.one_shot
            self._pieces = _table_pieces(table, name, scale, self._opened)
        elif _is_piece(items := _plain(items, name)):
            self._piece = items
        elif _is_arrow(items):
            self._pieces = _arrow_pieces(items, max(scale, OBJECT_ROWS))
            self.one_shot = not hasattr(items, "__len__")
        else:
            self._objects = iter(items)
            self.one_shot = self._objects is items

    def read(self, most: int | None = None) -> Chunk | None:
        """The next chunk, of at most `most` rows, or `None` at the end."""
        if self._objects is not None:
            rows = OBJECT_ROWS if self.one_shot else max(OBJECT_ROWS, self._scale)
            return list(islice(self._objects, most or rows)) or None
        while self._at == len(self._piece):
            piece = next(self._pieces, None)
            if piece is None:
                return None
            self._piece, self._at = piece, 0
        rows = max(OBJECT_ROWS if isinstance(self._piece, list) else COLUMN_ROWS, self._scale)
        if is_a(self._piece, "pyarrow", "DictionaryArray"):  # each chunk hashes its values anew
            rows = max(rows, min(8 * len(self._piece.dictionary), 16 * COLUMN_ROWS))
        start, self._at = self._at, min(len(self._piece), self._at + (most or rows))
        if self._keys and isinstance(self._piece, list):
            return object_keys(self._piece, start, self._at)
        return _slice(self._piece, start, self._at)

    def __iter__(self) -> Iterator[Chunk]:
        while (chunk := self.read()) is not None:
            yield chunk

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._opened is not None:
            self._opened.close()


def as_keys(chunk: Chunk) -> Keys:
    """The keys of one chunk. Missing values keep their places; see `Keys.present`."""
    if isinstance(chunk, Keys):
        return chunk
    if isinstance(chunk, list):
        return object_keys(chunk)
    if isinstance(chunk, np.ndarray):
        return numpy_keys(chunk)
    from onepass.core.arrow import arrow_keys

    return arrow_keys(chunk)


def in_step(first: ChunkReader, *others: ChunkReader) -> Iterator[tuple[Chunk, ...]]:
    """A chunk of each column at a time, all of the same rows. Their lengths must agree."""
    if not others:
        yield from ((chunk,) for chunk in first)
        return
    last, rows = others[-1], 0
    for chunks in in_step(first, *others[:-1]):
        at, size = 0, len(chunks[0])
        while at < size:
            part = last.read(size - at)
            if part is None:
                raise InputError(f"there are only {rows + at:,} {last.name}, and more {first.name}")
            yield *(_slice(chunk, at, at + len(part)) for chunk in chunks), part
            at += len(part)
        rows += size
    if last.read(1) is not None:
        raise InputError(f"there are only {rows:,} {first.name}, and more {last.name}")


def drop_nulls(chunk: Chunk, *, keys: bool) -> Chunk:
    """An Arrow array of `keys` or numbers less its nulls, which is quicker than skipping them."""
    if carrier(chunk) != "arrow array":
        return chunk
    from onepass.core.arrow import valid_keys, valid_values

    if keys:
        return valid_keys(chunk)
    numeric = any(is_a(chunk, "pyarrow", name) for name in ("IntegerArray", "FloatingPointArray"))
    return valid_values(chunk) if numeric else chunk


def _is_piece(items: Any) -> bool:
    """Whether slices of it are chunks as they are."""
    if isinstance(items, (list, range)):
        return True
    if isinstance(items, np.ndarray):
        return items.ndim == 1
    sort = carrier(items)
    return sort == "converted" or (sort == "arrow array" and not _may_be_restated(items.type))


def _may_be_restated(kind: Any) -> bool:
    return bool(kind.num_fields) or hasattr(getattr(kind, "value_type", kind), "extension_name")


def _plain(items: Any, name: str) -> Any:
    """Unwrap pandas and other array types, and refuse what is not a column."""
    if isinstance(items, str | bytes | bytearray):
        hint = "; use add() for one item, or put it in a list" if name == "items" else ""
        raise InputTypeError(f"{name} is a single {type(items).__name__}, not a collection{hint}")
    if not isinstance(items, np.ndarray):
        items = _unwrap(items)
    if isinstance(items, np.ndarray):
        if items.ndim != 1:
            raise InputError(f"{name} has shape {items.shape}; it must have one dimension")
    elif not isinstance(items, Iterable) and not _is_arrow(items):
        hint = "; use add() for one item" if name == "items" else ""
        raise InputTypeError(f"{name} is of type {type(items).__name__}, not a collection{hint}")
    return items


def _is_arrow(items: Any) -> bool:
    return hasattr(items, "__arrow_c_array__") or hasattr(items, "__arrow_c_stream__")


def _unwrap(items: Any) -> Any:
    if carrier(items) == "pandas column":
        return from_pandas(items)
    if carrier(items) == "polars column":
        return from_polars(items)
    if hasattr(items, "__array__") and not _is_arrow(items):
        return np.asarray(items)
    return items


def _arrow_pieces(items: Any, small: int) -> Iterator[Chunk]:
    import pyarrow as pa

    if hasattr(items, "__arrow_c_array__"):
        column = items if isinstance(items, pa.Array) else pa.array(items)
    else:
        column = items if isinstance(items, pa.ChunkedArray) else pa.chunked_array(items)
    pieces, kind = getattr(column, "chunks", [column]), column.type
    if _may_be_restated(kind):
        from onepass.core.stated import restated, stated_schema

        (stated,) = stated_schema(pa.schema({"": kind})).types
        yield from (restated(piece, stated) for piece in pieces)
    elif len(pieces) > 1 and len(column) <= small and not pa.types.is_dictionary(kind):
        yield column.combine_chunks()
    else:
        yield from pieces


def _table_pieces(
    table: Table, name: str, scale: int, opened: contextlib.ExitStack
) -> Iterator[Chunk]:
    """The rows of a table: tuples, unless it has one column."""
    if not table.names:
        return
    with opened:
        for run in table.read(row_places(table.names), opened):
            for chunks in in_step(*(ChunkReader(column, name, scale) for column in run)):
                yield chunks[0] if len(chunks) == 1 else Keys.tuples([*map(as_keys, chunks)])


def _slice(piece: Chunk, start: int, stop: int) -> Chunk:
    if isinstance(piece, range):
        part = piece[start:stop]
        if max(abs(part.start), abs(part.stop), abs(part.step)) >= 2**62:
            return list(part)
        return np.arange(len(part), dtype=np.int64) * part.step + part.start
    if stop - start == len(piece):
        return piece
    converted = carrier(piece) == "converted"
    return piece.take(np.arange(start, stop)) if converted else piece[start:stop]
