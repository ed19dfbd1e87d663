"""Millions of approximate counters, in one or two bytes each."""

import math
from collections.abc import Iterator
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from onepass.contract.sketch import locked
from onepass.contract.stream import NumberSketch
from onepass.core import checks
from onepass.core.answers import Answer, Facts, Hits, Question, estimate_columns
from onepass.core.binomial import boundary
from onepass.core.coins import stirred
from onepass.core.columns import ChunkReader
from onepass.core.errors import InputError, QuestionError
from onepass.core.estimate import Estimate
from onepass.core.estimates import Estimates
from onepass.core.numbers import Numbers, Weighing, Weights, as_numbers, wholes_within
from onepass.core.payload import Reader, Writer
from onepass.counting.levels import Levels


class MorrisArray(NumberSketch):
    """How often did each of 0, 1, ... `size` - 1 occur? The items are indices, and may repeat.

    Each estimate is unbiased; its interval is asymptotic. The standard error is 21% with 8 `bits`
    and 1.1% with 16, for counts up to the default `max_count`; a lower one makes it less. There is
    room past `max_count` for an estimate's error, and then comes an `OverflowError`. Arrays that
    are to merge must not share a seed.

    It takes `bits` / 8 bytes a counter.

    >>> views = MorrisArray(1_000_000, bits=16, seed=1)
    >>> views.update(np.array([7, 7, 42]))
    >>> views.add(7, 5_000_000)
    >>> round(views[7], -6), views[42], views[0]
    (5000000.0, 1.0, 0.0)

    Morris, "Counting large numbers of events in small registers" (1978).
    """

    _asks = ("keys",)
    _flips_coins = True
    _weighing = Weighing.WHOLE

    def __init__(
        self, size: int, *, bits: int = 8, max_count: int = 2**32, seed: int | None = None
    ) -> None:
        super().__init__()
        if bits not in (8, 16):
            raise InputError(f"bits is {bits!r}; it must be 8 or 16")
        self._bits = int(bits)
        self._max_count = checks.whole("max_count", max_count, 2**self._bits, 2**64)
        size, dtype = checks.whole("size", size), np.uint8 if bits == 8 else np.uint16
        self._row = Levels(size, dtype, _least_base(self._bits, self._max_count), 2.0**80, seed)

    @property
    def size(self) -> int:
        """The number of counters."""
        return len(self._row.levels)

    def estimate(self, index: int, confidence: float = 0.95) -> Estimate:
        """The count of one index."""
        return self.estimate_many([index], confidence)[0]

    @locked
    def estimate_many(self, indices: Any = None, confidence: float = 0.95) -> Estimates:
        """The counts of these indices, or of all."""
        levels = self._row.levels
        if indices is not None:
            parts = [
                levels[self._rows(as_numbers(part))] for part in ChunkReader(indices, "indices")
            ]
            levels = np.concatenate([levels[:0], *parts])
        confidence = checks.fraction("confidence", confidence)
        return self._row.estimates(self._row.counts(levels), levels, 1, confidence)

    def __getitem__(self, index: int) -> float:
        """The estimated count of one index, with no interval."""
        return self.estimate(index).value

    def __iter__(self) -> Iterator[float]:
        """The estimated count of each index in turn."""
        return map(float, self.estimate_many().value)

    def _rows(self, indices: Numbers) -> NDArray[np.int64]:
        return wholes_within(indices, "an index", 0, self.size - 1)

    def _absorb(self, items: Numbers, weights: Weights) -> None:
        self._row.add(self._rows(items), weights)

    def _merge(self, other: Self) -> None:
        self._row.merge(other._row)

    def _stir_coins(self, salt: int) -> None:
        self._row.coins.state = stirred(self._row.coins.state, salt)

    def _blank(self, part: int = 0) -> Self:
        return type(self)(**self._parameters(), seed=self._row.coins.part_seed(part))

    def _answer(self, question: Question) -> Answer:
        if question.listing:
            table = {"index": np.arange(self.size)} | estimate_columns(self.estimate_many())
            return Facts({}, table=table, title="counts")
        if not question.keys:
            return self._description(hint="count")
        try:
            return Hits.of_keys([int(key) for key in question.keys], self.estimate, None)
        except (TypeError, ValueError):
            raise QuestionError(f"--key must be an index from 0 to {self.size - 1:,}") from None

    def _parameters(self) -> dict[str, Any]:
        return {"size": self.size, "bits": self._bits, "max_count": self._max_count}

    def _nbytes(self) -> int:
        return self._row.levels.nbytes

    def _write(self, out: Writer) -> None:
        """`uint`: the state of the coins. `array` of uint8 or uint16: the `size` levels.

        Level x stands for ((1 + a)**x - 1) / a, where a is such that level 2**bits - 2 stands for
        max_count * exp(6 sqrt(a / 2)).
        """
        self._row.write(out)

    def _read(self, source: Reader) -> None:
        self._row.read(source)


def _least_base(bits: int, max_count: int) -> float:
    """The base at which the last level is six standard errors past `max_count`."""

    def falls_short(a: float) -> bool:
        needed = max_count * math.exp(6 * math.sqrt(a / 2))
        return ((1 << bits) - 2) * math.log1p(a) < math.log1p(a * needed)

    return 1 + boundary(falls_short, 0, 1)
