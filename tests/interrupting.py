"""Ways to interrupt a call at a chosen step or after a chosen time."""

import contextlib
import ctypes
import signal
import sys
import threading


class Interrupt(KeyboardInterrupt):
    """What the tests send, so that a real Ctrl-C still stops them."""


def traced(call, visit, *, opcodes=False, only=None):
    """Run `call`, with `visit(frame)` before each line or opcode, perhaps of `only` some code."""

    def tracer(frame, event, argument):
        if only is not None and frame.f_code is not only:
            return None
        frame.f_trace_opcodes = opcodes
        visit(frame)
        return tracer

    before = sys.gettrace()
    sys.settrace(tracer)
    try:
        call()
    finally:
        sys.settrace(before)


def steps_of(call, *, thorough):
    """The steps of a call through onepass, as places and how often each had been passed before.

    A step is the first pass of a line; or if `thorough`, the first or second of an opcode.
    """
    steps, visits = [], {}

    def visit(frame):
        if frame.f_globals.get("__name__", "").startswith("onepass"):
            place = _place(frame, thorough)
            visits[place] = visits.get(place, -1) + 1
            steps.append((place, visits[place]))

    traced(call, visit, opcodes=thorough)
    return [step for step in steps if step[1] < (2 if thorough else 1)]


def interrupt_at(step, call, *, thorough):
    """Interrupt a call at one of its `steps_of`. Return whether it got there, and so raised."""
    place, left = step

    def visit(frame):
        nonlocal left
        if _place(frame, thorough) == place:
            left -= 1
            if left == -1:
                raise Interrupt

    try:
        traced(call, visit, opcodes=thorough, only=place[0])
    except Interrupt:
        return True
    assert left >= 0, f"an interrupt was swallowed at {place}"
    return False


def _place(frame, thorough):
    return frame.f_code, frame.f_lineno, frame.f_lasti if thorough else None


def raise_interrupt(*_):
    raise Interrupt


@contextlib.contextmanager
def handling(number, handler=raise_interrupt):
    before = signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, before)


def send_async(thread):
    """Raise `Interrupt` in a thread, as libraries of time-outs do."""
    send = ctypes.pythonapi.PyThreadState_SetAsyncExc
    assert send(ctypes.c_ulong(thread.ident), ctypes.py_object(Interrupt)) == 1


@contextlib.contextmanager
def signal_after(seconds):
    with handling(signal.SIGALRM):
        try:
            signal.setitimer(signal.ITIMER_REAL, seconds)
            yield
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)


@contextlib.contextmanager
def async_after(seconds):
    """The block must go on until it is interrupted."""
    ready = threading.Lock()
    ready.acquire()

    def send(thread):
        with ready:
            send_async(thread)

    threading.Timer(seconds, send, [threading.current_thread()]).start()
    ready.release()
    yield
