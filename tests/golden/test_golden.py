"""A sketch that a release stored opens, whole, in every later one.

Each folder holds a file of that format version for each enrolled case and state. They are kept for
good and never rewritten. `python -m tests.golden.test_golden` writes those that a new case lacks.
"""

import pickle
from pathlib import Path

import numpy as np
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


# Since version 1, these count differently once they have dropped a key. Their bounds still hold.
SHARPENED = ("TopK", "Profile")


def states(case, folder=CURRENT):
    return [(folder / f"{case.name}.{state}.sketch", n) for state, n in case.sizes.items()]


def stored(case):
    """The files of every version. A case may be younger than a version."""
    folders = (FOLDER / str(version) for version in range(1, VERSION + 1))
    return [(path, n) for folder in folders for path, n in states(case, folder) if path.exists()]


def test_every_kind_has_files_and_none_is_left_unread():
    files = set(FOLDER.glob("*/*.sketch"))
    assert files == {path for case in CASES for path, _ in stored(case)}
    assert files >= {path for case in CASES for path, _ in states(case)}
    assert {type(op.load(path)).__name__ for path in files} == set(MODULES)


@every_case()
def test_a_golden_file_opens_whole(case):
    for path, _ in stored(case):
        sketch = op.load(path)
        assert sketch.metadata == METADATA
        if path.parent == CURRENT:
            assert sketch.to_bytes() == path.read_bytes()
        else:
            migrated = op.from_bytes(sketch.to_bytes())
            assert (migrated, migrated.metadata) == (sketch, METADATA)


@every_case()
def test_its_stream_still_gives_the_same_sketch(case):
    """Otherwise a stored sketch would open, and then merge wrongly with a new one."""
    for path, n in stored(case):
        sketch = op.load(path)
        sharpened = path.parent.name == "1" and any(kind in repr(sketch) for kind in SHARPENED)
        if "repeats" in case.departs or case.name in UNPORTABLE or (sharpened and n == case.full):
            if n == case.full:
                case.holds(sketch, *case.stream(n, 0))
        elif case.rounds:
            assert case.answer(sketch) == pytest.approx(case.answer(case.filled(n)))
        else:
            assert sketch == case.filled(n), path.name


@every_case("merge", "self merge", "repeats", where=lambda case: not case.coins)
def test_a_file_of_version_1_merges_with_a_new_sketch(case):
    for path, n in (pair for pair in stored(case) if pair[0].match("1/*.full.sketch")):
        new, more = case.make(0), case.stream(n, 1)
        case.update(new, *more)
        both = op.load(path) + new
        if case.holds:
            case.holds(both, *map(np.concatenate, zip(case.stream(n, 0), more, strict=True)))
        else:
            assert both == case.filled(n) + new


def test_a_pickle_of_the_first_release_opens():
    data = (FOLDER / "1" / "TopK.full.sketch").read_bytes()
    call = b"\x80\x03conepass.core.loading\nfrom_bytes\nB%b%b\x85R."
    assert pickle.loads(call % (len(data).to_bytes(4, "little"), data)) == op.from_bytes(data)


if __name__ == "__main__":
    CURRENT.mkdir(exist_ok=True)
    for case in CASES:
        for path, n in states(case):
            if not path.exists():
                sketch = case.filled(n)
                sketch.metadata = METADATA
                sketch.save(path)
