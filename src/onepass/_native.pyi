"""The per-item loops. Each section is one file of `native/`."""

from collections.abc import Callable, Sequence
from typing import Any, Final, ParamSpec, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

CPU: str

_P = ParamSpec("_P")
_T = TypeVar("_T")

# Guards

def uninterrupted(function: Callable[_P, _T], /, *args: _P.args, **kwargs: _P.kwargs) -> _T:
    """Call a function with interrupts held off; see `core/interrupts.py`."""

def interruptibly(function: Callable[_P, _T], /, *args: _P.args, **kwargs: _P.kwargs) -> _T:
    """Call a function with the hold lifted, unless it is within another hold.

    If the function swallows an interrupt, as some libraries do, that is raised when it returns.
    """

def unguarded(function: Callable[_P, _T], /, *args: _P.args, **kwargs: _P.kwargs) -> _T:
    """As `interruptibly`, for a user's own code, which may catch an interrupt on purpose."""

def keep_freed_memory() -> None:
    """Make this process keep some of the memory that it frees, for the next batch."""

def forks() -> int:
    """How many forks lie between this process and the one that imported onepass."""

class Lock:
    """A re-entrant lock. `with` is safe only while interrupts are held off, and `call` always."""

    def __enter__(self) -> None: ...
    def __exit__(self, *error: object) -> None: ...
    def call(self, function: Callable[_P, _T], /, *args: _P.args, **kwargs: _P.kwargs) -> _T: ...

# Keys

class Keys:
    """An unchanging column of keys. It may be a view of the memory that it was made from."""

    @staticmethod
    def from_words(
        words: NDArray[np.int64],
        kind: int = 1,
        form: int = 0,
        kinds: NDArray[np.uint8] | None = None,
    ) -> Keys: ...
    @staticmethod
    def from_spans(
        data: NDArray[np.uint8],
        starts: NDArray[np.int64],
        ends: NDArray[np.int64],
        kind: int = 9,
        form: int = 1,
    ) -> Keys:
        """Text, in place. A negative start is a missing key."""
    @staticmethod
    def from_offsets(data: NDArray[np.uint8], offsets: NDArray[np.int32], form: int, /) -> Keys: ...
    @staticmethod
    def from_views(
        views: NDArray[np.uint8], buffers: Sequence[NDArray[np.uint8]], form: int, /
    ) -> Keys: ...
    @staticmethod
    def from_reals(values: NDArray[np.float64], /) -> Keys: ...
    @staticmethod
    def from_objects(
        objects: list[Any], start: int, stop: int, encode: Callable[[Any], bytes], /
    ) -> Keys: ...
    @staticmethod
    def from_encoded(data: NDArray[np.uint8], offsets: NDArray[np.int64], /) -> Keys:
        """The inverse of `encoded`. Raises `ValueError` if the structure is not valid."""
    @staticmethod
    def tuples(columns: Sequence[Keys], /) -> Keys:
        """Composite keys, one from each row. A missing member is kept."""
    @staticmethod
    def concat(parts: Sequence[Keys], /) -> Keys:
        """The parts end to end, copied: the result holds on to no other memory."""
    def __len__(self) -> int: ...
    def take(self, rows: NDArray[np.int64], /) -> Keys:
        """A view of these rows. A negative row is a missing key."""
    def indexed(
        self, indices: NDArray[np.int32] | None, valid: NDArray[np.uint8] | None, offset: int
    ) -> Keys:
        """As `take`, or all the rows, less the nulls of an Arrow bitmap from its bit `offset`."""
    def without_nulls(self, valid: NDArray[np.uint8], offset: int, /) -> Keys:
        """The keys whose bits are set in an Arrow bitmap, from bit `offset` on."""
    def members(self) -> list[Keys] | None:
        """The inverse of `tuples`; or `None`, unless all are tuples of one width."""
    def present(self) -> NDArray[np.int64] | None:
        """The rows that are not missing, or `None` if that is all of them."""
    def fingerprints(self, seed: int, /) -> NDArray[np.uint64]: ...
    def encoded(self, typed: bool) -> tuple[NDArray[np.uint8], NDArray[np.int64]]:
        """The encodings end to end, and their n + 1 offsets. They hold forms if `typed`."""
    def to_list(self, decode: Callable[[bytes], Any], /) -> list[Any]: ...
    def tags(self) -> NDArray[np.uint8]:
        """Each key's kind, with its form in the high four bits."""
    def words(self) -> NDArray[np.int64]:
        """Each key's word; 0 for a key that holds bytes."""
    def sizes(self) -> NDArray[np.int64]:
        """The bytes of each key's payload."""

