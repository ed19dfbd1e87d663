import itertools
import math

import datasketches as ds
import numpy as np
import pytest

import onepass as op
from onepass import _native
from tests.support import assert_mean, assert_rate_at_most

WIDTHS = {4: ds.tgt_hll_type.HLL_4, 6: ds.tgt_hll_type.HLL_6, 8: ds.tgt_hll_type.HLL_8}


def ours(keys, precision=12, seed=9001):
    sketch = op.HyperLogLog(precision, seed=seed)
    sketch.update(keys)
    return sketch


def theirs(keys, precision=12, bits=4):
    sketch = ds.hll_sketch(precision, WIDTHS[bits])
    for key in keys:
        sketch.update(key)
    return sketch


def their_union(precision, *sketches):
    union = ds.hll_union(precision)
    for sketch in sketches:
        union.update(sketch)
    return union.get_result(WIDTHS[8])


def test_the_kernel_keeps_the_highest_value_of_each_register():
    coupons = np.random.default_rng(0).integers(2**32, size=200, dtype=np.uint32)
    registers, expected = np.zeros(64, np.uint8), [0] * 64
    for coupon in coupons.tolist():
        expected[coupon % 64] = max(expected[coupon % 64], coupon >> 26)
    assert _native.hll_insert(registers, coupons)
    assert registers.tolist() == expected
    assert not _native.hll_insert(registers, coupons)


@pytest.mark.parametrize("bits", WIDTHS)
@pytest.mark.parametrize("precision", [4, 7, 8, 12])
def test_images_go_both_ways_in_every_mode(precision, bits):
    for n in (0, 1, 7, 8, 24, 25, 384, 385, 5000):
        native = theirs(range(n), precision, bits)
        for image in (native.serialize_compact(), native.serialize_updatable()):
            loaded = op.HyperLogLog.from_datasketches(image)
            assert loaded.estimate().value == pytest.approx(native.get_estimate(), rel=1e-9)
        back = ds.hll_sketch.deserialize(loaded.to_datasketches(bits))
        assert (back.get_estimate(), back.tgt_type) == (native.get_estimate(), WIDTHS[bits])
        # Built here, it has no running estimate. Nor has their union of a sketch with itself.
        built = ds.hll_sketch.deserialize(ours(range(n), precision).to_datasketches(bits))
        assert built.get_estimate() == their_union(precision, native, native).get_estimate()
        assert len(built.serialize_compact()) == len(native.serialize_compact())


@pytest.mark.parametrize("precision", range(4, 22))
def test_updatable_images_of_every_precision_are_read_to_their_end(precision):
    native = ds.hll_sketch(precision, WIDTHS[4], True)  # which starts with registers
    native.update(1)
    image = native.serialize_updatable()
    assert int(op.from_bytes(image).estimate()) == 1
    with pytest.raises(op.CorruptError, match="truncated"):
        op.from_bytes(image[:-1])


def test_registers_too_high_for_four_bits_are_exceptions():
    keys = np.arange(2**19)
    coupons = _native.hll_coupons(_native.Keys.from_words(keys), 9001)
    rare = [*keys[coupons >> 26 >= 15].tolist(), *range(100)]
    native = theirs(rare, 6)
    assert len(native.serialize_compact()) > 40 + 32 + 4 * 10
    for image in (native.serialize_compact(), native.serialize_updatable()):
        assert op.from_bytes(image).to_datasketches(8)[40:] == ours(rare, 6).to_datasketches(8)[40:]
    written = ds.hll_sketch.deserialize(ours(rare, 6).to_datasketches(4))
    for key in range(20_000):  # it must stay sound while they go on with it
        written.update(key)
        native.update(key)
    assert written.serialize_compact()[40:72] == native.serialize_compact()[40:72]


def test_overlapping_sketches_merge_without_double_counting_in_either_library():
    here, there = ours(range(100_000)), theirs(range(50_000, 150_000))
    union = their_union(12, ds.hll_sketch.deserialize(here.to_datasketches()), there)
    here.merge(op.from_bytes(there.serialize_compact()))
    assert here == ours(range(150_000)) == op.from_bytes(union.serialize_compact())
    assert here.estimate().value == pytest.approx(150_000, rel=0.04)
    assert union.get_estimate() == pytest.approx(150_000, rel=0.04)


def test_the_running_estimate_lasts_until_a_register_changes():
    native = theirs(range(20_000))
    loaded = op.from_bytes(native.serialize_compact())
    loaded.update(range(100))
    for same in (loaded, op.HyperLogLog() + loaded, loaded + loaded, loaded + ours(range(9000))):
        assert op.from_bytes(same.to_bytes()).estimate().value == native.get_estimate()
    assert loaded + op.HyperLogLog(10) == ours(range(20_000), 10)
    assert loaded + ours(range(20_000, 20_300)) == ours(range(20_300))
    loaded.update(range(40_000))
    assert loaded == ours(range(40_000))


