"""Their noise cannot be seeded, so it is kept slight here. tests/privacy judges it in earnest."""

import numpy as np

from onepass.privacy import PrivateCountSketch, PrivateDistinct, PrivateHeavyHitters, ledger
from tests.contract.case import Case
from tests.support import uniform

DEPARTS = {
    "repeats": "noise that a seed or a stored state could repeat, an intruder could subtract",
    "self merge": "a copy has the same noise, and doubled noise leaves a count's parity bare",
}
NO_NOISE = 1e6  # an epsilon at which tables are exact, so that a lost update shows


def few_keys(n, seed):
    return ((4 * uniform(n, seed) ** 6).astype(np.int64),)  # 0 has four fifths


def released(sketch, *arguments):
    """What a release would give, at no cost to the sketch or to those that it was made from."""
    stranger = sketch.copy()
    stranger._begin(ledger.new_origin())
    return stranger.release(*arguments)


def counts_hold(sketch, keys):
    counts = released(sketch).estimate_many(range(4))
    assert counts.value.tolist() == np.bincount(keys, minlength=4).tolist()


def hitters_hold(sketch, keys):
    heavy = {key: n for key, n in enumerate(np.bincount(keys)) if n >= 0.6 * len(keys)}
    assert {hit.key: hit.count for hit in released(sketch)} == heavy


def distinct_holds(sketch, keys):
    answer = released(sketch, 1 - 1e-7)
    assert answer.lower <= len(set(keys.tolist())) <= answer.upper < 3 * answer.value + 100


CASES = [
    Case(
        name="PrivateCountSketch",
        make=lambda seed: PrivateCountSketch(NO_NOISE, width=32, seed=seed),
        answer=lambda sketch: released(sketch).estimate(1),
        stream=few_keys,
        holds=counts_hold,
        departs=DEPARTS,
    ),
    Case(
        name="PrivateHeavyHitters",
        make=lambda seed: PrivateHeavyHitters(NO_NOISE, 0.6, key_bytes=8, seed=seed),
        answer=released,
        stream=few_keys,
        holds=hitters_hold,
        departs=DEPARTS,
    ),
    Case(
        name="PrivateDistinct",
        make=lambda seed: PrivateDistinct(50, buckets=256, seed=seed),
        answer=released,
        holds=distinct_holds,
        departs=DEPARTS,
    ),
]