class KeyTable:
    """Numbers keys from 0, in order of arrival. Missing and absent keys get -1. Not thread-safe."""

    def __len__(self) -> int: ...
    @property
    def nbytes(self) -> int: ...
    def insert(self, keys: Keys, /) -> NDArray[np.int64]: ...
    def find(self, keys: Keys, /) -> NDArray[np.int64]: ...
    def keys(self, first: int = 0) -> Keys:
        """A copy of the keys from number `first` on, in order."""

class Inbox:
    def add(self, item: Any, weight: float = 1) -> None:
        """Take one item, `weight` times over."""

def open_inbox(
    inbox: Inbox, takes: int, least_weight: int, most_weight: int, longest_key: int, /
) -> None: ...
def fill_inbox(inbox: Inbox, items: list[Any], /) -> bool: ...
def note_and_set(inbox: Inbox, item: Any, owner: Any, name: str, value: Any, /) -> bool: ...
def inbox_size(inbox: Inbox, /) -> int: ...
def drain_inbox(
    inbox: Inbox, /
) -> tuple[Keys | NDArray[np.float64], NDArray[np.int64] | None] | None: ...

# Terms. A key is read as its text: an integer as its digits, a tuple as its members with blanks
# between them, and any other kind as empty.

Pieces = tuple[NDArray[np.int64], NDArray[np.uint8], NDArray[np.int64]]  # rows, bytes, offsets

def pack_texts(keys: Keys, ending: bytes, /) -> tuple[NDArray[np.uint8], NDArray[np.int64]]:
    """The texts end to end, each followed by `ending`, and their n + 1 offsets."""

def join_texts(
    pieces: Sequence[bytes | Keys], rows: int, /
) -> tuple[NDArray[np.uint8], NDArray[np.int64]]:
    """As `pack_texts`, for rows that are each made of pieces. Fractions are spelt as by `repr`."""

def spelt_with(
    keys: Keys, allowed: NDArray[np.bool_], first: NDArray[np.bool_], /
) -> NDArray[np.bool_]:
    """Which keys are no text, or have only bytes that are `allowed` and a `first` that is too."""

def text_lengths(keys: Keys, /) -> NDArray[np.int64]:
    """The number of UTF-8 characters in each."""

def compare_texts(keys: Keys, other: bytes, /) -> NDArray[np.int32]:
    """Negative, zero or positive, as each text's bytes sort before, with or after `other`."""

def find_text(keys: Keys, wanted: bytes, at_start: bool, at_end: bool, /) -> NDArray[np.bool_]: ...
def split_texts(keys: Keys, separator: bytes, /) -> Pieces:
    """The pieces that are not empty. An empty `separator` stands for any ASCII blank."""

def split_json_arrays(keys: Keys, /) -> Pieces:
    """Each member of texts in square brackets, as the line `{"m":member}`."""

def parse_times(
    keys: Keys, patterns: Sequence[str], latest: int, /
) -> tuple[NDArray[np.int64], NDArray[np.uint8]]:
    """Microseconds since 1970, and how each time was written (`io.times.Written`)."""

# Distinct counts

