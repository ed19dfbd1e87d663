"""What every term is, and the plainest one: a column as it was read."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from onepass import _native
from onepass.core.errors import QuestionError
from onepass.core.keys import Keys
from onepass.core.numbers import Numbers
from onepass.core.records import record
from onepass.core.texts import as_texts
from onepass.io import Column
from onepass.terms.scope import Lists, Scope


class Term:
    """A column that is worked out from those of a batch."""

    text = ""  # as the user wrote it, if it is more than a column's name. It is no part of `==`.

    gives_numbers = False  # whether it evaluates to `Numbers`, and not to `Values`

    @property
    def parts(self) -> Sequence[Term]:
        """The terms that it is made from."""
        return ()

    @property
    def needs(self) -> list[Column]:
        """The columns to read for it."""
        return [column for part in self.parts for column in part.needs]

    @property
    def lists(self) -> Lists:
        """It has a value for each member of the last of these, or else for each row."""
        return deepest(self.parts)

    def evaluate(self, scope: Scope) -> Any:
        """Its `Values` in a scope that has just its `lists`. Callers use `scope[term]`."""
        raise NotImplementedError

    def column(self, scope: Scope) -> Any:
        """`Keys` or `Numbers`, for a sketch."""
        return scope[self] if self.gives_numbers else scope[self].keys()

    def texts(self, scope: Scope) -> Keys:
        """Its values as they are printed."""
        return as_texts(scope[self].keys())

    def name(self, names: Mapping[Column, str]) -> str:
        """What to call it, given the file's own `names` for the columns that were read."""
        return self.text or " ".join(names[column] for column in self.needs)


@record
class Plain(Term):
    """A column as it was read."""

    source: Column

    @property
    def needs(self) -> list[Column]:
        return [self.source]

    @property
    def lists(self) -> Lists:
        return ()

    def evaluate(self, scope: Scope) -> Any:
        return scope.read(self.source)

    @property
    def gives_numbers(self) -> bool:  # type: ignore[override]
        return self.source.kind == "numbers"

    def __str__(self) -> str:
        source = self.source
        if source.kind == "time":
            return "time"
        return source.name or (f"${source.number}" if source.number else "line")


class GuessedLine(Plain):
    """`line` by itself, which may have been meant for a field that only later records have."""

    def evaluate(self, scope: Scope) -> Any:
        values = super().evaluate(scope)
        if _native.find_text(values.keys().take(np.arange(1)), b"{", True, False).any():
            scope.count(
                "took line for the whole line; for a field of that name, write '\"line\"'", 1
            )
        return values


@record
class One(Term):
    """The number 1 in every row."""

    gives_numbers = True

    def evaluate(self, scope: Scope) -> Numbers:
        return Numbers(np.ones(len(scope), np.int64))


@record
class Function(Term):
    """A term of one other."""

    of: Term

    @property
    def parts(self) -> Sequence[Term]:
        return (self.of,)

    def name(self, names: Mapping[Column, str]) -> str:
        return self.text or self.of.name(names)

    def __str__(self) -> str:
        return self.text or str(self.of)


def deepest(terms: Sequence[Term]) -> Lists:
    """The lists of some terms that are used together, which must all lie on one chain."""
    chains = [term.lists for term in terms]
    longest = max(chains, key=len, default=())
    for term, chain in zip(terms, chains, strict=True):
        if chain != longest[: len(chain)]:
            raise QuestionError(
                f"{term} and {terms[chains.index(longest)]} multiply the rows in different ways; "
                "the terms of one answer must all come from the same list"
            )
    return longest
