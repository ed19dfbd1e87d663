"""What Docker and Kubernetes put before each line of a program's log."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from onepass import _native
from onepass.core.errors import InputError
from onepass.io.blocks import Block
from onepass.io.interface import MAX_RECORD
from onepass.io.numbers import Spans

_SLOTS = {"container": 0, "time": 1, "stream": 2}
REST = 4
_LINE = rb"(?m)^(\S+ (stdout|stderr)) ([FP]) ?([^\r\n]*)"


def split_prefix(lines: Spans, slots: Sequence[int]) -> list[Spans]:
    starts, ends, _ = _native.split_log(*lines, slots, "container")
    return Spans(lines.data, starts, ends).columns(len(slots))


def without_prefixes(lines: Sequence[bytes]) -> list[bytes]:
    (rests,) = split_prefix(Spans.of(lines), [REST])
    return [rests.text(row) for row in range(len(lines))]


def prefix_fields(lines: Sequence[bytes]) -> dict[str, int]:
    """The fields that most of some lines have in a prefix, and their slots."""
    columns = split_prefix(Spans.of(lines), list(_SLOTS.values()))
    return {
        name: slot
        for (name, slot), column in zip(_SLOTS.items(), columns, strict=True)
        if 2 * np.count_nonzero(column.starts >= 0) > len(lines)
    }


def rejoined(blocks: Iterator[Block]) -> Iterator[Block]:
    """Blocks in which the long lines that a container's runtime has cut up are whole again.

    Each part but the last is marked `P`. It leaves a blank line, so that lines keep their numbers.
    """
    held: dict[bytes, bytearray] = {}  # by stream

    def join(line: re.Match[bytes]) -> bytes:
        prefix, stream, mark, text = line.groups()
        if mark == b"F":
            return prefix + b" F " + held.pop(stream) + text if stream in held else line[0]
        held.setdefault(stream, bytearray()).extend(text)
        if len(held[stream]) > MAX_RECORD:
            limit = f"the limit of {MAX_RECORD >> 20} MiB"
            raise InputError(f"{block.origin.location.name}: a record is longer than {limit}")
        return b""

    for block in blocks:
        if held or _native.has_partial_lines(block.raw):
            data = re.sub(_LINE, join, block.raw.tobytes())
            if block.last:  # a line that was never finished
                data += b"".join(b"\n" + part for part in held.values())
            block = replace(block, raw=np.frombuffer(data, np.uint8), ascii=data.isascii())
        yield block
