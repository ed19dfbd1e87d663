import numpy as np

import onepass as op
from tests.contract.case import Case, numbers
from tests.contract.enrolled.datasketches import distinct
from tests.support import uniform, zipf

WAITS = {"batch": "the waits between rises are drawn afresh for each batch"}
NO_SEED = {"seeds": "it has no seed"}


def counts_events(sketch, items):
    answer = sketch.estimate(1 - 1e-9)
    assert answer.lower <= len(items) <= answer.upper


def counts_indices(sketch, indices):
    answers, truth = sketch.estimate_many(None, 1 - 1e-9), np.bincount(indices, minlength=16)
    assert ((answers.lower <= truth) & (truth <= answers.upper)).all()


def votes(n, seed):
    """Key 7 is the majority of every leading part."""
    return (np.where(np.arange(n) % 3 == 2, zipf(n, seed), 7),)


def finds_the_majority(sketch, items):
    assert (sketch.candidate(), sketch.total) == (7, len(items))
    assert sketch.verify(items)


def missing(sketch):
    try:
        return sketch.missing()
    except op.RecoveryError as error:
        return str(error)


MORRIS = {
    "answer": lambda sketch: sketch.estimate(),
    "add": lambda sketch, item: sketch.add(),
    "intervals": lambda sketch, items: [(sketch.estimate(), len(items))],
    "holds": counts_events,
    "coins": True,
    "departs": WAITS,
}
BLOOM = {"answer": lambda sketch: sketch.contains_many(range(200)).tolist()}

CASES = [
    Case(name="Morris", make=lambda seed: op.Morris(0.1, seed=seed), **MORRIS),
    Case(
        name="Morris-median-of-means",
        make=lambda seed: op.Morris(base=2, copies=20, groups=3, seed=seed),
        **MORRIS,
    ),
    Case(
        name="MorrisArray",
        make=lambda seed: op.MorrisArray(16, seed=seed),
        answer=lambda sketch: list(sketch.estimate_many()),
        stream=lambda n, seed: (zipf(n, seed, bits=4),),
        intervals=lambda sketch, indices: [(sketch.estimate(3), (indices == 3).sum())],
        holds=counts_indices,
        coins=True,
    ),
    Case(
        name="Majority",
        make=lambda seed: op.Majority(),
        answer=lambda sketch: (sketch.candidate(), sketch.estimate(), sketch.total),
        stream=votes,
        intervals=lambda sketch, items: [(sketch.estimate(), (items == 7).sum())],
        holds=finds_the_majority,
        departs=NO_SEED,
    ),
    Case(
        name="MissingNumbers",
        make=lambda seed: op.MissingNumbers(3003, at_most=3),
        answer=missing,
        stream=lambda n, seed: (np.resize(uniform(3003, seed).argsort() + 1, n),),
        departs=NO_SEED,
    ),
    Case(
        name="FrugalQuantile",
        make=lambda seed: op.FrugalQuantile(0.75, seed=seed),
        answer=lambda sketch: sketch.value,
        stream=numbers,
        coins=True,
        departs={
            "merge": "one word cannot say how many values it stands for",
            "threads": "it depends on the order, and promises nothing to judge it by",
        },
    ),
    Case(
        name="DistinctThreshold",
        make=lambda seed: op.DistinctThreshold(500, seed=seed),
        answer=lambda sketch: sketch.exceeded(),
    ),
    Case(
        name="DistinctLadder",
        make=lambda seed: op.DistinctLadder(seed=seed),
        answer=lambda sketch: sketch.estimate(),
        intervals=distinct,
    ),
    Case(
        name="DistinctSample",
        make=lambda seed: op.DistinctSample(32, seed=seed),
        answer=lambda sketch: (sketch.sample(), sketch.estimate()),
        intervals=distinct,
    ),
    Case(name="BloomFilter", make=lambda seed: op.BloomFilter(2000, seed=seed), **BLOOM),
    Case(
        name="BloomFilter-counting",
        make=lambda seed: op.BloomFilter(500, 0.1, counting=True, seed=seed),
        **BLOOM,
    ),
]
