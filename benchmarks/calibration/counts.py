"""Studies of the sketches that count keys or events, and of filters and samples."""

import math

import numpy as np

import onepass as op
from benchmarks.calibration import streams
from benchmarks.calibration.study import Study, claim, interval
from onepass.privacy import PrivateDistinct

# Closer together than powers of ten, since estimators change their regime within one.
FINE = (1, 10, 100, 500, 1500, 5000, 20_000, 100_000)
SMALL = (1, 10, 30, 100, 300, 1000, 10_000)


def spread_at(stream, limit):
    """A standard error's `limit` takes the count to be Poisson. A given count varies less."""
    return math.sqrt(max(limit**2 - 1 / max(stream.distinct, 1), 0))


def distinct_keys(limit=math.nan, bound=math.nan):
    def ask(run):
        answer, spread = run.sketch().estimate(), spread_at(run.stream, limit)
        yield interval("distinct keys", answer, run.stream.distinct, spread=spread, bound=bound)

    return ask


def private_keys(run):
    yield interval("distinct keys", run.sketch().release(), run.stream.distinct)


def sets(run):
    a, b = run.sketch(), run.sketch(run.stream.later)
    ours, theirs = run.stream.counts > 0, run.stream.later.counts > 0
    both, either = np.count_nonzero(ours & theirs), np.count_nonzero(ours | theirs)
    spread = spread_at(run.stream, a.k**-0.5)
    yield interval("distinct keys", a.estimate(), run.stream.distinct, spread=spread)
    yield interval("intersection", (a & b).estimate(), both)
    yield interval("difference", a.difference(b).estimate(), run.stream.distinct - both)
    yield interval("Jaccard", a.jaccard(b), both / either)


def distinct(stream):
    return stream.distinct


def half_of_distinct(stream):
    return max(stream.distinct // 2, 1)


def threshold(run):
    exceeded, limit = run.sketch().exceeded(), run.options["threshold"]
    if run.stream.distinct <= limit:
        yield claim("says no up to the threshold", not exceeded, 0.95)
    else:
        yield claim("says yes from twice it", exceeded, 0.95)


def membership(run):
    seen = run.sketch()
    yield claim("finds a key that came", run.stream.pick(run.rng)[0] in seen, 1)
    if run.stream.distinct <= run.options["capacity"]:
        yield claim("denies one that did not", -1 not in seen, 1 - run.options["error"])
    else:
        yield claim(
            "does so as often as it says, when overfull",
            -1 not in seen,
            1 - seen.false_positive_rate,
        )


def fair(run, key, chances):
    """A draw is fair only if early keys and late ones both come as often as they should."""
    split = run.stream.distinct // 3  # keys are numbered in order of their first appearance
    is_early = key in run.stream.keys[:split].to_pylist()
    share = chances[:split].sum() / chances.sum()
    yield claim("draws an early key", is_early, share)
    yield claim("draws a late key", not is_early, 1 - share)


def sample_of_items(run):
    sample = run.sketch().sample()
    yield from fair(run, sample[run.rng.integers(len(sample))], run.stream.counts)


def sample_of_keys(run):
    sketch, spread = run.sketch(), spread_at(run.stream, (run.options["k"] - 2) ** -0.5)
    yield interval("distinct keys", sketch.estimate(), run.stream.distinct, spread=spread)
    yield from fair(run, sketch.sample()[0], run.stream.counts != 0)


def sample_of_survivors(run):
    try:
        drawn = run.sketch().sample()
    except op.RecoveryError:
        yield claim("gives a key", False, run.options["confidence"])
        return
    yield claim("gives a key", True, run.options["confidence"])
    right = run.stream.exact.get(drawn[0]) == drawn[1] if drawn else not run.stream.exact
    yield claim("with its exact count", right, 1)
    if drawn:
        yield from fair(run, drawn[0], run.stream.counts != 0)


def recovery(run):
    sketch = run.sketch()
    try:
        found = sketch.recover()
    except op.RecoveryError:
        found = None
        yield interval("keys left, if too many", sketch.estimate(), run.stream.distinct)
    yield claim("is right or raises", found in (None, run.stream.exact), 1)
    if run.stream.distinct <= run.options["capacity"]:
        yield claim("recovers up to capacity", found is not None, 0.9999)


def events(spread=math.nan, error=math.nan):
    def ask(run):
        bound = error + 1 / run.stream.l1  # one event more is allowed
        yield interval("events", run.sketch().estimate(), run.stream.l1, spread=spread, bound=bound)

    return ask


def events_of_one(spread):
    def ask(run):
        index, count = run.stream.pick(run.rng)
        yield interval("events", run.sketch().estimate(index), count, spread=spread)

    return ask


def _morris(ask, **options):
    return Study(op.Morris, ask, options, (1, 2, 4, 10, 100, 1000), 60, streams.events(1))


def _morris_array(bits, spread, seeds):
    options, counts = {"size": 2, "bits": bits}, (1, 3, 10, 100, 1000)
    return Study(op.MorrisArray, events_of_one(spread), options, counts, seeds, streams.events(2))


# The least size of a sketch is where an asymptotic interval is most in doubt, so that is run too.
STUDIES = [
    Study(op.Distinct, distinct_keys(0.3438 / 2048**0.5, 0.02), {}, FINE),
    Study(op.Distinct, distinct_keys(0.3438 / 4), {"precision": 4}, SMALL),
    Study(op.HyperLogLog, distinct_keys(1.04 / 64), {}, FINE, 60),
    Study(op.HyperLogLog, distinct_keys(1.04 / 4), {"precision": 4}, SMALL),
    Study(op.Theta, sets, {"k": 64}, SMALL, 60),
    Study(op.DistinctSample, sample_of_keys, {"k": 16}),
    Study(op.DistinctLadder, distinct_keys()),
    Study(
        op.DynamicDistinct,
        distinct_keys((4.367 * 97) ** -0.5, 0.1),
        {"error": 0.1},
        SMALL,
        60,
        streams.signed,
    ),
    Study(
        op.DynamicDistinct,
        distinct_keys((4.367 * 16) ** -0.5),
        {"width": 16},
        SMALL,
        60,
        streams.signed,
    ),
    Study(op.SparseRecovery, recovery, {"capacity": 10}, SMALL, 50, streams.signed),
    Study(PrivateDistinct, private_keys, {"epsilon": 2, "buckets": 512}, seeds=40),
    Study(op.DistinctThreshold, threshold, {"threshold": distinct}),
    Study(op.DistinctThreshold, threshold, {"threshold": half_of_distinct}),
    Study(op.BloomFilter, membership, {"capacity": distinct, "error": 0.1}),
    Study(
        op.BloomFilter, membership, {"capacity": half_of_distinct, "error": 0.1, "counting": True}
    ),
    Study(op.Reservoir, sample_of_items, {"k": 8}),
    Study(
        op.L0Sampler,
        sample_of_survivors,
        {"confidence": 0.88},
        (1, 2, 10, 100, 3000),
        100,
        streams.signed,
    ),
    _morris(events(math.log(1.05) / 1.96, 0.05)),
    _morris(events(0.5**0.5), base=2),
    _morris(events(0.05**0.5), base=2, copies=10),
    _morris(events(), base=2, copies=4, groups=5),
    _morris_array(8, 0.21, 100),
    _morris_array(16, 0.011, 60),
]
