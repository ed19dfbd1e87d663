"""The random numbers of a coin-flipping sketch, in one word that can be stored."""

import os
from typing import Self

from onepass.core import checks

_MASK = 2**64 - 1
_GOLDEN = 0x9E3779B97F4A7C15


def splitmix(seed: int, index: int) -> int:
    """Output `index` (from 0) of SplitMix64, as `splitmix` in native/keys/hash.hpp."""
    x = (seed + (index + 1) * _GOLDEN) & _MASK
    x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9 & _MASK
    x = (x ^ x >> 27) * 0x94D049BB133111EB & _MASK
    return x ^ x >> 31


class Coins:
    """A SplitMix64 stream. A kernel draws `splitmix(state, 0)` onwards, and `skip` follows it."""

    def __init__(self, seed: int | None) -> None:
        # Mixed first, so that related seeds do not give shifted copies of one stream.
        fresh = int.from_bytes(os.urandom(8))
        self.state = fresh if seed is None else splitmix(checks.seed(seed), 0)

    @classmethod
    def resumed(cls, state: int) -> Self:
        """The stream that has reached this `state`."""
        coins = cls(0)
        coins.state = state
        return coins

    def word(self) -> int:
        """The next 64 random bits."""
        word = splitmix(self.state, 0)
        self.skip(1)
        return word

    def skip(self, draws: int) -> None:
        self.state = (self.state + draws * _GOLDEN) & _MASK

    def part_seed(self, part: int) -> int:
        """A seed for one part of a stream, independent of this stream and of every other part."""
        return splitmix(splitmix(~self.state & _MASK, 0), part)
