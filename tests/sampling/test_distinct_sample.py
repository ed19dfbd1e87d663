import numpy as np

import onepass as op
from onepass.core.keys import key_column
from tests.support import assert_uniform, zipf


def sampled(keys, k, seed=0):
    sketch = op.DistinctSample(k, seed=seed)
    sketch.update(keys)
    return sketch


def test_it_keeps_the_keys_of_least_hash():
    keys = zipf(300_000)
    distinct = np.unique(keys)
    least = distinct[key_column(distinct).fingerprints(0).argsort()[:50]]
    assert sampled(keys, 50).sample() == least.tolist()


def test_a_rare_key_is_as_likely_as_a_common_one():
    """Biased samples."""
    keys = np.repeat(np.arange(6), [200, 1, 1, 20, 1, 5])
    assert_uniform(np.bincount([sampled(keys, 1, seed).sample()[0] for seed in range(1200)]))


def test_small_streams_come_back_whole_and_as_they_went_in():
    """Keys come back mangled."""
    sketch = sampled(["1", 1, 2.5, (3, "x"), None, b"\xff"], 9)
    assert set(op.from_bytes(sketch.to_bytes()).sample()) == {"1", 2.5, (3, "x"), b"\xff"}
    assert sketch.estimate() == op.Estimate(4, 4, 4, 1)


def test_it_counts_exactly_up_to_k():
    assert sampled(range(9), 9).estimate().exact
    assert not sampled(range(10), 9).estimate().exact


def test_two_sizes_merge_to_the_smaller():
    """Mismatched merges."""
    assert sampled(range(900), 80) + sampled(range(500, 2000), 9) == sampled(range(2000), 9)
