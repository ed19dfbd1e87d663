"""The bank of the kinds that have no native one: its members are Python's objects."""

from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from onepass import _native
from onepass.compose.base import write_nested
from onepass.compose.rows import Rows, holder_for, ranks
from onepass.contract.bank import Bank, Numbering
from onepass.contract.stream import KeySketch
from onepass.core.interrupts import uninterrupted
from onepass.core.payload import Writer

_LEAST_RUN = 1024  # rows, which share the cost of one call to a sketch


class ObjectBank(Bank):
    takes_all = False

    def __init__(self, template: Any) -> None:
        self.queues = _native.Queues(isinstance(template, KeySketch))
        self._members: dict[int, Any] = {}

    def use(self, template: Any, enough: int) -> None:
        super().use(template, enough)
        self.queues.run, self._holder = max(enough, _LEAST_RUN), holder_for(template)

    @property
    def nbytes(self) -> int:
        return super().nbytes + sum(member._nbytes() for member in self._members.values())

    def feed_due(self) -> None:
        for number in dict.fromkeys(self.queues.take_due().tolist()):
            if self.queues.rows(np.array([number]))[0]:
                self._member(number)

    def stir_coins(self, salt: int) -> None:
        for member in self._members.values():
            member._stir_coins(salt)

    def renumber(self, order: Numbering) -> None:
        super().renumber(order)
        numbers = ranks(order)
        self._members = {int(numbers[old]): member for old, member in self._members.items()}

    def settle(self) -> NDArray[np.bool_]:
        sizes = self.queues.rows(np.arange(len(self.queues)))
        held: NDArray[np.bool_] = sizes >= self.queues.patience
        held[list(self._members)] = True
        for number in np.flatnonzero(held & (sizes > 0)).tolist():
            self._member(number)
        return held

    def shrink(self) -> None:
        self._members = {number: old + self.template for number, old in self._members.items()}

    def merge(self, other: Self, numbers: Numbering) -> None:
        other.settle()
        for theirs, member in other._members.items():
            self._member(int(numbers[theirs])).merge(member)
        self.queues.append(other.queues, numbers)
        self.feed_due()

    def sketch(self, number: int) -> Any:
        if number in self._members:
            return self._member(number).copy()
        return self._fed(self._blank(number), number)

    def put(self, number: int, sketch: Any) -> int:
        self._members[number] = sketch
        return 0  # it checks its own total

    def write(self, numbers: Numbering, out: Writer) -> None:
        for number in numbers.tolist():
            write_nested(out, self._members[number])

    @uninterrupted
    def _member(self, number: int) -> Any:
        """A group's member, which then has all its rows."""
        member = self._members[number] if number in self._members else self._blank(number)
        self._members[number] = self._fed(member, number)
        self.queues.clear(number)
        return member

    def _blank(self, number: int) -> Any:
        """Any coins depend on the group, and not on when it came."""
        (part,) = self.queues.parts(np.array([number])).view(np.uint64).tolist()
        return self.template._blank(part)

    def _fed(self, sketch: Any, number: int) -> Any:
        if len((rows := Rows(*self.queues.read(np.array([number])))).items):
            self._holder.feed(sketch, rows)
            sketch._changed()
        return sketch
