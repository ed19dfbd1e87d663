"""The base classes of sketches that take a stream of items, with their `add` and `update`."""

from abc import abstractmethod
from collections.abc import Iterator
from contextlib import nullcontext
from itertools import chain
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from onepass import _native
from onepass.contract.intake import Intake, Progress, sole_chunk, split_mapping
from onepass.contract.sketch import Sketch
from onepass.core.columns import drop_nulls
from onepass.core.encoding import encode
from onepass.core.errors import InputError
from onepass.core.interrupts import uninterrupted
from onepass.core.keys import Keys, as_keys
from onepass.core.numbers import Measure, Numbers, Weighing, Weights, as_numbers, as_weights

Items = TypeVar("Items", Keys, Numbers)

# `add` puts off only weights up to this. A sketch whose counters are within ROOM of zero can take
# 2**30 of those, far more than ever wait, without overflow.
_SMALL_WEIGHT = 2**31
ROOM = 2**62

_FEW = 256
_PLAIN_TYPES = np.dtype(np.int64), np.dtype(np.float64)


class StreamSketch(Sketch, _native.Inbox, Generic[Items]):
    """A sketch with `add(item, weight=1)`, which is native code, and `update`."""

    _weighing: ClassVar[Weighing] = Weighing.NONE
    _inbox_takes: ClassVar[int]
    # The bytes above which `_absorb` refuses a key. One that might be longer is never put off.
    _longest_key: int | None = None
    # Whether `_absorb` may refuse an item on grounds that the native `add` does not know. The
    # sketch must then define an `add` that sends all doubtful items to `_add_now`.
    _checks_items: ClassVar[bool] = False
    # Whether `_absorb` may refuse a negative weight. `add` then never puts one off.
    _checks_deletions: ClassVar[bool] = False
    # Whether an item is a pair, which `scan` reads from two columns that must both be there.
    _takes_pairs: ClassVar[bool] = False
    _encode = staticmethod(encode)  # for the keys that the native `add` does not know

    @abstractmethod
    def _absorb(self, items: Items, weights: Weights) -> None:
        """Take in a batch; or raise, unchanged.

        The batch is not empty, nothing in it is missing, and its weights keep `_weighing` and are
        not zero. Its memory belongs to the caller: copy what is kept.
        """

    def _has_room(self) -> bool:
        """Whether `_absorb` is sure to take, with small weights, any items but those refused above.

        Only then may `add` and `update` put their work off, because errors must come at once.
        """
        return False

    def _bank(self) -> Any:
        """An empty `NativeBank` for sketches like this, if its kind has one."""
        return None

    @staticmethod
    @abstractmethod
    def _convert(chunk: Any) -> Items:
        """One chunk of a `ChunkReader`, as this sketch's items."""

    def update(self, items: Any, weights: Any = None) -> None:
        """Take many items: an array, a Series, Arrow data, any iterable, or a mapping to weights.

        Missing values are skipped. If this raises, nothing was applied, except from a one-shot
        iterator: then the error says how many leading items were. An interrupt, such as Ctrl-C,
        may also come just after all were applied.
        """
        few = weights is None and not self._checks_items and _few(items)
        if not (few and _native.fill_inbox(self, few)):
            _native.uninterrupted(self._update, items, weights)

    def _update(self, items: Any, weights: Any) -> None:
        items, weights = split_mapping(items, weights)
        if (chunk := sole_chunk(items)) is not None:
            if weights is None:
                nullable = type(chunk) not in (np.ndarray, list)
                self._apply_now(self._present(chunk) if nullable else self._convert(chunk), None)
                return
            if (part := sole_chunk(weights, "weights")) is not None and len(part) == len(chunk):
                self._apply_now(self._convert(chunk), self._checked(part))
                return
        # Several batches need a copy to fall back on, so none should be smaller than that.
        scale = self._lock.call(self._nbytes) // 8
        with (
            Progress() as progress,
            Intake(items, "items", scale, self._convert is as_keys) as column,
            nullcontext() if weights is None else Intake(weights, "weights") as scales,
        ):
            if not column.one_shot:
                self._apply_all(self._batches(column, scales))
                return
            progress.applied = 0
            for batch in self._batches(column, scales):
                self._apply_now(*batch)
                progress.applied += len(batch[0])

    @uninterrupted
    def _take(self, items: Items, weights: Numbers | None = None) -> None:
        """Take a batch from a job, with nothing missing. Unlike `update`, it never copies."""
        with self._lock:
            self._settle()
            if weights is None:
                self._commit(items, None)
            else:
                self._apply(items, self._checked(weights))

    def _present(self, chunk: Any) -> Items:
        """As `_convert`, but missing items need not keep their places."""
        return self._convert(drop_nulls(chunk, keys=self._convert is as_keys))

    def _checked(self, weights: Any) -> NDArray[Any]:
        return as_weights(weights, self._weighing, self._kind)

    def _batches(self, column: Intake, scales: Intake | None) -> Iterator[tuple[Items, Weights]]:
        if scales is None:
            for chunk in column:  # a one-shot iterator's nulls must be counted
                yield self._convert(chunk) if column.one_shot else self._present(chunk), None
            return
        rows = 0
        for chunk in column:
            parts, end = [], rows + len(chunk)
            while rows < end:
                part = scales.read(end - rows)
                if part is None:
                    raise InputError(f"there are only {rows:,} weights, and more items")
                parts.append(self._checked(part))
                rows += len(part)
            yield self._convert(chunk), parts[0] if len(parts) == 1 else np.concatenate(parts)
        if scales.read(1) is not None:
            raise InputError(f"there are only {rows:,} items, and more weights")

    def _apply_all(self, batches: Iterator[tuple[Items, Weights]]) -> None:
        first, second = next(batches, None), next(batches, None)
        if first is None:
            return
        if second is None:
            self._apply_now(*first)
            return
        with self._lock, self._all_or_nothing():
            for batch in chain((first, second), batches):
                self._apply(*batch)

    def _apply_now(self, items: Items, weights: Weights) -> None:
        """Apply a batch, after all that came before it."""
        with self._lock:
            self._settle()
            self._apply(items, weights)

    def _apply(self, items: Items, weights: Weights) -> None:
        """Absorb a batch with checked weights, less its missing items and zero weights."""
        rows = items.present()
        if weights is not None and not weights.all():
            rows = np.flatnonzero(weights) if rows is None else rows[weights[rows] != 0]
        if rows is not None:
            items, weights = items.take(rows), None if weights is None else weights[rows]
        if len(items):
            self._commit(items, weights)

    def _commit(self, items: Items, weights: Weights) -> None:
        if self._flips_coins:
            self._with_own_coins(self._absorb, items, weights)
        else:
            self._absorb(items, weights)
        self._changed()

    def _add_now(self, item: Any, weight: Any = 1) -> None:
        """What the native `add` calls when it cannot put the item off."""
        weights = None
        if type(weight) is not int or weight != 1:
            weights = self._checked(np.array([weight]) if type(weight) is float else [weight])
        _native.uninterrupted(self._apply_now, self._convert([item]), weights)

    def _settle(self) -> None:
        if _native.inbox_size(self):
            _native.uninterrupted(self._lock.call, self._empty_inbox)

    def _empty_inbox(self) -> None:
        if (notes := _native.drain_inbox(self)) is not None:
            self._apply(self._convert(notes[0]), notes[1])

    def _changed(self) -> None:
        least, most = _WEIGHT_RANGES[self._weighing]
        least = 1 if self._checks_deletions else least
        takes = self._inbox_takes if self._has_room() else 0
        _native.open_inbox(self, takes, least, most, self._longest_key or -1)


def _few(items: Any) -> list[Any] | None:
    """A batch as a list, if it is so small that putting it off, as `add` does, saves time."""
    if type(items) is np.ndarray and items.ndim == 1 and items.dtype in _PLAIN_TYPES:
        return items.tolist() if len(items) <= _FEW else None
    return items if type(items) is list and len(items) <= _FEW else None


_WEIGHT_RANGES = {
    rule: (-_SMALL_WEIGHT if Weighing.NEGATIVE in rule else 1, _SMALL_WEIGHT if rule else 1)
    for rule in map(Weighing, range(8))
}


class KeySketch(StreamSketch[Keys]):
    """A sketch of keys."""

    _inbox_takes = 1
    _convert = staticmethod(as_keys)


class NumberSketch(StreamSketch[Numbers]):
    """A sketch of numbers."""

    _inbox_takes = 2
    _convert = staticmethod(as_numbers)
    _measure = Measure.NUMBER

    def _take(self, items: Numbers, weights: Numbers | None = None) -> None:
        super()._take(self._convert(items), weights)  # a job may have read times