class HashSet:
    """A set of fingerprints."""

    def __len__(self) -> int: ...
    @property
    def nbytes(self) -> int: ...
    def insert_keys(self, keys: Keys, seed: int, limit: int, /) -> bool:
        """Returns False, having stopped early, once the set holds more than `limit`."""
    def insert(self, hashes: NDArray[np.uint64], limit: int, /) -> bool:
        """Says whether it has stayed within `limit`. Once it has not, it takes no more."""
    def hashes(self) -> NDArray[np.uint64]:
        """The members, in no particular order."""

def exaloglog_insert_keys(registers: NDArray[np.uint32], keys: Keys, seed: int, /) -> None: ...
def exaloglog_insert(registers: NDArray[np.uint32], hashes: NDArray[np.uint64], /) -> None: ...
def exaloglog_merge(registers: NDArray[np.uint32], other: NDArray[np.uint32], /) -> None: ...
def exaloglog_evidence(registers: NDArray[np.uint32], /) -> tuple[list[int], list[int]]: ...
def exaloglog_estimate(registers: NDArray[np.uint32], /) -> tuple[float, float]: ...
def exaloglog_encode(registers: NDArray[np.uint32], unseen: NDArray[np.uint16], /) -> bytes: ...
def exaloglog_decode(
    registers: NDArray[np.uint32], unseen: NDArray[np.uint16], data: NDArray[np.uint8], /
) -> None: ...

# Frequent keys

class TopCounters:
    """The state of a `TopK`: counters for up to twice `capacity` keys, and floors for the rest.

    The caller makes sure that the total stays within 63 bits.
    """

    def __init__(self, capacity: int, /) -> None: ...
    @staticmethod
    def of_whole(
        capacity: int,
        total: float,
        bar: float,
        keys: Keys,
        seen: NDArray[Any],
        missed: NDArray[Any],
        floors: NDArray[Any],
        /,
    ) -> TopCounters: ...
    @staticmethod
    def of_real(
        capacity: int,
        total: float,
        bar: float,
        keys: Keys,
        seen: NDArray[Any],
        missed: NDArray[Any],
        floors: NDArray[Any],
        /,
    ) -> TopCounters: ...
    @property
    def total(self) -> float:
        """An `int`, until any weight has been a fraction."""
    @property
    def nbytes(self) -> int: ...
    def update(self, keys: Keys, /) -> None: ...
    def update_whole(self, keys: Keys, weights: NDArray[Any], /) -> None: ...
    def update_real(self, keys: Keys, weights: NDArray[Any], total: float, /) -> None: ...
    def merge(self, other: TopCounters, /) -> None: ...
    def payload(self) -> bytes: ...
    def counts(self) -> tuple[NDArray[Any], NDArray[Any]]:
        """`seen` and `missed` for each key of the table."""
    def keys(self, rows: NDArray[np.int64], /) -> Keys:
        """A copy of some keys of the table."""
    def look_up(self, keys: Keys, /) -> tuple[NDArray[Any], NDArray[Any]]:
        """`seen` and `missed` for any keys that are not missing."""
    def floors(self) -> NDArray[Any]:
        """A copy of the floors. There are none while all of them equal the bar."""
    @property
    def text_bytes(self) -> int: ...
    def top(self, k: int, phi: float, /) -> tuple[Any, ...]:
        """As `TopKMembers.top`, for one group. A negative `phi` asks for no share."""
    def highest_floor(self) -> float:
        """The most that any absent key may have."""

# Counter tables

def table_update(
    cells: NDArray[np.int64], seed: int, signs: int, keys: Keys, weights: NDArray[np.int64] | None
) -> bool:
    """Returns whether a weight left a cell with no sign below zero, if only for a moment."""

