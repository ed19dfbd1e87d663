"""However a stream is fed, cut up or merged, the sketch is that of the stream."""

import itertools
import threading

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import onepass as op
from onepass.contract.stream import StreamSketch
from onepass.core.columns import OBJECT_ROWS
from tests.contract.case import every_case
from tests.support import assert_rate_at_most

cuts = st.lists(st.floats(0, 1), min_size=1, max_size=4).map(sorted)


def pieces(columns, shares):
    edges = [0, *(int(share * len(columns[0])) for share in shares), len(columns[0])]
    return [[column[a:b] for column in columns] for a, b in itertools.pairwise(edges)]


def rows(columns):
    return zip(*(column.tolist() for column in columns), strict=True)


def assert_same(case, sketch, expected):
    if case.rounds:
        assert case.answer(sketch) == pytest.approx(case.answer(expected), rel=1e-6, abs=1e-9)
    else:
        assert sketch.to_bytes() == expected.to_bytes()


def assert_sketches(case, sketch, columns):
    """Judge a sketch that took these rows in an unknown order."""
    if case.holds:
        case.holds(sketch, *columns)
    if sketch._order_free or (case.rounds and not case.holds):
        whole = case.make(0)
        case.update(whole, *columns)
        assert_same(case, sketch, whole)


@every_case("batch", "repeats")
def test_one_at_a_time_equals_one_batch(case):
    for n in (1, min(case.full, 600)):
        sketch = case.make(0)
        for row in rows(case.stream(n, 0)):
            assert case.add(sketch, *row) is None
        assert_same(case, sketch, case.filled(n))


@every_case("batch", "repeats")
@settings(max_examples=4)
@given(shares=cuts)
def test_saving_and_resuming_anywhere_equals_never_stopping(case, shares):
    """Runs do not repeat."""
    sketch = case.make(0)
    for piece in pieces(case.stream(case.full, 0), shares):
        assert case.update(sketch, *piece) is None
        sketch = op.from_bytes(sketch.to_bytes())
    assert_same(case, sketch, case.filled(case.full))


@every_case("merge")
@settings(max_examples=6)
@given(shares=cuts, small=st.booleans(), random=st.randoms(use_true_random=False))
def test_parts_merge_to_the_whole_in_any_tree(case, shares, small, random):
    columns = case.stream(12 if small else case.full, 0)
    parts = []
    for number, piece in enumerate(pieces(columns, shares)):
        parts.append(case.make(0)._blank(number))
        case.update(parts[-1], *piece)
    while len(parts) > 1:
        random.shuffle(parts)
        other = parts.pop()
        before = other.to_bytes()
        assert parts[-1].merge(other) is None
        assert other.to_bytes() == before
    assert_sketches(case, parts[0], columns)


@every_case("merge")
def test_a_sum_shares_nothing_with_its_terms(case):
    empty, full = case.make(0)._blank(1), case.filled(case.full)
    before = empty.to_bytes(), full.to_bytes()
    for both in (empty + full, full + empty, sum([full, empty])):
        assert_sketches(case, both, case.stream(case.full, 0))
        case.update(both, *case.stream(case.full, 1))
    assert (empty.to_bytes(), full.to_bytes()) == before


@every_case("merge", "self merge")
def test_merging_with_itself_doubles_the_stream(case):
    sketch = case.filled(case.full)
    sketch.merge(sketch)
    columns = case.stream(case.full, 0)
    assert_sketches(case, sketch, [np.concatenate([column, column]) for column in columns])


@every_case(where=lambda case: "merge" in case.departs)
def test_a_sketch_with_no_merge_says_so(case):
    with pytest.raises(op.OnepassError, match="merge"):
        case.make(0).merge(case.make(0))


@every_case("merge")
def test_another_kind_is_refused_by_name(case):
    other = op.TopK() if case.name == "Distinct" else op.Distinct()
    with pytest.raises(op.IncompatibleError, match=type(other).__name__):
        case.make(0).merge(other)


