"""Each chi-square test here fails a right sampler once in 10,000 (`assert_uniform`)."""

import datetime as dt
import itertools
import math
from collections import Counter
from decimal import Decimal

import numpy as np
import pytest

import onepass as op
from onepass.core.coins import Coins, splitmix
from onepass.core.keys import one_key
from tests.support import assert_uniform, zipf


def filled(k, seed, items, weights=None):
    sketch = op.Reservoir(k, seed=seed)
    sketch.update(items, weights)
    return sketch


def assert_drawn_in_turn(samples, weights, k):
    """Hold samples of `range(len(weights))` against the exact chance of each set."""
    chances = Counter()
    for order in itertools.permutations(range(len(weights)), k):
        left = sum(weights) - np.cumsum([0, *(weights[i] for i in order[:-1])])
        chances[frozenset(order)] += math.prod(weights[i] for i in order) / math.prod(left)
    seen = Counter(map(frozenset, samples))
    assert seen.keys() <= chances.keys()
    assert_uniform([seen[items] for items in chances], list(chances.values()))


def plain_sample(k, seed, items, weights):
    coins, kept, gap = Coins(seed).state, [], 0

    def threshold():
        return kept[-1][0] if len(kept) == k else math.inf

    def uniform(index):
        return ((splitmix(coins, index) >> 12) + 0.5) / 2**52

    for position, (item, weight) in enumerate(zip(items, weights, strict=True)):
        gap -= weight
        if gap < 0:
            coins = int(one_key(item).fingerprints(coins)[0])
            priority = -math.log1p(math.expm1(-weight * threshold()) * uniform(0)) / weight
            kept = sorted([*kept, (priority, position)])[:k]
            gap = -math.log(uniform(1)) / threshold()
    return [items[position] for position in sorted(position for _, position in kept)]


def test_the_kernel_agrees_with_plain_python():
    items, weights = zipf(5000).tolist(), (zipf(5000, 1, bits=6) / 3).tolist()
    assert filled(20, 7, items).sample() == plain_sample(20, 7, items, [1] * 5000)
    assert filled(20, 7, items, weights).sample() == plain_sample(20, 7, items, weights)


def test_one_of_two_is_fair():
    """Biased samples."""
    assert_drawn_in_turn((filled(1, seed, [0, 1]).sample() for seed in range(10_000)), [1, 1], 1)


@pytest.mark.parametrize("weights", [[1] * 6, [1, 0.5, 4, 1, 2.5, 1]])
def test_every_set_has_its_chance(weights):
    samples = (filled(3, seed, range(6), weights).sample() for seed in range(1500))
    assert_drawn_in_turn(samples, weights, 3)


def test_skipping_favours_no_part_of_a_long_stream():
    picks = [filled(50, seed, np.arange(200_000)).sample() for seed in range(200)]
    assert_uniform(np.bincount(np.concatenate(picks) // 10_000))


@pytest.mark.parametrize("weights", [[1] * 8, [1, 0.5, 4, 1, 2.5, 1, 3, 1]])
def test_unequal_shards_of_one_seed_merge_and_go_on_fairly(weights):
    """Biased samples."""

    def sample(seed):
        shards = (filled(2, seed, range(a, b), weights[a:b]) for a, b in [(0, 4), (4, 5), (5, 7)])
        merged = sum(shards)
        merged.add(7, weights[7])
        return merged.sample()

    assert_drawn_in_turn(map(sample, range(700)), weights, 2)


def test_shards_of_one_seed_that_begin_alike_give_each_item_its_chance():
    merged = (filled(1, seed, [0, 1]) + filled(1, seed, [0, 1, 2, 3]) for seed in range(1000))
    assert_uniform(np.bincount([sketch.sample()[0] for sketch in merged]), [2, 2, 1, 1])


def test_the_parts_of_a_seeded_scan_repeat_and_are_independent():
    def sample(part):
        blank = op.Reservoir(1, seed=5)._blank(part)
        blank.update(range(4))
        return blank.sample()[0]

    picks = np.array([sample(part) for part in range(2000)])
    assert picks[:20].tolist() == [sample(part) for part in range(20)]
    assert_uniform(np.bincount(4 * picks[::2] + picks[1::2]))


def test_no_seed_means_fresh_coins():
    assert filled(20, None, range(1000)).sample() != filled(20, None, range(1000)).sample()


def test_items_come_back_as_they_went_in():
    """Keys come back mangled."""
    items = [1, "1", 1.0, True, 1, b"\xff", "", 2**70, Decimal("0.1"), dt.date(2020, 1, 2)]
    items.append(("a", None, 2.5))
    sketch = filled(20, 0, [*items[:4], None]) + filled(20, 1, items[4:])
    assert repr(op.from_bytes(sketch.to_bytes()).sample()) == repr(items)
    assert sketch.count == len(items)


def test_extreme_weights():
    """Large weights hang."""
    weights = {"never": 0, "tiny": 1e-300, "huge": 10**12, "one": 1, "vast": 2**62}
    assert filled(2, 0, weights).sample() == ["huge", "vast"]
    assert (filled(1, 0, ["a"], [5e-324]) + filled(1, 0, ["b"])).sample() == ["b"]


def test_sizes_are_checked():
    for k in (0, 2**60):
        with pytest.raises(op.InputError, match="k is"):
            op.Reservoir(k)
    with pytest.raises(op.IncompatibleError, match=r"k=3.*k=4"):
        op.Reservoir(3).merge(op.Reservoir(4))