def table_update_and_read(
    cells: NDArray[np.int64], seed: int, keys: Keys, weights: NDArray[np.int64] | None
) -> NDArray[np.int64]: ...
def table_update_conservatively(
    cells: NDArray[np.int64], seed: int, keys: Keys, weights: NDArray[np.int64] | None
) -> None: ...
def table_read(
    cells: NDArray[np.int64], seed: int, has_signs: bool, keys: Keys, median: bool, /
) -> NDArray[np.int64]: ...
def groups_update(
    cells: NDArray[np.int64], seed: int, keys: Keys, weights: NDArray[np.int64]
) -> None: ...
def cauchy_update(
    sums: NDArray[np.int64], seed: int, keys: Keys, weights: NDArray[np.int64]
) -> None: ...

# Quantiles and samples

class Bins:
    """Counts floats, none of them NaN, by bin. Counts are int64 until some weights are float64."""

    whole: bool
    rounded: bool
    def __init__(self, most: int, coarsest: int, /) -> None: ...
    @property
    def nbytes(self) -> int: ...
    def update(self, values: NDArray[np.float64], weights: NDArray[Any] | None) -> None: ...
    def assign(
        self, edges: NDArray[np.float64], counts: NDArray[Any], shift: int, min: float, max: float
    ) -> None: ...
    def merge(self, other: Bins, /) -> None: ...
    def payload(self) -> bytes: ...
    def occupied(self) -> tuple[NDArray[np.float64], NDArray[Any], int]:
        """The rising edges, their counts, and the shift."""
    def members(self, edges: NDArray[np.float64], /) -> NDArray[np.float64]:
        """For each bin in turn: its least possible value, its middle, and its greatest."""
    def quantiles(self, shares: Sequence[float], /) -> NDArray[np.float64]:
        """For each share in turn: a lower bound, the value, and an upper bound."""
    def total(self) -> float: ...
    def range(self) -> tuple[float, float]: ...

def bin_edges(values: NDArray[np.float64], shift: int, /) -> NDArray[np.float64]: ...

class PowerSums:
    """The state of a `Summary`. Its two sums are little-endian, in two's complement."""

    count: Final[int]
    rounded: Final[bool]
    nbytes: Final[int]
    sum: Final[bytes]
    squares: Final[bytes]
    min: Final[float]
    max: Final[float]
    def update(
        self, words: NDArray[np.int64], tags: NDArray[np.int64] | None, weights: NDArray[Any] | None
    ) -> None: ...
    def update_integers(self, values: NDArray[np.int64], /) -> None: ...
    def assign(
        self,
        count: int,
        rounded: bool,
        ends: NDArray[np.int64],
        tags: NDArray[np.int64] | None,
        sum: bytes,
        squares: bytes,
    ) -> None: ...
    def merge(self, other: PowerSums, /) -> None: ...
    def payload(self) -> bytes: ...

class PriorityHeap:
    """The `k` items of least priority."""

    coins: int
    count: int
    gap: float
    passed_units: int
    passed_weight: float
    def __init__(self, k: int, coins: int, /) -> None: ...
    @property
    def nbytes(self) -> int: ...
    def update(self, items: Keys, weights: NDArray[Any] | None) -> None: ...
    def assign(
        self,
        items: Keys,
        priorities: NDArray[np.float64],
        weights: NDArray[np.float64],
        positions: NDArray[np.int64],
        /,
    ) -> None: ...
    def blank(self, part: int, /) -> PriorityHeap: ...
    def merge(self, other: PriorityHeap, /) -> None: ...
    def payload(self) -> bytes: ...
    def sample(self) -> Keys:
        """The kept items, in the order of the stream."""

# Recovery and graphs

def cells_update(
    cells: NDArray[np.uint64], keys: Keys, weights: NDArray[np.int64] | None, seed: int
) -> bool:
    """`cells` is (rows, levels, width, words). Whether some key wrapped a count in every row."""

def cells_add(
    target: NDArray[np.uint64],
    places: NDArray[np.int64],
    source: NDArray[np.uint64],
    subtract: bool,
) -> int:
    """Add block i of `source` to block `places[i]`. Returns in how many a count wrapped."""

def cells_lone_keys(cells: NDArray[np.uint64], seed: int, /) -> tuple[NDArray[np.int64], Keys]:
    """The cells that hold one key alone, and those keys."""

