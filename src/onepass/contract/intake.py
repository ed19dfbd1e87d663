"""How an `update`, which holds interrupts off, reads the columns that it was given."""

from collections.abc import Mapping, MappingView, Set
from itertools import islice
from types import GeneratorType
from typing import Any

import numpy as np

from onepass import _native
from onepass.core.columns import COLUMN_ROWS, OBJECT_ROWS, Chunk, ChunkReader
from onepass.core.errors import InputTypeError, OnepassError
from onepass.core.interrupts import check_interrupts

# A container of one of these packages that has a length is in memory, so reading it never waits.
_IN_MEMORY = {"builtins", "numpy", "onepass", "pandas", "polars", "pyarrow"}
_SEQUENCES: tuple[type, ...] = tuple, type({}.keys()), type({}.values())


class Intake(ChunkReader):
    """A `ChunkReader` that lets interrupts through between chunks, and while it waits for one.

    When a one-shot iterator raises or is interrupted, the items that it has already given up come
    as a last chunk, and the error follows them.
    """

    def __init__(self, items: Any, name: str = "items", scale: int = 0, keys: bool = False) -> None:
        if name in ("weights", "times"):
            require_column(name, items)
        self._in_memory, self._begun, self._spent = _in_memory(items), False, False
        self._error: BaseException | None = None
        if self._in_memory or type(items) is GeneratorType:
            super().__init__(items, name, scale, keys)
        else:
            _native.interruptibly(super().__init__, items, name, scale, keys)

    def read(self, most: int | None = None) -> Chunk | None:
        if self._in_memory:
            chunk = super().read(most)
            if self._begun and chunk is not None:
                check_interrupts()
            self._begun = True
            return chunk
        if self._objects is None:
            return _native.interruptibly(super().read, most)
        if not self.one_shot:
            return _native.unguarded(super().read, most)
        if self._spent:
            self._raise_error()
            return None
        drawn: list[Any] = []
        try:
            _native.unguarded(drawn.extend, islice(self._objects, most or OBJECT_ROWS))
        except BaseException as error:
            self._error = error
        self._spent = self._error is not None or len(drawn) < (most or OBJECT_ROWS)
        return drawn or self.read()

    def __exit__(self, *error: object) -> None:
        super().__exit__(*error)
        self._raise_error()

    def _raise_error(self) -> None:
        if self._error is not None:
            error, self._error = self._error, None
            raise error


def sole_chunk(items: Any, name: str = "items") -> Chunk | None:
    """A container as one chunk, if it is in memory and so small. That is far quicker to set up."""
    if type(items) is np.ndarray and items.ndim == 1:
        return items if 0 < len(items) <= COLUMN_ROWS else None
    if type(items) is list:
        return items if 0 < len(items) <= OBJECT_ROWS else None
    if isinstance(items, np.ndarray) or not _in_memory(items) or not 0 < len(items) <= COLUMN_ROWS:
        return None
    if type(items).__module__ == "builtins" and type(items) is not range:
        plain = type(items) in _SEQUENCES and len(items) <= OBJECT_ROWS
        return list(items) if plain else None
    with ChunkReader(items, name, COLUMN_ROWS) as reader:
        chunk = reader.read()
    return chunk if chunk is not None and len(chunk) == len(items) else None


def _in_memory(items: Any) -> bool:
    return type(items).__module__.partition(".")[0] in _IN_MEMORY and hasattr(items, "__len__")


def require_column(name: str, values: Any) -> None:
    """Refuse a mapping or a set where each row needs its own value."""
    if isinstance(values, Mapping):
        advice = "pass its values, in the order of the items"
        advice += ", or pass it alone in place of the items" * (name == "weights")
        raise InputTypeError(f"{name} is a mapping, and its keys would be taken; {advice}")
    if isinstance(values, Set) and not isinstance(values, MappingView):
        raise InputTypeError(f"{name} is a set, which has no order; give one for each item")


def split_mapping(items: Any, weights: Any) -> tuple[Any, Any]:
    """The items and the weights, of which a mapping holds both."""
    if type(items) in (np.ndarray, list) or not isinstance(items, Mapping):
        return items, weights
    if weights is not None:
        raise InputTypeError("a mapping holds its own weights; give one or the other")
    return items.keys(), items.values()


class Progress:
    """Makes an error say how many items of a one-shot iterator had been `applied`."""

    applied: int | None = None  # unless there is such an iterator

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if error is None or self.applied is None:
            return
        note = f"the first {self.applied:,} items were applied"
        if isinstance(error, OnepassError):
            error.args = (f"{error} ({note})",)
        else:
            error.add_note(note)
