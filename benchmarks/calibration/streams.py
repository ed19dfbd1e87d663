"""The streams that sketches are calibrated on, with their exact answers."""

import functools
import itertools
import os
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from benchmarks.workloads import real

# Where a stream is cut when its parts are sketched apart. Unequal parts are the harder case.
CUTS = (0, 0.1, 0.4, 1)


def shapes():
    return ["Zipf", "flat", "sequential"] + ["real"] * ("ONEPASS_DATA" in os.environ)


@dataclass(frozen=True, eq=False)
class Stream:
    """Item i is `keys[ids[i]]`. `later` is as long, and starts halfway through: it is for joins."""

    keys: pa.Array
    ids: np.ndarray
    weights: np.ndarray | None = None
    later: "Stream | None" = None

    @functools.cached_property
    def counts(self):
        """The exact count of each of `keys`."""
        return np.bincount(self.ids, self.weights, len(self.keys)).astype(np.int64)

    @functools.cached_property
    def exact(self):
        """The same as a dict, without the zeros."""
        pairs = zip(self.keys.to_pylist(), self.counts.tolist(), strict=True)
        return {key: count for key, count in pairs if count}

    @functools.cached_property
    def distinct(self):
        return np.count_nonzero(self.counts)

    @functools.cached_property
    def l1(self):
        return int(np.abs(self.counts).sum())

    @functools.cached_property
    def f2(self):
        return int(self.counts @ self.counts)

    @functools.cached_property
    def ordered(self):
        """The items of a stream of numbers, sorted."""
        return np.sort(self.keys.to_numpy()[self.ids])

    @functools.cached_property
    def columns(self):
        """The arguments of `update`."""
        items = self.keys.take(self.ids)
        return (items,) if self.weights is None else (items, self.weights)

    def parts(self):
        ends = [round(cut * len(self.columns[0])) for cut in CUTS]
        return [[column[a:b] for column in self.columns] for a, b in itertools.pairwise(ends)]

    def pick(self, rng):
        """The key of a random item, and its count."""
        row = self.ids[rng.integers(len(self.ids))]
        return self.keys[row].as_py(), int(self.counts[row])


def plain(shape, count, *, text=True):
    """`count` items. They are integers below 2**32, but real ones are `text` if that will do."""
    size, rng = count + count // 2, np.random.default_rng(count)
    match shape:
        case "Zipf":
            items = np.exp(rng.random(size) * np.log(1e7)).astype(np.int64)
        case "flat":  # with a stride, which weak hashes stumble on
            items = rng.integers(max(count // 4, 1), size=size) << 16
        case "sequential":
            items = np.arange(size)
        case "real":
            items = _flights()["route" if text else "flight"][:size]
    coded = pa.array(items).dictionary_encode()
    keys, ids = coded.dictionary, coded.indices.to_numpy()
    return Stream(keys, ids[:count], later=Stream(keys, ids[count // 2 :]))


numbers = functools.partial(plain, text=False)


def signed(shape, count):
    """Each item is added or deleted by the toss of a coin, so some keys cancel."""
    signs = np.random.default_rng(0).choice([1, -1], count)
    return replace(plain(shape, count), weights=signs)


def borderline(source, phi, error):
    """Streams with two keys just above a share `phi`, and three just below `phi - error`."""
    shares = np.array([phi * 1.01] * 2 + [(phi - error) * 0.99] * 3)

    def make(shape, count):
        stream = source(shape, count)
        if stream.distinct <= len(shares):
            return stream
        rows = np.random.default_rng(0).choice(np.flatnonzero(stream.counts), len(shares), False)
        had = stream.counts[rows]
        total = (stream.l1 - np.abs(had).sum()) / (1 - shares.sum())
        more = np.sign(had) * np.maximum(np.round(shares * total) - np.abs(had), 0).astype(np.int64)
        weights = np.ones(count, np.int64) if stream.weights is None else stream.weights
        return Stream(stream.keys, np.append(stream.ids, rows), np.append(weights, more))

    return make


def events(counters):
    """Streams of indices below `counters`. Each of n items stands for n events, to count far."""

    def make(shape, count):
        ids = plain(shape, count).ids % counters
        return Stream(pa.array(range(counters)), ids, np.full(count, count))

    return make


class Rows(Stream):
    """A matrix with a random row for each key, scaled by its count: on skew, a few rows rule."""

    FEATURES = 6

    @functools.cached_property
    def columns(self):
        scales = self.counts[self.counts > 0, None]
        return (scales * np.random.default_rng(0).normal(size=(len(scales), self.FEATURES)),)


class Regression(Rows):
    """The same, with the last column as the target."""

    @functools.cached_property
    def columns(self):
        (matrix,) = Rows(self.keys, self.ids).columns
        return matrix[:, :-1], matrix[:, -1]


def matrix(kind):
    def make(shape, count):
        stream = plain(shape, count)
        return kind(stream.keys, stream.ids)

    return make


@functools.cache
def _flights():
    table = pyarrow.csv.read_csv(real("flights.csv.gz"))
    route = pc.binary_join_element_wise(table["tailnum"], table["dest"], " ")
    return {"route": route.combine_chunks(), "flight": table["flight"].combine_chunks()}
