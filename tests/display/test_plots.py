import io
import sys

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import onepass as op
from tests.support import uniform, zipf


@pytest.fixture
def ax():
    return Figure().subplots()


def test_bars_reach_from_the_lower_bound_to_the_upper(ax):
    top = op.TopK(5, capacity=8)
    top.update(zipf(3000, 0))
    hits = top.top(4)
    assert top.plot(4, ax=ax) is ax
    certain, possible = ax.containers
    assert [bar.get_width() for bar in certain] == [hit.lower for hit in hits]
    assert [bar.get_x() + bar.get_width() for bar in possible] == [hit.upper for hit in hits]
    assert [label.get_text() for label in ax.get_yticklabels()] == [str(hit.key) for hit in hits]
    unlisted = np.setdiff1d(zipf(3000, 0), [hit.key for hit in hits])
    assert ax.lines[0].get_xdata()[0] >= max(top.estimate(key).upper for key in unlisted)


def test_keys_are_not_mathematics_even_on_a_shared_axis():
    keys = [r"$\nonsense{$", "$x^2$", r"\$5", "a\nb"]
    top, figure = op.TopK(), Figure()
    top.update(keys)
    top.plot(ax=figure.subplots(1, 2, sharey=True)[1])
    drawing = io.StringIO()
    with pyplot.rc_context({"svg.fonttype": "none"}):
        figure.savefig(drawing, format="svg")
    for key in (*keys[:3], r"a\nb"):
        assert f">{key}</text>" in drawing.getvalue()


@pytest.mark.parametrize("weight", [1, 0.25])
def test_the_band_holds_every_true_quantile(weight, ax):
    values, sketch = np.sort(100 ** uniform(2000, 0)), op.Quantiles(0.2, bins=16)
    sketch.update(values, np.full(2000, weight))
    assert sketch.plot(ax=ax) is ax
    (band,) = ax.collections[0].get_paths()
    inside = np.column_stack((values, (np.arange(2000) + 0.5) / 2000))[1:-1]
    assert band.contains_points(inside).all()
    assert not band.contains_points(inside * [1.5, 1]).any()


def test_curves_share_an_axes_and_say_how_sure_they_are(ax):
    exact, rough = op.Quantiles(), op.KLL(20)
    exact.update([1, 2, 2, 5])
    rough.update(range(5000))
    exact.plot(label="_few", ax=ax)
    rough.plot(ax=ax)
    steps = [[1, 0], [1, 0.25], [2, 0.25], [2, 0.75], [5, 0.75], [5, 1]]
    assert ax.lines[0].get_xydata().tolist() == steps
    names = [text.get_text().strip() for text in ax.get_legend().get_texts()]
    assert names == ["_few (exact)", "bounds at 95%"]


def test_the_axis_is_named_after_the_column_and_suits_its_values(ax):
    pyplot.switch_backend("agg")
    sizes = op.scan({"$ize": 10 ** (6 * uniform(500))}, op.Quantiles(), column="$ize")
    new = sizes.plot()
    pyplot.close(new.figure)
    assert (new.get_xlabel(), new.get_xscale()) == (r"\$ize", "log")
    assert sizes.plot(ax=ax).get_xscale() == "linear"  # the caller's choice
    assert op.scan({"ms": [1]}, op.Quantiles(), column="ms").plot(ax=ax).get_xlabel() == "value"


@pytest.mark.parametrize("kind", [op.TopK, op.Quantiles, op.KLL])
def test_an_empty_sketch_a_wrong_axes_and_a_missing_extra(kind, monkeypatch):
    pyplot.switch_backend("agg")
    new = kind().plot()
    pyplot.close(new.figure)
    assert not new.has_data()
    with pytest.raises(TypeError, match="ax is of type Figure"):
        kind().plot(ax=Figure())
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r"pip install .*\[plot\]"):
        kind().plot()
