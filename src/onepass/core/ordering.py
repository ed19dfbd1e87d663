"""The order in which groups are shown: their own, or that of their answers."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from onepass.core.answers import ByGroup
from onepass.core.estimate import Estimate
from onepass.core.estimates import Estimates
from onepass.core.keys import sort_order
from onepass.core.text import key_text


def natural_order(groups: Sequence[Any]) -> list[int]:
    """The places of groups in an order by which month 2 comes before month 10, even as text."""
    return sorted(range(len(groups)), key=lambda at: _natural(groups[at]))


def ranked_groups(answer: ByGroup, limit: int | None = None) -> tuple[ByGroup, str]:
    """The first `limit` groups by their first figure, and a warning if that order is in doubt.

    The greatest comes first, and a group with no figure last. Ties stay as they were.
    """
    leads: Any = answer.fields.get("estimate")
    if isinstance(leads, Estimates):
        order = np.argsort(-leads.value, kind="stable").tolist()
        present = order
    else:
        leads = [one.lead() for _, one in answer]
        present = [at for at, lead in enumerate(leads) if lead is not None]
        present.sort(key=lambda at: leads[at].value, reverse=True)
        order = present + [at for at, lead in enumerate(leads) if lead is None]
    kept = present[:limit]
    pairs = list(pairwise(kept))
    if kept and (others := present[len(kept) :]):
        pairs.append((kept[-1], _highest(leads, others)))
    doubts = [pair for pair in pairs if _may_pass(leads[pair[0]], leads[pair[1]])]
    if not doubts:
        return answer.take(order[:limit]), ""
    first, second = (f"{key_text(answer.groups[at]):.60}" for at in doubts[0])
    more = f", as do those of {len(doubts) - 1:,} more pairs" if doubts[1:] else ""
    doubt = f"the order is in doubt: the bounds of {first} and {second} overlap{more}"
    return answer.take(order[:limit]), doubt.replace("of 1 more pairs", "of one more pair")


def _highest(leads: Any, places: list[int]) -> int:
    """The one of these that may be greatest."""
    if isinstance(leads, Estimates):
        return places[int(leads.upper[places].argmax())]
    return max(places, key=lambda at: leads[at].upper)


def _may_pass(ahead: Estimate, behind: Estimate) -> bool:
    return behind.upper > ahead.lower


def _natural(group: Any) -> tuple[Any, ...]:
    if isinstance(group, tuple):
        return (3, *map(_natural, group))
    if isinstance(group, str) and group.removeprefix("-").isdecimal() and len(group) < 40:
        return (1, int(group)) if group[0] != "0" else (1, int(group), group)
    return sort_order(group)
