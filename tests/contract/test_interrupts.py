"""An interrupt at any instant leaves a sketch as it was before the call, or as it is after it."""

import itertools
import random
import signal
import threading
import time
from functools import partial

import numpy as np
import pytest

import onepass as op
from onepass.compose.bundle import Bundle
from onepass.core.columns import COLUMN_ROWS, OBJECT_ROWS
from tests.contract.case import every_case
from tests.interrupting import (
    Interrupt,
    async_after,
    handling,
    interrupt_at,
    signal_after,
    steps_of,
)

thoroughly = pytest.mark.parametrize(
    "thorough", [pytest.param(False, id="lines"), pytest.param(True, marks=pytest.mark.slow)]
)
needs_timers = pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="no interval timers")


def rows(columns):
    return list(zip(*(column.tolist() for column in columns), strict=True))


def is_free(sketch):
    """Whether the lock was given back. A thread that did not do so could still take it."""
    try:
        sketch._lock.__exit__(None, None, None)
    except RuntimeError:
        return True
    return False


def assert_all_or_nothing(prepare, call, thorough, state=op.Sketch.to_bytes):
    """Interrupt `call(prepare())` at each of its steps."""
    done = prepare()
    call(done)  # which also does any lazy imports
    allowed = state(prepare()), state(done)
    steps, reached = steps_of(partial(call, prepare()), thorough=thorough), 0
    for step in steps:
        sketch = prepare()
        reached += interrupt_at(step, partial(call, sketch), thorough=thorough)
        assert state(sketch) in allowed, step
        assert is_free(sketch), step
    assert reached >= 0.9 * len(steps)  # caches and noise change the path a little


def with_notes(case, size=40):
    """Makes copies of one sketch, each with rows that `add` has accepted and may have put off."""
    base, (one, two) = case.filled(size), rows(case.stream(2, 1))

    def prepare():
        sketch = base.copy()
        case.add(sketch, *one)
        case.add(sketch, *two)
        return sketch

    return prepare if hasattr(base, "_inbox_takes") else base.copy


@thoroughly
@every_case()
def test_add(case, thorough):
    (row,) = rows(case.stream(1, 2))
    empty = case.make(0)  # where nothing is put off
    assert_all_or_nothing(empty.copy, lambda sketch: case.add(sketch, *row), thorough)


@thoroughly
@pytest.mark.parametrize(("group", "copied"), [([], False), ([], True), (["/faq"], False)])
def test_add_to_a_slice_that_is_there(group, copied, thorough):
    def prepare():
        window = op.Windowed(op.Grouped(op.Summary()) if group else op.Summary(), 600)
        window.add(*group, 1, time=0)
        return window.copy() if copied else window  # a copy has yet to open its inbox

    assert_all_or_nothing(prepare, lambda window: window.add(*group, 7, time=5), thorough)


@thoroughly
@every_case()
def test_update(case, thorough):
    columns = case.stream(300, 2)
    assert_all_or_nothing(with_notes(case), lambda sketch: case.update(sketch, *columns), thorough)


@thoroughly
@every_case("merge")
def test_merge(case, thorough):
    other = case.make(0)._blank(1)
    case.update(other, *case.stream(300, 2))
    other.metadata["note"] = "merged"
    before = other.to_bytes()
    assert_all_or_nothing(with_notes(case), lambda sketch: sketch.merge(other), thorough)
    assert other.to_bytes() == before
    assert is_free(other)


@thoroughly
@every_case("repeats")
def test_queries_that_absorb_or_compact(case, thorough):
    def state(sketch):
        return sketch.to_bytes(), repr(case.answer(sketch))  # which would show a damaged cache

    assert_all_or_nothing(with_notes(case, 300), case.answer, thorough, state)


@thoroughly
def test_the_add_that_fills_the_inbox(thorough):
    def prepare():
        sketch = op.CountMin(width=16, depth=2)
        for number in range(OBJECT_ROWS):  # the first is not put off
            sketch.add(number)
        return sketch

    assert_all_or_nothing(prepare, lambda sketch: sketch.add((1, "pair")), thorough)


@thoroughly
def test_a_bundle(thorough):
    def filled(start):
        bundle = Bundle([op.Distinct(0.2), op.Summary()])
        for member in bundle.members:
            member.update(range(start, start + 9))
        return bundle

    def state(bundle):
        return [member.to_bytes() for member in bundle.members]

    assert_all_or_nothing(partial(filled, 0), lambda ours: ours.merge(filled(9)), thorough, state)


LONG = list(range(2 * OBJECT_ROWS + 9))


class Shelf:
    """A container that onepass does not know."""

    def __iter__(self):
        return iter(LONG)


@thoroughly
@pytest.mark.parametrize(
    ("make", "call"),
    [
        (op.Summary, lambda sketch: sketch.update(LONG, LONG)),
        (op.Summary, lambda sketch: sketch.update(Shelf())),
        (lambda: op.Grouped(op.Summary()), lambda sketch: sketch.update([1] * len(LONG), LONG)),
        (lambda: op.Windowed(op.Summary(), 9e4), lambda sketch: sketch.update(LONG, times=LONG)),
    ],
    ids=["weights", "container", "groups", "times"],
)
def test_an_update_of_many_chunks(make, call, thorough):
    assert_all_or_nothing(make, call, thorough)


