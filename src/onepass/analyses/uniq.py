"""A stream without its duplicates: pass on each row whose key has not come before."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from onepass import _native
from onepass.contract.sketch import Unstored
from onepass.core.errors import InputError, InputTypeError, QuestionError
from onepass.core.keys import Keys, KeyTable
from onepass.core.records import record
from onepass.core.texts import as_texts, present_mask
from onepass.distinct.bloom import BloomFilter
from onepass.engines.targets import Target, composite
from onepass.io import LINE, RECORD, Column, Layout
from onepass.terms.base import Plain, Term
from onepass.terms.scope import Scope

CAPACITY = 10_000_000


class Seen(Unstored):
    """The keys so far: their 64-bit fingerprints, or with an `error` rate, a Bloom filter."""

    _needs_one_lane = True

    def __init__(self, capacity: int = CAPACITY, error: float | None = None) -> None:
        super().__init__()
        self.capacity, self.count = capacity, 0
        self._filter = None if error is None else BloomFilter(capacity, error)
        self._table = KeyTable()

    @property
    def full(self) -> bool:
        return self._filter is None and self.count > self.capacity

    def first_sightings(self, keys: Keys) -> NDArray[np.bool_]:
        """Which keys are new. If that makes it `full`, the marks end before the first too many."""
        if self._filter is not None:
            new = self._filter.add_new(keys)
            self.count += int(new.sum())
            return new
        numbers = self._table.insert(Keys.from_words(keys.fingerprints(0).view(np.int64)))
        # Keys are numbered in order of arrival, so a new one raises the highest number so far.
        new = np.diff(np.maximum.accumulate(np.append(self.count - 1, numbers))) > 0
        self.count = len(self._table)
        return new[: int(np.argmax(numbers == self.capacity))] if self.full else new

    def expected_mistakes(self) -> float:
        """At most how many new keys are expected to have been taken for repeats.

        The chance of that only rises, so the chance as it is now stands for all.
        """
        rate = 0 if self._filter is None else self._filter.false_positive_rate
        return self.count * rate / (1 - rate) if rate < 1 else np.inf

    def _merge(self, other: Self) -> None:
        raise InputTypeError("which row came first cannot be told from two parts")

    def _nbytes(self) -> int:
        return self._table.nbytes + (self._filter.nbytes if self._filter else 0)


def line_end(layout: Layout) -> bytes:
    return b"\r\n" if ("line ends", "CRLF") in layout.details else b"\n"


@record
class UniqTarget(Target):
    """A target that calls `write` with the lines of the new rows, or else with the `repeats`.

    A row with no key repeats nothing, and so counts as new.
    """

    _: KW_ONLY
    write: Callable[[bytes], None]
    repeats: bool = False
    line_end: bytes = b"\n"

    def __post_init__(self) -> None:
        self.items = self.items or (Plain(LINE),)
        super().__post_init__()
        if self.lists:
            raise QuestionError(f"{self.lists[0]} gives a row several keys; it needs one")

    def matched(self, layout: Layout, names: Mapping[Column, str]) -> Target:
        return replace(self, line_end=line_end(layout))

    def absorb(self, sketch: Any, scope: Scope) -> int:
        keys = composite([term.column(scope) for term in (*self.by, *self.items)])
        keyed = np.flatnonzero(present_mask(keys))
        marks = sketch.first_sightings(keys.take(keyed))
        new = np.ones(keyed[len(marks)] if sketch.full else len(scope), bool)
        new[keyed[: len(marks)]] = marks
        records = Plain(RECORD).column(scope).take(np.flatnonzero(new != self.repeats))
        self.write(_native.pack_texts(as_texts(records), self.line_end)[0].tobytes())
        if sketch.full:
            raise InputError(
                f"there are more than {sketch.capacity:,} different keys, so it stops here; "
                "raise --capacity, or pass --error for a Bloom filter, which takes less memory"
            )
        scope.count("found {n} row{s} with no key, which repeat nothing", len(scope) - len(keyed))
        return len(scope)

    @property
    def terms(self) -> list[Term]:
        return [*super().terms, Plain(RECORD)]
