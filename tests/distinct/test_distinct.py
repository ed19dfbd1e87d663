import itertools
import math

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

import onepass as op
from onepass import _native
from onepass.core.keys import key_column
from onepass.core.payload import Reader, Writer
from onepass.distinct import exaloglog
from tests.support import assert_rate_at_most


def filled(items, *args, **kwargs):
    sketch = op.Distinct(*args, **kwargs)
    sketch.update(items)
    return sketch


def plain_registers(hashes, precision):
    seen = [set() for _ in range(2**precision)]
    for word in hashes:
        zeros = 62 - precision - (word >> precision + 2).bit_length()
        seen[word >> 2 & 2**precision - 1].add(4 * zeros + word % 4 + 1)
    return [
        max(s) << 24 | sum(1 << 24 - (max(s) - v) for v in s if 0 < max(s) - v <= 24) if s else 0
        for s in seen
    ]


def registers_of(hashes, precision):
    registers = exaloglog.empty(precision)
    _native.exaloglog_insert(registers, np.array(hashes, np.uint64))
    return registers


# Shifted, so that long runs of zeros, which real hashes almost never have, are common.
hashes = st.lists(st.builds(int.__rshift__, st.integers(0, 2**64 - 1), st.integers(0, 64)))


@given(hashes, hashes)
def test_inserting_merging_folding_and_coding_agree_with_plain_python(a, b):
    b = [*b, 0, 2**64 - 1]
    both = registers_of(a + b, 7)
    assert both.tolist() == plain_registers(a + b, 7)
    for precision in (7, 4):
        merged = registers_of(a, precision)
        _native.exaloglog_merge(merged, registers_of(b, 7))
        assert merged.tolist() == plain_registers(a + b, precision)
    out = Writer()
    exaloglog.write(both, out)
    assert exaloglog.read(7, Reader(bytes(out.data))).tolist() == both.tolist()


