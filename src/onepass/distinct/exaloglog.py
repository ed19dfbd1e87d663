"""ExaLogLog registers (Ertl, "ExaLogLog", 2024), with t = 2 and d = 24.

Of a 64-bit hash, bits 2 to p + 1 choose one of 2**p registers. The hash's *value* is 4z + b + 1,
where z counts the leading zeros of the bits above those and b is the two bits below. A register is
32 bits: the high 8 hold the largest value seen, and bit 24 - g says whether the value g below it
was seen, for g from 1 to 24.

All that the registers know about the count is, for each value, how many of them have seen it and
how many are known not to have. The estimator and the model for storage both start from that.
"""

import bisect
import math

import numpy as np
from numpy.typing import NDArray

from onepass import _native
from onepass.core import checks
from onepass.core.payload import Reader, Writer

Registers = NDArray[np.uint32]

WINDOW = 24
_FLAGS = 2**WINDOW - 1

# With b = 2**(1/4), y = b**-24 / (b - 1) and the Hurwitz zeta function, for m registers:
ERROR = 0.3438  # the relative standard error, times sqrt(m), is sqrt(ln b / zeta(2, 1 + y))
_BIAS = 0.0911936021  # the relative bias, times m: ln b (1 + 2y) zeta(3, 1 + y) / zeta(2, 1 + y)**2

_ONE = 2**192  # in the fixed-point numbers of the storage model
_LOADS = range(16 * 72)  # load g stands for (16 + g % 16) * 2**(g // 16 - 8) keys a register


def empty(precision: int) -> Registers:
    return checks.zeros(f"precision {precision}", (2**precision,), np.uint32)


def merged(ours: Registers, theirs: Registers) -> Registers:
    """The registers of both streams, from two arrays of one size."""
    high, low = np.maximum(ours, theirs), np.minimum(ours, theirs)
    gap = np.minimum((high >> WINDOW) - (low >> WINDOW), 31)
    both: Registers = high | (_seen(low) >> gap & _FLAGS)
    return both


def folded(registers: Registers, precision: int) -> Registers:
    """The registers that a lower precision would have given."""
    if len(registers) == 2**precision:
        return registers
    smaller, seen = empty(precision), _seen(registers)
    most_zeros = 62 - _precision(registers)
    for gap in range(WINDOW + 1):
        # For each value seen, insert the least hash that has it.
        index = np.flatnonzero(seen >> (WINDOW - gap) & 1).astype(np.uint64)
        zeros, low = np.divmod((registers[index] >> WINDOW).astype(np.uint64) - (gap + 1), 4)
        first_one = (zeros < most_zeros).astype(np.uint64) << (63 - zeros)
        _native.exaloglog_insert(smaller, first_one | index << 2 | low)
    return smaller


def estimate(registers: Registers) -> tuple[float, float]:
    """The maximum-likelihood count, and its relative standard error.

    At a load of x keys a register, a value of chance r is unseen with probability exp(-x r). The
    likelihood is greatest where the sum of r / (exp(x r) - 1) over the values seen equals the sum
    of r over those unseen.
    """
    seen, unseen_share = _evidence(registers)
    if not unseen_share:  # every register is full
        return 2.0**64, 0.0
    unseen = unseen_share / 2**64
    terms = [(count, 2.0**-level) for level, count in seen.items()]
    # This starts below the root, and the sum is convex, so Newton's method climbs straight to it.
    load = sum(seen.values()) / (unseen + sum(count * r for count, r in terms) / 2)
    step = math.inf
    while step > 1e-12 * load:
        odds = [(count * r, r, 1 / math.expm1(min(load * r, 700))) for count, r in terms]
        information = sum(weight * r * odd * (1 + odd) for weight, r, odd in odds)
        step = (sum(weight * odd for weight, _, odd in odds) - unseen) / information
        load += step
    count = load * len(registers)
    # The model treats the count itself as Poisson, so that variance is taken out again.
    variance = max(1 / (information * load**2) - 1 / count, 0)
    return count / (1 + _BIAS / len(registers)), math.sqrt(variance)


def write(registers: Registers, out: Writer) -> None:
    """Range-code the registers under the likeliest load. Only integers decide the bytes."""
    seen, unseen_share = _evidence(registers)

    def is_too_high(load: int) -> bool:
        chances = _unseen_chances(load)
        odds = (n * chances[j] * 2 ** (128 - j) // (_ONE - chances[j]) for j, n in seen.items())
        return sum(odds) <= unseen_share * 2**64

    load = bisect.bisect(_LOADS[:-1], False, key=is_too_high)
    top = int(registers.max()) >> WINDOW
    out.uint(load)
    out.uint(top)
    out.blob(_native.exaloglog_encode(registers, _model(load, top, _precision(registers))))


def read(precision: int, source: Reader) -> Registers:
    load, top = source.uint(_LOADS[-1]), source.uint(4 * (63 - precision))
    registers = empty(precision)
    checks.charge(registers.nbytes)
    coded = source.array(np.uint8, source.uint())
    _native.exaloglog_decode(registers, _model(load, top, precision), coded)
    source.check(0 < top == registers.max() >> WINDOW, "its registers do not match their header")
    return registers


def _precision(registers: Registers) -> int:
    return len(registers).bit_length() - 1


def _level(value: int, precision: int) -> int:
    """A hash has this value with chance 2**-level."""
    return min(3 + (value - 1) // 4, 64 - precision)


def _seen(registers: Registers) -> Registers:
    """The flags, with one more above them for the largest value itself."""
    return np.where(registers > _FLAGS, registers & _FLAGS | 2**WINDOW, 0)


def _evidence(registers: Registers) -> tuple[dict[int, int], int]:
    """How many values were seen at each level, and 2**64 times the chances of those unseen."""
    precision = _precision(registers)
    tops, flags = (registers >> WINDOW).astype(np.intp), _seen(registers)
    size = 256 + WINDOW
    seen = sum(
        np.bincount(tops, flags >> (WINDOW - gap) & 1, size)[gap:][:256]
        for gap in range(WINDOW + 1)
    )
    in_view = np.bincount(tops, minlength=size).cumsum()[WINDOW:]
    counts, views = np.asarray(seen, np.int64).tolist(), in_view.tolist()
    levels: dict[int, int] = {}
    unseen = 0
    for value in range(1, 4 * (63 - precision) + 1):
        level = _level(value, precision)
        unseen += (views[value] - counts[value]) << (64 - level)
        if counts[value]:
            levels[level] = levels.get(level, 0) + counts[value]
    return levels, unseen


def _unseen_chances(load: int) -> list[int]:
    """exp(-x / 2**level) for each level, by squaring 1 - x / 2**96 again and again."""
    chances = [_ONE - ((16 + load % 16) << (load // 16 - 8 + 96))]
    for _ in range(96):
        chances.append(chances[-1] ** 2 // _ONE)
    return chances[::-1]


def _model(load: int, top: int, precision: int) -> NDArray[np.uint16]:
    """For each value from 1 to `top`, the chance in 65,536 that a register has not seen it."""
    chances = _unseen_chances(load)
    shares = (chances[_level(value, precision)] * 2**16 // _ONE for value in range(1, top + 1))
    return np.array([max(share, 1) for share in shares], np.uint16)
