"""Private classes of named fields."""

from dataclasses import dataclass
from typing import Any, TypeVar, dataclass_transform

Class = TypeVar("Class", bound=type)


@dataclass_transform()
def record(cls: Class) -> Class:
    """A dataclass with equality, hashing and `repr`, which takes a quarter of the time to define.

    `dataclass` compiles each of those for every class, and a command defines some twenty classes.
    """
    cls.__doc__ = cls.__doc__ or cls.__name__  # or one is made from the signature
    for method in (__eq__, __hash__, __repr__):
        setattr(cls, method.__name__, method)
    dataclass(eq=False, repr=False)(cls)
    return cls


def _values(self: Any) -> tuple[Any, ...]:
    return tuple(getattr(self, name) for name in self.__dataclass_fields__)


def __eq__(self: Any, other: object) -> bool:
    return type(other) is type(self) and _values(self) == _values(other)


def __hash__(self: Any) -> int:
    return hash(_values(self))


def __repr__(self: Any) -> str:
    return f"{type(self).__name__}{_values(self)}"
