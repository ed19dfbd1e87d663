"""Fuzz `onepass.from_bytes` with Atheris. README.md has the commands.

python -m fuzz.loader --seed FOLDER
python -m fuzz.loader [libFuzzer's options] FOLDER or FILE...
"""

import importlib
import os
import random
import resource
import signal
import sys
from pathlib import Path

import atheris

MOST_SECONDS = 10  # of CPU time for one input; libFuzzer's own limit would count a busy machine too
MOST_GROWTH = 400  # MB, by one input; libFuzzer looks once a second, and may blame a later one


def write_seeds(folder):
    from fuzz.mutations import seeds

    folder.mkdir(parents=True, exist_ok=True)
    for name, data in seeds():
        (folder / name).write_bytes(data)


def fuzz():
    with atheris.instrument_imports(include=["onepass"], exclude=["onepass.io"]):
        for module in importlib.import_module("onepass.core.catalogue").MODULES.values():
            importlib.import_module(module)
    from fuzz.exercise import exercise
    from fuzz.mutations import mutated

    def mutate(data, most, seed):
        return mutated(data, random.Random(seed), _scramble)[:most]

    def test(data):
        before = _peak()
        signal.setitimer(signal.ITIMER_PROF, MOST_SECONDS)
        exercise(data)
        signal.setitimer(signal.ITIMER_PROF, 0)
        if _peak() - before > MOST_GROWTH:
            raise MemoryError(f"one input raised the peak memory by {_peak() - before:,} MB")

    os.environ.pop("LD_PRELOAD", None)  # or the program that names a report's frames cannot start
    signal.signal(signal.SIGPROF, _too_slow)
    atheris.Setup(sys.argv, test, custom_mutator=mutate)
    atheris.Fuzz()


def _scramble(data):
    return atheris.Mutate(bytes(data), len(data) + 16)


def _peak():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024


def _too_slow(*_):
    raise TimeoutError(f"one input took over {MOST_SECONDS} s of CPU time")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--seed"]:
        write_seeds(Path(sys.argv[2]))
    else:
        fuzz()