@every_case("merge", "seeds", where=lambda case: not case.coins)
def test_two_seeds_are_refused_by_name(case):
    """Mismatched merges."""
    sketch = case.filled(5, seed=4321)
    before = sketch.to_bytes()
    with pytest.raises(op.IncompatibleError, match=r"4,?321.*8,?765"):
        sketch.merge(case.filled(5, seed=8765))
    assert sketch.to_bytes() == before


@every_case()
def test_subtraction_undoes_addition_or_is_refused_by_name(case):
    sketch, other = case.filled(case.full), case.filled(5)
    if type(sketch).__sub__ is op.Sketch.__sub__ or "subtract" in case.departs:
        with pytest.raises(TypeError, match=type(sketch).__name__):
            sketch - other
    else:
        assert_same(case, (sketch + other) - other, sketch - case.make(0))


@every_case("bad item")
def test_a_failed_batch_applies_nothing(case):
    """A failed batch is half applied."""
    # Two chunks are read before any is applied, so only a third shows that they are undone.
    for held, n in ((5, 3), (5, 2 * OBJECT_ROWS + 9), (0, 2 * OBJECT_ROWS + 9)):
        sketch = case.filled(held)
        before = sketch.to_bytes()
        first, *rest = (column.tolist() for column in case.stream(n, 1))
        first[-2] = object()
        with pytest.raises((TypeError, ValueError)) as caught:
            case.update(sketch, first, *rest)
        assert isinstance(caught.value, op.OnepassError)
        assert sketch.to_bytes() == before


@every_case(where=lambda case: isinstance(case.make(0), StreamSketch))
def test_a_small_batch_is_refused_at_once_or_not_at_all(case):
    """A sketch that has taken something puts small batches off."""
    for odd in (-1, 2**53, 0.5, "x" * 300):
        sketch = case.filled(5)
        before = sketch.to_bytes()
        try:
            sketch.update([1, odd])
        except op.OnepassError:
            assert sketch.to_bytes() == before
        else:
            assert op.from_bytes(sketch.to_bytes()) == sketch


@every_case(where=lambda case: isinstance(case.make(0), StreamSketch))
def test_what_is_not_a_column_with_its_weights_is_refused(case):
    sketch = case.filled(5)
    before, items = sketch.to_bytes(), case.stream(3, 0)[0]
    for text in ("abc", b"abc"):
        with pytest.raises(TypeError, match="add"):
            sketch.update(text)
    for weights in ([1, 1], [1, 1, 1, 1], [1, float("nan"), 1]):
        with pytest.raises(op.InputError, match="weight"):
            sketch.update(items, weights)
    assert sketch.to_bytes() == before


@every_case("threads")
def test_threads_lose_nothing(case):
    sketch, columns = case.make(0), case.stream(case.full, 0)

    def feed(number, piece):
        for part in pieces(piece, [0.1, 0.2, 0.6]):
            if number == 0 and len(part[0]) < 200:
                for row in rows(part):
                    case.add(sketch, *row)
            else:
                case.update(sketch, *part)
            sketch.copy()

    work = enumerate(pieces(columns, [0.25, 0.5, 0.75]))
    threads = [threading.Thread(target=feed, args=job) for job in work]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert_sketches(case, sketch, columns)


@every_case("batch", "repeats")
def test_queries_see_what_add_has_put_off(case):
    sketch = case.make(0)
    for row in rows(case.stream(5, 0)):
        case.add(sketch, *row)
    expected = case.answer(case.filled(5))
    assert case.answer(sketch) == (pytest.approx(expected) if case.rounds else expected)


@every_case(where=lambda case: case.intervals)
def test_intervals_cover_the_truth(case):
    """Each of a case's intervals is judged alone, at a false-alarm rate of 1 in 10,000."""
    runs = [
        case.intervals(case.filled(case.full, seed), *case.stream(case.full, seed))
        for seed in range(100)
    ]
    for pairs in zip(*runs, strict=True):
        assert all(answer.lower <= answer.value <= answer.upper for answer, _ in pairs)
        misses = sum(not answer.lower <= truth <= answer.upper for answer, truth in pairs)
        rate = np.mean([1 - answer.confidence for answer, _ in pairs])
        assert_rate_at_most(misses, len(pairs), rate)
