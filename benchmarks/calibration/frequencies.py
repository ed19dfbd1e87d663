"""Studies of the sketches of counts by key: single counts, norms, joins and heavy keys."""

import math

import numpy as np

import onepass as op
from benchmarks.calibration import streams
from benchmarks.calibration.study import Study, claim, interval
from onepass.privacy import PrivateCountSketch, PrivateHeavyHitters

PHI, ERROR = 0.1, 0.05
LISTED = "lists all above phi, none below phi - error"


def count_of_a_key(run, sketch, scale, bound=math.nan):
    key, count = run.stream.pick(run.rng)
    return interval("count", sketch.estimate(key), count, scale=scale, bound=bound)


def top_k(run):
    yield count_of_a_key(run, run.sketch(), run.stream.l1, 1 / run.options["capacity"])


def count_min(run):
    sketch, stream, error = run.sketch(), run.stream, run.options["error"]
    key, count = stream.pick(run.rng)
    plain, unbiased = (sketch.estimate(key, unbiased=way) for way in (False, True))
    yield interval("count", plain, count, scale=stream.l1, bound=error, best=unbiased)
    yield interval("count, unbiased", unbiased, count, scale=stream.l1)
    if run.options.get("signed"):
        return
    yield interval("f2", sketch.f2(), stream.f2)
    later, scale = run.sketch(stream.later), stream.l1 * stream.later.l1
    plain, unbiased = (sketch.inner_product(later, unbiased=way) for way in (False, True))
    yield interval("join size", plain, join_size(stream), scale=scale, bound=error, best=unbiased)
    yield interval("join size, unbiased", unbiased, join_size(stream), scale=scale)


def conservative(run):
    key, count = run.stream.pick(run.rng)
    plain = run._replace(options=run.options | {"conservative": False}).sketch()
    sizes = {"scale": run.stream.l1, "bound": run.options["error"]}
    answer, best = run.sketch().estimate(key), plain.estimate(key, unbiased=True)
    yield interval("count", answer, count, **sizes, best=best)


def count_sketch(run):
    sketch = run.sketch()
    yield count_of_a_key(run, sketch, run.stream.f2**0.5, run.options["error"])
    yield interval("f2", sketch.f2(), run.stream.f2)


def private_count(run):
    yield count_of_a_key(run, run.sketch().release(), run.stream.f2**0.5)


def ams(run):
    sketch, stream, error = run.sketch(), run.stream, run.options["error"]
    yield interval("f2", sketch.f2(), stream.f2, bound=error)
    answer, scale = (
        sketch.inner_product(run.sketch(stream.later)),
        (stream.f2 * stream.later.f2) ** 0.5,
    )
    yield interval("join size", answer, join_size(stream), scale=scale, bound=error)


def join_size(stream):
    return int(stream.counts @ stream.later.counts)


def l1(run):
    sketch = run.sketch()
    spread = math.pi / 2 / math.sqrt(sketch.nbytes / 16)  # of a median of Cauchy sizes
    yield interval("l1", sketch.l1(), run.stream.l1, spread=spread, bound=run.options["error"])


def majority(run):
    sketch = run.sketch()
    count = run.stream.exact.get(sketch.candidate(), 0)
    yield interval("count", sketch.estimate(), count, scale=run.stream.l1)


def is_right_list(hits, stream):
    """Whether it has all keys above phi, none below phi - error, and bounds that hold."""
    counts = [stream.exact.get(hit.key, 0) for hit in hits]
    heavy = np.count_nonzero(np.abs(stream.counts) >= max(PHI * stream.l1, 1))
    return (
        sum(abs(count) >= PHI * stream.l1 for count in counts) == heavy
        and all(abs(count) >= (PHI - ERROR) * stream.l1 for count in counts)
        and all(hit.lower <= count <= hit.upper for hit, count in zip(hits, counts, strict=True))
    )


def heavy_hitters(run):
    hits = run.sketch().heavy_hitters()
    yield claim(LISTED, is_right_list(hits, run.stream), run.options["confidence"])


def heavy_changers(run):
    change, confidence = run.sketch(), run.options["confidence"]
    hits = change.heavy_changers(change - change)
    yield claim("does so for changes", is_right_list(hits, run.stream), confidence)


