"""Sketches that other threads are using when the process exits or forks."""

import os
import subprocess
import sys

import pytest

forks = pytest.mark.skipif(not hasattr(os, "fork"), reason="this system does not fork")

LOOPS = """
import sys, threading, time, uuid
import numpy as np, onepass as op

array, odd = np.arange(50_000), [(n, uuid.UUID(int=n)) for n in range(2000)]

def loop(sketch, call):
    call(sketch)
    started.release()
    while True:
        call(sketch)

started, sketches = threading.Semaphore(0), []
def start(sketch, call):
    sketches.append(sketch)
    threading.Thread(target=loop, args=[sketch, call], daemon=True).start()
    started.acquire()
"""

CALLS = {
    "arrays": """
for make in (op.Distinct, op.TopK, op.CountMin, op.Quantiles, op.KLL, op.HyperLogLog, op.Morris):
    start(make(), lambda sketch: sketch.update(array))
start(op.Grouped(op.Distinct()), lambda sketch: sketch.update(array % 9, array))
""",
    "python within native code": """
start(op.Distinct(), lambda sketch: sketch.update(odd))
start(op.Distinct(), lambda sketch: [sketch.add(key) for key in odd])
start(op.TopK(), lambda sketch: (sketch.update(odd), sketch.top(2000)))
start(op.Summary(), lambda sketch: sketch.update(n for n in range(9000)))
""",
    "arrow": """
import pyarrow as pa
text = pa.array(array).cast(pa.string())
start(op.Distinct(), lambda sketch: sketch.update(text))
start(op.Profile(), lambda sketch: sketch.update({"n": array, "text": text}))
""",
    "one sketch": """
for _ in range(4):
    start(sketches[0] if sketches else op.CountMin(), lambda sketch: sketch.update(array))
""",
}

# Freeing this makes the exit last, so that each thread asks for the GIL before it is over.
SLOW_EXIT = """
class Slow:
    def __del__(self, sleep=time.sleep):
        sleep(0.1)
sys.slow = Slow()
"""


def run(code):
    command = [sys.executable, "-W", "ignore::DeprecationWarning", "-c", LOOPS + code]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.splitlines()


@pytest.mark.parametrize("times", [1, pytest.param(30, marks=pytest.mark.slow)])
@pytest.mark.parametrize("calls", CALLS)
def test_the_exit_is_clean_while_daemon_threads_work(calls, times):
    for _ in range(times):
        run(CALLS[calls] + SLOW_EXIT)


IN_CHILD = """
import os, signal

def in_child(work):
    if not (child := os.fork()):
        signal.alarm(30)  # so that a child that hangs is not left behind
        try:
            print(work(), flush=True)
        except op.RecoveryError as error:
            print(error, flush=True)
        os._exit(0)
    assert os.waitpid(child, 0)[1] == 0
"""


@forks
def test_a_child_finds_whole_batches_or_says_why_not():
    lines = run(f"""{IN_CHILD}
start(op.CountMin(), lambda sketch: sketch.update(array))
idle = op.CountMin()

def work():
    idle.update(array)
    assert idle.total == len(array)
    sketches[0].update(array)
    return op.from_bytes(sketches[0].to_bytes()).total % len(array)

for _ in range(20):
    in_child(work)
""")
    assert len(lines) == 20
    assert all(line == "0" or "when this process was forked" in line for line in lines)


@forks
def test_a_child_of_another_thread_has_its_signals_and_the_locks_of_that_thread():
    lines = run(f"""{IN_CHILD}
def work():
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    own.update(array)
    return own.count

own = op.Summary()
thread = threading.Thread(target=own._lock.call, args=[in_child, work])
op._native.uninterrupted(lambda: (thread.start(), thread.join()))
""")
    assert lines == ["50000"]


@forks
def test_children_do_not_share_the_coins_of_an_unseeded_sketch():
    lines = run(f"""{IN_CHILD}
rows = op.Reservoir(8)
rows.add(-1)
for _ in range(4):
    in_child(lambda: (rows.update(array), rows.sample()))
""")
    assert len(set(lines)) == 4
