"""Questions and answers as plain data. A sketch makes an answer, and a printer shows it.

Each subclass of `Answer` is a *shape*. Printers know the shapes, and no sketch.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, fields, replace
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from onepass.core.errors import InputTypeError, OnepassError
from onepass.core.estimate import Estimate, exactly
from onepass.core.estimates import Estimates
from onepass.core.hit import Hit
from onepass.core.keys import readings, sort_order
from onepass.core.records import record
from onepass.core.sequences import listed, stretches, taken
from onepass.core.text import key_text

Columns = dict[str, Any]  # lists or arrays, all of one length. Their names are public.
KEY_COLUMNS = ("group", "key")  # the others hold figures
_AT_ONCE = 256  # answers of groups that are made while iterating


class Question(NamedTuple):
    """What to ask a sketch. A sketch's `_asks` names those of the first six that it heeds."""

    k: int | None = None
    phi: float | None = None
    keys: Sequence[Any] = ()
    q: Sequence[float] = ()
    connected: Sequence[str] = ()
    forest: bool = False

    default_q: Sequence[float] = (0.0, 0.01, 0.25, 0.5, 0.75, 0.9, 0.99, 1.0)
    now: float | None = None  # where a window ends; by default at its latest event
    histogram: bool = False  # whether a distribution should come with one
    listing: bool = False  # whether to give a row for each counter, node or coefficient
    figures: Sequence[str] = ()  # those of a summary that are wanted; by default all
    most_groups: int | None = None  # for a quick look, which leaves out what is too large to show


@record
class Answer:
    """What a sketch says to a question."""

    _: KW_ONLY
    title: str = ""
    about: Mapping[str, Any] | None = None  # figures on the stream as a whole
    caveat: str = ""  # why the answer may be wrong beyond its bounds, or why there is none
    hint: Literal["", "capacity", "count", "member", "phi", "diff"] = ""  # what would tell more

    def columns(self) -> Columns:
        """The answer as a table."""
        raise NotImplementedError

    def lead(self) -> Estimate | None:
        """The first figure, by which groups are ranked; `None` if there is none."""
        return None

    def map(self, change: Callable[[Any], Answer]) -> Answer:
        """This answer after `change`; or, if it is by group, each group's."""
        return change(self)

    def with_keys(self, change: Callable[[Any], Any]) -> Answer:
        """This answer with any column of counted keys after `change`."""
        return self


@record
class Number(Answer):
    """One estimate, such as a distinct count. A `whole` one is a count with a fraction."""

    estimate: Estimate
    name: str = "distinct"
    whole: bool = False
    _: KW_ONLY
    title: str = "distinct keys"

    @property
    def exact(self) -> bool:
        return self.estimate.exact

    def lead(self) -> Estimate:
        return self.estimate

    def columns(self) -> Columns:
        return estimate_columns([self.estimate])


@record
class Hits(Answer):
    """Keys and their counts. `confidence` is `None` if the bounds are guaranteed."""

    hits: Sequence[Hit]
    total: float | None = None
    confidence: float | None = None
    bounded: bool = True  # whether its table has columns for the bounds

    @classmethod
    def of_keys(
        cls, keys: Sequence[Any], estimate: Callable[[Any], Estimate], total: float | None
    ) -> Self:
        """The counts of keys that a user typed, each in the reading that has the largest."""
        found = [max(map(estimate, readings(key)), key=lambda x: abs(x.value)) for key in keys]
        hits = [Hit(key, x.value, x.lower, x.upper) for key, x in zip(keys, found, strict=True)]
        return cls(hits, total, min(x.confidence for x in found))

    @property
    def exact(self) -> bool:
        certain = not self.caveat and self.confidence in (None, 1)
        return certain and all(hit.lower == hit.upper for hit in self.hits)

    def with_keys(self, change: Callable[[Any], Any]) -> Answer:
        pairs = zip(self.hits, change([hit.key for hit in self.hits]), strict=True)
        return replace(self, hits=[hit._replace(key=key) for hit, key in pairs])

    def lead(self) -> Estimate | None:
        return Estimate(*self.hits[0][1:], self.confidence or 1) if self.hits else None

    def columns(self) -> Columns:
        names = Hit._fields if self.bounded else ("key", "count")
        columns = {name: [getattr(hit, name) for hit in self.hits] for name in names}
        levels = {"confidence": [self.confidence] * len(self.hits)}
        return columns if self.confidence is None else columns | levels


