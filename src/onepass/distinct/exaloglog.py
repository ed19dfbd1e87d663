"""ExaLogLog registers (Ertl, "ExaLogLog", 2024), with t = 2 and d = 24.

Of a 64-bit hash, bits 2 to p + 1 choose one of 2**p registers. The hash's *value* is 4z + b + 1,
where z counts the leading zeros of the bits above those and b is the two bits below. A register is
32 bits: the high 8 hold the largest value seen, and bit 24 - g says whether the value g below it
was seen, for g from 1 to 24.

All that the registers know about the count is, for each value, how many of them have seen it and
how many are known not to have. The estimator and the model for storage both start from that.
"""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from onepass import _native
from onepass.core import checks
from onepass.core.payload import Reader, Writer

Registers = NDArray[np.uint32]

WINDOW = 24

# With b = 2**(1/4), y = b**-24 / (b - 1) and the Hurwitz zeta function, for m registers:
ERROR = 0.3438  # the relative standard error, times sqrt(m), is sqrt(ln b / zeta(2, 1 + y))

_SURE = 0.001  # a share by which no rounding can move the estimate
_ONE = 2**192  # in the fixed-point numbers of the storage model
_LOADS = range(16 * 72)  # load g stands for (16 + g % 16) * 2**(g // 16 - 8) keys a register


def empty(precision: int) -> Registers:
    return checks.zeros(f"precision {precision}", (2**precision,), np.uint32)


def estimate(registers: Registers) -> tuple[float, float]:
    """The maximum-likelihood count, and its relative standard error."""
    return _native.exaloglog_estimate(registers)


def write(registers: Registers, out: Writer) -> None:
    """Range-code the registers under the likeliest load."""
    load, top = _likeliest_load(registers), int(registers.max()) >> WINDOW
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


def _likeliest_load(registers: Registers) -> int:
    """The first load that is not below the estimate. No rounding decides it, so machines agree."""
    seen, unseen = _native.exaloglog_evidence(registers)
    likeliest = estimate(registers)[0] / len(registers)

    def is_too_high(load: int) -> bool:
        # The estimate is right to far better than this, so only a near thing needs the integers.
        ratio = (
            (16 + load % 16) * 2.0 ** (load // 16 - 8) / likeliest
            if likeliest and any(unseen)
            else 1
        )
        if abs(ratio - 1) > _SURE + 0.2 / len(registers):  # which covers its correction for bias
            return ratio > 1
        chances = _unseen_chances(load)
        odds = ((n * chances[j] << 128 - j) // (_ONE - chances[j]) for j, n in enumerate(seen) if n)
        return sum(odds) <= sum(n << 128 - j for j, n in enumerate(unseen) if n)

    fraction, exponent = math.frexp(likeliest)
    load = min(max(16 * (exponent + 2) + math.ceil(32 * fraction), 0), _LOADS[-1])  # a close guess
    while load > 0 and is_too_high(load - 1):
        load -= 1
    while load < _LOADS[-1] and not is_too_high(load):
        load += 1
    return load


@functools.lru_cache(maxsize=128)
def _unseen_chances(load: int) -> list[int]:
    """exp(-x / 2**level) for each level, by squaring 1 - x / 2**96 again and again."""
    chances = [_ONE - ((16 + load % 16) << (load // 16 - 8 + 96))]
    for _ in range(96):
        chances.append(chances[-1] ** 2 // _ONE)
    return chances[::-1]


@functools.lru_cache(maxsize=1024)
def _model(load: int, top: int, precision: int) -> NDArray[np.uint16]:
    """For each value from 1 to `top`, the chance in 65,536 that a register has not seen it."""
    chances = _unseen_chances(load)
    shares = (chances[_level(value, precision)] * 2**16 // _ONE for value in range(1, top + 1))
    return np.array([max(share, 1) for share in shares], np.uint16)
