"""gzip, bzip2, xz, zstd and lz4, told by their first bytes and undone in bounded pieces.

Each library releases the GIL, so one thread decompresses while the others scan.
"""

import importlib
import io
from collections.abc import Callable, Iterator
from typing import Any

from onepass.core.errors import InputError
from onepass.io.formats import Signature, recognise

CHUNK = 2**18

Damage = tuple[type[Exception], ...]  # what a library raises for bad data

_SIGNATURES = {
    "gzip": [Signature(b"\x1f\x8b")],
    "bzip2": [Signature(b"BZh", rb"BZh[1-9](1AY&SY|\x17rE8P\x90)")],
    "xz": [Signature(b"\xfd7zXZ\x00")],
    "lz4": [Signature(b"\x04\x22\x4d\x18")],
    # A frame, or one to be skipped.
    "zstd": [Signature(b"\x28\xb5\x2f\xfd"), Signature(b"*M\x18", rb"[\x50-\x5f]\*M\x18")],
}


def compression_of(head: bytes) -> str | None:
    return recognise(head, _SIGNATURES)


def decompress(compression: str, chunks: Iterator[bytes], file: str) -> Iterator[bytes]:
    """Decompress every member of a file. An empty chunk, in or out, means an idle pipe."""
    damage: Damage = (OSError,)
    if compression == "gzip":
        damage, output = _gzip(chunks)
    elif compression == "bzip2":
        import bz2

        output = _members(lambda _: bz2.BZ2Decompressor(), chunks)
    elif compression == "xz":
        import lzma

        damage, output = (lzma.LZMAError,), _members(lambda _: lzma.LZMADecompressor(), chunks)
    else:
        output = _by_arrow(compression, chunks)
    damage += (EOFError,)
    try:
        yield from output
    except damage as error:
        if isinstance(error, EOFError) or "Truncated" in str(error):
            raise InputError(f"{file}: the {compression} data is truncated") from None
        if "too much memory" in str(error):
            raise InputError(
                f"{file}: the zstd data has a window of over 128 MiB, as `zstd --long=28` makes; "
                "pipe it in with `zstd -dc --long=31`"
            ) from None
        raise InputError(f"{file}: the {compression} data is damaged ({error})") from None


def _gzip(chunks: Iterator[bytes]) -> tuple[Damage, Iterator[bytes]]:
    """ISA-L inflates about three times as fast as zlib, on the platforms that have it."""
    import zlib

    try:
        quick = importlib.import_module("isal.isal_zlib")
    except ImportError:
        quick = zlib

    def start(data: bytes) -> Any:
        # ISA-L checks less of a header than zlib does, and misreads one that comes in two pieces.
        whole_header = zlib.decompressobj(wbits=31).decompress(data, 1)
        return (quick if whole_header else zlib).decompressobj(wbits=31)

    return (zlib.error, quick.error), _members(start, chunks)


def _members(start: Callable[[bytes], Any], chunks: Iterator[bytes]) -> Iterator[bytes]:
    """`start(data)` makes the decompressor of a member that begins with these bytes."""
    member = None
    for data in chunks:
        if not data:
            yield b""
        full = False
        while data or full:
            if member is None:
                if not (data := data.lstrip(b"\0")):  # tapes and xz pad with zeros
                    break
                member = start(data)
            if output := member.decompress(data, CHUNK):
                yield output
            if member.eof:
                data, member, full = member.unused_data, None, False
            else:  # zlib hands back the input that it has not used; the others keep it
                data, full = getattr(member, "unconsumed_tail", b""), len(output) == CHUNK
    if member is not None:
        raise EOFError


def _by_arrow(compression: str, chunks: Iterator[bytes]) -> Iterator[bytes]:
    import pyarrow as pa

    with pa.CompressedInputStream(io.BufferedReader(ChunkFile(chunks)), compression) as stream:
        while output := stream.read(CHUNK):
            yield output


class ChunkFile(io.RawIOBase):
    """Chunks as a file that waits for them, for libraries that want a file."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks = filter(None, chunks)
        self._rest = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        rest = self._rest or memoryview(next(self._chunks, b""))
        count = min(len(buffer), len(rest))
        buffer[:count], self._rest = rest[:count], rest[count:]
        return count
