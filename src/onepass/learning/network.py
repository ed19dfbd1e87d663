"""The coordinator's view of the parties: it asks them all, and counts every byte."""

import contextlib
from collections.abc import Callable, Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from onepass.core.errors import InputError, InputTypeError
from onepass.learning import wire
from onepass.learning.planes import Plane

Link = wire.Transport | Callable[[bytes], bytes]


class Network:
    """The links to the parties, with what is known of their data and the best plane so far."""

    def __init__(self, parties: Iterable[Link]) -> None:
        self._links = list(parties)
        for index, link in enumerate(self._links):
            if not (callable(link) or isinstance(link, wire.Transport)):
                raise InputTypeError(
                    f"party {index} is a {type(link).__name__}; it must be a Party, a function "
                    "from bytes to bytes, or a transport with send_bytes and recv_bytes"
                )
        if len(set(map(id, self._links))) < len(self._links):
            raise InputError("a party is listed twice; each must be listed once")
        self.bytes_sent = self.points_sent = self.rounds = 0
        self.best_plane: Plane = np.empty(0)
        self.best_error = np.inf

    def greet(self, rng: np.random.Generator) -> None:
        """Start a run, and learn how much each party holds."""
        seeds = rng.integers(2**63, size=len(self._links))
        replies = self._ask([wire.HELLO + wire.GREETING.pack(wire.VERSION, s) for s in seeds])
        holdings = [wire.unpack(wire.HOLDINGS, reply) for reply in replies]
        if not any(size for size, *_ in holdings):
            raise InputError("the parties hold no rows; at least one row is needed")
        sizes, features, minus_ones, zeros = zip(*holdings, strict=True)
        if len(set(features)) > 1:
            raise InputError(f"the parties have {list(features)} features; they must all agree")
        if any(minus_ones) and any(zeros):
            raise InputError("the parties' labels include both -1 and 0; they must agree on one")
        self.sizes: NDArray[np.int64] = np.array(sizes, np.int64)
        self.features: int = features[0]
        self.labels = (-1 if any(minus_ones) else 0, 1)

    def draw_weighted(self, draws: Iterable[int], factors: tuple[float, float]) -> NDArray[np.void]:
        """Scale the weights of the last plane's mistakes and of the rest, then draw by weight."""
        return self._points([wire.WEIGHTED + wire.REWEIGHT.pack(n, *factors) for n in draws])

    def draw_uniform(self, counts: Iterable[int]) -> NDArray[np.void]:
        """Draw from each party without replacement."""
        return self._points([wire.UNIFORM + wire.COUNT.pack(n) for n in counts])

    def check(self, plane: Plane) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Try a plane on all the data; return each party's weight on mistakes, and on the rest."""
        replies = self._ask([wire.CHECK + wire.pack_plane(plane)] * len(self._links))
        mistakes, wrong, right = np.array([wire.unpack(wire.SCORE, r) for r in replies]).T
        self.rounds += 1
        error = float(mistakes.sum() / self.sizes.sum())
        if error < self.best_error:
            self.best_plane, self.best_error = plane, error
        return wrong, right

    def stop(self) -> None:
        """Let the parties that serve a transport go."""
        for link in self._links:
            if isinstance(link, wire.Transport):
                # One that has gone already must not keep the others waiting.
                with contextlib.suppress(EOFError, OSError):
                    link.send_bytes(wire.STOP)
                    self.bytes_sent += len(wire.STOP)

    def _points(self, requests: list[bytes]) -> NDArray[np.void]:
        points = np.concatenate([wire.unpack_points(r, self.features) for r in self._ask(requests)])
        self.points_sent += len(points)
        return points

    def _ask(self, requests: list[bytes]) -> list[bytes]:
        # Every request goes out before any reply is awaited, so the parties work side by side.
        asked = list(enumerate(zip(self._links, requests, strict=True)))
        for index, (link, request) in asked:
            if isinstance(link, wire.Transport):
                with _naming(index):
                    link.send_bytes(request)
        replies = []
        for index, (link, request) in asked:
            with _naming(index):
                reply = link.recv_bytes() if isinstance(link, wire.Transport) else link(request)
            replies.append(reply)
            self.bytes_sent += len(request) + len(reply)
        return replies


@contextlib.contextmanager
def _naming(index: int) -> Iterator[None]:
    try:
        yield
    except (EOFError, ConnectionError) as error:
        raise InputError(f"party {index} hung up before the run was over") from error
