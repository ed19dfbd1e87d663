"""From the arguments that choose rows and columns, such as `by=` and `where=`, to terms."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

from onepass.core.errors import InputError, InputTypeError
from onepass.io import Column
from onepass.io.interface import OWN_TIME
from onepass.terms.base import Plain, Term

if TYPE_CHECKING:
    from onepass.core.zones import Zone
    from onepass.terms.conditions import Condition
    from onepass.terms.literals import Vocabulary
    from onepass.terms.reading import AsInstants

_MORE_THAN_A_NAME = r"""^\s*(line\s*$|\$-?[0-9]+\s*$|['"]|[\w.-]+\s*\()|\[\]|,"""


class Header:
    """What is known of a source before it is read. This one knows nothing."""

    def has_column(self, name: str) -> bool:
        return False

    def column_names(self) -> Sequence[str]:
        return ()

    def is_web_log(self) -> bool:
        return False


class Grep(NamedTuple):
    """A condition on the whole line, even if a column is named `line`."""

    pattern: str
    wanted: bool = True


class Arguments:
    """Reads the arguments for the sketches of one pass, so that equal ones share their work."""

    def __init__(
        self, header: Header | None = None, zone: Any = None, time_format: str | None = None
    ) -> None:
        self._header, self._given_zone, self._time_format = header or Header(), zone, time_format
        self._instants: dict[Term, AsInstants] = {}
        self._conditions: dict[Any, Condition] = {}
        self._bucketed = False
        if zone is not None or time_format is not None:
            self.instants(Plain(OWN_TIME))  # which checks them

    @property
    def zone(self) -> Zone:
        from onepass.core.zones import Zone

        return Zone.named(self._given_zone)

    def settings(self) -> dict[str, Any]:
        """How times were read, for the metadata. `zone` is there whenever they were bucketed."""
        given = {"time_format": self._time_format} if self._time_format else {}
        return given | {"zone": self.zone.name} if self._given_zone or self._bucketed else given

    def items(self, column: Any, field: Any) -> list[Term]:
        """What `column` and `field` choose together."""
        return [*self.terms("column", column), *(Plain(Column.field(n)) for n in listed(field))]

    def terms(self, argument: str, value: Any) -> list[Term]:
        """Terms, names, or numbers from 1. A real column's name is never read as a term."""
        terms: list[Term] = []
        for one in listed(value):
            if isinstance(one, Term):
                terms.append(one)
            elif not isinstance(one, str | int):
                raise InputTypeError(
                    f"{argument} is of type {type(one).__name__}; it must name a column "
                    "(to scan several arrays, put them in a dict)"
                )
            elif self._is_term(one):
                from onepass.terms.parser import parse_terms

                terms += parse_terms(str(one), self._vocabulary())
            else:  # a data frame's labels may be integers
                named = argument == "column"
                terms.append(Plain(Column.named(str(one)) if named else Column.either(one)))
        return [with_kind(term, "keys") for term in terms]

    def one_term(self, argument: str, value: Any) -> Term | None:
        terms = self.terms(argument, value)
        if len(terms) > 1:
            raise InputError(f"{argument} is {value!r}; it must be one column")
        return terms[0] if terms else None

    def time(self, value: Any) -> AsInstants:
        """The times in some columns, which are joined; or else a log's own."""
        from onepass.terms.reading import Joined

        terms = self.terms("time", value)
        return self.instants(Joined(tuple(terms)) if terms[1:] else [*terms, Plain(OWN_TIME)][0])

    def buckets(self, term: Term, width: Any, name: str = "every") -> Term:
        """The start of the time bucket of each of a term's values."""
        from onepass.terms.buckets import Period, TimeBucket
        from onepass.terms.reading import AsInstants

        self._bucketed = True
        times = term if isinstance(term, AsInstants) else self.instants(term)
        return TimeBucket(times, Period.of(name, width))

    def instants(self, term: Term) -> AsInstants:
        from onepass.io.times import TimeReader
        from onepass.terms.reading import AsInstants

        # In a web log the zone is in the field after the time, and must not be lost.
        if isinstance(term, Plain) and term.source.number in (4, 5) and self._header.is_web_log():
            term = Plain(OWN_TIME)
        if term not in self._instants:
            self._instants[term] = AsInstants(term, TimeReader(self._time_format, self.zone))
        return self._instants[term]

    def conditions(self, where: Any) -> list[Condition]:
        given = [where] if isinstance(where, Grep) else listed(where)
        for one in given:
            if not isinstance(one, str | Grep):
                raise InputTypeError(
                    f"where is of type {type(one).__name__}; it must be text, such as 'ms > 5'"
                )
            if one not in self._conditions:
                self._conditions[one] = self._condition(one)
        return [self._conditions[one] for one in given]

    def _condition(self, given: str | Grep) -> Condition:
        from onepass.terms.parser import parse_condition

        vocabulary = self._vocabulary()
        if isinstance(given, Grep):
            quoted = given.pattern.replace("'", "''")
            text = f"line {'~' if given.wanted else '!~'} '{quoted}'"
            return parse_condition(text, vocabulary._replace(is_column=lambda name: False))
        # Once without the source, so that a slip is reported before a pipe has to speak.
        blind = Arguments(None, self._given_zone)._vocabulary()
        parse_condition(given, blind._replace(is_column=lambda name: True))
        return parse_condition(given, vocabulary)

    def _is_term(self, given: str | int) -> bool:
        if isinstance(given, int) or (given.isidentifier() and given != "line"):
            return False
        return bool(re.search(_MORE_THAN_A_NAME, given)) and not self._header.has_column(given)

    def _vocabulary(self) -> Vocabulary:
        from onepass.terms.literals import Vocabulary

        header = self._header
        return Vocabulary(header.has_column, header.column_names, self.instants, self.buckets)


def with_kind(term: Term, kind: Any) -> Term:
    """A plain column as a reader is to give it. Any other term stays as it is."""
    if not isinstance(term, Plain) or term.source == OWN_TIME or term.source.kind == kind:
        return term
    return Plain(replace(term.source, kind=kind))


def as_numbers_term(term: Term, *, late: bool) -> Term:
    """A term as numbers. The reader parses a plain column, unless a filter must come first."""
    if term.gives_numbers:
        return term
    if isinstance(term, Plain) and not late:
        return with_kind(term, "numbers")
    from onepass.terms.reading import AsNumbers

    return AsNumbers(with_kind(term, "cells"))


def listed(value: Any) -> list[Any]:
    return [] if value is None else list(value) if isinstance(value, list | tuple) else [value]
