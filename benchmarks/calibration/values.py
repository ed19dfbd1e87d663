"""Studies of the sketches of numbers and of matrices."""

import math

import numpy as np

import onepass as op
from benchmarks.calibration import streams
from benchmarks.calibration.study import Study, claim, interval
from onepass.linalg import FrequentDirections, LeastSquares

COUNTS = (1, 100, 300, 1000, 10_000, 100_000)


def quantiles(run):
    sketch, ordered, q = run.sketch(), run.stream.ordered, run.rng.random()
    truth = ordered[math.ceil(q * len(ordered)) - 1]
    yield interval("quantile", sketch.quantile(q), truth, bound=run.options["error"])
    yield _rank(run, sketch)


def kll(run):
    sketch, ordered, q = run.sketch(), run.stream.ordered, run.rng.random()
    answer, truth = sketch.quantile(q), ordered[math.ceil(q * len(ordered)) - 1]
    yield claim(
        "a quantile is within its bounds", answer.lower <= truth <= answer.upper, answer.confidence
    )
    yield _rank(run, sketch)


def _rank(run, sketch):
    x, ordered = run.stream.pick(run.rng)[0], run.stream.ordered
    return interval(
        "rank", sketch.rank(x), ordered.searchsorted(x, "right") / len(ordered), scale=1
    )


def directions(run):
    (matrix,), v = run.stream.columns, run.rng.normal(size=streams.Rows.FEATURES)
    answer, truth = run.sketch().squared_norm(v), np.sum((matrix @ v) ** 2)
    scale = np.sum(matrix**2) * (v @ v)
    rounding = 1e-12 * scale  # its bounds are certain only up to that
    answer = op.Estimate(answer.value, answer.lower - rounding, answer.upper + rounding, 1)
    yield interval("squared norm", answer, truth, scale=scale, bound=1 / run.options["rows"])


def least_squares(run):
    sketch, (X, y) = run.sketch(), run.stream.columns
    ours, best = (np.linalg.norm(X @ x - y) for x in (sketch.solve(), np.linalg.lstsq(X, y)[0]))
    yield interval("residual", sketch.residual(), ours)
    within = ours**2 <= (1 + run.options["error"]) * best**2
    yield claim("fits within 1 + error of the best", within, run.options["confidence"])


_FEATURES = streams.Rows.FEATURES
_FIT = {"n_features": _FEATURES - 1, "error": 0.1, "confidence": 0.9}

STUDIES = [
    Study(op.Quantiles, quantiles, {"error": 0.01, "bins": 256}, COUNTS, 20, streams.numbers),
    Study(op.KLL, kll, {}, COUNTS, 60, streams.numbers),
    Study(
        FrequentDirections,
        directions,
        {"n_features": _FEATURES, "rows": 3},
        seeds=20,
        source=streams.matrix(streams.Rows),
    ),
    # With no more rows than features the residual is 0, and only rounding is left to measure.
    Study(
        LeastSquares, least_squares, _FIT, (40, 300, 3000), 100, streams.matrix(streams.Regression)
    ),
]
