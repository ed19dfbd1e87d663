import random

import numpy as np
import pyarrow as pa
import pytest
import xxhash

from onepass.core.coins import splitmix
from onepass.core.encoding import Kind
from onepass.core.keys import key_column
from tests.support import assert_uniform

MASK, GOLDEN = 2**64 - 1, 0x9E3779B97F4A7C15


@pytest.mark.parametrize("seed", [0, 1, 2**63 + 12345])
def test_bytes_are_hashed_with_xxh3(seed):
    data = b"x" + np.random.default_rng(0).bytes(5000)
    texts = [data[:size] for size in [*range(1100), 2047, 2048, 2049, 5000]]
    expected = [xxhash.xxh3_64_intdigest(text, seed) for text in texts]
    assert key_column(texts).fingerprints(seed).tolist() == expected


@pytest.mark.parametrize("kind", [None, "string", "large_string", "string_view"])
def test_texts_hashed_eight_at_a_time_match_those_hashed_singly(kind):
    dice = random.Random(0)
    texts = [
        "".join(dice.choices(dice.choice(["ab~", "az09.", "-0123456789"]), k=dice.randrange(36)))
        for _ in range(3000)
    ]
    texts[100] = "x" * 260  # a length whose low byte is that of a short text
    keys = key_column(pa.array(texts, kind) if kind else texts)
    expected = [key_column([text]).fingerprints(7)[0] for text in texts]
    assert keys.fingerprints(7).tolist() == expected
    assert keys.take(np.arange(3000)[::-1].copy()).fingerprints(7).tolist() == expected[::-1]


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


@pytest.mark.parametrize("shift", [0, 16, 32, 47])
def test_sequential_and_shifted_keys_spread_evenly(shift):
    hashes = key_column(np.arange(2**16) << shift).fingerprints(0)
    for low_bit in (0, 27, 54):
        assert_uniform(np.bincount((hashes >> low_bit & 1023).astype(int), minlength=1024))
