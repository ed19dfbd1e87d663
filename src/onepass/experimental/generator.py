"""A pseudorandom generator and one-way function in four passes over two tapes."""

import contextlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from onepass.core import checks
from onepass.core.errors import InputError
from onepass.experimental.machine import TapeMachine

PASSES = 4
# Each block of 2**4 rows has exactly one error.
POSITION_BITS = 4


class StreamingGenerator:
    """Stretches a random seed by n / 2 bits, in four passes and O(log n) bits of memory.

    **A demonstration. It must not protect data.**

    It is a pseudorandom generator, and so also a one-way function, if decisional LPN with regular
    noise is hard: for a uniform 2n x n bit matrix M, a uniform x, and an e with a single 1 in each
    block of 16 rows, (M, Mx + e) cannot be told from uniform. The reduction is tight; no number
    of bits of security is claimed for any `n`, which must be a multiple of 8.

    The machine never holds x, so it cannot compute Mx + e. It writes each term of each row's sum
    under masks that cancel along the row. Anyone can add them up, and they reveal nothing more.

    >>> generator = StreamingGenerator(16)
    >>> seed = np.random.default_rng(0).integers(2, size=generator.seed_bits)
    >>> len(seed), len(generator(seed))
    (1048, 1056)

    The model is that of Papakonstantinou and Yang, "Cryptography with streaming algorithms"
    (2014). The construction is ours, not theirs.
    """

    n: int
    """The number of bits in the secret x."""
    seed_bits: int
    """The length of a seed."""
    output_bits: int
    """The length of what a seed stretches to."""
    output_cells: int
    """The length of the output tape that `run` needs."""

    def __init__(self, n: int) -> None:
        self.n = checks.whole("n", n, 8)
        if self.n % 8:
            raise InputError(f"n is {n}; it must be a multiple of 8")
        rows = self._rows = 2 * self.n
        self.seed_bits = self.n * (1 + 2 * rows) + POSITION_BITS * (rows >> POSITION_BITS)
        self.output_bits = 2 * self.n * rows + rows
        self.output_cells = self.n * rows + rows

    def __repr__(self) -> str:
        return f"StreamingGenerator(n={self.n})"

    def __call__(self, seed: ArrayLike) -> NDArray[np.uint8]:
        """Return the `output_bits` bits that `seed_bits` bits stretch to."""
        bits = np.asarray(seed)
        if bits.shape != (self.seed_bits,):
            raise InputError(f"seed has shape {bits.shape}; it must be ({self.seed_bits},)")
        if not np.isin(bits, (0, 1)).all():
            raise InputError("seed holds a value that is not a bit; each must be 0 or 1")
        cells = np.zeros(self.output_cells, np.uint8)
        self.run(bits.astype(np.uint8), cells)
        pairs, last = cells[: -self._rows], cells[-self._rows :]
        return np.concatenate([np.column_stack([pairs >> 1, pairs & 1]).ravel(), last])

    def run(self, seed: Any, output: Any) -> TapeMachine:
        """Run on two buffers, and return the stopped machine with its `passes` and `memory_bits`.

        `seed` has `seed_bits` bytes, each 0 or 1, and is only read. `output` has `output_cells`
        bytes. Each gets two bits, the high one first, but for the last 2n, which get one.
        """
        if (len(seed), len(output)) != (self.seed_bits, self.output_cells):
            raise InputError(
                f"the tapes have {len(seed):,} and {len(output):,} cells; "
                f"they must have {self.seed_bits:,} and {self.output_cells:,}"
            )
        machine = prepare(seed, output, self.n, self._rows, POSITION_BITS)
        with contextlib.closing(machine):
            encode(machine)
        return machine


def prepare(seed: Any, output: Any, columns: int, rows: int, position_bits: int) -> TapeMachine:
    """Return a machine that knows the shape of the problem, and has room for `encode`."""
    shape = {"columns": columns, "rows": rows, "position_bits": position_bits}
    widths = {name: value.bit_length() for name, value in shape.items()}
    widths |= {"j": widths["columns"], "i": widths["rows"], "x": 1, "entry": 1, "mask": 1}
    widths |= {"position": position_bits}
    machine = TapeMachine(seed, output, passes=PASSES, registers=widths)
    for name, value in shape.items():
        setattr(machine.registers, name, value)
    return machine


def encode(machine: TapeMachine) -> None:
    """Write the randomised encoding of (M, Mx + e). Every variable is one of the registers.

    Tape A holds, for each column j, the bit x[j] and then a pair (M[i, j], mask[i, j]) for each
    row i. After the last column come the positions of the errors.
    """
    a, b, r = machine.a, machine.b, machine.registers

    # First pass: copy the masks to B, one column late.
    for _ in machine.repeat("i", r.rows):
        b.write(0)
        b.step()
    for _ in machine.repeat("j", r.columns):
        _take_bit(machine)
        for _ in machine.repeat("i", r.rows):
            _take_bit(machine)
            b.write(_take_bit(machine))
            b.step()
    a.rewind()
    b.rewind()

    # Second pass: A gives a term its own mask, while B gives it the mask of the column before.
    for _ in machine.repeat("j", r.columns):
        r.x = _take_bit(machine)
        for _ in machine.repeat("i", r.rows):
            r.entry = _take_bit(machine)
            r.mask = _take_bit(machine)
            b.write(r.entry << 1 | ((r.entry & r.x) ^ r.mask ^ b.read()))
            b.step()

    # What is left of B is the last column's masks. Flip one in each block: that is the noise.
    for _ in machine.repeat("j", r.rows >> r.position_bits):
        r.position = 0
        for _ in machine.repeat("i", r.position_bits):
            r.position = r.position << 1 | _take_bit(machine)
        for _ in machine.repeat("i", 1 << r.position_bits):
            b.write(b.read() ^ (r.i == r.position))
            b.step()


def _take_bit(machine: TapeMachine) -> int:
    bit = machine.a.read()
    if bit > 1:
        raise InputError(f"the seed tape holds {bit}; each cell must be 0 or 1")
    machine.a.step()
    return bit
