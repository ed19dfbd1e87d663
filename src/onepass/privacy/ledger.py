"""What this process knows of its private sketches: which of them hold the same events.

A release must be paid for by every sketch that holds its events: by the terms of a sum and by the
original of a copy as much as by the sketch that made it. The ledger finds them. It is kept beside
the sketches, so that an intruder who seizes one learns nothing from it.

- An *origin* is the random name that a sketch is made with. Copies and sums inherit origins, and
  files store them. Sketches that share one are *kin*.
- A *stretch* stands for the events that one sketch took between two moments at which it was copied,
  merged into another or released. It is open until a release includes it.
"""

import itertools
import os
import weakref
from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

from onepass.core.interrupts import uninterrupted
from onepass.privacy import noise

Result = TypeVar("Result")

_NAME_BITS = 48  # of an origin. The other 16 tell the process in which it was made
_TIDY_EVERY = 256  # stretches


@dataclass(frozen=True, eq=False)
class Source:
    """How some origins came into this process: newly made, or in one reading of a stored state."""

    origins: frozenset[int] = frozenset()  # all those of the stored state
    progress: int = 0  # what the stored state had of layers of noise, or of releases made


@dataclass(eq=False)
class Account:
    """The entry of one live sketch."""

    sketch: Callable[[], Any]  # a weak reference
    sources: dict[int, Source]  # by origin
    stretches: set[object] = field(default_factory=lambda: {object()})  # the open ones
    used: bool = False  # whether it may hold any event


_accounts: dict[int, Account] = {}  # by the id of the sketch
_home = 0
_serials = itertools.count()  # which keep names apart even where a test repeats the noise


def _choose_home() -> None:
    global _home
    _home = int.from_bytes(os.urandom(2))


_choose_home()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_choose_home)


def new_origin(like: int | None = None) -> int:
    """A new name from this process, or from the same process as another."""
    home = _home if like is None else like >> _NAME_BITS
    name = int(noise.words(1)[0]) + next(_serials)
    return home << _NAME_BITS | name % (1 << _NAME_BITS)


def is_foreign(origin: int) -> bool:
    """Whether it was made in another process, whose releases this one cannot know."""
    return origin >> _NAME_BITS != _home


def account(sketch: object) -> Account:
    return _accounts[id(sketch)]


def enter(sketch: object, origins: Iterable[int], source: Source) -> Account:
    """Open a sketch's account afresh. It is closed when the sketch is freed."""
    reference = weakref.ref(sketch, partial(_accounts.pop, id(sketch)))
    opened = _accounts[id(sketch)] = Account(reference, dict.fromkeys(origins, source))
    return opened


def share(giver: object, taker: object) -> None:
    """Record that one sketch has taken in all that another holds, and begin that one a stretch."""
    given, taken = account(giver), account(taker)
    if len(given.stretches) % _TIDY_EVERY == 0:  # those that it alone still holds are as one
        others = [one.stretches for one in list(_accounts.values()) if one is not given]
        given.stretches -= given.stretches.difference(*others)
        given.stretches.add(object())
    taken.sources = taken.sources | given.sources
    taken.stretches |= given.stretches
    taken.used |= given.used
    given.stretches.add(object())


def kin(sketch: object) -> list[Any]:
    """The live sketches that share an origin with this one or with its kin, and itself."""
    origins, found = set(account(sketch).sources), list[Account]()
    while True:
        wider = [one for one in list(_accounts.values()) if not origins.isdisjoint(one.sources)]
        if len(wider) <= len(found):
            return [alive for one in wider if (alive := one.sketch()) is not None]
        found = wider
        origins.update(*(one.sources for one in found))


@uninterrupted
def with_kin(sketch: object, change: Callable[[], Result]) -> Result:
    """Make a change while all the kin of a sketch are held still."""
    while True:
        held = {id(one): one for one in kin(sketch)}
        with ExitStack() as locks:
            for place in sorted(held):  # the order of `merge`, so no deadlock
                locks.enter_context(held[place]._lock)
            if all(id(one) in held for one in kin(sketch)):
                return change()


def holders(stretches: Iterable[object], sketches: list[Any]) -> list[list[Any]]:
    """The sketches that hold each stretch. Stretches that the same ones hold count as one."""
    places: dict[object, list[int]] = defaultdict(list)
    wanted = set(stretches)
    for place, sketch in enumerate(sketches):
        for stretch in wanted & account(sketch).stretches:
            places[stretch].append(place)
    return [[sketches[at] for at in group] for group in {*map(tuple, places.values())}]
