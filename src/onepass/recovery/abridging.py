"""Keys of any length in a sketch that has room for `key_bytes`.

A longer key is replaced by text of exactly `key_bytes` bytes: the start of its encoding, an
ellipsis, and its fingerprint in hexadecimal. So it stays apart from other keys with the same start,
and can be recognised when the data is read again.
"""

import re
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from onepass.core.encoding import Form, Kind, decode
from onepass.core.keys import Keys

_ELLIPSIS = "…".encode()
_ENDING = re.compile(_ELLIPSIS + b"[0-9a-f]{16}")
LEAST_KEY_BYTES = len(_ELLIPSIS) + 16


def abridge(keys: Keys, key_bytes: int, seed: int) -> Keys:
    """The stand-ins for keys that all have more than `key_bytes` bytes."""
    kept = key_bytes - LEAST_KEY_BYTES
    rows = np.empty((len(keys), key_bytes), np.uint8)
    if kept and len(keys):
        data, offsets = keys.encoded(typed=False)
        rows[:, :kept] = sliding_window_view(data, kept)[offsets[:-1]]
    rows[:, kept:-16] = list(_ELLIPSIS)
    digits = keys.fingerprints(seed).tobytes().hex().encode()
    rows[:, -16:] = np.frombuffer(digits, np.uint8).reshape(-1, 16)
    starts = np.arange(len(keys)) * key_bytes
    return Keys.from_spans(rows.reshape(-1), starts, starts + key_bytes, Kind.TEXT, Form.BYTES)


def beginning(key: Any, key_bytes: int) -> Any:
    """What a stand-in shows of its key, ending in `…[fingerprint]`; `None` for any other key."""
    data = key.encode(errors="surrogateescape") if isinstance(key, str) else key
    if not isinstance(data, bytes) or len(data) != key_bytes:
        return None
    start, ending = data[:-LEAST_KEY_BYTES], data[-LEAST_KEY_BYTES:]
    if not _ENDING.fullmatch(ending):
        return None
    mark = f"…[{ending[-16:-8].decode()}]"
    if start[:1] != bytes([Kind.TUPLE]):
        return _text_of(start) + mark
    members, rest = [], start[1:]
    while (end := 4 + int.from_bytes(rest[:4], "little")) <= len(rest):
        members.append(decode(rest[4:end]))
        rest = rest[end:]
    return (*members, _text_of(rest[4:]) + mark)


def _text_of(cut: bytes) -> str:
    """The whole characters of an encoding that was cut short, if it is of text."""
    return cut[1:].decode(errors="ignore") if cut[:1] == bytes([Kind.TEXT]) else ""
