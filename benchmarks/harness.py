"""What a benchmark is made of, and how it is measured.

A topic is a module of this package with a function `jobs()` that yields each `Job` or `Score`.
Data should be made on use (through `functools.cache`), so that running one job makes only its own.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

ONEPASS = [sys.executable, "-m", "onepass"]


@dataclass(frozen=True)
class Command:
    """A whole process. It is timed with its start-up, and its peak memory is taken."""

    arguments: Sequence[str | Path]


def python(code: str) -> Command:
    return Command([sys.executable, "-c", code])


# A function of no arguments, timed in this process; or a command, whose answer is what it prints.
Contender = Callable[[], Any] | Command


@dataclass(frozen=True)
class Job:
    name: str
    # Makes the data, and returns the contenders by name. The first is ours.
    contenders: Callable[[], Mapping[str, Contender]]
    # Times are shown for each of this many items, if given.
    items: int | None = None
    # The least ratio of the fastest peer's time to ours.
    target: float | None = None
    # The most memory, in MB, that our command may take.
    most_memory: float | None = None
    # From an answer to its relative error.
    error: Callable[[Any], float] | None = None
    # Contenders that are shown for scale and are not peers, such as reading alone.
    references: Sequence[str] = ()
    repeats: int = 3


@dataclass(frozen=True)
class Score:
    """A comparison by something other than time. Lower is better."""

    name: str
    # Each returns its score, and the standard error of that. The first is ours.
    contenders: Mapping[str, Callable[[], tuple[float, float]]]
    most: float


@dataclass
class Result:
    seconds: float = float("inf")
    memory: float | None = None  # MB
    answer: Any = field(default=None, repr=False)


def measure(job: Job) -> dict[str, Result]:
    """The best of several runs of each contender. They take turns, so drift treats them alike."""
    contenders = job.contenders()
    results = {name: Result() for name in contenders}
    for turn in range(job.repeats):
        fastest_peer = min(
            (r.seconds for name, r in list(results.items())[1:] if name not in job.references),
            default=0,
        )
        for place, (name, contender) in enumerate(contenders.items()):
            # A slow peer that is far behind the fastest cannot change the ratio.
            if turn and place and results[name].seconds > max(1.5 * fastest_peer, 0.5):
                continue
            result = _run(contender)
            results[name] = min(results[name], result, key=lambda r: r.seconds)
    return results


def _run(contender: Contender) -> Result:
    if isinstance(contender, Command):
        return _run_command(contender)
    start = time.perf_counter()
    answer = contender()
    return Result(time.perf_counter() - start, None, answer)


# A child's peak memory starts at that of its parent, so a small process starts the command.
_LAUNCHER = """
import os, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0)
print("\\n", time.perf_counter() - start, usage.ru_maxrss, file=sys.stderr)
sys.exit(os.waitstatus_to_exitcode(status))
"""


def _run_command(command: Command) -> Result:
    launch = [sys.executable, "-S", "-c", _LAUNCHER, *map(str, command.arguments)]
    # Commands use all cores, whatever this process has limited itself to.
    environment = {k: v for k, v in os.environ.items() if k != "POLARS_MAX_THREADS"}
    with tempfile.TemporaryFile("w+") as output:
        done = subprocess.run(
            launch, stdout=output, stderr=subprocess.PIPE, text=True, env=environment
        )
        if done.returncode:
            raise RuntimeError(f"{command.arguments} failed:\n{done.stderr}")
        output.seek(0)
        seconds, peak = done.stderr.split()[-2:]
        unit = 1 if sys.platform == "darwin" else 1024
        return Result(float(seconds), int(peak) * unit / 1e6, output.read())
