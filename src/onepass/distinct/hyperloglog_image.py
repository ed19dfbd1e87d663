"""The DataSketches image of a HyperLogLog sketch.

Eight bytes come first: the preamble's length in 4-byte words, the version (1), the family (7), the
precision, the log of a table's size, flags, a count or a base, and the mode (bits 0 and 1) with the
register width (bits 2 and 3). The rest depends on the mode.

- List: up to 7 coupons of 4 bytes. The count is in the header.
- Set: the count in 4 bytes, then the coupons.
- Registers: the running estimate; the sums of 2**-value over values below 32 and over the rest; how
  many registers equal the base; the number of exceptions; the registers, packed from the low bits
  up. A 4-bit register holds its value less the base, or 15 if a coupon at the end holds it.

A compact image lists its coupons. An updatable one holds their whole table, with zeros in the gaps.
"""

import struct
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from onepass.core.images import Image
from onepass.distinct.sorted_sets import is_rising

PRECISIONS = range(4, 22)
WIDTHS = (4, 6, 8)
SLOT_BITS = 26  # of a coupon; the value is above them

_LIST, _SET, _REGISTERS = range(3)
_PREAMBLES = (2, 3, 10)
_EMPTY, _COMPACT, _NO_RUNNING_ESTIMATE = 4, 8, 16
_LONGEST_LIST = 7
_EXCEPTION = 15
# The log of the least size of the table of exceptions, for each precision.
_EXCEPTION_TABLES = (2, 2, 2, 3, 3, 3, 4, 4, 5, 5, 6, 7, 8, 9, 10, 11, 12, 13)
_SIXES = np.array([0, 6, 12, 18], np.uint32)  # where four 6-bit registers lie in three bytes


class Contents(NamedTuple):
    """A sketch holds rising coupons, or else registers and perhaps a running estimate."""

    precision: int
    coupons: NDArray[np.uint32]
    registers: NDArray[np.uint8] | None = None
    running: float | None = None


def most_coupons(precision: int) -> int:
    """How many coupons are held before they give way to registers."""
    return max(_LONGEST_LIST, 3 * 2**precision // 32 if precision >= 8 else 0)


def read(data: bytes) -> Contents:
    source = Image(data, "HyperLogLog")
    preamble, precision, log_table, flags, count_or_base, form = source.fields("BxxBBBBB")
    mode, width = form & 3, form >> 2
    source.check(precision in PRECISIONS, f"its precision is {precision}, not 4 to 21")
    source.check(mode < 3 and width < 3, f"its mode byte is {form}")
    source.check(preamble == _PREAMBLES[mode], "its preamble does not fit its mode")
    if mode == _REGISTERS:
        running, exceptions = source.fields("d20xI")
        source.check(0 <= running < np.inf, f"its estimate is {running}")
        registers = _unpack(source, 2**precision, WIDTHS[width])
        if WIDTHS[width] == 4:
            log_table = log_table or _EXCEPTION_TABLES[precision - 4]
            coupons = _read_coupons(source, exceptions, flags, log_table)
            registers = _restore(source, registers, count_or_base, coupons)
        source.check(registers.max() < 64, "a register is above 63")
        # Each rise of a register adds at least 1 to a running estimate that was kept up.
        stale = flags & _NO_RUNNING_ESTIMATE or running < np.count_nonzero(registers)
        contents = Contents(
            precision, np.empty(0, np.uint32), registers, None if stale else running
        )
    else:
        count = count_or_base if mode == _LIST else source.fields("I")[0]
        source.check(count == 0 or not flags & _EMPTY, "it is marked empty, and is not")
        contents = Contents(precision, _read_coupons(source, count, flags, log_table))
    source.finish()
    return contents


def _read_coupons(source: Image, count: int, flags: int, log_table: int) -> NDArray[np.uint32]:
    table = source.array("<u4", count if flags & _COMPACT else 2**log_table)
    coupons = np.sort(table[table >> SLOT_BITS != 0])
    source.check(len(coupons) == count, f"it has {len(coupons):,} coupons, not {count:,}")
    source.check(is_rising(coupons), "a coupon is repeated")
    return coupons


def _unpack(source: Image, size: int, bits: int) -> NDArray[np.uint8]:
    packed = source.array(np.uint8, size * bits // 8)
    if bits == 4:
        return np.stack((packed & 15, packed >> 4), axis=1).ravel()
    if bits == 6:
        source.take(1)  # padding
        words = np.pad(packed.reshape(-1, 3), ((0, 0), (0, 1))).view("<u4")
        return np.ravel(words >> _SIXES & 63).astype(np.uint8)
    return packed


def _restore(
    source: Image, nibbles: NDArray[np.uint8], base: int, exceptions: NDArray[np.uint32]
) -> NDArray[np.uint8]:
    slots = exceptions % len(nibbles)
    marked = np.array_equal(np.sort(slots), np.flatnonzero(nibbles == _EXCEPTION))
    source.check(marked, "its exceptions do not match its registers")
    source.check(base < 64, f"its registers start at {base}")
    registers = nibbles + np.uint8(base)
    registers[slots] = exceptions >> SLOT_BITS
    return registers


def write(contents: Contents, bits: int) -> bytes:
    """The compact image, with registers of this many bits."""
    precision, coupons, registers, running = contents

    def header(mode: int, log_table: int, flags: int, count_or_base: int) -> bytes:
        form = WIDTHS.index(bits) << 2 | mode
        return bytes(
            (_PREAMBLES[mode], 1, 7, precision, log_table, flags | _COMPACT, count_or_base, form)
        )

    if registers is None:
        count = len(coupons)
        if count <= _LONGEST_LIST:
            return header(_LIST, 3, 0 if count else _EMPTY, count) + coupons.tobytes()
        return (
            header(_SET, _log_table(count, 5), 0, 0) + struct.pack("<I", count) + coupons.tobytes()
        )

    base = int(registers.min()) if bits == 4 else 0
    slots = np.flatnonzero((registers - base >= _EXCEPTION) & (bits == 4)).astype(np.uint32)
    exceptions = registers[slots].astype(np.uint32) << SLOT_BITS | slots
    log_table = _log_table(len(slots), _EXCEPTION_TABLES[precision - 4]) if len(slots) else 0
    counts = np.bincount(registers, minlength=64)
    sums = (counts * 0.5 ** np.arange(64)).reshape(2, 32).sum(axis=1)
    return (
        header(_REGISTERS, log_table, _NO_RUNNING_ESTIMATE if running is None else 0, base)
        + struct.pack("<dddII", running or 0.0, *sums, counts[base], len(slots))
        + _pack(registers - np.uint8(base), bits)
        + exceptions.tobytes()
    )


def _log_table(count: int, least: int) -> int:
    """The log of the size of a table that `count` coupons fill to at most three quarters."""
    return max(least, ((4 * count - 1) // 3).bit_length())


def _pack(registers: NDArray[np.uint8], bits: int) -> bytes:
    if bits == 4:
        nibbles = np.minimum(registers, _EXCEPTION)
        return bytes(nibbles[::2] | nibbles[1::2] << 4)
    if bits == 6:
        words = (registers.reshape(-1, 4) << _SIXES).sum(axis=1, dtype="<u4", keepdims=True)
        return bytes(words.view(np.uint8)[:, :3]) + b"\0"
    return registers.tobytes()
