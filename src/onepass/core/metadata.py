"""A sketch's metadata. Users and files may put any JSON data there, so no field's type is sure."""

import copy
from collections.abc import Mapping
from typing import Any

from onepass.core.errors import InputError
from onepass.core.sequences import KeyValues
from onepass.core.text import key_text


def count_in(metadata: Mapping[str, Any], name: str) -> int:
    """A field that should be a count, such as `rows`; or else 0."""
    value = metadata.get(name)
    return value if isinstance(value, int) else 0


def texts_in(metadata: Mapping[str, Any], name: str) -> list[str]:
    """A field that should be a list of texts, such as `columns`; or else none."""
    value = metadata.get(name)
    return [key_text(member) for member in value] if isinstance(value, list) else []


def labelled(metadata: Mapping[str, Any], keys: Any) -> Any:
    """A column of keys with their instants in the `zone` of the time buckets, if there are any."""
    if not isinstance(name := metadata.get("zone"), str):
        return keys
    from onepass.core.zones import Zone

    try:
        label = Zone.named(name).label
    except InputError:  # a zone that this machine does not know; the instants are the same in UTC
        label = Zone().label
    return KeyValues(keys.keys, label) if isinstance(keys, KeyValues) else [*map(label, keys)]


def merge_metadata(ours: dict[str, Any], theirs: dict[str, Any]) -> dict[str, Any]:
    """Counts add, `partial` spreads, and any other field is kept unless the two disagree on it."""
    if not theirs:
        return dict(ours)
    merged = copy.deepcopy(theirs) | ours
    for name in ours.keys() & theirs.keys():
        a, b = ours[name], theirs[name]
        if name in ("rows", "skipped", "filtered") and isinstance(a, int) and isinstance(b, int):
            merged[name] = a + b
        elif name == "partial":
            merged[name] = a or b
        elif a != b:
            del merged[name]
    return merged