@pytest.mark.parametrize(
    "ask",
    [
        lambda a, b: a.inner_product(b),
        lambda a, b: a - b,
        lambda a, b: a + b,
        lambda a, b: a.to_bytes(),
    ],
)
def test_queries_of_two_sketches_give_both_locks_back(ask):
    other = op.CountMin(width=16, depth=2)
    assert_all_or_nothing(other.copy, lambda sketch: ask(sketch, other), thorough=False)
    assert is_free(other)


@pytest.mark.parametrize("taken", [0, 5, OBJECT_ROWS, OBJECT_ROWS + 5])
@pytest.mark.parametrize("grouped", [False, True])
def test_an_interrupted_generator_loses_nothing_that_it_gave(taken, grouped):
    def endless():
        yield from range(taken)
        signal.raise_signal(signal.SIGINT)
        pytest.fail("the interrupt was held off while the generator ran")

    sketch = op.Grouped(op.Summary()) if grouped else op.Summary()
    groups = [itertools.repeat("all")] * grouped
    with handling(signal.SIGINT), pytest.raises(Interrupt) as caught:
        sketch.update(*groups, endless())
    assert caught.value.__notes__ == [f"the first {taken:,} items were applied"]
    assert sum(one.count for one in (sketch.values() if grouped else [sketch])) == taken


def test_a_generator_may_catch_an_interrupt_to_end_its_stream():
    def until_stopped():
        try:
            yield from range(5)
            signal.raise_signal(signal.SIGINT)
        except Interrupt:
            return

    sketch = op.Summary()
    with handling(signal.SIGINT):
        sketch.update(until_stopped())
    assert sketch.count == 5


class Signalling(op.Summary):
    """Is sent a signal in the midst of its second batch."""

    batches = 0

    def _absorb(self, items, weights):
        type(self).batches += 1
        if self.batches == 2:
            signal.raise_signal(signal.SIGINT)
        super()._absorb(items, weights)


@pytest.mark.parametrize("items", [range(10**15), itertools.count()], ids=["range", "endless"])
def test_a_long_update_stops_within_a_chunk(items, monkeypatch):
    monkeypatch.setattr(Signalling, "batches", 0)
    sketch = Signalling()
    with handling(signal.SIGINT), pytest.raises(Interrupt):
        sketch.update(items)
    assert Signalling.batches == 2
    assert sketch.count == (0 if isinstance(items, range) else 2 * OBJECT_ROWS)


def test_a_handler_that_saves_the_sketch_sees_whole_chunks(monkeypatch):
    monkeypatch.setattr(Signalling, "batches", 0)
    sketch, saved = Signalling(), []
    with handling(signal.SIGINT, lambda *_: saved.append(sketch.to_bytes())):
        sketch.update(np.ones(3 * COLUMN_ROWS))
    assert [op.from_bytes(data).sum for data in saved] == [2 * COLUMN_ROWS]
    assert sketch.sum == 3 * COLUMN_ROWS


def test_a_handler_that_looks_into_groups_and_then_raises_undoes_the_update():
    class Items:
        def __iter__(self):
            yield from LONG
            signal.raise_signal(signal.SIGINT)

    def look(*_):
        assert sketch[1].count > 200
        raise Interrupt

    sketch = op.Grouped(op.Summary())
    sketch.update([1] * 200, range(200))
    before = sketch.to_bytes()
    with handling(signal.SIGINT, look), pytest.raises(Interrupt):
        sketch.update([1] * len(LONG), Items())
    assert sketch.to_bytes() == before


def test_many_edges_can_be_interrupted(monkeypatch):
    monkeypatch.setattr("onepass.graph.graph_sketch._STEP", 10)
    nodes = np.arange(30)
    make = partial(op.GraphSketch, 31)
    assert_all_or_nothing(make, lambda graph: graph.add_edges(nodes, nodes + 1), thorough=False)


@needs_timers
def test_waiting_for_another_thread_can_be_interrupted():
    sketch, inside, leave = op.Summary(), threading.Event(), threading.Event()
    holder = threading.Thread(target=sketch._lock.call, args=[lambda: (inside.set(), leave.wait())])
    holder.start()
    inside.wait()
    try:
        with pytest.raises(Interrupt), signal_after(0.01):
            sketch.update(np.arange(1000))
    finally:
        leave.set()
    assert sketch.count == 0


@pytest.mark.slow
@needs_timers
@pytest.mark.parametrize("after", [signal_after, async_after])
@every_case()
def test_200_timed_interrupts_leave_sketches_that_load_with_whole_batches(case, after):
    columns, empty = case.stream(case.full, 0), case.make(0)
    whole = empty.copy()
    states = [empty.to_bytes()]  # after 0, 1, 2, ... batches

    def state_after(batches):
        while len(states) <= batches:
            case.update(whole, *columns)
            states.append(whole.to_bytes())
        return states[batches]

    start = time.perf_counter()
    state_after(3)
    span, chance = time.perf_counter() - start, random.Random(0)
    for _ in range(200):
        sketch, done = empty.copy(), 0
        with pytest.raises(Interrupt), after(chance.uniform(1e-5, span)):  # noqa: PT012
            while True:
                case.update(sketch, *columns)
                done += 1
        stored = op.from_bytes(sketch.to_bytes()).to_bytes()
        assert stored in (state_after(done), state_after(done + 1))
