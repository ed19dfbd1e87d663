"""The plots of docs/accuracy.md."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, FuncFormatter, NullFormatter
from PIL import Image

from benchmarks.calibration.verdict import groups

COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7"]  # told apart without red and green
MARKERS = "os^D"
PERCENT = FuncFormatter(lambda share, _: f"{100 * share:g}%")

# A study, its question, and what its errors are shares of.
PANELS = [
    ("Distinct()", "distinct keys", "the answer"),
    ("HyperLogLog()", "distinct keys", "the answer"),
    ("DynamicDistinct(error=0.1)", "distinct keys", "the answer"),
    ("CountMin(error=0.02, confidence=0.9)", "count", "the total"),
    ("AMS(error=0.2, confidence=0.99)", "f2", "the answer"),
    ("KLL()", "rank", "the total"),
]


def draw(measured, costs, folder):
    folder.mkdir(parents=True, exist_ok=True)
    for name, figure in {"count": _by_count(measured), "bytes": _by_bytes(costs)}.items():
        figure.savefig(path := folder / f"error-by-{name}.png", dpi=100)
        Image.open(path).convert("RGB").quantize(128).save(path)  # under half of the bytes


def _by_count(measured):
    figure = Figure((9.6, 6.2), layout="constrained")
    for axes, (name, question, scale) in zip(figure.subplots(2, 3).flat, PANELS, strict=True):
        trials = measured[name]
        # In a shorter stream, rounding a bound by one item would dwarf all else.
        trials = trials[(trials.question == question) & (trials["items"] >= 100)]
        for ((shape,), some), colour in zip(groups(trials, "shape_"), COLOURS, strict=False):
            counts, needed, stated = np.transpose(
                [_point(*group) for group in groups(some, "items")]
            )
            axes.plot(counts, needed, "o-", color=colour, label=shape, markersize=3, linewidth=1.2)
            axes.plot(counts, stated, ":", color=colour, linewidth=1.5)
        axes.set_title(f"{name}\n{question}, as a share of {scale}", fontsize=9.5)
        axes.set_xscale("log")
        axes.set_ylim(bottom=0)
        _tidy(axes)
    handles = axes.get_legend_handles_labels()[0]
    handles += axes.plot([], [], "o-", color="0.3", markersize=3, label="measured error")
    handles += axes.plot([], [], ":", color="0.3", label="reach of the interval")
    figure.legend(handles=handles, loc="outside upper center", ncols=len(handles), frameon=False)
    figure.supxlabel("items in the stream", fontsize=10)
    return figure


def _point(values, trials):
    """A count, and the error and the reach that are not passed at the stated confidence."""
    sizes = np.abs(trials.error), trials.reach
    return values[0], *np.quantile(sizes, trials.confidence.min(), axis=1)


def _by_bytes(costs):
    figure = Figure((9.6, 3.8), layout="constrained")
    left, right = figure.subplots(1, 2, sharex=True)
    for (name, sizes), colour, marker in zip(costs.items(), COLOURS, MARKERS, strict=False):
        sizes = sizes[sizes.stored.argsort()]
        style = {"color": colour, "marker": marker, "markersize": 4, "linewidth": 1.2}
        left.plot(sizes.stored, sizes.error, label=name, **style)
        right.errorbar(sizes.stored, sizes["product"], sizes.uncertainty, capsize=2, **style)
    left.set(xscale="log", yscale="log", yticks=[0.005, 0.01, 0.02, 0.05, 0.1])
    left.set_title("standard error after a merge", fontsize=10)
    right.set_title("bits × relative variance, ± its standard error", fontsize=10)
    right.set_ylim(bottom=0)
    left.legend(frameon=False)
    _tidy(left)
    _tidy(right, percent=False)
    figure.supxlabel("bytes stored", fontsize=10)
    return figure


def _tidy(axes, *, percent=True):
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    if percent:
        axes.yaxis.set_major_formatter(PERCENT)
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.tick_params(labelsize=9)
    axes.grid(color="0.92")
    axes.spines[["top", "right"]].set_visible(False)
