"""The order in which groups are shown: their own, or that of their answers."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from onepass import _native
from onepass.core.answers import ByGroup
from onepass.core.keys import key_column
from onepass.core.sequences import KeyValues, Rows
from onepass.core.text import key_text


def natural_order(groups: Sequence[Any]) -> Rows:
    """The places of groups in an order by which month 2 comes before month 10, even as text."""
    keys = groups.keys if isinstance(groups, KeyValues) else key_column(list(groups))
    return _native.shown_order(keys, natural=True)


def ranked_groups(answer: ByGroup, limit: int | None = None) -> tuple[ByGroup, str]:
    """The first `limit` groups by their first figure, and a warning if that order is in doubt.

    The greatest comes first, and a group with no figure last. Ties stay as they were.
    """
    places, value, lower, upper = answer.leads()
    ranks = len(value) - 1 - value[::-1].argsort(kind="stable")[::-1]
    figureless = np.setdiff1d(np.arange(len(answer.groups)), places, assume_unique=True)
    ranked = answer.take(np.append(places[ranks], figureless)[:limit])
    # Each group that is kept, and then whichever of the rest may be greatest.
    chain, rest = np.split(ranks, [len(ranked.groups)])
    if len(rest):
        chain = np.append(chain, rest[upper[rest].argmax()])
    doubts = np.flatnonzero(upper[chain[1:]] > lower[chain[:-1]])
    if not len(doubts):
        return ranked, ""
    pair = places[chain[doubts[0] :][:2]].tolist()
    first, second = (f"{key_text(answer.groups[at]):.60}" for at in pair)
    more = f", as do those of {len(doubts) - 1:,} more pairs" if len(doubts) > 1 else ""
    doubt = f"the order is in doubt: the bounds of {first} and {second} overlap{more}"
    return ranked, doubt.replace("of 1 more pairs", "of one more pair")
