"""A quantile in one word."""

import math
from typing import Any, Self

from onepass import _native
from onepass.contract.sketch import locked
from onepass.contract.stream import NumberSketch
from onepass.core import checks
from onepass.core.answers import Answer, Facts, Question
from onepass.core.coins import Coins, stirred
from onepass.core.errors import InputTypeError
from onepass.core.numbers import Numbers, Weights
from onepass.core.payload import Reader, Writer


class FrugalQuantile(NumberSketch):
    """About where is the median, or quantile `q`? It takes one `step` towards each value.

    **It promises nothing, and has no error bar.** If the values are independent draws from one
    distribution, it drifts to that distribution's quantile and then wanders about it. It needs a
    value for each step of the way there, so `step` must suit their units. On sorted or trending
    values it follows the latest, and says nothing of the whole stream. It cannot merge. `Quantiles`
    has none of these faults.

    It holds one float, and one word for its coins.

    >>> median = FrugalQuantile()
    >>> median.update([10, 50, 30, 20, 40] * 100)
    >>> median.value
    30.0

    Ma, Muthukrishnan and Sandler, "Frugal streaming for estimating quantiles" (2013): Frugal-1U. We
    start at the first finite value, and scale both chances so that the greater is 1.
    """

    _flips_coins = True

    def __init__(self, q: float = 0.5, *, step: float = 1.0, seed: int | None = None) -> None:
        super().__init__()
        self._q, self._step = checks.fraction("q", q), checks.positive("step", step)
        self._value, self._coins = math.nan, Coins(seed)

    @property
    @locked
    def value(self) -> float | None:
        """Where it stands, or `None` before the first finite value."""
        return None if math.isnan(self._value) else self._value

    def _absorb(self, items: Numbers, weights: Weights) -> None:
        odds, (values, _) = self._q / (1 - self._q), items.floats()
        self._value = _native.frugal_walk(
            self._value, values, self._step, odds, 1 / odds, self._coins.state
        )
        self._coins.skip(len(values))

    def _merge(self, other: Self) -> None:
        raise InputTypeError("FrugalQuantile cannot merge; Quantiles and KLL can")

    def _has_room(self) -> bool:
        return True

    def _stir_coins(self, salt: int) -> None:
        self._coins.state = stirred(self._coins.state, salt)

    def _blank(self, part: int = 0) -> Self:
        return type(self)(**self._parameters(), seed=self._coins.part_seed(part))

    def _answer(self, question: Question) -> Answer:
        facts, caveat = {"q": self._q, "value": self.value}, "this value has no error bar"
        return Facts(facts, exact=False, title="quantile", caveat=caveat)

    def _parameters(self) -> dict[str, Any]:
        return {"q": self._q, "step": self._step}

    def _nbytes(self) -> int:
        return 16

    def _write(self, out: Writer) -> None:
        """`real`: the value, or NaN if there is none. `uint`: the state of the coins."""
        out.real(self._value)
        out.uint(self._coins.state)

    def _read(self, source: Reader) -> None:
        self._value, self._coins.state = source.real(), source.uint()
