"""Any container of items, read in chunks of a few plain types.

A chunk is a list, a NumPy array (perhaps masked), a pyarrow array, `Keys` or `Numbers`.
"""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

import numpy as np

from onepass._native import Keys
from onepass.core.arrays import object_keys
from onepass.core.encoding import is_a
from onepass.core.errors import InputError, InputTypeError

Chunk = Any

# Rows in a chunk: enough to hide the Python around a kernel, few enough to stay in the cache.
COLUMN_ROWS = 2**17
OBJECT_ROWS = 2**13


class ChunkReader:
    """Reads `items` from the front. `scale` is the least size worth cutting a container into.

    If the items are `keys`, the chunks of a list come as `Keys`, which saves slicing it.
    """

    def __init__(self, items: Any, name: str = "items", scale: int = 0, keys: bool = False) -> None:
        self._objects: Iterator[Any] | None = None
        self._pieces: Iterator[Chunk] = iter(())
        self._piece: Chunk = ()
        self._at = 0
        self.name = name
        self._scale, self._keys = scale, keys
        self.one_shot = False

        items = _plain(items, name)
        if isinstance(items, list | range | np.ndarray) or _is_converted(items):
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


def drop_nulls(chunk: Chunk) -> Chunk:
    """An Arrow array of numbers without its nulls, which is quicker than skipping them."""
    if any(is_a(chunk, "pyarrow", name) for name in ("IntegerArray", "FloatingPointArray")):
        from onepass.core.arrow import valid_values

        return valid_values(chunk)
    return chunk


def _is_converted(items: Any) -> bool:
    return isinstance(items, Keys) or is_a(items, "onepass.core.numbers", "Numbers")


def _plain(items: Any, name: str) -> Any:
    """Unwrap pandas and other array types, and refuse what is not a column."""
    if isinstance(items, list) or _is_converted(items):
        return items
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
    if is_a(items, "pandas", "DataFrame"):
        if items.shape[1] == 1:
            return _unwrap(items.iloc[:, 0])
        import pyarrow as pa

        try:
            return pa.Table.from_pandas(items, preserve_index=False)
        except (pa.ArrowException, ValueError, OverflowError):  # a column of mixed objects
            return list(items.itertuples(index=False, name=None))
    if type(items).__module__.startswith("pandas") and hasattr(items, "dtype"):
        if isinstance(items.dtype, np.dtype):
            return np.asarray(items)
        import pyarrow as pa

        try:
            return pa.array(items, from_pandas=True)
        except (pa.ArrowException, TypeError, OverflowError):  # mixed categories, sparse data
            return np.asarray(items, dtype=object)
    # Polars would export objects as their addresses, and Arrow has no 128-bit integers.
    if is_a(items, "polars", "Series") and str(items.dtype) in ("Object", "Int128", "UInt128"):
        return items.to_list()
    if hasattr(items, "__array__") and not _is_arrow(items):
        return np.asarray(items)
    return items


def _arrow_pieces(items: Any, small: int) -> Iterator[Chunk]:
    import pyarrow as pa

    if isinstance(items, pa.Array):
        yield items
    elif hasattr(items, "__arrow_c_array__"):
        yield pa.array(items)
    elif isinstance(items, pa.ChunkedArray) or hasattr(items, "dtype"):
        column = items if isinstance(items, pa.ChunkedArray) else pa.chunked_array(items)
        flat = not pa.types.is_dictionary(column.type) and not pa.types.is_nested(column.type)
        if flat and column.num_chunks > 1 and len(column) <= small:
            yield column.combine_chunks()
        else:
            yield from column.chunks
    else:  # a table, whose rows are tuples unless it has one column
        for batch in pa.RecordBatchReader.from_stream(items):
            yield batch.to_struct_array()


def _slice(piece: Chunk, start: int, stop: int) -> Chunk:
    if isinstance(piece, range):
        part = piece[start:stop]
        if max(abs(part.start), abs(part.stop), abs(part.step)) >= 2**62:
            return list(part)
        return np.arange(len(part), dtype=np.int64) * part.step + part.start
    if stop - start == len(piece):
        return piece
    return piece.take(np.arange(start, stop)) if _is_converted(piece) else piece[start:stop]