def graph_update(
    cells: NDArray[np.uint64],
    low: NDArray[np.int64],
    high: NDArray[np.int64],
    edges: NDArray[np.int64],
    weights: NDArray[np.int64],
    seed: int,
) -> bool:
    """`cells` is (slots, 2 * levels, rounds, 3). Whether an edge wrapped a count in every round."""

def graph_lone_edges(cells: NDArray[np.uint64], seed: int, /) -> NDArray[np.int64]:
    """For each cell, the edge that it holds alone, or -1."""

# Small counters and filters

def morris_add(
    levels: NDArray[Any],
    rows: NDArray[np.int64],
    weights: NDArray[np.int64] | None,
    log_base: float,
    coins: int,
) -> int:
    """Returns the number of coins drawn, as does `morris_merge`."""

def morris_merge(
    levels: NDArray[Any], others: NDArray[Any], log_base: float, coins: int
) -> int: ...
def majority_vote(
    held: Keys, lead: int, keys: Keys, weights: NDArray[np.int64] | None
) -> tuple[int, int]:
    """The row of the new candidate, or -1 if `held` stays, and its lead."""

def add_powers(sums: NDArray[np.uint64], numbers: NDArray[np.int64]) -> None: ...
def first_root(coefficients: NDArray[np.uint64], first: int, last: int, /) -> int: ...
def frugal_walk(
    at: float, values: NDArray[np.float64], step: float, up: float, down: float, coins: int, /
) -> float: ...
def lower_minima(minima: NDArray[np.uint64], keys: Keys, seed: int) -> None: ...
def bloom_cells(
    cells: int, probes: int, fingerprints: NDArray[np.uint64], /
) -> NDArray[np.uint64]: ...
def bloom_find(
    table: NDArray[np.uint8], counting: bool, probes: int, keys: Keys, seed: int, /
) -> NDArray[np.bool_]: ...
def bloom_add(
    table: NDArray[np.uint8],
    counting: bool,
    probes: int,
    keys: Keys,
    seed: int,
    weights: NDArray[np.int64] | None,
) -> NDArray[np.bool_]:
    """For each key: whether it was there or, if its weight is negative, could be taken out."""

# DataSketches

def theta_hashes(keys: Keys, seed: int, /) -> NDArray[np.uint64]:
    """The 63-bit hash of each key; 0 for empty text."""

def hll_coupons(keys: Keys, seed: int, /) -> NDArray[np.uint32]:
    """The coupon of each key; 0 for empty text."""

def hll_insert(registers: NDArray[np.uint8], coupons: NDArray[np.uint32]) -> bool:
    """Returns whether any register rose."""

def kll_update(
    levels: Sequence[NDArray[np.float64]],
    widths: Sequence[int],
    blocks: NDArray[np.float64],
    weights: NDArray[np.int64] | None,
    coins: int,
) -> tuple[list[NDArray[np.float64]], list[int]]:
    """Takes sorted rows. Returns the levels, and how often each was compacted, at a coin a time."""

# JSON

def scan_json(
    data: NDArray[np.uint8],
    paths: Sequence[bytes],
    most_found: int,
    newline: int,
    within: Sequence[bytes],
    place: int,
    last: bool,
    loose: bool,
    skip_bad: bool,
    /,
) -> tuple[Any, ...]:
    """Each path's (path, rows, types, text, borders); the records' starts and ends; the offset and
    place at which to resume; whether the array `within` was met; the fault that stopped the scan,
    if any, and where; and the counts of lines of noise and of damaged records."""

# Groups

Integers = NDArray[np.int64]

