"""Regular expressions, which are RE2's and so never take exponential time.

Plain text is looked for by a kernel. Anything else goes to pyarrow, once for each different value.
"""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from onepass import _native
from onepass.core.errors import QuestionError
from onepass.core.keys import Keys, KeyTable, as_keys
from onepass.core.records import record
from onepass.core.text import uncapitalised
from onepass.core.texts import once_each

_PLAIN = r"(\^?)((?:[^\\.^$*+?()\[\]{}|]|\\[!-/:-@\[-`{-~])*)(\$?)"
# What may hold a parenthesis that opens no group, and then the opening of a group that captures.
_OPENINGS = r"\\Q.*?(?:\\E|\Z)|\\.|\[\^?\]?(?:\[:\^?\w+:\]|\\.|[^\]])*\]|(\((?:\?P?<\w+>|(?!\?)))"


@record
class Pattern:
    """A regular expression that has been checked."""

    text: str

    def __post_init__(self) -> None:
        self._plain = None
        if plain := re.fullmatch(_PLAIN, self.text, re.DOTALL):
            wanted = re.sub(r"\\(.)", r"\1", plain[2]).encode(errors="surrogateescape")
            self._plain = wanted, bool(plain[1]), bool(plain[3])
        else:
            _check(lambda: _computed("match_substring_regex", _sample(), self.text))

    def matches(self, texts: Keys) -> NDArray[np.bool_]:
        """Which texts have a match somewhere. The answer for a missing one means nothing."""
        if self._plain:
            return _native.find_text(texts, *self._plain)
        table = KeyTable()
        numbers = table.insert(texts)
        if not len(table):
            return np.zeros(len(texts), bool)
        return (
            _computed("match_substring_regex", table.keys(), self.text)
            .words()[numbers]
            .astype(bool)
        )

    def extract(self, texts: Keys) -> Keys:
        """The first group of the first match, or all of it if there is no group."""
        pattern = _with_one_group(self.text)
        return once_each(texts, lambda own: _computed("extract_regex", own, pattern))

    def replace(self, texts: Keys, new: str) -> Keys:
        """The texts with every match replaced. In `new`, `\\1` is the first group."""
        return once_each(
            texts, lambda own: _computed("replace_substring_regex", own, self.text, new)
        )

    def check_replacement(self, new: str) -> None:
        _check(lambda: self.replace(_sample(), new))


def lower_case(texts: Keys) -> Keys:
    """Texts in Unicode's lower case. Bytes that are not UTF-8 stay as they are."""
    data, offsets = _native.pack_texts(texts, b"")
    if (raw := data.tobytes()).isascii():
        return Keys.from_spans(np.frombuffer(raw.lower(), np.uint8), offsets[:-1], offsets[1:])
    try:
        return _computed("utf8_lower", texts, checked=True)
    except ValueError:
        spans = zip(offsets.tolist(), offsets[1:].tolist(), strict=False)
        own = (raw[start:end].decode(errors="surrogateescape") for start, end in spans)
        # One character at a time, as Arrow does.
        return as_keys(["".join(letter.lower()[0] for letter in text) for text in own])


def _with_one_group(pattern: str) -> str:
    """The same expression with just one group, and that named, as pyarrow needs."""
    groups = 0

    def renamed(found: re.Match[str]) -> str:
        nonlocal groups
        if not found[1]:
            unended = found[0].startswith(r"\Q") and not found[0].endswith(r"\E")
            return found[0] + r"\E" * unended
        groups += 1
        return "(?P<first>" if groups == 1 else "(?:"

    pattern = re.sub(_OPENINGS, renamed, pattern, flags=re.DOTALL)
    return pattern if groups else f"(?P<first>{pattern})"


def _computed(function: str, texts: Keys, *arguments: str, checked: bool = False) -> Keys:
    import pyarrow as pa
    import pyarrow.compute as pc

    from onepass.core.arrow import arrow_keys

    data, offsets = _native.pack_texts(texts, b"")
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(data)]
    array = pa.Array.from_buffers(pa.large_string(), len(texts), buffers)
    if checked:
        array.validate(full=True)
    return arrow_keys(getattr(pc, function)(array, *arguments))


def _sample() -> Keys:
    return as_keys(["a"])


def _check(attempt: Callable[[], Any]) -> None:
    try:
        attempt()
    except ValueError as error:  # Arrow's own, or text that has no UTF-8 form
        raise QuestionError(uncapitalised(str(error))[:200]) from None
