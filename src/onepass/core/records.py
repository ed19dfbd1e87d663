"""`record`: a decorator for private classes of named fields."""

from dataclasses import MISSING, dataclass, field
from typing import Any, TypeVar, dataclass_transform

Class = TypeVar("Class", bound=type)


@dataclass_transform(field_specifiers=(field,))
def record(cls: Class) -> Class:
    """A hashable dataclass that is quick to define.

    `dataclass` compiles its methods anew for every class, which for the twenty that a command
    defines slowed a short run by a tenth. Here all classes share the same four.
    """
    cls.__doc__ = cls.__doc__ or cls.__name__  # or one is made from the signature
    for method in (__init__, __eq__, __hash__, __repr__):
        setattr(cls, method.__name__, method)
    dataclass(init=False, eq=False, repr=False)(cls)
    return cls


def __init__(self: Any, *leading: Any, **named: Any) -> None:
    fields, values = self.__dataclass_fields__, vars(self)
    values.update(zip(self.__match_args__, leading), **named)  # noqa: B905
    if len(values) < len(leading) + len(named) or (named and not named.keys() <= fields.keys()):
        raise TypeError(f"{type(self).__name__} takes {', '.join(fields)}, each once")
    for name in fields.keys() - values.keys() if len(values) < len(fields) else ():
        spec = fields[name]
        if spec.default is MISSING and spec.default_factory is MISSING:
            raise TypeError(f"{type(self).__name__} needs {name}")
        values[name] = spec.default_factory() if spec.default is MISSING else spec.default
    if hasattr(self, "__post_init__"):
        self.__post_init__()


def _values(self: Any) -> tuple[Any, ...]:
    return tuple(map(self.__getattribute__, self.__dataclass_fields__))


def __eq__(self: Any, other: object) -> bool:
    return type(other) is type(self) and _values(self) == _values(other)


def __hash__(self: Any) -> int:
    return hash(_values(self))


def __repr__(self: Any) -> str:
    return f"{type(self).__name__}{_values(self)}"