class Bars(NamedTuple):
    """A histogram. Bar i counts the values from edge i to just below the next.

    The outer edges are the min and the max, and the last bar includes its end. The others are
    round, and evenly spaced unless `log`. If all the values are `whole`, so are the edges.
    """

    edges: Sequence[Any]
    counts: Sequence[float]
    log: bool
    whole: bool


@record
class Distribution(Answer):
    """Quantiles, as pairs of a share and its value. There are none if `count` is 0."""

    quantiles: Sequence[tuple[float, Estimate]]
    count: float
    min: float | None
    max: float | None
    bars: Bars | None = None

    @property
    def exact(self) -> bool:
        return all(value.exact for _, value in self.quantiles)

    def lead(self) -> Estimate | None:
        return self.quantiles[0][1] if self.quantiles else None

    def columns(self) -> Columns:
        found = estimate_columns([value for _, value in self.quantiles])
        return {"q": [q for q, _ in self.quantiles]} | found


@record
class Stats(Answer):
    """A count of rows, and perhaps more `answers` by name, such as "p99(bytes)".

    One with no values to go by is `None`, or a `Hit` with no key.
    """

    count: float
    answers: Mapping[str, Estimate | Hit | None] | None = None

    @property
    def exact(self) -> bool:
        found = (self.answers or {}).values()
        return not self.caveat and all(one is None or one.lower == one.upper for one in found)

    def lead(self) -> Estimate:
        return exactly(self.count)

    def values(self) -> dict[str, Any]:
        """Each answer without its bounds: a number, or a top key."""
        answers = (self.answers or {}).items()
        found = {n: x.key if isinstance(x, Hit) else getattr(x, "value", None) for n, x in answers}
        return {"count": self.count} | found

    def columns(self) -> Columns:
        row = {}
        for name, value in self.values().items():
            row[name], found = value, (self.answers or {}).get(name)
            if name != "count":
                ends = ("count", "lower", "upper") if isinstance(found, Hit) else ("lower", "upper")
                row |= {f"{name} {end}": getattr(found, end, None) for end in ends}
        return {name: [value] for name, value in row.items()}


@record
class Sample(Answer):
    """Some of a stream's items. If it is `exact`, these are all of them."""

    items: Sequence[Any]
    exact: bool = False

    def columns(self) -> Columns:
        return {"key": self.items}


class Change(NamedTuple):
    """How a key's count changed. If `start` is given, only that much of the key is known."""

    key: Any
    change: int
    lower: int
    upper: int
    start: Any = None

    @property
    def known(self) -> Any:
        return self.key if self.start is None else self.start


@record
class Changes(Answer):
    """The keys whose counts differ: all of them, or with a `caveat` the largest that were found."""

    changes: Sequence[Change]
    confidence: float = 1

    @classmethod
    def by_key(cls, changes: Iterable[Change], title: str = "") -> Self:
        return cls(sorted(changes, key=lambda one: sort_order(one.known)), title=title)

    @property
    def exact(self) -> bool:
        return not self.caveat

    def columns(self) -> Columns:
        ordered = sorted(self.changes, key=lambda one: sort_order(one.key))
        return {"key": [one.key for one in ordered], "count": [one.change for one in ordered]}


@record
class Components(Answer):
    """A graph's components, and if asked, whether two nodes are connected or a spanning forest."""

    sizes: dict[str, int]  # "nodes", "components" and "largest"
    connected: bool | None = None
    forest: Sequence[tuple[Any, ...]] | None = None
    absent: Sequence[str] = ()  # of the two nodes, those that no edge names

    def columns(self) -> Columns:
        return {name: [size] for name, size in self.sizes.items()}


@record
class Facts(Answer):
    """Names and values. `table` is given if it is not simply one row of those."""

    facts: dict[str, Any]
    exact: bool = True
    table: Columns | None = None

    def columns(self) -> Columns:
        return self.table or {name: [value] for name, value in self.facts.items()}


