"""What moved most between the two sides of a column, and the words in which displays say it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from onepass.comparing.distances import Counts, Spans, certain_gaps, side_by_side
from onepass.core.keys import key_values
from onepass.core.text import key_text
from onepass.display.figures import share, short
from onepass.profiling.report import quantile_name
from onepass.quantiles.quantiles import Quantiles

FEW = 30  # values, in a column where each is worth naming
SLIGHT = 0.01  # a share, or a drift, that is not worth a word
_MOST_MOVES = 5
_SHARES = (0.5, 0.25, 0.75, 0.1, 0.9, 0.01, 0.99)
_LONGEST_KEY = 40


class Move(NamedTuple):
    """A figure that differs, as it is in `a` and in `b`.

    For a `kind` of new, vanished or share, `key` is a value, and the figures are its shares. For a
    quantile, `key` is its q. For missing, there is no key.
    """

    kind: Literal["new", "vanished", "share", "quantile", "missing"]
    key: Any
    a: Any
    b: Any

    def __str__(self) -> str:
        if self.kind == "quantile":
            return f"{quantile_name(self.key)} {short(self.a)} to {short(self.b)}"
        key = "missing" if self.kind == "missing" else key_text(self.key) or '""'
        key = key if len(key) <= _LONGEST_KEY else key[: _LONGEST_KEY - 3] + "..."
        if self.kind in ("new", "vanished"):
            return f"{self.kind}: {key} ({share(self.a + self.b, 1)})"
        return f"{key}: {share(self.a, 1)} to {share(self.b, 1)}"


def moved_keys(a: Counts, b: Counts) -> list[Move]:
    keys, ours, theirs = side_by_side(a, b)
    found = _moved(ours / a.total, theirs / b.total)
    values = key_values(keys.take(np.array([move.key for move in found], np.int64)))
    return [move._replace(key=value) for move, value in zip(found, values, strict=True)]


def moved_numbers(a: Any, b: Any, spans: Sequence[Spans]) -> tuple[list[Move], str]:
    """What moved between two `Quantiles`, and in words any factor that would explain it."""
    if a._measure or b._measure:
        return _moved_quantile(a, b, spans), ""
    if factor := _common_factor(a, b):
        cause = f"about {short(factor)} times as large"
        return _moved_quantile(a, b, spans), cause
    values = _moved_values(*spans)
    return _moved_quantile(a, b, spans) if values is None else values, ""


def _moved_values(a: Spans, b: Spans) -> list[Move] | None:
    """Numbers as keys, such as status codes; or `None` if there are too many for that."""
    if not (a.exact and b.exact) or len(values := np.union1d(a.least, b.least)) > FEW:
        return None
    below = (side.up_to(values)[0] for side in (a, b))
    ours, theirs = (np.array([np.diff(own, prepend=0) / own[-1], 0 * own]) for own in below)
    numbers = [int(x) if x.is_integer() and abs(x) < 2**53 else x for x in values.tolist()]
    return [move._replace(key=numbers[move.key]) for move in _moved(ours, theirs)]


def _moved(a: NDArray[Any], b: NDArray[Any]) -> list[Move]:
    """From rows of certain shares, and of what each may lack. A key is its place."""
    certain = certain_gaps(a, b)
    new, vanished = a.sum(axis=0) == 0, b.sum(axis=0) == 0
    named = (new | vanished) & ((len(certain) <= FEW) | (certain >= SLIGHT / 10))
    places = np.flatnonzero(named | (certain >= SLIGHT))
    places = places[np.argsort(-certain[places] * (1 + named[places]), kind="stable")]
    return [
        Move("new" if new[at] else "vanished" if vanished[at] else "share", at, *pair)
        for at in places[:_MOST_MOVES].tolist()
        for pair in [(a[0, at].item(), b[0, at].item())]
    ]


def _moved_quantile(a: Quantiles, b: Quantiles, spans: Sequence[Spans]) -> list[Move]:
    """The median, or another quantile if the sides part much further there."""
    points = np.array([[x.value for x in one._quantiles([*_SHARES])] for one in (a, b)])
    ours, theirs = (one.up_to(points.min(axis=0))[1] / one.weights.sum() for one in spans)
    gaps = np.abs(ours - theirs) * (points[0] != points[1])
    if gaps.max() < SLIGHT:
        return []
    q = _SHARES[int(np.argmax(gaps >= gaps.max() / 2))]
    return [Move("quantile", q, a.quantile(q).value, b.quantile(q).value)]


def _common_factor(a: Quantiles, b: Quantiles) -> float | None:
    """What the numbers seem to have been multiplied by, as when their unit has changed."""
    ours, theirs = (np.array([x.value for x in one.quantiles(_SHARES[:5])]) for one in (a, b))
    with np.errstate(all="ignore"):
        ratios = (theirs / ours)[(ours != 0) | (theirs != 0)]
    if len(np.unique(ours)) < 3 or not (np.isfinite(ratios) & (ratios > 0)).all():
        return None
    factor, spread = float(np.median(ratios)), np.ptp(ratios)
    if spread >= factor / 8 or 0.8 < factor < 1.25:
        return None
    return float(f"{factor:.{3 if spread < factor / 200 else 2}g}")  # the digits they agree in
