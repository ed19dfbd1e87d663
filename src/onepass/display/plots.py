"""Plots with their bounds drawn, on Matplotlib, which is the `plot` extra."""

import datetime as dt
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from onepass.core.answers import Answer, Bars, ByGroup, Hits
from onepass.core.errors import InputTypeError, import_extra
from onepass.core.estimate import Estimate, percent, readable
from onepass.core.hit import Hit
from onepass.core.metadata import texts_in
from onepass.core.ordering import natural_order
from onepass.core.text import for_screen, key_text
from onepass.core.zones import Zone
from onepass.display.figures import quantile_name

_LONGEST = 40  # characters of a key
_FAINT = 0.3
_LINES, _BARS = 10, 30  # of groups, at most


def plot_hits(hits: Sequence[Hit], rival: float, ax: Any, weight: Any = None) -> Any:
    """A bar for each hit. `rival` is the most that an unlisted key may have, if that matters."""
    ax = _axes(ax, height=min(max(1.2 + 0.26 * len(hits), 2.4), 40))
    places = np.arange(len(hits))
    lower, upper = np.array([(hit.lower, hit.upper) for hit in hits], float).reshape(-1, 2).T
    bars = ax.barh(places, lower, label="certain")
    if (upper > lower).any():
        colour = bars[0].get_facecolor()
        ax.barh(places, upper - lower, left=lower, color=colour, alpha=_FAINT, label="possible")
    if rival:
        ax.axvline(rival, color="gray", linestyle="--", label="most for an unlisted key")
    ax.set_yticks(places, [_label(hit.key) for hit in hits], parse_math=True, usetex=False)
    ax.set_ylim(max(len(hits), 1) - 0.4, -0.6)
    ax.set_xlim(0, max(1.05 * upper.max(initial=rival), ax.get_xlim()[1]))
    ax.set_xlabel(_label(weight or "count"), parse_math=True, usetex=False)
    ax.locator_params(axis="x", nbins=5, integer=all(type(hit.count) is int for hit in hits))
    ax.xaxis.set_major_formatter(lambda count, _: readable(float(f"{count:.12g}")))
    if rival or (upper > lower).any():
        ax.legend(loc="lower right")
    return ax


def plot_distribution(
    weights: NDArray[Any],
    quantiles: Callable[[Any], Sequence[Estimate]],
    bars: Bars | None,
    column: str,
    label: str | None,
    ax: Any,
) -> Any:
    """The share at or below each value, in a band that holds the true quantiles.

    The curve has a step for each of `weights`. On a new Axes, the scale is that of `bars`.
    """
    new, ax = ax is None, _axes(ax, height=3.6)
    if new and bars and bars.log:
        _log_scale(ax, bars)
    name = _label(column) if column else "value"
    same = ax.get_xlabel() in ("", name)  # curves of several columns may share an Axes
    ax.set_xlabel(name if same else "value", parse_math=True, usetex=False)
    ax.set(ylabel="share at or below", ylim=(-0.03, 1.03))
    ax.yaxis.set_major_formatter(lambda share, _: f"{100 * share:.6g}%")
    if not len(weights):
        return ax
    # The answer is constant over each step of the curve, and its bounds only rise. So the lower
    # bound at the foot of a step and the upper one at its top hold for all of it.
    tops = weights.cumsum(dtype=float)
    feet, inset = np.append(0, tops[:-1]), np.minimum(weights, 1) / 2
    at_foot, at_top, middle = (
        quantiles((places / tops[-1]).clip(0, 1))
        for places in (feet + inset, tops - inset, (feet + tops) / 2)
    )
    shares = np.column_stack((feet, tops)).ravel() / tops[-1]
    lower, upper = np.repeat([x.lower for x in at_foot], 2), np.repeat([x.upper for x in at_top], 2)
    exact, level = (lower == upper).all(), min(x.confidence for x in (*at_foot, *at_top))
    bounds = "guaranteed bounds" if level == 1 else f"bounds at {percent(level)}"
    note = "exact" if exact and level == 1 else bounds
    name = note if label is None else f"{_label(label)} ({note})"
    name = " " * name.startswith("_") + name  # or the legend would leave it out
    (line,) = ax.plot(np.repeat([x.value for x in middle], 2), shares, linewidth=1.2, label=name)
    ax.fill_betweenx(shares, lower, upper, color=line.get_color(), alpha=_FAINT, linewidth=0)
    ax.legend(loc="lower right")
    return ax


