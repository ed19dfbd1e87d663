"""What the binary formats of Apache DataSketches, called images here, have in common.

An image is little-endian. Its first three bytes are the length of its preamble, the version of its
layout and its family. It has no checksum, so only damage to its structure can be told.
"""

import struct
from typing import Any

from onepass.core.errors import CorruptError, IncompatibleError, InputTypeError
from onepass.core.payload import Reader

DEFAULT_SEED = 9001

# The kind that reads each family, and the preamble lengths and versions that the family has had.
_FAMILIES = {
    3: ("Theta", (1, 2, 3), (1, 2, 3, 4)),
    7: ("HyperLogLog", (2, 3, 10), (1,)),
    15: ("KLL", (2, 5), (1, 2, 3)),
}
# The name of each family that is not read, and the longest preamble that it has.
_OTHER_FAMILIES = {
    1: ("updatable Theta", 3),
    2: ("updatable Theta", 3),
    4: ("Theta union", 4),
    5: ("Theta intersection", 3),
    8: ("classic quantiles", 2),
    9: ("Tuple", 3),
    10: ("frequent items", 4),
    11: ("reservoir", 2),
    12: ("reservoir union", 1),
    13: ("VarOpt", 4),
    14: ("VarOpt union", 4),
    16: ("CPC", 10),
    17: ("REQ", 4),
    18: ("count-min", 2),
    19: ("EBPPS or density", 6),
    20: ("t-digest", 2),
    21: ("Bloom filter", 4),
}


class UnsupportedImageError(CorruptError, IncompatibleError):
    """An image that may well be whole, of a family that onepass does not read."""


def refuse_other_families(data: bytes) -> None:
    """Raise if `data` starts like the image of a family that is not read."""
    if len(data) >= 8 and data[2] in _OTHER_FAMILIES:
        family, longest = _OTHER_FAMILIES[data[2]]
        if 0 < data[0] & 63 <= longest and 0 < data[1] <= 4:  # the top two bits may hold a setting
            raise UnsupportedImageError(
                f"this is a DataSketches {family} image, which is not supported; "
                "onepass reads HLL, compact Theta and KLL images"
            )


def image_kind(data: bytes) -> str | None:
    """The kind of sketch whose image starts like `data`, if any does."""
    if len(data) < 3 or data[2] not in _FAMILIES:
        return None
    kind, preambles, versions = _FAMILIES[data[2]]
    return kind if data[0] in preambles and data[1] in versions else None


class Image(Reader):
    """Reads an image of the given kind."""

    def __init__(self, data: bytes | bytearray | memoryview, kind: str) -> None:
        if not isinstance(data, bytes | bytearray | memoryview):
            raise InputTypeError(f"data is of type {type(data).__name__}; it must be bytes")
        data = bytes(data)
        found = image_kind(data)
        if found is None:
            refuse_other_families(data)
            what = f"it starts with {data[:8]!r}" if data else "it is empty"
            raise CorruptError(f"this is not a compact DataSketches {kind} image: {what}")
        if found != kind:
            raise IncompatibleError(f"this is a DataSketches {found} image, not a {kind} image")
        super().__init__(data)

    def fields(self, layout: str) -> tuple[Any, ...]:
        """The next fields, in the notation of `struct`."""
        return struct.unpack("<" + layout, self.take(struct.calcsize("<" + layout)))

    def finish(self) -> None:
        """Check that nothing is left but the zeros that pad a buffer."""
        rest = bytes(self.take(self.left))
        self.check(not rest.strip(b"\0"), f"{len(rest):,} bytes follow its end")
