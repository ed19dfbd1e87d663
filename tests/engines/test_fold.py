import threading
import time
from collections import Counter

import numpy as np
import pytest

import onepass as op
from onepass.compose.bundle import Bundle
from onepass.core.keys import as_keys
from onepass.engines.fold import Fold
from onepass.engines.job import Job
from onepass.engines.targets import Target
from onepass.io import LINE, Batch
from onepass.io.interface import Feed
from onepass.terms.base import Plain
from tests.support import zipf


def fill(sketch, batch):
    Job([Target(None, (Plain(LINE),))]).fill(Bundle([sketch]), batch)


class Piece:
    """A part that may wait for an event, or sleep, before it yields its items or raises."""

    def __init__(self, items=(), *, after=None, delay=0, error=None, sets=None):
        self.items, self.after, self.delay, self.error, self.sets = items, after, delay, error, sets

    def batches(self):
        assert self.after is None or self.after.wait(10)
        time.sleep(self.delay)
        if self.sets:
            self.sets.set()
        if self.error:
            raise self.error
        yield Batch([as_keys(self.items)], ("key",), len(self.items), 1, Counter({"a note": 1}))


def fold(parts, sketch, threads, one_type=True):
    return Fold(Feed(iter(parts), ("key",), one_type), sketch, fill, threads)


def shuffled(pieces, seed):
    """Parts that finish in an order of the seed's choosing."""
    delays = np.random.default_rng(seed).random(len(pieces)) / 500
    return [Piece(items, delay=delay) for items, delay in zip(pieces, delays, strict=True)]


PIECES = np.split(zipf(24_000), 24)


@pytest.mark.parametrize("threads", [1, 2, 5])
@pytest.mark.parametrize("make", [op.Distinct, lambda: op.Reservoir(20, seed=3)])
def test_threads_change_neither_an_order_free_sketch_nor_a_seeded_sample(make, threads):
    expected = make()
    expected.update(np.concatenate(PIECES))
    running = fold(shuffled(PIECES, threads), make(), threads)
    assert running.run() == expected
    assert (running.rows, running.nbytes, running.notes) == (24_000, 24, {"a note": 24})


def test_scheduling_does_not_change_a_sketch_that_depends_on_order():
    first, second = (fold(shuffled(PIECES, s), op.TopK(5, capacity=20), 3).run() for s in (1, 2))
    truth = Counter(np.concatenate(PIECES).tolist())
    assert first == second
    assert all(hit.lower <= truth[hit.key] <= hit.upper for hit in first.top(20))


@pytest.mark.parametrize("threads", [1, 2, 3])
def test_a_key_keeps_the_type_in_which_it_first_came(threads):
    parts = [Piece(["a"]), Piece([7], delay=0.01), Piece(["7"]), Piece([7.0])]
    (hit,) = fold(parts, op.TopK(1), threads, one_type=False).run().top()
    assert (type(hit.key), hit.count) == (int, 3)


def test_parts_are_read_at_the_same_time():
    second = threading.Event()
    parts = [Piece([1], after=second), Piece([2], sets=second)]
    assert fold(parts, op.Reservoir(2), 2).run().sample() == [1, 2]


@pytest.mark.parametrize("sketch", [op.Distinct(), op.TopK(), op.Reservoir(1)], ids=repr)
def test_the_earliest_error_wins_though_it_comes_last(sketch):
    later = threading.Event()
    parts = [
        Piece([1]),
        Piece(after=later, delay=0.01, error=op.InputError("early")),
        Piece(sets=later, error=op.InputError("late")),
        Piece([2]),
    ]
    with pytest.raises(op.InputError, match="early"):
        fold(parts, sketch, 3).run()


@pytest.mark.parametrize("threads", [1, 2])
def test_a_source_that_fails_gives_no_partial_result(threads):
    def parts():
        yield Piece([1])
        raise OSError("the disk is gone")

    with pytest.raises(OSError, match="the disk is gone"):
        fold(parts(), op.Distinct(), threads).run()


def test_an_error_does_not_wait_for_a_source_that_has_gone_quiet():
    waiting, released = threading.Event(), threading.Event()

    def parts():
        yield Piece(after=waiting, error=op.InputError("bad"))
        waiting.set()
        released.wait()

    with pytest.raises(op.InputError):
        fold(parts(), op.Distinct(), 2).run()
    released.set()


def test_no_more_parts_are_held_than_there_are_threads():
    taken_ahead = []

    def parts():
        for taken, part in enumerate(shuffled(PIECES, 0)):
            taken_ahead.append(taken - running.nbytes)
            yield part

    running = fold(parts(), op.TopK(), 3)
    running.run()
    assert max(taken_ahead) < 3


def test_an_endless_source_can_be_watched_and_stopped():
    def parts():
        while True:
            yield Piece(["a", "b"], delay=0.002)

    def watch():
        seen.append(running.snapshot())
        running.stop()

    seen = []
    running = fold(parts(), op.TopK(), 2)
    for sketch in (running.run(watch), seen[0]):
        assert sketch.total == sketch.metadata["rows"] == 2 * sketch.estimate("a").value
