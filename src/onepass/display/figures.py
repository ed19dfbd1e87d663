"""Numbers, shares and names in few characters, as every table and page writes them."""

import datetime as dt
import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import count, pairwise
from typing import Any

from onepass.core.answers import Bars
from onepass.core.estimate import Estimate, readable
from onepass.core.time_text import is_time

_YEARS = range(1000, 2201)
_CUT = "..."


def short(number: Any, like: Bars | None = None) -> str:
    """A number in few digits; a whole one is never rounded. `like` shows its whole column."""
    if number is None:
        return ""
    if like and isinstance(number, dt.datetime):
        return _short_instant(number, like)
    if isinstance(number, float) and math.isfinite(number):
        number = float(round(number) if 1000 <= abs(number) < 1e15 else f"{number:.4g}")
    return _written(number, like)


def about(estimate: Estimate, like: Bars | None = None) -> str:
    return ("" if estimate.exact else "~") + short(estimate.value, like)


def give_or_take(estimate: Estimate) -> str:
    """A value and how far it may be off, in one cell: "1,204 ±12"."""
    value, lower, upper = estimate.value, estimate.lower, estimate.upper
    if lower == upper:
        return readable(
            float(f"{value:.7g}") if isinstance(value, float) and abs(value) < 1e6 else value
        )
    reach = max(upper - value, value - lower)
    if is_time(value):
        return f"{readable(value, upper - lower)} ±{readable(reach, reach)}"
    return f"{readable(value, upper - lower)} ±{readable(_rounded_up(reach))}"


def _rounded_up(size: float) -> float:
    """To two digits."""
    if not isinstance(size, int | float) or not 0 < size < math.inf:
        return size
    unit = 10.0 ** (math.floor(math.log10(size)) - 1)
    return float(f"{math.ceil(size / unit - 1e-9) * unit:.3g}")


def are_years(least: Any, greatest: Any) -> bool:
    """Whether the numbers between these may all be years, which get no thousands mark."""
    return all(isinstance(end, int | float) and end in _YEARS for end in (least, greatest))


def quantile_name(q: float) -> str:
    return f"p{100 * q:.10g}"


def share(part: float, whole: float) -> str:
    """A percentage that never passes some off as none, or most as all."""
    if part in (0, whole):
        return "100%" if part else "0%"
    percent = 100 * part / whole
    return "<0.1%" if percent < 0.05 else ">99.9%" if percent >= 99.95 else f"{percent:.1f}%"


def bar_labels(bars: Bars) -> list[str]:
    """Each bar's range: "10 to 19" if the values are whole, and otherwise "10 to 20"."""
    spans = [*pairwise(bars.edges)]
    if bars.whole:
        one = dt.timedelta(1) if is_time(bars.edges[0]) else 1
        spans[:-1] = [(low, high - one) for low, high in spans[:-1]]
    write = short if isinstance(bars.edges[0], dt.datetime) else _written
    texts = [[write(end, bars) for end in span] for span in spans]
    for outer, side in ((0, 0), (-1, 1)):  # the min and the max are not round
        if (brief := short(spans[outer][side], bars)) != texts[outer][1 - side]:
            texts[outer][side] = brief
    return [" to ".join(dict.fromkeys(ends)) for ends in texts]


def shortened(names: Sequence[str], width: int) -> list[str]:
    """Names cut to `width`, so that they can still be told apart.

    A long one keeps its end, as suits a dotted name. Those that would then be alike also show the
    place where they first differ.
    """
    cut = [name if len(name) <= width else _CUT + name[len(_CUT) - width :] for name in names]
    alike = defaultdict(list)
    for at in sorted(range(len(names)), key=names.__getitem__):
        alike[cut[at]].append(at)
    for places in (places for places in alike.values() if len(places) > 1):
        partings = [_parting(names[a], names[b]) for a, b in pairwise(places)]
        for at, before, after in zip(places, [0, *partings], [*partings, 0], strict=True):
            cut[at] = _around(names[at], max(before, after), width)
    return cut


def _parting(one: str, other: str) -> int:
    """The first place at which two names differ."""
    return next(at for at in count() if one[at : at + 1] != other[at : at + 1] or at > len(one))


def _around(name: str, place: int, width: int) -> str:
    """The part of a name that leads up to `place`, and its end."""
    head = (width - len(_CUT)) // 2 + 1
    start = max(place + 2 - head + len(_CUT), 0) if place + 2 > head else 0
    first = _CUT + name[start : start + head - len(_CUT)] if start else name[:head]
    return first + _CUT + name[len(first) + len(_CUT) - width :]


def _short_instant(time: dt.datetime, like: Bars) -> str:
    """An instant with only the parts that matter among these bars, and no zone: that is UTC."""
    inner = [edge for edge in like.edges[1:-1] if isinstance(edge, dt.datetime)]
    text = time.replace(tzinfo=None).isoformat(" ")
    if not inner or any(edge.microsecond for edge in inner):
        return text
    span = inner[-1] - inner[0]
    return text[: 10 if span >= dt.timedelta(14) else 16 if span >= dt.timedelta(hours=1) else 19]


def _written(number: Any, like: Bars | None) -> str:
    """Whole numbers that may all be years get no thousands mark."""
    years = like and like.whole and are_years(like.edges[0], like.edges[-1])
    return readable(number).replace(",", "") if years else readable(number)
