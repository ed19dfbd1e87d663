"""What the combinators share: they hold many sketches, the *members*, all like one *template*."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from typing import Any, Generic, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from onepass.contract.intake import Intake, Progress, sole_chunk, split_mapping
from onepass.contract.sketch import Sketch, locked
from onepass.core.columns import Chunk, in_step
from onepass.core.errors import InputTypeError
from onepass.core.interrupts import uninterrupted
from onepass.core.loading import sketch_class
from onepass.core.numbers import Weighing, Weights, as_weights
from onepass.core.payload import Reader, Writer

Member = TypeVar("Member", bound=Sketch)

Chunks = dict[str, Chunk]  # the same rows of each column, by its name

# Columns of `Keys` or `Numbers` and their weights. No row is missing anything, or weighs nothing.
Batch = tuple[list[Any], Weights]


class Combinator(Sketch, Generic[Member]):
    """A sketch that deals the rows of a stream out to numbered members."""

    _template: Any  # stays empty

    def __init__(self, sketch: Member) -> None:
        super().__init__()
        if sketch._pan_private:
            raise InputTypeError(
                f"{self._kind} cannot hold a {sketch._kind}: it would keep exact facts about "
                "the stream, and so break that sketch's privacy"
            )
        self._template = sketch._lock.call(sketch._blank)
        self._weighing: Weighing = self._template._weighing

    @abstractmethod
    def _settings(self) -> dict[str, Any]:
        """The constructor's arguments besides the sketch."""

    @abstractmethod
    def _converted(self, chunks: Chunks) -> list[Any]:
        """One chunk of each column, as `Keys` or `Numbers`."""

    @abstractmethod
    def _apply_all(self, batches: Iterator[Batch]) -> None:
        """Take in all the batches; or raise, unchanged. The lock is held."""

    # Updates.

    def _take(self, **columns: Any) -> None:
        """Take a batch from a job."""
        self._count_rows()
        self.update(**columns)  # type: ignore[attr-defined]

    @uninterrupted
    def _update(self, columns: dict[str, Any], weights: Any, **constants: Any) -> None:
        """Take in named columns, of which `items` may be a mapping to weights.

        `constants` are further columns that are the same in every row.
        """
        items, weights = split_mapping(columns["items"], weights)
        columns = columns | {"items": items} | ({} if weights is None else {"weights": weights})
        whole = {name: sole_chunk(values, name) for name, values in columns.items()}
        if len(sizes := {0 if c is None else len(c) for c in whole.values()}) == 1 and any(sizes):
            self._apply_steps([whole], constants)
            return
        with Progress() as progress, ExitStack() as opened:
            readers = [opened.enter_context(Intake(columns[name], name)) for name in columns]
            steps = (dict(zip(columns, chunks, strict=True)) for chunks in in_step(*readers))
            if not any(reader.one_shot for reader in readers):
                self._apply_steps(steps, constants)
                return
            progress.applied = 0
            for chunks in steps:
                self._apply_steps([chunks], constants)
                progress.applied += len(chunks["items"])

    def _apply_steps(self, steps: Iterable[Chunks], constants: dict[str, Any]) -> None:
        with self._lock:
            if self._flips_coins:
                self._with_own_coins(self._apply_all, self._batches(steps, constants))
            else:
                self._apply_all(self._batches(steps, constants))

    def _batches(self, steps: Iterable[Chunks], constants: dict[str, Any]) -> Iterator[Batch]:
        for chunks in steps:
            weights = self._checked(chunks["weights"]) if "weights" in chunks else None
            columns = self._converted(chunks | constants)
            found = [rows for column in columns if (rows := column.present()) is not None]
            if weights is not None and not weights.all():
                found.append(np.flatnonzero(weights))
            batch: Batch = columns, weights
            if found:
                batch = take(batch, np.flatnonzero(np.bincount(np.hstack(found)) == len(found)))
            if len(batch[0][0]):
                yield batch

    def _checked(self, weights: Chunk) -> NDArray[Any]:
        return as_weights(weights, self._weighing, self._template._kind)

    # Merging.

    def _check_compatible(self, other: Any, action: str) -> None:
        with self._template._paired(other._template, action):
            super()._check_compatible(other, action)

    def _smaller_template(self, other: Self) -> Any:
        """The template of the size that merging with `other`'s gives, unless that is this one's."""
        template = self._template + other._template
        return None if template._parameters() == self._template._parameters() else template

    def _nesting(self) -> list[Any]:
        return [self, *self._template._nesting()]

    def _blank(self, part: int = 0) -> Self:
        return type(self)(self._template._blank(part), **self._settings())

    # Storage.

    def _parameters(self) -> dict[str, Any]:
        inner = {"sketch": self._template._kind, "parameters": self._template._parameters()}
        return inner | self._settings()

    @locked
    def __repr__(self) -> str:
        return f"<{_spelled(self)}, {self._nbytes():,} bytes>"

    @classmethod
    def _load(cls, parameters: dict[str, Any], source: Reader) -> Self:
        settings = dict(parameters)
        template = _read_nested(settings.pop("sketch"), settings.pop("parameters"), source)
        sketch = cls(template, **settings)
        sketch._template = template  # with its own coins, and not those of its blank
        sketch._read(source)
        return sketch

    def _read_member(self, source: Reader) -> Any:
        return _read_nested(self._template._kind, self._template._parameters(), source)


def take(batch: Batch, rows: NDArray[np.int64]) -> Batch:
    columns, weights = batch
    return [column.take(rows) for column in columns], None if weights is None else weights[rows]


def write_nested(out: Writer, sketch: Sketch) -> None:
    sketch._settle()
    out.blob(sketch._payload())


def _read_nested(kind: str, parameters: dict[str, Any], source: Reader) -> Any:
    inner = Reader(source.take(source.uint()), source.version)
    sketch = sketch_class(kind)._load(parameters, inner)
    source.check(inner.left == 0, f"{inner.left:,} bytes follow a {kind} within it")
    return sketch


def _spelled(sketch: Sketch) -> str:
    """The call that makes an empty sketch like this."""
    nested = [_spelled(sketch._template)] if isinstance(sketch, Combinator) else []
    named = sketch._settings() if isinstance(sketch, Combinator) else sketch._parameters()
    arguments = nested + [f"{name}={value!r}" for name, value in named.items()]
    return f"{type(sketch).__name__}({', '.join(arguments)})"
