"""The parser of terms and conditions. What it reads is never run as code.

condition   either {"or" either}
either      test {"and" test}
test        "not" test | "(" condition ")" | term comparison
comparison  operator value | ["not"] "in" "(" value {"," value} ")" | "is" ["not"] "null"
term        function "(" term {"," value} ")" | name {"[]" ["." path]} | "$" number | "line"
"""

from __future__ import annotations

import contextlib
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple, NoReturn

from onepass.core.errors import OnepassError, QuestionError
from onepass.core.text import shown
from onepass.io import LINE, Column
from onepass.terms import functions, literals
from onepass.terms.base import GuessedLine, Plain, Term
from onepass.terms.conditions import (
    ORDERS,
    And,
    Condition,
    IsMissing,
    Matches,
    Not,
    Or,
    Unlike,
)
from onepass.terms.literals import Literal, Vocabulary
from onepass.terms.patterns import Pattern

MOST_DEPTH, MOST_BYTES = 100, 64_000

_QUOTED = r"""'(?:[^']|'')*+'|"(?:[^"]|"")*+\""""
_NAME = r"""[^\s=!<>~(),'"]+"""
_OPERATOR = r"==|!=|<>|<=|>=|!~|[=<>~]"


class _Signature(NamedTuple):
    usage: str
    counts: tuple[int, ...]  # of the values that may follow the term
    make: Callable[..., Term]  # from the vocabulary, the term and those values


_FUNCTIONS = {
    "lower": _Signature("lower(x)", (0,), lambda _, x: functions.Lower(x)),
    "length": _Signature("length(x)", (0,), lambda _, x: functions.Length(x)),
    "extract": _Signature(
        "extract(x, 'regex')", (1,), lambda _, x, found: functions.Extract(x, Pattern(found))
    ),
    "replace": _Signature(
        "replace(x, 'regex', 'text')",
        (2,),
        lambda _, x, old, new: functions.Replace(x, Pattern(old), new),
    ),
    "split": _Signature("split(x) or split(x, ',')", (0, 1), literals.split),
    "bucket": _Signature("bucket(x, 100) or bucket(time, 1h)", (1,), literals.bucket),
}


def parse_condition(text: str, vocabulary: Vocabulary) -> Condition:
    parser = _Parser(text, "condition", vocabulary)
    condition = parser.condition()
    parser.finish("'and', 'or' or the end (quote a value that has blanks)")
    condition.text = text
    return condition


def parse_terms(text: str, vocabulary: Vocabulary) -> list[Term]:
    """The terms of an argument such as `--by`, with commas between them. Names may have blanks."""
    parser = _Parser(text, "term", vocabulary)
    terms = [parser.term(alone=True)]
    while parser.take(","):
        terms.append(parser.term(alone=True))
    parser.finish("a comma or the end")
    return terms


