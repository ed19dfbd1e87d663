"""What an intruder finds besides the noisy cells."""

import os
import pickle
import random
from fractions import Fraction

import numpy as np
import pyarrow as pa
import pytest

import onepass as op
from onepass import _native
from onepass.privacy import PrivateCountSketch, PrivateDistinct, PrivateHeavyHitters, noise

SMALL = {
    PrivateCountSketch: {"width": 64},
    PrivateHeavyHitters: {"phi": 0.5},
    PrivateDistinct: {"buckets": 64},
}
every_class = pytest.mark.parametrize("cls", SMALL)


def leaks(make):
    """The attributes, noisy cells aside, that follow the data or are not plain values."""
    empty, used = make(), make()
    used.update(range(1000))
    used.add("ann")
    found = [] if _native.drain_inbox(used) is None else ["inbox"]
    for name, value in vars(used).items():
        plain = isinstance(value, int | float | Fraction | dict) and value == vars(empty)[name]
        if not plain and name not in ("_cells", "_bits", "_lock", "_origins"):
            found.append(name)
    return found


@every_class
def test_nothing_but_the_noisy_cells_follows_the_data(cls):
    assert leaks(lambda: cls(1, **SMALL[cls])) == []


@pytest.mark.parametrize(
    "keep",
    [lambda items: len(items), lambda items: items, lambda items: np.random.default_rng(0)],
    ids=["count", "keys", "generator"],
)
def test_the_walk_catches_what_a_broken_copy_keeps(keep):
    class Broken(PrivateDistinct):
        def __init__(self):
            super().__init__(1, buckets=1)
            self.kept = 0

        def _absorb(self, items, weights):
            self.kept = keep(items)

    assert leaks(Broken) == ["kept"]


def test_the_walk_catches_keys_that_wait():
    class Broken(PrivateDistinct):
        def _has_room(self):
            return True

    assert leaks(lambda: Broken(1, buckets=1)) == ["inbox"]


@every_class
def test_no_seed_repeats_the_noise(cls, real_noise):
    def cells():
        random.seed(0)
        np.random.seed(0)
        return bytes(cls(1, seed=0, **SMALL[cls])._payload()[9:])  # past the origin

    assert noise.urandom is os.urandom
    assert cells() != cells()


@every_class
def test_scan_leaves_no_exact_count(cls):
    sketch = op.scan(pa.table({"user": ["ann", None, "bob"]}), cls(1, **SMALL[cls]), column="user")
    assert sketch.metadata == {"columns": ["user"]}
    assert op.from_bytes((sketch + cls(1, **SMALL[cls])).to_bytes()).metadata == sketch.metadata


@every_class
def test_a_sketch_does_not_merge_with_its_own_noise(cls):
    one, other = cls(1, **SMALL[cls]), cls(1, **SMALL[cls])
    both = one + other
    for twin in (both, one, pickle.loads(pickle.dumps(other))):
        before = both.to_bytes()
        with pytest.raises(op.IncompatibleError, match="share their noise"):
            both.merge(twin)
        assert both.to_bytes() == before
    with pytest.raises(op.IncompatibleError, match="epsilon"):
        one.merge(cls(2, **SMALL[cls]))


@every_class
@pytest.mark.parametrize("epsilon", [0, -1, float("nan"), float("inf"), 1e-300])
def test_a_bad_epsilon_is_named(cls, epsilon):
    with pytest.raises(op.InputError, match=f"epsilon is {epsilon}"):
        cls(epsilon, **SMALL[cls])


@every_class
def test_a_refused_release_costs_nothing(cls):
    sketch = cls(1, **SMALL[cls])
    before = sketch.to_bytes()
    with pytest.raises(op.InputError, match="confidence is 2"):
        sketch.release(2)
    assert sketch.to_bytes() == before


@every_class
@pytest.mark.parametrize("wrap", [op.Grouped, lambda sketch: op.Windowed(sketch, 60)])
def test_a_wrapper_would_keep_exact_facts_and_is_refused(cls, wrap):
    with pytest.raises(TypeError, match="break that sketch's privacy"):
        wrap(cls(1, **SMALL[cls]))
