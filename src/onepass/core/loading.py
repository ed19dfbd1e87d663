"""From stored bytes back to a sketch."""

import importlib
import os
import struct
from typing import Any

from onepass.core import checks
from onepass.core.catalogue import MODULES
from onepass.core.envelope import MAGIC, unseal
from onepass.core.errors import CorruptError, IncompatibleError, InputTypeError
from onepass.core.files import FilePath
from onepass.core.images import image_kind, refuse_other_families
from onepass.core.payload import Reader

# A sketch stores at least a sixteenth of the bytes of its tables. Where forged bytes could expand
# further than that, its reader calls `checks.charge`.
_GROWTH, _ALLOWANCE = 16, 2**24

COUNTED = "onepass:rows"  # the field of the stored metadata that holds a sketch's `_counted`


def from_bytes(data: bytes | bytearray | memoryview) -> Any:
    """The sketch that `to_bytes` gave, of whatever class. Damaged bytes raise `CorruptError`.

    It also reads the HLL, Theta and KLL images of Apache DataSketches.
    """
    if not isinstance(data, bytes | bytearray | memoryview):
        raise InputTypeError(f"data is of type {type(data).__name__}; it must be bytes")
    data = bytes(data)
    if foreign := image_kind(data):
        return sketch_class(foreign).from_datasketches(data)
    refuse_other_families(data)
    kind, parameters, payload, metadata, version = unseal(data)
    source = Reader(bytes(payload), version)
    limit = min(checks.memory_limit.get(), _GROWTH * len(payload) + _ALLOWANCE)
    token = checks.memory_limit.set(limit)
    try:
        sketch = sketch_class(kind)._load(parameters, source)
        if COUNTED in metadata:
            sketch._restore_counted(metadata.pop(COUNTED))
    except CorruptError:
        raise
    except (ValueError, TypeError, ArithmeticError, LookupError, struct.error) as error:
        raise CorruptError(f"the stored {kind} is not valid: {error}") from error
    except RecursionError:
        raise CorruptError(f"the stored {kind} is nested too deeply") from None
    finally:
        checks.memory_limit.reset(token)
    source.check(source.left == 0, f"{source.left:,} bytes follow its payload")
    sketch.metadata = metadata
    return sketch


def load(path: FilePath) -> Any:
    """The sketch that `save` wrote, of whatever class. A damaged file raises `CorruptError`.

    It also reads the HLL, Theta and KLL images of Apache DataSketches.
    """
    with open(path, "rb") as file:
        data = file.read(8)
        if data.startswith(MAGIC) or image_kind(data):  # any other file may be huge
            data += file.read()
    try:
        return from_bytes(data)
    except (CorruptError, IncompatibleError) as error:
        raise type(error)(f"{os.fspath(path)}: {error}") from None


def sketch_class(kind: str) -> Any:
    """The class of a stored kind."""
    if kind not in MODULES:
        raise CorruptError(f"the sketch is of an unknown kind, {kind!r:.60}: upgrade onepass")
    return getattr(importlib.import_module(MODULES[kind]), kind)
