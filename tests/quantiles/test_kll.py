import itertools
import math

import datasketches as ds
import numpy as np
import pytest

import onepass as op
from onepass import _native
from onepass.core.coins import splitmix
from onepass.quantiles.kll_image import level_widths
from tests.support import assert_rate_at_most, uniform, zipf

SHARES = [0, 0.001, 0.01, 0.25, 0.5, 0.75, 0.99, 1]
CLASSES = {
    "float64": ds.kll_doubles_sketch,
    "float32": ds.kll_floats_sketch,
    "int32": ds.kll_ints_sketch,
}


def ours(values, weights=None, k=200, seed=0):
    sketch = op.KLL(k, seed=seed)
    sketch.update(values, weights)
    return sketch


def plain_kll(blocks, weights, widths, coins):
    levels, draws = [[]], itertools.count()

    def insert(h, values):
        levels.extend([] for _ in range(len(levels), h + 1))
        levels[h] = sorted(levels[h] + values)

    for block, scale in zip(blocks, weights, strict=True):
        for h in range(max(scale).bit_length()):
            insert(h, [x for x, weight in zip(block, scale, strict=True) if weight >> h & 1])
        while sum(map(len, levels)) > sum(widths[: len(levels)]):
            h = next(h for h, a in enumerate(levels) if len(a) >= widths[len(levels) - 1 - h])
            level, odd = levels[h], len(levels[h]) % 2
            coin = splitmix(coins + int(np.float64(level[0]).view(np.int64)), next(draws)) >> 63
            levels[h] = level[:odd]
            insert(h + 1, level[odd + coin :: 2])
    return levels


@pytest.mark.parametrize("k", [8, 77])
@pytest.mark.parametrize("weighted", [False, True])
def test_the_kernel_matches_plain_python(k, weighted):
    blocks = np.sort(zipf(4000).reshape(-1, 100) / 3)
    weights = zipf(4000, 1, bits=6 if weighted else 1).reshape(-1, 100)
    levels, _ = _native.kll_update([], level_widths(k), blocks, weights if weighted else None, 5)
    expected = plain_kll(blocks.tolist(), weights.tolist(), level_widths(k), 5)
    assert [level.tolist() for level in levels] == expected


@pytest.mark.parametrize(
    "values", [[123], [math.inf] * 5, [-3, 0.0, -0.0, -1, 2, -math.inf], [*range(199), 1e300]]
)
def test_small_streams_are_exact(values):
    """Quantile edges."""
    sketch = ours(values)
    answers = sketch.quantiles(SHARES)
    assert all(answer.exact for answer in answers)
    assert [a.value for a in answers] == np.quantile(values, SHARES, method="inverted_cdf").tolist()
    assert sketch.rank(0) == op.Estimate(*[np.mean(np.array(values) <= 0)] * 3, 1)


def test_an_integer_that_float64_rounds_is_not_called_exact():
    answer = ours([2**53 + 1]).quantile(0.5)
    assert answer.lower <= 2**53 + 1 <= answer.upper


def test_weights_count_as_repeats():
    """Large weights hang."""
    sketch = ours([1, 2, 3], [10**12, 1, 3 * 10**12])
    assert [sketch.quantile(q).value for q in (0.24, 0.26)] == [1, 3]
    assert ds.kll_doubles_sketch.deserialize(sketch.to_datasketches()).n == 4 * 10**12 + 1
    values, weights = uniform(5000), zipf(5000, bits=12)
    answer = ours(values, weights).rank(0.3)
    assert answer.lower <= weights[values <= 0.3].sum() / weights.sum() <= answer.upper
    sketch.add(5, 2**63 - 1 - sketch.count)
    assert op.from_bytes(sketch.to_bytes()).quantile(0.5).value == 5
    with pytest.raises(OverflowError):
        sketch.add(1)


