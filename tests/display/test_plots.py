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


def test_groups_of_times_are_lines_in_their_bounds():
    table = {"at": np.arange(20_000) % 2 * 3600, "user": np.arange(20_000), "site": ["a"] * 20_000}
    hours = op.scan(table, op.Distinct(), column="user", time="at", every="1h", by="site")
    ax = hours.plot(ax=Figure().subplots())
    (line,), (band,) = ax.lines, ax.collections
    found = [one.estimate() for one in hours.values()]
    assert list(line.get_ydata()) == [x.value for x in found]
    assert [time.hour for time in line.get_xdata()] == [0, 1]
    assert set(band.get_paths()[0].vertices[:, 1]) == {
        end for x in found for end in (x.lower, x.upper)
    }
    assert (ax.get_ylabel(), line.get_label().strip()) == ("distinct user", "a")


def test_other_groups_are_bars_and_samples_are_refused():
    table = {"site": list("abb"), "ms": [1, 5, 9]}
    ax = op.scan(table, op.Quantiles(), column="ms", by="site").plot(q=1, ax=Figure().subplots())
    assert [label.get_text() for label in ax.get_yticklabels()] == ["b", "a"]
    assert [bar.get_width() for bar in ax.patches] == [9, 1]
    with pytest.raises(TypeError, match="no figure to plot"):
        op.scan(table, op.Reservoir(1), column="ms", by="site").plot()
