"""A profile as HTML, with no script and no other file. All of the data's text is escaped."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from importlib import resources
from itertools import pairwise
from typing import Any

from onepass.core.estimate import Estimate
from onepass.core.hit import Hit
from onepass.core.metadata import count_in, texts_in
from onepass.core.text import key_text, plural
from onepass.display.markup import escaped, isolated
from onepass.profiling.report import (
    ColumnProfile,
    ProfileAnswer,
    about,
    hints,
    quantile_name,
    share,
    short,
    standouts,
    why_none,
)

_NOTEBOOK_COLUMNS, NOTEBOOK_GROUPS = 200, 10
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"


def page(title: str, profiles: Sequence[tuple[str, Any]], metadata: Mapping[str, Any]) -> str:
    """A whole page, with a section for each profile under its heading."""
    notes = ["the input was not read to its end"] if metadata.get("partial") else []
    if skipped := count_in(metadata, "skipped"):
        notes.append(f"skipped {plural(skipped, 'row')} with no group")
    notes += texts_in(metadata, "notes")
    return f"""<!doctype html>
<html lang="en" class="onepass-page">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>{escaped(title)}</title>
{_style()}
<main class="onepass">
<h1>{isolated(title)}</h1>
{_notes(notes)}
{"".join(_section(heading, profile, None) for heading, profile in profiles)}
<footer>Made by onepass. A figure marked ~ is an estimate: point at it for its bounds.</footer>
</main>
</html>
"""


def fragment(shown: Sequence[tuple[str, Any]], groups: int = 1) -> str:
    """The sections for a notebook, which must keep its own style and not take `$` for math."""
    most = _NOTEBOOK_COLUMNS // max(len(shown), 1)
    body = "".join(_section(heading, profile, most) for heading, profile in shown)
    body += _more(groups - len(shown), "more group")
    return f'{_style()}<div class="onepass tex2jax_ignore mathjax_ignore">{body}</div>'


def _style() -> str:
    return f"<style>{resources.files(__package__).joinpath('page.css').read_text('utf-8')}</style>"


def _section(heading: str, profile: ProfileAnswer, most: int | None) -> str:
    columns, rows = profile.profiles, profile.rows
    missing = sum(column.missing for column in columns)
    totals = {
        "rows": f"{rows:,}",
        "columns": f"{len(columns):,}",
        "cells missing": escaped(share(missing, rows * len(columns))),
        "columns exact": f"{sum(column.exact for column in columns):,}",
    }
    cards = "\n".join(_card(column, rows) for column in columns[:most])
    return (
        (f"<h2>{isolated(heading)}</h2>" if heading else "")
        + f"{_figures('totals', totals.items())}\n{cards}\n{_notes(hints(columns[:most]))}"
        + _more(len(columns) - len(columns[:most]), "more column")
    )


def _more(count: int, noun: str) -> str:
    return _notes([f"and {plural(count, noun)}, which to_html() shows"] if count else [])


def _notes(notes: Iterable[str]) -> str:
    sentences = (f"{note[:1].upper()}{note[1:]}" for note in notes)
    return "".join(f'<p class="note">{isolated(sentence)}</p>' for sentence in sentences)


def _card(column: ColumnProfile, rows: int) -> str:
    missing = f"{column.missing:,}"
    if column.missing:
        missing += f" <small>{escaped(share(column.missing, rows))}</small>"
    counts = {"distinct": _estimate(column.distinct), "missing": missing}
    if column.type == "mixed":
        counts["not numbers"] = f"{column.count - column.numbers:,}"
    filled = 100 * column.count / (rows or 1)
    head = (
        f"<header><h3>{isolated(column.name)}</h3>"
        f'<span class="type {column.type}">{column.type}</span>{_figures("counts", counts.items())}'
        f'<div class="filled{" gaps" if column.missing else ""}" title="{column.count:,} of '
        f'{plural(rows, "row")} have a value"><i style="width:{filled:.1f}%"></i></div></header>'
    )
    top = _hits("Top values", standouts(column), column.count, why_none(column))
    if column.not_numbers:
        top += _hits("Not numbers", column.not_numbers, column.count, "")
    return f'<article>{head}{_numbers(column)}<div class="top">{top}</div></article>'


def _numbers(column: ColumnProfile) -> str:
    if column.histogram is None or column.min == column.max:
        return ""
    counts, edges = column.histogram
    bars = []
    for count, (low, high) in zip(counts, pairwise(edges), strict=True):
        last = high - 1 if column.type == "integer" and abs(high) < 2**52 else high
        span = short(low) if low == last else f"{short(low)} to {short(last)}"
        height = f"max(2px,{100 * count / max(counts):.1f}%)" if count else "0"
        bars.append(f'<span title="{span}: {count:,}"><i style="height:{height}"></i></span>')
    figures = {"mean": short(column.mean), "std": short(column.std)}
    figures |= {quantile_name(q): _estimate(x) for q, x in column.quantiles.items()}
    axis = (f'<span title="{end!r}">{short(end)}</span>' for end in (column.min, column.max))
    return (
        f'<div class="numbers"><div class="histogram" role="img" aria-label="Histogram from '
        f'{short(column.min)} to {short(column.max)}">{"".join(bars)}</div>'
        f'<div class="axis">{"".join(axis)}</div>{_figures("figures", figures.items())}</div>'
    )


def _hits(heading: str, hits: Sequence[Hit], total: int, otherwise: str) -> str:
    items = []
    for key, count, lower, upper in hits:
        width = 100 * count / hits[0].count
        items.append(
            f'<li><span class="key" title="{escaped(key_text(key))}">'
            f'<i style="width:{width:.1f}%"></i>{isolated(key_text(key))}</span>'
            f"{_estimate(Estimate(count, lower, upper, 1))}"
            f"<small>{escaped(share(count, total))}</small></li>"
        )
    body = f"<ol>{''.join(items)}</ol>" if items else f'<p class="none">{otherwise}</p>'
    return f"<h4>{heading}</h4>{body}"


def _figures(style: str, pairs: Iterable[tuple[str, str]]) -> str:
    items = "".join(f"<div><dt>{name}</dt><dd>{value}</dd></div>" for name, value in pairs)
    return f'<dl class="{style}">{items}</dl>'


def _estimate(estimate: Estimate) -> str:
    style = "" if estimate.exact else ' class="rough"'
    return f'<span{style} title="{estimate}">{about(estimate)}</span>'
