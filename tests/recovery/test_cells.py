"""The kernels against the stored format's specification, in plain Python."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import onepass as op
from onepass import _native
from onepass.core.encoding import encode
from onepass.core.keys import key_values, one_key
from onepass.core.payload import Reader, Writer
from onepass.recovery.cells import PRIME, CellTable, read_cells, write_cells
from tests.recovery.reference import add_to_cell, level_of, splitmix

keys = st.integers(-(2**63), 2**64 - 1) | st.binary(max_size=20) | st.dates()
counts = st.integers(-(2**63) + 1, 2**63 - 1).filter(bool) | st.sampled_from([1, -1, 2**61 - 1])


@given(st.lists(st.tuples(keys, counts), max_size=8))
def test_updates_are_as_specified(updates):
    table = CellTable("a table", (3, 4, 5), 20, seed=9)
    expected = np.zeros(table.cells.shape, object)
    for key, weight in updates:
        table.update(one_key(key), np.array([weight]))
        fingerprint = int(one_key(key).fingerprints(9)[0])
        tag, *payload = encode(key)
        spelt = bytes([len(payload), 0, tag & 15, *payload])
        limbs = [int.from_bytes(spelt[at : at + 7], "little") for at in range(0, len(spelt), 7)]
        for row in range(3):
            hashed = splitmix(fingerprint, row + 1)
            cell = expected[row, level_of(hashed, 4), hashed * 5 >> 64]
            add_to_cell(cell, fingerprint, limbs, weight)
    assert table.cells.tolist() == expected.tolist()


@given(keys, counts)
def test_a_lone_key_is_read_back_and_a_second_hides_it(key, count):
    table = CellTable("a cell", (1, 1, 1), 20, seed=0)
    table.update(one_key(key), np.array([count]))
    _, found, found_counts = table.lone_keys()
    assert found.fingerprints(1) == one_key(key).fingerprints(1)
    assert found_counts.tolist() == [count]
    table.update(one_key("another"), np.array([count]))
    assert key_values(table.lone_keys()[1]) == []


def test_keys_whose_mean_is_a_key_do_not_pass_for_it():
    table = CellTable("a cell", (1, 1, 1), 8, seed=0)
    for key in (10, 30):
        table.update(one_key(key), None)
    assert len(table.lone_keys()[1]) == 0


@given(st.lists(st.integers(0, PRIME - 1) | st.integers(0, 300), min_size=3, max_size=3))
def test_cells_survive_storage(words):
    out, cells = Writer(), np.zeros((1, 3), np.uint64)
    write_cells(out, np.array([words], np.uint64))
    assert len(out.data) == 2 + sum((word.bit_length() + 7) // 8 for word in words)
    read_cells(Reader(bytes(out.data)), cells)
    assert cells.tolist() == [words]


def test_a_large_empty_sketch_loads():
    sketch = op.SparseRecovery(250_000)
    assert sketch.nbytes > 2**24
    assert op.from_bytes(sketch.to_bytes()).recover() == {}


def test_kernels_refuse_what_would_leave_their_memory():
    cells = np.zeros((1, 1, 1, 4), np.uint64)
    with pytest.raises(ValueError, match="does not fit"):
        _native.cells_update(cells, one_key("x" * 12), None, 0)
    with pytest.raises(ValueError, match="lengths differ"):
        _native.cells_update(cells, one_key(1), np.array([1, 1]), 0)
    with pytest.raises(ValueError, match="outside"):
        _native.cells_add(cells[0], np.array([-1]), cells[0], False)
