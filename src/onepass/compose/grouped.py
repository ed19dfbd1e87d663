"""A sketch for each group of a stream."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any, Self, cast

import numpy as np
from numpy.typing import NDArray

from onepass import _native
from onepass.compose.base import Batch, Chunks, Combinator, Member, write_nested
from onepass.compose.row_counts import RowCounts
from onepass.compose.rows import Rows, holder_for, plainest, ranks
from onepass.contract.distinct_counter import DistinctCounter
from onepass.contract.quantity import QuantitySketch
from onepass.contract.sketch import atomic, locked
from onepass.contract.stream import StreamSketch
from onepass.core import checks
from onepass.core.answers import Answer, ByGroup, Description, Question
from onepass.core.columns import Chunk
from onepass.core.errors import CounterOverflowError, InputError, InputTypeError
from onepass.core.estimates import Estimates
from onepass.core.interrupts import uninterrupted
from onepass.core.keys import Keys, KeyTable, as_keys, key_values, one_key
from onepass.core.metadata import labelled
from onepass.core.numbers import Measure, Numbers, Weights, checked_total, total_weight
from onepass.core.ordering import natural_order
from onepass.core.payload import Reader, Writer
from onepass.core.quantities import joined
from onepass.distinct.distinct import Distinct

_MOST_GROUPS = 2**30
# Waiting rows may take this many bytes for each group, so that a call to a sketch brings it some
# hundreds of them; but never less than the first of these bounds, nor more than the second.
_BYTES_A_GROUP, _LEAST_BYTES, _MOST_BYTES = 2**14, 2**20, 2**26
_BYTES_A_BATCH = 600  # for its Python objects

MAX_GROUPS = 10_000_000


class Grouped(Combinator[Member], Mapping[Any, Member]):
    """A sketch like `sketch` for each group of a stream: a read-only mapping of group to sketch.

    Each is the sketch that its group's rows would have given alone, with the same guarantee.
    Looking one up gives a copy. Only the parameters of `sketch` are used, not what it holds.

    A group is any key, and a tuple for several columns. A row whose group or item is missing is
    skipped; a missing member of a tuple is kept. Groups are in order of arrival until they are
    stored. More than `max_groups` of them is an `InputError`, and weights whose sizes add up, over
    all groups, to more than 64 bits are an `OverflowError`. Around a `BloomFilter`, nothing can be
    removed.

    A group takes about 50 bytes besides its text. While it is small it has no sketch, only its
    rows, at 12 to 28 bytes each besides their text. So the stored form holds the items of small
    groups, except around `Distinct`, where it holds their hashes.

    >>> from onepass import Distinct
    >>> users = Grouped(Distinct())
    >>> users.update(["/", "/faq", "/", "/"], ["ann", "ann", "bob", "ann"])
    >>> {page: int(sketch.estimate()) for page, sketch in users.items()}
    {'/': 2, '/faq': 1}
    """

    # Rows first wait. Dealing sorts them by group and gives each long run to its group's member;
    # the short runs wait on. After a full deal, a group has a member or waiting rows, never both,
    # and which it has depends on its rows alone.

    _may_differ = ("parameters", "max_groups")
    _keeps_first_type = True
    _needs = "groups"

    _waiting: list[Rows]  # those that the last deal parked, then the fresh ones
    _parked_bytes: int
    _fresh_bytes: int
    _fully_dealt: bool
    _rows: RowCounts | None = None  # once a pass has filled a `DistinctCounter` for each group
    _lent = False  # whether an update that may yet fail needs the members as they are

    def __init__(self, sketch: Member, *, max_groups: int = MAX_GROUPS) -> None:
        if not isinstance(sketch, StreamSketch):
            hint = "; put the Windowed outside" if isinstance(sketch, Combinator) else ""
            raise InputTypeError(
                f"sketch is {sketch!r:.80}; Grouped needs a sketch of keys or of numbers, "
                f"such as Distinct(){hint}"
            )
        super().__init__(sketch)
        self._max_groups = checks.whole("max_groups", max_groups, 1, _MOST_GROUPS)
        self._order_free = sketch._order_free  # type: ignore[misc]
        self._flips_coins = sketch._flips_coins
        self._holder = holder_for(self._template)
        self._table = KeyTable()
        self._weight = 0  # the sum of the weights' sizes, each rounded up
        no_items = self._holder.hold(self._template._convert([]))
        self._park(Rows(np.zeros(0, np.int32), no_items, None), fully=True)

    def update(self, groups: Any, items: Any, weights: Any = None) -> None:
        """Take many rows, as columns of one length. A frame of groups gives tuples.

        If this raises, nothing was applied, except from a one-shot iterator: then the error says
        how many leading rows were.
        """
        self._update({"groups": groups, "items": items}, weights)

    def add(self, group: Any, item: Any, weight: float = 1) -> None:
        """Take one row."""
        weighed = {} if type(weight) is int and weight == 1 else {"weights": [weight]}
        chunks = {"groups": [group], "items": [item], **weighed}
        _native.uninterrupted(self._apply_steps, [chunks], {})

    @locked
    def __len__(self) -> int:
        """The number of groups."""
        return len(self._table)

    def __iter__(self) -> Iterator[Any]:
        """Each group in turn."""
        return iter(labelled(self.metadata, key_values(self._groups())))

    @locked
    def __contains__(self, group: object) -> bool:
        """Whether any row had this group."""
        return bool(self._table.find(one_key(group))[0] >= 0)

    @locked
    def __getitem__(self, group: Any) -> Member:
        """A copy of one group's sketch."""
        key = one_key(group)
        (number,) = self._table.find(key).tolist()
        if number < 0:
            raise KeyError(group)
        rows = self._dealt()
        if number in self._members:
            member = self._members[number].copy()
        else:
            (member,) = self._new_members(key)
            self._feed(member, rows.take(np.arange(*rows.starts(number, number + 1))))
        if self._rows:
            member._restore_counted(self._rows.totals()[number])
        return cast(Member, member)

    @locked
    def distinct_counts(self, confidence: float | None = None) -> Estimates:
        """Around `Distinct`: every group's `estimate` at once, in the order of the groups."""
        if not isinstance(self._template, Distinct):
            raise InputTypeError(f"these groups hold {self._template._kind}, not Distinct")
        level = checks.level(confidence, self._template._parameters()["confidence"])
        sizes = np.diff(self._dealt().starts(0, len(self._table)))
        value, lower, upper = (sizes.astype(np.int64) for _ in range(3))
        exact = np.ones(len(sizes), bool)
        for number, member in self._members.items():
            answer = member.estimate(level)
            value[number], lower[number], upper[number] = answer.value, answer.lower, answer.upper
            exact[number] = answer.exact
        if self._rows:
            value, lower, upper = np.minimum([value, lower, upper], self._rows.totals())
        return Estimates(value, lower, upper, level, exact)

    def plot(self, *, q: Sequence[float] = (0.5,), ax: Any = None) -> Any:
        """Draw each group's first figure with its bounds, on a Matplotlib Axes, and return that.

        Groups of times give a line, or one for each value of a second group. Others give bars for
        the 30 greatest. A sketch of quantiles is asked for `q`.
        """
        from onepass.display.plots import plot_groups

        shares = [q] if isinstance(q, int | float) else q
        asked = shares if "q" in self._template._asks else [None]
        answers = {one: self._ask(Question(q=[] if one is None else [one])) for one in asked}
        return plot_groups(answers, self.metadata, ax)

    def __eq__(self, other: object) -> bool:
        """Whether they have the same groups, with equal sketches."""
        if not isinstance(other, Grouped):
            return NotImplemented
        if super().__eq__(other):
            return True
        alike = self._parameters() == other._parameters() and len(self) == len(other)
        return alike and self._template == other._template and self.items() <= other.items()

    def _answer(self, question: Question) -> Answer:
        question = question._replace(histogram=False)
        like = self._template._answer(question)
        if isinstance(like, Description) and question.listing:
            return self._description(f"look up a group; {like.title}")
        groups = list(islice(self, question.most_groups))
        if isinstance(self._template, Distinct):  # with no Python call for a group
            counts = self.distinct_counts()[: len(groups)]
            answer = ByGroup(groups, like, {"estimate": counts}, title=like.title)
        else:
            answer = ByGroup.of(((group, self[group]._ask(question)) for group in groups), like)
        shown = len(self) if len(groups) == len(self) else f"{len(groups)} of {len(self):,}"
        return replace(answer, about={"groups": shown})

    @locked
    def _groups(self) -> Keys:
        return self._table.keys()

    @atomic
    def _put_in_order(self) -> None:
        """Number the groups in their natural order, in place of that of their arrival."""
        groups, rows = self._table.keys(), self._dealt()
        order = np.array(natural_order(key_values(groups)), np.int64)
        numbers, self._table = ranks(order).astype(np.int32), KeyTable()
        self._table.insert(groups.take(order))
        self._members = {int(numbers[old]): member for old, member in self._members.items()}
        self._rows = self._rows and RowCounts(self._rows.totals()[order])
        self._park(rows._replace(groups=numbers[rows.groups]).by_group(len(order)), fully=True)

    # Taking rows in.

    def _converted(self, chunks: Chunks) -> list[Any]:
        return [as_keys(chunks["groups"]), self._template._convert(chunks["items"])]

    def _checked(self, weights: Chunk) -> NDArray[Any]:
        checked = super()._checked(weights)
        # Whether such a removal is allowed depends on the rows before it, which may be waiting.
        if self._template._checks_deletions and checked.min(initial=0) < 0:
            raise InputError(
                f"a weight is {checked.min()}, but a Grouped {self._template._kind} cannot take "
                "negative weights"
            )
        return checked

    def _apply_all(self, batches: Iterator[Batch]) -> None:
        before, groups, waiting = dict(vars(self)), len(self._table), len(self._waiting)
        self._lent = True
        try:
            for (keys, items), weights in batches:
                if self._crowded():
                    self._deal()
                self._accept(keys, items, weights)
        except BaseException:
            vars(self).update(before)
            del self._waiting[waiting:]
            self._forget_groups_from(groups)
            raise
        finally:
            self._lent = False
        if self._crowded():
            self._deal()

    def _accept(self, groups: Keys, items: Any, weights: Weights) -> None:
        if isinstance(items, Numbers) and items.measure is not self._template._measure:
            self._expect(items.measure)
        weights = weights.copy() if weights is not None and self._holder.counts_repeats else None
        self._weight = self._weight_with(_size(weights, len(items)))
        numbers = self._table.insert(groups)
        check_groups(len(self._table), self._max_groups)
        rows = Rows(numbers.astype(np.int32), self._holder.hold(items), weights)
        self._try(rows)
        self._wait(rows)
        self._rows = self._rows and self._rows.plus(rows.groups)

    def _expect(self, measure: Measure) -> None:
        """Make ready for values of this measure, or raise. The template keeps it for all groups."""
        template = self._template.copy()
        template._measure = joined(template._measure, measure) if len(self._table) else measure
        self._template, self._holder = template, holder_for(template)

    def _try(self, rows: Rows) -> None:
        """Raise now any error that these items would cause when they are dealt."""
        template = self._template
        sure = template._has_room() and template._longest_key is None and not template._checks_items
        if sure or not len(rows.groups):
            return
        try:
            self._holder.feed(template._blank(), rows)
        except CounterOverflowError:  # which may be only from taking all the groups as one
            order = rows.groups.argsort(kind="stable")
            for run in np.split(order, np.flatnonzero(np.diff(rows.groups[order])) + 1):
                self._holder.feed(template._blank(), rows.take(run))

    def _weight_with(self, more: int) -> int:
        """While the total fits 64 bits, so does every counter of every member."""
        weight = self._weight + more * self._holder.counts_repeats
        return int(checked_total(weight, "Grouped"))

    def _forget_groups_from(self, count: int) -> None:
        if len(self._table) > count:
            kept, self._table = self._table.keys().take(np.arange(count)), KeyTable()
            self._table.insert(kept)

    # Dealing them out.

    def _wait(self, rows: Rows) -> None:
        self._waiting.append(rows)
        self._fresh_bytes += rows.nbytes() + _BYTES_A_BATCH
        self._fully_dealt = False

    def _park(self, rows: Rows, *, fully: bool) -> None:
        self._waiting, self._fully_dealt = [rows], fully
        self._parked_bytes, self._fresh_bytes = rows.nbytes(), 0

    def _crowded(self) -> bool:
        """Waiting for as many new rows as parked ones keeps the cost of dealing linear."""
        allowed = min(max(_BYTES_A_GROUP * len(self._table), _LEAST_BYTES), _MOST_BYTES)
        return self._fresh_bytes > max(allowed, self._parked_bytes)

    def _dealt(self) -> Rows:
        """Deal fully, and return the rows of the groups with no member, in order of group."""
        if not self._fully_dealt:
            self._deal(fully=True)
        return self._waiting[0]

    @uninterrupted
    def _deal(self, *, fully: bool = False) -> None:
        if self._lent:
            self._members, self._lent = copy.deepcopy(self._members), False
        count = len(self._table)
        self._waiting = [Rows.concat(self._waiting)]  # each step frees the rows of the one before
        self._waiting = [self._waiting[0].by_group(count)]
        self._waiting = [rows := self._holder.thinned(self._waiting[0])]
        starts = rows.starts(0, count)
        sizes = np.diff(starts)
        due = sizes >= self._holder.enough
        if fully:
            due[list(self._members)] = True
        numbers, fed = np.flatnonzero(due & (sizes > 0)), np.zeros(count, bool)
        self._give_members(numbers)
        try:
            for number in numbers.tolist():
                run = np.arange(starts[number], starts[number + 1])
                self._feed(self._members[number], rows.take(run))
                fed[number] = True
        finally:  # even after an error, no row that a member has may wait to be counted again
            rows = rows.take(np.flatnonzero(~fed[rows.groups])) if fed.any() else rows
            self._park(rows.compact(), fully=fully and bool(fed[numbers].all()))

    def _feed(self, member: Any, rows: Rows) -> None:
        self._holder.feed(member, rows)
        member._changed()

    def _give_members(self, numbers: NDArray[Any]) -> None:
        if lacking := [number for number in numbers.tolist() if number not in self._members]:
            members = self._new_members(self._table.keys().take(np.array(lacking)))
            self._members.update(zip(lacking, members, strict=True))

    def _new_members(self, groups: Keys) -> list[Any]:
        """Empty sketches. Any coins depend on the group, and not on when it came."""
        return [self._template._blank(part) for part in groups.fingerprints(0).tolist()]

    # The contract.

    def _merge(self, other: Self) -> None:
        theirs, limit = other._table.keys(), max(self._max_groups, other._max_groups)
        if len(self._table) + len(theirs) > limit:
            check_groups(len(self._table) + int((self._table.find(theirs) < 0).sum()), limit)
        weight = self._weight_with(other._weight)
        if isinstance(self._template, QuantitySketch) and len(theirs):
            self._expect(other._template._measure)
        self._shrink_to(other)
        self._weight, self._max_groups, self._holder = weight, limit, holder_for(self._template)
        ours, numbers = np.arange(len(self._table)), self._table.insert(theirs).astype(np.int32)
        self._rows = RowCounts.merged((self._rows, ours), (other._rows, numbers))
        if other._members:
            self._give_members(numbers[list(other._members)])
            self._deal(fully=True)  # so that our rows come before theirs
            for number, member in other._members.items():
                self._members[numbers[number]].merge(member)
        for rows in other._waiting:
            self._wait(rows._replace(groups=numbers[rows.groups]))
        if self._crowded():
            self._deal()

    def _stir_coins(self, salt: int) -> None:
        for sketch in (self._template, *self._members.values()):
            sketch._stir_coins(salt)

    @locked
    def _count_rows(self) -> None:
        if not len(self._table) and isinstance(self._template, DistinctCounter):
            self._rows = RowCounts()

    def _counted(self) -> Any:
        """The rows of each group, in the order in which the groups are stored."""
        return self._rows and self._rows.totals()[_native.key_order(self._table.keys())].tolist()

    def _restore_counted(self, counted: Any) -> None:
        self._template._blank()._restore_counted(0)  # which raises unless its members keep counts
        self._rows = RowCounts.restored(counted, len(self._table))

    def _settings(self) -> dict[str, Any]:
        return {"max_groups": self._max_groups}

    def _nbytes(self) -> int:
        members: int = sum(member._nbytes() for member in self._members.values())
        return self._table.nbytes + self._parked_bytes + self._fresh_bytes + members

    def _write(self, out: Writer) -> None:
        """The parameters `sketch` and `parameters` give the members' kind and their parameters.

        - A `blob`: the payload of an empty member. `uint`: the sum of the sizes of all weights,
          each rounded up (0 around `Distinct`).
        - The n groups as `keys`, in order of kind, and then of signed word or of bytes.
        - n `integers`: each group's number of rows, or 0 if it has a sketch.
        - The items of all those rows, by group. Around `Distinct`, an `array` of u64 fingerprints.
          Around a sketch of numbers, an `array` of 64-bit words and `integers` that tag them: 0 an
          f64, 1 an i64, 2 + 4r an f64 that is a rounded integer, which r more would restore (0 if
          that is not known). Otherwise, `keys`. A group's rows are sorted if the sketch's bytes do
          not depend on order, and otherwise as they came.
        - Their weights: `uint` 0 if all are 1; or `uint` 1 and `integers`; or `uint` 2 and an
          `array` of f64.
        - For each group that has a sketch, a `blob` of its payload.
        """
        rows, groups = self._dealt(), self._table.keys()
        order = _native.key_order(groups)
        rows = rows._replace(groups=ranks(order).astype(np.int32)[rows.groups])
        if self._order_free:
            weighed = [] if rows.weights is None else [rows.weights]
            rows = rows.take(np.lexsort([*weighed, *self._holder.sort_keys(rows.items)]))
        rows = rows.by_group(len(order))
        sizes, weights = np.diff(rows.starts(0, len(order))), plainest(rows.weights)

        write_nested(out, self._template)
        out.uint(self._weight)
        out.keys(groups.take(order))
        out.integers(sizes)
        self._holder.write(out, rows.items)
        out.uint(0 if weights is None else 1 if weights.dtype.kind == "i" else 2)
        if weights is not None:
            (out.integers if weights.dtype.kind == "i" else out.array)(weights)
        for number in order[sizes == 0].tolist():
            write_nested(out, self._members[number])

    def _read(self, source: Reader) -> None:
        self._holder = holder_for(self._template)  # which now knows its measure
        self._weight, groups = source.uint(checks.INT64_MAX), source.keys()
        check_groups(len(groups), self._max_groups)
        numbers, sizes = self._table.insert(groups), source.integers(len(groups))
        source.check(len(self._table) == len(groups), "a group comes twice")
        source.check(((sizes >= 0) & (sizes <= source.left)).all(), "a group's size is impossible")
        count = int(sizes.sum())
        items, form = self._holder.read(source, count), source.uint(2)
        weights: NDArray[Any] | None = None
        if form:
            weights = source.integers(count) if form == 1 else source.array(np.float64, count)
            weights = self._checked(weights)
            source.check(weights.all(), "a weight is 0")
        possible = (
            _size(weights, count) <= self._weight if self._holder.counts_repeats else not form
        )
        source.check(possible, "its weights exceed their total")
        rows = Rows(numbers.astype(np.int32).repeat(sizes), items, weights)
        self._try(rows)
        self._wait(rows)
        self._members = {n: self._read_member(source) for n in np.flatnonzero(sizes == 0).tolist()}


def check_groups(groups: int, limit: int) -> None:
    if groups > limit:
        raise InputError(
            f"there are more than {limit:,} groups; group by something coarser, or raise max_groups"
        )


def _size(weights: Weights, rows: int) -> int:
    """The sum of the weights' sizes, each rounded up."""
    if weights is None:
        return rows
    sizes = np.abs(weights)
    return int(total_weight(sizes if sizes.dtype.kind == "i" else np.ceil(sizes).astype(int), rows))
