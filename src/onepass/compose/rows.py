"""The rows that wait in the queues of a `Grouped`, and their stored form."""

from abc import ABC, abstractmethod
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from onepass import _native
from onepass.contract.stream import NumberSketch, StreamSketch
from onepass.core.keys import Keys
from onepass.core.numbers import EXACT_BELOW, Numbers, Tag, Weights
from onepass.core.payload import Reader, Writer
from onepass.distinct.distinct import Distinct, exact_limit

Integers = NDArray[np.int64]


class Rows(NamedTuple):
    """Items as a `Holder` keeps them, the tags of those that are numbers, and weights."""

    items: Any  # `Keys`, or an array of words
    tags: Integers | None = None
    weights: Weights = None

    def take(self, rows: Integers) -> Self:
        return type(self)(*(None if column is None else column.take(rows) for column in self))


class Holder(ABC):
    """How items wait for one kind of sketch."""

    # Whether an item that comes again, or with a weight, changes the sketch.
    counts_repeats = True

    def __init__(self, template: Any) -> None:
        # A group is stored as a sketch from this many rows, which take about the room of one.
        self.enough = max(128, len(template._payload()) // 2)

    @abstractmethod
    def hold(self, items: Any) -> Rows:
        """A batch's items, as yet with no weights."""

    def feed(self, sketch: Any, rows: Rows) -> None:
        """Give one group's rows to its sketch."""
        sketch._absorb(rows.items, plainest(rows.weights))

    @abstractmethod
    def sort_keys(self, rows: Rows) -> list[NDArray[Any]]:
        """Columns that put the items in their stored order, the most significant last."""

    @abstractmethod
    def write(self, out: Writer, rows: Rows) -> None: ...

    @abstractmethod
    def read(self, source: Reader, count: int) -> Rows: ...


def holder_for(template: StreamSketch[Any]) -> Holder:
    if isinstance(template, Distinct):
        return HashHolder(template)
    return NumberHolder(template) if isinstance(template, NumberSketch) else KeyHolder(template)


class KeyHolder(Holder):
    """Keys wait as they are."""

    def hold(self, items: Keys) -> Rows:
        return Rows(items)

    def sort_keys(self, rows: Rows) -> list[NDArray[Any]]:
        # Equal keys must tie, so that their weights decide: number them by their typed encodings.
        data, offsets = rows.items.encoded(typed=True)
        encodings, table = Keys.from_spans(data, offsets[:-1], offsets[1:]), _native.KeyTable()
        numbers = table.insert(encodings)
        return [ranks(_native.key_order(table.keys()))[numbers]]

    def write(self, out: Writer, rows: Rows) -> None:
        out.keys(rows.items)

    def read(self, source: Reader, count: int) -> Rows:
        keys = source.keys()
        source.check(len(keys) == count, f"{len(keys):,} keys stand for {count:,} rows")
        return Rows(keys)


class NumberHolder(Holder):
    """A number waits as a word and a `Tag` that says how to read it, whatever carried it."""

    def __init__(self, template: Any) -> None:
        super().__init__(template)
        self._measure = template._measure

    def hold(self, items: Numbers) -> Rows:
        return Rows(*items.tagged())

    def feed(self, sketch: Any, rows: Rows) -> None:
        words, tags, weights = rows.items, rows.tags, plainest(rows.weights)
        if tags is None:
            sketch._absorb(Numbers(words.view(np.float64), measure=self._measure), weights)
            return
        changes = np.flatnonzero(np.diff(tags == Tag.INTEGER)) + 1
        for start, stop in pairwise([0, *changes.tolist(), len(tags)]):
            run = slice(start, stop)
            values = words[run] if tags[start] == Tag.INTEGER else words[run].view(np.float64)
            rounded, remainders = tags[run] & 3 == Tag.ROUNDED, tags[run] >> 2
            numbers = Numbers(values, None, rounded, remainders, self._measure)
            sketch._absorb(numbers, None if weights is None else weights[run])

    def sort_keys(self, rows: Rows) -> list[NDArray[Any]]:
        return [rows.items] if rows.tags is None else [rows.items, rows.tags]

    def write(self, out: Writer, rows: Rows) -> None:
        out.array(rows.items)
        out.integers(np.zeros(len(rows.items), np.int8) if rows.tags is None else rows.tags)

    def read(self, source: Reader, count: int) -> Rows:
        words, tags = source.array(np.int64, count), source.integers(count)
        rounded = tags & 3 == Tag.ROUNDED
        known = rounded | (tags == Tag.FLOAT) | (tags == Tag.INTEGER)
        source.check(known.all(), "a number has an unknown tag")
        sizes = np.abs(words[rounded].view(np.float64))
        most = np.where(sizes < EXACT_BELOW, sizes, 0) / 2**53
        source.check((np.abs(tags[rounded] >> 2) <= most).all(), "a remainder is too large")
        floats = words[tags != Tag.INTEGER].view(np.float64)
        source.check(not np.isnan(floats).any(), "a number is NaN")
        possible = not self._measure or (np.abs(floats) < EXACT_BELOW).all()
        source.check(possible, "a time is impossible")
        return Rows(words, tags if tags.any() else None)


class HashHolder(Holder):
    """`Distinct` needs only a key's fingerprint, and only once: a group's rows are its count."""

    counts_repeats = False

    def __init__(self, template: Any) -> None:
        self.enough = min(256, exact_limit(template.precision))
        self._seed = template._parameters()["seed"]

    def hold(self, items: Keys) -> Rows:
        return Rows(items.fingerprints(self._seed).view(np.int64))

    def feed(self, sketch: Any, rows: Rows) -> None:
        sketch._absorb_hashes(rows.items.view(np.uint64))

    def sort_keys(self, rows: Rows) -> list[NDArray[Any]]:
        return [rows.items.view(np.uint64)]

    def write(self, out: Writer, rows: Rows) -> None:
        out.array(rows.items)

    def read(self, source: Reader, count: int) -> Rows:
        return Rows(source.array(np.int64, count))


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
