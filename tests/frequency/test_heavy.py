"""What the three heavy-hitter sketches promise alike, and `CountMinHeavyHitters` itself."""

import numpy as np
import pandas as pd
import pytest

import onepass as op
from tests.support import assert_rate_at_most, uniform
from tests.tables import SHAPES, filled, is_right_list, with_borderline_keys

PHI, ERROR = 0.1, 0.04
KINDS = {
    "CountMinHeavyHitters": lambda **more: op.CountMinHeavyHitters(PHI, ERROR, **more),
    "DyadicCountMin": lambda **more: op.DyadicCountMin(32, ERROR, **more),
    "GroupTesting": lambda **more: op.GroupTesting(PHI, ERROR, key_bytes=8, **more),
}
every_kind = pytest.mark.parametrize("kind", KINDS)


def heavy(sketch):
    return sketch.heavy_hitters(*[PHI] * isinstance(sketch, op.DyadicCountMin))


@every_kind
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("seeds", [10, pytest.param(200, marks=pytest.mark.slow)])
def test_all_keys_above_phi_are_listed_and_none_below_its_error(kind, shape, seeds):
    """The false-alarm rate is 1 in 10,000."""
    wrong = 0
    for seed in range(seeds):
        keys, counts = with_borderline_keys(shape, PHI, ERROR, seed)
        items = np.repeat(keys, counts)
        hits = heavy(filled(KINDS[kind](seed=seed), items[np.argsort(uniform(len(items), seed))]))
        wrong += not is_right_list(hits, keys, counts, PHI, ERROR)
        assert all(hit.upper - hit.lower <= ERROR / 4 * len(items) for hit in hits)
    assert_rate_at_most(wrong, seeds, 0.01)


@every_kind
def test_a_share_of_exactly_phi_is_heavy(kind):
    hits = heavy(filled(KINDS[kind](), [1] * 3 + list(range(100, 127))))
    assert [hit[:2] for hit in hits] == [(1, 3)]


@every_kind
def test_nothing_stands_out_of_flat_or_no_data(kind):
    """Flat data."""
    sketch = filled(KINDS[kind](), np.arange(20_000))
    assert (heavy(sketch), sketch.total, heavy(KINDS[kind]())) == ([], 20_000, [])


@every_kind
def test_an_integer_comes_back_as_one(kind):
    """Keys come back mangled."""
    (hit,) = heavy(filled(KINDS[kind](), pd.Series([1, 1, 1])))
    assert hit == (1, 3, 3, 3)
    assert all(type(field) is int for field in hit)


@every_kind
def test_keys_that_lead_only_in_the_sum_lead_after_saving_and_merging(kind):
    """Top-k wrong after save and merge."""
    parts = [filled(KINDS[kind](), [k, k + 1, k + 2, 4, 5], [30, 30, 30, 20, 20]) for k in (10, 20)]
    hits = heavy(sum(op.from_bytes(part.to_bytes()) for part in parts))
    assert hits[:2] == [(4, 40, 40, 40), (5, 40, 40, 40)]


@pytest.mark.parametrize("kind", ["DyadicCountMin", "GroupTesting"])
def test_deletions_bring_new_keys_out(kind):
    """Deletions."""
    sketch = filled(KINDS[kind](), np.arange(20_000))
    gone = np.setdiff1d(np.arange(20_000), [7, 42, 99])
    sketch.update(gone, np.full(len(gone), -1))
    assert heavy(sketch) == [(7, 1, 1, 1), (42, 1, 1, 1), (99, 1, 1, 1)]


@pytest.mark.parametrize("kind", [op.CountMinHeavyHitters, op.GroupTesting])
def test_the_error_must_be_below_phi(kind):
    with pytest.raises(op.InputError, match=r"error is 0\.1; .* phi"):
        kind(0.1, 0.1)


@pytest.mark.parametrize("order", [1, -1])
def test_a_candidate_is_found_whether_it_comes_first_or_last(order):
    sketch = op.CountMinHeavyHitters(PHI)
    sketch.update(iter((["007"] * 2500 + [f"key {i}" for i in range(20_000)])[::order]))
    assert [hit.key for hit in sketch.heavy_hitters()] == ["007"]


def test_candidates_that_fall_behind_are_let_go():
    sketch = op.CountMinHeavyHitters(PHI)
    for turn in range(55):  # each key is heavy when it comes
        sketch.add(turn, 2**turn)
        assert sketch.nbytes <= op.CountMinHeavyHitters(PHI).nbytes + 4 * 24
    assert [hit.key for hit in sketch.heavy_hitters()] == [54, 53, 52]


def test_heavy_keys_lend_their_cells_to_none_of_very_many_light_ones():
    sketch = filled(op.CountMinHeavyHitters(0.1, 0.09), -np.arange(1, 10), [10**7] * 9)
    sketch.update(np.arange(10**6))
    assert {hit.key for hit in sketch.heavy_hitters()} == set(range(-9, 0))
