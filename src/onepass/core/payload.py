"""The pieces that payloads are made of. docs/stored-format.md gives their layouts."""

import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

from onepass._native import Keys
from onepass.core.encoding import Form, Kind
from onepass.core.errors import CorruptError
from onepass.core.keys import key_values

VERSION = 2  # of the format that is written. Every earlier one is read.

_PLAIN_TAGS = [
    form << 4 | kind
    for form in (Form.NATURAL, Form.STR, Form.BYTES)
    for kind in (Kind.INTEGER, Kind.TEXT)
]


class Writer:
    """Builds a payload. `Reader` has a method of the same name for each of these."""

    def __init__(self) -> None:
        self.data = bytearray()

    def uint(self, value: int) -> None:
        """A whole number from 0 up, seven bits to a byte (LEB128)."""
        value = int(value)
        while value >= 128:
            self.data.append(value & 127 | 128)
            value >>= 7
        self.data.append(value)

    def sint(self, value: int) -> None:
        """A whole number of either sign (zigzag)."""
        self.uint(2 * int(value) if value >= 0 else -2 * int(value) - 1)

    def real(self, value: float) -> None:
        self.data += struct.pack("<d", value)

    def blob(self, data: bytes | bytearray) -> None:
        """Bytes, after their length."""
        self.uint(len(data))
        self.data += data

    def array(self, values: NDArray[Any]) -> None:
        """Values at their own width. The reader must know their type and number."""
        self.data += values.tobytes()

    def integers(self, values: NDArray[Any]) -> None:
        """Signed integers at the least width that holds them all. The reader knows how many."""
        reach = max(~int(values.min(initial=0)), int(values.max(initial=0)))
        width = next(width for width in (1, 2, 4, 8) if reach < 2 ** (8 * width - 1))
        self.uint(width)
        self.array(values.astype(f"<i{width}"))

    def keys(self, keys: Keys) -> None:
        """A column of keys, with their forms."""
        data, offsets = keys.encoded(typed=True)
        self.uint(len(keys))
        self.integers(np.diff(offsets))
        self.array(data)


class Reader:
    """Reads a payload. It never allocates for more values than the bytes that are left hold."""

    def __init__(self, data: bytes | memoryview, version: int = VERSION) -> None:
        self.version = version
        self._data = memoryview(data)
        self._at = 0

    @property
    def left(self) -> int:
        """The number of unread bytes."""
        return len(self._data) - self._at

    def check(self, valid: object, fault: str) -> None:
        """Refuse a payload that breaks an invariant; `fault` says which."""
        if not valid:
            raise CorruptError(f"the sketch is damaged: {fault}")

    def take(self, size: int) -> memoryview:
        if not 0 <= size <= self.left:
            raise CorruptError(
                f"the sketch is truncated or damaged: {size:,} more bytes are needed, "
                f"and {self.left:,} are left"
            )
        self._at += size
        return self._data[self._at - size : self._at]

    def uint(self, most: int = 2**64 - 1) -> int:
        if self._at < len(self._data) and (value := self._data[self._at]) <= min(most, 127):
            self._at += 1
            return value
        value = shift = 0
        while True:
            byte = self.take(1)[0]
            value |= (byte & 127) << shift
            self.check(value <= most and shift <= most.bit_length(), f"a field exceeds {most:,}")
            if byte < 128:
                return value
            shift += 7

    def sint(self, bits: int = 64) -> int:
        value = self.uint(2**bits - 1)
        return ~(value >> 1) if value & 1 else value >> 1

    def real(self) -> float:
        return float(struct.unpack("<d", self.take(8))[0])

    def blob(self) -> bytes:
        return bytes(self.take(self.uint()))

    def array(self, dtype: Any, count: int) -> NDArray[Any]:
        return np.frombuffer(self.take(count * np.dtype(dtype).itemsize), dtype).copy()

    def integers(self, count: int) -> NDArray[np.int64]:
        width = self.uint()
        self.check(width in (1, 2, 4, 8), f"integers of {width} bytes")
        return np.frombuffer(self.take(count * width), f"<i{width}").astype(np.int64)

    def keys(self) -> Keys:
        """A column of valid keys, none of them missing."""
        sizes = self.integers(self.uint())
        self.check(((sizes > 0) & (sizes <= self.left)).all(), "a key has an impossible length")
        offsets = np.concatenate(([0], np.cumsum(sizes)))
        keys = Keys.from_encoded(self.array(np.uint8, int(offsets[-1])), offsets)
        self.check(keys.present() is None, "a key is missing")
        # Integers and text, the common kinds, always decode. For the rest, trying is the test.
        key_values(keys.take(np.flatnonzero(~np.isin(keys.tags(), _PLAIN_TAGS))))
        return keys


def leading_uint(data: bytes, at: int) -> tuple[int, int]:
    """The `uint` at a place and the place after it, unchecked. It is quicker than a `Reader`."""
    if (value := data[at]) < 128:
        return value, at + 1
    value &= 127
    for size, byte in enumerate(data[at + 1 : at + 10], 1):
        value |= (byte & 127) << 7 * size
        if byte < 128:
            return value, at + size + 1
    return value, len(data)
