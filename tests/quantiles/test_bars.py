"""The histogram that commands, pages and notebooks show."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import onepass as op
from onepass.display.figures import bar_labels

RANDOM = np.random.default_rng(0)
SKEWED = {
    "bytes": RANDOM.lognormal(9, 2, 3000).round(),
    "mostly zero": RANDOM.pareto(1, 3000) * (RANDOM.random(3000) < 0.6),
    "delays": (RANDOM.lognormal(2, 1.5, 3000) - 10).round(),
    "losses": -RANDOM.lognormal(0, 3, 3000),
    "forty orders": 10 ** RANDOM.uniform(-20, 20, 3000),
}
EVEN = {
    "normal": RANDOM.normal(0, 1, 3000),
    "uniform": RANDOM.integers(0, 1000, 3000),
    "one outlier": np.append(RANDOM.random(3000), 1e12),
    "months": RANDOM.integers(1, 13, 3000),
}


def bars_of(values):
    sketch = op.Quantiles()
    sketch.update(values)
    return sketch._bars()


@pytest.mark.parametrize("name", SKEWED | EVEN)
def test_the_scale_suits_the_data(name):
    values = (SKEWED | EVEN)[name]
    bars = bars_of(values)
    assert bars.log == (name in SKEWED)
    assert max(bars.counts) < len(values) / 2
    assert bars == op.profile({"x": values})["x"]._bars


@given(st.lists(st.floats(allow_nan=False) | st.integers(-50, 5000), min_size=1))
@example([1.0, 1.0000000000000002])
@example([0, 0, 0, 0, 0, 5e-324, 1.79e308])
def test_the_bars_count_every_value_between_their_edges(values):
    edges, counts, *_ = bars = bars_of(values)
    assert (edges[0], edges[-1]) == (min(values), max(values))
    assert edges == sorted(edges)
    assert len(bar_labels(bars)) == len(counts) <= 15
    inside = [sum(a <= x < b for x in values) for a, b in pairwise(edges[:-1])]
    assert counts == [*inside, sum(x >= edges[-2] for x in values)]


def test_labels_give_both_ends():
    assert bar_labels(bars_of(range(3, 61)))[::11] == ["3 to 4", "55 to 59"]
    assert bar_labels(bars_of([0.25, 0.5, 1.25]))[:2] == ["0.25 to 0.3", "0.3 to 0.4"]
    assert bar_labels(bars_of([2012, 2013])) == ["2012", "2013"]