class _Parser:
    def __init__(self, text: str, what: str, vocabulary: Vocabulary) -> None:
        self._text, self._what, self._vocabulary = text, what, vocabulary
        self._at = self._depth = 0
        try:
            size = len(text.encode(errors="surrogateescape"))
        except UnicodeEncodeError:
            raise QuestionError(f"the {what} {text[:60]!a} is not valid Unicode") from None
        if size > MOST_BYTES:
            raise QuestionError(f"the {what} has {size:,} bytes; the limit is {MOST_BYTES:,}")

    # Conditions.

    def condition(self) -> Condition:
        parts = [self._either()]
        while self._keyword("or"):
            parts.append(self._either())
        return Or(*parts) if parts[1:] else parts[0]

    def _either(self) -> Condition:
        parts = [self._test()]
        while self._keyword("and"):
            parts.append(self._test())
        return And(*parts) if parts[1:] else parts[0]

    def _test(self) -> Condition:
        if self.take(rf"(?i:not)(?=[\s('\"])(?!\s*(?:{_OPERATOR}))"):
            with self._nested():
                return Not(self._test())
        if self.take(r"\("):
            with self._nested():
                inner = self.condition()
            self._expect(r"\)", "'and', 'or' or ')'")
            return inner
        number = self._peek(rf"[-+]?[0-9.]+(?!{_NAME})")
        if number and not self._vocabulary.is_column(number):
            self._fail("the term comes first and the value second; a field by number is like $7")
        return self._comparison(self.term())

    def _comparison(self, term: Term) -> Condition:
        instants = self._vocabulary.instants
        if self._keyword("is"):
            negated, test = self._keyword("not"), IsMissing(term)
            if not self._keyword("null"):
                self._fail("expected 'null' or 'not null' after 'is'")
            return Unlike(test) if negated else test
        if (negated := self._keyword(r"not\s+in")) or self._keyword("in"):
            self._expect(r"\(", "a list of values, as in (a, b)")
            start, values = self._at, [self._value(listed=True), *self._more_values()]
            with self._blaming(start):
                member = literals.one_of(term, values, instants)
            return Unlike(member) if negated else member
        known = "=, !=, <, <=, >, >=, ~, !~, in or is"
        sign = self._expect(_OPERATOR, f"{known} (quote a name that has blanks)")
        start, value = self._skip(), self._value(listed=False)
        with self._blaming(start):
            if sign in ORDERS:
                return literals.ordered(term, sign, value, instants)
            if sign in ("~", "!~"):
                equal: Condition = Matches(term, Pattern(value.text))
            else:
                equal = literals.one_of(term, [value], instants)
        return Unlike(equal) if sign in ("!=", "<>", "!~") else equal

    # Terms.

    def term(self, *, alone: bool = False) -> Term:
        start = self._skip()
        if call := self._peek(r"[\w.-]+\s*\("):
            whole = self._text[start : self._closing(start + len(call))]
            # No one writes a call as `price (usd)`, and a later record or file may have that name.
            spaced = call[-2].isspace() and call[:-1].strip().lower() not in _FUNCTIONS
            if not spaced and not self._vocabulary.is_column(whole):
                return self._call(call, whole)
            self._at = start + len(whole)
            return _column(whole)
        if quoted := self.take(_QUOTED):
            name, rest = _unquoted(quoted), self._take_here(rf"\[\](?:{_NAME})?")
            return self._members(name, rest, start) if rest else _column(name)
        word = self._expect("[^,]+" if alone else _NAME, "a column's name or a term").strip()
        special = word == "line" or "[]" in word or re.fullmatch(r"\$-?[0-9]+", word)
        if not special or self._vocabulary.is_column(word):
            return _column(word)
        name, mark, rest = word.partition("[]")
        if mark:
            return self._members(name, mark + rest, start)
        with self._blaming(start):
            bare = GuessedLine if word == self._text else Plain
            return bare(LINE) if word == "line" else _field(word)

    def _call(self, opening: str, whole: str) -> Term:
        start, name = self._at, opening[:-1].strip()
        if name.lower() not in _FUNCTIONS:
            columns = _near(whole, self._vocabulary.column_names())
            hint = (
                _near(name, _FUNCTIONS) or columns or "the functions are " + ", ".join(_FUNCTIONS)
            )
            self._fail(f"there is no function {name!r:.40}, nor a column {shown(whole)}; {hint}")
        signature = _FUNCTIONS[name.lower()]
        self._at += len(opening)
        with self._nested():
            inner = self.term()
        values = [value.text for value in self._more_values()]
        if len(values) not in signature.counts:
            self._fail(f"write it as {signature.usage}", start)
        with self._blaming(start):
            term = signature.make(self._vocabulary, inner, *values)
        term.text = self._text[start : self._at]
        return term

    def _members(self, name: str, rest: str, start: int) -> Term:
        """The column `name`, and `rest`, which is like `[].author.tags[]`."""
        paths = rest.split("[]")[1:]
        if not name or any(path[:1] not in ("", ".") or path == "." for path in paths):
            self._fail("write a list's members as tags[], or their fields as commits[].id", start)
        if len(paths) + self._depth > MOST_DEPTH:
            self._fail(f"it is nested over {MOST_DEPTH} deep", start)
        with self._blaming(start):
            first = _field(name) if re.fullmatch(r"\$-?[0-9]+", name) else _column(name)
        term: Term = Plain(replace(first.source, kind="lists"))
        for path in paths:
            term = functions.Each(inner := term)
            term.text = f"{inner}[]"
            if path:
                term = functions.Field(inner := term, path[1:])
                term.text = f"{inner}{path}"
        return term

    # Values.

    def _more_values(self) -> list[Literal]:
        """Any values after commas, and the closing parenthesis."""
        values = []
        while self.take(","):
            values.append(self._value(listed=True))
        self._expect(r"\)", "',' or ')' (quote what has blanks)")
        return values

    def _value(self, *, listed: bool) -> Literal:
        """A quoted text, or a word. That ends at a blank, or a parenthesis that it did not open."""
        start = self._skip()
        if quoted := self.take(_QUOTED):
            return Literal(_unquoted(quoted), quoted=True)
        if self._peek("""['"]"""):
            self._fail("this quote is never closed")
        if self._peek("[=<>~]"):
            self._fail("expected a value (quote one that starts so)")
        depth = 0
        for character in self._text[start:]:
            depth += (character == "(") - (character == ")")
            if character.isspace() or depth < 0 or (listed and not depth and character == ","):
                break
            self._at += 1
        if self._at == start:
            self._fail("expected a value")
        return Literal(self._text[start : self._at], quoted=False)

    # Reading and failing.

    def take(self, pattern: str) -> str:
        """The next token if it fits the pattern, and else ""."""
        self._skip()
        return self._take_here(pattern)

    def finish(self, expected: str) -> None:
        if self._skip() < len(self._text):
            hint = _near(self._peek(r"\w*"), ("and", "or"))
            self._fail(f"expected {expected}{hint and '; '}{hint}")

    def _take_here(self, pattern: str) -> str:
        token = self._peek(pattern)
        self._at += len(token)
        return token

    def _peek(self, pattern: str) -> str:
        found = re.compile(pattern).match(self._text, self._at)
        return found[0] if found else ""

    def _skip(self) -> int:
        self._take_here(r"\s*")
        return self._at

    def _keyword(self, word: str) -> bool:
        return bool(self.take(rf"(?i:{word})(?![^\s()'\"])"))

    def _expect(self, pattern: str, expected: str) -> str:
        if not (token := self.take(pattern)):
            if self._peek("""['"]""") and not self._peek(_QUOTED):
                self._fail("this quote is never closed")
            hint = _HABITS.get(self._peek(r"\w*").lower())
            self._fail(f"expected {expected}" + (f"; did you mean {hint}?" if hint else ""))
        return token

    def _closing(self, at: int) -> int:
        """The place after the parenthesis that closes one opened before `at`."""
        depth = 1
        for found in re.compile(f"{_QUOTED}|[()]").finditer(self._text, at):
            depth += (found[0] == "(") - (found[0] == ")")
            if not depth:
                return found.end()
        return len(self._text)

    @contextlib.contextmanager
    def _nested(self) -> Iterator[None]:
        self._depth += 1
        if self._depth > MOST_DEPTH:
            self._fail(f"it is nested over {MOST_DEPTH} deep")
        yield
        self._depth -= 1

    @contextlib.contextmanager
    def _blaming(self, start: int) -> Iterator[None]:
        try:
            yield
        except OnepassError as error:
            self._fail(str(error), start)

    def _fail(self, cause: str, at: int | None = None) -> NoReturn:
        at = self._at if at is None else at
        rest = self._text[at:]
        place = f"at character {at + 1:,}, {shown(rest[:20])}" if rest else "at its end"
        raise QuestionError(f"in the {self._what} {shown(self._text)}, {place}: {cause}") from None


_HABITS = {"like": "~", "matches": "~", "contains": "~", "between": ">= and <=", "eq": "="}


def _column(name: str) -> Plain:
    return Plain(replace(Column.either(name), kind="cells"))


def _field(word: str) -> Plain:
    return Plain(replace(Column.field(int(word[1:40])), kind="cells"))


def _unquoted(token: str) -> str:
    return token[1:-1].replace(token[0] * 2, token[0])


def _near(word: str, known: Iterable[str]) -> str:
    import difflib

    folded = {name.lower(): name for name in known}
    near = difflib.get_close_matches(word[:100].lower(), folded, n=1)
    return f"did you mean {shown(folded[near[0]])}?" if near else ""
