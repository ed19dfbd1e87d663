import bisect
import csv
import gzip
import math
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import onepass as op
from tests.support import uniform, zipf

INF = math.inf
SHARES = [i / 100 for i in range(101)]
floats = st.floats(allow_nan=False) | st.floats(-1e-307, 1e-307) | st.integers(-300, 300).map(float)


def filled(values, weights=None, **parameters):
    sketch = op.Quantiles(**parameters)
    sketch.update(values, weights)
    return sketch


def exact(sketch, shares=SHARES):
    answers = sketch.quantiles(shares)
    assert all(answer.exact for answer in answers)
    return [answer.value for answer in answers]


def truth(values, shares=SHARES, weights=None):
    return np.quantile(values, shares, method="inverted_cdf", weights=weights).tolist()


def assert_within(sketch, values, error):
    answers = sketch.quantiles(SHARES)
    for answer, true in zip(answers, truth(values), strict=True):
        assert answer.confidence == 1
        assert answer.lower <= true <= answer.upper
        assert answer.lower <= answer.value <= answer.upper
        if answer.value != true:
            assert abs(Fraction(answer.value) / Fraction(true) - 1) <= error
    assert [answer.value for answer in answers] == sorted(answer.value for answer in answers)


def shapes(n):
    normal = np.random.default_rng(0).normal(size=n)
    return {
        "log-normal": np.exp(normal),
        "both signs": normal,
        "negative": -np.exp(normal),
        "rising": np.sort(normal),
        "falling": np.sort(np.exp(normal))[::-1],
        "half zeros": np.maximum(normal, 0) * np.sign(uniform(n) - 0.1),
        "narrow": 1.7e9 + normal,
        "huge range": np.sign(normal) * 10 ** (600 * uniform(n) - 300),
        "subnormal": normal * 2e-308,
        "near infinity": np.where(normal > 2, INF, 1.79e308 * uniform(n)),
        "integers": zipf(n),
        "whole, then not": np.append(zipf(n - 1), 2.5),
    }


def plain_edge(value, shift):
    if math.isinf(value):
        return value
    fraction, exponent = math.frexp(value)
    return math.ldexp(math.trunc(math.ldexp(fraction, 53 - shift)), exponent - 53 + shift)


@pytest.mark.parametrize("name", shapes(1))
@pytest.mark.parametrize("weighted", [False, True])
def test_the_bins_are_the_finest_that_fit(name, weighted):
    values = shapes(6000)[name].tolist()
    weights = zipf(6000, 1, bits=5).tolist() if weighted else [1] * 6000
    sketch = filled(values, weights if weighted else None, error=0.1, bins=300)

    def fits(shift):
        return len({plain_edge(value, shift) for value in values}) <= 300

    shift = bisect.bisect_left(range(49), True, key=fits)  # 49 keeps 3 bits: 1 / 16 <= 0.1
    expected = Counter()
    for value, weight in zip(values, weights, strict=True):
        expected[plain_edge(value, shift)] += weight
    assert (sketch.min, sketch.max, sketch.count) == (min(values), max(values), sum(weights))
    edges, counts, found = sketch._bins.occupied()
    assert (found, list(zip(edges, counts, strict=True))) == (shift, sorted(expected.items()))


@pytest.mark.parametrize("name", shapes(1))
def test_large_streams_keep_the_bound_in_any_order_and_batching(name):
    values = shapes(60_000)[name]
    sketch = filled(values)
    assert_within(sketch, values, 0.01)
    parts = np.array_split(np.random.default_rng(1).permutation(values), 7)
    assert sum(map(filled, parts)).to_bytes() == sketch.to_bytes()
    assert op.from_bytes(sketch.to_bytes()).quantiles(SHARES) == sketch.quantiles(SHARES)


@given(st.lists(floats, min_size=1), st.integers(1, 6), st.sampled_from([0.9, 0.25, 0.01, 1e-9]))
@example([5e-324, 1e-323, 1.5e-323, 0.0, -0.0, INF, 1.7976931348623157e308], 1, 0.25)
def test_any_floats_keep_the_bounds(values, bins, error):
    sketch = op.from_bytes(filled(values, error=error, bins=bins).to_bytes())
    assert_within(sketch, values, error)
    for x in [*values[:5], 0, INF, -INF]:
        rank = sketch.rank(x)
        assert rank.lower <= sum(value <= x for value in values) / len(values) <= rank.upper
        assert rank.lower <= rank.value <= rank.upper
    assert sketch.histogram()[0].sum() == len(values)


@pytest.mark.parametrize("n", [1, 2, 3, 10, 100, 4096])
def test_few_values_are_exactly_numpys(n):
    values = np.random.default_rng(n).normal(size=n)
    sketch = filled(values)
    assert exact(sketch) == truth(values)
    assert sketch.rank(0.1) == op.Estimate(*[(values <= 0.1).mean()] * 3, 1)
    for bars in (1, 7, [-1, 0, values[0] ** 2, 50]):
        for ours, numpys in zip(sketch.histogram(bars), np.histogram(values, bars), strict=True):
            assert ours.tolist() == numpys.tolist()


