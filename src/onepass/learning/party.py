"""One holder of labelled points."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from onepass.core import matrices
from onepass.core.errors import CorruptError, InputError
from onepass.learning import wire
from onepass.learning.planes import positive_side


class Party:
    """Holds rows `X` with labels `y`, and answers the coordinator's requests about them.

    Labels are 0 and 1, -1 and 1, or booleans. A party may have no rows. Calling it turns the
    bytes of a request into the bytes of the reply, which suits a remote call; `serve` does the
    same over a connection. It takes part in one run of `learn` at a time.

    Some of its rows cross the wire as they are: this saves communication, and is not private.
    """

    def __init__(self, X: ArrayLike, y: ArrayLike) -> None:
        self._rows = matrices.matrix("X", matrices.floats("X", X))
        matrices.require_finite("X", self._rows)
        labels = matrices.vector("y", y, len(self._rows))
        seen = set(np.unique(labels).tolist())
        if not (seen <= {0, 1} or seen <= {-1, 1}):
            raise InputError(f"y holds {sorted(seen)[:5]}; labels must be 0 and 1, or -1 and 1")
        self._positive = labels > 0
        self._holdings = wire.HOLDINGS.pack(*self._rows.shape, -1 in seen, 0 in seen)
        self._begin(seed=0)

    def __call__(self, request: bytes) -> bytes:
        """Answer one request."""
        kind, body = bytes(request[:1]), request[1:]
        match kind:
            case wire.HELLO:
                version, seed = wire.unpack(wire.GREETING, body)
                if version != wire.VERSION:
                    raise CorruptError(f"protocol version is {version}; it must be {wire.VERSION}")
                self._begin(seed)
                return self._holdings
            case wire.WEIGHTED:
                return self._draw_weighted(*wire.unpack(wire.REWEIGHT, body))
            case wire.UNIFORM:
                return self._draw_uniform(*wire.unpack(wire.COUNT, body))
            case wire.CHECK:
                return self._check(wire.unpack_plane(body, self._rows.shape[1]))
        raise CorruptError(f"a request starts with {kind!r}, which is not one of this protocol")

    def serve(self, transport: wire.Transport) -> None:
        """Answer requests from `transport` until the coordinator has finished."""
        while (request := transport.recv_bytes()) != wire.STOP:
            transport.send_bytes(self(request))

    def _begin(self, seed: int) -> None:
        count = len(self._rows)
        self._rng = np.random.default_rng(seed)
        self._weights = np.ones(count)
        self._wrong = np.zeros(count, bool)
        self._sent = np.zeros(count, bool)
        self._queue: NDArray[np.int64] | None = None

    def _draw_weighted(self, draws: int, wrong_factor: float, right_factor: float) -> bytes:
        if not (0 < wrong_factor < math.inf and 0 < right_factor < math.inf):
            raise CorruptError(
                f"weight factors are {wrong_factor} and {right_factor}; they must be above 0"
            )
        self._weights *= np.where(self._wrong, wrong_factor, right_factor)
        if not draws or not len(self._rows):
            return b""
        drawn = self._rng.multinomial(draws, self._weights / self._weights.sum()) > 0
        fresh = np.flatnonzero(drawn & ~self._sent)
        self._sent[fresh] = True
        return self._points(fresh)

    def _draw_uniform(self, count: int) -> bytes:
        if self._queue is None:
            self._queue = self._rng.permutation(len(self._rows))
        chosen, self._queue = self._queue[:count], self._queue[count:]
        return self._points(chosen)

    def _check(self, plane: NDArray[np.float64]) -> bytes:
        wrong = self._wrong = positive_side(plane, self._rows) != self._positive
        return wire.SCORE.pack(wrong.sum(), self._weights[wrong].sum(), self._weights[~wrong].sum())

    def _points(self, chosen: NDArray[np.int64]) -> bytes:
        points = np.empty(len(chosen), wire.point_type(self._rows.shape[1]))
        points["x"], points["positive"] = self._rows[chosen], self._positive[chosen]
        return points.tobytes()
