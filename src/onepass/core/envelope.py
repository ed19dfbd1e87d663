"""The one envelope around every stored sketch. docs/stored-format.md describes it."""

import zlib
from typing import Any, NamedTuple

from onepass.core.errors import CorruptError, InputTypeError
from onepass.core.payload import VERSION, Reader, Writer

MAGIC = b"\x891PS"


class Envelope(NamedTuple):
    kind: str
    parameters: dict[str, Any]
    payload: bytes | bytearray
    metadata: dict[str, Any]
    version: int = VERSION


def seal(envelope: Envelope) -> bytes:
    out = Writer()
    out.data += MAGIC
    out.uint(envelope.version)
    out.blob(envelope.kind.encode())
    out.blob(_to_json(envelope.parameters))
    out.blob(envelope.payload)
    out.blob(_to_json(envelope.metadata))
    out.data += zlib.crc32(out.data).to_bytes(4, "little")
    return bytes(out.data)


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