@pytest.mark.parametrize("order", ["sorted", "shuffled"])
def test_shards_with_one_seed_merge_within_the_intervals_and_their_published_error(order):
    values = np.arange(1.0, 20_001) if order == "sorted" else uniform(20_000).argsort() + 1.0
    runs = [sum(ours(part, seed=seed) for part in np.split(values, 4)) for seed in range(150)]
    answers = [sketch.quantile(0.3) for sketch in runs]
    assert_rate_at_most(sum(not a.lower <= 6000 <= a.upper for a in answers), 150, 0.05)
    assert_rate_at_most(sum(abs(a.value - 6000) > 0.0133 * 20_000 for a in answers), 150, 0.01)
    assert max(a.upper - a.lower for a in answers) < 0.04 * 20_000


def test_merging_with_itself_does_not_narrow_the_interval():
    sketch = ours(uniform(50_000))
    before = sketch.rank(0.5)
    for _ in range(10):
        sketch.merge(sketch)
    assert sketch.rank(0.5).upper - sketch.rank(0.5).lower >= 0.999 * (before.upper - before.lower)


@pytest.mark.parametrize("dtype", CLASSES)
@pytest.mark.parametrize("k", [8, 200, 3000])
def test_images_go_both_ways(dtype, k):
    for n in (0, 1, 2, k, k + 1, 30_000):
        values = (zipf(n) - 1000).astype(dtype)
        native = CLASSES[dtype](k)
        native.update(values)
        loaded = op.KLL.from_datasketches(native.serialize(), dtype if dtype == "int32" else None)
        built = ours(values, k=k)
        for here, image in (
            (loaded, loaded.to_datasketches()),
            (built, built.to_datasketches(dtype)),
        ):
            there = CLASSES[dtype].deserialize(image)
            assert here.count == there.n == n
            if n:
                assert (here.min, here.max) == (there.get_min_value(), there.get_max_value())
                assert here.quantile(0.7).value == there.get_quantile(0.7, inclusive=True)
                assert here.rank(99).value == there.get_rank(99, inclusive=True)
        assert len(loaded.to_datasketches()) == len(native.serialize())


def test_sketches_merge_in_either_library():
    here, there = ours(range(100_000)), ds.kll_doubles_sketch(300)
    there.update(np.arange(100_000.0, 200_000))
    sent = ds.kll_doubles_sketch.deserialize(here.to_datasketches())
    here.merge(op.from_bytes(there.serialize()))
    sent.merge(there)
    sent.update(np.arange(200_000.0))
    assert (here.count, here.k, sent.n) == (200_000, 200, 400_000)
    for answer in (here.quantile(0.75).value, sent.get_quantile(0.75)):
        assert answer == pytest.approx(150_000, abs=0.03 * 200_000)  # 6 standard errors


def test_an_image_has_the_error_that_they_publish():
    native = ds.kll_floats_sketch(200)
    native.update(uniform(10_000).astype(np.float32))
    answer = op.KLL.from_datasketches(native.serialize(), confidence=0.99).rank(0.5)
    assert answer.upper - answer.value == pytest.approx(native.normalized_rank_error(False), 1e-3)


@pytest.mark.parametrize(
    "values", [[1, 2, 3], [-1, 5], [*range(1000), 9_000_000], [1, 2**30, 2**30], [10**7, 10**8]]
)
def test_integers_are_not_misread_as_floats(values):
    for dtype in ("int32", "int64"):
        with pytest.raises(op.CorruptError, match="dtype"):
            op.from_bytes(ours(values).to_datasketches(dtype))


def test_doubles_with_a_few_that_underflowed_are_read():
    assert op.from_bytes(ours([5e-324, 0, 0.5, 1]).to_datasketches()).max == 1


@pytest.mark.parametrize(("value", "dtype"), [(1e300, "float32"), (0.5, "int64"), (1, "int8")])
def test_a_type_that_cannot_hold_the_values_is_refused(value, dtype):
    with pytest.raises(op.InputError, match=dtype):
        ours([value]).to_datasketches(dtype)
