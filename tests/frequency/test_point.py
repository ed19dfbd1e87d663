"""CountMin and CountSketch as answers to "how often did this key come?"."""

import math

import numpy as np
import pyarrow as pa
import pytest

import onepass as op
from tests.support import assert_mean, assert_rate_at_most
from tests.tables import SHAPES, counted, filled

KINDS = {
    "plain": lambda **more: op.CountMin(0.01, 0.9, **more),
    "conservative": lambda **more: op.CountMin(0.01, 0.9, conservative=True, **more),
    "signed": lambda **more: op.CountMin(0.02, 0.9, signed=True, **more),
    "CountSketch": lambda **more: op.CountSketch(0.15, 0.9, **more),
}
every_kind = pytest.mark.parametrize("kind", KINDS)


def promised_error(kind, counts):
    if kind == "CountSketch":
        return 0.15 * np.linalg.norm(counts)
    return (0.02 if kind == "signed" else 0.01) * np.abs(counts).sum()


@every_kind
@pytest.mark.parametrize("shape", SHAPES)
def test_errors_and_intervals_hold_at_their_confidence(kind, shape):
    """The error is a surprise. Each check has a false-alarm rate of 1 in 10,000."""
    keys, counts = counted(shape, signed=kind in ("signed", "CountSketch"))
    counts *= 1 + keys % 1009  # so that no tie flatters an interval
    misses = far = trials = 0
    for seed in range(100):
        rows = slice(seed, None, len(keys) // 10)
        answers = filled(KINDS[kind](seed=seed), keys, counts).estimate_many(keys[rows])
        misses += np.count_nonzero((counts[rows] < answers.lower) | (counts[rows] > answers.upper))
        far += np.count_nonzero(abs(answers.value - counts[rows]) > promised_error(kind, counts))
        trials += len(answers)
    assert answers.confidence >= 0.9
    assert_rate_at_most(misses, trials, 1 - answers.confidence)
    assert_rate_at_most(far, trials, 1 - answers.confidence)


@pytest.mark.parametrize("kind", ["plain", "signed", "CountSketch"])
@pytest.mark.parametrize("shape", SHAPES)
def test_intervals_are_not_far_wider_than_needed(kind, shape):
    keys, counts = counted(shape, 20_000, signed=kind != "plain")
    answers = filled(KINDS[kind](), keys, counts).estimate_many(keys)
    needed = np.quantile(np.abs(answers.value - counts), answers.confidence)
    reach = (answers.value - answers.lower).max()
    assert reach <= (1.1 if kind == "plain" else 1.5) * needed
    assert reach <= promised_error(kind, counts)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_minimum_is_never_too_low_and_a_conservative_one_is_closer(shape):
    keys, counts = counted(shape)
    plain, conservative = (
        filled(KINDS[kind](), np.repeat(keys, counts)).estimate_many(keys).value
        for kind in ("plain", "conservative")
    )
    assert (counts <= conservative).all()
    assert (conservative <= plain).all()
    assert conservative.sum() < plain.sum()


def test_count_sketch_is_unbiased():
    keys, counts = counted("zipf")
    sketches = (filled(op.CountSketch(0.3, seed=seed), keys, counts) for seed in range(200))
    assert_mean([sketch[keys[0]] for sketch in sketches], counts[0])


def test_sizes_follow_the_textbook():
    assert (op.CountMin().width, op.CountMin().depth, op.CountMin().nbytes) == (2719, 5, 108_760)
    assert op.CountMin() == op.CountMin(width=2719, depth=5) == op.CountMin(depth=5)
    assert (op.CountMin(signed=True).width, op.CountMin(signed=True).depth) == (8000, 7)
    assert (op.CountSketch(0.1).width, op.CountSketch(0.1).depth) == (800, 7)


@every_kind
def test_odd_keys_stay_apart(kind):
    """Odd strings. The type changes the answer. Counters wrap."""
    counts = {"": 2, "a": 3, "a\0": 4, b"\xff": 5, b"\xfe": 6, 2**53: 7, 2**53 + 1: 8, "007": 9}
    sketch = filled(KINDS[kind](), counts)
    sketch.update([7, "7", 0.0, -0.0], [2**32 - 1, 2, 1, 1])
    assert {key: sketch[key] for key in counts} == counts
    assert (sketch[7], sketch[0], sketch[b"a"]) == (4_294_967_297, 2, 3)
    assert type(sketch[7]) is int


@every_kind
def test_a_batch_of_queries_equals_single_ones_and_nulls_count_zero(kind):
    """Missing values."""
    sketch = filled(KINDS[kind](), np.arange(5000) % 1700)
    keys = [3, None, 1699, 10**6]
    for column in (keys, pa.array(keys), np.array(keys, float), iter(keys)):
        assert sketch.estimate_many(column) == [sketch.estimate(key) for key in keys]
    assert [sketch[key] for key in keys] == sketch.estimate_many(keys).value.tolist()
    assert sketch.estimate(None) == op.Estimate(0, 0, 0, 1)
    assert len(sketch.estimate_many([])) == 0
    with pytest.raises(TypeError, match="single str"):
        sketch.estimate_many("abc")


@every_kind
def test_intervals_follow_every_change(kind):
    sketch, noise = KINDS[kind](), filled(KINDS[kind](), range(9000))
    for change in (lambda: sketch.update(range(9000)), lambda: sketch.merge(noise)):
        sketch.estimate(1)
        change()
        assert sketch.estimate(1) == op.from_bytes(sketch.to_bytes()).estimate(1)


def test_it_does_not_pass_for_a_collection():
    with pytest.raises(TypeError):
        _ = "a" in op.CountMin()


def test_queries_raise_while_a_counter_is_negative():
    sketch = filled(op.CountMin(), {"a": 5, "b": -1})
    for asked in (sketch, op.from_bytes(sketch.to_bytes()), op.CountMin() + sketch):
        for query in (
            lambda s: s["a"],
            lambda s: s.estimate_many(["a"]),
            lambda s: s.f2(),
            lambda s: op.CountMin().inner_product(s),
        ):
            with pytest.raises(op.InputError, match="signed=True"):
                query(asked)
        assert asked == filled(op.CountMin(), {"a": 5, "b": -1})
    sketch.add("b")
    assert (sketch["a"], sketch["b"]) == (5, 0)


@pytest.mark.parametrize("depth", [4, 5])
def test_a_difference_is_signed_and_has_the_confidence_of_its_shape(depth):
    a, b = (filled(op.CountMin(width=50, depth=depth), *counted("zipf", seed=s)) for s in (1, 2))
    forth, back = (change.estimate_many(range(100)) for change in (a - b, b - a))
    assert (forth.value == -back.value).all()
    failures = range(math.ceil(depth / 2), depth + 1)
    chance = sum(math.comb(depth, k) * 7 ** (depth - k) for k in failures) / 8**depth
    assert forth.confidence == pytest.approx(1 - chance)
    assert b + (a - b) == a - op.CountMin(width=50, depth=depth)


@pytest.mark.parametrize("width", [1, 2, 7])
def test_tiny_tables_claim_no_more_than_they_know(width):
    sketches = (op.CountSketch(width=width, depth=1, seed=seed) for seed in range(200))
    answers = [filled(s, range(20), 3 ** np.arange(20) % 101).estimate(3) for s in sketches]
    misses = sum(not answer.lower <= 27 <= answer.upper for answer in answers)
    assert_rate_at_most(misses, 200, 1 - answers[0].confidence)


def test_bounds_do_not_wrap():
    sketch = filled(op.CountSketch(width=1, depth=1), {1: 2**63 - 1})
    assert sketch.estimate(1).upper == 2**63 - 1


def test_a_conservative_sketch_refuses_what_it_cannot_do():
    sketch = op.CountMin(conservative=True)
    for query in (sketch.f2, lambda: sketch.inner_product(sketch)):
        with pytest.raises(TypeError, match="conservative"):
            query()
    with pytest.raises(op.IncompatibleError, match="conservative"):
        sketch.merge(op.CountMin())
    with pytest.raises(op.InputError, match="conservative and signed"):
        op.CountMin(conservative=True, signed=True)


def test_destinations_of_real_flights(data):
    import pyarrow.csv

    sketch = filled(op.CountMin(), pyarrow.csv.read_csv(data / "flights.csv.gz")["dest"])
    assert [sketch[key] for key in ("ORD", "ATL", "LAX")] == [17_283, 17_215, 16_174]
