"""The queries that every sketch of a distribution offers."""

import math
from abc import abstractmethod
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from onepass.contract.sketch import locked
from onepass.contract.stream import NumberSketch
from onepass.core import checks
from onepass.core.answers import Answer, Bars, Distribution, Question
from onepass.core.errors import InputError, InputTypeError
from onepass.core.estimate import Estimate
from onepass.core.metadata import texts_in
from onepass.quantiles.bars import round_bars
from onepass.quantiles.bins import Floats
from onepass.quantiles.scales import Scale, scale_of

_MOST_BARS = 2**24


class QuantileSketch(NumberSketch):
    """A sketch of how numbers are distributed. It checks the queries, and a subclass answers."""

    _asks = ("q",)

    # A subclass keeps this up to date: the total weight, which is 0 only while it is empty.
    _count: float = 0
    # And this: whether some integer did not fit a float64.
    _rounded = False

    # A sketch of times counts them in its `scale`, and its public queries convert both ways.

    # These are called only when the sketch is not empty.

    @abstractmethod
    def _range(self) -> tuple[float, float]:
        """The least and the greatest value."""

    @abstractmethod
    def _points(self) -> tuple[NDArray[np.float64], NDArray[Any]]:
        """Rising values that stand for the stream, and the weight of each."""

    @abstractmethod
    def _quantiles(self, shares: list[float]) -> list[Estimate]:
        """The quantile at each share from 0 to 1."""

    @abstractmethod
    def _rank(self, x: float) -> Estimate:
        """The share of the weight that is at most `x`."""

    @property
    @locked
    def count(self) -> float:
        """The number of values, or the sum of their weights."""
        return self._count

    @property
    @locked
    def min(self) -> Any:
        """The least value, or `None` if there are no values."""
        return self._scale.value(self._range()[0]) if self._count else None

    @property
    @locked
    def max(self) -> Any:
        """The greatest value, or `None` if there are no values."""
        return self._scale.value(self._range()[1]) if self._count else None

    def quantile(self, q: float) -> Estimate:
        """The least value that a share `q` of the stream does not exceed; 0.5 is the median."""
        return self.quantiles([q])[0]

    @locked
    def quantiles(self, qs: Iterable[float]) -> list[Estimate]:
        """The `quantile` at each of `qs`. An empty sketch has none, and raises `InputError`."""
        if isinstance(qs, str) or not isinstance(qs, Iterable):
            raise InputTypeError(f"qs is {qs!r}, not a collection; use quantile() for one")
        shares = [checks.fraction("q", q, closed=True) for q in qs]
        self._require_values("quantiles")
        return self._scale.estimates(self._quantiles(shares))

    @locked
    def rank(self, x: Any) -> Estimate:
        """The share of the stream, from 0 to 1, that is at most `x`."""
        self._require_values("ranks")
        x = self._scale.count("x", x)
        value = checks.real("x", x)
        # An integer may have been rounded up, past values that it is below.
        above = isinstance(x, int | np.integer) and value > int(x)
        return self._rank(math.nextafter(value, -math.inf) if above else value)

    @locked
    def histogram(self, bars: int | Iterable[Any] = 10) -> tuple[NDArray[Any], NDArray[Any]]:
        """Counts and their edges, as from `numpy.histogram`, and equal to those while exact.

        `bars` is a number of equal bars over the finite values, the outer two of which also take
        any infinities; or it is rising edges, and what lies outside them is left out. For bounds
        on a count, ask for the `rank` of its edges. The edges of times are `timedelta64`, or
        `datetime64` in UTC.
        """
        values, weights = self._points() if self._count else (np.zeros(0), np.zeros(0, np.int64))
        if isinstance(bars, Iterable):
            given = (self._scale.count("an edge", edge, up=True) for edge in bars)
            edges = np.array([checks.real("an edge", edge) for edge in given])
            if len(edges) < 2 or (edges[1:] < edges[:-1]).any():
                raise InputError(f"the edges are {edges}; there must be two or more, rising")
        else:
            ends = np.append(values, self._range() if self._count else ())
            edges = _even_edges(ends[np.isfinite(ends)], checks.whole("bars", bars, 1, _MOST_BARS))
            edges = self._scale.whole(edges)
            values = values.clip(edges[0], edges[-1])
        inside = (edges[0] <= values) & (values <= edges[-1])
        counts = np.zeros(len(edges) - 1, weights.dtype)
        np.add.at(counts, edges[1:-1].searchsorted(values[inside], "right"), weights[inside])
        return counts, self._scale.array(edges)

    @locked
    def plot(self, *, label: str | None = None, ax: Any = None) -> Any:
        """Draw the share at or below each value, with bounds, on a Matplotlib Axes; return that.

        `label` names the curve, for when several are drawn on one `ax`.
        """
        from onepass.display.plots import plot_distribution

        column = ", ".join(texts_in(self.metadata, "columns"))
        if not self._count:
            return plot_distribution(np.zeros(0), self.quantiles, None, column, label, ax)
        values, weights = self._points()
        if not self._measure.is_duration:
            return plot_distribution(weights, self.quantiles, self._bars(), column, label, ax)

        def in_seconds(qs: Iterable[float]) -> list[Estimate]:  # Matplotlib has no other axis
            found = self._quantiles([*qs])
            return [Estimate(x.value / 1e9, x.lower / 1e9, x.upper / 1e9, 1) for x in found]

        bars = round_bars(values / 1e9, weights, *(end / 1e9 for end in self._range()))
        column = f"{column or 'duration'} (seconds)"
        return plot_distribution(weights, in_seconds, bars, column, label, ax)

    def _answer(self, question: Question) -> Answer:
        shares = question.q or question.default_q
        found = list(zip(shares, self.quantiles(shares), strict=True)) if self._count else []
        bars = self._bars() if question.histogram and self._count else None
        ends, about = (self.min, self.max), {"count": self._count}
        return Distribution(found, self._count, *ends, bars, title="quantiles", about=about)

    @locked
    def _bars(self) -> Bars:
        """The histogram that people are shown."""
        return self._scale.bars(*self._points(), *self._range())

    @property
    def _scale(self) -> Scale:
        return scale_of(self._measure)

    def _widened(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        return self._scale.widened(lower, upper) if self._rounded else (lower, upper)

    def _require_values(self, answers: str) -> None:
        if not self._count:
            raise InputError(f"this {self._kind} is empty, so it has no {answers}")


def positions(shares: list[float], count: int) -> NDArray[np.int64]:
    """The place, from 1, of each quantile among `count` sorted values."""
    places = (count if q == 1 else min(max(math.ceil(count * q), 1), count) for q in shares)
    return np.fromiter(places, np.int64)


def _even_edges(values: NDArray[np.float64], bars: int) -> NDArray[np.float64]:
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
    if low == high:
        low, high = low - 0.5, high + 0.5
    scale = 1 if math.isfinite(high - low) else 4
    return np.linspace(low / scale, high / scale, bars + 1) * scale
