"""The DataSketches image of a compact Theta sketch.

Eight bytes come first: the preamble's length in 8-byte words, the version, the family (3), two
bytes that only version 4 uses, flags, and a 16-bit hash of the seed.

- Version 3: with a preamble of 2 or 3 words, the number of hashes in 4 bytes and 4 unused bytes;
  with 3, theta; then the hashes. With 1, there is one hash, or none if it is marked empty.
- Version 4, compressed: the two bytes are the bits of a gap and the bytes of the count. With a
  preamble of 2 words, theta; the count; then the gaps between the rising hashes, high bits first.
"""

import struct

import numpy as np
from numpy.typing import NDArray

from onepass import _native
from onepass.core.errors import CorruptError, IncompatibleError
from onepass.core.images import Image
from onepass.core.keys import Keys
from onepass.distinct.sorted_sets import is_rising

EVERYTHING = 2**63 - 1  # the theta of a sketch that has dropped no hash

_READ_ONLY, _EMPTY, _COMPACT, _ORDERED = 2, 4, 8, 16
_FLAGS = _READ_ONLY | _COMPACT | _ORDERED


def seed_hash(seed: int) -> int:
    """The low 16 bits of the seed's own hash under seed 0, which are also those of its coupon."""
    word = Keys.from_words(np.array([seed], np.uint64).view(np.int64))
    return int(_native.hll_coupons(word, 0)[0]) & 0xFFFF


def read(data: bytes, seed: int) -> tuple[int, NDArray[np.uint64]]:
    """Theta, and the rising hashes below it."""
    source = Image(data, "Theta")
    preamble, version, gap_bits, count_bytes, flags, their_seed = source.fields("BBxBBBH")
    if version < 3:
        raise CorruptError(f"the Theta image has version {version}; only 3 and 4 can be read")
    source.check(flags & _COMPACT, "it is not marked compact")
    if version == 3:
        count = source.fields("I4x")[0] if preamble > 1 else int(not flags & _EMPTY)
        theta = source.fields("Q")[0] if preamble == 3 else EVERYTHING
        hashes = np.sort(source.array("<u8", count))
    else:
        valid = preamble < 3 and 0 < gap_bits < 64 and 0 < count_bytes <= 4
        source.check(valid, "its preamble is not valid")
        theta = source.fields("Q")[0] if preamble == 2 else EVERYTHING
        count = int.from_bytes(source.take(count_bytes), "little")
        hashes = _read_gaps(source, count, gap_bits).cumsum()
    source.finish()
    if flags & _EMPTY:  # which holds under any seed, and any theta
        source.check(count == 0, "it is marked empty, and is not")
        return EVERYTHING, hashes
    source.check(0 < theta <= EVERYTHING, f"its theta is {theta}")
    source.check(is_rising(hashes), "a hash is zero or repeated")
    source.check(hashes.max(initial=0) < theta, "a hash is not below theta")
    if their_seed != seed_hash(seed):
        raise IncompatibleError(
            f"the Theta image has seed hash {their_seed}, and seed={seed} has {seed_hash(seed)}; "
            "give Theta.from_datasketches the seed that it was built with"
        )
    return theta, hashes


def _read_gaps(source: Image, count: int, width: int) -> NDArray[np.uint64]:
    bits = np.unpackbits(source.array(np.uint8, (count * width + 7) // 8), count=count * width)
    gaps = np.zeros(count, np.uint64)
    for column in bits.reshape(count, width).T:
        gaps += gaps + column
    return gaps


def write(theta: int, hashes: NDArray[np.uint64], seed: int, compressed: bool) -> bytes:
    count = len(hashes)
    stored_theta = struct.pack("<Q", theta) if theta < EVERYTHING else b""

    def header(preamble: int, version: int, *sizes: int, flags: int = _FLAGS) -> bytes:
        return struct.pack("<6BH", preamble, version, 3, *sizes, flags, seed_hash(seed))

    if count <= 1 and not stored_theta:
        return header(1, 3, 0, 0, flags=_FLAGS if count else _FLAGS | _EMPTY) + hashes.tobytes()
    if not compressed or count == 0:
        preamble = header(3 if stored_theta else 2, 3, 0, 0) + struct.pack("<I4x", count)
        return preamble + stored_theta + hashes.tobytes()
    gaps = np.diff(hashes, prepend=np.uint64(0))
    width, count_bytes = int(gaps.max()).bit_length(), (count.bit_length() + 7) // 8
    bits = np.unpackbits(gaps.astype(">u8").view(np.uint8)).reshape(count, 64)[:, -width:]
    return (
        header(2 if stored_theta else 1, 4, width, count_bytes)
        + stored_theta
        + count.to_bytes(count_bytes, "little")
        + np.packbits(bits).tobytes()
    )
