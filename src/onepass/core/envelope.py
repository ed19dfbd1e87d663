"""The one envelope around every stored sketch. docs/stored-format.md describes it."""

import zlib
from typing import Any, NamedTuple

from onepass.core.errors import CorruptError, InputTypeError
from onepass.core.payload import VERSION, Reader, Writer, leading_uint

MAGIC = b"\x891PS"
_RESIDUE = 0x2144DF1C  # the CRC-32 of any bytes that end in their own


class Envelope(NamedTuple):
    kind: str
    parameters: dict[str, Any]
    payload: bytes | bytearray
    metadata: dict[str, Any]
    version: int = VERSION


def seal(envelope: Envelope) -> bytes:
    out = _head(envelope.kind, envelope.parameters, envelope.version)
    out.blob(envelope.payload)
    out.blob(_to_json(envelope.metadata))
    out.data += zlib.crc32(out.data).to_bytes(4, "little")
    return bytes(out.data)


def _head(kind: str, parameters: dict[str, Any], version: int) -> Writer:
    out = Writer()
    out.data += MAGIC
    out.uint(version)
    out.blob(kind.encode())
    out.blob(_to_json(parameters))
    return out


class Alike:
    """Opens many envelopes of one kind and parameters, far more quickly than `unseal` does."""

    def __init__(self, kind: str, parameters: dict[str, Any]) -> None:
        self._head = bytes(_head(kind, parameters, VERSION).data)
        self._known: dict[bytes, dict[str, Any]] = {}

    @property
    def metadata(self) -> list[dict[str, Any]]:
        return list(self._known.values())

    def unseal(self, data: Any) -> tuple[int, int, dict[str, Any]] | None:
        """The payload's start and stop, and the metadata; or `None`, unless it is one, whole."""
        if type(data) is not bytes or not data.startswith(self._head):
            return None
        if zlib.crc32(data) != _RESIDUE or len(data) < len(self._head) + 4:
            return None
        size, start = leading_uint(data, len(self._head))
        if not (tail := data[start + size : -4]):
            return None
        if tail not in self._known:
            try:
                self._known[tail] = unseal(data).metadata
            except CorruptError:
                return None
        return start, start + size, self._known[tail]


def unseal(data: bytes) -> Envelope:
    if not data or not MAGIC.startswith(data[:4]):
        what = f"it starts with {data[:8]!r}" if data else "it is empty"
        raise CorruptError(f"this is not a onepass sketch: {what}")
    intact = zlib.crc32(memoryview(data)[:-4]).to_bytes(4, "little") == data[-4:]
    source = Reader(data)
    source.take(len(MAGIC))
    version = source.uint()
    if not 1 <= version <= VERSION:
        raise CorruptError(
            f"the sketch has format version {version}, and this release reads up to {VERSION}: "
            + ("upgrade onepass" if intact else "it is damaged, or from a later release")
        )
    kind, parameters, payload, metadata = (source.blob() for _ in range(4))
    source.take(4)
    source.check(source.left == 0, f"{source.left:,} bytes follow its end")
    source.check(intact, "its checksum does not match")
    name = kind.decode(errors="replace")
    return Envelope(name, _object(parameters), payload, _object(metadata), version)


def _to_json(fields: dict[str, Any]) -> bytes:
    import json  # not above, since every command loads this module and few store anything

    try:
        return json.dumps(fields, sort_keys=True, separators=(",", ":")).encode() if fields else b""
    except (TypeError, ValueError) as error:
        raise InputTypeError(f"metadata must be JSON data: {error}") from None


def _object(text: bytes) -> dict[str, Any]:
    import json

    try:
        fields = json.loads(text) if text else {}
    except (ValueError, RecursionError):
        fields = None
    if not isinstance(fields, dict):
        raise CorruptError(
            "the sketch is damaged: its parameters or metadata are not a JSON object"
        )
    return fields
