"""One side of a diff: it is sketched, and may be read again for keys that were cut."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from dataclasses import KW_ONLY, replace
from typing import Any, Self

import numpy as np

from onepass.contract.sketch import Sketch
from onepass.core.envelope import MAGIC
from onepass.core.errors import CorruptError, InputError
from onepass.core.keys import Keys, key_values, overlong
from onepass.core.loading import from_bytes
from onepass.core.numbers import Weighing
from onepass.core.records import record
from onepass.engines.headers import SourceHeader
from onepass.engines.job import Job
from onepass.engines.passes import Pass, Reading, Runner, run_job
from onepass.engines.targets import Target, Updates
from onepass.frequency.group_testing import GroupTesting
from onepass.frequency.tally import Tally
from onepass.io.feed import names_files, recognised
from onepass.io.peek import Peeked, peeking
from onepass.io.source import locate
from onepass.recovery.abridging import LEAST_KEY_BYTES, abridge
from onepass.recovery.sparse_recovery import SparseRecovery
from onepass.terms.arguments import Arguments
from onepass.terms.scope import Scope


class _Lookup(Tally):
    """Exact counts of given keys, and the `originals` of those that are stand-ins, by place."""

    _weighing = Weighing.WHOLE | Weighing.NEGATIVE

    def __init__(self, keys: Keys) -> None:
        super().__init__(keys)
        self.originals: dict[int, Any] = {}

    def recognise(self, stand_ins: Keys, keys: Keys) -> None:
        numbers = self.places(stand_ins)
        rows = np.flatnonzero(numbers >= 0)
        found, firsts = np.unique(numbers[rows], return_index=True)
        self.originals.update(zip(found.tolist(), key_values(keys.take(rows[firsts])), strict=True))

    def _merge(self, other: Self) -> None:
        super()._merge(other)
        self.originals |= other.originals


@record
class _DiffTarget(Target):
    """A target that replaces keys of over `key_bytes` by stand-ins."""

    _: KW_ONLY
    key_bytes: int
    seed: int

    def absorb(self, sketch: Any, scope: Scope) -> int:
        updates = self.updates(scope)
        if self.by:  # the group is part of the key, so that groups take no memory
            updates = Updates(Keys.tuples([updates.groups, updates.items]), None, updates.weights)
        size, rows = len(updates.items), overlong(updates.items, self.key_bytes)
        if len(rows) and self.key_bytes >= LEAST_KEY_BYTES:
            long = updates.take(rows)
            stand_ins = abridge(long.items, self.key_bytes, self.seed)
            long._replace(items=stand_ins).give(sketch)
            if isinstance(sketch, _Lookup):
                sketch.recognise(stand_ins, long.items)
            updates = updates.take(np.delete(np.arange(size), rows))
        updates.give(sketch)
        return size


class Side:
    """One of the two things compared: a sketch, a saved one, or data to be sketched.

    It keeps its first file open in `stack`. `terms` are the arguments of `Target.choosing`, and
    `times` those of `Arguments`.
    """

    def __init__(
        self,
        reading: Reading,
        terms: dict[str, Any],
        stack: ExitStack,
        run: Runner = run_job,
        times: tuple[Any, ...] = (),
    ) -> None:
        self.notes: list[str] = []
        self.typed: bool | None = None  # once it has been read
        self.saved: Any = None
        source = recognised(reading.source)
        if names_files(source):
            whole_lines = not any(terms.values())
            reading = self._files(reading._replace(source=source), whole_lines, stack)
        else:
            self.name, reading = f"the {type(source).__name__}", reading._replace(source=source)
            self.saved = _checked(source, self.name) if isinstance(source, Sketch) else None
            self.rereadable = self.saved is None and not _is_one_shot(source)
        if self.saved is None:
            header = stack.enter_context(SourceHeader(reading))
            chosen = Target.choosing(Arguments(header, *times), **terms)
            self._target, self._reading = chosen.filling(SparseRecovery(1)), header.reading
        self._run = run

    def _files(self, reading: Reading, whole_lines: bool, stack: ExitStack) -> Reading:
        location, *more = locate(reading.source)
        first = stack.enter_context(peeking(location))
        self.name = str(reading.source) if more else first.input.name
        self.saved = _load(first) if not more and first.head(len(MAGIC)) == MAGIC else None
        piped = any(one.size is None for one in (location, *more))
        self.rereadable = self.saved is None and not piped
        options = reading.options
        if self.saved is None and whole_lines and not options.format and first.has_lines(options):
            # A guess at a header could go differently for the same lines in another order.
            options = replace(options, format="text")
        return reading._replace(source=[first.source, *more], options=options)

    def sketch(self, blank: Any) -> Any:
        """This side in a sketch like `blank`."""
        if self.saved is not None:
            return self.saved
        done = self._read(blank, blank)
        self.notes, self.typed = [f"{self.name}: {n}" for n in done.notes], done.layout.typed
        return done.sketches[0]

    def reread(self, like: Any, keys: Keys, originals: dict[int, Any]) -> list[int]:
        """The exact counts of keys from the sketch `like`. Notes what stand-ins stand for."""
        (tally,) = self._read(_Lookup(keys), like).sketches
        originals |= tally.originals
        return list(tally.counts().tolist())

    def _read(self, sketch: Any, like: Any) -> Pass:
        sizes = {name: like._parameters()[name] for name in ("key_bytes", "seed")}
        target = self._target.as_a(_DiffTarget, sketch=sketch, **sizes)
        done = self._run(Job([target]), self._reading)
        if done.sketches[0].metadata.get("partial"):  # a part and a whole cannot be compared
            raise KeyboardInterrupt
        return done


def _load(file: Peeked) -> Any:
    try:
        sketch = from_bytes(b"".join(file.input.stream.chunks()))
    except CorruptError as error:
        raise CorruptError(f"{file.input.name}: {error}") from None
    return _checked(sketch, file.input.name)


def _checked(sketch: Any, name: str) -> Any:
    if not isinstance(sketch, SparseRecovery | GroupTesting):
        raise InputError(
            f"{name}: this is a {sketch._kind} sketch, which cannot tell what differs; "
            "make one with `onepass diff FILE --save`"
        )
    return sketch


def _is_one_shot(source: Any) -> bool:
    """Whether reading a source that is no file uses it up."""
    columns = source.values() if isinstance(source, Mapping) else [source]
    spent = type(source).__name__ in ("Chunked", "RecordBatchReader", "Scanner")
    return spent or any(isinstance(column, Iterator) for column in columns)
