"""What the three sketches of cells have in common."""

import numpy as np
import pytest

import onepass as op

LARGEST = 2**63 - 1
every_kind = pytest.mark.parametrize("make", [op.SparseRecovery, op.L0Sampler, op.DynamicDistinct])


@every_kind
def test_deleting_everything_gives_the_empty_sketch(make):
    sketch = make()
    sketch.update({"a": 5, 7: -2, (1, "b"): 2**40})
    assert sketch - sketch == make()
    sketch.update({(1, "b"): -(2**40), b"a": -5, "7": 2})
    assert sketch.to_bytes() == make().to_bytes()


@every_kind
@pytest.mark.parametrize("sign", [1, -1])
def test_a_count_beyond_64_bits_is_refused(make, sign):
    """Counters wrap."""
    sketch = make()
    sketch.add("a", sign * LARGEST)
    before, opposite = sketch.to_bytes(), make() - sketch
    for change in (
        lambda: sketch.add("a", sign),
        lambda: sketch.update(["a", "b"], [sign, 1]),
        lambda: sketch.merge(sketch),
        lambda: sketch - opposite,
    ):
        with pytest.raises(OverflowError):
            change()
        assert sketch.to_bytes() == before


@pytest.mark.parametrize("make", [op.SparseRecovery, op.L0Sampler])
@pytest.mark.parametrize("key", ["x" * 13, "é" * 7, b"\xff" * 13, (1, 2), 10**30])
def test_a_long_key_is_refused_at_once(make, key):
    sketch = make(key_bytes=12)
    for fitting in ("x" * 12, "é" * 6, -(2**63)):
        sketch.add(fitting)
    before = sketch.to_bytes()
    with pytest.raises(op.InputError, match="key_bytes is 12"):
        sketch.add(key)
    with pytest.raises(op.InputError, match="key_bytes is 12"):
        sketch.update(["short", key])
    assert sketch.to_bytes() == before


@pytest.mark.parametrize(
    "make",
    [
        lambda: op.SparseRecovery(0),
        lambda: op.SparseRecovery(2**60),
        lambda: op.SparseRecovery(4, key_bytes=0),
        lambda: op.L0Sampler(1.0),
        lambda: op.L0Sampler(key_bytes=2**16),
        lambda: op.DynamicDistinct(np.nan),
        lambda: op.DynamicDistinct(1e-300),
        lambda: op.DynamicDistinct(0.1, width=100),
    ],
)
def test_absurd_sizes_are_refused(make):
    """Absurd sizes crash."""
    with pytest.raises(op.InputError):
        make()
