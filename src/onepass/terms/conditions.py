"""Conditions on rows. As in SQL, each is true, false or unknown, and only true keeps a row."""

from __future__ import annotations

import operator
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from onepass import _native
from onepass.core.encoding import Kind
from onepass.core.keys import Keys, KeyTable, as_keys, key_values
from onepass.core.text import key_text, shown
from onepass.core.texts import present_mask
from onepass.io import Batch, ReadOptions
from onepass.io.interface import Extremes, Order
from onepass.terms.base import Plain, Term
from onepass.terms.patterns import Pattern
from onepass.terms.reading import AsInstants, read_durations, read_numbers
from onepass.terms.scope import Lists, Rows, Scope

# In this order, so that `and` is the least of its parts and `or` the greatest.
FALSE, UNKNOWN, TRUE = range(3)
Truths = NDArray[np.uint8]
Mask = NDArray[np.bool_]
Reach = tuple[int, int]  # the least and the greatest truth that some rows may have

ORDERS: dict[str, Callable[[Any, Any], Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


class Condition(Term):
    """A term whose values are `Truths`."""

    def __init__(self, *parts: Term) -> None:
        self._parts = parts

    @property
    def parts(self) -> Sequence[Any]:
        return self._parts

    def __str__(self) -> str:
        return self.text or str(self.parts[0])

    def rows(self, scope: Scope) -> Rows:
        """The rows for which it holds."""
        return np.flatnonzero(scope[self] == TRUE)

    def within(self, lists: Lists) -> Condition:
        """This condition for rows that `lists` multiply. Of any other list, one member will do."""
        return self if _shared(self.lists, lists) == self.lists else _ForSome(self, lists)

    def reach(self, extremes: Extremes) -> Reach:
        """What it may be in some unread rows, going by the extremes of their columns."""
        return FALSE, TRUE


class Not(Condition):
    def evaluate(self, scope: Scope) -> Truths:
        return TRUE - scope[self.parts[0]]  # type: ignore[no-any-return]

    def within(self, lists: Lists) -> Condition:
        return Not(self.parts[0].within(lists))

    def reach(self, extremes: Extremes) -> Reach:
        least, greatest = self.parts[0].reach(extremes)
        return TRUE - greatest, TRUE - least


class Unlike(Not):
    """As `Not`, but of each member: `tags[] != a` holds if some tag is not `a`."""

    within = Condition.within


class Or(Condition):
    _settled: int = TRUE
    _joined: Any = np.maximum

    def evaluate(self, scope: Scope) -> Truths:
        """Each part sees only the rows that those before it left open."""
        truths: Truths = scope[self.parts[0]].copy()
        for part in self.parts[1:]:
            if len(rows := np.flatnonzero(truths != self._settled)):
                truths[rows] = self._joined(truths[rows], scope.take(rows)[part])
        return truths

    def within(self, lists: Lists) -> Condition:
        return Or(*(part.within(lists) for part in self.parts))

    def reach(self, extremes: Extremes) -> Reach:
        least, greatest = self._joined.reduce([part.reach(extremes) for part in self.parts])
        return least, greatest


class And(Or):
    _settled, _joined = FALSE, np.minimum

    def within(self, lists: Lists) -> Condition:
        """Tests of one other list must all hold for the same member."""
        parts, others = list[Condition](), defaultdict[Lists, list[Condition]](list)
        for part in self.parts:
            if isinstance(own := part.within(lists), _ForSome):
                others[part.lists].append(part)
            else:
                parts.append(own)
        grouped = (_ForSome(And(*tests), lists) for tests in others.values())
        return And(*parts, *grouped)


class _ForSome(Condition):
    """Whether a condition holds for some member of a list that is not among the `outer` ones."""

    def __init__(self, condition: Condition, outer: Lists) -> None:
        super().__init__(condition)
        self._outer = _shared(condition.lists, outer)

    @property
    def lists(self) -> Lists:
        return self._outer

    def evaluate(self, scope: Scope) -> Truths:
        (condition,), truths = self.parts, np.full(len(scope), FALSE, np.uint8)
        owners = np.arange(len(scope))
        for _ in condition.lists[len(self._outer) :]:
            scope, rows = scope.multiplied(condition.lists)
            owners = owners[rows]
        truths[owners[condition.rows(scope)]] = TRUE
        return truths


class Test(Condition):
    """A test of one term's value against what the user wrote."""

    def __init__(self, term: Term, *given: Any) -> None:
        super().__init__(term)
        self.term, self.given = term, given

    def evaluate(self, scope: Scope) -> Truths:
        holds, known = self.test(scope, *self.given)
        return (holds & known).view(np.uint8) + (holds | ~known).view(np.uint8)

    def test(self, scope: Scope, *given: Any) -> tuple[Mask, Mask]:
        """Where it holds, and where that is known."""
        raise NotImplementedError


class _OrderTest(Test):
    """A test whose truth changes at most once as the values rise in their `order`."""

    order: Order

    def reach(self, extremes: Extremes) -> Reach:
        term = self.term.of if isinstance(self.term, AsInstants) else self.term
        if type(term) is not Plain or (cells := extremes(term.source, self.order)) is None:
            return FALSE, TRUE
        scope = Scope(Batch([cells], ("",), 2), [term.source], ReadOptions(), {})
        scope.strict = False
        truths = scope[self].tolist()
        if UNKNOWN in truths:  # such as NaN, which bounds nothing
            return FALSE, TRUE
        return min(*truths, UNKNOWN), max(*truths, UNKNOWN)  # any row may be missing


def _reach_of_one_of(
    values: Sequence[Any], compare: Callable[[str, Any], Test], extremes: Extremes
) -> Reach:
    """For a test of being among some values, from its like for `<=` and `>=`."""
    spans = (
        [(value, value) for value in values] if len(values) <= 16 else [(min(values), max(values))]
    )
    within = Or(*(And(compare(">=", low), compare("<=", high)) for low, high in spans))
    return FALSE, within.reach(extremes)[1]


class IsMissing(Test):
    def test(self, scope: Scope, *given: Any) -> tuple[Mask, Mask]:
        keys = scope[self.term].keys()
        missing = ~present_mask(keys)
        if scope.layout.format == "clf":  # a web log's mark for that is otherwise a key
            missing |= _native.find_text(keys, b"-", True, True)
        return missing, np.ones(len(scope), bool)


class Matches(Test):
    def test(self, scope: Scope, *given: Pattern) -> tuple[Mask, Mask]:
        texts = self.term.texts(scope)
        return given[0].matches(texts), present_mask(texts)


class TextIn(Test):
    def test(self, scope: Scope, *given: str) -> tuple[Mask, Mask]:
        table, texts = KeyTable(), self.term.texts(scope)
        table.insert(as_keys(list(given)))
        return table.find(texts) >= 0, present_mask(texts)

    def reach(self, extremes: Extremes) -> Reach:
        def compare(order: str, text: bytes) -> Test:
            return TextOrder(self.term, order, text.decode(errors="surrogateescape"), True)

        texts = [text.encode(errors="surrogateescape") for text in self.given]
        return _reach_of_one_of(texts, compare, extremes)


class TextOrder(_OrderTest):
    """`given` is one of `ORDERS`, the text, and whether the user showed that text was meant."""

    order = "texts"

    def test(self, scope: Scope, *given: Any) -> tuple[Mask, Mask]:
        (order, text, meant), texts = given, self.term.texts(scope)
        if not meant:
            kinds = scope[self.term].keys().tags() & 15
            numbers = int(np.count_nonzero(np.isin(kinds, (Kind.INTEGER, Kind.LARGE, Kind.REAL))))
            note = f"compared {{n}} number{{s}} of {str(self.term)!r} with {shown(text)} as text"
            scope.count(note, numbers)
        signs = _native.compare_texts(texts, text.encode(errors="surrogateescape"))
        return ORDERS[order](signs, 0), present_mask(texts)


class NumberTest(_OrderTest):
    """`given` is one of `ORDERS` or "in", and then the numbers."""

    order = "numbers"

    def test(self, scope: Scope, *given: Any) -> tuple[Mask, Mask]:
        order, *others = given
        numbers, floats = read_numbers(self.term, scope), np.array(others, np.float64)
        values = numbers.values.astype(np.float64, copy=False)
        if narrow := _narrow_float(scope[self.term].typed):  # whose 0.1 is not that of a float64
            with np.errstate(over="ignore"):
                floats = floats.astype(narrow).astype(np.float64)
        holds = np.isin(values, floats) if order == "in" else ORDERS[order](values, floats[0])
        known = present_mask(numbers)
        # Floats keep the order of integers, but from 2**53 they make some of them equal.
        if not narrow and len(large := floats[np.abs(floats) >= 2**53]):
            rows, table = np.flatnonzero(np.isin(values, large) & known), KeyTable()
            places = table.insert(scope[self.term].keys().take(rows))
            exact = _exactly(table.keys(), values[rows], places)
            tests = [x in others if order == "in" else ORDERS[order](x, others[0]) for x in exact]
            holds[rows] = np.array(tests, bool)[places]
        return holds, known

    def reach(self, extremes: Extremes) -> Reach:
        if self.given[0] == "in":
            return _reach_of_one_of(self.given[1:], partial(NumberTest, self.term), extremes)
        return super().reach(extremes)


class DurationOrder(Test):
    def test(self, scope: Scope, *given: Any) -> tuple[Mask, Mask]:
        (order, limit), seconds = given, read_durations(self.term, scope)
        # To the nanosecond, since 0.1s and 100ms may be different floats.
        return ORDERS[order](np.rint(seconds * 1e9), round(limit * 1e9)), ~np.isnan(seconds)


class TimeOrder(_OrderTest):
    term: AsInstants
    order = "times"

    def test(self, scope: Scope, *given: Any) -> tuple[Mask, Mask]:
        (order, instant), (micros, known) = given, self.term.read(scope)
        return ORDERS[order](micros, instant), known


class TimeIn(Test):
    """Whether a value is one of some instants. What is no time is simply none of them."""

    term: AsInstants

    def test(self, scope: Scope, *given: int) -> tuple[Mask, Mask]:
        keys = scope[self.term.of].keys()
        micros, known = self.term.reader.written_out(keys)
        return np.isin(micros, given) & known, present_mask(keys)

    def reach(self, extremes: Extremes) -> Reach:
        return _reach_of_one_of(self.given, partial(TimeOrder, self.term), extremes)


class Filter:
    """Some conditions that must all hold, for a sketch whose rows `lists` multiply."""

    def __init__(self, conditions: Sequence[Condition], lists: Lists) -> None:
        self.steps = [step for one in conditions for step in _steps(one, lists)]

    def passing(self, scope: Scope) -> Mask:
        return scope[And(*self.steps)] == TRUE  # type: ignore[no-any-return]

    def keep(self, scope: Scope, depth: int) -> Scope:
        """The rows that pass all that can be decided once `depth` lists have multiplied them."""
        for step in self.steps:
            if len(step.lists) == depth and len(scope):
                scope = scope.kept(step)
        return scope


def may_pass(wheres: Sequence[Sequence[Condition]], extremes: Extremes) -> bool:
    """Whether a row with values within these extremes may pass all the conditions of some list."""
    return Or(*(And(*where) for where in wheres)).reach(extremes)[1] == TRUE


def _steps(condition: Condition, lists: Lists) -> Iterator[Condition]:
    # Unchanged where possible, so that the sketches of one job share the work.
    own = condition if not any(_leaves_lists(condition)) else condition.within(lists)
    yield from own.parts if type(own) is And else [own]


def _leaves_lists(condition: Term) -> Iterator[Lists]:
    if isinstance(condition, Test):
        yield condition.lists
    else:
        for part in condition.parts:
            yield from _leaves_lists(part)


def _shared(a: Lists, b: Lists) -> Lists:
    """The start that two chains of lists have in common."""
    return tuple(x for x, y in zip(a, b, strict=False) if x == y)  # a list holds those before it


def _narrow_float(typed: Any) -> str | None:
    """The NumPy type of an array of floats that have fewer than 64 bits."""
    name = str(getattr(typed, "type", getattr(typed, "dtype", "")))
    return {"float": "f4", "float32": "f4", "halffloat": "f2", "float16": "f2"}.get(name)


def _exactly(keys: Keys, floats: NDArray[np.float64], places: Rows) -> list[Any]:
    """Each key's own number: the integer that it is or spells, or else its float."""
    nearest = np.zeros(len(keys))
    nearest[places] = floats
    texts = map(key_text, key_values(keys))
    pairs = zip(texts, nearest.tolist(), strict=True)
    return [int(text) if re.fullmatch(r"\s*[-+]?[0-9]{1,400}\s*", text) else x for text, x in pairs]
