import math

import numpy as np
import pytest

import onepass as op
from onepass.core.coins import splitmix
from onepass.core.keys import key_column
from onepass.core.probability import binomial_tail
from onepass.moments.projections import Projections
from tests.support import assert_mean, assert_rate_at_most
from tests.tables import SHAPES, counted, covers, filled, place


def coefficient(fingerprint, j):
    u = (2 * (splitmix(fingerprint, j) >> 24) + 1) / 2**40 - 1
    v = u * u
    top = 2**20 * u * (1.570798 + v * (-0.278923 + v * (-0.016576 - 0.002058 * v)))
    tangent = top / ((1 - u) * (1 + u))
    assert tangent == pytest.approx(2**20 * math.tan(math.pi * u / 2), rel=1e-5)
    return int(tangent)


def test_the_kernel_against_plain_python():
    keys, weights = key_column([*range(30), "text"]), (-4) ** np.arange(31)
    sums, expected = Projections("Test", 3, 21, 5), np.zeros((3, 21), object)
    sums.update(keys, weights)
    for x, weight in zip(keys.fingerprints(5).tolist(), weights.tolist(), strict=True):
        for j in range(21):
            expected[place(5, 0, x, 3), j] += weight * coefficient(x, j)
    stored = b"".join(value.to_bytes(16, "little", signed=True) for value in expected.flat)
    assert sums.cells.tobytes() == stored


@pytest.mark.parametrize("shape", SHAPES)
def test_intervals_miss_about_as_often_as_they_say(shape):
    """The error is a surprise. Each check has a false-alarm rate of 1 in 10,000."""
    keys, counts = counted(shape, 600, signed=True)
    answers = [filled(op.L1Sketch(0.2, 0.8, seed=seed), keys, counts).l1() for seed in range(200)]
    covered = sum(covers(answer, 600) for answer in answers)
    assert_rate_at_most(200 - covered, 200, 0.2)
    assert_rate_at_most(covered, 200, 0.95)


@pytest.mark.parametrize("error", [0.03, 0.1, 0.5, 0.9])
@pytest.mark.parametrize("confidence", [0.5, 0.95, 0.9999])
def test_its_size_meets_the_exact_binomial_tail(error, confidence):
    size = op.L1Sketch(error, confidence).nbytes // 16
    above, below = 1 - 2 / math.pi * math.atan(1 + error), 2 / math.pi * math.atan(1 - error)
    assert sum(binomial_tail(size, p, size // 2 + 1) for p in (above, below)) <= 1 - confidence


def test_bucketed_projections_are_unbiased_and_within_their_variance():
    keys, values = key_column(np.arange(50)), []
    for seed in range(600):
        sums = Projections("Test", 1, 20, seed)
        sums.update(keys, (-1) ** np.arange(50))
        values.append(sums.mean_norm() / 50)
    variance = math.cos(math.pi / 40) ** 40 / math.cos(math.pi / 20) ** 20 - 1
    assert_mean(values, 1)
    assert_mean((np.array(values) - 1) ** 2, variance)
    assert variance < 2.7 / 20


def test_huge_counts_that_cancel_hide_nothing():
    a = filled(op.L1Sketch(), {"same": 2**62, "up": 3})
    b = filled(op.L1Sketch(), {"same": 2**62, "down": 4})
    assert a - b == filled(op.L1Sketch(), {"up": 3, "down": -4})
    assert (a - a).l1().upper == 0


def test_the_total_is_a_floor():
    assert filled(op.L1Sketch(), range(100)).l1().lower >= 100


def test_norms_may_pass_64_bits_but_doubling_for_ever_is_refused():
    sketch = filled(op.L1Sketch(0.2, 0.9999), {"up": 2**62, "down": -(2**62)})
    for _ in range(30):
        sketch.merge(sketch)
    assert covers(sketch.l1(), 2**93)
    with pytest.raises(OverflowError, match="L1Sketch"):
        sum([sketch] * 16)
