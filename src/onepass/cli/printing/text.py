"""Keys, numbers and messages as the commands print them."""

import inspect
import math
import sys
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import click

from onepass.core.text import for_screen, key_text
from onepass.core.time_text import is_time, iso_text


def key_cells(key: Any) -> list[str]:
    """A key as cells of a row: one for each member, if it is composite."""
    return [key_text(member) for member in key] if isinstance(key, tuple) else [key_text(key)]


def plain_number(number: Any) -> Any:
    """A float that is whole as an `int`, so that a median of 12 is not printed as 12.0.

    A time becomes its text in ISO 8601.
    """
    if not isinstance(number, int | float | str) and is_time(number):
        return iso_text(number)
    whole = isinstance(number, float) and number.is_integer() and abs(number) <= 2**53
    return int(number) if whole else number


class JsonText(NamedTuple):
    """A value that is JSON already, in pieces."""

    pieces: Iterable[str]


def json_text(value: Any) -> str:
    """It is all ASCII, so that no key can drive a terminal."""
    import json

    return json.dumps(_valid(value))


def _valid(value: Any) -> Any:
    """A value as JSON can hold it. An infinity is the string that `float` reads as one."""
    if isinstance(value, dict):
        return {name: _valid(member) for name, member in value.items()}
    if isinstance(value, list | tuple | Iterator):
        return [_valid(member) for member in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
    return plain_number(value)


def say(message: str) -> None:
    """Write one line to standard error."""
    if sys.stderr is not None:
        print(f"onepass: {for_screen(message)}", file=sys.stderr, flush=True)


class Examples(click.Command):
    """A command whose epilog is example command lines, which `--help` must not wrap."""

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Examples"):
            for line in inspect.cleandoc(self.epilog or "").splitlines():
                formatter.write(f"  {line}\n")
