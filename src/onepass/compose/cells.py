"""Sketches as the cells of a table: a column of stored sketches, beside those of their groups."""

from collections.abc import Iterable, Mapping
from typing import Any

from onepass.contract.sketch import Sketch
from onepass.core.errors import InputTypeError
from onepass.core.metadata import texts_in
from onepass.core.sequences import KeyValues

COLUMN = "sketch"
MARK = b"onepass:sketches"  # in the metadata of the table's schema

# The metadata that is true of each group of a sketch, as it is of the whole.
_OF_EACH = ("columns", "weight", "where", "zone", "buckets", "typed_keys", "partial")
_OF_RECORDS = ("records", "header", "delimiter")


def of_each(metadata: Mapping[str, Any]) -> dict[str, Any]:
    """`buckets` has the name of the column of time buckets, their length and their zone."""
    own = {name: metadata[name] for name in (*_OF_EACH, *_OF_RECORDS) if name in metadata}
    if "every" in metadata:
        own["buckets"] = [*texts_in(metadata, "by")[:1], metadata["every"], metadata.get("zone")]
    return own


def sketch_table(
    members: Iterable[Sketch], metadata: Mapping[str, Any], groups: KeyValues | None = None
) -> Any:
    """An Arrow table with a row for each of some sketches, whose metadata is replaced."""
    import pyarrow as pa

    from onepass.display.columns import key_array, text_array
    from onepass.display.tables import named_columns

    def stored(member: Sketch) -> bytes:
        member.metadata = of_each(metadata)
        return member.to_bytes()

    def typed(keys: Any) -> Any:
        try:
            return key_array(keys) if len(keys) else pa.array([], pa.string())
        except InputTypeError:  # as for text among dates
            return text_array(keys)

    cells = pa.array([*map(stored, members)], pa.binary())
    columns = {COLUMN: cells} if groups is None else {"group": groups, COLUMN: cells}
    # Instants stay in UTC. With their offsets, tables of summer and of winter would differ in type.
    named = named_columns(columns, {"by": metadata.get("by")})
    table = {name: typed(own) if is_key else own for name, is_key, own in named}
    if "every" in metadata and not len(cells):
        table[named[0][0]] = pa.array([], pa.timestamp("us", "UTC"))
    return pa.table(table, metadata={MARK: b"1"})
