"""A condition on the rows of an answer, such as `p99(bytes) > 500`."""

from collections.abc import Sequence
from typing import Any

from onepass.core.errors import InputError, QuestionError
from onepass.core.sequences import listed
from onepass.io import Batch, ReadOptions
from onepass.io.frames import ChunkCells
from onepass.io.interface import sentences
from onepass.io.names import find_column, matches
from onepass.terms.arguments import Arguments, Header
from onepass.terms.scope import Scope

_OWNER = "the answer"


class Gate(Header):
    """A condition that is checked now, against the `names` of the answer's columns."""

    def __init__(self, text: str, names: Sequence[str], zone: Any = None) -> None:
        self.text, self.names = text, names
        (self._condition,) = Arguments(self, zone).conditions(text)
        self._wanted = [*dict.fromkeys(self._condition.needs)]
        try:
            self._places = [find_column(column, names, _OWNER) for column in self._wanted]
        except InputError as error:
            raise QuestionError(str(error)) from None
        self._condition = self._condition.within(())

    def has_column(self, name: str) -> bool:
        return bool(matches(name, self.names))

    def column_names(self) -> Sequence[str]:
        return self.names

    def holding(self, columns: Sequence[Any]) -> list[int]:
        """The places of the rows for which it holds. A gate that cannot tell does not pass."""
        if not (rows := len(columns[0])):
            return []
        cells = [ChunkCells(listed(columns[place])) for place in self._places]
        scope = Scope(Batch(cells, (), rows), self._wanted, ReadOptions(), {})
        found = scope.kept(self._condition).rows
        for doubt in sentences(scope.notes):
            hint = "; an answer that is a number needs a plain number beside it"
            raise InputError(f"cannot judge {self.text}: {doubt}{hint}")
        return [] if found is None else found.tolist()
