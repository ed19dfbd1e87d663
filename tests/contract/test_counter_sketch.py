"""What every sketch that is made of counters must get right."""

import numpy as np
import pyarrow as pa
import pytest

import onepass as op
from tests.tables import filled

MOST = 2**63 - 1
LINEAR = {
    "CountMin": lambda: op.CountMin(0.01),
    "signed": lambda: op.CountMin(0.01, signed=True),
    "CountSketch": lambda: op.CountSketch(0.1),
    "AMS": lambda: op.AMS(),
    "L1Sketch": lambda: op.L1Sketch(0.5),
    "DyadicCountMin": lambda: op.DyadicCountMin(24, 0.2),
    "GroupTesting": lambda: op.GroupTesting(0.3),
}
GROWING = {
    "conservative": lambda: op.CountMin(0.01, conservative=True),
    "CountMinHeavyHitters": lambda: op.CountMinHeavyHitters(0.1),
}


def each(makers):
    return pytest.mark.parametrize("make", makers.values(), ids=makers)


@each(LINEAR | GROWING)
def test_containers_give_the_same_bytes(make):
    """The container changes the answer."""
    pd, pl = pytest.importorskip("pandas"), pytest.importorskip("polars")
    keys = np.arange(9000)
    strided = np.repeat(keys, 2)[::2]
    strided.flags.writeable = False
    chunked = pa.chunked_array([[5, 5], keys[:70], keys[70:]])[2:]
    singly = make()
    for key in keys.tolist():
        singly.add(key)
    for items in (keys, keys.tolist(), strided, chunked, pl.Series(keys), pd.Series(keys)):
        assert filled(make(), items).to_bytes() == singly.to_bytes()


@each(LINEAR | GROWING)
def test_equal_numbers_are_one_key_and_nulls_are_none(make):
    """The type changes the answer. Missing values."""
    mixed = [1, 1.0, None, True, np.int8(1), float("nan"), "1"]
    assert filled(make(), mixed) == filled(make(), {1: 5})


@each(LINEAR | GROWING)
def test_totals_pass_32_bits_and_are_refused_past_64(make):
    """Counters wrap. Large weights hang."""
    sketch = filled(make(), [7, 7, 8], [2**32 - 1, 2, 10**12])
    assert sketch.total == 4_294_967_297 + 10**12
    sketch.add(7, MOST - 1 - sketch.total)
    sketch.add(7)
    before = sketch.to_bytes()
    for overflow in (
        lambda: sketch.add(7),
        lambda: sketch.update([9]),
        lambda: sketch.update([7, 7], [MOST, MOST]),
        lambda: sketch.merge(filled(make(), [7])),
    ):
        with pytest.raises(OverflowError, match="64 bits"):
            overflow()
        assert sketch.to_bytes() == before


@each({name: make for name, make in LINEAR.items() if name != "L1Sketch"})
def test_a_counter_that_overflows_while_the_total_fits_changes_nothing(make):
    sketch = filled(make(), {0: MOST, 2**23: -MOST})
    before = sketch.to_bytes()
    # Keys 0 and 1 share only a prefix or some bits, so only a later part of the sketch overflows.
    for key in (0, 1)[: 1 + isinstance(sketch, op.DyadicCountMin)]:
        more = filled(make(), {key: 5})
        for overflow in (sketch.merge, lambda _, key=key: sketch.add(key, 5)):
            with pytest.raises(OverflowError, match="64 bits"):
                overflow(more)
            assert sketch.to_bytes() == before
    with pytest.raises(OverflowError, match="64 bits"):
        sketch - filled(make(), {0: -1})


@each(LINEAR)
def test_a_deletion_leaves_no_trace(make):
    """Deletions."""
    survivors = [7, 42, 99]
    sketch = filled(make(), range(10_000))
    sketch.add(5, 2**62)
    gone = np.setdiff1d(np.arange(10_000), survivors)
    sketch.update(gone, np.full(len(gone), -1))
    sketch.add(5, -(2**62))
    assert sketch.to_bytes() == filled(make(), survivors).to_bytes()


@each(GROWING)
def test_the_others_refuse_deletions_by_name(make):
    """Deletions."""
    sketch = filled(make(), [1, 1])
    for delete in (
        lambda: sketch.add(1, -1),
        lambda: sketch.update({1: -1}),
        lambda: sketch - sketch,
    ):
        with pytest.raises(op.OnepassError, match="CountMin"):
            delete()
    assert sketch == filled(make(), [1, 1])


@each(LINEAR | GROWING)
def test_fractional_weights_are_refused(make):
    with pytest.raises(op.InputError, match=r"0\.5.*whole"):
        make().add(1, 0.5)


TABLES = [op.CountMin, op.CountSketch, op.AMS]
OTHERS = [op.L1Sketch, op.CountMinHeavyHitters, op.DyadicCountMin, op.GroupTesting]


@pytest.mark.parametrize("kind", TABLES + OTHERS)
def test_absurd_parameters_are_refused(kind):
    """Absurd sizes crash."""
    wrong = [{"error": error} for error in (0, 1, -0.1, float("nan"))]
    wrong += [{"confidence": 0}, {"confidence": 1}, {"seed": -1}]
    size = {"bits": 64} if kind is op.DyadicCountMin else {}
    wrong += [{"error": error} | size for error in (1e-12, 5e-324)]
    if kind in TABLES:
        wrong += [{"width": 2**60}, {"width": 0}, {"depth": 0}, {"error": 0.1, "width": 10}]
    for parameters in wrong:
        with pytest.raises(op.InputError):
            kind(**parameters)


@pytest.mark.parametrize("kind", TABLES + OTHERS)
@pytest.mark.parametrize("confidence", [1e-300, 1 - 2**-53])
def test_extreme_confidences_work(kind, confidence):
    share = {"phi": 0.9} if kind in (op.CountMinHeavyHitters, op.GroupTesting) else {}
    assert filled(kind(error=0.5, confidence=confidence, **share), [1, 2]).total == 2


@pytest.mark.parametrize("kind", TABLES)
def test_a_product_across_seeds_or_shapes_is_refused_by_name(kind):
    """Mismatched merges."""
    with pytest.raises(op.IncompatibleError, match=r"seed=3.*seed=4"):
        kind(0.2, seed=3).inner_product(kind(0.2, seed=4))
    with pytest.raises(op.IncompatibleError, match=r"width=30.*width=40"):
        kind(width=30) - kind(width=40)
