"""The errors of onepass. A message names the thing, its value and what is allowed."""

import importlib
from types import ModuleType


class OnepassError(Exception):
    """The base of every error that onepass defines."""


class InputError(OnepassError, ValueError):
    """A parameter, an item or a file that cannot be used."""


class IncompatibleError(OnepassError, ValueError):
    """Two sketches that cannot be combined."""


class CorruptError(OnepassError, ValueError):
    """Stored bytes that are not a whole, valid sketch."""


class RecoveryError(OnepassError, RuntimeError):
    """A sketch that does not hold enough to answer, and will not guess."""


# Callers catch the classes below as `OnepassError` or as the built-in, so they are not public.


class InputTypeError(OnepassError, TypeError):
    """A value of a type that cannot be used, or an operation that a sketch does not have."""


class QuestionError(InputError):
    """A question that is wrong whatever the data holds. The command line calls it bad usage."""


class CounterOverflowError(OnepassError, OverflowError):
    """A count that would not fit in 64 bits."""


class MissingExtraError(OnepassError, ImportError):
    """An optional dependency that is not installed."""


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise MissingExtraError(
            f"{error.name} is not installed; in a checkout of onepass, run: "
            f'pip install ".[{extra}]"'
        ) from error
