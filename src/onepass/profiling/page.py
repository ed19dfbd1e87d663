"""A profile as HTML. All of the data's text is escaped."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import zip_longest
from typing import Any

from onepass.core.estimate import Estimate
from onepass.core.hit import Hit
from onepass.core.metadata import count_in, texts_in
from onepass.core.text import key_text, plural
from onepass.display.figures import bar_labels, share, short
from onepass.display.markup import escaped, isolated
from onepass.display.pages import (
    axis,
    badge,
    document,
    embedded,
    estimated,
    figure_list,
    more,
    remarks,
)
from onepass.profiling.report import (
    ColumnProfile,
    ProfileAnswer,
    figure,
    hints,
    quantile_name,
    standouts,
    why_none,
)

_NOTEBOOK_COLUMNS, NOTEBOOK_GROUPS = 200, 10
_FEW = 3  # columns, whose cards are their own overview


def page(title: str, profiles: Sequence[tuple[str, Any]], metadata: Mapping[str, Any]) -> str:
    """A whole page, with a section for each profile under its heading."""
    notes = ["the input was not read to its end"] if metadata.get("partial") else []
    if skipped := count_in(metadata, "skipped"):
        notes.append(f"skipped {plural(skipped, 'row')} with no group")
    notes += texts_in(metadata, "notes")
    body = "".join(_section(*named, None, f"s{n}") for n, named in enumerate(profiles))
    return document(title, notes, body)


def fragment(shown: Sequence[tuple[str, Any]], groups: int = 1) -> str:
    """The sections for a notebook."""
    most = _NOTEBOOK_COLUMNS // max(len(shown), 1)
    body = "".join(_section(heading, profile, most) for heading, profile in shown)
    body += more(groups - len(shown), "more group")
    return embedded(body)


def _section(heading: str, profile: ProfileAnswer, most: int | None, anchor: str = "") -> str:
    """With an `anchor`, which a page has and a notebook has not, an overview links to the cards."""
    columns, rows = profile.profiles, profile.rows
    missing = sum(column.missing for column in columns)
    types = Counter(column.type for column in columns).most_common()
    totals = {
        "rows": f"{rows:,}",
        ", ".join(f"{n:,} {name}" for name, n in types) or "columns": plural(
            len(columns), "column"
        ),
        "of cells missing": escaped(share(missing, rows * len(columns))),
    }
    places = [anchor and f"{anchor}c{n}" for n in range(len(columns))]
    overview = _overview(columns, rows, places) if anchor and len(columns) > _FEW else ""
    cards = "\n".join(map(_card, columns[:most], [rows] * len(columns), places))
    return (
        (f"<h2>{isolated(heading)}</h2>" if heading else "")
        + f"{figure_list('totals', totals.items())}\n{remarks(hints(columns[:most]))}"
        + f"{overview}\n{cards}\n{more(len(columns) - len(columns[:most]), 'more column')}"
    )


def _overview(columns: Sequence[ColumnProfile], rows: int, places: Sequence[str]) -> str:
    """A table with a line for each column."""
    lines = []
    for column, place in zip(columns, places, strict=True):
        hits = standouts(column)
        if column._bars:
            ends = dict.fromkeys(figure(column, end) for end in (column.min, column.max))
            values, shape = " to ".join(ends), _bars(column._bars.counts)
        else:
            values = ", ".join(isolated(key_text(hit.key)) for hit in hits) or why_none(column)
            shape = _bars([hit.count for hit in hits])
        cells = (
            f'<a href="#{place}" title="{escaped(column.name)}">{isolated(column.name)}</a>',
            badge(column.type),
            escaped(share(column.missing, rows)) if column.missing else "",
            estimated(column.distinct),
            f'<div class="spark">{shape}</div>',
            values,
        )
        lines.append(f"<tr>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>")
    names = ("column", "type", "missing", "distinct", "shape", "values")
    head = "".join(f"<th>{name}</th>" for name in names)
    return f'<table class="overview"><thead><tr>{head}</tr></thead>{"".join(lines)}</table>'


def _card(column: ColumnProfile, rows: int, place: str) -> str:
    missing = f"{column.missing:,}"
    if column.missing:
        missing += f" <small>{escaped(share(column.missing, rows))}</small>"
    counts = {"distinct": estimated(column.distinct), "missing": missing}
    if column.type == "mixed":
        counts["not numbers"] = f"{column.count - column.numbers:,}"
    filled = 100 * column.count / (rows or 1)
    head = (
        f"<header><h3>{isolated(column.name)}</h3>"
        f"{badge(column.type)}{figure_list('counts', counts.items())}"
        f'<div class="filled{" gaps" if column.missing else ""}" title="{column.count:,} of '
        f'{plural(rows, "row")} have a value"><i style="width:{filled:.1f}%"></i></div></header>'
    )
    top = _hits("Top values", standouts(column), column.count, why_none(column))
    if column.not_numbers:
        top += _hits("Not numbers", column.not_numbers, column.count, "")
    name = f' id="{place}"' if place else ""
    return f'<article{name}>{head}{_numbers(column)}<div class="top">{top}</div></article>'


def _numbers(column: ColumnProfile) -> str:
    if (bars := column._bars) is None or column.min == column.max:
        return ""
    figures = {"mean": figure(column, column.mean), "std": short(column.std)}
    figures = figures if column.numbers else {}
    figures |= {quantile_name(q): estimated(x, bars) for q, x in column.quantiles.items()}
    low, high = (figure(column, end) for end in (column.min, column.max))
    scale = "log scale" if bars.log else "UTC" if getattr(column.min, "tzinfo", None) else ""
    return (
        f'<div class="numbers"><div class="histogram" role="img" aria-label="Histogram from '
        f'{low} to {high}">{_bars(bars.counts, bar_labels(bars))}</div>'
        f'<div class="axis">{axis(bars)}</div>'
        f'<p class="scale">{scale}</p>{figure_list("figures", figures.items())}</div>'
    )


def _bars(counts: Sequence[float], labels: Sequence[str] = ()) -> str:
    spans = []
    for count, label in zip_longest(counts, labels):
        title = f' title="{label}: {count:,}"' if label else ""
        height = f"max(2px,{100 * count / max(counts):.1f}%)" if count else "0"
        spans.append(f'<span{title}><i style="height:{height}"></i></span>')
    return "".join(spans)


def _hits(heading: str, hits: Sequence[Hit], total: int, otherwise: str) -> str:
    items = []
    for key, count, lower, upper in hits:
        width = 100 * count / hits[0].count
        items.append(
            f'<li><span class="key" title="{escaped(key_text(key))}">'
            f'<i style="width:{width:.1f}%"></i>{isolated(key_text(key))}</span>'
            f"{estimated(Estimate(count, lower, upper, 1))}"
            f"<small>{escaped(share(count, total))}</small></li>"
        )
    body = f"<ol>{''.join(items)}</ol>" if items else f'<p class="none">{otherwise}</p>'
    return f"<h4>{heading}</h4>{body}"
