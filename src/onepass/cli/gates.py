"""`--fail-if`: an exit status that depends on the answer."""

from collections.abc import Sequence
from typing import Any

import click

from onepass.cli.options import Decorator
from onepass.cli.printing.text import say
from onepass.core.text import key_text

_NAMED = 5


def fail_if_option(example: str) -> Decorator:
    return click.option(
        "--fail-if",
        metavar="CONDITION",
        multiple=True,
        help=f"Exit with 3 if this holds in any row of the answer, as in '{example}'.",
    )


def failing(gates: Sequence[Any], columns: Sequence[Any], labels: Sequence[Any]) -> bool:
    """Whether any gate's condition holds in some row. If so it says which, by their `labels`."""
    failed = False
    for gate in gates:
        if places := gate.holding(columns):
            named = ", ".join(key_text(labels[place])[:60] for place in places[:_NAMED] if labels)
            more = f" and {len(places) - _NAMED:,} more" if places[_NAMED:] else ""
            say(f"failed, since {gate.text}" + (f" for {named}{more}" if labels else ""))
            failed = True
    return failed
