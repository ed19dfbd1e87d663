"""A sketch as a notebook shows it: HTML with no script, which reads well even unstyled."""

from collections.abc import Iterator
from importlib import resources
from typing import Any

import numpy as np

from onepass.core.answers import (
    KEY_COLUMNS,
    Answer,
    ByGroup,
    Columns,
    Description,
    Facts,
    Hits,
    Question,
    height,
)
from onepass.core.errors import OnepassError
from onepass.core.estimate import Estimate, readable
from onepass.core.text import key_text, plural
from onepass.core.time_text import is_time
from onepass.display.markup import escaped, isolated

_MOST_ROWS, _MOST_GROUPS = 24, 12
_BOUNDS = ("lower", "upper", "confidence")


def card(sketch: Any) -> str:
    """What a sketch is, and its main answer or else why it has none."""
    try:
        body = _body(sketch._ask(Question(listing=True, most_groups=_MOST_GROUPS)))
    except Exception as error:  # the result of a cell must show, whatever its state
        cause = str(error) if isinstance(error, OnepassError) else repr(error)
        body = _paragraph("caveat", f"no answer: {cause}")
    if sketch.metadata.get("partial"):
        body += _paragraph("caveat", "the input was not read to its end")
    call, _, size = repr(sketch)[1:-1].rpartition(", ")
    kind, _, parameters = call.removesuffix(")").partition("(")
    return _framed(kind, body, parameters, size)


def table_card(heading: str, columns: Columns) -> str:
    """A result that is no sketch."""
    return _framed(heading, _body(Facts({}, table=columns)))


def _framed(kind: str, body: str, parameters: str = "", size: str = "") -> str:
    style = resources.files(__package__).joinpath("notebook.css").read_text("utf-8")
    # The last two classes keep the notebook from taking a `$` for mathematics.
    return (
        f'<style>{style}</style><div class="onepass-sketch tex2jax_ignore mathjax_ignore">'
        f'<p class="head"><b>{escaped(kind)}</b> <code>{escaped(parameters)}</code> '
        f"<small>{escaped(size)}</small></p>{body}</div>"
    )


def _body(answer: Answer) -> str:
    described = isinstance(answer, Description) and not answer.error
    title, columns = answer.title, {} if described else answer.columns()
    facts = {"total": answer.total} if isinstance(answer, Hits) and answer.total is not None else {}
    facts |= answer.about or {}
    caveat = answer.first_caveat() if isinstance(answer, ByGroup) else answer.caveat
    rows = height(columns)
    if not columns:
        main = _paragraph("title", title)
    elif not rows:
        main = _paragraph("title", f"{title}: none")
    elif rows == 1 and list(columns) == ["value", *_BOUNDS]:
        value, bounds = _value_and_bounds(next(_rows(columns)))
        main = _paragraph("title", title)
        main += f"<p><strong>{value}</strong> <small>{bounds}</small></p>"
    else:
        main = _paragraph("title", title) + _table(columns)
    notes = [f"{name.replace('_', ' ')}: {_figure(value)}" for name, value in facts.items()]
    if rows > _MOST_ROWS:
        notes.insert(0, f"{plural(rows - _MOST_ROWS, 'more row')} in onepass.to_arrow()")
    return main + _paragraph("facts", " · ".join(notes)) + _paragraph("caveat", caveat)


def _paragraph(role: str, text: str) -> str:
    return f'<p class="{role}">{escaped(text)}</p>' if text else ""


def _rows(columns: Columns) -> Iterator[dict[str, Any]]:
    heads = (column[:_MOST_ROWS] for column in columns.values())
    for row in zip(*heads, strict=True):
        cells = (cell.item() if isinstance(cell, np.number) else cell for cell in row)
        yield dict(zip(columns, cells, strict=True))


def _table(columns: Columns) -> str:
    rows, names = list(_rows(columns)), [name for name in columns if name not in _BOUNDS]
    bounded, barred = "lower" in columns, "key" in columns and "upper" in columns
    longest = max(row["upper"] for row in rows) if barred else 0
    headings = "".join(f'<th class="{_role(name)}">{name}</th>' for name in names)
    lines = [headings + '<th class="bounds">bounds</th>' * bounded + "<th></th>" * (longest > 0)]
    for row in rows:
        cells = {name: _cell(name, row[name]) for name in names}
        if bounded:
            cells[names[-1]], cells["bounds"] = _value_and_bounds(row)
        if longest > 0:
            cells["bar"] = _bar(row["lower"] / longest, row["upper"] / longest)
        lines.append("".join(f'<td class="{_role(n)}">{cell}</td>' for n, cell in cells.items()))
    head, *body = (f"<tr>{line}</tr>" for line in lines)
    return f"<table><thead>{head}</thead><tbody>{''.join(body)}</tbody></table>"


def _role(name: str) -> str:
    return (
        "key" if name in (*KEY_COLUMNS, "part") else name if name in ("bounds", "bar") else "figure"
    )


def _cell(name: str, value: Any) -> str:
    return isolated(key_text(value)) if name in KEY_COLUMNS else escaped(_figure(value))


def _figure(value: Any) -> str:
    if isinstance(value, float):
        return readable(round(value) if 1e5 <= abs(value) < 1e15 else float(f"{value:.6g}"))
    if type(value) is int or is_time(value):
        return readable(value)
    return "" if value is None else str(value)


def _value_and_bounds(row: dict[str, Any]) -> tuple[str, str]:
    """The two parts of an `Estimate`, as it prints."""
    value = row["count" if "count" in row else "value"]
    printed = str(Estimate(value, row["lower"], row["upper"], row.get("confidence", 1)))
    shown, _, bounds = printed.partition(" ")
    return shown, bounds.strip("()") or "exact"


def _bar(lower: float, upper: float) -> str:
    """Solid as far as the lower bound, and faint from there to the upper."""
    solid = max(lower, 0)
    return f'<div><i style="width:{solid:.1%}"></i><i style="width:{upper - solid:.1%}"></i></div>'
