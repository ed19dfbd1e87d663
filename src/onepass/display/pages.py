"""What the HTML pages share. A page has no script, and needs no other file."""

from collections.abc import Iterable
from importlib import resources

from onepass.core.answers import Bars
from onepass.core.estimate import Estimate
from onepass.core.text import plural
from onepass.display.figures import about, short
from onepass.display.markup import escaped, isolated

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"


def document(title: str, notes: Iterable[str], body: str) -> str:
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
{remarks(notes)}
{body}
<footer>Made by onepass. A figure marked ~ is an estimate: point at it for its bounds.</footer>
</main>
</html>
"""


def embedded(body: str) -> str:
    """A body for a notebook, which must keep its own style and not take `$` for math."""
    return f'{_style()}<div class="onepass tex2jax_ignore mathjax_ignore">{body}</div>'


def badge(word: str) -> str:
    return f'<span class="type {word}">{word}</span>'


def remarks(notes: Iterable[str]) -> str:
    sentences = (f"{note[:1].upper()}{note[1:]}" for note in notes)
    return "".join(f'<p class="note">{isolated(sentence)}</p>' for sentence in sentences)


def more(count: int, noun: str) -> str:
    return remarks([f"and {plural(count, noun)}, which to_html() shows"] if count else [])


def figure_list(style: str, pairs: Iterable[tuple[str, str]]) -> str:
    items = "".join(f"<div><dt>{name}</dt><dd>{value}</dd></div>" for name, value in pairs)
    return f'<dl class="{style}">{items}</dl>'


def estimated(estimate: Estimate, like: Bars | None = None) -> str:
    style = "" if estimate.exact else ' class="rough"'
    return f'<span{style} title="{estimate}">{about(estimate, like)}</span>'


def axis(bars: Bars) -> str:
    """Both ends and some edges between, since the outer bars may be wider than the rest."""
    size, labels = len(bars.counts), [short(edge, bars) for edge in bars.edges]
    if (
        isinstance(bars.edges[0], int) and bars.edges[-1] - bars.edges[0] == size - 1
    ):  # a bar for each value
        return "".join(f'<span class="one">{label}</span>' for label in labels[:-1])
    # About 50 characters fit the axis, and a label at an end lies wholly inside it.
    reach = size / 50
    ticks, free = [], (len(labels[0]) + 1) * reach
    for at in range(1, size):
        half = (len(labels[at]) + 2) * reach / 2
        if free <= at - half and at + half <= size - (len(labels[-1]) + 1) * reach:
            ticks.append(f'<b style="left:{at / size:.1%}">{labels[at]}</b>')
            free = at + half
    return f"<span>{labels[0]}</span>{''.join(ticks)}<span>{labels[-1]}</span>"


def _style() -> str:
    return f"<style>{resources.files(__package__).joinpath('page.css').read_text('utf-8')}</style>"
