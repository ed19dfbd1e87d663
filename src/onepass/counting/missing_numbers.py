"""The missing-numbers puzzle, solved by power sums."""

from typing import Any, Self

import numpy as np

from onepass import _native
from onepass.contract.sketch import locked
from onepass.contract.stream import NumberSketch
from onepass.core import checks
from onepass.core.answers import Answer, Facts, Question
from onepass.core.errors import RecoveryError
from onepass.core.numbers import Numbers, Weights, checked_total, wholes_within
from onepass.core.payload import Reader, Writer

_PRIME = 2**64 - 59


class MissingNumbers(NumberSketch):
    """Which of the numbers 1 to `n` never came?

    If none came twice and `at_most` are missing, the answer is certain. Otherwise `missing` raises:
    a spare sum exposes repeats, unless they were chosen to cancel. For keys of any kind, or with
    repeats, see `SparseRecovery`.

    It holds `at_most` + 2 words, and takes time in proportion for each number.

    >>> tickets = MissingNumbers(10, at_most=2)
    >>> tickets.update([9, 1, 4, 10, 2, 6, 8, 5])
    >>> tickets.missing()
    [3, 7]

    Muthukrishnan, "Data streams: algorithms and applications" (2005), section 1.1: the sums of the
    numbers' powers modulo a prime, and Newton's identities.
    """

    _order_free = True

    def __init__(self, n: int, *, at_most: int = 1) -> None:
        super().__init__()
        self._n = checks.whole("n", n)
        self._count = 0
        self._sums = np.zeros(checks.whole("at_most", at_most, 1, 1024) + 1, np.uint64)

    @locked
    def missing(self) -> list[int]:
        """The numbers that never came, in order; or `RecoveryError`."""
        absent, at_most = self._n - self._count, len(self._sums) - 1
        if absent > at_most:
            raise RecoveryError(
                f"at least {absent:,} numbers are missing, but at_most is {at_most}"
            )
        expected = _power_sums(self._n, len(self._sums))
        gaps = [(a - b) % _PRIME for a, b in zip(expected, self._sums.tolist(), strict=True)]
        # If the gaps are the power sums of `absent` numbers, the polynomial has just that degree.
        coefficients = _polynomial(gaps)
        if absent >= 0 and not any(coefficients[absent + 1 :]):
            found = _roots(coefficients[: absent + 1], self._n)
            if len(found) == absent:
                return found
        raise RecoveryError("some number came more than once, so the missing ones cannot be told")

    def _absorb(self, items: Numbers, weights: Weights) -> None:
        numbers = wholes_within(items, "a number", 1, self._n)
        self._count = int(checked_total(self._count + len(numbers), self._kind))
        _native.add_powers(self._sums, numbers)

    def _merge(self, other: Self) -> None:
        self._count = int(checked_total(self._count + other._count, self._kind))
        self._sums[:] = (self._sums.astype(object) + other._sums.astype(object)) % _PRIME

    def _answer(self, question: Question) -> Answer:
        try:
            missing = {"missing": self.missing()}
        except RecoveryError as error:  # as of one part, before it is merged with the others
            return self._description(error=error, caveat=str(error))
        return Facts(missing, table=missing, title="missing numbers")

    def _parameters(self) -> dict[str, Any]:
        return {"n": self._n, "at_most": len(self._sums) - 1}

    def _nbytes(self) -> int:
        return 8 + self._sums.nbytes

    def _write(self, out: Writer) -> None:
        """`uint`: how many numbers came. `array` of uint64: the sums of their powers 1 to
        at_most + 1, modulo 2**64 - 59.
        """
        out.uint(self._count)
        out.array(self._sums)

    def _read(self, source: Reader) -> None:
        self._count = source.uint(checks.INT64_MAX)
        self._sums = source.array(np.uint64, len(self._sums))
        source.check(self._sums.max() < _PRIME, "a sum is not below the prime")


def _power_sums(n: int, powers: int) -> list[int]:
    """The sums of x, x**2, ... over 1..n, because (x + 1)**(j + 1) - x**(j + 1) telescopes."""
    sums, binomials = [n], [1, 1]
    for j in range(1, powers + 1):
        binomials = [
            (a + b) % _PRIME for a, b in zip([0, *binomials], [*binomials, 0], strict=True)
        ]
        lower = sum(ways * total for ways, total in zip(binomials, sums, strict=False))
        sums.append((pow(n + 1, j + 1, _PRIME) - 1 - lower) * pow(j + 1, -1, _PRIME) % _PRIME)
    return sums[1:]


def _polynomial(sums: list[int]) -> list[int]:
    """Newton's identities: the polynomial, highest power first, whose roots have these sums."""
    coefficients = [1]
    for j in range(1, len(sums) + 1):
        total = sum(a * b for a, b in zip(reversed(coefficients), sums, strict=False))
        coefficients.append(-total * pow(j, -1, _PRIME) % _PRIME)
    return coefficients


def _roots(coefficients: list[int], n: int) -> list[int]:
    """The different roots in 1..n. Trying each number costs no more than the stream did."""
    roots, polynomial = [0], np.array(coefficients, np.uint64)
    for left in range(len(coefficients) - 1, 0, -1):
        # The roots add up to minus the second coefficient, which gives the last of them.
        last = (-coefficients[1] - sum(roots)) % _PRIME
        first = max(roots[-1] + 1, last if left == 1 else 0)
        if not (root := _native.first_root(polynomial, first, min(last, n))):
            break
        roots.append(root)
    return roots[1:]
