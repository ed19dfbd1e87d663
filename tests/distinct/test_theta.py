import datasketches as ds
import numpy as np
import pytest

import onepass as op
from tests.support import assert_mean, assert_rate_at_most


def ours(keys, k=4096, seed=9001):
    sketch = op.Theta(k, seed=seed)
    sketch.update(keys)
    return sketch


def theirs(keys, lg_k=12, **options):
    sketch = ds.update_theta_sketch(lg_k, **options)
    for key in keys:
        sketch.update(key)
    return sketch


def sent(sketch):
    return ds.compact_theta_sketch.deserialize(sketch.to_datasketches())


@pytest.mark.parametrize("n", [0, 1, 2, 9, 256, 257, 3000])
@pytest.mark.parametrize("compressed", [False, True])
def test_our_image_is_theirs_byte_for_byte(n, compressed):
    native = theirs(range(n), 8)
    native.trim()
    image = native.compact().serialize(compressed)
    assert ours(range(n), 256).to_datasketches(compressed=compressed) == image
    assert op.from_bytes(image).to_datasketches(compressed=compressed) == image


def test_unordered_and_sampled_images_load():
    for native in (theirs(range(500)), theirs(range(500), p=0.1), theirs([], p=0.1)):
        loaded = op.from_bytes(native.compact(False).serialize())
        assert loaded.estimate().value == pytest.approx(native.get_estimate())
        assert list(sent(loaded)) == sorted(native)


def test_overlapping_sketches_merge_without_double_counting_in_either_library():
    here, there = ours(range(100_000)), theirs(range(50_000, 150_000))
    union = ds.theta_union()
    union.update(sent(here))
    union.update(there)
    assert union.get_result().get_estimate() == ours(range(150_000)).estimate().value
    here.merge(op.from_bytes(there.compact().serialize()))
    assert here.estimate().value == pytest.approx(150_000, rel=0.04)
    assert union.get_result().get_estimate() == pytest.approx(150_000, rel=0.04)


@pytest.mark.parametrize("sizes", [(0, 9000), (9000, 0), (50, 70), (50, 9000), (9000, 6000)])
def test_set_operations_keep_the_hashes_that_theirs_do(sizes):
    a, b = ours(range(sizes[0]), 256), ours(range(20, 20 + sizes[1]), 512)
    both = ds.theta_intersection()
    both.update(sent(a))
    both.update(sent(b))
    assert (a & b).to_datasketches() == both.get_result().serialize()
    assert (
        a.difference(b).to_datasketches()
        == ds.theta_a_not_b().compute(sent(a), sent(b)).serialize()
    )
    assert a | b == b.union(a) == a + b


def test_small_sets_are_exact():
    a, b = ours(range(30)), ours(range(20, 40))
    answers = [(a & b).estimate(), a.difference(b).estimate(), (a | b).estimate(), a.jaccard(b)]
    assert [answer.value for answer in answers] == [10, 20, 40, 0.25]
    assert all(answer.exact for answer in answers)
    assert op.Theta().jaccard(op.Theta()).value == 1


def test_a_small_intersection_is_no_larger_than_its_smaller_set():
    """Small intersections."""
    large, small = ours(range(1_000_000)), ours(range(1000))
    for both in (large & small, op.from_bytes((small & large).to_bytes()), large & small & large):
        answer = both.estimate()
        assert 0 <= answer.lower <= answer.value <= 1000 == answer.upper


def test_intervals_cover_even_when_few_hashes_fall_in_the_answer():
    """Small intersections. The error is a surprise."""
    runs = []
    for seed in range(300):
        a, b = ours(range(5000), 64, seed), ours(range(4800, 9000), 64, seed)
        parts = a, a & b, a.difference(b), a | b
        runs.append([*(part.estimate() for part in parts), a.jaccard(b)])
        assert runs[-1][1].value <= min(a.estimate().value, b.estimate().value)
    for answers, truth in zip(
        zip(*runs, strict=True), [5000, 200, 4800, 9000, 200 / 9000], strict=True
    ):
        assert_mean([answer.value for answer in answers], truth)
        assert_rate_at_most(sum(not a.lower <= truth <= a.upper for a in answers), 300, 0.05)
    widths = [(run[0].upper - run[0].lower) / 5000 for run in runs]
    assert np.mean(widths) < 1.15 * 2 * 1.96 / 8


def test_a_small_image_does_not_shrink_a_large_sketch():
    large = ours(range(20_000), 2**15)
    assert large + op.from_bytes(ours(range(5)).to_datasketches()) == large


def test_another_seed_is_refused_unless_it_is_given():
    image = theirs(range(10), seed=7).compact().serialize()
    with pytest.raises(op.IncompatibleError, match="seed=9001"):
        op.from_bytes(image)
    assert op.Theta.from_datasketches(image, seed=7) == ours(range(10), seed=7)
    for operation in (op.Theta.intersection, op.Theta.difference, op.Theta.jaccard):
        with pytest.raises(op.IncompatibleError, match=r"seed=7.*seed=9001"):
            operation(op.Theta(seed=7), op.Theta())
