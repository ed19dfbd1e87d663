"""The trials as Markdown tables."""

import numpy as np

from benchmarks.calibration.verdict import groups


def everything(measured, costs, unstudied, *, by_count):
    left_out = table(("Not run", "Because it"), [(f"`{k}`", why) for k, why in unstudied.items()])
    tables = intervals(measured, *["items"] * by_count), claims(measured), storage(costs), left_out
    return "\n\n".join(filter(None, tables))


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines) if rows else ""


def intervals(measured, *fields):
    """A row for each question that is answered with an interval; and for each value of `fields`."""
    rows = []
    for name, trials in measured.items():
        answers = trials[~np.isnan(trials.error)]
        answers.spread[answers["items"] < trials["items"].max()] = np.nan  # it is for long streams
        for values, group in groups(answers, "question", *fields):
            rows.append([f"`{name}`", ", ".join(map(str, values)), *_rates(group), *_errors(group)])
    header = "Sketch", "Answer", "Trials", "Stated", "Held", "Bias", "Error", "Theory"
    return table((*header, "Best", "Width"), rows)


def claims(measured):
    """A row for each promise that is simply kept or broken."""
    rows = [
        [f"`{name}`", question, *_rates(group)]
        for name, trials in measured.items()
        for (question,), group in groups(trials[np.isnan(trials.error)], "question")
    ]
    return table(("Sketch", "Promise", "Trials", "Stated", "Held"), rows)


def storage(costs):
    rows = [
        [
            name,
            f"{c.stored:,.0f}",
            f"{c.error:.2%}",
            f"{c.product:.2f} ± {c.uncertainty:.2f}",
            f"{c.keys:,}",
            f"{c.runs:,}",
        ]
        for name, (c, *_) in costs.items()
    ]
    return table(("Sketch", "Bytes", "Error", "Bits × variance", "Keys", "Runs"), rows)


def _rates(trials):
    """Exact answers would flatter the rest, so they are left out unless all are certain."""
    if (trials.confidence < 1).any():
        trials = trials[trials.confidence < 1]
    return f"{len(trials):,}", _share(trials.confidence.mean()), _share(1 - trials.missed.mean())


def _errors(trials):
    """At the largest count, where a sketch is furthest from exact."""
    trials = trials[trials["items"] == trials["items"].max()]
    spread, bound = trials.spread.mean(), trials.bound.mean()
    theory = _size(spread) if spread > 0 else f"≤ {_size(bound)}" if bound > 0 else ""
    shapes = [group for _, group in groups(trials, "shape_")]
    rivalled = [group for group in shapes if group.best.mean() > 0]
    return (
        _size(trials.error.mean(), "+"),
        _size(np.sqrt(np.mean(trials.error**2))),
        theory,
        _span(group.width.mean() / group.best.mean() for group in rivalled),
        _span(map(_excess_width, shapes)),
    )


def _span(factors):
    """The least and the greatest."""
    factors = sorted(factors)
    ends = factors[:1] + factors[-1:]
    texts = (f"{w:.1f}" if w < 100 else "∞" if w == np.inf else "100+" for w in ends)
    return "–".join(dict.fromkeys(texts))


def _excess_width(trials):
    """By what factor the intervals could shrink towards their values, and still hold as stated."""
    trials = trials[(trials.reach > 0) | (trials.confidence < 1)]
    if not len(trials):
        return 1
    needed = np.quantile(trials.used, trials.confidence.mean(), method="inverted_cdf")
    return 1 / needed if needed else np.inf


def _share(rate):
    return "all" if rate == 1 else f"{rate:.2%}" if rate > 0.999 else f"{rate:.1%}"


def _size(share, sign=""):
    return f"{share:{sign}.2%}" if abs(share) < 0.1 else f"{share:{sign}.0%}"