def plot_groups(answers: Mapping[Any, Any], metadata: Mapping[str, Any], ax: Any) -> Any:
    """The first figure of each group. `answers` has a `ByGroup` for each quantile, or `None`."""
    series: dict[str, list[tuple[Any, Estimate]]] = defaultdict(list)
    first = next(iter(answers.values()), None)
    if not isinstance(first, ByGroup) or type(first.like).lead is Answer.lead:
        raise InputTypeError("these groups have no figure to plot, such as a count or a quantile")
    timed = all(isinstance(_members(group)[0], dt.date) for group in first.groups)
    for share, answer in answers.items():
        answer = answer.take(natural_order(answer.groups))
        for group, one in answer:
            place, *others = _members(group) if timed else (group,)
            name = [*map(_label, others), *([] if share is None else [quantile_name(share)])]
            if (lead := one.lead()) is not None:
                series[", ".join(name)].append((place, lead))
    leads = [lead for pairs in series.values() for _, lead in pairs]
    example = leads[0].value if leads else None
    series = {name: [(at, _as_numbers(x)) for at, x in pairs] for name, pairs in series.items()}
    ax = _draw_lines(series, metadata, ax) if timed else _draw_bars(series, ax)
    what = getattr(first.like, "name", "count of the top" if isinstance(first.like, Hits) else "")
    title = _label(" ".join(filter(None, [what, ", ".join(texts_in(metadata, "columns"))])))
    title += " (seconds)" * isinstance(example, dt.timedelta)
    (ax.set_ylabel if timed else ax.set_xlabel)(title, parse_math=True, usetex=False)
    figures = ax.yaxis if timed else ax.xaxis
    if isinstance(example, dt.date):
        _date_axis(figures, getattr(example, "tzinfo", None))
        if not timed:  # the bars start in 1970
            least = min(_as_number(x.lower) for x in leads)
            most = max(_as_number(x.upper) for x in leads)
            margin = (most - least) / 10 or 1
            ax.set_xlim(least - margin, most + margin)
    else:
        figures.set_major_formatter(lambda value, _: readable(float(f"{value:.12g}")))
    if any(series):
        ax.legend()
    return ax


def _as_numbers(x: Estimate) -> Estimate:
    return Estimate(_as_number(x.value), _as_number(x.lower), _as_number(x.upper), x.confidence)


def _as_number(value: Any) -> Any:
    """A place on an axis: seconds for a duration, and Matplotlib's days for an instant."""
    if isinstance(value, dt.date):
        return float(import_extra("matplotlib.dates", "plot").date2num(value))
    return value.total_seconds() if isinstance(value, dt.timedelta) else value


def _date_axis(axis: Any, zone: dt.tzinfo | None) -> None:
    dates = import_extra("matplotlib.dates", "plot")
    axis.set_major_locator(locator := dates.AutoDateLocator(tz=zone))
    axis.set_major_formatter(dates.ConciseDateFormatter(locator, tz=zone))


def _draw_lines(series: Mapping[str, Sequence[Any]], metadata: Mapping[str, Any], ax: Any) -> Any:
    ax = _axes(ax, height=3.6)
    zone = None
    for name in sorted(series, key=lambda name: -sum(x.value for _, x in series[name]))[:_LINES]:
        times, found = zip(*series[name], strict=True)
        (line,) = ax.plot(times, [x.value for x in found], marker=".", label=f" {name}")
        lower, upper = [x.lower for x in found], [x.upper for x in found]
        ax.fill_between(times, lower, upper, color=line.get_color(), alpha=_FAINT, linewidth=0)
        zone = getattr(times[0], "tzinfo", None)
    if isinstance(name_of_zone := metadata.get("zone"), str):
        zone = Zone.named(name_of_zone).tzinfo()
        ax.set_xlabel(f"time ({name_of_zone})")
    _date_axis(ax.xaxis, zone)
    if len(series) > _LINES:
        ax.set_title(f"the {_LINES} greatest of {len(series):,}", loc="left")
    return ax


def _draw_bars(series: Mapping[str, Sequence[Any]], ax: Any) -> Any:
    ranked = sorted(next(iter(series.values()), ()), key=lambda pair: pair[1].value, reverse=True)
    groups, thickness = [group for group, _ in ranked[:_BARS]], 0.8 / max(len(series), 1)
    ax = _axes(ax, height=max(1.2 + 0.26 * len(groups), 2.4))
    for number, (name, pairs) in enumerate(series.items()):
        found = [*map(dict(pairs).__getitem__, groups)]
        errors = [[x.value - x.lower for x in found], [x.upper - x.value for x in found]]
        places = np.arange(len(groups)) - 0.4 + thickness * (number + 0.5)
        ax.barh(places, [x.value for x in found], thickness, xerr=errors, label=f" {name}")
    ax.set_yticks(range(len(groups)), [*map(_label, groups)], parse_math=True, usetex=False)
    ax.set_ylim(max(len(groups), 1) - 0.4, -0.6)
    if len(ranked) > _BARS:
        ax.set_title(f"the {_BARS} greatest of {len(ranked):,}", loc="left")
    return ax


def _members(group: Any) -> tuple[Any, ...]:
    return group if isinstance(group, tuple) else (group,)


def _log_scale(ax: Any, bars: Bars) -> None:
    if bars.edges[0] > 0:
        ax.set_xscale("log")
    else:  # linear around zero, as far as the first bar
        ax.set_xscale("symlog", linthresh=min(abs(edge) for edge in bars.edges if edge))
    ax.xaxis.set_major_formatter(lambda value, _: readable(float(f"{value:.12g}")))


def _axes(ax: Any, height: float) -> Any:
    if ax is None:
        pyplot = import_extra("matplotlib.pyplot", "plot")
        return pyplot.subplots(figsize=(6.4, height), layout="constrained")[1]
    if not isinstance(ax, import_extra("matplotlib.axes", "plot").Axes):
        raise InputTypeError(f"ax is of type {type(ax).__name__}; it must be one Matplotlib Axes")
    return ax


def _label(key: Any) -> str:
    """A key as text. Escaping its `$` also holds on an axis that shares these labels."""
    text = for_screen(key_text(key)) or "(empty)"
    if len(text) > _LONGEST:  # keys such as paths differ at either end
        text = f"{text[: _LONGEST // 2]}…{text[1 - _LONGEST // 2 :]}"
    return text.replace("$", r"\$")
