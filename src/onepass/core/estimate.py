"""An answer with its error bar."""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from onepass.core.time_text import is_time, readable_time


def _of_value(operation: Callable[..., Any]) -> Callable[..., Any]:
    """A method that does to the value what it is asked to do to the estimate."""

    def method(self: "Estimate", *others: Any) -> Any:
        return operation(self.value, *(x.value if isinstance(x, Estimate) else x for x in others))

    method.__doc__ = f"`{operation.__name__}`, of the value."
    return method


def _on_either_side(operation: Callable[[Any, Any], Any]) -> tuple[Callable[..., Any], ...]:
    def reflected(self: "Estimate", other: Any) -> Any:
        return operation(other, self.value)

    reflected.__doc__ = f"`{operation.__name__}`, with the value on the right."
    return _of_value(operation), reflected


@dataclass(frozen=True, slots=True, eq=False)
class Estimate:
    """The truth lies from `lower` to `upper`, with probability `confidence` (1 means certain).

    >>> print(Estimate(1204311, 1186400, 1222500, 0.95))
    1,204,311 (1,186,400 to 1,222,500 at 95%)
    >>> three = Estimate(3, 3, 3, 1.0)
    >>> three.exact, int(three), f"{three:.1f}"
    (True, 3, '3.0')

    It orders, rounds, tests for truth and does arithmetic as its value, which gives a plain number.
    It equals a plain number only if it is exact.

    >>> about = Estimate(100, 90, 110, 0.95)
    >>> about > 99, about / three, three == 3, about == 100
    (True, 33.333333333333336, True, False)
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

    def __eq__(self, other: object) -> bool:
        """Whether it is the same estimate, or exactly this number."""
        if isinstance(other, Estimate):
            return self._fields() == other._fields()
        return self.value == other if self.exact else NotImplemented

    def __hash__(self) -> int:
        return hash(self.value if self.exact else self._fields())

    def _fields(self) -> tuple[float, ...]:
        return self.value, self.lower, self.upper, self.confidence

    __lt__, __le__ = _of_value(operator.lt), _of_value(operator.le)
    __gt__, __ge__ = _of_value(operator.gt), _of_value(operator.ge)
    __bool__, __abs__, __round__ = _of_value(bool), _of_value(abs), _of_value(round)
    __floor__, __ceil__ = _of_value(math.floor), _of_value(math.ceil)
    __neg__, __pos__ = _of_value(operator.neg), _of_value(operator.pos)
    __trunc__ = _of_value(math.trunc)
    __add__, __radd__ = _on_either_side(operator.add)
    __sub__, __rsub__ = _on_either_side(operator.sub)
    __mul__, __rmul__ = _on_either_side(operator.mul)
    __truediv__, __rtruediv__ = _on_either_side(operator.truediv)
    __floordiv__, __rfloordiv__ = _on_either_side(operator.floordiv)
    __mod__, __rmod__ = _on_either_side(operator.mod)
    __divmod__, __rdivmod__ = _on_either_side(divmod)
    __pow__, __rpow__ = _on_either_side(operator.pow)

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
    if not isinstance(number, int | float) and is_time(number):
        return readable_time(number, spread)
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