def partition(
    groups: NDArray[np.int32], count: int, /
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The rows in order of group, stably, and the `count` + 1 offsets of the groups' runs."""

def key_order(keys: Keys, /) -> NDArray[np.int64]:
    """The rows in order of kind, and then of signed word or of bytes."""

def shown_order(keys: Keys, natural: bool) -> NDArray[np.int64]:
    """The rows by `sort_order`. If it is `natural`, text of digits stands among the numbers."""

class Queues:
    """The rows that wait in each group, as keys or as words. Groups are numbered from 0."""

    patience: int  # the rows at which a group is given a member
    run: int  # the rows that wait for it at a time
    def __init__(self, keyed: bool, /) -> None: ...
    def __len__(self) -> int: ...
    @property
    def nbytes(self) -> int: ...
    def grow(self, parts: NDArray[np.uint64], /) -> None:
        """Add a group for each of these, which seed their members' coins."""
    def push(self, groups: Integers, items: Any, tags: Integers | None, weights: Any) -> None: ...
    def append(self, other: Queues, numbers: Integers, /) -> None: ...
    def read(self, groups: Integers, /) -> tuple[Any, Integers | None, Any]:
        """A copy of these groups' items, tags and weights, end to end."""
    def clear(self, group: int, /) -> None: ...
    def take_due(self) -> Integers:
        """The groups that have come to a full `run` since the last call."""
    def renumber(self, order: Integers, /) -> None: ...
    def parts(self, groups: Integers, /) -> Integers: ...
    def rows(self, groups: Integers, /) -> Integers: ...
    def rows_ever(self, groups: Integers, /) -> Integers: ...
    def set_rows_ever(self, counts: Integers, /) -> None: ...

class _Members(Queues):
    """Queues with the states that they feed. `Bank` says what these do.

    A method that answers is given a number of groups, and answers for that many of the first.
    """

    def __init__(self) -> None: ...
    def settle(self) -> NDArray[np.bool_]: ...
    def shrink(self) -> None: ...
    def merge(self, other: Self, numbers: Integers, /) -> None: ...
    def get(self, group: int, /) -> Any: ...
    def put(self, group: int, state: Any, /) -> None: ...
    def payloads(self, groups: Integers, head: bytes, /) -> bytes: ...

class DistinctMembers(_Members):
    def use(self, registers: int, /) -> None: ...
    def estimates(self, groups: int, /) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Counts, and their relative standard errors, which are negative where they are exact."""

class QuantilesMembers(_Members):
    def use(self, most: int, coarsest: int, unit: int, /) -> None: ...
    def quantiles(self, groups: int, shares: Sequence[float], /) -> tuple[NDArray[Any], ...]:
        """For each group in turn: its quantiles, its `range`, its `total`, and whether it is
        `rounded`. Then the groups that may be inexact, and both bounds of their quantiles."""

class TopKMembers(_Members):
    def use(self, capacity: int, /) -> None: ...
    def top(self, groups: int, k: int, phi: float, /) -> tuple[Any, ...]:
        """The borders of each group's hits; their keys, and what they have seen and missed;
        each group's total; and whether it has dropped any key."""

class SummaryMembers(_Members):
    def counts(self, groups: int, /) -> tuple[Integers, NDArray[np.bool_]]:
        """Also whether all of a group's values are below 2**63 in size."""
    def sums(self, groups: int, /) -> tuple[list[int], Integers]:
        """Odd integers or 0, and the powers of two that multiply them."""
    def squares(self, groups: int, /) -> tuple[list[int], Integers]: ...
    def least(self, groups: int, /) -> list[float]: ...
    def greatest(self, groups: int, /) -> list[float]: ...

class ReservoirMembers(_Members):
    def use(self, pattern: PriorityHeap, /) -> None: ...
    def stir(self, salt: int, /) -> None: ...
    def samples(self, groups: int, /) -> tuple[Integers, Keys, Integers]:
        """The borders of each group's items; those items; and each group's count."""

# Delimited text

class Syntax:
    def __init__(
        self, newline: str, delimiter: str, quote: str, escape: bool, trim: bool, /
    ) -> None: ...

class Survey:
    cut: int  # the bytes of whole records, before any runaway quote
    lines: int  # in those bytes
    ascii: bool
    in_quotes: bool  # at the end
    runaway: bool  # a quote was left open, and was closed by the next field's

def survey(data: NDArray[np.uint8], syntax: Syntax, /) -> Survey: ...
def split_rows(
    data: NDArray[np.uint8],
    syntax: Syntax,
    places: Sequence[int],
    from_right: bool,
    most: int,
    width: int = 0,
    comments: str = "",
    header: bytes = b"",
    reorders: bool = False,
    literal: bool = False,
    escapes: bool = False,
) -> tuple[NDArray[np.int64], NDArray[np.int64], int, list[int]]:
    """The starts and ends of about `most` records, then of each place in them; the bytes consumed;
    and the count of each `Finding`."""

def split_log(
    data: NDArray[np.uint8],
    starts: NDArray[np.int64],
    ends: NDArray[np.int64],
    places: Sequence[int],
    layout: str,
    /,
) -> tuple[NDArray[np.int64], NDArray[np.int64], int]:
    """The starts and ends of each place in some lines, and how many lines do not fit."""

def split_pattern(
    data: NDArray[np.uint8],
    starts: NDArray[np.int64],
    ends: NDArray[np.int64],
    places: Sequence[int],
    lead: bytes,
    steps: Sequence[tuple[int, bytes, int, bool]],
    least: int,
    wrapped: bool,
    /,
) -> tuple[NDArray[np.int64], NDArray[np.int64], int]: ...
def find_pairs(
    data: NDArray[np.uint8],
    starts: NDArray[np.int64],
    ends: NDArray[np.int64],
    keys: Sequence[bytes],
    /,
) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.uint8], list[int], int]:
    """The starts and ends of each key's values; a copy of the data to find them in, if any had
    escapes; how many lines have each key; and how many have no pair."""

