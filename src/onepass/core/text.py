"""Keys as text to be shown. Whatever a file held, it stays text."""

import re
from typing import Any

import numpy as np

from onepass.core.encoding import is_a

_NAMED = {"\t": "\\t", "\n": "\\n", "\r": "\\r", "\\": "\\\\"}
_CONTROLS = "\x00-\x1f\x7f-\x9f"
# These are left as strings for `re` to compile on first use.
_IN_A_PIPE = f"[{_CONTROLS}\\\\]"
# Line separators, marks that reorder the text around them, and bytes that are not UTF-8.
_ON_A_SCREEN = f"[{_CONTROLS}\u2028-\u202e\u2066-\u2069\ud800-\udfff]"


def key_text(key: Any) -> str:
    """One key, or one member of a composite key. Bytes that are not UTF-8 become surrogates."""
    if isinstance(key, str):
        return key
    if isinstance(key, bytes):
        return key.decode(errors="surrogateescape")
    if isinstance(key, bool):
        return "true" if key else "false"
    if isinstance(key, tuple):
        return f"({', '.join(map(key_text, key))})"
    if is_a(key, "pyarrow", "TimestampScalar"):  # an instant outside the years 1 to 9999
        return f"{np.datetime64(key.value, key.type.unit)}+00:00"
    return "" if key is None else key.isoformat() if hasattr(key, "isoformat") else str(key)


def key_string(key: Any) -> str:
    """The same as valid Unicode: a byte that is not UTF-8 is spelled `\\xff`."""
    return key_text(key).encode(errors="surrogateescape").decode(errors="backslashreplace")


def for_pipe(text: str) -> str:
    """One cell of a tab-separated row, from which the text can be recovered."""
    return text if text.isprintable() and "\\" not in text else re.sub(_IN_A_PIPE, _escape, text)


def for_screen(text: str) -> str:
    """Text that cannot move the cursor or change how a terminal behaves."""
    return text if text.isprintable() else re.sub(_ON_A_SCREEN, _escape, text)


def _escape(match: re.Match[str]) -> str:
    code = ord(match[0])
    if code < 0x80 or 0xDC80 <= code <= 0xDCFF:  # a byte
        return _NAMED.get(match[0], f"\\x{code & 0xFF:02x}")
    return f"\\u{code:04x}"


def plural(count: float, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def uncapitalised(sentence: str) -> str:
    """Another's message, to follow a colon in one of ours."""
    return sentence[:1].lower() + sentence[1:]


def shown(value: str | bytes) -> str:
    """A file's text for a message: quoted, short, and with no control characters."""
    text = value if isinstance(value, str) else value[:400].decode(errors="backslashreplace")
    return repr(text if len(text) <= 60 else text[:57] + "...")


def key_json(key: Any) -> str | list[str]:
    """A key as a string, or a list of strings."""
    return list(map(key_string, key)) if isinstance(key, tuple) else key_string(key)
