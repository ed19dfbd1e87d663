"""A `Summary` for each group. It works out the same figures, on arrays of Python's integers."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from onepass import _native
from onepass.contract.quantity import QuantityBank
from onepass.core.answers import Question
from onepass.core.quantities import as_times, nearest, step_of
from onepass.core.sequences import KeyValues, Records, narrowed

# Every float is a whole number of units of 2**-1074, and every square of units of 2**-2148.
UNIT_BITS = 1074

FIGURES = ("count", "sum", "mean", "variance", "min", "max")

Objects = NDArray[np.object_]


class SummaryBank(QuantityBank):
    _state = "_sums"

    def __init__(self) -> None:
        self.queues = _native.SummaryMembers()

    def answers(self, question: Question, groups: KeyValues) -> Any:
        from onepass.core.columnar import FactsByGroup

        counts, modest = self.queues.counts(len(groups))
        facts = {name: self._figures(name, counts, modest) for name in question.figures or FIGURES}
        like, doubted = self.template._answer(question), np.zeros(len(groups), bool)
        return FactsByGroup(groups, like, {"facts": Records(facts)}, doubted=doubted)

    def _figures(self, name: str, counts: NDArray[np.int64], modest: NDArray[np.bool_]) -> Any:
        measure = self.template._measure
        if name == "count":
            return counts
        if name == "sum" and measure and not measure.is_duration:
            return np.full(len(counts), None)
        if name in ("min", "max"):
            figures = self._ends(name, len(counts))
        elif measure:
            figures = self._of_times(name, counts.astype(object))
        else:
            figures = self._of_numbers(name, counts.astype(object), modest)
        if measure and name != "variance":
            return as_times(np.fromiter(map(int, figures), object), measure)
        return narrowed(figures)

    def _of_numbers(self, name: str, counts: Objects, modest: NDArray[np.bool_]) -> Any:
        sums, bits = _long(self.queues.sums(len(counts)), UNIT_BITS)
        sums[~modest] = 0  # an infinity, or a quotient that may be one, is left to the sketch
        if name == "variance":
            figures = self._variances(sums, bits, counts, modest)
        elif name == "mean":
            figures = sums / (counts << bits)
        else:
            figures = np.divide(sums, 1 << bits, out=sums, where=bits > 0)
        for number in np.flatnonzero(~modest).tolist():
            figures[number] = getattr(self.sketch(number), name)
        return figures

    def _of_times(self, name: str, counts: Objects) -> Any:
        sums, bits = _long(self.queues.sums(len(counts)), UNIT_BITS)
        if name == "variance":
            return self._variances(sums, bits, counts, True, 10**18)
        if name == "sum":
            return sums >> bits
        means = nearest(sums >> bits, step_of(self.template._measure), counts)
        return means.clip(self._ends("min", len(counts)), self._ends("max", len(counts)))

    def _variances(self, sums: Any, bits: Any, counts: Any, wanted: Any, divisor: int = 1) -> Any:
        squares, more = _long(self.queues.squares(len(counts)), 2 * UNIT_BITS)
        spreads = (counts * squares * wanted << 2 * bits) - (sums * sums << more)
        return spreads / (counts * counts * divisor << 2 * bits + more)

    def _ends(self, name: str, groups: int) -> Objects:
        ends = self.queues.least if name == "min" else self.queues.greatest
        return np.array(ends(groups), object)


def _long(found: tuple[list[int], NDArray[np.int64]], unit_bits: int) -> tuple[Any, Any]:
    """Sums in units as integers, and the bits by which each is to be shifted down."""
    odd, zeros = np.array(found[0], object), found[1]
    shifts = np.where(odd == 0, 0, zeros - unit_bits)
    return odd << np.maximum(shifts, 0).astype(object), np.maximum(-shifts, 0).astype(object)
