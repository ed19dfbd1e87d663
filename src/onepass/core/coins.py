"""The random numbers of a coin-flipping sketch, in one word that can be stored."""

import os
from typing import Self

from onepass.core import checks

_MASK = 2**64 - 1
_GOLDEN = 0x9E3779B97F4A7C15
# The low half of the state of coins that have no seed, so that a stored sketch still knows that.
_UNSEEDED, _LOW_HALF = 0xC01D5EED, 2**32 - 1


def splitmix(seed: int, index: int) -> int:
    """Output `index` (from 0) of SplitMix64, as `splitmix` in native/keys/hash.hpp."""
    x = (seed + (index + 1) * _GOLDEN) & _MASK
    x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9 & _MASK
    x = (x ^ x >> 27) * 0x94D049BB133111EB & _MASK
    return x ^ x >> 31


def stirred(state: int, salt: int) -> int:
    """The state of some coins with a salt XORed in, if they have no seed."""
    return state ^ salt & ~_LOW_HALF if _is_unseeded(state) else state


def _is_unseeded(state: int) -> bool:
    return state & _LOW_HALF == _UNSEEDED


class Coins:
    """A SplitMix64 stream. A kernel draws `splitmix(state, 0)` onwards, and `skip` follows it."""

    def __init__(self, seed: int | None) -> None:
        if seed is None:
            self.state = stirred(_UNSEEDED, int.from_bytes(os.urandom(8)))
        elif _is_unseeded(seed := checks.seed(seed)):  # the `part_seed` of unseeded coins
            self.state = seed
        else:  # mixed first, so that related seeds do not give shifted copies of one stream
            self.state = splitmix(seed, 0)

    @classmethod
    def resumed(cls, state: int) -> Self:
        """The stream that has reached this `state`."""
        coins = cls.__new__(cls)
        coins.state = state
        return coins

    def word(self) -> int:
        """The next 64 random bits."""
        word = splitmix(self.state, 0)
        self.skip(1)
        return word

    def skip(self, draws: int) -> None:
        if _is_unseeded(self.state):
            draws = (draws + _LOW_HALF) & ~_LOW_HALF  # a multiple of 2**32 keeps the low half
        elif _is_unseeded(self.state + draws * _GOLDEN):
            draws += 1
        self.state = (self.state + draws * _GOLDEN) & _MASK

    def part_seed(self, part: int) -> int:
        """A seed for one part of a stream, independent of this stream and of every other part."""
        word = splitmix(splitmix(~self.state & _MASK, 0), part)
        return stirred(_UNSEEDED, word) if _is_unseeded(self.state) else word
