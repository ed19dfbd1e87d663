"""Morris's approximate counter, with its mean and median-of-means forms."""

import functools
import math
from typing import Any, Self

import numpy as np

from onepass.contract.sketch import locked
from onepass.contract.stream import KeySketch
from onepass.core import checks
from onepass.core.answers import Answer, Number, Question
from onepass.core.binomial import boundary
from onepass.core.coins import stirred
from onepass.core.errors import CounterOverflowError, InputError
from onepass.core.estimate import Estimate
from onepass.core.keys import Keys
from onepass.core.numbers import Weighing, Weights, total_weight
from onepass.core.payload import Reader, Writer
from onepass.core.probability import median_failure, normal_width
from onepass.counting.levels import Levels

# Adding n takes about log(n) / (base - 1) steps, and a finer counter would save no bits.
_LEAST_BASE = 1 + 1e-7
_CEILING = 2.0**80  # far enough past 64 bits that no count within them strays to it


class Morris(KeySketch):
    """How many events were there? It holds only the logarithm of their number.

    The estimate is unbiased, and within relative `error` at `confidence` (asymptotic). A small
    count may be short by one event more than that, or by a few above 99%; intervals allow for it.

    Or give the shape: `base=2` is Morris's counter, whose variance is n (n - 1) / 2; `copies=s`
    takes the mean of s of them (Morris+); and `groups=t` the median of t such means (Morris++),
    which is not unbiased. One counter with a small base beats both. Sketches that are to merge must
    not share a seed, and merging then gives just the distribution of one that saw both streams.

    A counter needs about log2(log(n) / (base - 1)) bits, and is given 32. To save real memory on
    many counters, see `MorrisArray`.

    >>> events = Morris(error=0.05, seed=1)
    >>> events.add(10**12)
    >>> abs(events.estimate().value / 10**12 - 1) < 0.05
    True

    Morris, "Counting large numbers of events in small registers" (1978). `add(n)` draws the waits
    between rises, so the coins that it uses depend on how the events are batched.
    """

    _flips_coins = True
    _weighing = Weighing.WHOLE

    def __init__(
        self,
        error: float | None = None,
        confidence: float | None = None,
        *,
        base: float | None = None,
        copies: int | None = None,
        groups: int | None = None,
        seed: int | None = None,
    ) -> None:
        super().__init__()
        shaped = checks.accuracy_or_shape(
            {"error": error, "confidence": confidence},
            {"base": base, "copies": copies, "groups": groups},
        )
        self._confidence = checks.fraction("confidence", 0.95 if confidence is None else confidence)
        if shaped:
            self._error, base = None, checks.real("base", 2 if base is None else base)
            if not _LEAST_BASE <= base <= 2:
                raise InputError(f"base is {base!r}; it must be from {_LEAST_BASE} to 2")
        else:
            self._error = checks.fraction("error", 0.05 if error is None else error)
            spread = math.log1p(self._error) / normal_width(self._confidence)
            base = min(1 + 2 * spread**2, 2)
            if base < _LEAST_BASE:
                raise InputError(
                    f"error is {error!r}; so fine a count needs no fewer bits than an int"
                )
        self._copies = checks.whole("copies", 1 if copies is None else copies)
        self._groups = checks.whole("groups", 1 if groups is None else groups, 1, 10_000)
        self._row = Levels(self._groups * self._copies, np.uint32, base, _CEILING, seed)

    def add(self, n: int = 1) -> None:  # type: ignore[override]
        """Count `n` events. `update` counts the items that are not missing, or their weights."""
        self._lock.call(self._with_own_coins, self._count, checks.whole("n", n, 0, 2**128))

    @locked
    def estimate(self, confidence: float | None = None) -> Estimate:
        """The number of events."""
        level = checks.level(confidence, self._confidence)
        levels = self._row.levels.reshape(self._groups, self._copies)
        value = np.median(self._row.counts(levels).mean(axis=1), keepdims=True)
        spread = _median_spread(self._groups, level) / self._copies**0.5
        return self._row.estimates(value, levels.min(keepdims=True)[0], spread, level)[0]

    def _absorb(self, items: Keys, weights: Weights) -> None:
        self._count(int(total_weight(weights, len(items))))

    def _count(self, events: int) -> None:
        if events > checks.INT64_MAX:
            raise CounterOverflowError(f"{events:,} events are too many at once; 64 bits must do")
        self._row.add_to_all(events)

    def _merge(self, other: Self) -> None:
        self._row.merge(other._row)

    def _stir_coins(self, salt: int) -> None:
        self._row.coins.state = stirred(self._row.coins.state, salt)

    def _blank(self, part: int = 0) -> Self:
        return type(self)(**self._parameters(), seed=self._row.coins.part_seed(part))

    def _answer(self, question: Question) -> Answer:
        return Number(self.estimate(), "count", whole=True, title="count")

    def _parameters(self) -> dict[str, Any]:
        if self._error is not None:
            return {"error": self._error, "confidence": self._confidence}
        return {"base": self._row.base, "copies": self._copies, "groups": self._groups}

    def _nbytes(self) -> int:
        return self._row.levels.nbytes

    def _write(self, out: Writer) -> None:
        """`uint`: the state of the coins. `array` of uint32: the levels, group after group.

        There are `groups` x `copies` of them, and level x stands for (base**x - 1) / (base - 1).
        Without those three parameters there is one level, and the base is 1 + 2 (ln(1 + error) /
        z)**2 and at most 2, where a normal variable is within z deviations at `confidence`.
        """
        self._row.write(out)

    def _read(self, source: Reader) -> None:
        self._row.read(source)


@functools.lru_cache(maxsize=32)
def _median_spread(groups: int, confidence: float) -> float:
    """The width of a median's interval, as a share of that of one of its groups."""
    # The median is out only if half of the groups are, so each of them may be out more often.
    failure = boundary(lambda p: median_failure(groups, p) <= 1 - confidence, 0, 1)
    # That bound is of no use at a low confidence, but a median is never less sure than one group.
    return min(normal_width(1 - failure) / normal_width(confidence), 1)
