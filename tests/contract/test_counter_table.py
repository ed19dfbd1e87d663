"""The table's kernels against plain Python."""

import functools
import itertools
import operator
import statistics

import numpy as np
import pytest

from onepass import _native
from onepass.contract.counter_table import Signs, Table
from onepass.core.coins import splitmix
from onepass.core.keys import key_column
from onepass.core.probability import median_failure, median_row_failure
from tests.support import assert_uniform, zipf
from tests.tables import field_product, place

SEED = 2**64 - 5
KEYS = key_column([*zipf(1100, bits=7).tolist(), "text", 2.5, (1, "a")])  # over one block
PRINTS = KEYS.fingerprints(SEED).tolist()
WEIGHTS = zipf(len(KEYS), 1, bits=40)


@functools.cache
def cell(signs, row, x, width):
    """A fingerprint's column and sign."""
    if not signs:
        return place(SEED, row, x, width), 1
    column, minus = divmod(place(SEED, row, x, 2 * width), 2)
    if signs == Signs.FOURWISE:
        low = x % 2**60
        cube = field_product(low, field_product(low, low))
        p, q = splitmix(SEED, 5 * row + 5), splitmix(SEED, 5 * row + 6)
        minus ^= (p & (x | 15 << 60) ^ q & cube).bit_count() % 2
    return column, 1 - 2 * minus


@pytest.mark.parametrize("signs", Signs)
@pytest.mark.parametrize("weights", [None, WEIGHTS - 2**20], ids=["ones", "weighted"])
@pytest.mark.parametrize("width", [37, 100_003])
def test_update(signs, weights, width):
    table, expected = Table("Test", width, 3, SEED, signs), np.zeros((3, width), np.int64)
    table.update(KEYS, weights)
    for (i, x), row in itertools.product(enumerate(PRINTS), range(3)):
        column, sign = cell(signs, row, x, width)
        expected[row, column] += sign * (1 if weights is None else weights[i])
    assert np.array_equal(table.cells, expected)


@pytest.mark.parametrize("signs", [Signs.NONE, Signs.PAIRWISE])
@pytest.mark.parametrize("depth", [1, 2, 5, 6])
def test_minimum_and_median(signs, depth):
    table = Table("Test", 37, depth, SEED, signs)
    table.update(KEYS, WEIGHTS * (-1) ** np.arange(len(KEYS)))
    least, middle = [], []
    for x in PRINTS:
        cells = [cell(signs, row, x, 37) for row in range(depth)]
        values = [sign * table.cells.item(row, column) for row, (column, sign) in enumerate(cells)]
        least.append(min(values))
        middle.append(sorted([statistics.median_low(values), 0, statistics.median_high(values)])[1])
    assert table.median(KEYS).tolist() == middle
    assert signs or table.minimum(KEYS).tolist() == least


@pytest.mark.parametrize("conservative", [False, True])
def test_updates_that_read_as_they_go(conservative):
    rows, expected, running = np.arange(3), np.zeros((3, 37), np.int64), []
    for x, weight in zip(PRINTS, WEIGHTS, strict=True):
        cells = rows, [place(SEED, row, x, 37) for row in range(3)]
        running.append(expected[cells].min() + weight)
        raised = np.maximum(expected[cells], running[-1])
        expected[cells] = raised if conservative else expected[cells] + weight
    table = Table("Test", 37, 3, SEED)
    if conservative:
        _native.table_update_conservatively(table.cells, SEED, KEYS, WEIGHTS)
    else:
        assert table.update_and_read(KEYS, WEIGHTS).tolist() == running
    assert np.array_equal(table.cells, expected)


def test_the_field_is_one():
    """t has order dividing 2**60 - 1, and no smaller 2**k - 1, only if the modulus is prime."""
    powers = list(itertools.accumulate(range(60), lambda x, _: field_product(x, x), initial=2))
    assert powers.index(2, 1) == 60


def test_four_keys_have_independent_signs_even_if_their_fingerprints_cancel():
    """Signs that are only three-wise independent would take half of the 16 patterns."""
    prints = [0x123456789ABCDEF, 0xFEDCBA987654321, 0x0F0F0F0F0F0F0F0]
    prints.append(functools.reduce(operator.xor, prints))
    patterns = []
    for row in range(400):
        four, two = (
            [cell(signs, row, x, 1)[1] for x in prints]
            for signs in (Signs.FOURWISE, Signs.PAIRWISE)
        )
        patterns.append(sum(1 << i for i in range(4) if four[i] != two[i]))
    assert_uniform(np.bincount(patterns, minlength=16))


@pytest.mark.parametrize("step", [1, 2**20, 2**44])
def test_regular_keys_spread_evenly_in_every_row(step):
    table = Table("Test", 2719, 3, 0)
    table.update(key_column(np.arange(100_000) * step), None)
    for row in table.cells:
        assert_uniform(row)


def test_kernels_refuse_shapes_that_they_would_overrun():
    with pytest.raises(ValueError, match="shape"):
        _native.table_update(np.zeros((3, 0), np.int64), 0, 0, KEYS, None)
    with pytest.raises(ValueError, match="weight"):
        _native.table_update(np.zeros((3, 5), np.int64), 0, 0, KEYS, WEIGHTS[1:])
    with pytest.raises(ValueError, match="too long"):
        _native.groups_update(np.zeros((3, 5, 80), np.int64), 0, KEYS, WEIGHTS)


@pytest.mark.parametrize("rows", [1, 4, 7, 255])
def test_the_row_failure_inverts_the_median_failure(rows):
    assert median_failure(rows, median_row_failure(rows, 1e-3)) == pytest.approx(1e-3)
