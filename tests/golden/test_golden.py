"""A sketch that a release stored opens, whole, in every later one.

`1/` holds a file of format version 1 for each enrolled case and state. They are kept for good and
never rewritten. `python -m tests.golden.test_golden` writes those that a new case lacks.
"""

from pathlib import Path

import pytest

import onepass as op
from onepass.core.catalogue import MODULES
from onepass.core.envelope import VERSION
from tests.contract.case import CASES, every_case

FOLDER = Path(__file__).parent
CURRENT = FOLDER / str(VERSION)
METADATA = {"columns": ["café"]}
# Their floats come from a linear algebra library, whose last bits vary with the machine.
UNPORTABLE = ("FrequentDirections", "LeastSquares")


def states(case):
    return [(CURRENT / f"{case.name}.{state}.sketch", n) for state, n in case.sizes.items()]


def test_every_kind_has_files_and_none_is_left_unread():
    files = set(FOLDER.glob("*/*.sketch"))
    assert files == {path for case in CASES for path, _ in states(case)}
    assert {type(op.load(path)).__name__ for path in files} == set(MODULES)


@every_case()
def test_a_golden_file_opens_whole(case):
    for path, _ in states(case):
        sketch = op.load(path)
        assert sketch.metadata == METADATA
        assert sketch.to_bytes() == path.read_bytes()


@every_case()
def test_its_stream_still_gives_the_same_sketch(case):
    """Otherwise a stored sketch would open, and then merge wrongly with a new one."""
    for path, n in states(case):
        stored = op.load(path)
        if "repeats" in case.departs or case.name in UNPORTABLE:
            if n == case.full:
                case.holds(stored, *case.stream(n, 0))
        elif case.rounds:
            assert case.answer(stored) == pytest.approx(case.answer(case.filled(n)))
        else:
            assert stored == case.filled(n), path.name


if __name__ == "__main__":
    CURRENT.mkdir(exist_ok=True)
    for case in CASES:
        for path, n in states(case):
            if not path.exists():
                sketch = case.filled(n)
                sketch.metadata = METADATA
                sketch.save(path)
