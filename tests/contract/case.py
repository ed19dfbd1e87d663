"""How a sketch is enrolled in the contract suite. Each module of `enrolled/` has a list, CASES."""

import importlib
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import pytest

from tests.support import uniform, zipf

# The promises from which a sketch may depart, if it says why.
PROMISES = {
    "repeats": "one seed and one stream give the same bytes, also when saved and resumed",
    "batch": "any batching, and one item at a time, give the same sketch",
    "merge": "it merges",
    "self merge": "it merges with itself, or with a copy",
    "subtract": "it can be subtracted, if its class can",
    "seeds": "its seed matters: either it flips coins, or two seeds refuse to merge",
    "threads": "threads that share it lose nothing",
    "bad item": "a batch that holds an `object()` is refused whole",
}


def keys(n, seed):
    return (zipf(n, seed),)


def numbers(n, seed):
    return (zipf(n, seed) * (uniform(n, seed + 99) - 0.25),)


@dataclass(frozen=True, kw_only=True)
class Case:
    # The class's name, with a suffix after "-" for each further form of it.
    name: str
    # seed -> a small, empty sketch. It is stored in golden files, so a few kB at most.
    make: Callable
    # sketch -> the answers to all of its queries, as plain data that `==` can compare.
    answer: Callable
    # (n, seed) -> a tuple of columns of n rows. Build it on tests/support.py, to be stable.
    stream: Callable = keys
    # How to give it columns, and one row.
    update: Callable = lambda sketch, *columns: sketch.update(*columns)
    add: Callable = lambda sketch, *row: sketch.add(*row)
    # Enough rows to take it far past its exact state.
    full: int = 3000
    # (sketch, *columns) -> pairs of an Estimate and the exact answer, for interval coverage.
    intervals: Callable | None = None
    # (sketch, *columns) -> None. Asserts what holds for certain however the stream was split.
    # Unless the sketch is order-free, this is what judges merges and threads.
    holds: Callable | None = None
    # Whether float sums make batchings agree only to rounding. `answer` must then be flat numbers.
    rounds: bool = False
    # Whether it flips coins, so that the parts of a stream need different seeds.
    coins: bool = False
    # A promise of PROMISES -> why it does not apply.
    departs: dict[str, str] = field(default_factory=dict)

    def filled(self, n, seed=0):
        sketch = self.make(seed)
        self.update(sketch, *self.stream(n, seed))
        return sketch

    @property
    def sizes(self):
        return {"empty": 0, "small": 5, "full": self.full}


CASES = [
    case
    for path in sorted((Path(__file__).parent / "enrolled").glob("*.py"))
    for case in importlib.import_module(f"tests.contract.enrolled.{path.stem}").CASES
]


def every_case(*promises, where=lambda case: True):
    """Parametrize a test by the cases that make all these promises."""
    assert set(promises) <= PROMISES.keys()
    cases = [case for case in CASES if not case.departs.keys() & set(promises) and where(case)]
    return pytest.mark.parametrize("case", cases, ids=lambda case: case.name)
