import random
from string import digits

import numpy as np
import pyarrow as pa
import pytest
import xxhash
from hypothesis import given
from hypothesis import strategies as st

from onepass.core.coins import splitmix
from onepass.core.encoding import Kind, encode
from onepass.core.keys import key_column
from tests.support import assert_uniform

MASK, GOLDEN = 2**64 - 1, 0x9E3779B97F4A7C15


@pytest.mark.parametrize("seed", [0, 1, 2**63 + 12345])
def test_bytes_are_hashed_with_xxh3(seed):
    data = b"x" + np.random.default_rng(0).bytes(5000)
    texts = [data[:size] for size in [*range(1100), 2047, 2048, 2049, 5000]]
    expected = [xxhash.xxh3_64_intdigest(text, seed) for text in texts]
    assert key_column(texts).fingerprints(seed).tolist() == expected


def mix(word, seed):
    x = (word ^ splitmix(seed, 0)) * GOLDEN & MASK
    x = ((x ^ x >> 32) + splitmix(seed, 1)) * 0xBF58476D1CE4E5B9 & MASK
    x = (x ^ x >> 29) * 0x94D049BB133111EB & MASK
    return x ^ x >> 32


@pytest.mark.parametrize("seed", [0, 2**64 - 1])
def test_words_go_through_the_documented_mixer(seed):
    integers = [*range(-20, 20), 2**63 - 1, -(2**63)]
    expected = [mix(word & MASK, seed) for word in integers]
    assert key_column(np.array(integers)).fingerprints(seed).tolist() == expected
    assert key_column(integers).fingerprints(seed).tolist() == expected
    days = key_column(np.array([3], "M8[D]")).fingerprints(seed)
    assert days.tolist() == [mix(3 + (Kind.DATE - Kind.INTEGER) * GOLDEN & MASK, seed)]


def plain_fingerprint(key, seed):
    kind, payload = encode(key)[0] & 15, encode(key)[1:]
    if kind == Kind.TEXT:
        return xxhash.xxh3_64_intdigest(payload, seed)
    return mix(int.from_bytes(payload, "little") + (kind - Kind.INTEGER) * GOLDEN & MASK, seed)


def assert_plain_fingerprints(column, keys):
    expected = [plain_fingerprint(key, 7) for key in keys]
    assert column.fingerprints(7).tolist() == expected
    assert column.take(np.arange(len(keys))[::-1].copy()).fingerprints(7).tolist() == expected[::-1]


@pytest.mark.parametrize("kind", [None, "string", "large_string", "string_view"])
@pytest.mark.parametrize("longest", [4, 24, 300])
def test_texts_of_mixed_sizes_and_digits_match_plain_python(kind, longest):
    dice, alphabets = (
        random.Random(0),
        ["ab~", "az09./", *[digits + c for c in ("", "-", ":", ".")]],
    )
    texts = [
        dice.choice(["", "", "-"]) + "".join(dice.choices(dice.choice(alphabets), k=size))
        for size in dice.choices(range(longest), k=5000)
    ]
    texts += [str(sign * (2**n + d)) for sign in (1, -1) for n in (63, 64) for d in (-1, 0, 1)]
    for keys in (texts, [None if dice.random() < 0.1 else text for text in texts]):
        assert_plain_fingerprints(key_column(pa.array(keys, kind) if kind else keys), keys)


def test_tuples_among_other_keys_match_those_hashed_singly():
    keys = [(n, "x" * (n % 50)) if n % 5 else [n, f"{n}.", None][n % 3] for n in range(1, 700)]
    encoded = [key_column([key]).encoded(typed=False)[0][1:].tobytes() for key in keys]
    seed = 7 + (Kind.TUPLE - Kind.TEXT) * GOLDEN & MASK
    assert key_column(keys).fingerprints(7).tolist() == [
        xxhash.xxh3_64_intdigest(data, seed) if type(key) is tuple else plain_fingerprint(key, 7)
        for key, data in zip(keys, encoded, strict=True)
    ]


EDGES = [s * (2.0**n + d) for s in (1, -1) for n in (50, 51, 52, 63) for d in (-1, -0.5, 0, 0.5, 1)]


@given(st.lists(st.floats() | st.sampled_from(EDGES) | st.integers(-9, 9).map(float), min_size=1))
def test_floats_match_plain_python(reals):
    assert_plain_fingerprints(key_column(np.array(reals * 9)), reals * 9)


@pytest.mark.parametrize("shift", [0, 16, 32, 47])
def test_sequential_and_shifted_keys_spread_evenly(shift):
    hashes = key_column(np.arange(2**16) << shift).fingerprints(0)
    for low_bit in (0, 27, 54):
        assert_uniform(np.bincount((hashes >> low_bit & 1023).astype(int), minlength=1024))
