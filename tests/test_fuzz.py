"""The loader's fuzz harness keeps working, as the sketches change. fuzz/README.md runs it."""

import random

import pytest

import onepass as op
from fuzz.exercise import exercise
from fuzz.mutations import mutated, seeds


@pytest.fixture(scope="module")
def corpus():
    return dict(seeds())


def test_every_kind_is_exercised_and_some_forgeries_get_past_the_envelope(corpus):
    small = [data for name, data in corpus.items() if "-small" in name or "-5-" in name]
    assert all(map(exercise, small))
    chance = random.Random(0)
    forged = [mutated(data, chance) for data in small]
    assert {exercise(data) for data in forged if data not in small} == {True, False}


@pytest.mark.parametrize("method", ["_read", "top", "_absorb", "_merge", "_write"])
def test_an_undocumented_error_at_any_stage_is_a_finding(method, corpus, monkeypatch):
    def fail(self, *_):
        raise MemoryError

    assert exercise(corpus["TopK-full"])
    monkeypatch.setattr(op.TopK, method, fail)
    with pytest.raises(MemoryError):
        exercise(corpus["TopK-full"])
