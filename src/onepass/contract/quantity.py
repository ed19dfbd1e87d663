"""The base class of sketches whose values are numbers or times."""

from typing import Any

from onepass.contract.bank import NativeBank
from onepass.contract.stream import ROOM, NumberSketch
from onepass.core.errors import CorruptError
from onepass.core.numbers import Measure
from onepass.core.payload import Reader
from onepass.core.quantities import as_quantities, joined


class QuantitySketch(NumberSketch):
    """A sketch of numbers, of durations or of instants. Its first value decides which."""

    _convert = staticmethod(as_quantities)
    _count: float

    def _measure_with(self, measure: Measure) -> Measure:
        """Its measure once it has values of this one; or raise."""
        undecided = not self._count and self._measure is Measure.NUMBER
        return measure if undecided or measure is self._measure else joined(self._measure, measure)

    def _merged_measure(self, other: Any) -> Measure:
        if not other._count and other._measure is Measure.NUMBER:
            return self._measure
        return self._measure_with(other._measure)

    def _has_room(self) -> bool:
        # What waits in the inbox is numbers, which a sketch of times must refuse at once.
        return self._count < ROOM and self._measure is Measure.NUMBER

    def _read_measure(self, source: Reader) -> None:
        self._measure = Measure(source.uint() if source.version > 1 else 0)


class QuantityBank(NativeBank):
    """A bank of such sketches. The template has the measure of them all."""

    def sketch(self, number: int) -> Any:
        sketch = super().sketch(number)
        sketch._measure = self.template._measure
        return sketch

    def put(self, number: int, sketch: Any) -> int:
        if joined(self.template._measure, sketch._measure) is not self.template._measure:
            raise CorruptError("the sketch is damaged: a group's times are finer than the rest")
        return super().put(number, sketch)

    def _head(self) -> bytes:
        return bytes([self.template._measure])
