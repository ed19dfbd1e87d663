"""What makes a sketch fit to be seized: all that it keeps is noisy, or owes nothing to the data."""

from typing import Any, Self

import numpy as np

from onepass.contract.stream import KeySketch
from onepass.core import checks
from onepass.core.answers import Answer, Question
from onepass.core.errors import IncompatibleError
from onepass.core.payload import Reader, Writer
from onepass.privacy import noise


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
        # A random name for its own noise, and for that of every sketch merged into it.
        self._origins = set(noise.words(1).tolist())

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

    def _joint_origins(self, other: Self) -> set[int]:
        if self._origins & other._origins:
            raise IncompatibleError(
                f"cannot merge two {self._kind} that share their noise, as copies do; "
                "build each shard anew"
            )
        return self._origins | other._origins

    def _write(self, out: Writer) -> None:
        out.uint(len(self._origins))
        out.array(np.array(sorted(self._origins), np.uint64))

    def _read(self, source: Reader) -> None:
        self._origins = set(source.array(np.uint64, source.uint()).tolist())
        source.check(self._origins, "its noise has no origin")
