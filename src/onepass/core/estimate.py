"""An answer with its error bar."""

import math
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Estimate:
    """The truth lies from `lower` to `upper`, with probability `confidence` (1 means certain).

    >>> print(Estimate(1204311, 1186400, 1222500, 0.95))
    1,204,311 (1,186,400 to 1,222,500 at 95%)
    >>> three = Estimate(3, 3, 3, 1.0)
    >>> three.exact, int(three), f"{three:.1f}"
    (True, 3, '3.0')
    """

    value: float
    lower: float
    upper: float
    confidence: float

    @property
    def exact(self) -> bool:
        """Whether `value` is certainly the true answer."""
        return bool(self.lower == self.upper and self.confidence == 1)

    def __float__(self) -> float:
        """The value."""
        return float(self.value)

    def __int__(self) -> int:
        """The value, rounded to the nearest whole number."""
        return round(self.value)

    def __format__(self, spec: str) -> str:
        return format(self.value, spec) if spec else str(self)

    def __str__(self) -> str:
        if self.exact:
            return readable(self.value)
        spread = self.upper - self.lower
        value, lower, upper = (readable(x, spread) for x in (self.value, self.lower, self.upper))
        level = "" if self.confidence == 1 else f" at {percent(self.confidence)}"
        return f"{value} ({lower} to {upper}{level})"


def exactly(value: float) -> Estimate:
    """The estimate of an answer that is known."""
    return Estimate(value, value, value, 1.0)


def readable(number: float, spread: float = 0) -> str:
    """A number with thousands marks, and only the digits that show an interval `spread` wide."""
    if isinstance(number, int) or not math.isfinite(number):
        return f"{number:,}"
    if number and 0 < spread < math.inf:
        digits = 3 + math.floor(math.log10(abs(number))) - math.floor(math.log10(spread))
        if spread >= 100 and 100 <= abs(number) < 1e15:
            number = float(round(number))
        else:
            number = float(f"{number:.{min(max(digits, 3), 17)}g}")
    return f"{int(number):,}" if number.is_integer() and abs(number) < 1e15 else f"{number:,}"


def percent(probability: float) -> str:
    """A probability as a percentage, never rounded up to certainty."""
    for digits in (3, 6, 17):
        text = f"{100 * probability:.{digits}g}"
        if float(text) < 100:
            break
    return text + "%"
