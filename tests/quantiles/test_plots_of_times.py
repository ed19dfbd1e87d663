import datetime as dt

import pytest

import onepass as op

pd = pytest.importorskip("pandas")
dates = pytest.importorskip("matplotlib.dates")
figure = pytest.importorskip("matplotlib.figure")


@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize(
    "value", [dt.timedelta(seconds=90), dt.datetime(2026, 3, 2, 10), dt.date(2026, 3, 2)]
)
def test_groups_of_times_are_plotted(value, timed):
    frame = pd.DataFrame({"x": [value] * 2, "at": pd.date_range("2026", periods=2), "g": [1, 2]})
    how = {"time": "at", "every": "1d"} if timed else {"by": "g"}
    groups = op.scan(frame, op.Grouped(op.Quantiles()), column="x", **how)
    ax = groups.plot(ax=figure.Figure().subplots())
    ax.figure.draw_without_rendering()
    drawn = ax.lines[0].get_ydata()[0] if timed else ax.patches[0].get_width()
    assert drawn == (90 if isinstance(value, dt.timedelta) else dates.date2num(value))
