"""Tell how text is encoded, and make UTF-8 of it.

A Windows-1252 file may be plain ASCII for a gigabyte, and a UTF-8 file may hold a line pasted from
elsewhere, so no sample can tell the two apart. Instead each byte that is no part of a UTF-8
character is read as Windows-1252, wherever it comes. That needs no state, so every block and every
machine reads the same bytes as the same key.
"""

from __future__ import annotations

import codecs
import re
from collections import Counter

import numpy as np
from numpy.typing import NDArray

from onepass import _native
from onepass.core.records import record
from onepass.io.interface import Notes

_MARKS = {  # UTF-32's begins with UTF-16's, so it comes first
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}

_KEPT = "kept {n} byte{s} of invalid UTF-8 unchanged; --encoding names what the text is in"
_MENDED = "read {n} byte{s} of invalid UTF-8 as Windows-1252; --encoding names another"

# A letter within or at the end of a word. The next byte shows that it is not half of UTF-8's.
_ACCENT = rb"[A-Za-z][\xc0-\xfd][\x00-\x7f]|[\xc0-\xfd][A-Za-z]"
# Bytes that Western prose does not have: unassigned ones, the last two letters, and long runs.
_NO_ACCENT = rb"[\x00\x81\x8d\x8f\x90\x9d\xfe\xff]|[\x80-\xff]{4}"

# The characters of bytes 128 to 255. The five that Windows leaves out are as in Latin-1.
_WINDOWS_1252 = np.array(
    [ord(bytes([byte]).decode("cp1252", "ignore") or chr(byte)) for byte in range(128, 256)],
    np.uint16,
)


# Bit i says that a valid UTF-8 character whose first byte is 0xc0 + i is believed to be one. In
# Windows-1252 text some come by chance, as in „groß“, so there only Western ones are believed.
_ANY_LEAD = 2**64 - 1
_WESTERN_LEADS = sum(1 << (lead - 0xC0) for lead in (0xC2, 0xC3, 0xE2))


@record
class Encoding:
    name: str
    mark: int = 0  # bytes of byte-order mark
    codec: bool = False  # Python's codec must decode it, from the start
    keep_strays: bool = False  # leave bytes that are not UTF-8 as they are
    leads: int = _ANY_LEAD
    given: bool = False  # by the user, who need not be told of its effects

    def mend(self, data: NDArray[np.uint8], notes: Notes) -> NDArray[np.uint8]:
        """Deal with the bytes that are not UTF-8, and note how many there were."""
        if self.codec or (self.keep_strays and self.given):
            return data
        strays, mended = _native.mend_strays(data, self.leads, _WINDOWS_1252)
        if strays and not self.given:
            notes[_KEPT if self.keep_strays else _MENDED] += strays
        return mended if strays and not self.keep_strays else data

    def for_plain_text(self, head: bytes) -> Encoding:
        """In a log, lines that differ in any byte stay different, as for `sort | uniq`.

        So either no byte is changed or, if the text is plainly Windows-1252, every one is.
        """
        if self.codec or self.given:
            return self
        # Where no character is UTF-8, one accent in a word is enough.
        legacy = not self.mark and head.decode(errors="ignore").isascii()
        western = self.name == "cp1252" or (legacy and re.search(_ACCENT, head))
        if western and not re.search(_NO_ACCENT, head):
            return Encoding("cp1252", leads=0)
        return Encoding("utf-8", self.mark, keep_strays=True)

    def preview(self, head: bytes) -> bytes:
        """The first bytes of a file as UTF-8, whatever is wrong with them."""
        head = head[self.mark :]
        if self.codec:
            text = codecs.getincrementaldecoder(self.name)("replace").decode(head)
            return text.encode(errors="replace")
        if head.isascii():
            return head
        return self.mend(np.frombuffer(head, np.uint8), Counter()).tobytes()


def detect_encoding(head: bytes, given: str | None) -> Encoding:
    """The encoding of a file that begins with `head`. A byte-order mark outranks `given`."""
    for mark, name in _MARKS.items():
        agreed = given is None or name.startswith(given) or name == "utf-8"
        # Lines of stray bytes can begin as UTF-16's mark does, but they have no zeros.
        plausible = name == "utf-8" or given or b"\0" in head or b"\n" not in head
        if head.startswith(mark) and agreed and plausible:
            keep = given == "utf-8"
            return Encoding(name, len(mark), name != "utf-8", keep, given=keep)
    if given in ("utf-8", "utf-8-sig"):
        return Encoding("utf-8", keep_strays=True, given=True)
    if given == "cp1252":
        return Encoding(given, leads=0, given=True)
    if given in ("utf-16", "utf-32"):
        return Encoding(given + ("-be" if head.startswith(b"\0") else "-le"), codec=True)
    if wide := given or _wide_encoding(head):
        return Encoding(wide, codec=True)
    if head.isascii():
        return Encoding("utf-8")
    text = codecs.getincrementaldecoder("utf-8")("surrogateescape").decode(head)
    strays = len(text) - len(re.sub("[\udc80-\udcff]+", "", text))
    valid = len(text) - len(text.encode("ascii", "ignore")) - strays
    if strays > 4 * valid + 2:
        return Encoding("cp1252", leads=_WESTERN_LEADS)
    return Encoding("utf-8")


def _wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32 with no mark: the upper bytes of its ASCII characters are zeros."""
    if b"\0" not in head or len(head) < 4:
        return None
    for name, width in (("utf-32-le", 4), ("utf-32-be", 4), ("utf-16-le", 2), ("utf-16-be", 2)):
        units = np.frombuffer(head, f"{'<' if 'le' in name else '>'}u{width}", len(head) // width)
        ascii = np.count_nonzero((units >= 9) & (units < 127))
        breaks = np.count_nonzero((units == 10) | (units == 13))
        # In such text nearly every LF byte is part of a wide line end.
        if ascii == len(units) > 1 or (ascii > len(units) / 8 and breaks > head.count(10) / 2):
            return name
    return None
