"""What makes a sketch fit to be seized: all that it keeps is noisy, or owes nothing to the data."""

import warnings
from abc import abstractmethod
from collections.abc import Callable
from typing import Any, Self

import numpy as np

from onepass.contract.sketch import atomic
from onepass.contract.stream import KeySketch
from onepass.core import checks
from onepass.core.answers import Answer, Question
from onepass.core.errors import IncompatibleError
from onepass.core.keys import Keys
from onepass.core.numbers import Weights
from onepass.core.payload import Reader, Writer
from onepass.privacy import ledger


class PrivacyWarning(UserWarning):
    """A release whose privacy rests on something that this process cannot check."""


class _Uncounted(dict[str, Any]):
    """Metadata that drops the exact counts which `scan` records."""

    def __setitem__(self, name: str, value: Any) -> None:
        if name not in ("rows", "skipped", "notes"):
            super().__setitem__(name, value)


class PrivateSketch(KeySketch):
    """A sketch whose state at one moment and whose releases are together `epsilon`-private."""

    _pan_private = True

    def __init__(self, epsilon: float, seed: int) -> None:
        super().__init__()
        self._epsilon = checks.positive("epsilon", epsilon)
        self._seed = checks.seed(seed)  # of the hash, which may be public; never of the noise
        self._begin(ledger.new_origin())

    def _begin(self, origin: int) -> None:
        # A random name for its own noise, and for that of every sketch merged into it.
        self._origins = {origin}
        ledger.enter(self, self._origins, ledger.Source())

    @atomic
    def copy(self) -> Self:
        """A sketch equal to this one. A release from either is paid for by both."""
        twin = super().copy()
        ledger.enter(twin, (), ledger.Source())
        ledger.share(self, twin)
        return twin

    @property
    def metadata(self) -> dict[str, Any]:
        """As for any sketch, but `rows`, `skipped` and `notes` are not kept: they are exact."""
        kept: dict[str, Any] = vars(self)["metadata"]
        return kept

    @metadata.setter
    def metadata(self, fields: dict[str, Any]) -> None:
        kept = vars(self)["metadata"] = _Uncounted()
        for name, value in fields.items():
            kept[name] = value

    def _answer(self, question: Question) -> Answer:
        return self._description("it is private, and answers only through release()")

    def _has_room(self) -> bool:
        """Never: what `add` puts off would wait in the clear."""
        return False

    def _commit(self, items: Keys, weights: Weights) -> None:
        super()._commit(items, weights)
        ledger.account(self).used = True

    def _blank(self, part: int = 0) -> Self:
        """A part of a scan counts as made where the scan was, even if it is made on a worker."""
        blank = super()._blank(part)
        blank._begin(ledger.new_origin(like=min(self._origins)))
        return blank

    def _to_fill(self) -> Self:
        """An unused sketch has no events to protect, so it may serve for any number of scans."""
        if ledger.account(self).used:
            return self
        fresh = type(self)(**self._parameters())
        fresh.metadata = self.metadata
        return fresh

    def _release(self, publish: Callable[[], ledger.Result]) -> ledger.Result:
        """What each `release` does around its own work."""
        if any(map(ledger.is_foreign, self._origins)):
            warnings.warn(
                f"this {self._kind} holds a state from another process, which cannot be told of "
                "this release. To stay within epsilon, release that state only here, and then "
                "replace every stored copy of it with this sketch",
                PrivacyWarning,
                stacklevel=3,
            )
        return ledger.with_kin(self, publish)

    @abstractmethod
    def _add_state(self, other: Self) -> None:
        """`_merge`, for a sketch whose noise is independent of this one's."""

    def _merge(self, other: Self) -> None:
        if self._origins & other._origins:
            raise IncompatibleError(
                f"cannot merge two {self._kind} that share their noise, as copies do; "
                "build each shard anew"
            )
        self._add_state(other)
        self._origins = self._origins | other._origins
        ledger.share(other, self)

    def _enter_stored(self, progress: int) -> None:
        """What `_read` does last."""
        source = ledger.Source(frozenset(self._origins), progress)
        ledger.enter(self, self._origins, source).used = True

    def _write(self, out: Writer) -> None:
        out.uint(len(self._origins))
        out.array(np.array(sorted(self._origins), np.uint64))

    def _read(self, source: Reader) -> None:
        self._origins = set(source.array(np.uint64, source.uint()).tolist())
        source.check(self._origins, "its noise has no origin")
