"""The cost of one call of `add` or `update`, against another build of onepass.

    python -m benchmarks.calls OTHER_SRC [WORDS]

OTHER_SRC is a folder that holds the other build's package. The two take turns in processes of their
own, on one core. It shows the least CPU time of each, and the median ratio of their turns. The exit
status is 1 if ours is over 5% slower.
"""

import os
import statistics
import subprocess
import sys

TOLERANCE = 1.05
ROUNDS = 60

_SKETCHES = ("Distinct", "TopK", "CountMin", "Quantiles", "Summary")
_ARRAYS = (100, 300, 1000, 20_000, 1_000_000)
# The sketch, the data `x`, and what is timed.
CALLS = [
    *((f"{kind}()", "list(range(20_000))", "for v in x: s.add(v)") for kind in _SKETCHES),
    *((f"{kind}()", f"np.arange({n})", "s.update(x)") for kind in _SKETCHES for n in _ARRAYS),
    *(("Distinct()", f"[*map(str, range({n}))]", "s.update(x)") for n in (1000, 100_000)),
    ("Distinct()", "range(100_000)", "s.update(v for v in x)"),
    ("Distinct()", "range(1000)", "s.update(x)"),
    ("Distinct()", "range(1000)", "s.update(v for v in x)"),
    ("Distinct()", "pa.array(range(1000))", "s.update(x)"),
    ("Distinct()", "pd.Series(range(1000))", "s.update(x)"),
    ("TopK()", "np.arange(1000)", "s.update(x, x)"),
    ("TopK()", "dict.fromkeys(range(100), 2)", "s.update(x)"),
    ("TopK()", "0.5", "s.add('a', x)"),
    ("CountMin()", "7", "s.add(x); s[x]"),
    ("BloomFilter(1000)", "7", "s.add(x); x in s"),
    ("KLL()", "np.arange(1000)", "s.update(x)"),
    ("Reservoir(10)", "np.arange(1000)", "s.update(x)"),
    ("Morris()", "1", "s.add(x)"),
    ("GraphSketch(100)", "(1, 2)", "s.add(x)"),
    ("Grouped(op.Distinct())", "7", "s.add(x, x)"),
    ("Grouped(op.Distinct())", "np.arange(20_000)", "s.update(x % 100, x)"),
    ("Windowed(op.Distinct(), 60)", "7", "s.add(x)"),
    ("Windowed(op.Distinct(), 60)", "np.arange(1000)", "s.update(x, times=0)"),
    ("Profile()", "{'a': np.arange(1000)}", "s.update(x)"),
    ("linalg.LeastSquares(4)", "np.ones(4)", "s.add(x, 1)"),
    ("privacy.PrivateDistinct(1)", "7", "s.add(x)"),
]

# For each line that it reads, it times that call for some milliseconds.
_TIMER = """
import sys, time, timeit
import numpy as np, pandas as pd, pyarrow as pa, onepass as op
timers = {}
for line in sys.stdin:
    if line not in timers:
        sketch, data, call = eval(line)
        names = {"s": eval("op." + sketch), "x": eval(data)}
        timer = timeit.Timer(call, timer=time.thread_time, globals=names)
        timer.timeit(2)
        timers = {line: (timer, 1 + int(0.002 * 5 / timer.timeit(5)))}
    timer, times = timers[line]
    print(timer.timeit(times) / times, flush=True)
"""


def start(**environment: str) -> subprocess.Popen[str]:
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    command = [sys.executable, "-c", _TIMER]
    return subprocess.Popen(command, **pipes, text=True, env=os.environ | environment)


def seconds(process: subprocess.Popen[str], call: tuple[str, str, str]) -> float:
    print(repr(call), file=process.stdin, flush=True)
    return float(process.stdout.readline())


def main(other: str, words: str = "") -> int:
    worst = 0.0
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    with start() as ours, start(PYTHONPATH=other) as theirs:
        for call in CALLS:
            if words in (name := "s = {}; x = {}; {}".format(*call)):
                rounds = [(seconds(ours, call), seconds(theirs, call)) for _ in range(ROUNDS)]
                new, old = map(min, zip(*rounds, strict=True))
                ratio = statistics.median(a / b for a, b in rounds)
                worst = max(worst, ratio)
                print(f"{name:<84}{new * 1e6:>10.1f} µs{old * 1e6:>10.1f} µs{ratio - 1:>+7.0%}")
    return worst > TOLERANCE


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
