"""A frequent key, with its count."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from onepass.core.keys import sort_order


class Hit(NamedTuple):
    """A key and its estimated `count`. The true count lies from `lower` to `upper`."""

    key: Any
    count: float  # type: ignore[assignment]
    lower: float
    upper: float


def ranked(hits: Iterable[Hit]) -> list[Hit]:
    """The largest counts first, whatever their sign, and ties in order of key."""
    return sorted(hits, key=lambda hit: (-abs(hit.count), sort_order(hit.key)))
