"""Range counts, quantiles and heavy keys of integers, under insertions and deletions."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from onepass.contract.counter_sketch import CounterSketch
from onepass.contract.counter_table import Table, negative_counts
from onepass.contract.linear import Cells, Counters
from onepass.contract.shaped import Shaped
from onepass.contract.sketch import locked
from onepass.core import checks
from onepass.core.answers import Answer, Hits, Question
from onepass.core.encoding import Kind
from onepass.core.errors import InputError
from onepass.core.estimate import Estimate
from onepass.core.hit import Hit
from onepass.core.keys import Keys, key_values
from onepass.core.numbers import Weights
from onepass.core.payload import Reader, Writer
from onepass.frequency.count_min import minimum_depth
from onepass.frequency.heavy import hits_from_minimum, least_heavy

_STEP = 4  # bits from one prefix length to the next
_FAN = 1 << _STEP
_ADVICE = "its queries need counts from 0 up"


class DyadicCountMin(CounterSketch, Shaped):
    """Counts of ranges, quantiles and heavy keys, for integer keys from 0 to 2**`bits` - 1.

    Keys may be deleted, while no count goes below zero; a negative counter shows that one did, and
    queries then raise. The bounds of `count_range` and `quantile` are guaranteed. At `confidence`,
    it is proven that a count is at most `error` times `total` too high, that a quantile's rank is
    within as much, and that no heavy key listed has less than a share `phi - error`.

    Memory grows as bits**2 / error: 6 MB at the defaults, 40 MB at an `error` of 0.001, and 50 MB
    at 64 bits. Where a counter for every key takes less, it keeps those instead, and is exact.

    >>> prices = DyadicCountMin(bits=32)
    >>> prices.update([5, 70, 70, 900, 1_000_000])
    >>> prices.add(1_000_000, -1)
    >>> print(prices.count_range(0, 100), prices.quantile(1))
    3 900

    The method is that of Cormode and Muthukrishnan (2005): a Count-Min table counts the keys'
    prefixes of each length. Here lengths are four bits apart, and the short prefixes are exact.
    """

    _asks = ("k", "phi")
    _checks_items = True

    def __init__(
        self, bits: int = 32, error: float = 0.01, confidence: float = 0.99, *, seed: int = 0
    ) -> None:
        super().__init__()
        self._bits = checks.whole("bits", bits, 1, 64)
        self._error = checks.fraction("error", error)
        self._confidence = checks.fraction("confidence", confidence)
        self._seed = checks.seed(seed)
        levels = min(range(self._bits // _STEP + 1), key=self._cells_needed)
        levels = checks.whole("levels", self._size(levels, least=0), 0, self._bits // _STEP)
        what = f"DyadicCountMin with bits={self._bits} and error={self._error}"
        checks.fits_in_memory(what, 8 * self._cells_needed(levels))
        # Level i counts key >> 4i. Above the last level, each prefix has a counter of its own.
        width, depth = map(self._size, self._shape(levels)) if levels else (0, 0)
        self._levels = [Table("DyadicCountMin", width, depth, self._seed) for _ in range(levels)]
        self._top = _ExactCounts("DyadicCountMin", (2 ** (self._bits - _STEP * levels),))
        self._parts = [*self._levels, self._top]

    def _shape(self, levels: int) -> tuple[int, int]:
        """The width and depth of each table, if there are this many."""
        # The two ends of a range touch 2 * _FAN prefixes on each level, whose noise adds up.
        width = math.ceil(min(math.e * 2 * _FAN * levels / self._error, 2**70))
        # A search for heavy keys goes wrong only at a child of a prefix with a share of error / 2.
        log_risks = math.log(2 * _FAN * levels / (1 - self._confidence)) - math.log(self._error)
        search_depth = math.ceil(log_risks / -math.log(_search_failure(levels)))
        return width, max(minimum_depth(self._confidence), search_depth)

    def _cells_needed(self, levels: int) -> int:
        hashed = levels * math.prod(self._shape(levels)) if levels else 0
        return hashed + (1 << self._bits - _STEP * levels)

    def add(self, item: Any, weight: float = 1) -> None:
        """Take one key, `weight` times over."""
        if isinstance(item, int | np.integer) and 0 <= item < 1 << self._bits:
            super().add(item, weight)
        else:  # it may be refused, so it cannot be put off
            self._add_now(item, weight)

    @locked
    def count_range(self, lo: int, hi: int) -> Estimate:
        """The total count of the keys from `lo` up to, but not including, `hi`."""
        end = 1 << self._bits
        lo = checks.whole("lo", lo, 0, end)
        hi = checks.whole("hi", hi, lo, end)
        self._check_counts()
        upper = self._at_most(lo, hi)
        lower = self._top.total - self._at_most(0, lo) - self._at_most(hi, end)
        return Estimate(upper, min(max(lower, 0), upper), upper, 1.0)

    @locked
    def quantile(self, q: float) -> Estimate:
        """The least key at or below which lies a share `q` of the total."""
        q, total = checks.fraction("q", q, closed=True), self._top.total
        self._check_counts()
        if total == 0:
            raise InputError("this DyadicCountMin is empty, so it has no quantiles")
        rank = min(max(math.ceil(q * total), 1), total)
        through = np.cumsum(self._top.cells)
        prefix = int(np.searchsorted(through, rank))
        above = int(through[prefix]) - rank
        # Counts are never too low, so counting up stops early, and so does counting down.
        upward = self._descend(prefix, int(self._top.cells[prefix]) - above, 1)
        downward = self._descend(prefix, above + 1, -1)
        lower, upper = sorted((upward, downward))
        return Estimate((lower + upper) // 2, lower, upper, 1.0)

    @locked
    def heavy_hitters(self, phi: float) -> list[Hit]:
        """Every key with at least a share `phi` of the total, largest first.

        `phi` must be at least `error`, unless the sketch is exact.
        """
        phi = checks.fraction("phi", phi, closed=True)
        if self._levels and phi < self._error:
            raise InputError(f"phi is {phi!r}; it must be at least error, which is {self._error!r}")
        self._check_counts()
        least = least_heavy(phi, self._top.total)
        prefixes = np.flatnonzero(self._top.cells >= least).astype(np.uint64)
        counts = self._top.cells[prefixes]
        for table in reversed(self._levels):
            children = _children(prefixes)
            counts = table.minimum(_as_keys(children))
            prefixes, counts = children[counts >= least], counts[counts >= least]
        if not self._levels:
            return hits_from_minimum(prefixes.tolist(), counts, 0)
        noise = self._levels[0].minimum_noise(_search_failure(len(self._levels)))
        return hits_from_minimum(prefixes.tolist(), counts, noise)

    def _at_most(self, lo: int, hi: int) -> int:
        """An upper bound on a range's count, from the fewest prefixes that make it up."""
        shift = _STEP * len(self._levels)
        around = int(self._top.cells[lo >> shift : -(-hi >> shift)].sum())
        count = 0
        for table in self._levels:
            first, last = -(-lo // _FAN), hi // _FAN  # the parents that lie wholly inside
            if first < last:
                ends = [*range(lo, _FAN * first), *range(_FAN * last, hi)]
                lo, hi = first, last
            else:
                ends, lo, hi = [*range(lo, hi)], 0, 0
            count += sum(table.minimum(_as_keys(np.array(ends, np.uint64))).tolist())
        return min(count + int(self._top.cells[lo:hi].sum()), around)

    def _descend(self, prefix: int, rank: int, direction: int) -> int:
        """The key under a top prefix at which the counts, taken up or down, reach `rank`."""
        for table in reversed(self._levels):
            children = _children(np.array([prefix], np.uint64))
            counts = table.minimum(_as_keys(children))[::direction].tolist()
            passed = 0
            while passed < _FAN - 1 and counts[passed] < rank:
                rank -= counts[passed]
                passed += 1
            prefix = int(children[::direction][passed])
        return prefix

    def _check_counts(self) -> None:
        if self._top.cells.min() < 0:
            raise negative_counts("DyadicCountMin", _ADVICE)
        for table in self._levels:
            table.require_non_negative(_ADVICE)

    def _absorb(self, items: Keys, weights: Weights) -> None:
        words, kinds = items.words().view(np.uint64), items.tags() & 15
        valid = ((kinds == Kind.INTEGER) & (words < 2**63)) | (kinds == Kind.LARGE)
        valid &= words <= (1 << self._bits) - 1
        if not valid.all():
            (key,) = key_values(items.take(valid.argmin(keepdims=True)))
            raise InputError(
                f"the key {key!r:.60} is out of range; with bits={self._bits}, keys must be whole "
                f"numbers from 0 to {(1 << self._bits) - 1:,}"
            )
        columns = [_as_keys(words >> _STEP * level) for level in range(len(self._parts))]
        self._update_parts(columns, weights)

    def _answer(self, question: Question) -> Answer:
        if question.phi:
            return Hits(
                self.heavy_hitters(question.phi)[: question.k], self.total, self._confidence
            )
        title = "it answers through heavy_hitters(phi), count_range(lo, hi) and quantile(q)"
        return self._description(title, "total", hint="phi")

    def _parameters(self) -> dict[str, Any]:
        accuracy = {"error": self._error, "confidence": self._confidence}
        return {"bits": self._bits} | accuracy | {"seed": self._seed}

    def _write(self, out: Writer) -> None:
        """`sizes`: L, and unless that is 0, the width and the depth of the tables.

        L tables as `CountMin` stores them; then `sint` the total and 2**(bits - 4L) `integers`.

        Table i counts key >> 4i, as a signed 64-bit integer key. The last array has the count of
        each value of key >> 4L. The tables are ceil(32 e L / error) wide. With d = 1 - confidence,
        their depth is ln(1 / d) or ln(32 L / (d error)) / ln(16 e L), whichever is more, rounded
        up. L is the least number, up to bits // 4, that gives the fewest counters in all.
        """
        super()._write(out)


class _ExactCounts(Counters):
    """A counter for each of the keys 0, 1, 2 and so on."""

    def update(self, keys: Keys, weights: Weights) -> None:
        def scatter(cells: Cells, amounts: Weights) -> None:
            np.add.at(cells, keys.words(), 1 if amounts is None else amounts)

        self.add(scatter, weights, len(keys))

    def read(self, source: Reader) -> None:
        super().read(source)
        source.check(self.cells.sum() == self.total, "its counts miss their total")


def _search_failure(levels: int) -> float:
    """The chance that a row adds over error / 2 of the total to a prefix: 2 / (error width)."""
    return 1 / (math.e * _FAN * levels)


def _children(prefixes: NDArray[np.uint64]) -> NDArray[np.uint64]:
    return np.ravel(prefixes[:, None] << _STEP | np.arange(_FAN, dtype=np.uint64))


def _as_keys(prefixes: NDArray[Any]) -> Keys:
    return Keys.from_words(prefixes.view(np.int64))
