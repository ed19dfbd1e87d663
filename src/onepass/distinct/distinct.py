"""How many different keys."""

import math
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from onepass import _native
from onepass.contract.bank import NativeBank, Numbering
from onepass.contract.distinct_counter import DistinctCounter
from onepass.contract.sketch import locked
from onepass.core import checks
from onepass.core.answers import Answer, Number, Question
from onepass.core.errors import InputError
from onepass.core.estimate import Estimate, exactly
from onepass.core.estimates import Estimates
from onepass.core.keys import Keys
from onepass.core.numbers import Weighing, Weights
from onepass.core.payload import Reader, Writer
from onepass.core.probability import count_bounds, normal_width, poisson_margin
from onepass.core.sequences import KeyValues
from onepass.distinct import exaloglog

_LEAST_PRECISION, _MOST_PRECISION = 4, 30
UNGROUPED_PRECISION = 15  # for a command's one count: exact up to 16,384 keys, in 128 kB


class Distinct(DistinctCounter):
    """How many different keys a stream has.

    The count is within a share `error` (default 0.02) of the truth, at `confidence`. The bound is
    asymptotic, and assumes keys chosen without knowledge of `seed`. Up to half as many keys as
    there are registers (1,024 by default, and at least 64) are counted exactly, unless two share
    a 64-bit hash. A key counts once whatever its weight, and not at all if that is 0. After
    `scan`, neither the count nor its bounds are above the number of rows that were taken.

    It takes 4 bytes for each of 2**`precision` registers, about (0.7 / `error`)**2 of them at
    95%: 8 kB by default, and 4.6 kB when stored. While exact it takes 16 to 32 bytes a key.

    >>> users = Distinct(error=0.02)
    >>> users.update(["ann", "bob", "ann", None])
    >>> print(users.estimate())
    2
    >>> users.update(range(999_998))
    >>> answer = users.estimate()
    >>> answer.lower <= 1_000_000 <= answer.upper
    True

    This is ExaLogLog (Ertl, 2024) with its maximum-likelihood estimator. Unlike the paper, it
    keeps whole hashes while small, and entropy-codes the registers when stored.
    """

    _order_free = True
    _may_differ = ("precision", "confidence")
    _weighing = Weighing.WHOLE | Weighing.FRACTIONS

    def __init__(
        self,
        error: float | None = None,
        confidence: float = 0.95,
        *,
        precision: int | None = None,
        seed: int = 0,
    ) -> None:
        super().__init__()
        self._confidence = checks.fraction("confidence", confidence)
        self._seed = checks.seed(seed)
        if not checks.accuracy_or_shape({"error": error}, {"precision": precision}):
            precision = _precision_for(0.02 if error is None else error, self._confidence)
        self._precision = checks.whole("precision", precision, _LEAST_PRECISION, _MOST_PRECISION)
        self._state: _native.HashSet | exaloglog.Registers = _native.HashSet()

    @property
    def precision(self) -> int:
        """The log of the number of registers. It sets the error."""
        return self._precision

    @locked
    def estimate(self, confidence: float | None = None) -> Estimate:
        """The number of different keys, with an interval at `confidence` (default: as built)."""
        level = checks.level(confidence, self._confidence)
        if isinstance(self._state, _native.HashSet):
            return exactly(len(self._state))
        count, spread = exaloglog.estimate(self._state)
        return self._capped(Estimate(round(count), *count_bounds(count, spread**2, level), level))

    def _has_room(self) -> bool:
        return True

    def _absorb(self, items: Keys, weights: Weights) -> None:
        if isinstance(self._state, _native.HashSet):
            if self._state.insert_keys(items, self._seed, exact_limit(self._precision)):
                return
            self._state = self._registers(self._precision)
        _native.exaloglog_insert_keys(self._state, items, self._seed)

    def _absorb_hashes(self, hashes: NDArray[np.uint64]) -> None:
        """Take in keys by their fingerprints under this sketch's seed."""
        if not isinstance(self._state, _native.HashSet):
            _native.exaloglog_insert(self._state, hashes)
            return
        if not self._state.insert(hashes, exact_limit(self._precision)):
            self._state = self._registers(self._precision)
            _native.exaloglog_insert(self._state, hashes)

    def _merge(self, other: Self) -> None:
        if (other._precision, -other._confidence) < (self._precision, -self._confidence):
            if not isinstance(self._state, _native.HashSet):
                self._state = self._registers(other._precision)
            self._precision, self._confidence = other._precision, other._confidence
        if isinstance(other._state, _native.HashSet):
            self._absorb_hashes(other._state.hashes())
            return
        if isinstance(self._state, _native.HashSet):
            self._state = self._registers(self._precision)
        _native.exaloglog_merge(self._state, other._state)

    def _registers(self, precision: int) -> exaloglog.Registers:
        """A copy of the state as registers, at this precision or a lower one."""
        registers = exaloglog.empty(precision)
        if isinstance(self._state, _native.HashSet):
            _native.exaloglog_insert(registers, self._state.hashes())
        else:
            _native.exaloglog_merge(registers, self._state)
        return registers

    def _answer(self, question: Question) -> Answer:
        return Number(self.estimate())

    def _bank(self) -> "DistinctBank":
        return DistinctBank()

    def _parameters(self) -> dict[str, Any]:
        return {"precision": self._precision, "confidence": self._confidence, "seed": self._seed}

    def _nbytes(self) -> int:
        return self._state.nbytes

    def _write(self, out: Writer) -> None:
        """While exact: `uint` 0, `uint` n, and an `array` of n rising u64 fingerprints.

        Otherwise: `uint` 1, `uint` load, `uint` the largest value in any register, and a `blob`
        of range-coded registers, as the section "Coded registers" describes.
        """
        if isinstance(self._state, _native.HashSet):
            out.uint(0)
            out.uint(len(self._state))
            out.array(np.sort(self._state.hashes()))
        else:
            out.uint(1)
            exaloglog.write(self._state, out)

    def _read(self, source: Reader) -> None:
        if source.uint(1):
            self._state = exaloglog.read(self._precision, source)
            return
        hashes: NDArray[np.uint64] = source.array(
            np.uint64, source.uint(exact_limit(self._precision))
        )
        source.check((hashes[1:] > hashes[:-1]).all(), "its hashes are not in order")
        self._state = _native.HashSet()
        self._state.insert(hashes, len(hashes))


