from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

import onepass as op

ballots = st.lists(st.tuples(st.sampled_from([1, "two", (3, 3), None]), st.integers(0, 5)))


def polled(pairs):
    poll = op.Majority()
    poll.update([key for key, _ in pairs], [weight for _, weight in pairs])
    return poll


def spelled_out(pairs):
    return [key for key, weight in pairs for _ in range(weight) if key is not None]


@given(ballots)
def test_the_kernel_matches_plain_python(pairs):
    candidate, lead = None, 0
    for key in spelled_out(pairs):
        candidate = candidate if lead else key
        lead += 1 if key == candidate else -1
    poll = polled(pairs)
    assert (poll.candidate(), poll.estimate().lower) == (candidate if lead else None, lead)


@given(ballots, ballots)
def test_a_majority_survives_a_merge_and_verify_tells_the_truth(first, second):
    poll, votes = polled(first) + polled(second), spelled_out(first + second)
    counts = Counter(votes)
    winners = [key for key in counts if 2 * counts[key] > len(votes)]
    assert poll.verify(iter(votes)) == poll.verify(counts) == bool(winners)
    assert winners in ([], [poll.candidate()])
    assert poll.estimate().lower <= counts[poll.candidate()] <= poll.estimate().upper


def test_a_spent_iterator_does_not_pass_for_a_second_pass():
    poll, votes = op.Majority(), iter("aab")
    poll.update(votes)
    with pytest.raises(op.InputError, match="0 items and the first had 3"):
        poll.verify(votes)


def test_the_total_never_wraps():
    """Counters wrap."""
    poll = polled([("a", 2**63 - 1)])
    with pytest.raises(OverflowError):
        poll.add("b")
    assert poll.estimate().lower == 2**63 - 1
