"""Log-linear bins, made by dropping the last bits of a float.

At *shift* s, a value keeps its first 53 - s significant bits, and what is left is the *edge* of
its bin: the member nearest zero. So shift 0 keeps every value apart, each further step joins the
bins in pairs, and a bin's middle is within a share 2**(s - 53) of all its members. Zero and the
infinities are always alone.
"""

import bisect
import math
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from onepass import _native

Floats = NDArray[np.float64]

_FRACTION_BITS = 52
_SMALLEST_NORMAL = 2.0**-1022
_FEW = 128  # bins, for which a window is not worth its memory


def coarsest_shift(error: float) -> int:
    """The greatest shift at which a bin's middle is within `error` of all its members."""
    return min(max(_FRACTION_BITS + math.frexp(error)[1], 0), _FRACTION_BITS)


def edges_of(values: Floats, shift: int) -> Floats:
    """The edge of each value's bin."""
    return (values.view(np.int64) & ~_dropped(values, shift)).view(np.float64) if shift else values


def _dropped(values: Floats, shift: int) -> NDArray[np.int64]:
    """A mask of the bits that each value's bin leaves free."""
    masks = np.full(len(values), (1 << shift) - 1)
    special = np.flatnonzero((np.abs(values) < _SMALLEST_NORMAL) | np.isinf(values))
    if len(special):
        # A subnormal number has fewer than 53 significant bits. Zero and infinity have none.
        fractions = values[special].view(np.int64) & (2**_FRACTION_BITS - 1)
        masks[special] >>= 53 - np.frexp(fractions)[1]
    return masks


class Bins(NamedTuple):
    """The occupied bins at one shift, in rising order. Its arrays are never changed."""

    edges: Floats
    counts: NDArray[Any]
    shift: int

    def joined(self, edges: Floats, counts: NDArray[Any], shift: int) -> Self:
        """With these bins too, which may be in any order, at the coarser of the two shifts."""
        edges, counts = np.concatenate((self.edges, edges)), np.concatenate((self.counts, counts))
        order = edges.argsort(kind="stable")
        return self._replace(edges=edges[order], counts=counts[order]).at(max(self.shift, shift))

    def at(self, shift: int) -> Self:
        """The same stream at this shift, which is no finer."""
        edges = edges_of(self.edges, shift)
        starts = _run_starts(edges)
        return type(self)(edges[starts], np.add.reduceat(self.counts, starts), shift)

    def fitted(self, most: int, coarsest: int) -> Self:
        """At the finest shift that leaves at most `most` bins, or else at `coarsest`."""

        def fits(shift: int) -> bool:
            return len(_run_starts(edges_of(self.edges, shift))) <= most

        if len(self.edges) <= most or self.shift == coarsest:
            return self
        return self.at(bisect.bisect_left(range(coarsest), True, self.shift + 1, key=fits))

    def members(self, *, whole: bool) -> tuple[Floats, Floats, Floats]:
        """The least, the middle and the greatest float of each bin, or integer if `whole`."""
        if not self.shift:
            return self.edges, self.edges, self.edges
        bits, masks = self.edges.view(np.int64), _dropped(self.edges, self.shift)
        middle, far = (bits + (masks + 1 >> 1)).view(np.float64), (bits + masks).view(np.float64)
        if whole:
            middle, far = np.trunc(middle), np.trunc(far)
        return np.minimum(self.edges, far), middle, np.maximum(self.edges, far)

    def counter(self, *, real: bool) -> _native.BinCounter:
        """An empty native counter at this shift, with its window where most weight has fallen."""
        kind = _native.RealBinCounter if real else _native.BinCounter
        if len(self.edges) > _FEW:
            normal = np.abs(self.edges) >= _SMALLEST_NORMAL
            numbers = np.abs(self.edges[normal]).view(np.int64) >> self.shift
            order, width = numbers.argsort(kind="stable"), 2 * len(self.edges)
            numbers, below = numbers[order], np.append(0, self.counts[normal][order].cumsum())
            ends = numbers.searchsorted(numbers + width)
            held = below[ends] - below[:-1]
            if held.max(initial=0) > self.counts.sum() / 4:
                best = held.argmax()
                # Spare room goes to both ends, but never below the normal numbers.
                centred = int(numbers[best]) + int(numbers[ends[best] - 1]) + 1 - width >> 1
                first = max(centred, 1 << _FRACTION_BITS - self.shift)
                return kind(self.shift, first, width, bool(self.edges[0] < 0))
        return kind(self.shift, 0, 0, False)


def _run_starts(edges: Floats) -> NDArray[np.intp]:
    new = np.ones(len(edges), bool)
    np.not_equal(edges[1:], edges[:-1], out=new[1:])
    return np.flatnonzero(new)