class DistinctBank(NativeBank):
    """A group has a member only once it needs registers. Until then its queue is its state."""

    def __init__(self) -> None:
        self.queues = _native.DistinctMembers()

    def use(self, template: Distinct, enough: int) -> None:
        super().use(template, enough)
        self.queues.use(2**template.precision)
        self.queues.patience = exact_limit(template.precision) + 1

    def counts(self, groups: int, confidence: float | None = None) -> Estimates:
        """The `estimate` of each of the first groups."""
        level = checks.level(confidence, self.template._confidence)
        count, spread = self.queues.estimates(groups)
        exact = spread < 0
        ends = np.tile(np.rint(np.minimum(count, 2**62)).astype(np.int64), (3, 1))
        count, factor = count[~exact], np.exp(normal_width(level) * spread[~exact])
        bounds = np.floor(count / factor), np.ceil(count * factor) + poisson_margin(level)
        ends[1:, ~exact] = np.minimum(bounds, 2**62)  # as `count_bounds`
        if self.counts_rows:
            ends = np.minimum(ends, self.queues.rows_ever(np.arange(groups)))
        return Estimates(ends[0], ends[1], ends[2], level, exact)

    def answers(self, question: Question, groups: KeyValues) -> Any:
        from onepass.core.columnar import NumbersByGroup

        counts, like = self.counts(len(groups)), self.template._answer(question)
        return NumbersByGroup(groups, like, {"estimate": counts}, doubted=~counts.exact)

    def sketch(self, number: int) -> Any:
        sketch = self.template._blank()
        if (registers := self.queues.get(number)) is None:
            sketch._absorb_hashes(self.queues.read(np.array([number]))[0].view(np.uint64))
        else:
            sketch._state = registers
        return sketch

    def is_empty(self, sketch: Any) -> bool:
        return not len(sketch._state)

    def put(self, number: int, sketch: Any) -> int:
        if isinstance(sketch._state, _native.HashSet):
            hashes = sketch._state.hashes().view(np.int64)
            self.queues.push(np.full(len(hashes), number), hashes, None, None)
        else:
            self.queues.put(number, sketch._state)
        return 0

    def write(self, numbers: Numbering, out: Writer) -> None:
        # Registers take far longer to code than the call for them does.
        coded = np.flatnonzero(self.queues.rows(numbers) == 0).tolist()
        for last, place in pairwise([-1, *coded, len(numbers)]):
            super().write(numbers[last + 1 : place], out)
            if place < len(numbers):
                out.blob(self.sketch(numbers[place])._payload())


def exact_limit(precision: int) -> int:
    """The most keys that are counted exactly: as many hashes as fit in the registers' memory."""
    return max(1 << precision - 1, 64)


def _precision_for(error: float, confidence: float) -> int:
    reach = math.log1p(checks.fraction("error", error))
    needed = 2 * (math.log2(normal_width(confidence) * exaloglog.ERROR) - math.log2(reach))
    if needed > _MOST_PRECISION:
        raise InputError(
            f"error is {error!r}, which needs 2**{math.ceil(needed)} registers; "
            f"the limit is 2**{_MOST_PRECISION} (4 GiB)"
        )
    return max(math.ceil(needed), _LEAST_PRECISION)
