"""The messages between the coordinator and a party: fixed little-endian layouts, never pickles.

A request is one letter and its fields. Every request but STOP has one reply.
"""

import struct
from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from onepass.core.errors import CorruptError

VERSION = 1

HELLO = b"H"  # GREETING -> HOLDINGS
WEIGHTED = b"W"  # REWEIGHT -> points drawn by weight, but for those already sent
UNIFORM = b"U"  # COUNT -> the next points of a random order
CHECK = b"C"  # a plane -> SCORE
STOP = b"S"

GREETING = struct.Struct("<BQ")  # version, seed
HOLDINGS = struct.Struct("<QI??")  # points, features, whether any label is -1, whether any is 0
REWEIGHT = struct.Struct("<Qdd")  # draws, factor for the last plane's mistakes, factor for the rest
COUNT = struct.Struct("<Q")
SCORE = struct.Struct("<Qdd")  # mistakes, their weight, the weight of the rest


@runtime_checkable
class Transport(Protocol):
    """Carries whole messages in order, as a `multiprocessing` connection does."""

    def send_bytes(self, message: bytes, /) -> None:
        """Send one message."""

    def recv_bytes(self) -> bytes:
        """Wait for one message; raise `EOFError` if the other end has gone."""


def unpack(layout: struct.Struct, message: bytes) -> tuple[Any, ...]:
    """Return the fields of a message of fixed size."""
    if len(message) != layout.size:
        raise CorruptError(f"a message has {len(message)} bytes; it must have {layout.size}")
    return layout.unpack(message)


def pack_plane(plane: NDArray[np.float64]) -> bytes:
    """Encode the weights and then the intercept, exactly."""
    return plane.astype("<f8").tobytes()


def unpack_plane(message: bytes, features: int) -> NDArray[np.float64]:
    """Decode what `pack_plane` wrote."""
    return np.array(unpack(struct.Struct(f"<{features + 1}d"), message))


def point_type(features: int) -> np.dtype[np.void]:
    """Return the layout of one labelled point. An array of them is its own message."""
    return np.dtype([("x", "<f8", (features,)), ("positive", "?")])


def unpack_points(message: bytes, features: int) -> NDArray[np.void]:
    """Decode labelled points."""
    layout = point_type(features)
    if len(message) % layout.itemsize:
        raise CorruptError(
            f"a message of points has {len(message)} bytes; "
            f"it must have a multiple of {layout.itemsize}"
        )
    points = np.frombuffer(message, layout)
    if not np.isfinite(points["x"]).all():
        raise CorruptError("a message of points holds a value that is not finite")
    return points