@given(hashes)
def test_the_evidence_agrees_with_plain_python(words):
    registers = registers_of(words, 4)
    seen, unseen = [0] * 65, [0] * 65
    for register in registers.tolist():
        top = register >> 24
        for value in range(max(top - 24, 1), 4 * 59 + 1):
            known = value == top or (value < top and register >> 24 - (top - value) & 1)
            (seen if known else unseen)[min(3 + (value - 1) // 4, 60)] += 1
    assert _native.exaloglog_evidence(registers) == (seen, unseen)


def test_the_filter_drops_no_hash_that_matters():
    keys = key_column(np.arange(100_003))
    registers = exaloglog.empty(4)
    _native.exaloglog_insert_keys(registers, keys, 5)
    assert registers.tolist() == plain_registers(keys.fingerprints(5).tolist(), 4)


@pytest.mark.parametrize("different", [3, 1000, 5000, 60_000])
def test_skipping_repeats_loses_no_key(different):
    keys = np.append(np.arange(300_000) * 7919 % different, [-1, 2**40])
    once = filled(np.unique(keys).tolist())
    assert filled(keys) == once
    values = [*range(different + 9), -1, 2**40]  # some are never used
    codes = np.append(keys[:-2], [different + 9, different + 10])
    assert filled(pa.DictionaryArray.from_arrays(codes, values)) == once


@pytest.mark.parametrize("kind", ["int64", "float64", "string", "string_view"])
def test_nulls_are_skipped_in_any_slice(kind):
    keys = [None if n % 7 in (2, 3) else n for n in range(40)]
    column = pa.array(keys).cast("string").cast(kind)
    for start, end in itertools.combinations(range(0, 41, 3), 2):
        assert filled(column[start:end]) == filled(keys[start:end])


@pytest.mark.parametrize("n", [70, 1000, 10**6])
def test_the_estimate_is_the_root_of_the_likelihood_equation(n):
    registers = registers_of(key_column(np.arange(n)).fingerprints(0), 5)
    seen, unseen = [], 0
    for register in registers.tolist():
        top = register >> 24
        for value in range(max(top - 24, 1), 4 * 58 + 1):
            chance = 2.0 ** -min(3 + (value - 1) // 4, 59)
            if value == top or (value < top and register >> 24 - (top - value) & 1):
                seen.append(chance)
            else:
                unseen += chance
    with np.errstate(over="ignore"):
        load = brentq(lambda x: sum(r / np.expm1(x * r) for r in seen) - unseen, 0.01, n)
    assert exaloglog.estimate(registers)[0] == pytest.approx(32 * load / (1 + 0.0911936 / 32))


def test_it_is_exact_and_small_until_it_cannot_be():
    assert op.Distinct().nbytes <= 64
    assert op.Distinct().estimate() == op.Estimate(0, 0, 0, 1)
    assert filled(np.arange(5000) % 1024).estimate() == op.Estimate(1024, 1024, 1024, 1)
    assert not filled(range(1025)).estimate().exact
    assert filled(range(10**6)).nbytes == 8192


def test_there_is_no_bias_where_the_representation_switches():
    """Bias where the representation switches. 0.3 standard errors is 4.2 of the mean's own."""
    sizes = [120, 128, 129, 140, 200, 400, 1000, 5000]
    errors = np.zeros((200, len(sizes)))
    for seed in range(200):
        sketch = op.Distinct(precision=8, seed=seed)
        for place, n in enumerate(sizes):
            sketch.update(range(n))
            errors[seed, place] = sketch.estimate().value - n
    assert (np.abs(errors.mean(axis=0)) <= 0.3 * errors.std(axis=0)).all()


def test_the_error_is_as_theory_says_from_both_sides():
    """The error is a surprise."""
    n, keys = 50_000, np.arange(50_000) << 32
    answers = [filled(keys, 0.05, seed=seed).estimate() for seed in range(1000)]
    assert sum(answer.lower <= n <= answer.upper for answer in answers) >= 930
    errors = np.array([answer.value / n - 1 for answer in answers])
    assert_rate_at_most(int((np.abs(errors) > 0.05).sum()), 1000, 0.05)
    # The standard error of this ratio is 2.2%.
    assert np.sqrt(np.mean(errors**2)) / (0.3438 / math.sqrt(256)) == pytest.approx(1, abs=0.09)


def test_the_stored_form_is_near_its_entropy():
    """The ideal is 2.096 bits for a unit of relative variance; the envelope adds a little."""
    bits = 8 * len(filled(range(10**6)).to_bytes())
    assert 2.0 < bits * 0.3438**2 / 2048 < 2.2


@pytest.mark.parametrize("n", [10, 100, 300, 1000, 2000, 50_000])
def test_two_sizes_merge_to_the_smaller_built_directly(n):
    """Mismatched merges."""
    large, small = filled(range(n), 0.02, 0.99), filled(range(n // 2, n + 20), 0.1)
    expected = filled(range(n + 20), 0.1).to_bytes()
    assert (large + small).to_bytes() == (small + large).to_bytes() == expected


def test_a_higher_confidence_widens_the_interval():
    sketch = filled(range(10**5))
    usual, wide = sketch.estimate(), sketch.estimate(0.999)
    assert (usual.confidence, wide.confidence) == (0.95, 0.999)
    assert wide.lower < usual.lower < usual.value == wide.value < usual.upper < wide.upper


def test_weights_only_say_whether_a_key_came():
    assert filled({"a": 5, "b": 0.5, "c": 0}).estimate().value == 2
    with pytest.raises(op.InputError, match="Distinct cannot take negative"):
        filled({"a": -1})


@pytest.mark.parametrize(
    "arguments",
    [
        {"error": 0},
        {"error": float("nan")},
        {"error": 1e-300},
        {"confidence": 1},
        {"precision": 60},
        {"error": 0.1, "precision": 10},
        {"seed": -1},
    ],
    ids=str,
)
def test_absurd_parameters_are_refused_by_name(arguments):
    """Absurd sizes crash."""
    with pytest.raises(op.InputError, match=next(iter(arguments))):
        op.Distinct(**arguments)


@pytest.mark.parametrize("precision", [4, 6, 11])
def test_the_stored_load_is_the_one_that_integers_alone_find(precision, monkeypatch):
    from onepass.distinct import exaloglog

    sketch, states = op.Distinct(precision=precision), []
    for count in np.geomspace(2000, 200_000, 300).astype(int).tolist():
        sketch.update(np.arange(count - count // 60, count) if states else np.arange(count))
        states.append(sketch._state.copy())
    quick = [*map(exaloglog._likeliest_load, states)]
    monkeypatch.setattr(exaloglog, "_SURE", 2**80)
    assert quick == [*map(exaloglog._likeliest_load, states)]
