"""Valid stored sketches and DataSketches images, and ways to forge others from them.

A forged sketch has a right checksum, so that its damage reaches the readers behind the envelope.
"""

import contextlib
import math
from unittest import mock

import numpy as np

import onepass as op
from onepass.core.catalogue import MODULES
from onepass.core.envelope import seal, unseal
from onepass.core.keys import key_column, key_values
from onepass.core.payload import Writer
from tests.contract.case import CASES
from tests.support import uniform

WHOLE = [0, 1, 2, 3, *(2**n + step for n in (7, 8, 16, 31, 32, 53, 62, 63, 64) for step in (-1, 0))]
REAL = [0.0, -0.0, 0.5, 1 - 2**-53, 1 + 2**-52, 5e-324, 1e-160, 2.0**63, 1e160, 1.7e308]
REAL += [math.inf, math.nan]
JSON = [None, True, "", "float32", "<b>\ud800", [], [[]], {}, {"k": 1}, 10**400]
KEYS = [0, -1, 2**64 - 1, 10**30, 0.5, "", "7", "k" * 300, b"\xff"]
KEYS += [(1, None), np.datetime64(0, "s")]
METADATA = ["rows", "skipped", "partial", "columns", "by", "dtype", "header"]


def seeds():
    """Pairs of a name and bytes: every kind when empty, small and full, and images."""
    for case in CASES:
        for state, n in case.sizes.items():
            yield f"{case.name}-{state}", case.filled(n).to_bytes()
    layouts = [
        (op.HyperLogLog(8), "bits", [4, 6, 8]),
        (op.Theta(32), "compressed", [False, True]),
        (op.KLL(8, seed=0), "dtype", ["float32", "float64"]),
    ]
    for empty, name, options in layouts:
        for n in (0, 1, 5, 20, 3000):  # an HLL image is a list, a set and then an array
            sketch = empty.copy()
            sketch.update(uniform(n, 0))
            for option in options:
                yield f"{sketch._kind}-{n}-{option}", sketch.to_datasketches(**{name: option})


def mutated(data, random, scramble=None):
    """`data` with one thing wrong. `scramble` changes plain bytes, if a fuzzer has a better way."""
    scramble = scramble or (lambda data: _bytes(data, random))
    try:
        envelope = unseal(data)
    except op.CorruptError:  # an image
        return scramble(data) if random.random() < 0.5 else _bytes(data, random)
    choice = random.random()
    if choice < 0.55:
        with contextlib.suppress(op.OnepassError):
            return _with_a_wrong_field(op.from_bytes(data), envelope, random)
    if choice < 0.75:
        return seal(envelope._replace(payload=scramble(envelope.payload)))
    if choice < 0.94:
        return seal(envelope._replace(parameters=_json(envelope.parameters, random)))
    if choice < 0.97:
        field = {random.choice(METADATA): random.choice(JSON + WHOLE)}
        return seal(envelope._replace(metadata=envelope.metadata | field))
    if choice < 0.98:
        return seal(envelope._replace(kind=random.choice(list(MODULES))))
    return scramble(data)


def _with_a_wrong_field(sketch, envelope, random):
    """Store the sketch through a writer that lies once, so that all lengths around the lie hold."""
    countdown = 0

    def lying(name):
        def write(out, value):
            nonlocal countdown
            countdown -= 1
            honest[name](out, _LIES[name](value, random) if countdown == 0 else value)

        return write

    honest = {name: getattr(Writer, name) for name in _LIES}
    with mock.patch.multiple(Writer, **{name: lying(name) for name in _LIES}):
        sketch._identity()  # to count the fields
        countdown = random.randint(1, max(-countdown, 1))
        return seal(envelope._replace(payload=sketch._identity()[1]))


def _whole(value, random):
    value = int(value)
    near = [value + 1, value - 1, -value, 2 * value, value // 2, value << random.randrange(64)]
    return random.choice(near if random.random() < 0.5 else WHOLE)


def _real(value, random):
    near = [2 * value, value / 2, math.nextafter(value, math.inf)]
    return random.choice([1, 1, -1]) * random.choice(near + REAL)


def _array(values, random):
    """One value changed, or a run, or all; or two exchanged, or moved apart with their sum kept."""
    values = np.array(values).ravel()
    if not len(values):
        return values
    used = np.flatnonzero(values)
    places = used if len(used) and random.random() < 0.5 else range(len(values))
    i, j = random.choice(places), random.choice(places)
    with np.errstate(all="ignore"):
        if values.dtype.kind == "f":
            new = np.array(_real(float(values[i]), random)).astype(values.dtype)
        else:
            new = np.array(_whole(values[i], random) % 2**64, np.uint64).astype(values.dtype)
        match random.randrange(8):
            case 0:
                values[:] = new
            case 1:
                values[i : i + random.randint(2, 64)] = new
            case 2:
                values[i] = values[j]
            case 3:
                values[[i, j]] = values[[j, i]]
            case 4:
                values *= new
            case 5 if values.dtype.kind != "b":
                values[j] -= new - values[i]
                values[i] = new
            case _:
                values[i] = new
    return values


def _keys(keys, random):
    values = key_values(keys)
    at = random.randint(0, len(values))
    values[at : at + 1] = [random.choice(KEYS + values[:3])]
    return key_column(values, "keys")


def _bytes(data, random):
    at = random.randint(0, min(len(data), random.choice([8, 48, len(data)])))
    width = random.choice([1, 1, 1, 2, 4, 8])
    old = int.from_bytes(data[at : at + width], "little")
    word = random.choice([_whole(old, random), old ^ 1 << random.randrange(8 * width)])
    new = (word % 256**width).to_bytes(width, "little")
    rest = random.choices([data[at + width :], data[at:], b""], [18, 1, 1])[0]
    return bytes(data[:at]) + new + bytes(rest)


def _json(value, random):
    if isinstance(value, dict):
        if random.random() < 0.05:  # an argument of some constructors that is not stored
            return {random.choice(["seed", "width", "error"]): _whole(1, random)} | value
        value = dict(value)
        for name in random.sample(list(value), min(len(value), 1)):
            if random.random() < 0.1:
                del value[name]
            else:
                wild = random.random() < 0.15
                value[name] = random.choice(JSON + REAL) if wild else _json(value[name], random)
        return value
    if isinstance(value, bool):
        return not value
    if isinstance(value, int | float):
        return _whole(value, random) if type(value) is int else _real(value, random)
    return random.choice(list(MODULES) if isinstance(value, str) else WHOLE)


_LIES = {
    "uint": lambda value, random: abs(_whole(value, random)),
    "sint": _whole,
    "real": _real,
    "blob": _bytes,
    "array": _array,
    "integers": lambda values, random: _array(values.astype(np.int64), random),
    "keys": _keys,
}
