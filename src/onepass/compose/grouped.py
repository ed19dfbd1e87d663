"""A sketch for each group of a stream."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, Self, cast

import numpy as np
from numpy.typing import NDArray

from onepass import _native
from onepass.compose.base import Batch, Chunks, Combinator, Member, write_nested
from onepass.compose.object_bank import ObjectBank
from onepass.compose.rows import Integers, Rows, holder_for, plainest
from onepass.contract.distinct_counter import DistinctCounter
from onepass.contract.quantity import QuantitySketch
from onepass.contract.sketch import atomic, locked
from onepass.contract.stream import StreamSketch
from onepass.core import checks
from onepass.core.answers import Answer, ByGroup, Description, Question
from onepass.core.columns import Chunk
from onepass.core.errors import CounterOverflowError, InputError, InputTypeError
from onepass.core.estimates import Estimates
from onepass.core.keys import Keys, KeyTable, as_keys, one_key
from onepass.core.metadata import labelled
from onepass.core.numbers import Measure, Numbers, Weights, checked_total, total_weight
from onepass.core.payload import Reader, Writer
from onepass.core.quantities import joined
from onepass.core.sequences import KeyValues
from onepass.distinct.distinct import DistinctBank

_MOST_GROUPS = 2**30
_BYTES_A_ROW = 24  # about, while an update holds it back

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

    A group takes about 100 bytes besides its text. While it is small it has no sketch, only its
    rows, at 8 to 48 bytes each besides their text. So the stored form holds the items of small
    groups, except around `Distinct`, where it holds their hashes.

    >>> from onepass import Distinct
    >>> users = Grouped(Distinct())
    >>> users.update(["/", "/faq", "/", "/"], ["ann", "ann", "bob", "ann"])
    >>> {page: int(sketch.estimate()) for page, sketch in users.items()}
    {'/': 2, '/faq': 1}
    """

    _may_differ = ("parameters", "max_groups")
    _keeps_first_type = True
    _needs = "groups"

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
        self._table = KeyTable()  # which numbers the groups
        self._bank = self._template._bank() or ObjectBank(self._template)
        self._weight = 0  # the sum of the weights' sizes, each rounded up
        self._use(self._template)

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
        groups: KeyValues = labelled(self.metadata, KeyValues(self._groups()))
        return iter(groups)

    @locked
    def __contains__(self, group: object) -> bool:
        """Whether any row had this group."""
        return bool(self._table.find(one_key(group))[0] >= 0)

    @locked
    def __getitem__(self, group: Any) -> Member:
        """A copy of one group's sketch."""
        (number,) = self._table.find(one_key(group)).tolist()
        if number < 0:
            raise KeyError(group)
        return self._member(number)

    @locked
    def distinct_counts(self, confidence: float | None = None) -> Estimates:
        """Around `Distinct`: every group's `estimate` at once, in the order of the groups."""
        if not isinstance(self._bank, DistinctBank):
            raise InputTypeError(f"these groups hold {self._template._kind}, not Distinct")
        return self._bank.counts(len(self._table), confidence)

    @locked
    def to_table(self) -> Any:
        """A `pyarrow.Table` with a row for each group, from which `onepass.rollup` answers.

        It has the groups' columns, under the names that `scan` read or else `group`, and then a
        binary column `sketch`, of stored sketches. Groups of no one Arrow type become text.
        """
        from onepass.compose.cells import sketch_table

        members = map(self._member, range(len(self._table)))
        return sketch_table(members, self.metadata, KeyValues(self._table.keys()))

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
        groups = labelled(self.metadata, KeyValues(self._groups())[: question.most_groups])
        answer: ByGroup | None = self._bank.answers(question, groups) if groups else None
        if answer is None:
            each = (self._member(number)._ask(question) for number in range(len(groups)))
            answer = ByGroup.of(zip(groups, each, strict=True), like)
        shown = len(self) if len(groups) == len(self) else f"{len(groups)} of {len(self):,}"
        return replace(answer, title=like.title, about={"groups": shown})

    @classmethod
    def _of(cls, like: Member, groups: Keys, members: Sequence[Member], max_groups: int) -> Self:
        """From the sketches of different groups, which it takes over. `like` is the smallest."""
        grouped = cls(like, max_groups=max_groups)
        grouped._use(like.copy())
        bank, parameters = grouped._bank, like._parameters()
        kept = [at for at, member in enumerate(members) if not bank.is_empty(member)]
        grouped._table.insert(groups.take(np.array(kept, np.int64)))
        grouped._grow_bank()
        for number, member in enumerate(members[at] for at in kept):
            member = member if member._parameters() == parameters else member + like
            grouped._weight = grouped._weight_with(bank.put(number, member))
        if kept and None not in (counts := [members[at]._counted() for at in kept]):
            grouped._restore_counted(counts)
        return grouped

    def _member(self, number: int) -> Member:
        member = self._bank.sketch(number)
        if self._bank.counts_rows:
            member._restore_counted(self._bank.queues.rows_ever(np.array([number])).item())
        member._changed()
        return cast(Member, member)

    @locked
    def _groups(self) -> Keys:
        return self._table.keys()

    @atomic
    def _put_in_order(self) -> None:
        """Number the groups in their natural order, in place of that of their arrival."""
        groups, self._table = self._table.keys(), KeyTable()
        order = _native.shown_order(groups, natural=True)
        self._table.insert(groups.take(order))
        self._bank.renumber(order)

    def _use(self, template: Any) -> None:
        self._template, self._holder = template, holder_for(template)
        self._bank.use(template, self._holder.enough)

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
        """The bank cannot give rows back. So they are held until all have been accepted, or until
        it is cheaper to go on with a copy of it."""
        before, groups = dict(vars(self)), len(self._table)
        held, nbytes = list[tuple[Integers, Rows]](), 0
        try:
            for (keys, items), weights in batches:
                if self._bank is before["_bank"] and held and self._outweighs_bank(nbytes):
                    self._bank = copy.deepcopy(self._bank)
                    self._use(self._template)
                while held and self._bank is not before["_bank"]:
                    self._push(*held.pop(0))
                    self._bank.feed_due()
                held.append(self._accepted(keys, items, weights))
                nbytes += _BYTES_A_ROW * len(keys)
        except BaseException:
            vars(self).update(before)
            self._use(self._template)
            self._forget_groups_from(groups)
            raise
        for numbers, rows in held:
            self._push(numbers, rows)
        self._bank.feed_due()

    def _outweighs_bank(self, nbytes: int) -> bool:
        return nbytes > 32 * len(self._bank.queues) and nbytes > self._bank.nbytes

    def _accepted(self, groups: Keys, items: Any, weights: Weights) -> tuple[Integers, Rows]:
        if isinstance(items, Numbers) and items.measure is not self._template._measure:
            self._expect(items.measure)
        weights = weights if self._holder.counts_repeats else None
        self._weight = self._weight_with(_size(weights, len(items)))
        numbers = self._table.insert(groups)
        check_groups(len(self._table), self._max_groups)
        rows = self._holder.hold(items)._replace(weights=weights)
        if not self._bank.takes_all:
            self._try(numbers, rows)
        return numbers, rows

    def _push(self, numbers: Integers, rows: Rows) -> None:
        self._grow_bank()
        self._bank.queues.push(numbers, *rows)

    def _grow_bank(self) -> None:
        """Any coins of a group's sketch depend on its key, and not on when it came."""
        if (known := len(self._bank.queues)) < len(self._table):
            self._bank.queues.grow(self._table.keys(known).fingerprints(0))

    def _expect(self, measure: Measure) -> None:
        """Make ready for values of this measure, or raise. The template keeps it for all groups."""
        template = self._template.copy()
        template._measure = joined(template._measure, measure) if len(self._table) else measure
        self._use(template)

    def _try(self, numbers: Integers, rows: Rows) -> None:
        """Raise now any error that these items would cause when a member takes them."""
        template = self._template
        sure = template._has_room() and template._longest_key is None and not template._checks_items
        if sure or not len(numbers):
            return
        try:
            self._holder.feed(template._blank(), rows)
        except CounterOverflowError:  # which may be only from taking all the groups as one
            order = numbers.argsort(kind="stable")
            for run in np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1):
                self._holder.feed(template._blank(), rows.take(run))

    def _weight_with(self, more: int) -> int:
        """While the total fits 64 bits, so does every counter of every member."""
        weight = self._weight + more * self._holder.counts_repeats
        return int(checked_total(weight, "Grouped"))

    def _forget_groups_from(self, count: int) -> None:
        if len(self._table) > count:
            kept, self._table = self._table.keys().take(np.arange(count)), KeyTable()
            self._table.insert(kept)

    # The contract.

    def _merge(self, other: Self) -> None:
        theirs, limit = other._table.keys(), max(self._max_groups, other._max_groups)
        if len(self._table) + len(theirs) > limit:
            check_groups(len(self._table) + int((self._table.find(theirs) < 0).sum()), limit)
        weight = self._weight_with(other._weight)
        if isinstance(self._template, QuantitySketch) and len(theirs):
            self._expect(other._template._measure)
        if (smaller := self._smaller_template(other)) is not None:
            self._use(smaller)
            self._bank.shrink()
        self._weight, self._max_groups = weight, limit
        counted = [side._bank.counts_rows for side in (self, other) if len(side._table)]
        self._bank.counts_rows = any(counted) and all(counted)
        numbers = self._table.insert(theirs)
        self._grow_bank()
        self._bank.merge(other._bank, numbers)

    def _stir_coins(self, salt: int) -> None:
        self._template._stir_coins(salt)
        self._bank.stir_coins(salt)

    @locked
    def _count_rows(self) -> None:
        if not len(self._table) and isinstance(self._template, DistinctCounter):
            self._bank.counts_rows = True

    def _counted(self) -> Any:
        """The rows of each group, in the order in which the groups are stored."""
        if not self._bank.counts_rows:
            return None
        return self._bank.queues.rows_ever(_native.key_order(self._table.keys())).tolist()

    def _restore_counted(self, counted: Any) -> None:
        self._template._blank()._restore_counted(0)  # which raises unless its members keep counts
        totals = np.array(counted, np.int64)
        if totals.shape != (len(self._table),) or (totals < 1).any():
            raise ValueError("its counts of rows do not fit its groups")
        self._bank.queues.set_rows_ever(totals)
        self._bank.counts_rows = True

    def _settings(self) -> dict[str, Any]:
        return {"max_groups": self._max_groups}

    def _nbytes(self) -> int:
        return self._table.nbytes + self._bank.nbytes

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
        groups, queues = self._table.keys(), self._bank.queues
        order = _native.key_order(groups)
        has_member, sizes = self._bank.settle()[order], queues.rows(order)
        sizes[has_member | (sizes >= self._holder.enough)] = 0
        rows = Rows(*queues.read(order[sizes > 0]))
        if self._order_free:
            weighed = [] if rows.weights is None else [rows.weights]
            rows = rows.take(_sorted_within(sizes, [*weighed, *self._holder.sort_keys(rows)]))
        weights = plainest(rows.weights)

        write_nested(out, self._template)
        out.uint(self._weight)
        out.keys(groups.take(order))
        out.integers(sizes)
        self._holder.write(out, rows)
        out.uint(0 if weights is None else 1 if weights.dtype.kind == "i" else 2)
        if weights is not None:
            (out.integers if weights.dtype.kind == "i" else out.array)(weights)
        self._bank.write(order[sizes == 0], out)

    def _read(self, source: Reader) -> None:
        self._use(self._template)  # which now knows its measure
        self._weight, groups = source.uint(checks.INT64_MAX), source.keys()
        check_groups(len(groups), self._max_groups)
        numbers, sizes = self._table.insert(groups), source.integers(len(groups))
        source.check(len(self._table) == len(groups), "a group comes twice")
        source.check(((sizes >= 0) & (sizes <= source.left)).all(), "a group's size is impossible")
        count = int(sizes.sum())
        rows, form = self._holder.read(source, count), source.uint(2)
        weights: NDArray[Any] | None = None
        if form:
            weights = source.integers(count) if form == 1 else source.array(np.float64, count)
            weights = self._checked(weights)
            source.check(weights.all(), "a weight is 0")
        possible = (
            _size(weights, count) <= self._weight if self._holder.counts_repeats else not form
        )
        source.check(possible, "its weights exceed their total")
        numbers, rows = numbers.repeat(sizes), rows._replace(weights=weights)
        if not self._bank.takes_all:
            self._try(numbers, rows)
        self._push(numbers, rows)
        spare = self._weight - _size(weights, count)
        for number in np.flatnonzero(sizes == 0).tolist():
            member = self._read_member(source)
            source.check(not self._bank.is_empty(member), "a group is empty")
            spare -= self._bank.put(number, member)
        # A native member adds without checking, which is safe while all weights fit 64 bits.
        source.check(spare >= 0 or not self._holder.counts_repeats, "its sketches weigh too much")


def _sorted_within(sizes: Integers, columns: list[NDArray[Any]]) -> Integers:
    """The rows of runs of these sizes, with each run in order of the last column, and so on."""
    order = np.lexsort(columns) if columns[1:] else columns[0].argsort()
    runs = np.arange(len(sizes), dtype=np.int32).repeat(sizes)
    return order[_native.partition(runs[order], len(sizes))[0]]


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
