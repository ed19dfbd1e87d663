"""A clear error for data that is given to a sketch's constructor, as in `Distinct(users)`."""

import functools
from collections.abc import Callable, Iterable
from typing import Any

from onepass.core.errors import InputTypeError


def refusing_data(constructor: Callable[..., None]) -> Callable[..., None]:
    """A constructor that, if it fails on what looks like data, says where data goes."""

    @functools.wraps(constructor)
    def wrapper(self: Any, *leading: Any, **named: Any) -> None:
        try:
            constructor(self, *leading, **named)
        except (TypeError, ValueError):
            data = next(filter(_is_data, leading), None)
            if data is None or type(self).__init__ is not wrapper:  # a base takes other things
                raise
            name = type(self).__name__
            raise InputTypeError(
                f"{name}() takes settings, not data such as this {type(data).__name__}; "
                "make the sketch first, and then give the data to its update()"
            ) from None

    return wrapper


def _is_data(value: Any) -> bool:
    if isinstance(value, str | type) or hasattr(type(value), "_nesting"):  # a Grouped is iterable
        return False
    return isinstance(value, Iterable) or hasattr(value, "__arrow_c_stream__")
