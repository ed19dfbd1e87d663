"""Sketches survive copying and storage, and damaged bytes never pass for one."""

import contextlib
import copy
import os
import pickle
import subprocess
import sys

import pytest

import onepass as op
from onepass.core.envelope import seal, unseal
from tests.contract.case import CASES, every_case


@every_case()
def test_every_route_gives_an_equal_and_independent_sketch(case, tmp_path):
    for n in case.sizes.values():
        sketch = case.filled(n)
        sketch.metadata["note"] = ["kept"]
        stored = sketch.to_bytes()
        sketch.save(tmp_path / "saved")
        twins = [
            sketch.copy(),
            copy.copy(sketch),
            copy.deepcopy(sketch),
            pickle.loads(pickle.dumps(sketch)),
            op.from_bytes(stored),
            op.load(tmp_path / "saved"),
        ]
        for twin in twins:
            assert type(twin) is type(sketch)
            assert twin == sketch
            assert twin.to_bytes() == stored
            twin.metadata["note"].append("changed")
            assert twin == sketch
            case.update(twin, *case.stream(50, 1))
        assert sketch.to_bytes() == stored


@every_case("repeats")
def test_a_loaded_sketch_answers_alike_and_queries_change_nothing(case):
    for n in (5, case.full):
        sketch = case.filled(n)
        stored = sketch.to_bytes()
        assert case.answer(op.from_bytes(stored)) == case.answer(sketch)
        assert sketch.to_bytes() == stored


@every_case()
def test_equality_size_and_repr(case):
    empty, full = case.make(0), case.filled(case.full)
    assert full != empty
    assert full != "a sketch"
    assert full.nbytes > 0
    assert type(full).__name__ in repr(full)
    assert f"{full.nbytes:,} bytes" in repr(full)


ELSEWHERE = """
import pickle, sys
from tests.contract.case import CASES
sent = pickle.load(sys.stdin.buffer)
built = [case.filled(case.full) for case in CASES if "repeats" not in case.departs]
pickle.dump((sent, built), sys.stdout.buffer)
"""


@pytest.mark.parametrize(("cpu", "hash_seed"), [("baseline", "1"), ("avx2", "2")])
def test_another_process_and_cpu_variant_give_the_same_bytes(cpu, hash_seed, pytestconfig):
    """Pickles corrupt. The process changes the answer."""
    sketches = [case.filled(n) for case in CASES for n in case.sizes.values()]
    child = subprocess.run(
        [sys.executable, "-c", ELSEWHERE],
        input=pickle.dumps(sketches),
        stdout=subprocess.PIPE,
        env=os.environ | {"ONEPASS_CPU": cpu, "PYTHONHASHSEED": hash_seed},
        cwd=pytestconfig.rootpath,
        check=True,
    )
    returned, built = pickle.loads(child.stdout)
    assert [sketch.to_bytes() for sketch in returned] == [sketch.to_bytes() for sketch in sketches]
    repeating = [case for case in CASES if "repeats" not in case.departs]
    for case, sketch in zip(repeating, built, strict=True):
        assert sketch.to_bytes() == case.filled(case.full).to_bytes(), case.name


def places(size, most):
    """Every place in a small file; the start and an even spread in a larger one."""
    return sorted({*range(min(size, most // 2)), *range(0, size, max(2 * size // most, 1))})


def changed(data, place, mask):
    return data[:place] + bytes([data[place] ^ mask]) + data[place + 1 :]


@every_case()
def test_truncations_and_changed_bytes_are_refused(case):
    """Damaged files crash."""
    data = case.filled(5).to_bytes()
    for place in places(len(data), 600):
        for damaged in (data[:place], changed(data, place, 1), changed(data, place, 255)):
            with pytest.raises(op.CorruptError):
                op.from_bytes(damaged)
    with pytest.raises(op.CorruptError, match="follow its end"):
        op.from_bytes(data + b"\0")


@every_case()
def test_a_wrong_payload_under_a_right_checksum_is_refused_or_usable(case):
    for n in (5, case.full):
        envelope = unseal(case.filled(n).to_bytes())
        payload = bytes(envelope.payload)
        for place in places(len(payload), 24):
            with pytest.raises(op.CorruptError):
                op.from_bytes(seal(envelope._replace(payload=payload[:place])))
            for mask in (1, 128):
                with contextlib.suppress(op.OnepassError):
                    wrong = envelope._replace(payload=changed(payload, place, mask))
                    sketch = op.from_bytes(seal(wrong))
                    case.update(sketch, *case.stream(5, 1))
                    case.answer(sketch)


@every_case()
def test_wrong_parameters_are_refused_before_they_allocate(case):
    """Absurd sizes crash."""
    envelope = unseal(case.filled(5).to_bytes())
    for name in [*envelope.parameters, "unknown"]:
        for value in (-1, 0, 2**60, 1e-300, float("nan"), "text", [], None):
            wrong = envelope._replace(parameters=envelope.parameters | {name: value})
            with contextlib.suppress(op.CorruptError):
                assert op.from_bytes(seal(wrong)).nbytes < 2**25
