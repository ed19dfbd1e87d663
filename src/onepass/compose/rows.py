"""Rows that wait for their groups' sketches, in columns that all the groups share."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from onepass import _native
from onepass.contract.stream import NumberSketch, StreamSketch
from onepass.core.keys import Keys
from onepass.core.numbers import EXACT_BELOW, Numbers, Weights, rounds
from onepass.core.payload import Reader, Writer
from onepass.distinct.distinct import Distinct, exact_limit

Integers = NDArray[np.int64]


class Rows(NamedTuple):
    """Group numbers, items as a `Holder` keeps them, and weights. They are never changed."""

    groups: NDArray[np.int32]
    items: Any  # `Keys`, or an array
    weights: Weights

    @classmethod
    def concat(cls, parts: Sequence[Self]) -> Self:
        if len(parts) == 1:
            return parts[0]
        groups, items, weights = zip(*parts, strict=True)
        join = Keys.concat if isinstance(items[0], Keys) else np.concatenate
        if all(part is None for part in weights):
            return cls(np.concatenate(groups), join(items), None)
        filled = [part.all_weights() for part in parts]
        return cls(np.concatenate(groups), join(items), np.concatenate(filled))

    def all_weights(self) -> NDArray[Any]:
        return np.ones(len(self.groups), np.int64) if self.weights is None else self.weights

    def take(self, rows: Integers) -> Self:
        """These rows. Keys are not copied, so the result keeps all of them in memory."""
        keyed = isinstance(self.items, Keys)
        items = self.items.take(rows) if keyed else self.items.take(rows, axis=0)
        weights = None if self.weights is None else self.weights[rows]
        return type(self)(self.groups[rows], items, weights)

    def by_group(self, count: int) -> Self:
        """In order of group, of which there are `count`, and otherwise as they are."""
        return self.take(_native.partition(self.groups, count)[0])

    def starts(self, first: int, stop: int) -> Integers:
        """In rows that are `by_group`, where each of these groups starts, and the last ends."""
        return self.groups.searchsorted(np.arange(first, stop + 1, dtype=np.int32))

    def compact(self) -> Self:
        """The same rows, holding on to no other keys."""
        keyed = isinstance(self.items, Keys)
        return self._replace(items=Keys.concat([self.items])) if keyed else self

    def nbytes(self) -> int:
        keyed = isinstance(self.items, Keys)
        items = 16 * len(self.items) + self.items.sizes().sum() if keyed else self.items.nbytes
        return int(items) + len(self.groups) * (4 if self.weights is None else 12)


class Holder(ABC):
    """How items wait for one kind of sketch."""

    # Whether an item that comes again, or with a weight, changes the sketch.
    counts_repeats = True

    def __init__(self, template: Any) -> None:
        # A group gets a sketch at this many rows, which take about the memory of one.
        self.enough = max(128, len(template._payload()) // 2)

    @abstractmethod
    def hold(self, items: Any) -> Any:
        """A copy of a batch's items."""

    @abstractmethod
    def feed(self, sketch: Any, rows: Rows) -> None:
        """Give one group's rows to its sketch."""

    @abstractmethod
    def sort_keys(self, items: Any) -> list[NDArray[Any]]:
        """Columns that put the items in their stored order, the most significant last."""

    @abstractmethod
    def write(self, out: Writer, items: Any) -> None: ...

    @abstractmethod
    def read(self, source: Reader, count: int) -> Any: ...

    def thinned(self, rows: Rows) -> Rows:
        """Rows that are in order of group, less any that make no difference."""
        return rows


def holder_for(template: StreamSketch[Any]) -> Holder:
    if isinstance(template, Distinct):
        return HashHolder(template)
    return NumberHolder(template) if isinstance(template, NumberSketch) else KeyHolder(template)


class KeyHolder(Holder):
    """Keys wait as they are."""

    def hold(self, items: Keys) -> Keys:
        return Keys.concat([items])

    def feed(self, sketch: Any, rows: Rows) -> None:
        sketch._absorb(rows.items, plainest(rows.weights))

    def sort_keys(self, items: Keys) -> list[NDArray[Any]]:
        # Equal keys must tie, so that their weights decide: number them by their typed encodings.
        data, offsets = items.encoded(typed=True)
        encodings, table = Keys.from_spans(data, offsets[:-1], offsets[1:]), _native.KeyTable()
        numbers = table.insert(encodings)
        return [ranks(_native.key_order(table.keys()))[numbers]]

    def write(self, out: Writer, items: Keys) -> None:
        out.keys(items)

    def read(self, source: Reader, count: int) -> Keys:
        keys = source.keys()
        source.check(len(keys) == count, f"{len(keys):,} keys stand for {count:,} rows")
        return keys


