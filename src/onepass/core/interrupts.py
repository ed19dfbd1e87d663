"""Holding interrupts off while a change is made, so that none can leave it half done.

An interrupt is an exception that the running code did not cause: one from a signal handler, such
as Ctrl-C's, from `PyThreadState_SetAsyncExc`, or from a trace function. Held code meets one only at
the points that it chooses, and there it is an error like any other. The rest wait for its end.
"""

import functools
from collections.abc import Callable, Iterable, Iterator
from typing import ParamSpec, TypeVar

from onepass import _native

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def uninterrupted(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Run a function with interrupts held off. It must never wait, except `interruptibly`."""

    @functools.wraps(function)
    def wrapper(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        return _native.uninterrupted(function, *args, **kwargs)

    return wrapper


def check_interrupts() -> None:
    """Raise any interrupt that is waiting, unless this hold is within another."""
    _native.interruptibly(bool)


def interruptible(values: Iterable[Result]) -> Iterator[Result]:
    """The same values, each made with interrupts let through. None of them may be `None`."""
    return iter(functools.partial(_native.interruptibly, next, iter(values), None), None)
