"""Clones of a sketch with no seed are equal to it, and from then on flip coins of their own."""

import copy
import pickle

import numpy as np
import pytest

import onepass as op
from onepass.core.coins import Coins
from tests.support import assert_rate_at_most

CLONES = {
    "pickle": lambda sketch: pickle.loads(pickle.dumps(sketch)),
    "copy": copy.copy,
    "bytes": lambda sketch: op.from_bytes(sketch.to_bytes()),
}
every_clone = pytest.mark.parametrize("clone", CLONES.values(), ids=CLONES)

ITEMS = np.arange(20_000) * 7919 % 1000


def plain(sketch):
    sketch.update(ITEMS)


def singly(sketch):
    for item in ITEMS[:3000].tolist():
        sketch.add(item)


def grouped(sketch):
    sketch.update(ITEMS % 2, ITEMS)
    sketch.update([2] * 100, range(100))  # a group that has only its rows


def counts(sketch):
    return sketch.estimate_many().value.tolist()


def deciles(sketch):
    return sketch.quantiles(np.linspace(0, 1, 41))


# How to make one from a seed, how to fill it, and an answer that is very unlikely to repeat.
KINDS = {
    "Morris": (lambda seed: op.Morris(base=1.01, copies=9, seed=seed), singly, op.Morris.to_bytes),
    "MorrisArray": (lambda seed: op.MorrisArray(1000, seed=seed), plain, counts),
    "KLL": (lambda seed: op.KLL(8, seed=seed), plain, deciles),
    "Frugal": (lambda seed: op.FrugalQuantile(0.9, seed=seed), plain, op.Sketch.to_bytes),
    "Reservoir": (lambda seed: op.Reservoir(9, seed=seed), singly, op.Reservoir.sample),
    "Grouped": (lambda seed: op.Grouped(op.KLL(8, seed=seed)), grouped, lambda g: deciles(g[0])),
    "Grouped-rows": (
        lambda seed: op.Grouped(op.Reservoir(9, seed=seed)),
        grouped,
        lambda groups: groups[2].sample(),
    ),
    "Windowed": (
        lambda seed: op.Windowed(op.MorrisArray(1000, seed=seed), 60),
        lambda sketch: sketch.update(ITEMS, times=0),
        lambda sketch: counts(sketch.current()),
    ),
}


@every_clone
@pytest.mark.parametrize("used", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_clones_part_ways_unless_they_have_a_seed(kind, clone, used):
    make, fill, answer = KINDS[kind]
    for seed in (None, 1):
        original = make(seed)
        if used:
            fill(original)
        clones = clone(original), clone(original)
        assert clones == (original, original)
        assert not used or answer(clones[0]) == answer(original)
        for one in clones:
            fill(one)
        assert (answer(clones[0]) == answer(clones[1])) == (seed is not None)


@every_clone
def test_the_interval_of_a_sum_of_clones_holds(clone):
    misses = 0
    for _ in range(300):
        original = op.Morris()
        shards = [clone(original) for _ in range(8)]
        for shard in shards:
            shard.add(10**6)
        answer = sum(shards).estimate()
        misses += not answer.lower <= 8 * 10**6 <= answer.upper
    assert_rate_at_most(misses, 300, 0.05)


def test_a_failed_update_leaves_a_clone_equal_to_its_original():
    original = op.MorrisArray(10)
    clone = original.copy()
    with pytest.raises(op.InputError):
        clone.update([3, 10])
    assert clone == original


def test_a_small_group_keeps_its_sample_while_others_grow():
    groups = op.Grouped(op.Reservoir(3))
    groups.update(["small"] * 50, range(50))
    before = groups["small"].sample()
    groups.update(["large"] * 500, range(500))
    assert groups["small"].sample() == before


def test_seeded_coins_never_come_to_look_unseeded():
    unseeded = Coins(None).state
    step = Coins.resumed(0)
    step.skip(1)
    coins = Coins.resumed((unseeded - step.state) % 2**64)
    coins.skip(1)
    assert coins.state == (unseeded + step.state) % 2**64
