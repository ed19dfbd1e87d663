"""A drift as HTML, with each column's two sides overlaid. All of the data's text is escaped."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from onepass.comparing.columns import Column
from onepass.comparing.distances import side_by_side
from onepass.comparing.drifted import ColumnDrift, DriftAnswer, drift_text, paired
from onepass.core.keys import key_column, key_values
from onepass.core.numbers import Measure
from onepass.core.text import key_text, plural
from onepass.display.figures import about, bar_labels, share
from onepass.display.markup import escaped, isolated
from onepass.display.pages import axis, badge, document, embedded, figure_list, more, remarks

_NOTEBOOK_COLUMNS = 200
_TOP = 8  # values in a card, besides those that moved most
_STYLES = ("first", "second")


def page(title: str, answer: DriftAnswer, notes: Sequence[str]) -> str:
    return document(title, notes, _body(answer, None))


def notebook_fragment(answer: DriftAnswer, notes: Sequence[str]) -> str:
    return embedded(remarks(notes) + _body(answer, _NOTEBOOK_COLUMNS))


def _body(answer: DriftAnswer, most: int | None) -> str:
    """A page shows every column, and has links to their cards. A notebook shows the `most`."""
    drifts = answer.drifts[:most]
    places = ["" if most else f"c{n}" for n in range(len(drifts))]
    totals = []
    for at, (style, name) in enumerate(zip(_STYLES, answer.sides, strict=True)):
        own = [column for one in answer.drifts if (column := one._columns[at])]
        size = f"{plural(own[0].rows if own else 0, 'row')}, {plural(len(own), 'column')}"
        totals.append(
            (size, f'<span class="legend"><i class="{style}"></i>{isolated(name)}</span>')
        )
    cards = "\n".join(map(_card, drifts, places))
    return (
        f'<div class="drift">{figure_list("totals", totals)}{_overview(drifts, places)}\n{cards}'
        f"{more(len(answer.drifts) - len(drifts), 'more column')}</div>"
    )


def _overview(drifts: Sequence[ColumnDrift], places: Sequence[str]) -> str:
    lines = []
    for one, place in zip(drifts, places, strict=True):
        name = isolated(one.name)
        cells = (
            f'<a href="#{place}">{name}</a>' if place else name,
            _badges(one),
            _drift(one),
            _meter(one),
            isolated(one.summary) if one.summary else "",
        )
        lines.append(f"<tr>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>")
    head = "".join(f"<th>{name}</th>" for name in ("column", "type", "drift", "", "what moved"))
    return f'<table class="overview"><thead><tr>{head}</tr></thead>{"".join(lines)}</table>'


def _badges(column: ColumnDrift) -> str:
    return badge(column.b.type if column.b and column.status == "both" else column.status)


def _drift(column: ColumnDrift) -> str:
    least, _, most = (bounds := drift_text(column.drift)).partition(" to ")
    return f'<span class="rough" title="{bounds}">~{least}</span>' if most else least


def _meter(column: ColumnDrift) -> str:
    """Solid as far as the lower bound, and faint from there to the upper."""
    lower, upper = column.drift.lower, column.drift.upper
    aside = " aside" if column.identifier or column.rare_values else ""
    bars = "".join(f'<i style="width:{width:.1%}"></i>' for width in (lower, upper - lower))
    return f'<div class="meter{aside}">{bars}</div>'


def _card(column: ColumnDrift, place: str) -> str:
    figures = {
        "drift": drift_text(column.drift),
        "type": paired(column, lambda side: side.type),
        "missing": escaped(paired(column, lambda side: share(side.missing, 1))),
        "distinct": paired(
            column, lambda side: "" if side.distinct is None else about(side.distinct)
        ),
    }
    summary = f'<p class="summary">{isolated(column.summary)}</p>' if column.summary else ""
    head = (
        f"<header><h3>{isolated(column.name)}</h3>{_badges(column)}"
        f"{figure_list('counts', (pair for pair in figures.items() if pair[1]))}{summary}</header>"
    )
    sides = [one if one and one.count else None for one in column._columns]
    present = [one for one in sides if one]
    if not present:
        picture = '<p class="none">no values</p>'
    elif all(one.ordered_like(present[0]) for one in present):
        picture = _histograms([one and one.quantiles for one in sides])
    else:
        picture = _top_values(column, sides)
    name = f' id="{place}"' if place else ""
    return f"<article{name}>{head}<div>{picture}</div></article>"


def _histograms(sketches: Sequence[Any]) -> str:
    """The shares of each side, between the edges that would suit both together."""
    present = [one for one in sketches if one is not None]
    scale = max(present, key=lambda one: one._measure is not Measure.DATE)._scale
    points = [one._points() for one in present]
    values = np.concatenate([own for own, _ in points])
    weights = np.concatenate([own / own.sum() for _, own in points])
    order, ends = values.argsort(), [end for one in present for end in one._range()]
    bars = scale.bars(values[order], weights[order], min(ends), max(ends))
    edges = [scale.count("an edge", edge) for edge in bars.edges[1:-1]]
    shares = np.zeros((2, len(bars.counts)))
    for row, one in zip(shares, sketches, strict=True):
        if one is not None:
            own, counts = one._points()
            np.add.at(row, np.searchsorted(edges, own, "right"), counts / counts.sum())
    spans = "".join(
        f'<span title="{label}: {_shares(pair)}">{_pair("height", pair, shares.max())}</span>'
        for label, pair in zip(bar_labels(bars), shares.T.tolist(), strict=True)
    )
    return (
        f'<div class="histogram" role="img" aria-label="Histograms of both sides">{spans}</div>'
        f'<div class="axis">{axis(bars)}</div><p class="scale">{"log scale" * bars.log}</p>'
    )


def _top_values(column: ColumnDrift, sides: Sequence[Column | None]) -> str:
    """The commonest values of either side, and those that moved most."""
    if column.identifier:
        return '<p class="none">nearly all different</p>'
    counts = [one.counts() for one in sides if one]
    keys, ours, theirs = side_by_side(counts[0], counts[-1])
    largest = np.maximum(ours[0] / counts[0].total, theirs[0] / counts[-1].total)
    moved = [move.key for move in column.moved if move.kind in ("new", "vanished", "share")]
    top = key_values(keys.take(np.argsort(-largest, kind="stable")[:_TOP]))
    shown = {key_text(key): key for key in (*top, *moved)}
    shares = np.zeros((2, len(shown)))
    for row, own in zip([at for at in (0, 1) if sides[at]], counts, strict=True):
        shares[row] = own.look_up(key_column([*shown.values()]))[0] / own.total
    items = "".join(
        f'<li><span class="key" title="{escaped(text)}">{isolated(text)}</span>'
        f'<span class="pair">{_pair("width", pair, shares.max())}</span>'
        f"{''.join(f'<small>{escaped(share(one, 1))}</small>' for one in pair)}</li>"
        for text, pair in zip(shown, shares.T.tolist(), strict=True)
    )
    return f"<ol>{items}</ol>" if items else '<p class="none">no value stands out</p>'


def _pair(dimension: str, shares: Sequence[float], largest: float) -> str:
    sizes = (f"max(2px,{one / largest:.1%})" if one else "0" for one in shares)
    pairs = zip(_STYLES, sizes, strict=True)
    return "".join(f'<i class="{style}" style="{dimension}:{size}"></i>' for style, size in pairs)


def _shares(pair: Sequence[float]) -> str:
    return escaped(" and ".join(share(round(one, 9), 1) for one in pair))
