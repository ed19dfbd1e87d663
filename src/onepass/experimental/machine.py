"""A machine with two tapes and a few registers, which stops a program that asks for more."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from onepass.core import checks
from onepass.core.errors import InputError, InputTypeError, OnepassError

SYMBOLS = range(4)


class LimitError(OnepassError, RuntimeError):
    """A program that went beyond the passes, the memory or the tapes of its machine."""


class Tape:
    """Cells of two bits under a head that only moves forward, or back to the start."""

    __slots__ = ("_cells", "_head", "_machine", "_moving")

    def __init__(self, cells: Any, machine: "TapeMachine") -> None:
        try:
            self._cells = memoryview(cells)
        except TypeError:
            raise InputTypeError(
                f"a tape is a {type(cells).__name__}; it must be a buffer of bytes"
            ) from None
        if self._cells.ndim != 1 or self._cells.format != "B":
            raise InputError("a tape must be a flat buffer of unsigned bytes, one to a cell")
        self._machine = machine
        self._head = 0
        self._moving = False

    def read(self) -> int:
        """Return the symbol under the head."""
        symbol = self._cells[self._touch()]
        if symbol not in SYMBOLS:
            raise LimitError(f"cell {self._head} holds {symbol}; symbols are 0 to 3")
        return symbol

    def write(self, symbol: int) -> None:
        """Replace the symbol under the head."""
        if symbol not in SYMBOLS:
            raise LimitError(f"a symbol is {symbol!r}; symbols are 0 to 3")
        if self._cells.readonly:
            raise LimitError("this tape can only be read")
        self._cells[self._touch()] = symbol

    def step(self) -> None:
        """Move the head one cell forward."""
        self._head = self._touch() + 1

    def rewind(self) -> None:
        """Return to the first cell. Using the tape again begins another pass."""
        self._head = 0
        self._moving = False

    def _touch(self) -> int:
        if not self._moving:
            self._machine._begin_pass()
            self._moving = True
        if self._head >= len(self._cells):
            raise LimitError(f"the head ran off a tape of {len(self._cells):,} cells")
        return self._head


class Registers:
    """Unsigned integers of declared widths, as attributes. All start at zero."""

    _widths: dict[str, int]

    def __init__(self, widths: dict[str, int]) -> None:
        vars(self).update(dict.fromkeys(widths, 0), _widths=widths)

    def __setattr__(self, name: str, value: int) -> None:
        width = self._widths.get(name)
        if width is None:
            raise LimitError(f"register {name!r} was not declared")
        if not isinstance(value, int) or value >> width:
            raise LimitError(f"register {name!r} has {width} bits; it cannot hold {value!r}")
        vars(self)[name] = value

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> int: ...


class TapeMachine:
    """Two tapes, a limit on the passes over them, and registers of fixed widths.

    `a` and `b` are buffers with one byte to a cell: a `bytearray`, or an `mmap` of a file. They
    become the tapes `a` and `b`, which offer `read`, `write`, `step` and `rewind` and nothing
    else. `registers` maps names to widths in bits. Going beyond any limit raises `LimitError`.

    The machine cannot stop a Python program from keeping variables of its own; a program that
    claims its memory bound must keep none.

    >>> machine = TapeMachine(bytes([1, 0, 1, 1]), b"", passes=1, registers={"i": 2, "odd": 1})
    >>> for _ in machine.repeat("i", 4):
    ...     machine.registers.odd ^= machine.a.read()
    ...     machine.a.step()
    >>> machine.registers.odd, machine.passes, machine.memory_bits
    (1, 1, 3)
    """

    __slots__ = ("_limit", "_passes", "a", "b", "memory_bits", "registers")

    def __init__(self, a: Any, b: Any, *, passes: int, registers: Mapping[str, int]) -> None:
        widths = {name: checks.whole(f"the width of {name}", w) for name, w in registers.items()}
        self._limit = checks.whole("passes", passes)
        self._passes = 0
        self.a, self.b = Tape(a, self), Tape(b, self)
        self.registers = Registers(widths)
        self.memory_bits = sum(widths.values())

    @property
    def passes(self) -> int:
        """The passes begun so far, on both tapes together."""
        return self._passes

    def repeat(self, counter: str, times: int) -> Iterator[None]:
        """Loop `times` times, counting from 0 in the register named `counter`."""
        for value in range(times):
            setattr(self.registers, counter, value)
            yield

    def close(self) -> None:
        """Let go of the buffers, so that a mapped file can be closed."""
        self.a._cells.release()
        self.b._cells.release()

    def _begin_pass(self) -> None:
        if self._passes == self._limit:
            raise LimitError(f"the program began pass {self._limit + 1} of {self._limit}")
        self._passes += 1