class NumberHolder(Holder):
    """A number waits as a word and a tag that says how to read it, whatever carried it."""

    # An INTEGER is one that no float64 equals. A ROUNDED tag also has 4 times the remainder.
    FLOAT, INTEGER, ROUNDED = range(3)

    def __init__(self, template: Any) -> None:
        super().__init__(template)
        self._measure = template._measure

    def hold(self, items: Numbers) -> Integers:
        floats, rounded = items.floats()
        held = np.zeros((len(items), 2), np.int64)
        held[:, 0] = (floats + 0.0).view(np.int64)  # -0.0 becomes 0.0
        if rounded and items.values.dtype.kind == "f":
            held[items.rounded, 1] = self.ROUNDED
            held[:, 1] += 0 if items.remainders is None else items.remainders << 2
        elif rounded:
            wide = rounds(items.values)
            held[wide, 0], held[wide, 1] = items.values[wide], self.INTEGER
        return held

    def feed(self, sketch: Any, rows: Rows) -> None:
        words, tags = rows.items.T.copy()
        weights = plainest(rows.weights)
        if not tags.any():
            sketch._absorb(Numbers(words.view(np.float64), measure=self._measure), weights)
            return
        floats = np.where(tags == self.INTEGER, 0, words).view(np.float64)
        if (tags >> 1 == 0).all() and np.abs(floats).max() < 2**63 and not (floats % 1).any():
            wholes = np.where(tags, words, floats.astype(np.int64))  # as times mostly are
            sketch._absorb(Numbers(wholes, measure=self._measure), weights)
            return
        changes = np.flatnonzero(np.diff(tags == self.INTEGER)) + 1
        for start, stop in pairwise([0, *changes.tolist(), len(tags)]):
            run = slice(start, stop)
            values = words[run] if tags[start] == self.INTEGER else words[run].view(np.float64)
            rounded, remainders = tags[run] & 3 == self.ROUNDED, tags[run] >> 2
            numbers = Numbers(values, None, rounded, remainders, self._measure)
            sketch._absorb(numbers, None if weights is None else weights[run])

    def sort_keys(self, items: Integers) -> list[NDArray[Any]]:
        return list(items.T)

    def write(self, out: Writer, items: Integers) -> None:
        out.array(items[:, 0])
        out.integers(items[:, 1])

    def read(self, source: Reader, count: int) -> Integers:
        words, tags = source.array(np.int64, count), source.integers(count)
        rounded = tags & 3 == self.ROUNDED
        known = rounded | (tags == self.FLOAT) | (tags == self.INTEGER)
        source.check(known.all(), "a number has an unknown tag")
        sizes = np.abs(words[rounded].view(np.float64))
        most = np.where(sizes < EXACT_BELOW, sizes, 0) / 2**53
        source.check((np.abs(tags[rounded] >> 2) <= most).all(), "a remainder is too large")
        floats = words[tags != self.INTEGER].view(np.float64)
        source.check(not np.isnan(floats).any(), "a number is NaN")
        return np.column_stack((words, tags))


class HashHolder(Holder):
    """`Distinct` needs only a key's fingerprint, and only once: a group's rows are its count."""

    counts_repeats = False

    def __init__(self, template: Any) -> None:
        self.enough = min(256, exact_limit(template.precision))
        self._seed = template._parameters()["seed"]

    def hold(self, items: Keys) -> Integers:
        return items.fingerprints(self._seed).view(np.int64)

    def feed(self, sketch: Any, rows: Rows) -> None:
        sketch._absorb_hashes(rows.items.view(np.uint64))

    def thinned(self, rows: Rows) -> Rows:
        kept = _native.drop_repeats(rows.groups, rows.items, self.enough)
        return rows if len(kept) == len(rows.groups) else rows.take(kept)

    def sort_keys(self, items: Integers) -> list[NDArray[Any]]:
        return [items.view(np.uint64)]

    def write(self, out: Writer, items: Integers) -> None:
        out.array(items)

    def read(self, source: Reader, count: int) -> Integers:
        return source.array(np.int64, count)


def plainest(weights: Weights) -> Weights:
    """Weights as a sketch expects them: floats only if some are fractions, `None` if all are 1."""
    if weights is None or (weights == 1).all():
        return None
    return weights if weights.dtype.kind == "i" or (weights % 1).any() else weights.astype(np.int64)


def ranks(order: Integers) -> Integers:
    """The inverse of a permutation."""
    inverse = np.empty_like(order)
    inverse[order] = np.arange(len(order))
    return inverse
