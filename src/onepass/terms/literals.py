"""What the values in a condition or a function mean: a number, a boolean, an instant or a text."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

from onepass.core.errors import QuestionError
from onepass.core.keys import as_keys
from onepass.terms import conditions
from onepass.terms.base import Term
from onepass.terms.conditions import Condition
from onepass.terms.functions import Split
from onepass.terms.reading import AsInstants, written_duration

Instants = Callable[[Term], AsInstants]

_NUMBER = r"[-+]?((0|[1-9][0-9]{0,299})(\.[0-9]{0,299})?|\.[0-9]{1,299})([eE][-+]?[0-9]{1,3})?"
_BOOLEANS = {"true": ("true", "True", "TRUE", "1"), "false": ("false", "False", "FALSE", "0")}


class Vocabulary(NamedTuple):
    """What the parser must be told: which texts name real columns, and how times are read."""

    is_column: Callable[[str], bool]
    column_names: Callable[[], Sequence[str]]
    instants: Instants
    buckets: Callable[[Term, str, str], Term]


class Literal(NamedTuple):
    """A value as it was written, without its quotes."""

    text: str
    quoted: bool

    @property
    def number(self) -> int | float | None:
        """An unquoted number: exactly if it is whole. `007` is none."""
        if self.quoted or not re.fullmatch(_NUMBER, self.text):
            return None
        if not math.isfinite(nearest := float(self.text)):
            raise QuestionError("this number is too large")
        exact = Fraction(self.text)
        return int(exact) if exact.denominator == 1 else nearest

    @property
    def looks_iso(self) -> bool:
        return bool(re.match(r"[0-9]{4}-[0-9]{2}-[0-9]{2}($|[T ][0-9])", self.text))

    def instant(self, term: AsInstants) -> int | None:
        micros, known = term.reader.written_out(as_keys([self.text]))
        return int(micros[0]) if known[0] else None


def ordered(term: Term, order: str, value: Literal, instants: Instants) -> Condition:
    """The test `term < value`, or its like."""
    _refuse_null(value)
    if value.number is not None:
        return conditions.NumberTest(term, order, value.number)
    if not value.quoted and (seconds := written_duration(value.text)) is not None:
        return conditions.DurationOrder(term, order, seconds)
    if not value.quoted and re.fullmatch(
        r"[-+]?[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]+)?", value.text
    ):
        raise QuestionError("write a number without its commas, or quote it to compare text")
    if not value.looks_iso:
        meant = value.quoted or value.text.isdigit()  # as `007` is
        return conditions.TextOrder(term, order, value.text, meant)
    if (instant := value.instant(instants(term))) is None:
        raise QuestionError("there is no such date or time")
    return conditions.TimeOrder(instants(term), order, instant)


def one_of(term: Term, values: Sequence[Literal], instants: Instants) -> Condition:
    """The test `term in (values)`."""
    numbers, texts, times = [], list[str](), []
    for value in values:
        _refuse_null(value)
        if value.number is not None:
            numbers.append(value.number)
            continue
        texts += [value.text] if value.quoted else _BOOLEANS.get(value.text.lower(), [value.text])
        if value.looks_iso and (instant := value.instant(instants(term))) is not None:
            times.append(instant)
    tests: list[Condition] = [conditions.TextIn(term, *texts)] if texts else []
    tests += [conditions.TimeIn(instants(term), *times)] if times else []
    tests += [conditions.NumberTest(term, "in", *numbers)] if numbers else []
    return conditions.Or(*tests) if tests[1:] else tests[0]


def split(vocabulary: Vocabulary, term: Term, separator: str | None = None) -> Term:
    if separator == "":
        raise QuestionError("the separator is empty; leave it out to split at blanks")
    return Split(term, (separator or "").replace(r"\t", "\t").replace(r"\n", "\n"))


def bucket(vocabulary: Vocabulary, term: Term, width: str) -> Term:
    from onepass.terms.buckets import NumberBucket

    if not re.fullmatch(_NUMBER, width):
        return vocabulary.buckets(term, width, "the width")
    if (size := Fraction(width)) <= 0 or max(size.as_integer_ratio()) >= 2**63:
        raise QuestionError("the width must be above 0, and have at most 18 digits")
    return NumberBucket(term, size)


def _refuse_null(value: Literal) -> None:
    if not value.quoted and value.text.lower() == "null":
        raise QuestionError("write 'is null' for a missing value, or quote the word")
