"""The types of the flags' values: counts, fields, quantiles and durations."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from typing import Any

import click

from onepass.core.errors import OnepassError


@contextlib.contextmanager
def usage() -> Iterator[None]:
    """Blame the command line, and not the data, for what the library refuses in this block."""
    try:
        yield
    except OnepassError as error:
        if isinstance(error.__cause__, OSError):  # a file that had to be looked at
            raise
        raise click.UsageError(str(error), click.get_current_context()) from None


class _Count(click.IntRange):
    name = "whole number"  # in messages, where click's own says "integer range"


COUNT = _Count(min=1)
FRACTION = click.FloatRange(0, 1, min_open=True, max_open=True)


def fields(context: click.Context, parameter: click.Parameter, texts: Sequence[str]) -> Any:
    """Field numbers, which may have commas between them."""
    numbers = []
    for text in _parts(texts):
        digits = text.removeprefix("-")
        if not (digits.isascii() and digits.isdigit()):
            hint = "write several as 1,7" if text[:1].isdigit() else "for a name, use -c"
            raise click.BadParameter(f"{text!r} is not a field's number; {hint}")
        if len(digits) > 9 or not int(text):
            raise click.BadParameter(f"{text} is no field; they count from 1, or from the right -1")
        numbers.append(int(text))
    return tuple(numbers)


def seconds(context: click.Context, parameter: click.Parameter, text: str | None) -> float | None:
    if text is None:
        return None
    from onepass.compose.times import SECOND, duration

    with usage():
        return duration(parameter.opts[0], text) / SECOND


def shares(context: click.Context, parameter: click.Parameter, texts: Sequence[str]) -> Any:
    """Quantiles, as shares or percentages. Bare numbers are percentages if any is above 1."""
    given = [(text, text.startswith("p") or text.endswith("%")) for text in _parts(texts)]
    bare = [_share(text, False) for text, marked in given if not marked]
    percentages = any(number > 1 for number in bare)
    found = tuple(_share(text, marked or percentages) for text, marked in given)
    for (text, _), share in zip(given, found, strict=True):
        if not 0 <= share <= 1:
            raise click.BadParameter(f"{text!r} is no quantile; write one as 0.99, p99 or 99%")
    if percentages and any(0 < number < 1 for number in bare):
        raise click.BadParameter("it mixes shares and percentages; write them as p50 and p99")
    return found


def _share(text: str, percentage: bool) -> float:
    try:
        return float(text.strip("p%") + ("e-2" if percentage else ""))
    except ValueError:
        return math.nan


def _parts(texts: Sequence[str]) -> list[str]:
    return [part.strip() for given in texts for part in given.split(",")]
