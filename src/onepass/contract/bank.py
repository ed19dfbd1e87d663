"""A bank: the sketches of all the groups of a `Grouped`, by number.

A row first waits in its group's queue. A group with few rows never has more than that. One with
many is also given a sketch, its *member*, which takes the queue whenever that is full. A kind whose
state is native has a `NativeBank`, which fills, merges, writes and answers with no Python call for
a group. Its loops are in `native/groups/`.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from onepass.core.answers import Question
from onepass.core.payload import Writer

if TYPE_CHECKING:
    from onepass.core.columnar import Columnar
    from onepass.core.sequences import KeyValues

Numbering = NDArray[np.int64]

_LEAST_RUN = 256  # rows that a member takes at a time


class Bank(ABC):
    """`template` is an empty sketch like the members, and `queues` has the rows that wait."""

    template: Any
    queues: Any
    # Whether its members refuse nothing that `Grouped` has checked.
    takes_all: ClassVar[bool] = True
    # Whether a pass has counted each group's rows, which are the most distinct keys it can have.
    counts_rows = False

    def use(self, template: Any, enough: int) -> None:
        """Follow a template. A group with `enough` rows is stored as a sketch, and not as rows."""
        self.template = template
        self.queues.patience, self.queues.run = enough, max(enough, _LEAST_RUN)

    @property
    def nbytes(self) -> int:
        return self.queues.nbytes  # type: ignore[no-any-return]

    def feed_due(self) -> None:  # noqa: B027
        """Called when rows have joined the queues."""

    def stir_coins(self, salt: int) -> None:  # noqa: B027
        """As `Sketch._stir_coins`, which the template has just done."""

    def renumber(self, order: Numbering) -> None:
        """Group `order[i]` becomes group i."""
        self.queues.renumber(order)

    def answers(self, question: Question, groups: KeyValues) -> Columnar | None:
        """The answers of the first groups, which are these; or `None`, if each must be asked."""
        return None

    def is_empty(self, sketch: Any) -> bool:
        """Whether it knows that a sketch has had no rows. No such sketch can be `put`."""
        return False

    @abstractmethod
    def settle(self) -> NDArray[np.bool_]:
        """Leave each group with a member or with rows, and not both. Say which have members."""

    @abstractmethod
    def shrink(self) -> None:
        """Make the members as small as the template has become."""

    @abstractmethod
    def merge(self, other: Self, numbers: Numbering) -> None:
        """Take in another bank, whose groups have these numbers here."""

    @abstractmethod
    def sketch(self, number: int) -> Any:
        """A new sketch of all of a group's rows."""

    @abstractmethod
    def put(self, number: int, sketch: Any) -> int:
        """Give a stored sketch to a group that has nothing. Returns the least that it weighs."""

    @abstractmethod
    def write(self, numbers: Numbering, out: Writer) -> None:
        """For each of these groups, which are settled, write a `blob` of its sketch's payload."""


class NativeBank(Bank):
    """A bank whose `queues` are of a native class that also holds the members' states."""

    # The attributes in which a sketch has such a state, and the total that must fit 64 bits.
    _state: ClassVar[str]
    _weight: ClassVar[str] = "count"

    def settle(self) -> NDArray[np.bool_]:
        return self.queues.settle()  # type: ignore[no-any-return]

    def shrink(self) -> None:
        self.queues.shrink()

    def merge(self, other: Self, numbers: Numbering) -> None:
        self.queues.merge(other.queues, numbers)

    def sketch(self, number: int) -> Any:
        sketch = self.template._blank()
        setattr(sketch, self._state, self.queues.get(number))
        return sketch

    def is_empty(self, sketch: Any) -> bool:
        return not getattr(sketch, self._weight)

    def put(self, number: int, sketch: Any) -> int:
        self.queues.put(number, getattr(sketch, self._state))
        weight = getattr(sketch, self._weight)
        return weight if isinstance(weight, int) else int(weight * (1 - 1e-9))  # sums round

    def write(self, numbers: Numbering, out: Writer) -> None:
        out.data += self.queues.payloads(numbers, self._head())

    def _head(self) -> bytes:
        """What a payload has before the state."""
        return b""
