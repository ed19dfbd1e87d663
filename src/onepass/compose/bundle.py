"""Several sketches that are copied, blanked and merged as one."""

from collections.abc import Iterable
from typing import Any, Self

from onepass.contract.sketch import Sketch, Unstored


class Bundle(Unstored):
    """The sketches that one pass fills. Engines see only this, however many there are."""

    def __init__(self, members: Iterable[Sketch]) -> None:
        super().__init__()
        self.members: list[Any] = list(members)
        vars(self).update(
            _order_free=all(member._order_free for member in self.members),
            _keeps_first_type=any(member._keeps_first_type for member in self.members),
            _needs_one_lane=any(member._needs_one_lane for member in self.members),
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Bundle) and self.members == other.members

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.members,), {"metadata": self.metadata}

    def _blank(self, part: int = 0) -> Self:
        return type(self)(member._blank(part) for member in self.members)

    def _merge(self, other: Self) -> None:
        for ours, theirs in zip(self.members, other.members, strict=True):
            ours.merge(theirs)

    def _nbytes(self) -> int:
        return sum(member.nbytes for member in self.members)