@pytest.mark.parametrize("sizes", [(5, 5), (300, 5), (5, 3000), (3000, 5), (3000, 3000)])
def test_two_precisions_merge_to_the_smaller(sizes):
    """Mismatched merges."""
    fine, coarse = ours(range(sizes[0]), 12), ours(range(-sizes[1], 0), 9)
    assert fine + coarse == coarse + fine == ours(range(-sizes[1], sizes[0]), 9)


@pytest.mark.parametrize("keys", [[], [-1], range(-7, 0)])
def test_an_image_that_lists_its_keys_does_not_lower_a_union(keys):
    natives = theirs(keys, 4), theirs(range(-20, -10), 10), theirs(range(100_000), 15)
    union = op.from_bytes(their_union(15, *natives).serialize_compact())
    for order in itertools.permutations(natives):
        found = sum(op.from_bytes(native.serialize_compact()) for native in order)
        assert found.precision == union.precision == 15
        assert found.estimate().value == pytest.approx(100_000, rel=0.02)  # 3 standard errors
        assert found + ours(range(-99, 0), 15) == ours(range(-99, 100_000), 15)


def test_an_image_lowers_a_union_once_it_has_registers():
    grown = op.from_bytes(theirs([0], 4).serialize_compact())
    grown.update(range(100))
    for small in (grown, op.from_bytes(theirs(range(100), 4).serialize_compact())):
        assert small + ours(range(5000), 15) == ours(range(5000), 4)


def test_druids_default_encoding_is_matched_by_bytes():
    """What docs/datasketches.md advises. DataSketches hashes a Java `char[]` as UTF-16LE."""
    assert ours(["ann".encode("utf-16-le")]) == op.from_bytes(
        theirs(["a\0n\0n\0"]).serialize_compact()
    )


@pytest.mark.parametrize(("precision", "n"), [(4, 30), (4, 2000), (8, 25), (8, 600), (8, 9000)])
def test_it_is_unbiased_and_its_intervals_cover(precision, n):
    """Bias where the representation switches. The error is a surprise."""
    answers = [ours(range(n), precision, seed).estimate() for seed in range(500)]
    assert_mean([answer.value for answer in answers], n)
    assert_rate_at_most(sum(not a.lower <= n <= a.upper for a in answers), 500, 0.05)
    if n > 2000:
        spread = np.std([answer.value for answer in answers]) / n
        assert spread == pytest.approx(1.04 / math.sqrt(2**precision), rel=0.13)  # 4 deviations


@pytest.mark.parametrize(("seed", "keys"), [(8, range(9000)), (4, map(str, range(1000, 10_000)))])
def test_a_seed_equal_to_the_length_of_the_keys_uses_every_register(seed, keys):
    assert all(ours(keys, 8, seed)._registers)


def test_what_their_format_cannot_hold_is_refused():
    with pytest.raises(op.IncompatibleError, match="seed=1"):
        op.HyperLogLog(seed=1).to_datasketches()
    with pytest.raises(op.InputError, match="bits is 5"):
        op.HyperLogLog().to_datasketches(5)
    with pytest.raises(op.InputError, match="precision is 22"):
        op.HyperLogLog(22)


@pytest.mark.slow
def test_spark_reads_ours_and_we_read_its():
    sql = pytest.importorskip("pyspark.sql")
    settings = {"spark.ui.enabled": "false", "spark.driver.host": "127.0.0.1"}
    with sql.SparkSession.builder.master("local[1]").config(map=settings).getOrCreate() as spark:
        for column, convert in (("id", int), ("cast(id as int)", int), ("cast(id as string)", str)):
            image = ours([convert(key) for key in range(100_000)]).to_datasketches()
            query = (
                f"select hll_sketch_agg({column}), hll_union(hll_sketch_agg({column}), :image) "
                "from range(50000, 150000)"
            )
            its, union = spark.sql(query, {"image": bytearray(image)}).first()
            whole = ours([convert(key) for key in range(150_000)])
            assert op.from_bytes(its) + op.from_bytes(image) == op.from_bytes(union) == whole


@pytest.mark.parametrize("n", [120, 1000, 5000])
def test_intervals_are_as_wide_as_the_error_while_registers_fill(n):
    """Each check has a false-alarm rate of 1 in 10,000."""
    answers = [ours(range(n), 10, seed).estimate() for seed in range(300)]
    assert_rate_at_most(sum(not a.lower <= n <= a.upper for a in answers), 300, 0.05)
    reach = np.mean([a.upper - a.lower - 1 for a in answers]) / 2  # less the rounding
    assert reach == pytest.approx(1.96 * np.std([a.value for a in answers]), rel=0.18)
