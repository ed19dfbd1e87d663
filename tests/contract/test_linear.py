import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from onepass.contract.linear import Counters

MOST = 2**63 - 1
EDGES = st.sampled_from([1, 2**32 - 1, 2**62, MOST - 1, MOST])
WEIGHTS = st.integers(-MOST, MOST) | EDGES | EDGES.map(lambda weight: -weight)
BATCHES = st.lists(st.lists(st.tuples(st.integers(0, 2), WEIGHTS), min_size=1, max_size=4))


def add(counters, batch):
    places, weights = map(np.array, zip(*batch, strict=True))
    counters.add(lambda cells, amounts: np.add.at(cells, places, amounts), weights, len(batch))


def state(counters):
    return [*counters.cells.tolist(), counters.total]


@settings(max_examples=60, derandomize=True, deadline=None)
@given(BATCHES)
def test_updates_are_exact_or_refused_whole(batches):
    counters = Counters("Test", (3,))
    for batch in batches:
        before = state(counters)
        exact = before.copy()
        for place, weight in batch:
            exact[place] += weight
            exact[-1] += weight
        if max(map(abs, exact)) <= MOST:
            add(counters, batch)
            assert state(counters) == exact
        else:
            with pytest.raises(OverflowError, match="Test"):
                add(counters, batch)
            assert state(counters) == before


@settings(max_examples=100, derandomize=True, deadline=None)
@given(WEIGHTS, WEIGHTS, st.sampled_from([1, -1]))
def test_sums_are_exact_or_refused_whole(a, b, sign):
    ours, theirs = Counters("Test", (2,)), Counters("Test", (2,))
    add(ours, [(0, a), (1, -a)])
    add(theirs, [(0, b), (1, -b)])
    if abs(a + sign * b) <= MOST:
        ours.combine(theirs, sign)
        assert state(ours) == [a + sign * b, -a - sign * b, 0]
    else:
        with pytest.raises(OverflowError, match="64 bits"):
            ours.combine(theirs, sign)
        assert state(ours) == [a, -a, 0]
