"""The terms that work on text, and those that give a row for each member of a list."""

from functools import partial

import numpy as np

from onepass import _native
from onepass.core.keys import Keys
from onepass.core.records import record
from onepass.core.texts import only, present_mask
from onepass.io.lists import Members, list_members
from onepass.terms.base import Function
from onepass.terms.patterns import Pattern, lower_case
from onepass.terms.scope import Lists, Rows, Scope, Values


class _OfText(Function):
    """A term of another's text, which is missing where that is."""

    def evaluate(self, scope: Scope) -> Values:
        texts = self.of.texts(scope)
        return Values(only(self.apply(texts), present_mask(texts)))

    def apply(self, texts: Keys) -> Keys:
        raise NotImplementedError


@record
class Lower(_OfText):
    def apply(self, texts: Keys) -> Keys:
        return lower_case(texts)


@record
class Length(_OfText):
    def apply(self, texts: Keys) -> Keys:
        return Keys.from_words(_native.text_lengths(texts))


@record
class Extract(_OfText):
    pattern: Pattern

    def apply(self, texts: Keys) -> Keys:
        return self.pattern.extract(texts)


@record
class Replace(_OfText):
    pattern: Pattern
    new: str

    def __post_init__(self) -> None:
        self.pattern.check_replacement(self.new)

    def apply(self, texts: Keys) -> Keys:
        return self.pattern.replace(texts, self.new)


class _Multiplier(Function):
    """A term with a value for each member of a list, and so a row for each."""

    @property
    def lists(self) -> Lists:
        return (*self.of.lists, self)

    def evaluate(self, scope: Scope) -> Values:
        return scope.members("")

    def split(self, scope: Scope) -> tuple[Rows, Members]:
        """The row of each member, and the members."""
        raise NotImplementedError


@record
class _Pieces:
    keys: Keys

    def cells(self, path: str) -> Keys:
        return self.keys


@record
class Split(_Multiplier):
    """The pieces of a text, between `separator`s or else between blanks."""

    separator: str = ""

    def split(self, scope: Scope) -> tuple[Rows, Members]:
        separator = self.separator.encode(errors="surrogateescape")
        rows, data, offsets = _native.split_texts(self.of.texts(scope), separator)
        return rows, _Pieces(Keys.from_spans(data, offsets[:-1], offsets[1:]))


@record
class Each(_Multiplier):
    """The members of a list: `tags[]`."""

    def split(self, scope: Scope) -> tuple[Rows, Members]:
        if not len(scope):
            return np.zeros(0, np.int64), _Pieces(Keys.from_words(np.zeros(0, np.int64)))
        where = partial(scope.where, self.of)
        rows, members, others = list_members(scope[self.of], scope.options, where)
        scope.count(f"took {{n}} value{{s}} of {str(self.of)!r} for missing, being no list", others)
        return rows, members


@record
class Field(Function):
    """A field of each member of a list, by its dotted path: `commits[].author.name`."""

    path: str

    def evaluate(self, scope: Scope) -> Values:
        return scope.members(self.path)