def pair_keys(
    data: NDArray[np.uint8], starts: NDArray[np.int64], ends: NDArray[np.int64], most: int, /
) -> list[bytes]: ...
def has_partial_lines(data: NDArray[np.uint8], /) -> bool: ...
def marked_lines(data: NDArray[np.uint8], mark: bytes, /) -> NDArray[np.int64]: ...
def drop_equal(
    data: NDArray[np.uint8],
    starts: NDArray[np.int64],
    ends: NDArray[np.int64],
    null: bytes,
    padded: bool,
) -> None: ...
def parse_suffixes(
    data: NDArray[np.uint8],
    starts: NDArray[np.int64],
    ends: NDArray[np.int64],
    decimal: str,
    seconds: NDArray[np.float64],
    kinds: NDArray[np.uint8],
) -> None:
    """Gives each text's `Suffix` and a duration's seconds, and moves `ends` to before a flag."""

def parse_numbers(
    data: NDArray[np.uint8],
    starts: NDArray[np.int64],
    ends: NDArray[np.int64],
    decimal: str,
    reals: NDArray[np.float64],
    wholes: NDArray[np.int64],
    kinds: NDArray[np.uint8],
) -> list[int]:
    """Returns how many are missing, whole, real and bad, and whether any holds a comma."""

def mend_strays(
    data: NDArray[np.uint8], leads: int, table: NDArray[np.uint16], /
) -> tuple[int, NDArray[np.uint8]]:
    """How many bytes are not UTF-8 and, if any, the text with each as `table[byte - 128]`."""

# Least squares

def embed_dense(
    table: NDArray[np.float64], coins: int, rows: NDArray[np.float64], targets: NDArray[np.float64]
) -> None: ...
def embed_sparse(
    table: NDArray[np.float64],
    coins: int,
    starts: NDArray[np.int64],
    columns: NDArray[np.int64],
    values: NDArray[np.float64],
    targets: NDArray[np.float64],
) -> None: ...
def gradient(
    rows: NDArray[np.float64],
    x: NDArray[np.float64],
    b: NDArray[np.float64],
) -> NDArray[np.float64]:
    """`rows.T @ (b - rows @ x)`."""
