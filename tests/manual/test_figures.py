"""The tables of docs/choosing.md and docs/distinct.md say what the sketches really do."""

import re
from pathlib import Path

import numpy as np
import pytest

import onepass as op
from onepass.core.catalogue import MODULES
from onepass.core.loading import sketch_class

DOCS = Path(__file__).parents[2] / "docs"
CLASSES = {kind: sketch_class(kind) for kind in MODULES}
UNITS = {"B": 1, "kB": 1e3, "MB": 1e6}


def rows(page, pattern):
    return re.findall(pattern, (DOCS / page).read_text(), re.MULTILINE)


def works(action):
    try:
        action()
    except op.OnepassError:
        return False
    return True


def test_every_kind_has_a_row():
    assert set(rows("choosing.md", r"^\|.*?\| \[`(?:\w+\.)?(\w+)\(")) == MODULES.keys()


@pytest.mark.parametrize(
    ("call", "size", "unit", "merges", "deletes"),
    rows("choosing.md", r"\[`(.+)`\].*\| ([\d.]+) (\w?B) \| (.+) \| (.+) \|$"),
)
def test_a_row_of_the_choices(call, size, unit, merges, deletes):
    sketch, other = (eval(call, dict(CLASSES)) for _ in range(2))
    sketch.update(np.arange(1, 100_001))
    sketch.to_bytes()
    assert sketch.nbytes == pytest.approx(float(size) * UNITS[unit], rel=0.05)  # two digits
    assert works(lambda: sketch + other) == (merges == "yes")
    assert works(lambda: sketch.update([1], [-1])) == (deletes != "no")
    assert works(lambda: sketch - other) == (deletes == "and subtracts")


def test_the_sizes_of_distinct():
    table = rows("distinct.md", r"^\| (0\.\d+) \| (\d+) \| (\S+) \| (\S+) \| (\S+) \|$")
    assert table
    for error, *figures in table:
        precision, exact, memory, stored = (int(figure.replace(",", "")) for figure in figures)
        sketch = op.Distinct(float(error))
        sketch.update(range(exact))
        assert sketch.estimate().exact
        sketch.add(exact)
        assert not sketch.estimate().exact
        sketch.update(np.arange(10**6))
        assert (sketch.precision, sketch.nbytes) == (precision, memory)
        assert len(sketch.to_bytes()) == pytest.approx(stored, rel=0.05)