@record
class Preview(Facts):
    """What was detected about a file, and its `first` rows under their `names`."""

    names: Sequence[str] = ()
    first: Sequence[Sequence[Any]] = ()
    numbers: Sequence[int] = ()  # of those rows, from 1
    passes: Sequence[bool] | None = None  # for each of those, if there is a condition


@record
class Description(Answer):
    """What a sketch is, in place of an answer. `error` is why a query of it failed, if one did."""

    facts: dict[str, Any]
    error: OnepassError | None = None

    def columns(self) -> Columns:
        if self.error:
            raise self.error
        raise InputTypeError(f"this {self.facts['kind']} has no table of its own: {self.title}")


class Leads(NamedTuple):
    """The places of the groups that have a first figure, and arrays of that and its bounds."""

    places: Any
    value: Any
    lower: Any
    upper: Any

    @classmethod
    def of(cls, places: Any, *columns: Any) -> Self:
        arrays = (c if isinstance(c, np.ndarray) else np.fromiter(c, object) for c in columns)
        return cls(np.asarray(places, np.int64), *arrays)


@record
class ByGroup(Answer):
    """An answer for each of `groups`, held as columns so that there can be millions.

    Group i's answer is `like`, with value i of each of `fields`.
    """

    groups: Sequence[Any]
    like: Answer
    fields: Mapping[str, Sequence[Any]]

    @classmethod
    def of(cls, answers: Iterable[tuple[Any, Answer]], like: Answer) -> Self:
        """From pairs of a group and its answer. `like` is the answer of a group with no rows."""
        groups, columns = [], {field.name: list[Any]() for field in fields(like)}
        for group, answer in answers:
            groups.append(group)
            for name, column in columns.items():
                column.append(getattr(answer, name))
        return cls(groups, like, columns, title=like.title)

    def __iter__(self) -> Iterator[tuple[Any, Any]]:
        for rows in stretches(len(self.groups), _AT_ONCE):
            columns = (listed(taken(own, rows)) for own in (self.groups, *self.fields.values()))
            for group, *values in zip(*columns, strict=True):
                yield group, replace(self.like, **dict(zip(self.fields, values, strict=True)))

    def take(self, rows: Any) -> Self:
        """These groups, in this order."""
        rows = np.asarray(rows, np.int64)
        columns = {name: taken(column, rows) for name, column in self.fields.items()}
        return replace(self, groups=taken(self.groups, rows), fields=columns)

    def map(self, change: Callable[[Any], Answer]) -> Answer:
        return ByGroup.of(((group, change(answer)) for group, answer in self), change(self.like))

    def with_keys(self, change: Callable[[Any], Any]) -> Answer:
        return self.map(lambda one: one.with_keys(change)) if isinstance(self.like, Hits) else self

    def columns(self) -> Columns:
        columns: Columns = {name: [] for name in ("group", *self.like.columns())}
        for group, answer in self:
            own = answer.columns()
            columns["group"] += [group] * height(own)
            for name, column in own.items():
                columns[name].extend(column)
        return columns

    def leads(self) -> Leads:
        found = {at: x for at, (_, one) in enumerate(self) if (x := one.lead()) is not None}
        ends = ([getattr(x, name) for x in found.values()] for name in Leads._fields[1:])
        return Leads.of([*found], *ends)

    def first_caveat(self) -> str:
        pairs = zip(self.groups, self.fields.get("caveat", ()), strict=False)
        return next((f"in group {key_text(group):.60}, {why}" for group, why in pairs if why), "")


def estimate_columns(found: Sequence[Estimate]) -> Columns:
    names = ("value", "lower", "upper")
    if isinstance(found, Estimates):
        columns = {name: getattr(found, name) for name in names}
        return columns | {"confidence": np.where(found.exact, 1.0, found.confidence)}
    columns = {name: [getattr(x, name) for x in found] for name in names}
    return columns | {"confidence": [float(x.confidence) for x in found]}


def height(columns: Columns) -> int:
    return len(next(iter(columns.values()), ()))