def sparse_approximation(run):
    """The two planted keys are so large that it must give both, with about their counts."""
    change, confidence, k, stream = run.sketch(), run.options["confidence"], 2, run.stream
    terms = [(stream.exact.get(key, 0), n) for key, n in change.sparse_approximation(k).items()]
    gained = sum(abs(true) - abs(true - count) for true, count in terms)
    best = np.sort(np.abs(stream.counts))[-k:].sum()
    yield claim("its k terms are within k phi", gained >= best - k * PHI * stream.l1, confidence)


def private_heavy_hitters(run):
    if hits := run.sketch().release():
        key, *bounds = hits[run.rng.integers(len(hits))]
        truth = run.stream.exact.get(key, 0)
        yield interval("count", op.Estimate(*bounds, 0.95), truth, scale=run.stream.l1)


def dyadic(run):
    sketch, stream, confidence = run.sketch(), run.stream, run.options["confidence"]
    keys, total = stream.keys.to_numpy(), stream.l1
    lo, last = sorted(stream.pick(run.rng)[0] for _ in range(2))
    answer, truth = (
        sketch.count_range(lo, last + 1),
        stream.counts[(lo <= keys) & (keys <= last)].sum(),
    )
    yield interval("range count", answer, int(truth), scale=total)
    yield claim("a range is within error", answer.value - truth <= ERROR * total, confidence)
    q = run.rng.random()
    answer = sketch.quantile(q)
    below, through = (stream.counts[keys < answer.value + step].sum() / total for step in (0, 1))
    yield claim(
        "a quantile's rank is within error", below - ERROR <= q <= through + ERROR, confidence
    )
    truth = np.quantile(keys, q, weights=stream.counts, method="inverted_cdf")
    yield claim("a quantile is within its bounds", answer.lower <= truth <= answer.upper, 1)
    yield claim(LISTED, is_right_list(sketch.heavy_hitters(PHI), stream), confidence)


def _heavy(kind, ask, source, seeds, counts=(1, 10, 100, 1000, 10_000), **options):
    return Study(kind, ask, options, counts, seeds, streams.borderline(source, PHI, ERROR))


# At 90%, misses are common enough to be counted.
_TABLE = {"error": 0.02, "confidence": 0.9}
_LIST = {"phi": PHI, "error": ERROR, "confidence": 0.9}

STUDIES = [
    Study(op.TopK, top_k, {"capacity": 50}, seeds=30),
    Study(op.Majority, majority, counts=(1, 11, 101, 1001, 10_001), seeds=1),
    Study(op.CountMin, count_min, _TABLE),
    Study(op.CountMin, count_min, {"error": 0.001}, (100, 100_000)),
    Study(op.CountMin, conservative, _TABLE | {"conservative": True}),
    Study(op.CountMin, count_min, _TABLE | {"signed": True}, source=streams.signed),
    Study(op.CountSketch, count_sketch, _TABLE | {"error": 0.2}, source=streams.signed),
    Study(op.AMS, ams, {"error": 0.2, "confidence": 0.99}, seeds=60),
    Study(op.AMS, ams, {"error": 0.05}, (100, 100_000)),
    Study(op.L1Sketch, l1, {"error": 0.2}, (1, 10, 100, 2000), 150, streams.signed),
    Study(PrivateCountSketch, private_count, {"epsilon": 1, "width": 128}, seeds=20),
    _heavy(
        PrivateHeavyHitters,
        private_heavy_hitters,
        streams.plain,
        8,
        (5000,),
        epsilon=50,
        phi=PHI,
        key_bytes=10,
    ),
    _heavy(op.CountMinHeavyHitters, heavy_hitters, streams.plain, 30, **_LIST),
    _heavy(op.DyadicCountMin, dyadic, streams.numbers, 20, bits=32, error=ERROR, confidence=0.9),
    _heavy(op.GroupTesting, heavy_hitters, streams.plain, 15, (1, 10, 100, 3000), **_LIST),
    _heavy(
        op.GroupTesting,
        heavy_changers,
        streams.signed,
        15,
        (1, 10, 100, 3000),
        **_LIST,
        key_bytes=10,
    ),
    Study(
        op.GroupTesting,
        sparse_approximation,
        _LIST | {"key_bytes": 11},
        (100, 3000),
        15,
        streams.borderline(streams.signed, 3 * PHI, 2.5 * PHI),
    ),
]
