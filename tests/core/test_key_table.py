from functools import partial

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from onepass.core.encoding import Kind
from onepass.core.keys import Keys, KeyTable, key_column, key_values
from tests.support import zipf


@pytest.mark.parametrize("size", [10, 5000, 100_000])
def test_keys_are_numbered_as_a_dict_would(size):
    integers = zipf(size) - 5
    batches = [integers, [None, *(f"key {n}" for n in integers.tolist())], integers + 1]
    table, numbers = KeyTable(), {}
    for batch in batches:
        keys = key_column(batch)
        assert table.find(keys).tolist() == [numbers.get(key, -1) for key in key_values(keys)]
        expected = [
            -1 if key is None else numbers.setdefault(key, len(numbers)) for key in key_values(keys)
        ]
        assert table.insert(keys).tolist() == expected
        assert key_values(table.keys()) == list(numbers)


def test_two_keys_with_one_fingerprint_stay_apart():
    """Under every seed, a date and the integer three golden steps on share a fingerprint."""
    words = np.array([5, 6, 5 + 3 * 0x9E3779B97F4A7C15 % 2**64, 5], np.uint64).view(np.int64)
    kinds = np.array([Kind.DATE, Kind.DATE, Kind.INTEGER, Kind.DATE], np.uint8)
    keys = Keys.from_words(words, kinds=kinds)
    assert keys.fingerprints(1)[0] == keys.fingerprints(1)[2]
    table = KeyTable()
    table.insert(key_column(np.arange(100, 103)))
    assert table.insert(keys).tolist() == table.find(keys).tolist() == [3, 4, 5, 3]
    assert table.insert(key_column(range(1000, 1500))).tolist() == list(range(6, 506))
    integers = KeyTable()
    integers.insert(key_column(words[2:3]))
    assert integers.find(keys).tolist() == [-1, -1, 0, -1]


TEXTS = ["", "0", "-7", "007", "a", "a\1", "é" * 15, "x" * 31, str(2**64 - 1), str(2**64)]
OTHERS = ["y" * 32, b"a", 0, 2**64, 1.5, (1, "a"), None]


@given(
    st.lists(st.lists(st.sampled_from(TEXTS) | st.text(max_size=4)), max_size=3),
    st.lists(st.sampled_from(TEXTS + OTHERS)),
    st.sampled_from([list, pa.array, partial(pa.array, type=pa.string_view())]),
)
def test_short_texts_are_numbered_alike_before_and_after_other_keys_come(texts, others, carrier):
    table, numbers, first_seen = KeyTable(), {}, []
    for batch, carried in [*((batch, carrier(batch)) for batch in texts), (others, others)]:
        canonical = [str(k, "ascii") if type(k) is bytes else str(k) for k in batch]
        keys = key_column(carried)
        present = list(zip(batch, canonical, strict=True))
        expected = [-1 if key is None else numbers.get(text, -1) for key, text in present]
        assert table.find(keys).tolist() == expected
        for key, text in present:
            if key is not None and numbers.setdefault(text, len(numbers)) == len(first_seen):
                first_seen.append(key)
        assert table.insert(keys).tolist() == [-1 if k is None else numbers[t] for k, t in present]
        assert key_values(table.keys()) == first_seen
