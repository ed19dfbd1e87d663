"""`add` and `update`, as every sketch of items has them."""

import threading
import tracemalloc
from collections import Counter
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import onepass as op


@pytest.mark.parametrize(
    "weights",
    [
        [2, 0, 5, 1],
        iter([2.0, 0, Decimal(5), True]),
        np.array([2, 0, 5, 1], np.uint8),
        pa.chunked_array([[2], [0, 5, 1]]),
        pd.Series([2.0, 0, 5, 1]),
        pl.Series([2, 0, 5, 1]),
    ],
    ids=lambda weights: type(weights).__name__,
)
def test_weights_follow_their_items_past_missing_ones(weights):
    sketch = op.TopK()
    sketch.update(pa.chunked_array([["a", "b"], [None, "c"]]), weights)
    assert sketch.top() == [("a", 2, 2, 2), ("c", 1, 1, 1)]


def test_add_takes_its_arguments_every_way():
    sketch = op.TopK()
    sketch.add("a")
    sketch.add("a", 2)
    sketch.add("a", weight=3)
    sketch.add(item="a", weight=np.int8(4))
    sketch.add("a", 10**12)
    sketch.add("never", 0)
    sketch.add(None, 7)
    assert sketch.top() == [("a", *[10**12 + 10] * 3)]


def test_add_refuses_at_once_and_keeps_what_came_before():
    sketch = op.TopK()
    for _ in range(3):
        sketch.add("a")
    with pytest.raises(TypeError, match="list"):
        sketch.add([1])
    with pytest.raises(op.InputError, match="TopK cannot take negative"):
        sketch.add("a", -1)
    with pytest.raises(TypeError):
        sketch.add()
    assert sketch.total == 3


def test_an_iterator_that_fails_says_how_much_was_applied():
    sketch = op.TopK()
    with pytest.raises(TypeError, match=r"the first [\d,]+ items were applied") as caught:
        sketch.update(iter([*range(20_000), object()]))
    assert f"the first {sketch.total:,} items" in str(caught.value)
    assert sketch.total > 0


def test_a_generator_is_read_in_constant_memory():
    sketch = op.Distinct()
    tracemalloc.start()
    sketch.update(f"key {number}" for number in range(200_000))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3_000_000  # all of the keys would take 13 MB


def test_threads_that_add_while_others_query_lose_nothing():
    sketch = op.TopK()

    def work():
        for number in range(60_000):
            sketch.add(number % 7)
            if number % 5000 == 0:
                sketch.update(np.full(1000, 7))

    threads = [threading.Thread(target=work) for _ in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert sketch.estimate(7).value == 48_000
    assert sketch.total == sum(hit.count for hit in sketch.top()) == 288_000


@pytest.mark.parametrize("make", [op.Distinct, op.TopK, op.CountMin, op.Quantiles, op.Summary])
def test_small_batches_that_are_put_off_equal_one_large_batch(make):
    items = np.arange(20_000) ** 2 % 1009 - 500
    whole, pieces = make(), make()
    whole.update(items)
    for place, piece in enumerate(items.reshape(-1, 100)):
        pieces.update([piece, piece.tolist(), piece.astype(np.int32)][place % 3])
    assert pieces == whole
    with pytest.raises(TypeError):
        pieces.update([1, 2, object()])
    assert pieces == whole


@pytest.mark.parametrize("make", [op.KLL, op.Quantiles])
def test_a_failed_first_update_leaves_no_count_and_no_mark_of_rounding(make):
    sketch = make()
    with pytest.raises(TypeError):
        sketch.update([2**60 + 1] * 20_000 + ["x"])
    sketch.add(2.0**60)
    assert sketch.count == 1
    assert sketch.quantile(0.5).exact


@pytest.mark.parametrize("weights", [{10: 1, 20: 2}, Counter([10, 20]), {1, 2}, frozenset([1, 2])])
@pytest.mark.parametrize(
    ("sketch", "columns"),
    [
        (op.TopK(), [[10, 20]]),
        (op.Quantiles(), [np.array([10, 20])]),
        (op.Grouped(op.TopK()), [["a", "b"], [10, 20]]),
        (op.Windowed(op.TopK(), 60), [[10, 20]]),
        (op.GraphSketch(9), [np.array([[1, 2], [3, 4]])]),
    ],
    ids=lambda value: getattr(value, "_kind", ""),
)
def test_a_mapping_or_a_set_is_no_column_of_weights(sketch, columns, weights):
    before = sketch.to_bytes()
    with pytest.raises(TypeError, match=r"weights is a (mapping|set)"):
        sketch.update(*columns, weights=weights)
    assert sketch.to_bytes() == before


def test_the_views_of_a_mapping_are_columns():
    sketch, names = op.TopK(), {3: "a", 5: "b"}
    sketch.update(names.values(), names.keys())
    assert [hit[:2] for hit in sketch.top()] == [("b", 5), ("a", 3)]
