"""Buckets that count each bit of their keys, so that a key which outweighs the rest can be read."""

import struct
from contextlib import suppress

import numpy as np

from onepass import _native
from onepass.contract.counter_sketch import spelled_out
from onepass.contract.linear import Cells, Counters
from onepass.core.encoding import decode, encode
from onepass.core.errors import OnepassError
from onepass.core.keys import Keys, KeyTable, as_keys
from onepass.core.numbers import Weights

_END = b"\1"  # follows a key's encoding, which may itself end in zeros


class Groups(Counters):
    """`depth` rows of `width` buckets. Each is a total, and the part of it that has each bit."""

    def __init__(self, owner: str, width: int, depth: int, key_bytes: int, seed: int) -> None:
        code_bytes = 1 + max(key_bytes, 8) + len(_END)  # a tag, and room for at least one word
        super().__init__(owner, (depth, width, 1 + 8 * code_bytes))
        self.seed = seed

    def update(self, keys: Keys, weights: Weights) -> None:
        def scatter(cells: Cells, amounts: Weights) -> None:
            _native.groups_update(cells, self.seed, keys, spelled_out(amounts, keys))

        self.add(scatter, weights, len(keys))

    def majorities(self) -> Keys:
        """Every key that outweighs the rest of one of its buckets, and others that never came."""
        codes: set[bytes] = set()
        for row in self.cells:
            buckets = row[row[:, 0] != 0].astype(float)
            with_bit = buckets[:, 1:]
            bits = np.abs(with_bit) > np.abs(buckets[:, :1] - with_bit)
            codes.update(map(bytes, np.packbits(bits, axis=1, bitorder="little")))
        values = []
        for code in sorted(code.rstrip(b"\0") for code in codes):
            # A bucket with no majority spells a mixture, which is often no key at all.
            with suppress(OnepassError, ValueError, ArithmeticError, LookupError, struct.error):
                if code.endswith(_END) and code[0] < 16:
                    value = decode(code[:-1])
                    encode(value)
                    values.append(value)
        distinct = KeyTable()
        distinct.insert(as_keys(values))
        return distinct.keys()
