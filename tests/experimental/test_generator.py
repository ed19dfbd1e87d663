import itertools
import math
import subprocess
import sys
from collections import Counter, defaultdict

import numpy as np
import pytest

from onepass.core.errors import InputError
from onepass.experimental import LimitError, StreamingGenerator, TapeMachine
from onepass.experimental.generator import encode, prepare


def random_seed(generator):
    return np.random.default_rng(generator.n).integers(2, size=generator.seed_bits, dtype=np.uint8)


def noisy_codeword(seed, n):
    """(M, Mx + e), straight from the seed."""
    columns = seed[: n * (1 + 4 * n)].reshape(n, -1).astype(int)
    x, M = columns[:, 0], columns[:, 1::2].T
    positions = seed[n * (1 + 4 * n) :].reshape(-1, 4) @ [8, 4, 2, 1]
    return M, (M @ x + np.eye(16, dtype=int)[positions].ravel()) % 2


@pytest.mark.parametrize("n", [8, 24, 64])
def test_the_output_decodes_to_the_noisy_codeword(n):
    generator = StreamingGenerator(n)
    seed = random_seed(generator)
    output = generator(seed)
    assert len(output) == generator.output_bits == len(seed) + n // 2
    assert np.array_equal(output, generator(seed.tolist()))

    pairs = output[: -2 * n].reshape(n, 2 * n, 2)
    M, y = noisy_codeword(seed, n)
    assert np.array_equal(pairs[:, :, 0].T, M)
    assert np.array_equal((pairs[:, :, 1].sum(axis=0) + output[-2 * n :]) % 2, y)


LARGE = [pytest.param(n, marks=pytest.mark.slow) for n in (128, 256, 512, 1024)]


@pytest.mark.parametrize("n", [*range(8, 65, 8), *LARGE])
def test_four_passes_and_logarithmic_memory(n):
    generator = StreamingGenerator(n)
    machine = generator.run(random_seed(generator).tobytes(), bytearray(generator.output_cells))
    assert machine.passes == 4
    assert machine.memory_bits <= 4 * math.log2(n) + 16


def test_the_program_has_no_variables_outside_the_registers():
    assert set(encode.__code__.co_varnames) == {"machine", "a", "b", "r", "_"}


# In a process of its own, since tracemalloc also counts the threads that other tests have started.
PEAK = """
import mmap, sys, tracemalloc
from onepass.experimental import StreamingGenerator
generator = StreamingGenerator(int(sys.argv[1]))
with (
    open("a", "rb") as a,
    open("b", "r+b") as b,
    mmap.mmap(a.fileno(), 0, access=mmap.ACCESS_READ) as seed,
    mmap.mmap(b.fileno(), 0) as output,
):
    tracemalloc.start()
    generator.run(seed, output)
    print(tracemalloc.get_traced_memory()[1])
"""


def test_memory_stays_flat_with_tapes_in_files(tmp_path):
    def peak(n):
        generator = StreamingGenerator(n)
        (tmp_path / "a").write_bytes(random_seed(generator).tobytes())
        (tmp_path / "b").write_bytes(bytes(generator.output_cells))
        used = int(subprocess.check_output([sys.executable, "-c", PEAK, str(n)], cwd=tmp_path))
        assert any((tmp_path / "b").read_bytes())
        return used

    assert peak(64) < peak(8) + 1000  # the smaller tape grows by 8,000 cells


def encodings_are_uniform(spoil):
    """Run every seed at n = m = 2; each (M, y) must get all 16 encodings, equally often."""
    seen = defaultdict(Counter)
    for bits in itertools.product((0, 1), repeat=11):
        seed, cells = bytearray(bits), bytearray(6)
        spoil(seed)
        encode(prepare(seed, cells, columns=2, rows=2, position_bits=1))
        M = tuple(cell >> 1 for cell in cells[:4])
        y = tuple(sum(cells[row::2]) % 2 for row in (0, 1))
        seen[M, y][bytes(cells)] += 1
    return all(len(counts) == 16 and len(set(counts.values())) == 1 for counts in seen.values())


def zero_masks(seed):
    seed[2] = seed[4] = seed[7] = seed[9] = 0


def reuse_masks(seed):
    seed[7], seed[9] = seed[2], seed[4]


def test_the_encoding_reveals_nothing_but_the_codeword():
    assert encodings_are_uniform(lambda seed: None)
    assert not encodings_are_uniform(zero_masks)
    assert not encodings_are_uniform(reuse_masks)


@pytest.fixture
def machine():
    return TapeMachine(b"\1\7", bytearray(1), passes=2, registers={"i": 2})


def test_there_are_two_tapes_with_four_operations(machine):
    offered = {name for name in dir(machine.a) if not name.startswith("_")}
    assert offered == {"read", "write", "step", "rewind"}
    with pytest.raises(TypeError):
        machine.a[0]
    with pytest.raises(AttributeError):
        machine.c = machine.a


@pytest.mark.parametrize(
    ("program", "message"),
    [
        (lambda m: (m.a.read(), m.b.read(), m.a.rewind(), m.a.read()), "pass 3 of 2"),
        (lambda m: (m.b.step(), m.b.read()), "ran off"),
        (lambda m: (m.a.step(), m.a.read()), "holds 7"),
        (lambda m: m.b.write(4), "symbols are 0 to 3"),
        (lambda m: m.a.write(0), "only be read"),
        (lambda m: list(m.repeat("i", 5)), "cannot hold 4"),
        (lambda m: setattr(m.registers, "i", -1), "cannot hold -1"),
        (lambda m: setattr(m.registers, "i", [1]), "cannot hold"),
        (lambda m: setattr(m.registers, "table", 0), "not declared"),
    ],
)
def test_the_machine_enforces_its_limits(machine, program, message):
    with pytest.raises(LimitError, match=message):
        program(machine)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: StreamingGenerator(0), "at least 8"),
        (lambda: StreamingGenerator(12), "multiple of 8"),
        (lambda: StreamingGenerator(8)([]), r"must be \(268,\)"),
        (lambda: StreamingGenerator(8)([np.nan] * 268), "not a bit"),
        (lambda: StreamingGenerator(8).run(bytes(268), bytearray(1)), "268 and 144"),
        (lambda: StreamingGenerator(8).run(b"\2" * 268, bytearray(144)), "holds 2"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
