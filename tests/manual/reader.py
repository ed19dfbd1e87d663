"""A reader of stored sketches that follows docs/stored-format.md and docs/keys.md.

It imports nothing from onepass, so it works only if those pages are right and whole.
"""

import json
import math
import struct
import zlib
from functools import partial

from xxhash import xxh3_64_intdigest

WORD = 2**64
G, A, B = 0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB


def splitmix(seed, i):
    x = (seed + (i + 1) * G) % WORD
    x = (x ^ x >> 30) * A % WORD
    x = (x ^ x >> 27) * B % WORD
    return x ^ x >> 31


def fold(a, b):
    high, low = divmod(a * b, WORD)
    return high ^ low


def floor_number(key, floors):
    kind, payload = key[0] % 16, key[1:]
    if kind < 9 or kind > 12:
        digest = int.from_bytes(payload, "little")
    elif kind == 9 and len(payload) < 32:
        words = struct.unpack("<4Q", payload.ljust(32, bytes([len(payload)])))
        w = [word ^ splitmix(0, i) for i, word in enumerate(words)]
        digest = (fold(w[0], w[1]) + fold(w[2], w[3])) % WORD
    else:
        digest = fingerprint(key, 0)
    x = (0x9E3779B1 * digest + 0x85EBCA77 * (digest >> 32)) % 2**32
    return 0xC2B2AE3D * (x ^ x >> 15) % 2**32 * floors >> 32


def members(payload):
    source = Source(payload)
    while source.data:
        yield source.take(int.from_bytes(source.take(4), "little"))


def with_no_forms(key):
    kind, payload = key[0] % 16, key[1:]
    if kind == 12:
        payload = b"".join(struct.pack("<I", len(m)) + with_no_forms(m) for m in members(payload))
    return bytes([kind]) + payload


def fingerprint(key, seed):
    kind, payload = key[0] % 16, with_no_forms(key)[1:]
    if 9 <= kind <= 12:
        return xxh3_64_intdigest(payload, (seed + (kind - 9) * G) % WORD)
    x = (int.from_bytes(payload, "little") + (kind - 1) * G) % WORD
    x = (x ^ splitmix(seed, 0)) * G % WORD
    x = ((x ^ x >> 32) + splitmix(seed, 1)) * A % WORD
    x = (x ^ x >> 29) * B % WORD
    return x ^ x >> 32


class Source:
    def __init__(self, data):
        self.data = memoryview(data)

    def take(self, size):
        assert size <= len(self.data)
        taken, self.data = self.data[:size], self.data[size:]
        return bytes(taken)

    def uint(self):
        (byte,) = self.take(1)
        return byte if byte < 128 else byte - 128 + 128 * self.uint()

    def sint(self):
        half, odd = divmod(self.uint(), 2)
        return -half - 1 if odd else half

    def blob(self):
        return self.take(self.uint())

    def array(self, code, count):
        layout = f"<{count}{code}"
        return list(struct.unpack(layout, self.take(struct.calcsize(layout))))

    def integers(self, count):
        return self.array({1: "b", 2: "h", 4: "i", 8: "q"}[self.uint()], count)

    def keys(self):
        return [self.take(size) for size in self.integers(self.uint())]


def read(data):
    """The sketch, as one of the classes below, with its `metadata`."""
    source = Source(data)
    assert source.take(4) == bytes.fromhex("89 31 50 53")
    version = source.uint()
    assert version in (1, 2)
    kind, parameters, payload, metadata = (source.blob() for _ in range(4))
    assert source.array("I", 1) == [zlib.crc32(data[:-4])]
    state = Source(payload)
    state.version = version
    cls = {b"Distinct": Distinct, b"CountMin": CountMin, b"TopK": TopK}[kind]
    sketch = cls(state, **json.loads(parameters or "{}"))
    sketch.metadata = json.loads(metadata or "{}")
    assert not source.data
    assert not state.data
    return sketch


class TopK:
    def __init__(self, source, k, capacity):
        fractional, keys = source.uint(), source.keys()
        run = partial(source.array, "d") if fractional else source.integers
        (self.total, self.bar), seen, missed = run(2), run(len(keys)), run(len(keys))
        self.bounds = {key: (s, s + m) for key, s, m in zip(keys, seen, missed, strict=True)}
        size = source.uint() if source.version > 1 else 0
        self.floors = run(size) if size else [self.bar]

    def floor(self, key):
        return self.floors[floor_number(key, len(self.floors))]


class CountMin:
    def __init__(self, source, width, depth, seed, conservative, signed):
        self.total, cells = source.sint(), source.integers(depth * width)
        self.rows = [cells[at : at + width] for at in range(0, len(cells), width)]
        self.seed, self.signed = seed, signed

    def count(self, key):
        x1, x0 = divmod(fingerprint(key, self.seed), 2**32)
        cells = []
        for r, row in enumerate(self.rows):
            a, b, c = (splitmix(self.seed, 5 * r + i) for i in (2, 3, 4))
            h = ((a + x1) * (b + x0) + c) % WORD >> 32
            cells.append(row[h * len(row) // 2**32])
        return sorted(cells)[len(cells) // 2 if self.signed else 0]


class Distinct:
    def __init__(self, source, precision, confidence, seed):
        self.p, self.fingerprints, self.registers = precision, None, None
        if source.uint() == 0:
            self.fingerprints = source.array("Q", source.uint())
        else:
            self.registers = self.decode(source.uint(), source.uint(), Source(source.blob()))

    def level(self, value):
        return min(3 + (value - 1) // 4, 64 - self.p)

    def decode(self, load, top, coded):
        c = {96: 2**192 - (16 + load % 16) * 2 ** (load // 16 + 88)}
        for j in range(95, -1, -1):
            c[j] = c[j + 1] ** 2 // 2**192
        low, high, code = 0, 2**32 - 1, int.from_bytes(coded.take(4), "big")

        def seen(value):
            nonlocal low, high, code
            middle = low + (high - low) * max(c[self.level(value)] // 2**176, 1) // 65536
            answer = code > middle
            low, high = (middle + 1, high) if answer else (low, middle)
            while low >> 24 == high >> 24:
                low, high = (low << 8) % 2**32, (high << 8 | 255) % 2**32
                code = (code << 8 | coded.take(1)[0]) % 2**32
            return answer

        registers = []
        for _ in range(2**self.p):
            largest = top
            while largest > 0 and not seen(largest):
                largest -= 1
            below = {v for v in range(largest - 1, max(largest - 24, 1) - 1, -1) if seen(v)}
            registers.append(below | {largest} if largest else set())
        assert not coded.data
        return registers

    def count(self):
        if self.registers is None:
            return len(self.fingerprints)
        held = [2.0 ** -self.level(v) for register in self.registers for v in register]
        unseen = sum(
            2.0 ** -self.level(v)
            for register in self.registers
            for v in range(max(max(register, default=0) - 24, 1), 4 * (63 - self.p) + 1)
            if v not in register
        )
        low, high = 2.0**-20, 2.0**64
        for _ in range(50):
            x = math.sqrt(low * high)
            too_low = sum(r / math.expm1(min(x * r, 700)) for r in held) > unseen
            low, high = (x, high) if too_low else (low, x)
        return x * 2**self.p / (1 + 0.0911936021 / 2**self.p)
