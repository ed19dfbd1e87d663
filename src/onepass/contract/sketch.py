"""The base class of every sketch: answering, merging, storing, copying and locking."""

import copy
import functools
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, ClassVar, Concatenate, ParamSpec, Self, TypeVar

from onepass import _native
from onepass.contract.slips import refusing_data
from onepass.core.answers import Answer, Description, Question
from onepass.core.catalogue import MODULES
from onepass.core.errors import IncompatibleError, InputTypeError, OnepassError
from onepass.core.files import FilePath, write_atomically
from onepass.core.interrupts import uninterrupted
from onepass.core.metadata import merge_metadata
from onepass.core.payload import Reader, Writer

AnySketch = TypeVar("AnySketch", bound="Sketch")
Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_NOT_COPIED = ("_lock", "_stirred_after")


def locked(
    method: Callable[Concatenate[AnySketch, Arguments], Result],
) -> Callable[Concatenate[AnySketch, Arguments], Result]:
    """Run a method alone on the sketch, once all that `add` was given has been applied.

    Every public method and property that reads the state needs this.
    """

    def settled(self: AnySketch, /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        self._settle()
        return method(self, *args, **kwargs)

    @functools.wraps(method)
    def wrapper(self: AnySketch, /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        return self._lock.call(settled, self, *args, **kwargs)

    return wrapper


def atomic(
    method: Callable[Concatenate[AnySketch, Arguments], Result],
) -> Callable[Concatenate[AnySketch, Arguments], Result]:
    """As `locked`, for a method that changes the state: interrupts wait until it is over."""
    return uninterrupted(locked(method))


class Sketch(ABC):
    """A small summary of a stream. Every sketch can be merged, stored, copied and compared.

    A sketch may be shared between threads. Ctrl-C, or any other interrupt, leaves it as it was
    before the call or as it is after it.
    """

    metadata: dict[str, Any]
    """JSON data that is stored with the sketch, and is no part of `==`.

    `scan` records `rows`, `skipped` and `columns` here.
    """

    # Whether the bytes depend on the updates alone, and not on their order or the merge tree.
    _order_free: ClassVar[bool] = False
    # The parameters in which two sketches may differ and still merge.
    _may_differ: ClassVar[tuple[str, ...]] = ()
    # Whether it promises that nothing exact about its stream is kept, so nothing may wrap it.
    _pan_private: ClassVar[bool] = False
    # Whether, although order-free otherwise, it gives a key back as the type that came first.
    _keeps_first_type: ClassVar[bool] = False
    # Whether one sketch must take the whole stream, in order, to give the answer of one thread.
    _needs_one_lane: ClassVar[bool] = False
    # Whether it has coins that its clones would share; see `_stir_coins`.
    _flips_coins = False
    _stirred_after: int | None = None  # how many forks, if ever
    # The column that it needs beside its items: "groups" or "times".
    _needs: ClassVar[str] = ""
    # The fields of a `Question` that mean something to it.
    _asks: ClassVar[tuple[str, ...]] = ()
    # The stored kind. A user's subclass is stored as the onepass class it derives from.
    _kind: ClassVar[str]

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        names = [base.__name__ for base in cls.__mro__]
        cls._kind = next((name for name in names if name in MODULES), names[0])
        if "__init__" in vars(cls) and cls.__module__.startswith("onepass."):
            cls.__init__ = refusing_data(cls.__init__)  # type: ignore[method-assign]

    def __init__(self) -> None:
        self._lock = _native.Lock()
        self.metadata = {}

    # What a sketch defines. The lock is held when these are called, and so are interrupts when one
    # is to change the state. `copy.deepcopy` must work on its attributes.

    @abstractmethod
    def _parameters(self) -> dict[str, Any]:
        """Arguments, as JSON data, from which the constructor makes an empty sketch like this."""

    @abstractmethod
    def _merge(self, other: Self) -> None:
        """Take in a compatible sketch, sharing nothing mutable with it; or raise, unchanged."""

    @abstractmethod
    def _write(self, out: Writer) -> None:
        """Write the state. Two sketches are equal if their parameters and these bytes are."""

    @abstractmethod
    def _read(self, source: Reader) -> None:
        """Fill an empty sketch, checking every invariant that queries and kernels rely on."""

    @abstractmethod
    def _nbytes(self) -> int:
        """The memory that the state takes."""

    def _answer(self, question: Question) -> Answer:
        """What the sketch says, as plain data. By default it describes itself."""
        return self._description("it answers through its own queries")

    def _nesting(self) -> list[Any]:
        """This sketch and, if it holds many like some template, the nesting of that."""
        return [self]

    def _blank(self, part: int = 0) -> Self:
        """An empty sketch for one part of a stream. Coin-flipping ones vary by `part`."""
        return type(self)(**self._parameters())

    def _to_fill(self) -> Self:
        """The sketch of which a pass fills a copy."""
        return self

    @classmethod
    def _load(cls, parameters: dict[str, Any], source: Reader) -> Self:
        sketch = cls(**parameters)
        sketch._read(source)
        return sketch

    def _count_rows(self) -> None:  # noqa: B027
        """Called before a pass gives it rows. One that counts distinct keys then counts those."""

    def _counted(self) -> Any:
        """That count as JSON data, if there is one. It is stored beside the metadata."""
        return None

    def _restore_counted(self, counted: Any) -> None:
        """Take back what `_counted` gave, after `_read`."""
        raise ValueError("it has a count of rows, which this kind does not keep")

    def _settle(self) -> None:  # noqa: B027
        """Apply updates that were put off. Queries call this, so it must hold interrupts itself."""

    def _changed(self) -> None:  # noqa: B027
        """Called after the state has changed."""

    def _stir_coins(self, salt: int) -> None:  # noqa: B027
        """If it has no seed, XOR a salt into its coins. A second call undoes the first."""

    # The contract.

    @uninterrupted
    def merge(self, other: Self) -> None:
        """Become the sketch of both streams. `other` is untouched."""
        with self._paired(other, "merge"):
            self._merge(other.copy() if other is self else other)
            self.metadata = merge_metadata(self.metadata, other.metadata)
            self._changed()

    def __add__(self, other: Self) -> Self:
        """A new sketch of both streams."""
        if not isinstance(other, Sketch):
            return NotImplemented
        both = self.copy()
        both.merge(other)
        return both

    def __radd__(self, zero: int) -> Self:
        """So that `sum(sketches)` works."""
        return self.copy() if type(zero) is int and zero == 0 else NotImplemented

    def __sub__(self, other: Self) -> Self:
        """Raises `TypeError`, unless the sketch is linear."""
        raise InputTypeError(f"{self._kind} cannot be subtracted; only linear sketches can")

    @locked
    def copy(self) -> Self:
        """An independent sketch, equal to this one."""
        twin = type(self).__new__(type(self))
        state = {name: value for name, value in vars(self).items() if name not in _NOT_COPIED}
        vars(twin).update(copy.deepcopy(state), _lock=_native.Lock())
        return twin

    @property
    @locked
    def nbytes(self) -> int:
        """The bytes of memory that the state takes."""
        return self._nbytes()

    @locked
    def to_bytes(self) -> bytes:
        """The stored form, which `onepass.from_bytes` reads."""
        from onepass.core.envelope import Envelope, seal
        from onepass.core.loading import COUNTED

        payload, counted = self._payload(), self._counted()
        metadata = self.metadata if counted is None else self.metadata | {COUNTED: counted}
        return seal(Envelope(self._kind, self._parameters(), payload, metadata))

    def save(self, path: FilePath) -> None:
        """Write a file that `onepass.load` reads. A failure leaves any old file whole."""
        write_atomically(path, self.to_bytes())

    def __eq__(self, other: object) -> bool:
        """Whether they have the same kind, parameters and state, whatever their `metadata`."""
        if not isinstance(other, Sketch):
            return NotImplemented
        return self._kind == other._kind and self._identity() == other._identity()

    __hash__ = None  # type: ignore[assignment]

    @locked
    def __repr__(self) -> str:
        parameters = ", ".join(f"{name}={value!r}" for name, value in self._parameters().items())
        return f"<{type(self).__name__}({parameters}), {self._nbytes():,} bytes>"

    def _repr_html_(self) -> str:
        from onepass.display.notebook import card

        return card(self)

    def __copy__(self) -> Self:
        return self.copy()

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self.copy()

    def __reduce__(self) -> tuple[Any, ...]:
        from onepass.core.loading import from_bytes

        return from_bytes, (self.to_bytes(),)

    # Shared by the above, and by subclasses.

    @locked
    def _ask(self, question: Question) -> Answer:
        return self._answer(question)

    @locked
    def _description(self, /, title: str = "", *figures: str, **remarks: Any) -> Description:
        """What the sketch is, in place of an answer. `figures` name properties to show."""
        facts = {"kind": self._kind, "parameters": self._parameters(), "bytes": self._nbytes()}
        about = {name: getattr(self, name) for name in figures}
        return Description(facts | {"metadata": self.metadata}, title=title, about=about, **remarks)

    def _payload(self) -> bytearray:
        out = Writer()
        self._write(out)
        return out.data

    @locked
    def _identity(self) -> tuple[dict[str, Any], bytearray]:
        return self._parameters(), self._payload()

    @contextmanager
    def _paired(self, other: "Sketch", action: str) -> Iterator[None]:
        """Hold two compatible sketches still, as `locked` does one. Use it `uninterrupted`."""
        if not isinstance(other, Sketch):
            raise InputTypeError(f"cannot {action} {self._kind} and {type(other).__name__}")
        if other._kind != self._kind:
            raise IncompatibleError(f"cannot {action} {self._kind} and {other._kind}")
        first, second = sorted((self, other), key=id)  # one order, so no deadlock
        with first._lock, second._lock:
            self._settle()
            other._settle()
            self._check_compatible(other, action)
            yield

    def _check_compatible(self, other: "Sketch", action: str) -> None:
        theirs = other._parameters()
        for name, value in self._parameters().items():
            if name not in self._may_differ and value != theirs.get(name):
                raise IncompatibleError(
                    f"cannot {action} a {self._kind} with {name}={value!r} and one with "
                    f"{name}={theirs.get(name)!r}; they must be the same"
                )

    def _with_own_coins(self, change: Callable[..., None], *args: Any) -> None:
        """Make a change that draws on the coins, or raises unchanged. The lock must be held.

        A copy, a loaded file and a forked process all start with the coins of the original, and
        must, to be equal to it. Their errors would then agree, and add up when they are merged. So
        a sketch with no seed takes fresh coins along with its first items.
        """
        if self._stirred_after == _native.forks():
            change(*args)
        else:
            self._with_fresh_coins(change, *args)

    @uninterrupted
    def _with_fresh_coins(self, change: Callable[..., None], *args: Any) -> None:
        self._stir_coins(salt := int.from_bytes(os.urandom(8)))
        try:
            change(*args)
        except BaseException:
            self._stir_coins(salt)
            raise
        self._stirred_after = _native.forks()

    @contextmanager
    def _all_or_nothing(self) -> Iterator[None]:
        """Put the state back if the block raises. It costs a copy. Use it only when `atomic`."""
        before = self.copy()
        try:
            yield
        except BaseException:
            for name in vars(self).keys() - vars(before).keys():  # the class's default held before
                delattr(self, name)
            vars(self).update(vars(before), _lock=self._lock, metadata=self.metadata)
            self._changed()
            raise


def merge_named(ours: Sketch, our_name: str, theirs: Sketch, their_name: str) -> None:
    """Merge two sketches, or raise an error that names both."""
    try:
        ours.merge(theirs)
    except OnepassError as error:
        raise IncompatibleError(f"{their_name} does not fit with {our_name}: {error}") from None


class Unstored(Sketch):
    """A private sketch that lasts for one pass. It has no stored form, and travels pickled."""

    def _parameters(self) -> dict[str, Any]:
        return {}

    def _write(self, out: Writer) -> None:
        raise InputTypeError(f"a {self._kind} cannot be stored")

    def _read(self, source: Reader) -> None:
        raise InputTypeError(f"a {self._kind} cannot be stored")
