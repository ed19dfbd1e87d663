"""The base class of sketches whose sizes come from formulas with logarithms and the like."""

from typing import Any, Self

from onepass.contract.sketch import Sketch
from onepass.core.errors import CorruptError, IncompatibleError
from onepass.core.payload import Reader, Writer

_MOST_SIZES = 16


class Shaped(Sketch):
    """A sketch that stores its sizes, since another platform may round their formulas otherwise.

    Its constructor passes each such size through `_size`, in the same order every time.
    """

    _sizes: tuple[int, ...] = ()
    _given: tuple[int, ...] = ()  # the sizes of the file, or the sketch, that this is made after

    def _size(self, worked_out: int, least: int = 1) -> int:
        """The next size: the given one, if there is one, and otherwise the one worked out here."""
        at = len(self._sizes)
        size = self._given[at] if at < len(self._given) else worked_out
        # Rounding moves a size by one step, and some go in steps of two.
        if size < least or abs(size - worked_out) > 2 + worked_out // 10**9:
            raise CorruptError(f"the sketch is damaged: a size is {size:,}, not {worked_out:,}")
        self._sizes += (size,)
        return size

    @classmethod
    def _with_sizes(cls, sizes: tuple[int, ...], parameters: dict[str, Any]) -> Self:
        sketch = cls.__new__(cls)
        sketch._given = sizes
        sketch.__init__(**parameters)  # type: ignore[misc]
        return sketch

    def _blank(self, part: int = 0) -> Self:
        return self._with_sizes(self._sizes, self._parameters())

    def _payload(self) -> bytearray:
        out = Writer()
        for number in (len(self._sizes), *self._sizes):
            out.uint(number)
        self._write(out)
        return out.data

    @classmethod
    def _load(cls, parameters: dict[str, Any], source: Reader) -> Self:
        count = source.uint(_MOST_SIZES) if source.version > 1 else 0
        sketch = cls._with_sizes(tuple(source.uint() for _ in range(count)), parameters)
        source.check(source.version == 1 or len(sketch._sizes) == count, "it has the wrong sizes")
        sketch._read(source)
        return sketch

    def _check_compatible(self, other: Any, action: str) -> None:
        super()._check_compatible(other, action)
        if self._sizes != other._sizes:
            raise IncompatibleError(
                f"cannot {action} a {self._kind} of sizes {self._sizes} and one of sizes "
                f"{other._sizes}; two platforms rounded its parameters differently"
            )