@pytest.mark.parametrize(
    "values",
    [[123], [INF] * 5, [-INF, INF], [-3, -0.0, 0.0, 0, 2, -1.5], [1, 2, 3, 1e300], [5e-324, 0]],
)
def test_edges(values):
    """Quantile edges."""
    assert exact(filled(values)) == truth(values)


def test_the_two_zeros_are_one():
    assert filled([-0.0, 0.0]).to_bytes() == filled([0, 0]).to_bytes()
    assert math.copysign(1, filled([-0.0]).min) == 1


def test_an_outlier_and_the_ends_stay_exact_among_many():
    values = np.append(uniform(20_000), 1.2345e300)
    assert exact(filled(values), [0, 1]) == [values.min(), 1.2345e300]


def test_small_integers_stay_exact_among_many():
    values = zipf(100_000)
    assert exact(filled(values), [0.1, 0.25, 0.4]) == truth(values, [0.1, 0.25, 0.4])
    assert not filled(values).quantile(0.9).exact


def test_whole_weights_are_repeats():
    """Large weights hang."""
    values, weights = uniform(100), zipf(100, bits=4) - 1
    assert filled(values, weights) == filled(values.repeat(weights))
    assert exact(filled({1: 10**12, 2: 10**12 + 2}), [0.5]) == [2]


def test_fractional_weights_follow_numpy():
    values, weights = uniform(500), uniform(500, 1)
    sketch = filled(values[:100])
    sketch.update(values[100:], weights[100:])
    weights[:100] = 1
    assert exact(sketch) == truth(values, weights=weights)
    assert sketch.count == pytest.approx(weights.sum())


def test_counts_never_wrap():
    """Counters wrap."""
    sketch = filled([1, 2], [2**62, 2**62 - 1])
    before = sketch.to_bytes()
    for overflow in (lambda: sketch.add(3), lambda: sketch.merge(filled([3]))):
        with pytest.raises(OverflowError):
            overflow()
    assert sketch.to_bytes() == before
    assert (sketch.count, exact(sketch, [0.25, 1])) == (2**63 - 1, [1, 2])


@pytest.mark.parametrize("value", [2**53 + 1, -(2**53) - 1, 2**64 - 1, 10**30])
def test_a_rounded_integer_is_never_called_exact(value):
    for sketch in (filled([value]), filled(np.array([value])) + op.Quantiles()):
        for answer in op.from_bytes(sketch.to_bytes()).quantiles([0, 0.5, 1]):
            assert answer.lower < value < answer.upper
        assert sketch.rank(value).upper == 1
        assert sketch.rank(value - 1).lower == 0
    assert exact(filled([5, 2**53 + 1]), [0]) == [5]
    assert exact(filled([2**60]), [0]) == [2**60]
    assert filled([2**60]).rank(2**60 - 1).value == 0


def test_different_sizes_merge_down():
    """Mismatched merges."""
    a, b = np.split(shapes(20_000)["log-normal"], 2)
    small, large = filled(a, error=0.001, bins=100), filled(b, error=0.02, bins=5000)
    assert small + large == large + small == filled(np.append(a, b), error=0.02, bins=100)


def test_memory_is_small_at_first_and_bounded_after():
    sketch = filled([1, 2, 3])
    assert sketch.nbytes < 600
    for seed in range(10):
        sketch.update(np.random.default_rng(seed).lognormal(size=50_000))
        assert sketch.nbytes < 400_000


def test_an_empty_sketch_says_so():
    """Missing values."""
    sketch = filled([None, math.nan])
    assert (sketch.count, sketch.min, sketch.max) == (0, None, None)
    assert sketch.histogram(2)[0].tolist() == [0, 0]
    for query in (sketch.quantile, sketch.rank):
        with pytest.raises(op.InputError, match="empty"):
            query(0.5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: op.Quantiles(0), "error is 0"),
        (lambda: op.Quantiles(bins=2**60), "bins is"),
        (lambda: filled([1]).quantile(50), "q is 50"),
        (lambda: filled([1]).quantiles(0.5), "quantile"),
        (lambda: filled([1]).rank(math.nan), "x is nan"),
        (lambda: filled([1]).histogram(0), "bars is 0"),
        (lambda: filled([1]).histogram([2, 1]), "rising"),
        (lambda: filled(["1"]), "a number is needed"),
        (lambda: filled([1], [-1]), "negative"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(op.OnepassError, match=message):
        call()


def test_flight_delays(data):
    with gzip.open(data / "flights.csv.gz", "rt") as file:
        rows = csv.reader(file)
        column = next(rows).index("dep_delay")
        sketch = filled(int(row[column]) for row in rows if row[column] != "NA")
    assert exact(sketch, [0.5, 0.9, 0.99]) == [-2, 49, 191]


def test_the_rank_of_an_integer_beyond_all_floats():
    sketch = op.Quantiles()
    sketch.update([-np.inf, 1, 2, np.inf])
    assert (sketch.rank(-(10**400)).value, sketch.rank(10**400).value) == (0.25, 0.75)
