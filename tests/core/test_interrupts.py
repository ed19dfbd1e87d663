"""The hold on interrupts, against each of their sources."""

import _thread
import asyncio
import contextlib
import faulthandler
import os
import signal
import sys
import threading

import pytest

from onepass import _native
from onepass.core.interrupts import check_interrupts, interruptible, uninterrupted
from tests.interrupting import Interrupt, handling, raise_interrupt, send_async, traced

posix = pytest.mark.skipif(os.name != "posix", reason="it needs the signals of POSIX")


def from_another_thread(action):
    thread = threading.Thread(target=action, args=[threading.current_thread()])
    thread.start()
    while thread.is_alive():
        pass


SOURCES = {
    "signal": lambda: signal.raise_signal(signal.SIGINT),
    "signal to another thread": lambda: from_another_thread(
        lambda _: signal.raise_signal(signal.SIGINT)
    ),
    "interrupt_main": _thread.interrupt_main,
    "async": lambda: from_another_thread(send_async),
}


@pytest.fixture(params=SOURCES)
def send(request):
    with handling(signal.SIGINT):
        yield SOURCES[request.param]


def test_an_interrupt_waits_for_the_end(send):
    steps = []

    @uninterrupted
    def work():
        send()
        steps.extend(step for step in range(1000))

    with pytest.raises(Interrupt):
        work()
    assert len(steps) == 1000
    assert signal.getsignal(signal.SIGINT) is raise_interrupt


def test_only_the_outermost_hold_lets_an_interrupt_through(send):
    steps = []

    @uninterrupted
    def inner():
        send()
        check_interrupts()
        steps.append("inner")

    @uninterrupted
    def outer():
        inner()
        steps.append("outer")
        try:
            check_interrupts()
        except Interrupt:
            send()  # a second one must not stop the cleaning up
            steps.extend(step for step in ["cleaned"])
            raise

    with pytest.raises(Interrupt):
        outer()
    assert steps == ["inner", "outer", "cleaned"]


def test_an_interrupt_takes_the_place_of_an_error(send):
    @uninterrupted
    def work():
        send()
        raise ValueError

    with pytest.raises(Interrupt) as caught:
        work()
    assert isinstance(caught.value.__context__, ValueError)


@pytest.mark.parametrize("converted", [False, True])
def test_an_interrupt_that_a_library_swallows_is_raised_after_it(converted):
    def library():
        with contextlib.suppress(Interrupt):
            signal.raise_signal(signal.SIGINT)
        if converted:
            raise RuntimeError("query interrupted")
        yield "a value"

    with handling(signal.SIGINT), pytest.raises(Interrupt):
        _native.uninterrupted(list, interruptible(library()))


@pytest.mark.parametrize("install", [sys.settrace, sys.setprofile])
def test_the_error_of_a_trace_function_waits_too(install):
    steps = []

    def step():
        steps.append("done")

    def tracer(frame, event, argument):
        if frame.f_code is step.__code__:
            raise Interrupt

    before = sys.gettrace(), sys.getprofile()
    install(tracer)
    try:
        with pytest.raises(Interrupt):
            _native.uninterrupted(step)
    finally:
        sys.settrace(before[0]), sys.setprofile(before[1])
    assert steps == ["done"]


def test_debuggers_and_coverage_still_see_held_code():
    def held():
        pass

    seen = []
    traced(uninterrupted(held), lambda frame: seen.append(frame.f_code))
    assert held.__code__ in seen


def test_a_hold_on_another_thread_leaves_signals_to_the_main_one():
    inside, leave = threading.Event(), threading.Event()
    holder = threading.Thread(target=uninterrupted(lambda: (inside.set(), leave.wait())))
    holder.start()
    inside.wait()
    try:
        with handling(signal.SIGINT), pytest.raises(Interrupt):
            signal.raise_signal(signal.SIGINT)
    finally:
        leave.set()


@posix
def test_every_handler_runs_once_even_if_one_raises():
    heard = []

    @uninterrupted
    def work():
        for number in (signal.SIGINT, signal.SIGUSR1, signal.SIGUSR1):
            signal.raise_signal(number)
        assert not heard

    with (
        handling(signal.SIGINT),
        handling(signal.SIGUSR1, lambda number, frame: heard.append(number)),
        pytest.raises(Interrupt),
    ):
        work()
    assert heard == [signal.SIGUSR1]


def test_a_handler_that_is_set_during_a_hold_stays():
    with handling(signal.SIGINT):
        _native.uninterrupted(signal.signal, signal.SIGINT, print)
        assert signal.getsignal(signal.SIGINT) is print


@posix
def test_an_event_loop_hears_a_held_signal_once():
    async def main():
        heard = []
        asyncio.get_running_loop().add_signal_handler(signal.SIGUSR1, heard.append, "signal")
        _native.uninterrupted(signal.raise_signal, signal.SIGUSR1)
        for _ in range(5):
            await asyncio.sleep(0)
        return heard

    assert asyncio.run(main()) == ["signal"]


@posix
def test_a_handler_in_c_stays_in_front_of_pythons(tmp_path):
    with handling(signal.SIGUSR1, lambda *_: None), open(tmp_path / "dump", "w") as dump:
        faulthandler.register(signal.SIGUSR1, dump, all_threads=False, chain=True)
        try:
            _native.uninterrupted(signal.raise_signal, signal.SIGUSR1)
            signal.raise_signal(signal.SIGUSR1)
        finally:
            faulthandler.unregister(signal.SIGUSR1)
    assert (tmp_path / "dump").read_text().count("most recent call first") == 2
